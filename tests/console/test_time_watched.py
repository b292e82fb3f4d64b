"""A machine that is not watched, in a running service: the console, `status` and the metrics."""

import pytest
from playwright.sync_api import expect
from prometheus_client.parser import text_string_to_metric_families

from tests.console.test_work import row
from tests.support import cli, eventually
from tests.support.machines import PLANT, columns, readings


def metrics(service):
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    return {
        each.name.removeprefix("wearwatch_"): (family.type, each.value)
        for family in families
        for each in family.samples
        if each.labels.get("asset") == "m"
    }


@pytest.mark.slow
def test_learning_and_strange_conditions_are_marked_and_counted(page, services):
    service, data = services(PLANT), columns(700)
    for name, slope in {"load": 1, "heat": 0.4, "current": 1, "flow": 0.1}.items():
        data[name][500:] += 300 * slope

    def send(first, last):
        for n in range(first, last, 100):
            service.post("readings", readings(data, n, min(n + 100, last)))
        ran = ("counter", 60 * (last - 1))
        eventually(lambda: metrics(service).get("joint_running_seconds_total") == ran)
        return metrics(service)

    found = send(0, 100)
    assert (found["watched"], found["joint_watched_seconds_total"]) == (
        ("gauge", 0),
        ("counter", 0),
    )
    page.goto(service.url)
    title = page.get_by_role("heading", level=1)
    expect(title).to_have_text("No alert is open, on 1 asset, but 1 is not fully watched")
    expect(row(page, "still learning what is normal")).to_contain_text("not watched")

    found = send(100, 500)
    assert found["watched"][1] == 1
    assert found["joint_watched_seconds_total"][1] == pytest.approx(6000, abs=200)
    expect(title).to_have_text("No alert is open, on 1 asset")
    expect(page.get_by_text("watched for only 20% of its running")).to_be_visible()
    assert "not watched: 80% on m" in cli("status", "--url", service.url).stdout
    page.get_by_label("Show").select_option("Not fully watched")
    expect(page.get_by_text("No asset matches.")).to_be_visible()

    found = send(500, 510)
    assert (found["watched"][1], found["joint_dulled_ratio"][1] >= 3) == (0, True)
    expect(row(page, "may raise no alarm")).to_contain_text("not watched")
    page.get_by_role("link", name="m", exact=True).click()
    expect(page.locator(".facts > div", has_text="Time watched")).to_contain_text("Of 8.5 h")
    expect(row(page, "heat")).to_contain_text("times the usual fault")
