"""When each trigger orders a replacement, of which parts, and on what numbers."""

import math

import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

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
    watch,
    wobbling,
)

BELT, SEAL = Weibull(2, 1000), Weibull(2, 2000)
STAGES = "{model: stages, stages: [{ends: 500, rate: 0.0001}, {ends: 1000, rate: 0.004}]}"
COSTS = "policy: {inspect_every: 100, mrl: never, costs: {replacement: 200, failure: 1000}}"
# Curves are tables, which are good to about this.
CLOSE = 1e-3


def best_cost_rate(part):
    """Of replacing at a fixed age, under COSTS."""
    return minimize_scalar(
        lambda age: (200 + 800 * part.risk(0, age)) / part.running(0, age), bounds=(1, 3000)
    ).fun


def net_cost_of_waiting(part, age):
    return 800 * part.risk(age, 100) - best_cost_rate(part) * part.running(age, 100)


TRIGGERS = {
    "mrl": ("policy: {inspect_every: 300}", age_at(BELT.mrl, 300)),
    "risk": (
        "policy: {inspect_every: 100, risk: 0.15}",
        age_at(lambda age: BELT.risk(age, 100), 0.15),
    ),
    "hazard": ("policy: {hazard_limit: 0.001}", age_at(BELT.hazard, 0.001)),
    "cost": (COSTS, age_at(lambda age: net_cost_of_waiting(BELT, age), 0)),
}


@pytest.mark.parametrize("trigger", TRIGGERS)
def test_an_order_comes_when_its_limit_is_passed_and_not_before(trigger):
    policy, age = TRIGGERS[trigger]
    rig = Press(modes(belt=BELT), policy).find(1, belt=0.995 * age)
    assert rig.raised(ORDER) == []
    (order,) = rig.find(2, belt=1.005 * age).raised(ORDER)
    assert (order.time, order.severity, order.sensor) == (2, "warning", None)
    assert (order.evidence["trigger"], order.evidence["modes"]) == (trigger, ["belt"])


def test_an_order_comes_by_age_alone_within_a_twentieth_of_the_interval():
    policy, age = TRIGGERS["risk"]
    (order,) = Press(modes(belt=BELT), policy).run_to(700).run_to(800).raised(ORDER)
    assert age <= order.time <= age + 5


def test_an_order_gives_the_numbers_of_every_limit_that_is_passed():
    policy = "policy: {inspect_every: 400, risk: 0.5, hazard_limit: 0.002}"
    (order,) = Press(modes(belt=BELT), policy).find(1, belt=1200).raised(ORDER)
    assert order.evidence == {
        "trigger": "mrl",
        "triggers": ["mrl", "risk", "hazard"],
        "modes": ["belt"],
        "mrl": approx(BELT.mrl(1200), rel=CLOSE),
        "interval": 400,
        "unit": "h",
        "risk": approx(BELT.risk(1200, 400), rel=CLOSE),
        "risk_limit": 0.5,
        "hazard": approx(BELT.hazard(1200), rel=CLOSE),
        "hazard_limit": 0.002,
    }


def test_a_hazard_that_only_just_reaches_its_limit_orders():
    rig = Press(modes(belt=Weibull(1, 500)), "policy: {hazard_limit: 0.002}").run_to(1)
    assert rig.raised(ORDER)[0].evidence == {
        "trigger": "hazard",
        "triggers": ["hazard"],
        "modes": ["belt"],
        "hazard": approx(0.002),
        "hazard_limit": 0.002,
        "unit": "h",
    }


def test_the_hazard_is_that_of_the_present_load_whatever_forecasts_assume():
    belt = Weibull(1, 1000, "covariates: [{sensor: load, exponent: 1}]")
    policy = "policy: {hazard_limit: 0.002, forecast: nominal}"
    rig = Press("sensors: {load: {}}", modes(belt=belt), policy).series("load", wobbling(1.9, 20))
    assert rig.raised() == []
    (order,) = rig.series("load", wobbling(3, 5), start=20).raised()
    assert order.evidence["hazard"] == approx(0.003, rel=CLOSE)


