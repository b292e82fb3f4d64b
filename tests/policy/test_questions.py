"""What the crew is asked when the evidence cannot be right as it stands."""

import pytest
from pytest import approx

from tests.policy.support import (
    BY_HAND,
    FAILURE,
    ORDER,
    WATCHED,
    Press,
    Weibull,
    crack,
    health,
    modes,
    watch,
)

X, Z = "x_inspection", "z_inspection"
SOUND = Weibull(2, 1e5)


def measured(*more):
    rig = Press(BY_HAND, modes(belt=SOUND, shaft=crack("depth"), bush=crack("play")), *more)
    return rig.measure("depth", {100: 10, 200: 20, 290: 30, 300: 30.5})


# Measure again.


@pytest.mark.parametrize(
    ("level", "severity"), [(-300, "info"), (90, "warning"), (100, "critical"), (310, "critical")]
)
def test_a_wild_measurement_is_as_urgent_as_it_would_be_if_true(level, severity):
    (alert,) = measured().read("depth", 310, float(level)).raised()
    assert (alert.kind, alert.severity, alert.time) == (X, severity, 310)
    assert alert.evidence == {
        "trigger": "doubt",
        "sensor": "depth",
        "level": level,
        "level_unit": "mm",
        "modes": ["shaft"],
        "entry": {"time": 310, "sensor": "depth"},
    }


@pytest.mark.parametrize(("second", "left"), [(31, []), (91, [ORDER])])
def test_a_second_measurement_settles_the_doubt_either_way(second, left):
    rig = measured().read("depth", 310, 90.0).run_to(330).read("depth", 331, float(second))
    assert (rig.story(X), rig.open()) == ([("raised", 310), ("cleared", 331)], left)


def test_another_wild_measurement_is_asked_about_in_place_of_the_first():
    rig = measured().read("depth", 310, -300.0).read("depth", 311, 310.0)
    assert rig.story(X) == [("raised", 310), ("cleared", 311), ("raised", 311)]
    assert rig.standing(X)[0].evidence["level"] == 310


def test_a_settled_doubt_gives_way_to_an_inspection_that_is_due():
    rig = measured("policy: {inspect_every: 305}").read("depth", 310, 90.0).read("depth", 311, 31.0)
    assert [alert.evidence["trigger"] for alert in rig.raised(X)] == ["due", "doubt", "due"]
    assert rig.standing(X)[0].evidence["modes"] == ["bush"]


def test_a_wild_reading_of_a_slow_automatic_sensor_is_asked_about_once():
    rig = Press("sensors: {depth: {unit: mm}}", modes(shaft=crack("depth")))
    rig.series("depth", [5.0, 10.0, 15.0, 20.0, 25.0, 95.0], start=50, step=50)
    (alert,) = rig.run_to(340).raised()
    assert (alert.kind, alert.severity) == (X, "warning")
    assert alert.evidence == {
        "trigger": "doubt",
        "sensor": "depth",
        "level": 95,
        "level_unit": "mm",
        "modes": ["shaft"],
    }
    assert rig.today(X) == {"level": 95, "level_unit": "mm"}
    assert rig.read("depth", 350, 35.0).open() == []


# Was it changed?


def test_a_level_that_falls_away_asks_whether_the_part_was_changed():
    rig = measured().measure("depth", {310: 2, 320: 3})
    (alert,) = rig.raised()
    assert (alert.kind, alert.severity, alert.sensor, alert.time) == (X, "warning", "depth", 310)
    assert alert.evidence == {
        "trigger": "fell",
        "modes": ["shaft"],
        "sensor": "depth",
        "was": 30,
        "level": 2,
        "level_unit": "mm",
        "since": 310,
    }
    assert "shaft" in alert.reason
    assert rig.today(X) == {"level": 3, "level_unit": "mm"}


@pytest.mark.parametrize(
    "answer",
    [
        lambda rig: rig.event(309, "replaced", modes=["shaft"]),
        lambda rig: rig.event(320, "repaired", modes=["shaft"]),
        lambda rig: rig.find(320, shaft=3),
        lambda rig: rig.read("depth", 320, 32.0),
    ],
    ids=["replaced", "repaired", "found", "back"],
)
def test_work_or_the_levels_return_answers_the_question(answer):
    rig = answer(measured().read("depth", 310, 2.0).run_to(320))
    assert rig.story(X) == [("raised", 310), ("cleared", 320)]


def test_each_sensor_that_falls_is_a_question_of_its_own():
    rig = measured().measure("play", {290: 30, 300: 31}).read("depth", 310, 2.0)
    rig.read("play", 311, 2.0)
    assert [alert.sensor for alert in rig.standing(X)] == ["depth", "play"]
    assert [alert.sensor for alert in rig.find(312, shaft=2).standing(X)] == ["play"]


