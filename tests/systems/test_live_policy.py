"""The service, run with the plant file that `optimize` prints, does what was costed."""

import math

import numpy as np
import pytest

from monitor.systems.hazard_limit import Pair
from monitor.systems.inspected_lives import simulate
from schemas.systems import System
from tests.support import EXAMPLES, ROOT
from tests.support.rig import Rig
from wearwatch.files.models import ModelFile
from wearwatch.tasks.plant_file.check import check
from wearwatch.tasks.systems.policies import optimize

SITUATION = ROOT / "tests" / "situations" / "14-optimize-grid"
STAGES = {"model": "stages", "stages": [{"ends": 60, "rate": 0.001}, {"ends": 100, "rate": 0.02}]}
CRACK = {"model": "degradation", "sensor": "crack", "limit": 100, "life": 50}


def model_of(mode, inspection, preventive, corrective, **more):
    costs = {"inspection": inspection, "preventive": preventive, "corrective": corrective, **more}
    return System(time_unit="d", inspection={"mode": mode, "costs": costs})


def elapsed_rig(findings):
    return Rig(findings.snippet + "\nclock: elapsed")


def orders(rig):
    return [a for a in rig.changes if a.asset == rig.asset and a.kind.endswith("_replacement")]


def live_cycle(rig, spec, interval, life, level_at):
    """A crew that inspects on time and does as it is told. Returns the cost and the last age."""
    costs, spent, age = spec.costs, 0.0, 0.0
    rig.changes.clear()
    rig.event(0, "started")
    while True:
        age += interval
        # An event with no news, to let the service's time pass.
        reached = age if spec.hidden else min(age, life)
        rig.event(reached * (1 - 1e-9), "started")
        if orders(rig) or life <= reached:
            break
        spent += costs.inspection
        if spec.mode.model == "stages":
            rig.event(age, "x_inspection", found={"wear": age})
        else:
            rig.read(spec.mode.sensor, age, level_at(age))
            last = [a for a in rig.changes if a.kind == "x_inspection"][-1:]
            if last and last[0].status == "raised" and not orders(rig):
                spent += costs.inspection
                rig.read(spec.mode.sensor, age + 1e-6, level_at(age))
        if orders(rig):
            break
    if orders(rig):
        reached = orders(rig)[0].raised
    elif spec.hidden:
        spent += costs.inspection
    if reached < life:
        return spent + costs.preventive, reached
    return spent + costs.corrective + (costs.downtime or 0) * (reached - life), reached


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "count", "tolerance"),
    [
        (ModelFile(SITUATION / "model.yaml", []).model, 333, 0.01),
        (model_of(STAGES, 5, 100, 1000, downtime=20), 100, 0.03),
        (model_of(STAGES, 500, 900, 1000, downtime=1), 100, 0.03),
        (ModelFile(EXAMPLES / "shaft_inspection.yaml", []).model, 150, 0.1),
        (model_of(CRACK | {"start": 200, "noise": 3}, 20, 200, 2000, downtime=30), 150, 0.1),
    ],
    ids=["long interval", "hidden", "hidden and seldom inspected", "shafts", "falling and hidden"],
)
def test_simulated_lives_cost_the_same_in_the_engine(model, count, tolerance):
    findings, spec = optimize(model, 0), model.inspection
    best, simulated = findings.numbers["best"], simulate(spec.mode, "d", 1)
    rig, span = elapsed_rig(findings), simulated.limit - simulated.start
    # A sample at even steps of rank, so that it has its share of short lives.
    order = np.argsort(simulated.lives)
    cycles, same = [], 0
    for n in order[((np.arange(count) + 0.5) / count * len(order)).astype(int)]:
        life, levels, rig.asset = float(simulated.lives[n]), {}, f"a{n}"

        def level_at(age, n=n, levels=levels):
            way = float(simulated.measure(np.array([n]), age)[0])
            return levels.setdefault(age, simulated.start + way * span)

        cycles.append(live_cycle(rig, spec, best["interval"], life, level_at))
        age = best["interval"]
        while age < life and (level_at(age) - best["threshold"]) / span < 0:
            age += best["interval"]
        end = min(age, simulated.overdue if spec.hidden else life)
        same += cycles[-1][1] == pytest.approx(end, rel=0.02)
    spent, time = np.sum(cycles, axis=0)
    assert not rig.rejects
    assert same == count
    assert spent / time == pytest.approx(best["cost"], rel=tolerance)


