"""When an inspection is asked for, of which parts, and what settles it."""

import pytest
from pytest import approx

from tests.policy.support import BY_HAND, Press, Weibull, crack, modes

X, Z = "x_inspection", "z_inspection"
SOUND = Weibull(2, 1e5)
EVERY_100 = "policy: {inspect_every: 100}"


def two_parts():
    return Press(modes(belt=SOUND, seal=SOUND), EVERY_100).run_to(1)


def test_an_inspection_falls_due_after_its_interval_and_is_asked_for_once():
    assert two_parts().run_to(99.9).raised() == []
    (alert,) = (rig := two_parts().run_to(250)).raised()
    assert (alert.kind, alert.severity, alert.sensor, alert.time) == (X, "info", None, approx(100))
    due = {"trigger": "due", "interval": 100, "unit": "h", "modes": ["belt", "seal"]}
    assert alert.evidence == due | {"since": approx(100)}
    assert rig.today(X) == due | {"since": approx(250)}


def test_the_part_that_has_gone_longest_without_an_inspection_sets_its_date():
    """Looking at the belt says nothing of the seal, so it must not put the seal's turn off."""
    rig = two_parts().event(60, X, modes=["belt"])
    assert rig.now.next_inspection == approx(40)
    (alert,) = rig.run_to(130).raised()
    assert (alert.time, alert.evidence["modes"]) == (approx(100), ["seal"])
    assert "seal" in alert.reason
    assert "belt" not in alert.reason
    assert rig.event(131, X, modes=["seal"]).run_to(170).story(X)[1:] == [
        ("cleared", 131),
        ("raised", approx(160)),
    ]
    assert rig.raised()[1].evidence["modes"] == ["belt"]


def test_an_inspection_stands_until_every_part_that_is_due_has_had_it():
    rig = two_parts().event(60, X, modes=["seal"]).run_to(170)
    assert rig.today(X)["modes"] == ["belt", "seal"]
    assert rig.event(171, X, modes=["belt"]).today(X)["modes"] == ["seal"]
    assert rig.event(172, X, modes=["seal"]).story(X) == [("raised", approx(100)), ("cleared", 172)]


@pytest.mark.parametrize("work", [X, "replaced"])
@pytest.mark.parametrize("time", [120, 40], ids=["on time", "entered late"])
def test_an_inspection_or_a_replacement_starts_the_interval_again(work, time):
    rig = two_parts().run_to(120).event(time, work).run_to(230)
    assert rig.story(X) == [
        ("raised", approx(100)),
        ("cleared", 120),
        ("raised", approx(time + 100)),
    ]


def test_a_look_at_whether_it_works_is_no_measurement():
    assert two_parts().run_to(120).event(121, Z, failed=False).open() == [X]


def test_time_at_rest_does_not_count_toward_an_inspection():
    rig = two_parts().event(30, "stopped").event(500, "started").run_to(600)
    assert rig.story(X) == [("raised", approx(570))]


@pytest.mark.parametrize(("stopped", "stands"), [(55, True), (45, False)])
def test_a_stop_entered_late_ends_an_inspection_only_if_it_is_far_from_due(stopped, stands):
    rig = two_parts().event(10, X).run_to(120).event(10 + stopped, "stopped")
    assert rig.story(X)[1:] == ([] if stands else [("cleared", 120)])


def test_an_earlier_replacement_does_not_settle_an_inspection_that_a_late_stop_has_put_off():
    rig = two_parts().event(10, "replaced").run_to(120).event(90, "stopped")
    assert rig.story(X) == [("raised", approx(110))]


def test_a_correction_ends_an_inspection_that_it_shows_not_to_be_due():
    rig = two_parts().event(20, "stopped").event(30, "started").run_to(115)
    rig.correct({"time": 30, "event": "started"}, time=60)
    assert rig.story(X) == [("raised", approx(110)), ("cleared", 115)]


def test_a_machine_with_no_modes_is_inspected_as_a_whole():
    rig = Press("sensors: {t: {manual: true}}", EVERY_100).event(30, X).run_to(140)
    (alert,) = rig.raised()
    assert (alert.time, alert.evidence["modes"]) == (approx(130, abs=0.001), [])
    assert rig.event(141, X).open() == []


def test_a_hand_measurement_made_on_the_dot_is_on_time():
    rig = Press(BY_HAND, modes(shaft=crack("depth")), EVERY_100)
    assert rig.measure("depth", {100: 10, 200: 20}).raised() == []
    assert rig.read("depth", 300.1, 30.0).story(X) == [
        ("raised", approx(300, abs=0.001)),
        ("cleared", approx(300.1)),
    ]