@pytest.mark.parametrize("more", ["", "risk: 0.99"])
def test_a_policy_may_ignore_the_residual_life(more):
    policy = f"policy: {{inspect_every: 400, mrl: never, {more}}}"
    assert BELT.mrl(1200) < 400
    assert Press(modes(belt=BELT), policy).find(1, belt=1200).raised(ORDER) == []


def test_a_policy_that_ignores_the_residual_life_still_heeds_the_risk():
    policy = "policy: {inspect_every: 400, mrl: never, risk: 0.5}"
    (order,) = Press(modes(belt=BELT), policy).find(1, belt=1200).raised(ORDER)
    assert order.evidence["triggers"] == ["risk"]


def test_a_part_that_fails_all_at_once_is_ordered_an_interval_before():
    brittle = Weibull(50, 1000)
    age = age_at(lambda age: 1000 * math.gamma(1.02) - age, 100)
    rig = Press(modes(belt=brittle), "policy: {inspect_every: 100}").find(1, belt=age - 3)
    assert rig.raised(ORDER) == []
    assert len(rig.find(2, belt=age + 3).raised(ORDER)) == 1


@pytest.mark.parametrize(
    "policy", ["inspect_every: 300", "inspect_every: 100, risk: 0.25", "hazard_limit: 0.0029"]
)
@pytest.mark.parametrize(
    ("belt", "chain", "to_blame"),
    [
        (1500, 100, ["belt"]),
        (1500, 1600, ["chain", "belt"]),
        (1600, 1500, ["belt", "chain"]),
        (1600, 1300, ["belt"]),
        (1000, 900, ["belt"]),
        (900, 1000, ["chain"]),
    ],
)
def test_an_order_names_the_parts_past_the_limit_or_else_the_nearest(policy, belt, chain, to_blame):
    """Alone, a part passes each of these limits between 1,380 and 1,500 hours."""
    rig = Press(modes(belt=BELT, chain=BELT), f"policy: {{{policy}}}")
    (order,) = rig.find(1, belt=belt, chain=chain).raised(ORDER)
    assert order.evidence["modes"] == to_blame
    assert all(part in order.reason for part in to_blame)


def test_the_numbers_of_an_order_are_those_of_all_the_parts_together():
    rig = Press(modes(belt=BELT, seal=SEAL), "policy: {inspect_every: 100, risk: 0.2}")
    (order,) = rig.find(1, belt=1000, seal=1500).raised(ORDER)

    def survival(ahead):
        return BELT.survival(1000, ahead) * SEAL.survival(1500, ahead)

    assert order.evidence["risk"] == approx(1 - survival(100), rel=CLOSE)
    assert order.evidence["mrl"] == approx(quad(survival, 0, 5000)[0], rel=CLOSE)


def test_an_order_by_cost_gives_what_waiting_costs_and_what_it_is_worth():
    (order,) = Press(modes(belt=BELT), COSTS).find(1, belt=700).raised(ORDER)
    assert order.evidence == {
        "trigger": "cost",
        "triggers": ["cost"],
        "modes": ["belt"],
        "cost_of_waiting": approx(800 * BELT.risk(700, 100), rel=CLOSE),
        "worth_of_waiting": approx(best_cost_rate(BELT) * BELT.running(700, 100), rel=CLOSE),
        "mrl": approx(BELT.mrl(700), rel=CLOSE),
        "risk": approx(BELT.risk(700, 100), rel=CLOSE),
        "interval": 100,
        "unit": "h",
    }


def test_an_order_by_cost_names_first_the_part_that_is_dearest_to_keep():
    rig = Press(modes(seal=SEAL, belt=BELT, chain=BELT), COSTS)
    (order,) = rig.find(1, seal=1300, belt=900, chain=100).raised(ORDER)
    assert net_cost_of_waiting(BELT, 900) > net_cost_of_waiting(SEAL, 1300) > 0
    assert order.evidence["modes"] == ["belt", "seal"]
    assert order.evidence["cost_of_waiting"] == approx(800 * BELT.risk(900, 100), rel=CLOSE)


