"""What keeps an order open, what changes its parts, and what ends it."""

import pytest
from pytest import approx
from scipy.optimize import brentq

from tests.policy.support import (
    BY_HAND,
    FAILURE,
    ORDER,
    WATCHED,
    Press,
    Weibull,
    age_at,
    crack,
    health,
    modes,
    plant,
    watch,
)

BELT = Weibull(2, 1000)
RISK = "policy: {inspect_every: 100, risk: 0.15}"
# For each hour of a belt that is replaced at its best age, for 200, or else fails, for 1,000.
COST_RATE = min(
    (200 + 800 * BELT.risk(0, age)) / BELT.running(0, age) for age in range(400, 600, 5)
)
TWO_CRACKS = BY_HAND, modes(shaft=crack("depth"), bush=crack("play"))
LOADED = "covariates: [{sensor: load, exponent: 1}]"
DRIVEN = Weibull(1, 2000, "covariates: [{sensor: load, exponent: 1}, {sensor: speed, exponent: 1}]")
WORN_AT_60 = "replace_at: 60, life: 2000"
PRESENT_RISK = "policy: {inspect_every: 100, risk: 0.15, mrl: never, forecast: present}"


def ordered_for_both():
    return Press(*TWO_CRACKS).find(800, shaft=85, bush=90)


# A better forecast.


@pytest.mark.parametrize(
    ("policy", "clear_below"),
    [
        (RISK, age_at(lambda age: BELT.risk(age, 100), 0.15 / 1.5)),
        ("policy: {inspect_every: 300}", age_at(BELT.mrl, 300 * 1.5)),
        ("policy: {hazard_limit: 0.002}", age_at(BELT.hazard, 0.002 / 1.5)),
    ],
    ids=["risk", "mrl", "hazard"],
)
def test_an_order_stands_until_the_forecast_is_half_as_good_again_as_its_limit(policy, clear_below):
    """Or each measurement near the limit would raise or clear an order."""
    rig = Press(modes(belt=BELT), policy).find(1, belt=1500).find(2, belt=1.01 * clear_below)
    assert rig.story(ORDER) == [("raised", 1)]
    assert rig.find(3, belt=0.99 * clear_below).story(ORDER) == [("raised", 1), ("cleared", 3)]


def test_an_order_by_cost_stands_until_waiting_would_pay_were_failures_half_as_dear_again():
    policy = "policy: {inspect_every: 100, costs: {replacement: 200, failure: 1000}}"

    age = age_at(lambda age: 1.5 * 800 * BELT.risk(age, 100) / BELT.running(age, 100), COST_RATE)
    rig = Press(modes(belt=BELT), policy).find(1, belt=900).find(2, belt=1.01 * age)
    assert rig.story(ORDER) == [("raised", 1)]
    assert rig.find(3, belt=0.99 * age).story(ORDER) == [("raised", 1), ("cleared", 3)]


@pytest.mark.parametrize(("interval", "horizon"), [("inspect_every: 150", 150), ("", 100)])
def test_an_order_that_would_soon_be_back_stands(interval, horizon):
    """Soon is within an inspection interval, or else a tenth of a life."""
    steep = Weibull(8, 1000)
    age = age_at(steep.hazard, 0.002) - horizon
    rig = Press(modes(belt=steep), f"policy: {{hazard_limit: 0.002, mrl: never, {interval}}}")
    assert steep.hazard(age + 5) < 0.002 / 1.5
    assert rig.find(1, belt=900).find(2, belt=age + 5).story(ORDER) == [("raised", 1)]
    assert rig.find(3, belt=age - 5).story(ORDER) == [("raised", 1), ("cleared", 3)]


def loads(rig, start, count, **levels):
    for n in range(start, start + count):
        rig.send([rig.reading(s, n, level + 0.001 * (n % 7)) for s, level in levels.items()])
    return rig


def overloaded(**more_parts):
    sensors = "sensors: {load: {}, speed: {}, depth: {}}"
    rig = Press(sensors, modes(**more_parts, belt=DRIVEN), PRESENT_RISK)
    loads(rig, 0, 20, load=5, speed=1, depth=1)
    assert rig.open() == [ORDER]
    return rig


def test_an_order_for_an_overload_ends_with_the_overload():
    assert loads(overloaded(), 20, 10, load=1, speed=1, depth=1).open() == []


