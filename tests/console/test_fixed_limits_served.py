"""Fixed limits in a running service: `check`, the API, the metrics, a reload and the console."""

import time

import pytest
from playwright.sync_api import expect

from tests.console.test_work import card
from tests.support import cli, eventually

PLANT = """
types:
  pump:
    sensors:
      heat: {unit: °C, alarm: {high: 80, high_high: 95}}
      flow: {unit: L/s, by_exception: true, alarm: {low: 20, delay: 2 s}}
      wall: {unit: mm, manual: true, alarm: {low: 6}}
assets: {m: pump}
"""


@pytest.mark.slow
def test_limits_are_shown_everywhere_and_outlast_a_crash(page, services):
    service, now = services(PLANT), time.time()
    said = cli("check", service.plant).stdout
    assert "limits of heat: warning above 80 °C, critical above 95 °C" in said
    assert "limits of flow: warning below 20 L/s, after 2 s" in said

    values = [("heat", 70), ("heat", 85), ("heat", 99), ("wall", 0.7), ("flow", 5)]
    items = [{"asset": "m", "sensor": sensor, "value": value} for sensor, value in values]
    service.post("readings", [item | {"time": now - 9 + n} for n, item in enumerate(items)])
    eventually(lambda: len(service.alerts(kind="limit_exceeded", status="open")) == 3)
    (critical,) = service.alerts(severity="critical")
    assert critical["current"]["evidence"]["level"] == 99
    service.kill()
    service.start()
    labels = 'asset="m",sensor="heat"'
    assert service.metric(f'wearwatch_limit_exceeded{{{labels},line="high_high"}}') == 1
    assert service.metric(f'wearwatch_sensor_limit{{{labels},unit="°C",line="high"}}') == 80

    page.goto(f"{service.url}/#/asset/m")
    expect(card(page, "heat is very high").get_by_text("Past its limit")).to_be_visible()
    expect(page.get_by_text("high-high alarm")).to_be_visible()
    expect(page.get_by_role("img", name="heat and its alarm limits")).to_be_visible()
    expect(page.get_by_text("high-high limit 95")).to_be_visible()
    expect(card(page, "wall is low").get_by_text("Correct the entry")).to_be_visible()

    service.reload(PLANT.replace("high_high: 95", "high_high: 120"))
    expect(card(page, "heat is high")).to_be_visible()
    assert not service.alerts(severity="critical", status="open")