@pytest.mark.parametrize("shape", [0.5, 1])
def test_a_part_that_does_not_wear_out_is_never_ordered_by_cost(shape):
    rig = Press(modes(belt=Weibull(shape, 300)), COSTS).run_to(1).find(2, belt=3000)
    assert rig.raised(ORDER) == []


@pytest.mark.parametrize(("cause", "new_part"), [("stress", Weibull(2, 500)), ("shock", BELT)])
def test_a_new_part_would_bear_the_same_stress_but_not_the_old_ones_shock(cause, new_part):
    rig = Press(
        "sensors: {t: {manual: true}}",
        "stresses: {heat: {sensor: t, above: 50, factor: 2}}",
        modes(belt=Weibull(2, 1000, "stresses: [heat], shock: {factor: 2}")),
        COSTS.replace("mrl:", "forecast: present, mrl:"),
    )
    if cause == "stress":
        rig.read("t", 399, 60.0)
    else:
        rig.event(399, "shock")
    today = rig.find(400, belt=800).today(ORDER)
    twice_as_fast = Weibull(2, 500)
    worth = best_cost_rate(new_part) * twice_as_fast.running(400, 100)
    assert today["worth_of_waiting"] == approx(worth, rel=CLOSE)


def test_a_part_with_no_typical_life_is_worth_one_replacement_in_a_life_like_its_own():
    rig = Press("sensors: {depth: {}}", modes(shaft=crack("depth", "")), COSTS)
    rig.event(300, "replaced").series("depth", [float(n) for n in range(1, 95)], 310, step=10)
    (order,) = rig.raised(ORDER)
    life = order.time - 300 + order.evidence["mrl"]
    # Hardly any of the interval is lost to a failure.
    assert 1 - order.evidence["risk"] < order.evidence["worth_of_waiting"] / (200 / life * 100) <= 1


def test_a_new_part_would_bear_the_same_load():
    belt = Weibull(2, 1000, "covariates: [{sensor: load, exponent: 1}]")
    rig = Press("sensors: {load: {manual: true}}", modes(belt=belt), COSTS).read("load", 1, 4.0)
    loaded = Weibull(2, 500)
    worth = best_cost_rate(loaded) * loaded.running(400, 100)
    assert rig.run_to(400).today(ORDER)["worth_of_waiting"] == approx(worth, rel=CLOSE)


def test_a_parts_own_life_is_counted_from_its_own_replacement():
    rig = Press(modes(belt=BELT, seal=Weibull(2, 1e6)), COSTS).event(
        300, "replaced", modes=["belt"]
    )
    (order,) = rig.find(310, belt=4000).raised(ORDER)
    own_rate = 200 / (10 + BELT.mrl(4000))
    assert own_rate > best_cost_rate(BELT)
    worth = own_rate * BELT.running(4000, 100)
    assert order.evidence["worth_of_waiting"] == approx(worth, rel=CLOSE)


def test_a_stages_own_life_may_be_the_limit():
    rig = Press(modes(ram=STAGES), "policy: {inspect_every: 251, mrl: stage}").find(1, ram=490)
    assert rig.raised(ORDER) == []
    (order,) = rig.find(2, ram=510).raised(ORDER)
    assert (order.evidence["trigger"], order.evidence["mrl"]) == ("mrl", approx(1 / 0.004))


def test_a_stages_own_life_counts_even_if_a_safer_stage_is_about_to_begin():
    ram = "{model: stages, stages: [{ends: 500, rate: 0.004}, {ends: 9000, rate: 0.000001}]}"
    rig = Press(modes(ram=ram), "policy: {inspect_every: 251, mrl: stage}").find(1, ram=499)
    assert rig.raised(ORDER)[0].evidence["mrl"] == approx(250)


@pytest.mark.parametrize(("belt", "part", "mrl"), [(100, "ram", 250), (2500, "belt", None)])
def test_a_part_without_stages_counts_by_its_mean_life_beside_one_with_them(belt, part, mrl):
    rig = Press(modes(ram=STAGES, belt=BELT), "policy: {inspect_every: 251, mrl: stage}")
    (order,) = rig.find(1, ram=510, belt=belt).raised(ORDER)
    assert order.evidence["modes"][0] == part
    assert order.evidence["mrl"] == approx(mrl or BELT.mrl(belt), rel=CLOSE)