def test_an_order_does_not_clear_while_a_sensor_that_its_forecast_rests_on_is_dead():
    """The load has eased, but nobody knows the speed, which may have risen to make up for it."""
    rig = loads(overloaded(), 20, 15, load=5, depth=1)
    assert [alert.sensor for alert in rig.standing("sensor_fault")] == ["speed"]
    assert ORDER in loads(rig, 35, 15, load=1, depth=1).open()
    assert loads(rig, 50, 10, load=1, speed=1, depth=1).open() == []


def test_a_dead_sensor_of_another_part_keeps_no_order_open():
    rig = loads(overloaded(shaft=crack("depth", "life: 90000")), 20, 15, load=5, speed=1)
    assert loads(rig, 35, 15, load=1, speed=1).open() == ["sensor_fault"]


def hurried(level):
    """A shaft that is ordered since heat has made it wear 20 times as fast, just now."""
    rig = Press(
        "sensors: {depth: {manual: true}, t: {manual: true}}",
        "stresses: {heat: {sensor: t, above: 50, factor: 20}}",
        modes(belt=Weibull(1, 1e9), shaft=crack("depth", f"{WORN_AT_60}, stresses: [heat]")),
        "policy: {inspect_every: 100, forecast: present}",
    )
    rig.measure("depth", {5 * level * n: level * n / 4 for n in range(1, 5)})
    assert ORDER in rig.read("t", 20 * level + 0.01, 60.0).open()
    return rig


@pytest.mark.parametrize(("level", "stands"), [(44, False), (46, True)])
def test_an_order_stands_for_a_level_within_15_percent_of_its_threshold(level, stands):
    assert (ORDER in hurried(level).read("t", 930, 20.0).open()) == stands


@pytest.mark.parametrize(("level", "stands"), [(27.4, False), (26.6, True)])
def test_an_order_stands_if_the_level_has_gone_back_by_three_sigma(level, stands):
    rig = hurried(30).read("depth", 600.02, 30.1).read("depth", 630, level)
    assert (ORDER in rig.read("t", 631, 20.0).open()) == stands


def test_an_order_for_a_part_that_was_never_measured_ends_with_its_stress():
    rig = Press(
        "sensors: {depth: {manual: true}, t: {manual: true}}",
        "stresses: {heat: {sensor: t, above: 50, factor: 40}}",
        modes(shaft=crack("depth", f"{WORN_AT_60}, stresses: [heat]")),
        "policy: {inspect_every: 100, forecast: present}",
    )
    assert rig.measure("t", {1: 60, 2: 20}).story(ORDER) == [("raised", 1), ("cleared", 2)]


def test_an_order_stands_while_a_measurement_is_in_doubt():
    rig = hurried(30).read("depth", 600.02, 95.0).read("t", 600.03, 20.0)
    assert ORDER in rig.open()
    assert ORDER not in rig.read("depth", 600.04, 30.0).open()


def test_an_order_stands_while_a_fall_in_the_level_is_unexplained():
    rig = hurried(40).read("depth", 800.02, 2.0).read("t", 800.03, 20.0)
    assert ORDER in rig.open()
    assert ORDER not in rig.find(801, shaft=40).open()


def test_readings_never_end_an_order_for_measured_damage_but_a_finding_does():
    rig = Press(*TWO_CRACKS).measure(
        "depth", {790: 79, 810: 81, 811: 70, 812: 70, 813: 30, 814: 30}
    )
    assert rig.story(ORDER) == [("raised", 810)]
    assert rig.find(815, shaft=70).story(ORDER) == [("raised", 810), ("cleared", 815)]


def test_a_finding_of_one_part_does_not_vouch_for_another_whose_sensor_is_dead():
    rig = Press("sensors: {load: {}, speed: {}}", modes(chain=BELT, belt=DRIVEN), PRESENT_RISK)
    loads(rig.find(0, chain=1000), 1, 20, load=5, speed=1)
    loads(loads(rig, 21, 15, load=5), 36, 15, load=1).find(50, chain=10)
    today = rig.today(ORDER)
    assert today["modes"] == ["chain", "belt"]
    assert today["risk"] < 0.15 / 1.5
    assert ORDER not in loads(rig, 51, 10, load=1, speed=1).open()


def test_a_finding_that_is_entered_late_ends_an_order_while_the_sensor_is_dead():
    rig = Press("sensors: {load: {}}", modes(belt=Weibull(2, 1000, LOADED)), PRESENT_RISK)
    assert ORDER in loads(rig, 0, 20, load=1).run_to(800).open()
    assert ORDER not in rig.find(700, belt=10).open()


