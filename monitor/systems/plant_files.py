"""Optimised policies as plant files, with which the service does what was costed.

The service has more reasons to order a replacement than the optimisers count. Above all, it orders
one when the mean residual life is under the inspection interval. `mrl: never` switches that off.
"""

import math
from typing import Any

from monitor.systems.inspection import InspectionPolicy
from schemas.modes import DegradationSpec
from schemas.systems import HazardLimit, Inspection
from schemas.times import SECONDS, TimeUnit, seconds

Keys = dict[str, Any]

# So an asset that passes its last stage unseen is ordered replaced at most 0.5% of a life late.
_REVIEWS_PER_LIFE = 200


def inspection_plant(spec: Inspection, best: InspectionPolicy, unit: TimeUnit) -> Keys:
    mode = spec.mode.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    mode["replace_at"] = best.threshold
    # The costs are for nominal stress, and a model file declares no stresses.
    mode.pop("stresses", None)
    machine: Keys = {}
    policy: Keys = {"inspect_every": best.interval, "mrl": "never"}
    if isinstance(spec.mode, DegradationSpec):
        machine["sensors"] = {spec.mode.sensor: {"manual": True}}
    elif spec.hidden:
        mode["hidden"] = True
        life = seconds(spec.mode.stages[-1].ends, unit) / SECONDS[unit]
        policy["forecast_every"] = float(f"{min(life / _REVIEWS_PER_LIFE, best.interval):.2g}")
    machine |= {"modes": {"wear": mode}, "policy": policy}
    return _plant(unit, machine) | {"assets": {"*": "machine"}}


def hazard_limit_plant(spec: HazardLimit, limit: float, unit: TimeUnit) -> Keys:
    """`forecast_every` has the hazard compared with the limit at inspections, not in between."""
    covariate = {"sensor": "state", "coefficient": spec.coefficient}
    mode = {"model": "weibull", **spec.weibull.model_dump(), "covariates": [covariate]}
    policy: Keys = {"inspect_every": spec.interval, "mrl": "never"}
    if limit < math.inf:
        policy |= {"hazard_limit": float(f"{limit:.6g}"), "forecast_every": spec.interval}
    machine = {"sensors": {"state": {"manual": True}}, "modes": {"life": mode}, "policy": policy}
    units = ["unit-1", "unit-2"]
    pair = {"sharing": units, "load": spec.load, "exponent": spec.exponent}
    return _plant(unit, machine) | {
        "assets": dict.fromkeys(units, "machine"),
        "groups": {"pair": pair | {"interval": spec.interval}},
    }


def _plant(unit: TimeUnit, machine: Keys) -> Keys:
    clock = {"clock": "elapsed"} if unit == "cycles" else {}
    return {"version": 1, **clock, "time_unit": unit, "types": {"machine": machine}}