def test_the_engine_replaces_a_pair_s_units_at_the_costed_inspections():
    model = ModelFile(EXAMPLES / "load_sharing_policy.yaml", []).model
    findings, spec, chance = optimize(model, 0), model.hazard_limit, np.random.default_rng(1)
    due = Pair(spec).hazards >= findings.numbers["best"]["limit"]
    replaced = 0
    for _ in range(10):
        rig, units = elapsed_rig(findings), {"unit-1": (0, 0), "unit-2": (0, 0)}
        for time in spec.interval * np.arange(1.0, spec.inspections):
            partners = [state for _, state in units.values()][::-1]
            for (name, (age, state)), partner in zip(units.items(), partners, strict=True):
                age, state = age + 1, int(chance.choice(3, p=spec.moves[partner][state]))
                rig.asset = name
                rig.changes.clear()
                rig.read("state", float(time), state)
                assert [a.raised for a in orders(rig)][:1] == [time] * int(due[age, state])
                if due[age, state]:
                    rig.event(float(time), "replaced").read("state", float(time) + 1e-6, 0)
                    age, state, replaced = 0, 0, replaced + 1
                units[name] = age, state
    assert replaced > 20


def test_the_grid_reaches_an_interval_near_the_whole_life():
    numbers = optimize(ModelFile(SITUATION / "model.yaml", []).model, 0).numbers
    survive = math.exp(-0.003)
    exact = (1500 * survive + 20_000 * (1 - survive)) / ((1 - survive) / 1e-5)
    assert (numbers["best"]["interval"], numbers["edges"]) == (300, [])
    assert numbers["best"]["cost"] == pytest.approx(exact, rel=1e-3)


@pytest.mark.slow
def test_the_grid_grows_toward_short_intervals():
    numbers = optimize(model_of(CRACK, 0.3, 200, 20_000), 0).numbers
    assert numbers["best"]["interval"] < 1
    assert numbers["edges"] == []


CLEAN = CRACK | {"noise": 0.001, "roughness": 0, "wander": 0, "spread": 0.05, "start_spread": 0}
SLOWING = CLEAN | {"path": {"shape": "exponential", "growth": -8}, "spread": 0.5}
SUDDEN = CLEAN | {"path": {"shape": "exponential", "growth": 30}, "spread": 0.3}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "edge"),
    [
        (model_of(STAGES | {"hidden": True}, 0, 1000, 1000, downtime=1000), "shortest_interval"),
        (model_of(STAGES, 50, 1000, 1000), "longest_interval"),
        (model_of(SUDDEN | {"noise": 0.0001}, 20, 200, 2000), "lowest_threshold"),
        (model_of(SLOWING, 0.5, 200, 400), "highest_threshold"),
    ],
)
def test_it_says_when_the_best_is_on_an_edge(model, edge):
    findings = optimize(model, 0)
    assert edge in findings.numbers["edges"]
    assert f"{edge.replace('_', ' ')} tried" in findings.words()


@pytest.mark.parametrize(("cost", "edge"), [(0, "lowest_limit"), (1e6, "highest_limit")])
def test_it_says_when_the_best_hazard_limit_is_on_an_edge(cost, edge):
    spec = ModelFile(EXAMPLES / "load_sharing_policy.yaml", []).model.hazard_limit.model_dump()
    spec |= {"floor": 0, "inspections": 5, "costs": {"replacement": cost, "repair": 60}}
    assert optimize(System(hazard_limit=spec), 0).numbers["edges"] == [edge]


@pytest.mark.parametrize(
    ("policy", "warning"),
    [
        ("inspect_every: 220", "after about 110 d, long before its first inspection at 220 d"),
        ("inspect_every: 500", "at once"),
        ("inspect_every: 220, mrl: never", None),
        ("inspect_every: 100", None),
    ],
)
def test_check_warns_of_an_order_long_before_the_first_inspection(
    tmp_path, caplog, policy, warning
):
    text = (SITUATION / "plant.yaml").read_text("utf-8").replace("inspect_every: 220 d", policy)
    (tmp_path / "plant.yaml").write_text(text, "utf-8")
    check(tmp_path / "plant.yaml")
    if warning:
        assert warning in caplog.text
        assert "'mrl: never'" in caplog.text
    else:
        assert not caplog.text
