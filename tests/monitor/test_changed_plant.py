import numpy as np
import pytest

from tests.support.rig import Rig, machine

PLANT = machine(
    """
    sensors:
      t: {unit: °C, chart: {size: 5}}
      crack: {unit: mm, manual: true}
    stresses: {heat: {sensor: t, factor: 2}}
    modes:
      wear: {model: stages, stresses: [heat], stages: [{ends: 9000, rate: 0.0001}]}
      crack: {model: degradation, sensor: crack, limit: 100, life: 9000}
    policy: {inspect_every: 1000}
    """
).replace("'*'", "m")


def run(source):
    values = np.random.default_rng(1).normal(20, 1, 300) + np.repeat([0, 0, 10], 100)
    return Rig(source).series("t", values.tolist()).read("crack", 50, 3.0).read("crack", 200, 4.0)


def test_a_new_policy_keeps_everything_and_takes_effect_at_once():
    rig = run(PLANT)
    before = rig.now
    assert rig.restart(PLANT.replace("inspect_every: 1000", "inspect_every: 50")) == []
    same = {"sensors": True, "modes": {"__all__": {"wear", "mrl", "measured", "age"}}}
    assert rig.now.model_dump(include=same) == before.model_dump(include=same)
    assert rig.open() == ["out_of_control", "x_inspection", "z_inspection"]


def test_a_refitted_mode_is_worked_out_again_from_its_measurements():
    rig, changed = run(PLANT), PLANT.replace("life: 9000", "life: 4000")
    (reset,) = rig.restart(changed)
    assert "mode crack" in reset
    assert rig.now.modes == run(changed).now.modes


def test_a_chart_of_another_size_starts_afresh_and_its_alert_clears():
    rig = run(PLANT)
    wear = rig.now.modes["wear"].wear
    (reset,) = rig.restart(PLANT.replace("size: 5", "size: 3"))
    assert "chart of t" in reset
    assert (rig.now.sensors["t"].chart.points, rig.now.modes["wear"].wear) == (0, wear)
    assert "out_of_control" not in rig.open()


def test_a_new_unit_forgets_measurements_in_the_old_one():
    rig = run(PLANT)
    assert len(rig.restart(PLANT.replace("unit: mm", "unit: in"))) == 2
    assert rig.now.modes["crack"].measured is None


def test_stresses_and_modes_come_and_go():
    rig = run(PLANT)
    wear = rig.now.modes["wear"].wear
    changed = PLANT.replace("heat", "warmth").replace(
        "crack: {model", "rust: {model: weibull, shape: 2, scale: 9000} #"
    )
    assert len(rig.restart(changed)) == 1
    assert rig.now.modes["rust"].wear == 299
    assert rig.now.modes["wear"].wear == wear > 380
    assert rig.series("t", [30.0] * 10, start=300).now.acceleration == 2


def test_an_asset_that_leaves_has_its_alerts_cleared_and_keeps_its_state():
    rig = run(PLANT)
    before = rig.now
    assert "left the plant" in rig.restart(PLANT.replace("{m:", "{other:"))[0]
    assert [alert.status for alert in rig.changes[-2:]] == ["cleared"] * 2
    state = rig.engine.save_asset("m")
    back = Rig(PLANT)
    back.engine.clock = rig.engine.clock
    assert back.engine.load_asset("m", state) == []
    assert back.now == before


def test_another_clock_resets_the_asset():
    rig = run(PLANT)
    assert "clock changed" in rig.restart("clock: elapsed\n" + PLANT)[0]
    assert rig.read("t", 5, 20.0).now.readings == 1


BY_LEVEL = "{model: degradation, sensor: depth, replace_at: 8, limit: 10, life: 1000}"
BY_AGE = "{model: weibull, shape: 3, scale: 5000}"


def worn_to(depth):
    body = f"sensors: {{depth: {{}}}}\nmodes: {{groove: {BY_LEVEL}}}"
    return Rig(machine(body)).series("depth", np.linspace(0, depth, 100).tolist(), step=10)


@pytest.mark.parametrize(("depth", "order"), [(9, "preventive"), (11, "corrective")])
@pytest.mark.parametrize("name", ["groove", "renamed"])
def test_a_model_that_cannot_see_the_damage_withdraws_no_order(depth, order, name):
    rig = worn_to(depth)
    rig.restart(rig.source.replace(BY_LEVEL, BY_AGE).replace("groove", name))
    rig.restart(rig.source.replace("5000", "6000"))
    assert rig.read("depth", 1000, depth).open() == [f"{order}_replacement"]
    assert len(rig.raised(f"{order}_replacement")) == 1
    assert rig.event(1001, "replaced").open() == []


def test_a_limit_that_was_too_low_can_still_be_put_right():
    rig = worn_to(11)
    rig.restart(rig.source.replace("replace_at: 8, limit: 10", "replace_at: 40, limit: 50"))
    assert rig.open() == []