def test_a_finding_does_not_vouch_for_a_measurement_in_doubt_after_it():
    rig = hurried(30).find(600.02, shaft=30).read("depth", 600.03, 95.0)
    assert ORDER in rig.read("t", 600.04, 20.0).open()


def test_an_order_for_measured_damage_outlasts_a_new_name_for_its_sensor():
    rig = Press(*TWO_CRACKS).read("depth", 100, 85.0)
    rig.restart(rig.source.replace("depth", "length"))
    assert rig.run_to(150).story(ORDER) == [("raised", 100)]


def test_a_small_correction_ends_no_order_by_cost_as_an_inspection_draws_near():
    costs = "costs: {replacement: 200, failure: 1000000}"
    rig = Press(
        BY_HAND,
        modes(shaft=crack("depth", "life: 1000")),
        f"policy: {{inspect_every: 100, {costs}}}",
    )
    rig.measure("depth", {100 * n: 10 * n for n in range(1, 9)}).run_to(899)
    (order,) = rig.raised(ORDER)
    rig.correct({"time": 700, "sensor": "depth"}, value=70.1)
    assert rig.story(ORDER) == [("raised", order.time)]


def test_input_that_catches_up_after_a_gap_ends_no_order_but_an_inspection_does():
    """What was so early in the gap says nothing of the time at which the order came."""
    rig = Press(modes(belt=Weibull(2, "100 s")), "policy: {inspect_every: 10 s, risk: 0.15}")
    assert ORDER in rig.run_to(0).wait(90).open()
    assert ORDER in rig.run_to(20 / 3600).open()
    assert ORDER not in rig.event(21 / 3600, "x_inspection").open()


def test_a_finding_ends_an_order_even_while_the_sensor_is_dead():
    rig = Press("sensors: {load: {}}", modes(belt=Weibull(2, 1000, LOADED)), PRESENT_RISK)
    assert loads(rig, 0, 20, load=1).find(20, belt=900).run_to(60).open() == [ORDER, "sensor_fault"]
    assert rig.find(61, belt=10).open() == ["sensor_fault"]


def test_a_sensor_that_only_points_to_a_state_cannot_end_an_order():
    seal = """{model: chain, states: {tight: up, weeping: degraded, burst: down}, transitions:
      [{from: tight, to: weeping, rate: 0.0001}, {from: weeping, to: burst, rate: 0.01}],
      evidence: {sensor: drip, normal: {tight: {mean: 1, sd: 1}, weeping: {mean: 9, sd: 1}}}}"""
    rig = Press("sensors: {drip: {manual: true}}", modes(seal=seal), RISK)
    assert rig.series("drip", [9.0] * 3, 1).series("drip", [1.0] * 5, 4).open() == [ORDER]
    assert rig.now.states["seal"]["tight"] > 0.99
    assert rig.find(10, seal="tight").open() == []


def test_a_health_index_that_goes_back_ends_no_order():
    rig = Press(WATCHED, modes(pump=health()), "policy: {inspect_every: 20}")
    watch(rig, [n / 5 for n in range(1, 41)] + [0.0] * 40, 1)
    assert [status for status, _ in rig.story(ORDER)] == ["raised"]


def test_an_order_by_age_says_which_sensor_is_faulty():
    rig = Press("sensors: {depth: {}}", modes(shaft=crack("depth")), "policy: {inspect_every: 100}")
    (order,) = (
        rig.series("depth", [float(n) for n in range(30)], step=10).run_to(2000).raised(ORDER)
    )
    assert order.evidence["trigger"] == "mrl"
    assert "depth" in order.reason


def measured_by_hand(inspected):
    """A part with BELT's life. Its sensor tells nothing, but the policy cannot know that."""
    seal = """{model: chain, states: {tight: up, burst: down},
      transitions: [{from: tight, to: burst, weibull: {shape: 2, scale: 1000}}],
      evidence: {sensor: depth, normal: {tight: {mean: 1, sd: 1}}}}"""
    costs = "costs: {replacement: 200, failure: 1000}"
    rig = Press(BY_HAND, modes(seal=seal), f"policy: {{inspect_every: 100, {costs}}}")
    return rig.read("depth", inspected, 1.0)


