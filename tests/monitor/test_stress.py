import math

import numpy as np
import pytest

from monitor.stress.laws import stress_law
from monitor.stress.timeline import Timeline
from schemas.sensors import StressSpec
from tests.support import EXAMPLES
from tests.support.rig import Rig, machine

HANG9 = EXAMPLES / "moulding_machine.yaml"
TWO_MODES = """
sensors: {t: {unit: °C}}
stresses: {heat: {sensor: t, above: 30, factor: 10}}
modes:
  oil: {model: weibull, shape: 2, scale: 5000, stresses: [heat]}
  crack: {model: weibull, shape: 2, scale: 9000, shock: {factor: 3%s}}
policy: {inspect_every: 1000%s}
"""


def wear(rig, mode="wear"):
    return rig.now.modes[mode].wear


def test_hang9_at_600_minutes():
    now = Rig(HANG9, "hang9").series("temperature", [24.0, 24.2] * 300 + [24.0]).now
    assert (now.readings, now.stressed, now.acceleration) == (601, False, 1)
    assert now.mrl.mean == pytest.approx(1822.29, abs=0.005)
    assert [now.mrl.p05, now.mrl.p50, now.mrl.p95] == pytest.approx(
        [185.2, 1833.3, 3625.9], abs=0.05
    )
    assert now.states["wear"]["failed"] == pytest.approx(0.15312, abs=5e-6)
    assert now.open_alerts == {"x_inspection": 1}


def test_hang9_wears_faster_from_the_second_hot_subgroup():
    rig = Rig(HANG9, "hang9").series("temperature", [24.0] * 100 + [33.5] * 9)
    assert not rig.now.stressed
    rig.series("temperature", [33.5] * 101, start=109)
    assert (rig.now.stressed, rig.now.acceleration) == (True, 1.76)
    assert wear(rig) == pytest.approx(109 + 100 * 1.76)
    assert rig.now.mrl.mean == rig.now.mrl.present == pytest.approx(rig.now.mrl.nominal / 1.76)
    assert rig.open() == ["out_of_control", "z_inspection"]


def test_cold_is_out_of_control_but_no_stress():
    rig = Rig(HANG9, "hang9").series("temperature", [15.0] * 20)
    assert (rig.open(), rig.now.stressed) == (["out_of_control"], False)


@pytest.mark.parametrize(
    ("unit", "reference", "level"), [("°C", 24.05, 33.5), ("°F", 75.29, 92.3), ("K", 297.2, 306.65)]
)
def test_arrhenius_gives_the_computed_factors_in_any_unit(unit, reference, level):
    constants = [4935.88, 5731.76, 3519.9, 6624.22, 2415.73]
    spec = StressSpec(sensor="t", arrhenius={"reference": reference, "constant": constants})
    assert stress_law(spec, unit)(level) == pytest.approx(
        [1.6683, 1.8118, 1.4405, 1.9875, 1.2847], abs=1e-4
    )


def test_activation_energy_and_inverse_power():
    spec = StressSpec(sensor="t", arrhenius={"reference": 300, "activation_energy": 0.7})
    assert stress_law(spec, "K")(320) == pytest.approx(
        [math.exp(0.7 / 8.617333e-5 * (1 / 300 - 1 / 320))]
    )
    assert stress_law(StressSpec(sensor="v", power={"reference": 10, "exponent": 3}), None)(
        20
    ) == pytest.approx([8])


def test_stress_hurries_only_the_modes_that_name_it():
    rig = Rig(machine(TWO_MODES % ("", ""))).series("t", [40.0] * 102)
    assert (wear(rig, "oil"), wear(rig, "crack")) == pytest.approx((1001, 101))


@pytest.mark.parametrize(("forecast", "orders"), [("", 0), (", forecast: present", 1)])
def test_a_short_hot_spell_orders_a_replacement_only_if_assumed_to_last(forecast, orders):
    rig = Rig(machine(TWO_MODES % ("", forecast))).series(
        "t", [20.0] * 200 + [40.0] * 10 + [20.0] * 20
    )
    assert len(rig.raised("preventive_replacement")) == orders
    assert rig.open() == ["z_inspection"]


def test_lasting_stress_comes_to_rule_the_forecast():
    rig = Rig(machine(TWO_MODES % ("", ""))).series("t", [40.0] * 600)
    assert rig.now.mrl.mean == pytest.approx(rig.now.mrl.present, rel=0.02)


