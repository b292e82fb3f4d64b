"""Awkward but ordinary plants: short runs, a dead run sensor, sunshine, a renamed sensor."""

import json
import math
import random
from pathlib import Path

import pytest

from tests.support.rig import Rig, machine

RISING = "start: 2, replace_at: 7, limit: 11, life: 4000"
FALLING = "start: 6, replace_at: 4, limit: 3, life: 4000"
SEAL = "  seal: {model: weibull, shape: 5, scale: 6000}\n"
ORDER = "corrective_replacement"


def plant(mode=RISING, run=False, more=""):
    return machine(
        "sensors:\n  vib: {unit: mm/s}\n"
        + "  amps: {unit: A}\nrunning: {sensor: amps, above: 2}\n" * run
        + f"modes:\n  bearing: {{model: degradation, sensor: vib, {mode}}}\n{more}",
        "time_unit: h",
    )


SHAFT = machine(
    """
    sensors: {crack: {unit: mm, manual: true}}
    modes:
      crack: {model: degradation, sensor: crack, replace_at: 8, limit: 10, life: 300, noise: 0.1}
    policy: {inspect_every: 30}
    """,
    "time_unit: d",
)


@pytest.fixture
def noise():
    source = random.Random(1)
    return lambda sd=0.03: source.gauss(0, sd)


def shaft():
    return Rig(SHAFT).series("crack", [0, 1, 2, 3], step=30)


@pytest.mark.parametrize(
    "level", [lambda d: 13, lambda d: 3.2 + 1.5 * (d - 40)], ids=["step", "fast"]
)
def test_a_failure_is_seen_with_one_reading_in_each_run(level, noise):
    rig = Rig(plant())
    for day in range(70):
        rig.event(day * 24 + 6, "started")
        rig.read("vib", day * 24 + 12, (2 + 0.03 * day if day < 40 else level(day)) + noise())
        rig.event(day * 24 + 18, "stopped")
    assert ORDER in rig.open()


def test_a_failure_is_seen_soon_on_a_machine_with_short_runs(noise):
    rig = Rig(plant(FALLING, run=True))
    for minute in range(48 * 60):
        on = minute % 60 < 8
        if on or minute % 5 == 0:
            rig.read("amps", minute / 60, (10 + noise()) * on)
            rig.read("vib", minute / 60, ((6 if minute < 1440 else 2) + noise()) * on)
    assert ORDER in rig.open()  # After 24 runs below the limit.


@pytest.mark.parametrize("run_sensor", [True, False], ids=["broken wire", "lost start"])
def test_a_sudden_failure_is_seen_while_wrongly_said_to_be_stopped(run_sensor, noise):
    rig = Rig(plant(run=run_sensor))
    for hour in range(400):
        if run_sensor:
            rig.read("amps", hour, 10 + noise() if hour < 100 else 0)
        elif hour == 100:
            rig.event(hour, "stopped")
        rig.read("vib", hour, (3 if hour < 200 else 14) + noise())
    assert rig.open()


@pytest.mark.parametrize("values", [(11, 9), (12, 10.1, 8.4), (11, 35, 48)])
def test_hand_measurements_all_past_the_threshold_bring_an_order(values):
    rig = shaft().series("crack", values, start=120)
    assert {ORDER, "preventive_replacement"} & set(rig.open())


def test_one_low_entry_does_not_outvote_two_that_agree():
    rig = shaft().read("crack", 120, 9).read("crack", 120.01, 9.1)
    assert "preventive_replacement" in rig.open()
    assert rig.read("crack", 120.02, 4).open()


def test_inspecting_the_bearing_does_not_mend_the_seal():
    rig = Rig(plant(more=SEAL)).event(0, "started").event(600, "failed", modes=["seal"])
    rig.event(601, "x_inspection", found={"bearing": 3.4}, failed=False)
    assert ORDER in rig.open()


def test_a_second_report_does_not_forget_which_part_failed():
    rig = Rig(plant(more=SEAL)).event(0, "started").event(600, "failed", modes=["seal"])
    rig.event(601, "failed").event(602, "replaced", modes=["bearing"])
    assert ORDER in rig.open()


@pytest.mark.parametrize("change", [("vib", "vibration"), ("bearing", "brg"), ("mm/s", "in/s")])
def test_a_change_of_the_plant_file_does_not_mend_a_failed_machine(change, noise):
    rig = Rig(plant()).series("vib", [2 + hour / 60 + noise() for hour in range(600)])
    assert ORDER in rig.event(600, "stopped").open()
    source = rig.source.replace(*change)
    if change[1] == "in/s":
        source = source.replace(
            RISING, "start: 0.0787, replace_at: 0.276, limit: 0.433, life: 4000"
        )
    rig.restart(source)
    assert rig.open()


def dead_run_sensor(dies, noise):
    """A healthy machine that stops each night. Its level falls with wear, and is 1 at rest."""
    rig = Rig(plant(FALLING, run=True))
    for hour in range(400):
        on = hour % 24 < 16
        if hour < dies:
            rig.read("amps", hour, (10 + noise()) * on)
        rig.read("vib", hour, (6 - hour / 2000 if on else 1) + noise())
    return rig


@pytest.mark.parametrize("dies", [200, 210], ids=["while running", "in a stop"])
def test_a_dead_run_sensor_does_not_condemn_a_healthy_machine(dies, noise):
    assert ORDER not in dead_run_sensor(dies, noise).open()


def test_the_dead_run_sensor_is_reported(noise):
    assert "sensor_fault" in dead_run_sensor(200, noise).open()


def test_a_stopped_machine_in_the_sun_is_not_taken_to_run(noise):
    rig = Rig(plant("start: 40, replace_at: 80, limit: 95, life: 8000").replace("mm/s", "°C"))
    rig.series("vib", [45 + noise(0.3) for _ in range(200)]).event(200, "stopped")
    cooling = [20 + 25 * math.exp(-hour / 3) for hour in range(1, 24)]
    days = [20 + 24 * max(0, math.sin(hour / 24 * math.tau)) for hour in range(200)]
    rig.series("vib", [value + noise(0.3) for value in cooling + days], 201)
    assert not rig.now.running


def test_format_1_does_not_revive_a_typo_that_was_put_right():
    """Written by format 1: 0 to 1.5, 14 (a typo), then 2, 2.1. No order is open."""
    rig = Rig(SHAFT)
    rig.engine.load_asset(
        "m", json.loads(Path(__file__).with_name("format_1_typo.json").read_text())
    )
    rig.read("crack", 75, 2.5)
    assert ORDER not in rig.open()


def test_format_1_does_not_take_a_worn_down_level_for_a_broken_wire():
    """Written by format 1: 955 h of a pad that wears from 20 mm, and is now at 1.9 mm."""
    body = """
    sensors: {pad: {unit: mm}}
    modes:
      lining:
        {model: degradation, sensor: pad, start: 20, replace_at: 1.5, limit: 1, life: 1000,
         noise: 0.02}
    """
    rig = Rig(machine(body, "time_unit: h"))
    saved = json.loads(Path(__file__).with_name("format_1_worn_pad.json").read_text())
    rig.engine.load_asset("m", saved)
    rig.series("pad", [20 - 0.019 * hour for hour in range(955, 1010)], start=955)
    assert [alert.kind for alert in rig.raised()] == ["preventive_replacement", ORDER]