def test_an_order_by_cost_waits_for_a_hand_measurement_that_comes_before_the_risk():
    """Waiting stops paying at 460 hours. The inspection at 500 is missed, and is then taken to be
    as far off as it is late. The order comes when the risk until then calls for it alone.
    """
    age = brentq(
        lambda age: 800 * BELT.risk(age, age - 500) - COST_RATE * BELT.running(age, 100), 500, 600
    )
    (order,) = measured_by_hand(400).run_to(500).run_to(600).raised(ORDER)
    assert age <= order.time <= age + 5


def test_an_inspection_that_draws_near_ends_no_order_by_cost():
    rig = measured_by_hand(600).run_to(699)
    assert rig.today(ORDER)["trigger"] == "cost"
    assert rig.story(ORDER) == [("raised", 600)]


# Work, and further parts.


@pytest.mark.parametrize("parts", [{}, {"modes": ["shaft", "bush"]}])
def test_replacing_all_of_its_parts_ends_an_order(parts):
    rig = ordered_for_both().event(801, "replaced", **parts)
    assert rig.story(ORDER) == [("raised", 800), ("cleared", 801)]


def test_an_order_stands_for_the_parts_that_are_left():
    rig = ordered_for_both().event(801, "replaced", modes=["shaft"]).run_to(850)
    assert rig.story(ORDER) == [("raised", 800), ("fewer", 801)]
    assert "bush" in rig.changes[-1].note
    assert rig.today(ORDER)["modes"] == ["bush"]
    assert rig.event(851, "replaced", modes=["bush"]).story(ORDER)[2:] == [("cleared", 851)]


def test_replacing_another_part_leaves_an_order_alone():
    rig = Press(*TWO_CRACKS).find(800, shaft=85).event(801, "replaced", modes=["bush"])
    assert rig.story(ORDER) == [("raised", 800)]


def test_a_part_that_falls_due_later_joins_the_open_order():
    rig = Press(*TWO_CRACKS).find(800, shaft=85).find(810, bush=90).run_to(850)
    assert rig.story(ORDER) == [("raised", 800), ("more", 810)]
    assert "bush" in rig.changes[-1].note
    assert rig.today(ORDER)["modes"] == ["shaft", "bush"]


def test_a_part_that_was_replaced_before_is_ordered_again_in_its_turn():
    rig = Press(*TWO_CRACKS).event(100, "replaced").event(200, "replaced", modes=["shaft"])
    assert rig.find(900, shaft=85).run_to(950).story(ORDER) == [("raised", 900)]


@pytest.mark.parametrize("parts", [{}, {"modes": ["belt"]}])
def test_a_new_part_that_is_due_at_once_gets_an_order_of_its_own(parts):
    rig = Press(modes(belt=Weibull(1, 100), chain=BELT), RISK).run_to(1)
    rig.event(2, "replaced", **parts)
    assert rig.story(ORDER)[1:] == [("cleared", 2), ("raised", 2)]


def test_an_order_ends_when_its_part_leaves_the_plant_file():
    rig = Press(*TWO_CRACKS).find(800, shaft=85)
    rig.restart(plant(BY_HAND, modes(bush=crack("play"))))
    assert rig.run_to(801).story(ORDER) == [("raised", 800), ("cleared", 800)]


# Corrections.


def test_withdrawing_the_measurement_ends_its_order():
    rig = (
        Press(*TWO_CRACKS)
        .read("depth", 800, 85.0)
        .run_to(801)
        .withdraw({"time": 800, "sensor": "depth"})
    )
    assert rig.story(ORDER) == [("raised", 800), ("cleared", 801)]


def test_a_corrected_level_that_is_still_too_high_gets_an_order_with_the_right_number():
    rig = Press(*TWO_CRACKS).read("depth", 800, 95.0)
    rig.run_to(801).correct({"time": 800, "sensor": "depth"}, value=85.0)
    assert [order.evidence["measured"] for order in rig.raised(ORDER)] == [95, 85]
    assert rig.story(ORDER) == [("raised", 800), ("cleared", 801), ("raised", 801)]


def test_a_corrected_level_that_leaves_a_poor_forecast_gets_an_order_that_says_so():
    rig = Press(*TWO_CRACKS, "policy: {inspect_every: 400}").read("depth", 100, 85.0)
    rig.correct({"time": 100, "sensor": "depth"}, value=75.0)
    assert [order.evidence["trigger"] for order in rig.raised(ORDER)] == ["damage", "mrl"]