@pytest.mark.parametrize(("compound", "pace"), [("", 3), (", compound: true", 9)])
def test_shocks_multiply_the_pace_until_replacement(compound, pace):
    rig = Rig(machine(TWO_MODES % (compound, ""))).read("t", 0, 20.0)
    rig.event(10, "shock").event(20, "shock").read("t", 30, 20.0)
    assert (wear(rig, "oil"), wear(rig, "crack")) == pytest.approx((30, 40 + 10 * pace))
    assert rig.event(31, "replaced").now.acceleration == 1
    assert rig.event(32, "shock", fatal=True).open() == ["corrective_replacement"]


def test_the_bearing_lasts_as_computed_with_and_without_a_shock():
    body = """
    sensors: {d: {}}
    modes:
      play: {model: degradation, sensor: d, start: 2.1, limit: 20, life: 12.416, shock: {factor: 3},
             path: {shape: quadratic, curvature: 0.8613}}
    """
    rig = Rig(machine(body, "time_unit: week"))
    rig.send([rig.reading("d", t, 0.1 * t**2 + 0.2 * t + 2.1) for t in range(7)])
    assert 6 + rig.now.mrl.p50 == pytest.approx(12.416, rel=0.005)
    shocked = Rig(machine(body, "time_unit: week")).event(0, "shock")
    assert shocked.now.mrl.p50 == pytest.approx(4.139, abs=0.002)


def test_a_stress_that_always_applies_follows_the_level_and_asks_for_no_inspection():
    body = """
    sensors: {load: {}}
    stresses:
      load: {sensor: load, always: true, confirm: [1, 1], power: {reference: 10, exponent: 2}}
    modes: {wear: {model: weibull, shape: 2, scale: 100000, stresses: [load]}}
    """
    loads = np.random.default_rng(1).uniform(2, 20, 3000)
    rig = Rig(machine(body)).series("load", loads.tolist())
    assert wear(rig) == pytest.approx(((loads[:-1] / 10) ** 2).sum())
    assert rig.open() == []


def test_covariates_scale_the_hazard_and_not_the_age():
    body = """
    sensors: {z: {}, load: {}}
    modes:
      wear:
        {model: weibull, shape: 1.5, scale: 100,
         covariates: [{sensor: z, coefficient: 0.5}, {sensor: load, exponent: 1.5}]}
    policy: {hazard_limit: 0.05}
    """
    rig = Rig(machine(body))
    rig.send([rig.reading(s, t, v) for t in range(30) for s, v in (("z", 1.0), ("load", 2.0))])
    factor = math.exp(0.5) * 2**1.5
    assert wear(rig) == 29
    assert rig.now.mrl.p50 == pytest.approx(
        100 * (0.29**1.5 + math.log(2) / factor) ** (1 / 1.5) - 29, rel=1e-3
    )
    rig.send([rig.reading(s, t, v) for t in range(30, 60) for s, v in (("z", 1.0), ("load", 2.0))])
    (alert,) = rig.raised("preventive_replacement")
    assert alert.evidence["trigger"] == "hazard"
    assert rig.minutes(alert.time) == pytest.approx(100 * (0.05 / factor / 0.015) ** 2, abs=0.6)


def test_a_timeline_stays_bounded_and_keeps_its_integrals():
    timeline, chance, running, worn = Timeline(1), np.random.default_rng(2), 0, 0.0
    for time in range(2000):
        runs, factor = chance.random() < 0.8, chance.uniform(1, 5)
        timeline.switch(time, runs)
        timeline.set(time, 0, [factor])
        running, worn = running + runs, worn + runs * factor
        if timeline.full:
            timeline.compact()
    spans = list(timeline.spans(0, 2000))
    assert len(timeline.rows) <= 64
    assert (sum(s for s, _ in spans), sum(s * f[0] for s, f in spans)) == pytest.approx(
        (running, worn)
    )


@pytest.mark.parametrize("columns", [1, 3])
def test_a_drifting_factor_is_merged_as_it_comes_and_keeps_every_integral(columns):
    merged, exact, chance = Timeline(columns), Timeline(columns), np.random.default_rng(3)
    for time in range(200):
        column, factors = time % columns, [chance.uniform(1, 1.5) * (5 if time == 100 else 1)]
        exact.set(time, column, factors)
        if not merged.drift(time, column, factors, since=0):
            merged.set(time, column, factors)

    def integrals(timeline):
        return sum(length * np.array(factors) for length, factors in timeline.spans(0, 200))

    assert integrals(merged) == pytest.approx(integrals(exact))
    assert len(merged.rows) < 10
    assert next(merged.factors_from(100))[1][100 % columns] >= 5
