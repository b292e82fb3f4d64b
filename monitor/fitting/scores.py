"""How good forecasts and orders were, whatever model made them. Figures are means, in percent.

error        |forecast life - true life| / true life
coverage     how often the 90% interval contained the true life
width        (95th percentile - 5th percentile) / true life
life wasted  (true life - age at the order) / true life, for orders that came in time

A model's backtest fits it without each of the `folds.py`, tries it on the lives left out, and
hands `score` what happened.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from monitor.fitting.costs import compare, fixed_ages
from monitor.modes.curve import Array, Curve
from schemas.costs import CostsSpec
from schemas.errors import InputError, option
from schemas.times import SECONDS, TimeUnit

# When forecasts are scored, as shares of the true life: a choice that spans early to late.
SHARES = (0.3, 0.5, 0.7, 0.9)
# The median and the 90% interval, as an assessment gives them.
QUANTILES = np.array([0.05, 0.5, 0.95])


class Trial(NamedTuple):
    """Each method's forecast of one asset's whole life, as its `QUANTILES`."""

    asset: str
    share: float
    life: float
    readings: int
    forecasts: dict[str, Array]


class Outcome(NamedTuple):
    """What the policy would have done with one life."""

    end: float
    """Its age at failure, or when it was last seen."""
    failed: bool
    ordered: float | None
    """Its age at the first order for a preventive replacement."""


class Backtest(NamedTuple):
    """Times are in seconds."""

    trials: list[Trial]
    outcomes: list[Outcome]
    interval: float
    """The policy's τ."""
    costs: CostsSpec


def score(result: Backtest, fewest_readings: int, unit: TimeUnit) -> dict[str, Any]:
    trials = [trial for trial in result.trials if trial.readings >= fewest_readings]
    if not trials:
        raise InputError(
            f"no asset has {fewest_readings} readings before 90% of its life; lower "
            f"{option('--min-readings')}"
        )
    by_share = {share: [trial for trial in trials if trial.share == share] for share in SHARES}
    methods = {
        name: _accuracy(trials, name)
        | {"by_share": {str(share): _accuracy(some, name) for share, some in by_share.items()}}
        for name in trials[0].forecasts
    }
    outcomes, per = result.outcomes, SECONDS[unit]
    ends, failed = np.array([o.end for o in outcomes]), np.array([o.failed for o in outcomes])
    orders, ages = [o.ordered for o in outcomes], fixed_ages(ends, failed, result.costs)
    at_fixed_age = [o._replace(ordered=age) for o, age in zip(outcomes, ages, strict=True)]
    return {
        "assets": len(outcomes),
        "failures": int(failed.sum()),
        "unit": unit,
        "methods": methods,
        "costs": compare(ends, failed, orders, result.costs, result.interval, per, ages),
        "policies": {
            "wearwatch": _timeliness(outcomes, per),
            "fixed_age": _timeliness(at_fixed_age, per) | {"age": float(np.median(ages)) / per},
        },
    }


def quantiles(curve: Curve) -> Array:
    return np.array([curve.quantile(chance) for chance in QUANTILES])


def is_clear(gains: Array, standard_errors: float) -> bool:
    """Whether one method's gain over another, life by life, is more than luck would give.

    >>> [is_clear(np.array([1.0, 5.0]), standard_errors) for standard_errors in (1, 2)]
    [True, False]
    """
    if len(gains) < 2:
        return False
    return bool(gains.mean() > standard_errors * gains.std(ddof=1) / np.sqrt(len(gains)))


def percent(values: Any) -> float | None:
    return 100 * float(np.mean(values)) if len(values) else None


def _accuracy(trials: Sequence[Trial], method: str) -> dict[str, Any]:
    every = np.reshape([trial.forecasts[method] / trial.life for trial in trials], (-1, 3))
    low, middle, high = every[np.isfinite(every[:, 1])].T
    return {
        "forecasts": len(middle),
        "error": percent(abs(middle - 1)),
        "coverage": percent((low <= 1) & (high >= 1)),
        "width": percent(high - low),
    }


def _timeliness(outcomes: Sequence[Outcome], per: float) -> dict[str, Any]:
    ordered = [(end, failed, order) for end, failed, order in outcomes if order is not None]
    caught = [(end, order) for end, failed, order in ordered if failed and order < end]
    warnings = [(life - order) / per for life, order in caught]
    return {
        "caught": len(caught),
        "median_warning": float(np.median(warnings)) if caught else None,
        "least_warning": min(warnings, default=None),
        "life_wasted": percent([1 - order / life for life, order in caught]),
        "survivors_replaced": sum(not failed and order <= end for end, failed, order in ordered),
    }
