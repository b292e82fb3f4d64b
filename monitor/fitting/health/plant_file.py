"""A health fit as a plant file, with the learnt numbers last."""

import numpy as np

from monitor.fitting.health.fit import HealthFit
from monitor.fitting.health.runs import Fleet
from monitor.fitting.health.standing import stuck_after
from monitor.fitting.plant_file import Keys, Naming, plant_keys, policy_keys, rounded
from monitor.modes.curve import Array
from schemas.costs import CostsSpec
from schemas.normal import FEWEST_ROWS
from schemas.times import SECONDS

# Twice for each block. More would make a replay slower, and bring an order hardly sooner.
_REVIEWS_IN_A_LIFE = 100
# Each asset learns its alarm from a few hundred rows, which cannot settle more sensors than this.
_MOST_FOR_ALARM = 64


def health_plant(
    fit: HealthFit, naming: Naming, units: dict[str, str | None], costs: CostsSpec
) -> Keys:
    """`units` has every column of the history, so that all of it can be replayed."""
    fleet, per = fit.fleet, SECONDS[naming.time_unit]
    policy, alarm = policy_keys(fit.interval, costs, per), {}
    if fit.mode:
        spec = fit.mode.spec
        used, mode = spec.sensors, spec.model_dump(exclude={"stresses", "shock"})
        policy["forecast_every"] = rounded(fit.mode.life / per / _REVIEWS_IN_A_LIFE, 1)
    else:
        used = _varying(fleet)[:_MOST_FOR_ALARM]
        mode = fit.by_age.model_dump(exclude_defaults=True)
        conditions = {"conditions": list(fleet.conditions)} if fleet.conditions else {}
        alarm = {"normal": conditions | {"sensors": used, "baseline": _baseline(fleet)}}
    sensors: Keys = {}
    for name, unit in units.items():
        sensors[name] = {"unit": unit} if unit else {}
        if name not in (*used, *fleet.conditions):
            sensors[name] |= {"stuck_after": "never", "silent_after": "never"}
            continue
        limit = stuck_after(_readings_of(fleet, name), may_be_set=name in fleet.conditions)
        if limit != "auto" or name in fleet.conditions:
            sensors[name]["stuck_after"] = limit
    machine = {"sensors": sensors, **(alarm if used else {}), "policy": policy}
    return plant_keys(naming, machine | {"modes": {naming.part or "health": mode}}, learnt=True)


def _readings_of(fleet: Fleet, name: str) -> list[Array]:
    """In each life, with NaN where it did not report."""
    if name in fleet.sensors:
        return [run.readings[:, fleet.sensors.index(name)] for run in fleet.runs]
    place = fleet.conditions.index(name)
    return [np.where(run.held, np.nan, run.conditions)[:, place] for run in fleet.runs]


def _varying(fleet: Fleet) -> list[str]:
    """The sensors that change within some life."""
    return [
        name
        for name in fleet.sensors
        if any(np.diff(each[np.isfinite(each)]).any() for each in _readings_of(fleet, name))
    ]


def _baseline(fleet: Fleet) -> int:
    """Rows for an asset's alarm to learn from: the usual 400, or a third of a short life."""
    rows = [len(run.ages) for run in fleet.runs if run.failed]
    return int(np.clip(np.median(rows) / 3, FEWEST_ROWS, 400))
