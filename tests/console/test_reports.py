import pytest
from playwright.sync_api import expect

from tests.fitting.test_lives_and_chains import inspections
from tests.support import EXAMPLES, cli
from wearwatch.findings import Findings
from wearwatch.report import Page, write

SHAFTS = "crystallizer_shafts.csv"
REPORTS = {
    f"replay crystallizer_shafts.yaml {SHAFTS}": ("6 of 10", "crack_mm and its forecast"),
    f"chart {SHAFTS} --value crack_mm --size 5 --asset *": (
        "subgroups are beyond",
        "Each subgroup's range",
    ),
    f"fit degradation {SHAFTS} --limit 70": (
        "Verdict: crack_mm foretells failure",
        "its typical path",
    ),
    "fit normal pumps/recent.csv --conditions load,ambient": ("joint alarm", "vibration"),
    f"fit life {SHAFTS} --limit 100": ("a tenth fail by", "probability plot"),
    f"backtest {SHAFTS} --limit 70": ("missed by", "Forecast against truth"),
    "backtest pumps/recent.csv --proof --conditions load --ignore ambient,flow,current,vibration": (
        "of made-up steps",
        "Made-up faults of bearing_temp",
    ),
    "analyze crystallizers.yaml --times 500": ("0.985855", "Reliability"),
    "analyze common_cause.yaml --times 5 --sweep alpha=0.1,0.2": (
        "ranges from",
        "Reliability at 5",
    ),
    "simulate crystallizers.yaml --times 900 --runs 500": ("never been down", "Availability"),
    "optimize load_sharing_policy.yaml": ("Replace a unit when", "Cost against the hazard limit"),
    "optimize shaft_inspection.yaml": ("Inspect every", "Cost against the threshold"),
}


def show(page, path):
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(path.as_uri())
    assert fetched == [path.as_uri()]
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize(("command", "texts"), REPORTS.items(), ids=REPORTS)
def test_a_report_stands_alone_and_leads_with_its_conclusion(page, tmp_path, command, texts):
    cli(*command.split(), "--report", tmp_path / "r.html", cwd=EXAMPLES)
    show(page, tmp_path / "r.html")
    expect(page.locator("h1 + p")).to_contain_text(texts[0])
    expect(
        page.locator("figure").filter(has_text=texts[1]).first.locator(".uplot canvas")
    ).to_be_visible()


def test_markup_in_the_data_stays_text(page, tmp_path):
    markup = "</script><img src=x>'"
    rows = [
        f"m{n},{time},{state.replace('fair', markup)}"
        for n, each in enumerate(inspections(1, 30))
        for time, state in each
    ]
    (tmp_path / "<b>.csv").write_text("\n".join(["asset,time,state", *rows]))
    cli("fit", "chain", tmp_path / "<b>.csv", "--report", tmp_path / "r.html")
    show(page, tmp_path / "r.html")
    expect(page.locator("h1")).to_contain_text("<b>.csv")
    expect(page.locator(".key")).to_contain_text(markup)
    assert page.locator("img, b").count() == 0
    assert page.pdf().startswith(b"%PDF")


def test_on_a_phone_a_name_is_not_broken_at_its_hyphens(page, tmp_path):
    rows = [["asset", "why"], ["feed-water-pump-1", "many words " * 40]]
    write(tmp_path / "r.html", Page("t", Findings("c", {"Assets": rows}, {}), {}), [], [])
    show(page, tmp_path / "r.html")
    name = page.get_by_text("feed-water-pump-1")
    assert name.bounding_box()["height"] < 30
