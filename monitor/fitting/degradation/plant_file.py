"""A degradation fit as a plant file."""

from collections.abc import Sequence

import numpy as np

from monitor.fitting.degradation.fit import Fitted
from monitor.fitting.degradation.levels import History
from monitor.fitting.plant_file import USUAL_COSTS, Keys, Naming, plant_keys, policy_keys, rounded
from schemas.costs import CostsSpec
from schemas.times import SECONDS
from schemas.units import convert


def degradation_plant(
    fitted: Fitted,
    histories: Sequence[History],
    naming: Naming,
    costs: CostsSpec = USUAL_COSTS,
    chosen: float | None = None,
) -> Keys:
    """A plant file for a fitted degradation mode. `chosen` is τ in seconds, if a check chose one.

    Otherwise τ is the fleet's own interval if that gives 5 to 20 inspections in a life, or else a
    tenth of a life. With a heat stress, it is at most the fleet's interval.
    """
    gap = float(np.median(np.concatenate([np.diff(each.times) for each in histories])))
    per = SECONDS[naming.time_unit]
    gap, life = gap / per, fitted.mode["life"]
    interval = rounded(gap) if life / 20 <= gap <= life / 5 else rounded(life / 10, 1)
    sensors: Keys = {
        naming.sensor: {**({"unit": naming.unit} if naming.unit else {}), "manual": True}
    }
    mode = {"model": "degradation", "sensor": naming.sensor, **fitted.mode}
    machine: Keys = {"sensors": sensors}
    if fitted.heat:
        reference = round(convert(fitted.heat.reference, "K", naming.thermometer_unit), 6)
        law = {"reference": reference, "activation_energy": fitted.heat.energy}
        sensors[naming.thermometer] = {"unit": naming.thermometer_unit, "stuck_after": "auto"}
        stress = {"sensor": naming.thermometer, "always": True, "confirm": [1, 1], "arrhenius": law}
        machine["stresses"], mode["stresses"] = {"heat": stress}, ["heat"]
        interval = min(interval, rounded(gap))
    policy, modes = policy_keys(chosen or interval * per, costs, per), {naming.part or "wear": mode}
    if "precedents" not in mode:
        return plant_keys(naming, machine | {"modes": modes, "policy": policy})
    mode["precedents"] = mode.pop("precedents")  # To the end.
    return plant_keys(naming, machine | {"policy": policy, "modes": modes}, learnt=True)
