"""A sensor fault is written in one file, tests/support/pegged.py. It must work on every path."""

import json
import random
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from schemas.feeds import Past
from tests.connections.test_held_values import Live
from tests.faults.paths import TYPES, plant, rows_of, sound, with_pegged
from tests.support import eventually, pegged
from tests.support.outcomes import outcome
from tests.support.rig import START, Rig, machine

PROGRAM = [sys.executable, pegged.__file__]
BEFORE = sound(random.Random(1), 60)
VALUES = [*BEFORE, *pegged.Pegged.example]
PLANT = machine(
    """
    sensors: {s: {unit: mm/s, silent_after: never}}
    modes: {bearing: {model: degradation, sensor: s, start: 5, limit: 13, life: 100000}}
    """
)


def changes(alerts):
    return [(each["evidence"].get("fault", each["kind"]), each["status"]) for each in alerts]


@pytest.mark.parametrize("path", TYPES)
def test_it_is_raised_and_cleared_and_its_readings_order_nothing(path):
    # On the held path it is one reading, which stands.
    at_top = [14.1, None, None, None] if path == "held" else pegged.Pegged.example
    with with_pegged():
        alerts, *_ = outcome(plant(path), rows_of([*BEFORE, *at_top, *BEFORE]), 1000)
    assert changes(alerts) == [("pegged", "raised"), ("pegged", "cleared")]


def test_readings_that_a_device_stored_are_ruled_out_too():
    def measured():
        rig = Live().set(vibration=2.1, heat=50, speed=1500)
        rig.clock += 86400
        rig.connect().set(vibration=2.1)
        rig.submit(*(Past(rig.reading("vibration", 3600 * n, 14 + n / 99)) for n in range(1, 20)))
        facts = rig.engine.assets["m"].journal.measurements("bearing")
        return [fact for fact in facts if fact.data[1] > pegged.FULL_SCALE]

    with with_pegged():
        assert measured() == []
    assert measured() != []


def test_a_state_from_before_it_opens_and_its_count_survives_a_restart():
    rig = Rig(PLANT).series("s", BEFORE)
    with with_pegged():
        assert rig.restart() == []
        rig.series("s", [14.1, 14.2], start=60).restart()
        assert rig.read("s", 62, 14.3).now.sensors["s"].fault == "pegged"


@pytest.mark.slow
def test_it_is_found_in_a_file(tmp_path):
    (tmp_path / "plant.yaml").write_text(PLANT, "utf-8")
    lines = [f"m,2026-01-05 {n // 60:02}:{n % 60:02}:00,{v}\n" for n, v in enumerate(VALUES)]
    (tmp_path / "export.csv").write_text("asset,time,s\n" + "".join(lines), "utf-8")
    command = [*PROGRAM, "replay", tmp_path / "plant.yaml", tmp_path / "export.csv", "--jsonl"]
    printed = subprocess.run(command, capture_output=True, check=True).stdout.splitlines()
    (alert,) = (each for each in map(json.loads, printed) if each["type"] == "alert")
    assert "it is pegged at 14.3 mm/s" in alert["reason"]
    assert (alert["evidence"]["fault"], alert["evidence"]["readings"]) == ("pegged", 3)


@pytest.mark.slow
def test_it_is_shown_in_the_console(page, services):
    service = services(PLANT, start=False)
    service.program = PROGRAM
    readings = [
        {"asset": "m", "sensor": "s", "time": START + 60 * n, "value": value}
        for n, value in enumerate(VALUES)
    ]
    service.start().post("readings", readings)
    eventually(lambda: service.alerts(kind="sensor_fault"))
    assert service.get("assets/m")["sensors"]["s"]["fault"] == "pegged"
    page.goto(f"{service.url}/#/asset/m")
    expect(page.get_by_text("is at the top of its scale").filter(visible=True)).to_be_visible()
    expect(page.get_by_text("it is pegged at 14.3 mm/s").first).to_be_visible()