def test_only_parts_that_a_measurement_could_help_are_asked_for():
    hidden = Weibull(2, 1e5, "hidden: true")
    rig = Press(BY_HAND, modes(belt=SOUND, shaft=crack("depth"), valve=hidden), EVERY_100)
    assert rig.run_to(101).raised(X)[0].evidence["modes"] == ["shaft", "valve"]


def stressed(heat="stresses: [heat]"):
    return Press(
        "sensors: {t: {unit: °C, manual: true}, v: {unit: mm/s, manual: true}}",
        "stresses:",
        "  heat: {sensor: t, above: 50, factor: 3}",
        "  shaking: {sensor: v, above: 7, factor: 2}",
        modes(
            belt=Weibull(2, 1e5, "stresses: [shaking]"),
            seal=Weibull(2, 1e5, heat),
            hose=Weibull(2, 1e5, heat),
        ),
    )


def test_a_stress_asks_for_a_look_at_the_parts_that_it_hurries():
    rig = stressed().read("t", 1, 49.0)
    assert rig.raised() == []
    (alert,) = rig.read("t", 2, 60.0).read("t", 3, 65.0).raised()
    assert (alert.kind, alert.severity, alert.sensor, alert.time) == (Z, "warning", None, 2)
    assert alert.evidence == {
        "stress": "heat",
        "sensor": "t",
        "level": 60,
        "threshold": 50,
        "level_unit": "°C",
        "acceleration": 3,
        "modes": ["seal", "hose"],
    }
    assert rig.today(Z) == {"level": 65, "level_unit": "°C", "acceleration": 3}
    assert rig.read("t", 4, 20.0).today(Z) == {"level": 20, "level_unit": "°C", "acceleration": 1}


@pytest.mark.parametrize(("work", "more"), [(Z, {"failed": False}), (X, {}), ("replaced", {})])
def test_a_look_after_stress_stands_until_each_hurried_part_has_had_it(work, more):
    """The hose may have failed in the heat, whatever is known of the seal."""
    rig = stressed().read("t", 2, 60.0).read("t", 3, 20.0)
    assert rig.event(4, work, modes=["seal"], **more).open() == [Z]
    assert rig.event(5, work, modes=["hose"], **more).story(Z) == [("raised", 2), ("cleared", 5)]


def test_a_look_after_stress_shows_the_last_level_whatever_else_is_known_of_the_sensor():
    chart = "{size: 1, limits: {lcl: 20, center: 35, ucl: 50}}"
    rig = Press(
        f"sensors: {{t: {{chart: {chart}, silent_after: 5}}}}",
        "stresses: {heat: {sensor: t, factor: 3}}",
        modes(seal=Weibull(2, 1e5, "stresses: [heat]")),
    )
    rig.series("t", [35.0, 60.0, 61.0, 62.0]).run_to(20)
    assert rig.open() == ["out_of_control", "sensor_fault", Z]
    assert rig.today(Z) == {"level": 62, "level_unit": None, "acceleration": approx(3)}
    assert rig.today("out_of_control")["mean"] == 62


def test_a_look_at_the_moment_that_the_stress_began_settles_it():
    assert stressed().read("t", 2, 60.0).event(2, Z, failed=False).open() == []


def test_a_stress_that_hurries_no_part_asks_for_a_look_at_the_machine():
    rig = Press("sensors: {t: {}}", "stresses: {heat: {sensor: t, above: 50, confirm: [1, 1]}}")
    (alert,) = rig.read("t", 2, 60.0).raised()
    assert (alert.evidence["modes"], alert.evidence["acceleration"]) == ([], 1)
    assert rig.event(3, Z, failed=False).open() == []


@pytest.mark.parametrize(("heat", "shaking", "latest"), [(2, 3, "shaking"), (3, 2, "heat")])
def test_a_look_that_is_withdrawn_is_asked_for_again_by_the_latest_stress(heat, shaking, latest):
    rig = stressed()
    for time, sensor in sorted([(heat, "t"), (shaking, "v")]):
        rig.read(sensor, time, 60.0)
    rig.event(4, Z, failed=False).run_to(5).withdraw({"time": 4, "event": Z})
    assert rig.story(Z) == [("raised", 2), ("cleared", 4), ("raised", 5)]
    assert rig.raised()[1].evidence["stress"] == latest


def test_the_acceleration_leaves_out_what_a_shock_has_done():
    rig = stressed("stresses: [heat], shock: {factor: 5}").event(1, "shock").read("t", 2, 60.0)
    assert rig.raised(Z)[0].evidence["acceleration"] == approx(3)
