"""`sensor_replaced`, for a chart, a degradation mode and the joint alarm."""

import numpy as np
import pytest

from tests.support.rig import Rig, machine

ALARM, ORDER = "out_of_control", "preventive_replacement"
CHART = machine("sensors: {t: {chart: {size: 1}}, u: {}}")
LEVEL = machine(
    """
    sensors: {depth: {}}
    modes: {groove: {model: degradation, sensor: depth, replace_at: 8, limit: 10, life: 1000}}
    """
)


def noisy(level, count=100, seed=0, sd=1.0):
    return np.random.default_rng(seed).normal(level, sd, count).tolist()


def withdraw(rig, time, at):
    of = {"time": rig.stamp(time), "event": "sensor_replaced"}
    return rig.event(at, "withdrawn", of=of, who="fitter", note="wrong asset")


def test_it_must_name_one_of_the_assets_sensors():
    rig = Rig(CHART).event(0, "sensor_replaced").event(0, "sensor_replaced", sensor="tt")
    assert "name the sensor" in rig.rejects[0].detail
    assert "is not a sensor" in rig.rejects[1].detail


@pytest.mark.parametrize("recorded_after", [0, 30])
def test_a_chart_learns_the_new_level_unless_that_is_withdrawn(recorded_after):
    rig, new = Rig(CHART).series("t", noisy(20)), noisy(30, 200, seed=1)
    rig.series("t", new[:recorded_after], 100).event(99.5, "sensor_replaced", sensor="t")
    assert rig.series("t", new[recorded_after:150], 100 + recorded_after).open() == []
    assert withdraw(rig, 99.5, 250).series("t", new[150:], 250).open() == [ALARM]


@pytest.mark.parametrize(("level", "left_open"), [(30, [ALARM]), (20, [])])
def test_a_chart_in_alarm_takes_the_new_sensor_as_a_second_opinion(level, left_open):
    rig = Rig(CHART).series("t", noisy(20) + noisy(30, 20, seed=1))
    assert rig.event(119.5, "sensor_replaced", sensor="t").open() == [ALARM]
    assert rig.series("t", noisy(level, seed=2), 120).open() == left_open


def wearing(rig, since, until, offset=0.0):
    depths = np.arange(since, until, 2) / 100 + offset
    return rig.series("depth", noisy(depths, len(depths), since, 0.02), since, step=2)


@pytest.mark.parametrize("offset", [-2.5, 2.5])
@pytest.mark.parametrize("recorded_at", [400, 430])
def test_a_new_sensor_is_believed_and_its_step_is_neither_pace_nor_a_fall(offset, recorded_at):
    rig = wearing(wearing(Rig(LEVEL), 0, 400), 400, recorded_at, offset)
    wearing(rig.event(399, "sensor_replaced", sensor="depth"), recorded_at, 450, offset)
    assert rig.open() == []
    assert rig.now.mrl.p50 == pytest.approx(100 * (10 - 4.5 - offset), rel=0.1)


def test_without_that_entry_the_fall_is_asked_about():
    rig = wearing(Rig(LEVEL), 0, 400).event(399, "sensor_replaced", sensor="depth")
    assert withdraw(wearing(rig, 400, 450, -2.5), 399, 450).open() == ["x_inspection"]


def test_a_new_sensor_that_reads_less_ends_no_order_for_measured_damage():
    rig = wearing(Rig(LEVEL), 0, 850).event(849, "sensor_replaced", sensor="depth")
    assert wearing(rig, 850, 900, -5).open() == [ORDER, "x_inspection"]
    assert rig.event(900, "x_inspection", found={"groove": 4}).open() == []


def test_the_joint_alarm_learns_its_level_unless_that_is_withdrawn():
    rig = Rig(machine("sensors: {t: {}, u: {}}\nnormal: {baseline: 200}"))

    def rows(since, until, level):
        values = {"t": noisy(level, until, seed=1), "u": noisy(5, until, seed=2)}
        times = range(since, until)
        return rig.send([rig.reading(s, n, values[s][n]) for n in times for s in values])

    rows(0, 300, 20).event(299.5, "sensor_replaced", sensor="t")
    assert rows(300, 700, 28).raised() == []
    withdraw(rig, 299.5, 699.5)
    assert rows(700, 750, 28).open() == [ALARM]
