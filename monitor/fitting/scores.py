"""A backtest in figures. All are means over the trials, in percent.

error        |forecast life - true life| / true life
coverage     how often the 90% interval contained the true life
width        (95th percentile - 5th percentile) / true life
life wasted  (true life - age at the order) / true life, for orders that came in time
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.fitting.costs import compare
from monitor.fitting.degradation.backtest import Backtest, PolicyTrial, Trial
from monitor.fitting.degradation.checking import SHARES
from schemas.errors import InputError, option
from schemas.times import SECONDS, TimeUnit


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
    policy_trials, per = result.policy_trials, SECONDS[unit]
    ends = np.array([asset.life or asset.watched for asset in policy_trials])
    failed = np.array([bool(asset.life) for asset in policy_trials])
    orders = [asset.ordered for asset in policy_trials]
    interval = 1 / float(np.mean([1 / asset.interval for asset in policy_trials]))
    ages = [asset.fixed_age for asset in policy_trials]
    return {
        "assets": len(policy_trials),
        "failures": sum(bool(asset.life) for asset in policy_trials),
        "unit": unit,
        "methods": methods,
        "costs": compare(ends, failed, orders, result.costs, interval, per, ages),
        "policies": {
            "wearwatch": _policy_scores(policy_trials, orders, per),
            "fixed_age": _policy_scores(policy_trials, ages, per)
            | {"age": float(np.median(ages)) / per},
        },
    }


def _accuracy(trials: Sequence[Trial], method: str) -> dict[str, Any]:
    every = np.reshape([trial.forecasts[method] / trial.life for trial in trials], (-1, 3))
    low, middle, high = every[np.isfinite(every[:, 1])].T
    return {
        "forecasts": len(middle),
        "error": _percent(abs(middle - 1)),
        "coverage": _percent((low <= 1) & (high >= 1)),
        "width": _percent(high - low),
    }


def _policy_scores(
    policy_trials: Sequence[PolicyTrial], orders: Sequence[float | None], per: float
) -> dict[str, Any]:
    pairs = [
        (asset, order)
        for asset, order in zip(policy_trials, orders, strict=True)
        if order is not None
    ]
    caught = [(asset.life, order) for asset, order in pairs if asset.life and order < asset.life]
    warnings = [(life - order) / per for life, order in caught]
    return {
        "caught": len(caught),
        "median_warning": float(np.median(warnings)) if caught else None,
        "least_warning": min(warnings, default=None),
        "life_wasted": _percent([1 - order / life for life, order in caught]),
        "survivors_replaced": sum(
            not asset.life and order <= asset.watched for asset, order in pairs
        ),
    }


def _percent(values: Any) -> float | None:
    return 100 * float(np.mean(values)) if len(values) else None