@pytest.mark.parametrize("later", [{}, {810: 86}])
def test_correcting_an_entry_that_the_order_does_not_rest_on_leaves_it_alone(later):
    rig = Press(*TWO_CRACKS).measure("depth", {700: 72, 800: 85, **later})
    rig.correct({"time": 700, "sensor": "depth"}, value=74.0)
    assert rig.story(ORDER) == [("raised", 800)]


def test_an_order_by_forecast_outlasts_a_correction_that_leaves_it_another_reason():
    rig = Press(modes(belt=BELT), "policy: {inspect_every: 400, risk: 0.5}").find(1, belt=1200)
    rig.correct({"time": 1, "event": "x_inspection"}, found={"belt": 750})
    assert (rig.story(ORDER), rig.today(ORDER)["trigger"]) == ([("raised", 1)], "risk")


@pytest.mark.parametrize(("part", "stands"), [("belt", False), ("chain", True)])
def test_a_correction_needs_no_margin_to_end_an_order_for_its_own_part(part, stands):
    rig = Press(modes(belt=BELT, chain=Weibull(2, 1e6)), RISK).find(1, belt=900).find(2, chain=9)
    rig.find(3, belt=700)
    time = {"belt": 3, "chain": 2}[part]
    rig.correct({"time": time, "event": "x_inspection"}, found={part: 690})
    assert (ORDER in rig.open()) == stands


# Failures.


@pytest.mark.parametrize(
    ("event", "more"), [("replaced", {}), ("repaired", {}), ("z_inspection", {"failed": False})]
)
def test_a_failure_ends_with_work_or_with_a_look_that_finds_it_working(event, more):
    rig = Press(modes(belt=BELT)).event(5, "failed").run_to(50).event(60, event, **more)
    assert rig.story(FAILURE) == [("raised", 5), ("cleared", 60)]


def test_withdrawing_a_failure_ends_its_order():
    rig = (
        Press(modes(belt=BELT))
        .event(5, "failed")
        .run_to(6)
        .withdraw({"time": 5, "event": "failed"})
    )
    assert rig.story(FAILURE) == [("raised", 5), ("cleared", 6)]


def test_a_failure_that_is_withdrawn_but_also_measured_is_ordered_on_the_measurement():
    rig = Press(*TWO_CRACKS).event(990, "failed", modes=["shaft"]).read("depth", 991, 101.0)
    assert rig.story(FAILURE) == [("raised", 990)]
    rig.withdraw({"time": 990, "event": "failed"})
    assert [order.evidence["trigger"] for order in rig.raised(FAILURE)] == ["event", "damage"]


def test_a_report_of_a_failure_that_was_measured_is_no_new_order():
    rig = Press(*TWO_CRACKS).read("depth", 990, 101.0).event(991, "failed", modes=["shaft"])
    assert rig.story(FAILURE) == [("raised", 990)]


def test_correcting_another_entry_leaves_a_failure_alone():
    rig = Press(*TWO_CRACKS).read("play", 100, 10.0).event(200, "failed")
    rig.correct({"time": 100, "sensor": "play"}, value=11.0)
    assert rig.story(FAILURE) == [("raised", 200)]


def test_a_failure_outlasts_a_new_name_for_its_sensor_and_a_correction_after_that():
    rig = Press(*TWO_CRACKS).read("play", 100, 10.0).read("depth", 990, 101.0)
    rig.restart(rig.source.replace("depth", "length"))
    rig.read("play", 995, 20.0).correct({"time": 995, "sensor": "play"}, value=21.0)
    assert rig.story(FAILURE) == [("raised", 990)]
    assert rig.today(FAILURE)["event"] == "plant_file"


def test_a_failure_stands_until_each_failed_part_is_replaced():
    rig = Press(modes(belt=BELT, chain=BELT, seal=BELT)).event(5, "failed", modes=["belt"])
    rig.event(6, "failed", modes=["chain"]).event(7, "replaced", modes=["seal"])
    assert rig.today(FAILURE)["modes"] == ["belt", "chain"]
    rig.event(8, "replaced", modes=["belt"])
    assert rig.today(FAILURE)["modes"] == ["chain"]
    rig.event(9, "replaced", modes=["chain"])
    assert rig.story(FAILURE) == [("raised", 5), ("more", 6), ("fewer", 8), ("cleared", 9)]


