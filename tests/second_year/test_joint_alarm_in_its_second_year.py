"""Pumps whose joint alarm must not go blind in silence. Day 0 is 1 January 2025."""

from datetime import UTC, datetime
from pathlib import Path

import pytest

import wearwatch

pytestmark = pytest.mark.slow
ALARM, FAULT = "out_of_control", "sensor_fault"


def story(number):
    """Each change to an alert, with its day."""
    (case,) = (Path(__file__).parent / "cases").glob(f"{number}-*")
    files = [*case.glob("history.csv.gz"), *case.glob("events.jsonl")]
    first = datetime(2025, 1, 1, tzinfo=UTC)
    return [
        (alert, (datetime.fromisoformat(alert.time) - first).total_seconds() / 86400)
        for alert in wearwatch.replay(case / "plant.yaml", files).alerts
    ]


def test_pumps_on_a_day_shift_alarm_within_two_shifts_and_stay_in_alarm():
    """Their model is of version 1, whose spreads are a third of the true ones."""
    changes = story("01")
    assert sorted((alert.kind, alert.sensor, alert.status) for alert, _ in changes) == [
        (ALARM, "flow", "raised"),
        (ALARM, "vibration", "raised"),
    ]
    assert all(30 < day < 32 for _, day in changes)


def test_a_fault_twelve_hours_after_a_new_normal_is_not_learnt():
    ((alert, day),) = story("06")
    assert (alert.kind, alert.sensor) == (ALARM, "current")
    assert 40.5 <= day < 40.7


def test_at_a_low_load_it_says_that_it_is_not_watched_and_still_finds_the_bearing():
    (blind, told), (alarm, raised), *_ = story("08")
    assert (blind.kind, blind.evidence["why"], blind.evidence["outside"]) == (
        FAULT,
        "conditions",
        ["load"],
    )
    assert 55 < told < 57
    assert (alarm.kind, alarm.sensor) == (ALARM, "vibration")
    assert 58 < raised < 90


def test_a_live_model_does_not_learn_a_failing_seal():
    alarms = [(alert.status, day) for alert, day in story("09") if alert.kind == ALARM]
    assert [status for status, _ in alarms] == ["raised"]
    assert alarms[0][1] < 165
