"""Alerts about sensors: a chart or the joint alarm sees a change, or readings are not sound."""

import json

import numpy as np
import pytest
from pytest import approx

from monitor.modes.health.example import example
from tests.policy.support import Press, crack, modes, wobbling
from tests.support.machines import PLANT, columns, readings
from tests.support.rig import Rig

CHANGE, FAULT = "out_of_control", "sensor_fault"
LIMITS = "limits: {lcl: 47, center: 50, ucl: 53, r_ucl: 6}"


def charted(more="size: 1"):
    return Press(f"sensors: {{t: {{unit: °C, chart: {{{LIMITS}, {more}}}}}}}")


@pytest.mark.parametrize(("level", "cause"), [(54.0, "above"), (46.0, "below")])
def test_a_chart_alerts_on_the_second_point_beyond_a_limit_and_clears_after_five_calm(level, cause):
    rig = charted().series("t", [50.0, level, level, 50.5])
    (alert,) = rig.raised()
    assert (alert.kind, alert.severity, alert.sensor) == (CHANGE, "warning", "t")
    lines = {"lcl": 47, "center": 50, "ucl": 53, "r_ucl": 6, "level_unit": "°C"}
    assert alert.evidence.items() >= (lines | {"cause": cause, "mean": level}).items()
    assert rig.today(CHANGE) == lines | {"mean": 50.5, "r": abs(level - 50.5)}
    assert rig.series("t", wobbling(50, 9), 4).story(CHANGE) == [("raised", 2), ("cleared", 7)]


def test_a_chart_alerts_on_a_wide_spread():
    (alert,) = charted("size: 2").series("t", [46.0, 54.0] * 3).raised()
    assert (alert.evidence["cause"], alert.evidence["r"]) == ("spread", 8)


def test_a_chart_alerts_on_nine_points_to_one_side():
    (alert,) = charted("size: 1, rules: [2]").series("t", wobbling(51, 12)).raised()
    assert (alert.evidence["cause"], alert.evidence["rule"], alert.time) == ("pattern", 2, 8)


def reporting():
    sensors = "sensors: {depth: {unit: mm, range: [-1, 200], silent_after: 5, stuck_after: 6}}"
    rig = Press(sensors, modes(shaft=crack("depth", "start: 30, life: 1e5")))
    return rig.series("depth", [*wobbling(40, 39), 40.5])


@pytest.mark.parametrize(
    ("values", "more", "time", "numbers"),
    [
        ([], {}, 44, {"fault": "silent", "last_value": 40.5, "last_reading": 39}),
        ([40.5] * 5, {}, 44, {"fault": "stuck", "last_value": 40.5, "readings": 6}),
        ([0.0] * 3, {}, 42, {"fault": "zero", "last_value": 0}),
        ([999.0] * 3, {}, 42, {"fault": "bad", "cause": "out_of_range"}),
        ([40.0] * 3, {"quality": "bad"}, 42, {"fault": "bad", "cause": "bad_quality"}),
    ],
    ids=["silent", "stuck", "zero", "out of range", "bad quality"],
)
def test_a_sensor_fault_says_what_is_wrong_and_ends_with_sound_readings(
    values, more, time, numbers
):
    rig = reporting()
    rig.send([rig.reading("depth", n, value, **more) for n, value in enumerate(values, 40)])
    (alert,) = rig.run_to(44.5).raised()
    assert (alert.kind, alert.severity, alert.sensor, alert.time) == (
        FAULT,
        "warning",
        "depth",
        time,
    )
    assert alert.evidence.items() >= (numbers | {"level_unit": "mm"}).items()
    assert "depth" in alert.reason
    assert rig.today(FAULT) == alert.evidence
    assert rig.series("depth", wobbling(40, 5), 45).open() == []


def test_readings_that_leap_about_are_a_sensor_fault_and_no_failure():
    (alert,) = reporting().series("depth", [150.0, 41.0, 160.0, 40.0] * 10, 40).raised(FAULT)
    assert alert.evidence["fault"] == "noisy"


def test_a_change_that_is_being_looked_into_stays_one_alert_through_a_new_plant_file():
    rig = charted().series("t", [50.0, 54.0, 54.1])
    rig.restart(rig.source + "\n    policy: {inspect_every: 500}")
    assert rig.read("t", 3, 54.2).story(CHANGE) == [("raised", 2)]


def test_a_sensor_that_never_reports_is_missed():
    rig = Press("sensors: {t: {silent_after: 5}, v: {}}").series("v", wobbling(3, 10))
    (alert,) = rig.raised()
    assert (alert.sensor, alert.time) == ("t", 5)
    never = {"last_value": None, "last_reading": None, "level_unit": None}
    assert alert.evidence == {"fault": "unheard", **never}


def test_one_fault_after_another_is_one_alert_that_shows_the_latest():
    rig = reporting().series("depth", [0.0] * 3, 40).run_to(60)
    assert (rig.story(FAULT), rig.today(FAULT)["fault"]) == ([("raised", 42)], "silent")