def test_a_part_past_its_last_stage_is_ordered_with_no_policy():
    rig = Press(modes(belt=Weibull(1, 1e9), ram=STAGES)).run_to(990)
    assert rig.raised() == []
    (order,) = rig.run_to(1100).raised()
    assert order.evidence == {
        "trigger": "overdue",
        "triggers": ["overdue"],
        "mode": "ram",
        "modes": ["ram"],
        "mrl": approx(1 / 0.004, rel=CLOSE),
        "unit": "h",
    }


def test_a_measured_level_is_not_taken_for_worn_by_age_with_no_policy():
    assert Press(BY_HAND, modes(shaft=crack("depth"))).run_to(9000).raised() == []


def test_an_order_for_measured_damage_names_the_entry_that_it_rests_on():
    rig = Press(BY_HAND, modes(belt=BELT, shaft=crack("depth")))
    assert rig.read("depth", 790, 79.9).raised() == []
    (order,) = rig.read("depth", 800, 80.0).raised()
    assert order.evidence == {
        "trigger": "damage",
        "triggers": ["damage"],
        "mode": "shaft",
        "modes": ["shaft"],
        "measured": 80,
        "threshold": 80,
        "limit": 100,
        "level_unit": "mm",
        "entry": {"time": 800, "sensor": "depth"},
    }


def test_an_inspection_that_finds_two_parts_worn_orders_both():
    rig = Press(BY_HAND, modes(shaft=crack("depth"), bush=crack("play")))
    (order,) = rig.find(800, shaft=85, bush=90).raised()
    assert (order.evidence["modes"], order.evidence["measured"]) == (["shaft", "bush"], 85)
    assert order.evidence["entry"] == {"time": 800, "event": "x_inspection"}


def test_an_automatic_sensor_leaves_no_entry_to_correct():
    rig = Press("sensors: {depth: {}}", modes(shaft=crack("depth")))
    (order,) = rig.series("depth", [float(n) for n in range(85)], step=10).raised()
    assert (order.time, order.evidence["measured"]) == (800, 80)
    assert "entry" not in order.evidence


def test_an_order_for_a_watched_part_gives_its_health_index_and_the_sensors_behind_it():
    rig = Press(WATCHED, modes(belt=BELT, pump=health()), "policy: {inspect_every: 20}")
    (order,) = watch(rig, [n / 10 for n in range(1, 90)], 1).raised(ORDER)
    index = order.evidence["health_index"]
    # The index is smoothed over a twentieth of a life.
    assert order.time / 100 - 0.05 < index < order.time / 100
    assert order.evidence["drivers"] == approx({"s": index / 2, "t": index / 2}, abs=0.002)
    assert (order.evidence["trigger"], order.evidence["modes"]) == ("mrl", ["pump"])


@pytest.mark.parametrize(
    ("event", "more"),
    [
        ("failed", {}),
        ("shock", {"fatal": True}),
        ("x_inspection", {"failed": True}),
        ("z_inspection", {"failed": True}),
    ],
)
def test_a_reported_failure_is_critical_and_says_which_event_told_of_it(event, more):
    (order,) = Press(modes(belt=BELT)).event(5, event, **more).raised()
    assert (order.kind, order.severity, order.time) == (FAILURE, "critical", 5)
    assert order.evidence == {"trigger": "event", "event": event, "modes": []}


def test_a_level_at_its_limit_is_a_failure_of_that_part():
    rig = Press(BY_HAND, modes(belt=BELT, shaft=crack("depth"))).read("depth", 990, 100.0)
    (order,) = rig.raised()
    assert order.kind == FAILURE
    assert order.evidence == {
        "trigger": "damage",
        "mode": "shaft",
        "modes": ["shaft"],
        "measured": 100,
        "threshold": 100,
        "limit": 100,
        "level_unit": "mm",
        "entry": {"time": 990, "sensor": "depth"},
    }
