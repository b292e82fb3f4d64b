import numpy as np
import pytest

from tests.support.rig import HOUR, MINUTE, Rig, machine

PLANT = machine("sensors: {t: {range: [-50, 200]}, p: {}, gap: {manual: true}}")


def varied(count):
    return np.random.default_rng(1).normal(20, 1, count).tolist()


def faults(rig):
    return [(a.sensor, a.status, a.evidence["fault"]) for a in rig.changes]


def test_a_sensor_is_silent_after_ten_missed_readings_and_clears_when_it_speaks():
    rig = Rig(PLANT).series("t", varied(20)).wait(9 * MINUTE)
    assert rig.raised() == []
    rig.wait(2 * MINUTE).read("t", 31, 20.0)
    assert faults(rig) == [("t", "raised", "silent"), ("t", "cleared", "silent")]


def test_one_sensor_falls_silent_while_another_goes_on():
    rig = Rig(PLANT).series("t", varied(20)).series("p", varied(50), start=19)
    assert faults(rig) == [("t", "raised", "silent")]
    assert rig.minutes(rig.changes[0].time) == 29


def test_the_patience_can_be_set_or_switched_off():
    rig = Rig(machine("sensors: {t: {silent_after: 1}, p: {silent_after: never}}"))
    rig.read("t", 0, 20.0).series("p", varied(20)).wait(HOUR)
    assert faults(rig) == [("t", "raised", "silent")]


def test_a_hand_measured_sensor_is_never_silent():
    rig = Rig(machine("sensors: {gap: {manual: true}}"))
    assert rig.series("gap", varied(20)).read("gap", 90_000, 20.0).raised() == []


def test_a_sensor_that_is_never_heard_is_listed_so_and_is_a_fault_after_a_day():
    rig = Rig(PLANT).series("t", varied(1400))
    assert (rig.now.sensors["p"].heard, rig.now.sensors["t"].heard, rig.raised()) == (
        False,
        True,
        [],
    )
    rig.series("t", varied(100), start=1400).read("p", 1500, 1.0)
    assert faults(rig) == [("p", "raised", "unheard"), ("p", "cleared", "unheard")]
    assert rig.minutes(rig.changes[0].time) == 1440


def test_a_sensor_that_lags_behind_the_others_is_not_silent():
    rig = Rig(PLANT).read("p", 500, 1.0)
    assert rig.series("t", varied(100)).raised() == []


def test_a_pause_that_keeps_coming_is_learnt():
    rig = Rig(machine("sensors: {t: {}}"))
    for day in range(10):
        rig.series("t", varied(480), start=day * 1440)
    assert len(rig.raised()) == 3


def test_a_logger_that_uploads_in_batches_is_learnt():
    rig = Rig(PLANT)
    for batch in range(8):
        rig.series("t", varied(30), start=batch * 30).wait(30 * MINUTE)
    assert len(rig.raised()) == 3


def test_a_stop_reported_late_explains_the_silence():
    rig = Rig(PLANT).series("t", varied(20)).wait(20 * MINUTE).event(19.5, "stopped")
    assert (len(rig.raised()), rig.open()) == (1, [])


def test_a_sensor_that_has_varied_is_stuck_when_it_stops_varying():
    rig = Rig(PLANT).series("t", [*varied(50), *[21.5] * 40, 22.0])
    assert faults(rig) == [("t", "raised", "stuck"), ("t", "cleared", "stuck")]


@pytest.mark.parametrize(
    "values", [[5.0] * 500, np.repeat(np.arange(60.0), [20] * 59 + [150]).tolist()]
)
def test_constant_and_coarse_sensors_are_not_stuck(values):
    assert Rig(PLANT).series("t", values).raised() == []


@pytest.mark.parametrize(
    "bad", [{"value": 20.0, "quality": "bad"}, {"value": float("nan")}, {"value": 999.0}]
)
def test_a_run_of_bad_readings_is_a_fault_and_one_is_not(bad):
    rig = Rig(PLANT).series("t", varied(10))
    rig.send([rig.reading("t", 10, 0) | bad]).series("t", varied(10), start=11)
    assert rig.raised() == []
    rig.send([rig.reading("t", n, 0) | bad for n in (21, 22, 23)]).read("t", 24, 20.0)
    assert rig.open() == ["sensor_fault"]
    rig.series("t", varied(2), start=25)
    assert faults(rig) == [("t", "raised", "bad"), ("t", "cleared", "bad")]


def test_one_bad_reading_with_none_after_it_becomes_a_fault():
    rig = Rig(PLANT).series("t", varied(10)).read("t", 10, 20.0, quality="bad").wait(5 * MINUTE)
    assert faults(rig) == [("t", "raised", "bad")]


def test_a_stuck_sensor_does_not_bring_back_a_chart_that_was_kept_before_a_stop():
    """That chart was still learning, and would learn the shift that follows as normal."""
    rig = Rig(machine("sensors: {t: {chart: {size: 1}}}"))
    rig.series("t", [*varied(10), 20.1, 20.1]).event(11.5, "stopped").read("t", 12, 1.0)
    shifted = [value + 20 for value in varied(60)]
    rig.event(12.5, "started").series("t", [*varied(500), *[20.0] * 45, *shifted], start=13)
    assert [alert.kind for alert in rig.raised()][-2:] == ["sensor_fault", "out_of_control"]