def test_two_parts_that_share_a_sensor_share_the_question():
    rig = Press(BY_HAND, modes(shaft=crack("depth"), bush=crack("depth")))
    assert len(rig.measure("depth", {200: 20, 300: 30, 310: 2, 320: 3}).raised()) == 1


def dipped_once():
    rig = measured().measure("depth", {310: 2, 317: 32, 330: 2})
    assert rig.story(X) == [("raised", 310), ("cleared", 317)]
    return rig


def test_a_level_that_has_dipped_before_is_given_twice_as_long_to_come_back():
    assert dipped_once().read("depth", 343, 34.0).run_to(400).story(X)[2:] == []
    (_, alert) = dipped_once().run_to(400).raised()
    assert (alert.time, alert.evidence["since"]) == (approx(330 + 2 * 7), 330)


def test_a_level_that_wears_its_way_back_is_asked_about_at_once():
    rig = dipped_once().measure("depth", {331: 8, 332: 14, 333: 20})
    assert rig.story(X)[2:] == [("raised", 333)]


def test_a_part_whose_level_has_fallen_is_not_ordered_by_its_age():
    rig = Press(BY_HAND, modes(shaft=crack("depth")), "policy: {inspect_every: 100}")
    assert rig.measure("depth", {200: 20, 300: 30, 310: 2}).run_to(2000).raised(ORDER) == []
    assert rig.now.mrl.mean < 100


@pytest.mark.parametrize("pace", [1, 2])
def test_a_health_index_that_falls_asks_the_same_and_dates_the_change(pace):
    pump = health().replace("{", '{"shock": {"factor": 2}, ', 1)
    rig = Press(WATCHED, modes(belt=SOUND, pump=pump))
    if pace == 2:
        rig.event(0.5, "shock")
    watch(rig, [n / 5 for n in range(1, 41)] + [0.0] * 20, 1)
    (alert,) = rig.raised()
    assert (alert.kind, alert.severity, alert.sensor) == (X, "warning", "mode:pump")
    # The index is smoothed, so it peaked a little short of 0.8. Rows are pooled for two hours.
    assert alert.evidence == {
        "trigger": "fell",
        "modes": ["pump"],
        "was": approx(0.76, abs=0.04),
        "since": approx(41.5, abs=0.5),
    }
    assert rig.event(alert.evidence["since"], "replaced", modes=["pump"]).open() == []


# Go and look.


def seal(sensor):
    return f"""{{model: chain, states: {{tight: up, weeping: degraded, burst: down}},
      transitions: [{{from: tight, to: weeping, rate: 0.001}},
        {{from: weeping, to: burst, rate: 0.001}}],
      replace_at: [weeping], hidden: true, evidence: {{sensor: {sensor},
        bands: {{tight: [0, 10], weeping: [10, 20], burst: [20, 30]}}, confidence: 0.999999}}}}"""


def weeping():
    rig = Press(BY_HAND, modes(belt=SOUND, seal=seal("depth"), gland=seal("play")))
    return rig.measure("depth", {100: 5, 200: 15})


def test_a_sensor_that_points_to_a_worn_state_sends_somebody_to_look_and_orders_nothing():
    (alert,) = weeping().read("depth", 210, 16.0).run_to(250).raised()
    assert (alert.kind, alert.severity, alert.sensor, alert.time) == (Z, "warning", "depth", 200)
    assert alert.evidence == {
        "trigger": "suspected",
        "sensor": "depth",
        "state": "weeping",
        "modes": ["seal"],
    }


def test_a_sensor_that_goes_on_to_show_a_down_state_makes_the_look_critical():
    rig = weeping().measure("depth", {210: 25, 211: 26, 212: 25}).run_to(250)
    (alert,) = rig.standing(Z)
    assert (alert.severity, alert.evidence["state"]) == ("critical", "burst")
    assert rig.story(Z) == [("raised", 200), ("cleared", alert.time), ("raised", alert.time)]
    assert rig.raised(FAILURE) == []


@pytest.mark.parametrize(
    ("found", "left"), [("tight", []), ("weeping", [ORDER]), ("burst", [FAILURE])]
)
def test_what_is_found_settles_the_look(found, left):
    rig = weeping().find(210, seal=found)
    assert (rig.story(Z), rig.open()) == ([("raised", 200), ("cleared", 210)], left)


def test_an_inspection_with_no_finding_settles_it_only_if_the_sensor_no_longer_shows_it():
    rig = weeping().event(210, X)
    assert rig.open() == [Z]
    assert rig.measure("depth", {220: 5, 221: 6, 222: 5}).open() == []


def test_each_sensor_sends_for_a_look_of_its_own():
    rig = weeping().read("play", 201, 15.0)
    assert [alert.sensor for alert in rig.standing(Z)] == ["depth", "play"]
    rig.measure("depth", {220: 5, 221: 6, 222: 5})
    assert [alert.sensor for alert in rig.standing(Z)] == ["play"]