def running_though_stopped(*more):
    sensors = "sensors: {depth: {unit: mm/s}, amps: {silent_after: never, stuck_after: never}}"
    rig = Press(sensors, modes(shaft=crack("depth", "life: 1e5")), *more)
    for n, level in enumerate(wobbling(40, 20) + wobbling(1, 10) + wobbling(40, 15)):
        if n == 20 and not more:
            rig.event(19.5, "stopped")
        rig.send([rig.reading("amps", n, 9.0 * (n < 20)), rig.reading("depth", n, level)])
    return rig


@pytest.mark.parametrize("signal", [None, "amps"])
def test_a_machine_that_runs_while_said_to_be_stopped_is_reported_until_it_is_started(signal):
    rig = running_though_stopped(*["running: {sensor: amps, above: 2}"] * bool(signal))
    (alert,) = rig.raised()
    assert (alert.kind, alert.sensor) == (FAULT, signal)
    assert alert.evidence == {
        "fault": "contradicted",
        "sensor": "depth",
        "level": approx(40, abs=0.001),
        "level_unit": "mm/s",
    }
    if signal:
        rig.read(signal, 45, 9.0)
    else:
        rig.event(45, "started")
    assert rig.story(FAULT) == [("raised", alert.time), ("cleared", 45)]


def test_readings_unlike_any_that_a_mode_learnt_from_are_reported_until_they_end():
    """Three odd rows are a start-up. It takes a fiftieth of a life, here 20 hours, to be news."""
    pump = example() | {"model": "health", "conditions": ["load"], "life": 1000}
    pump["learnt"]["reach"] = [1]
    pump["learnt"]["regimes"][0] |= {"low": [4], "high": [6]}
    rig = Press("sensors: {s: {}, t: {}, load: {}}", modes(pump=json.dumps(pump)))
    for n, load in enumerate([5] * 10 + [50] * 5 + [5] * 15 + [50] * 30 + [5] * 5):
        levels = {"s": 1, "t": 1, "load": load}
        rig.send([rig.reading(s, n, level + 0.01 * (n % 7)) for s, level in levels.items()])
    (alert,) = rig.raised()
    assert (alert.kind, alert.sensor) == (FAULT, "mode:pump")
    assert alert.evidence == {"fault": "unfamiliar", "modes": ["pump"]}
    assert "load" in alert.reason
    # The twentieth odd row is whole at hour 50, and reviews are at most five hours apart.
    assert rig.story(FAULT) == [
        ("raised", approx(52.5, abs=2.5)),
        ("cleared", approx(62.5, abs=2.5)),
    ]


def heated(count=640):
    """Heat is 30 + 0.4 load, give or take 0.5; and from minute 500 to 600 it is 4 more."""
    data = columns(count)
    data["heat"][500:600] += 4
    return data


def test_the_joint_alarm_gives_what_was_measured_and_what_was_expected():
    rig = Rig(PLANT).send(readings(data := heated(), 0, 550))
    (alert,) = rig.raised()
    assert (alert.kind, alert.severity, alert.sensor) == (CHANGE, "warning", "heat")
    then, now = round(rig.minutes(alert.time)), 549
    for evidence, row in [(alert.evidence, then), (rig.engine.current(alert).evidence, now)]:
        load = data["load"][row]
        assert evidence.pop("score") > evidence.pop("limit") == 1
        assert evidence == {
            "cause": "joint",
            "conditions": {"load": approx(load)},
            "outside": [],
            "blame": [
                {
                    "sensor": "heat",
                    "measured": approx(data["heat"][row]),
                    "expected": approx(30 + 0.4 * load, abs=0.25),
                    "unit": "°C",
                    "share": approx(1, abs=0.1),
                }
            ],
        }
    cleared = rig.send(readings(data, 550)).changes[-1]
    assert (cleared.id, cleared.status, bool(cleared.note)) == (alert.id, "cleared", True)
    assert 600 < rig.minutes(cleared.time) < 640


def test_the_joint_alarm_goes_on_as_a_new_alert_when_another_sensor_is_to_blame():
    data = heated(800)
    data["flow"][580:] += 1.5

    rig = Rig(PLANT).send(readings(data))
    assert [(alert.sensor, alert.status) for alert in rig.changes] == [
        ("heat", "raised"),
        ("heat", "raised"),
        ("heat", "cleared"),
        ("flow", "raised"),
    ]
    assert rig.changes[2].time == rig.changes[3].time
    assert all("flow" in alert.note for alert in rig.changes[1:3])


def test_the_joint_alarm_shows_no_number_for_a_sensor_that_cannot_be_read_now():
    data = heated()
    data["heat"][530:] = np.nan
    rig = Rig(PLANT).send(readings(data, 0, 590))
    current = rig.engine.current(rig.raised(CHANGE)[0])
    (blamed,) = current.evidence["blame"]
    assert (blamed["sensor"], blamed["measured"]) == ("heat", None)
    assert "heat" in current.summary


def test_the_joint_alarm_says_when_the_machine_runs_outside_what_was_learnt():
    data = heated()
    for name, by in {"load": 100, "heat": 40, "current": 100, "flow": 10}.items():
        data[name][530:] += by
    rig = Rig(PLANT).send(readings(data, 0, 533))
    current = rig.engine.current(rig.raised(CHANGE)[0])
    assert current.evidence["outside"] == ["load"]
    assert "load" in current.summary
