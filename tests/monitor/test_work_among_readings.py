"""However a record of work and the readings around it are ordered, damage after it is seen."""

import json
import random
from pathlib import Path

import pytest

from tests.support.rig import Rig, machine

CASES = Path(__file__).with_name("cases")
FAILURE = "corrective_replacement"
WORK = {
    "replaced": {"event": "replaced"},
    "part replaced": {"event": "replaced", "modes": ["bearing"]},
    "repaired": {"event": "repaired"},
}


def pump(start=2, limit=11, life="life: 2000 d"):
    body = f"""
    sensors: {{v: {{}}}}
    modes:
      bearing: {{model: degradation, sensor: v, start: {start}, limit: {limit}, {life}}}
      seal: {{model: weibull, shape: 3, scale: 9000 d}}
    policy: {{inspect_every: 30 d}}
    """
    return Rig(machine(body, "time_unit: min"))


def run(rig, levels, work, entered_at):
    """A reading each minute. The work is dated minute 100, and is entered at another."""
    chance = random.Random(1)
    for minute, level in enumerate(levels):
        if minute == entered_at:
            rig.event(100, **work)
            rig.restart()
        rig.read("v", minute, chance.gauss(level, 0.03))
    return rig


def test_a_sensor_whose_clock_is_half_a_minute_behind_the_fitters():
    rig = Rig(CASES / "clock-behind.yaml", "pump-1")
    for part in ("1", "2-event", "3"):
        lines = (CASES / f"clock-behind-{part}.jsonl").read_text("utf-8").splitlines()
        rig.send(list(map(json.loads, lines)))
    (order,) = rig.changes
    assert order.kind == FAILURE
    assert order.raised < "2026-03-02T00:01:00"


@pytest.mark.parametrize("entered_at", [30, 70, 99, 100, 101, 104, 130])
@pytest.mark.parametrize("work", WORK)
@pytest.mark.parametrize(("new", "limit", "bad"), [(2, 11, 25), (2, 11, 12), (10, 6, 5)])
def test_damage_that_outlasts_the_work_is_ordered_within_a_few_readings(
    new, limit, bad, work, entered_at
):
    levels = [new] * 60 + [bad] * (max(entered_at, 100) + 3 - 60)
    assert FAILURE in run(pump(new, limit), levels, WORK[work], entered_at).open()


@pytest.mark.parametrize("entered_at", [30, 104])
def test_so_it_is_with_no_life_to_go_by(entered_at):
    assert FAILURE in run(pump(life=""), [2] * 60 + [25] * 47, WORK["replaced"], entered_at).open()


@pytest.mark.parametrize(
    "work",
    [
        {"event": "x_inspection", "found": {"bearing": 3}},
        {"event": "z_inspection", "failed": False},
    ],
)
def test_so_is_damage_that_is_stamped_just_before_an_inspection_already_recorded(work):
    assert FAILURE in run(pump(), [2] * 60 + [25] * 43, work, 30).open()


@pytest.mark.parametrize("entered_at", [30, 70, 99, 100, 101, 130])
@pytest.mark.parametrize("work", WORK)
@pytest.mark.parametrize(("new", "limit", "bad"), [(2, 11, 12), (10, 6, 5)])
def test_the_old_parts_readings_tell_of_no_failure_once_the_work_is_known(
    new, limit, bad, work, entered_at
):
    rig = run(pump(new, limit), [new] * 60 + [bad] * 40 + [new] * 60, WORK[work], entered_at)
    assert rig.open() == []
    assert all(rig.minutes(alert.raised) < entered_at for alert in rig.raised(FAILURE))
