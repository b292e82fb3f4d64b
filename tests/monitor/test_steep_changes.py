"""Doubt about a reading is bounded, and meanwhile the crew hears as much as it would warrant."""

import random

import pytest

from tests.support.rig import Rig, machine

ORDER, FAILURE = "preventive_replacement", "corrective_replacement"
# Read every 20 days it is sparse for the gauge, and read daily it is dense.
STEPS = pytest.mark.parametrize("step", [20, 1])
DIRECTIONS = pytest.mark.parametrize("falling", [False, True])


class Wearing(Rig):
    """Levels are given as if they rose from 50 to a limit of 250. Falling, they are mirrored."""

    def __init__(self, step, falling=False, policy="{}"):
        self.step, self.falling, self.count = step, falling, 0
        start, replace_at, limit = map(self.level, (50, 200, 250))
        ends = f"start: {start}, replace_at: {replace_at}, limit: {limit}"
        mode = f"{{model: degradation, sensor: s, {ends}, life: 1500}}"
        body = f"sensors: {{s: {{}}}}\nmodes: {{wear: {mode}}}\npolicy: {policy}"
        super().__init__(machine(body, "time_unit: d"))
        chance = random.Random(1)
        self.go_on(*(50 + n * step * 0.13 + chance.gauss(0, 0.5) for n in range(12)))

    def level(self, level):
        return 1000 - level if self.falling else level

    def go_on(self, *levels):
        for level in levels:
            self.read("s", self.count * self.step, self.level(level))
            self.count += 1
        self.restart()
        return self

    def standing(self):
        latest = {alert.id: alert for alert in self.changes}.values()
        return [(a.kind, a.severity) for a in latest if a.status != "cleared"]


@STEPS
@DIRECTIONS
@pytest.mark.parametrize(
    "levels", [(119, 159, 199, 239, 279), (100, 130, 175, 240, 340), (150, 220, 290)]
)
def test_a_steep_trend_is_ordered_at_the_first_reading_past_the_limit(levels, falling, step):
    rig = Wearing(step, falling).go_on(*levels[:-1])
    assert FAILURE not in rig.open()
    assert FAILURE in rig.go_on(levels[-1]).open()


@STEPS
@DIRECTIONS
@pytest.mark.parametrize("seed", range(13))
def test_however_it_rises_past_the_limit_the_crew_hears_at_once_and_of_failure_soon(
    seed, falling, step
):
    chance, rig, level, past = random.Random(seed), Wearing(step, falling), 80, 0
    while past < 3:
        level += chance.choice([2, 15, 40, 70, 130])
        past += level > 250
        rig.go_on(level)
        if past:
            # A level that falls may be of a machine running down, until that has had its time.
            rig.event((rig.count - 1) * step + 0.01, "started")
            alerts = dict(rig.standing())
            # Where it has crept up to its limit, the order to replace it is open already.
            assert "critical" in alerts.values() or (step == 1 and ORDER in alerts)
    assert FAILURE in rig.open()


@STEPS
def test_a_routine_inspection_does_not_hide_a_reading_in_doubt(step):
    rig = Wearing(step, policy="{inspect_every: 5}")
    assert rig.standing() == [("x_inspection", "info")]
    assert rig.go_on(210).standing() == [("x_inspection", "warning")]
    assert rig.go_on(300).standing() == [("x_inspection", "critical")]
    assert rig.changes[-1].evidence["level"] == 300


@STEPS
@pytest.mark.parametrize("spikes", [(300,), (150, 300)])
def test_spikes_order_nothing(spikes, step):
    assert Wearing(step).go_on(*spikes, 50 + 14 * step * 0.13).standing() == []


@STEPS
def test_a_wild_reading_does_not_ride_on_a_trend(step):
    rig = Wearing(step).go_on(100, 120, 140, 400)
    assert rig.standing() == [("x_inspection", "critical")]


@STEPS
def test_a_drop_that_a_stop_soon_explains_alarms_nobody(step):
    rig = Wearing(step, falling=True).go_on(700)
    rig.event(12 * step + 0.001, "stopped").event(12 * step + 0.5, "started")
    assert {alert.severity for alert in rig.changes} <= {"info"}
    assert rig.open() == []


@STEPS
def test_a_run_down_is_no_trend_even_after_readings_in_doubt(step):
    rig = Wearing(step, falling=True).go_on(130)
    rig.series("s", [720, 500, 300, 100], start=12.5 * step, step=0.0005)
    assert FAILURE not in rig.event(12.5 * step + 0.003, "stopped").open()


def test_a_new_part_that_reads_ever_further_past_its_limit_is_ordered():
    rig = Wearing(1).event(11.5, "replaced")
    assert rig.go_on(600).standing() == [("x_inspection", "critical")]
    assert FAILURE in rig.go_on(1200).open()