def test_a_failure_that_named_no_part_ends_with_the_replacement_of_any():
    rig = (
        Press(modes(belt=BELT, chain=BELT)).event(5, "failed").event(6, "replaced", modes=["belt"])
    )
    assert rig.story(FAILURE) == [("raised", 5), ("cleared", 6)]


@pytest.mark.parametrize("parts", [{}, {"modes": ["belt"]}])
def test_a_replacement_entered_late_between_two_failures_makes_the_second_a_new_order(parts):
    rig = Press(modes(belt=BELT, chain=BELT)).event(5, "failed", **parts)
    rig.event(20, "failed", **parts).event(10, "replaced", **parts)
    assert rig.story(FAILURE) == [("raised", 5), ("cleared", 20), ("raised", 20)]


def test_a_machine_with_no_modes_fails_and_is_replaced_like_any_other():
    rig = Press("sensors: {t: {}}").event(5, "failed").event(20, "failed").event(10, "replaced")
    assert rig.story(FAILURE) == [("raised", 5), ("cleared", 20), ("raised", 20)]


@pytest.mark.parametrize(
    ("failed", "then"),
    [
        ({}, [("cleared", 801)]),
        ({"modes": ["shaft"]}, [("cleared", 801)]),
        ({"modes": ["bush"]}, []),
    ],
)
def test_a_failure_supersedes_an_order_for_the_same_part_only(failed, then):
    rig = Press(*TWO_CRACKS).find(800, shaft=85).event(801, "failed", **failed)
    assert rig.story(ORDER) == [("raised", 800), *then]


def test_a_failure_supersedes_inspections_but_not_the_question_whether_a_part_was_changed():
    rig = Press(*TWO_CRACKS, "policy: {inspect_every: 100}")
    rig.measure("depth", {400: 40, 500: 50, 501: 2})
    assert {a.evidence["trigger"] for a in rig.standing("x_inspection")} == {"due", "fell"}
    rig.event(502, "failed")
    assert [a.evidence["trigger"] for a in rig.standing("x_inspection")] == ["fell"]
    assert rig.story("x_inspection")[-1] == ("cleared", 502)
    assert rig.story("x_inspection").count(("raised", 502)) == 0


# Today's numbers.


def test_an_open_order_shows_todays_forecast_beside_the_one_that_raised_it():
    rig = Press(modes(belt=BELT), RISK).find(1, belt=800).run_to(51)
    today = rig.today(ORDER)
    assert (today["trigger"], today["modes"]) == ("risk", ["belt"])
    assert today["risk"] == approx(BELT.risk(850, 100), rel=1e-3)
    assert rig.standing(ORDER)[0].evidence["risk"] == approx(BELT.risk(800, 100), rel=1e-3)


def test_an_order_that_is_within_its_margin_still_shows_todays_forecast():
    rig = Press(modes(belt=BELT), RISK).find(1, belt=800).find(2, belt=600)
    assert rig.today(ORDER) == {
        "modes": ["belt"],
        "mrl": approx(BELT.mrl(600), rel=1e-3),
        "risk": approx(BELT.risk(600, 100), rel=1e-3),
        "interval": 100,
        "unit": "h",
    }


@pytest.mark.parametrize("level", [88, 5], ids=["risen", "fallen"])
def test_an_open_order_shows_the_latest_level_of_its_first_part(level):
    today = ordered_for_both().read("depth", 810, float(level)).today(ORDER)
    assert (today["measured"], today["modes"]) == (level, ["shaft", "bush"])


def test_an_open_order_shows_the_latest_level_of_a_part_that_has_worn_its_way_back():
    rig = ordered_for_both().measure("depth", {830: 60, 860: 66, 890: 72})
    assert rig.today(ORDER)["measured"] == 72


def test_an_open_order_shows_todays_health_index():
    rig = Press(WATCHED, modes(pump=health()), "policy: {inspect_every: 20}")
    today = watch(rig, [n / 10 for n in range(1, 96)], 1).today(ORDER)
    assert today["health_index"] == rig.now.modes["pump"].health_index
    assert today["modes"] == ["pump"]
    assert today["health_index"] > rig.standing(ORDER)[0].evidence["health_index"]


def test_a_failed_machine_shows_no_forecast():
    rig = Press(modes(belt=BELT), RISK).event(5, "failed")
    assert rig.today(FAILURE) == {"trigger": "event", "event": "failed", "modes": []}
