"""A backtest in figures. Errors, widths and waste are percentages of life."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.fitting.backtest import SHARES, Backtest, Fate, Trial
from schemas.errors import InputError
from schemas.times import SECONDS, TimeUnit


def score(result: Backtest, fewest_readings: int, unit: TimeUnit) -> dict[str, Any]:
    trials = [trial for trial in result.trials if trial.readings >= fewest_readings]
    if not trials:
        raise InputError(
            f"no asset has {fewest_readings} readings before 90% of its life; lower --min-readings"
        )
    by_share = {share: [trial for trial in trials if trial.share == share] for share in SHARES}
    methods = {
        name: _accuracy(trials, name)
        | {"by_share": {str(share): _accuracy(some, name) for share, some in by_share.items()}}
        for name in trials[0].forecasts
    }
    fates, per = result.fates, SECONDS[unit]
    return {
        "assets": len(fates),
        "failures": sum(bool(fate.life) for fate in fates),
        "unit": unit,
        "methods": methods,
        "policies": {
            "wearwatch": _outcome(fates, [fate.ordered for fate in fates], per),
            "fixed_age": _outcome(fates, [fate.fixed_age for fate in fates], per)
            | {"age": float(np.median([fate.fixed_age for fate in fates])) / per},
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


def _outcome(fates: Sequence[Fate], orders: Sequence[float | None], per: float) -> dict[str, Any]:
    pairs = [(fate, order) for fate, order in zip(fates, orders, strict=True) if order is not None]
    caught = [(fate.life, order) for fate, order in pairs if fate.life and order < fate.life]
    warnings = [(life - order) / per for life, order in caught]
    return {
        "caught": len(caught),
        "median_warning": float(np.median(warnings)) if caught else None,
        "least_warning": min(warnings, default=None),
        "life_wasted": _percent([1 - order / life for life, order in caught]),
        "survivors_replaced": sum(not fate.life and order <= fate.watched for fate, order in pairs),
    }


def _percent(values: Any) -> float | None:
    return 100 * float(np.mean(values)) if len(values) else None
