"""What every fit's plant file has in common. Each runs as it is."""

from typing import Any, NamedTuple

from schemas.costs import CostsSpec
from schemas.times import TimeUnit

Keys = dict[str, Any]

# Where none are given, a failure costs ten replacements: a common rule of thumb.
USUAL_COSTS = CostsSpec(replacement=1, failure=10)


class Naming(NamedTuple):
    """What the plant file is to call things."""

    time_unit: TimeUnit = "h"
    elapsed: bool = True
    sensor: str = "level"
    unit: str | None = None
    thermometer: str = "temperature"
    thermometer_unit: str = "°C"
    part: str | None = None
    """The mode's name, where the fit is for one part of the asset."""


def plant_keys(naming: Naming, machine: Keys, *, learnt: bool = False) -> Keys:
    """A machine that ends in many `learnt` numbers goes last, out of a reader's way."""
    keys = {
        "version": 1,
        **({"clock": "elapsed"} if naming.elapsed else {}),
        "time_unit": naming.time_unit,
    }
    types, assets = {"types": {"machine": machine}}, {"assets": {"*": "machine"}}
    if learnt:
        return keys | assets | types
    return keys | types | assets


def policy_keys(interval: float, costs: CostsSpec, per: float) -> Keys:
    """The costs alone decide, as they did when the policy was scored."""
    return {"inspect_every": rounded(interval / per), "mrl": "never", "costs": costs.model_dump()}


def rounded(value: float, digits: int = 6) -> float:
    """To this many significant digits."""
    return float(f"{value:.{digits}g}")
