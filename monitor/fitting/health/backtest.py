"""How well `fit health` does on lives that it has not seen.

The whole fit is made again without each fold: its verdict, its trust and its policy too. So nothing
that is scored here has had a say in any choice.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from monitor.fitting import costs as policies
from monitor.fitting.degradation.backtest import Trial
from monitor.fitting.degradation.checking import SHARES
from monitor.fitting.health.checking import Progress, folds, trial, without
from monitor.fitting.health.fit import HealthFit, course, course_by_age, fit_health
from monitor.fitting.health.learning import as_read_by
from monitor.fitting.health.runs import Fleet, Run, follow
from monitor.fitting.rivals import age_alone
from monitor.modes.base import NOMINAL
from monitor.modes.curve import Curve
from monitor.modes.lognormal import Lognormal
from schemas.costs import CostsSpec
from schemas.times import SECONDS, TimeUnit

_LAST_TENTH = 0.9
# Each fold is a whole fit, so only a small fleet has one for each failure.
_ONE_BY_ONE = 8
# With more lives than this, each fold's fit checks itself on half as many, to bound the time.
_LARGE = 150


class HealthBacktest(NamedTuple):
    scored: list[Trial]
    numbers: dict[str, Any]


def backtest(
    fleet: Fleet, unit: TimeUnit, costs: CostsSpec, progress: Progress = lambda _: None
) -> HealthBacktest:
    dealt, runs, per = folds(fleet.runs, _ONE_BY_ONE), fleet.runs, SECONDS[unit]
    orders: list[float | None] = [None] * len(runs)
    scored, surprises, intervals, by_sensors = [], [], [], 0
    for done, fold in enumerate(dealt):

        def fitting(share: float, done: int = done) -> None:
            progress((done + share / 2) / len(dealt))

        fit = fit_health(
            without(fleet, fold), unit, costs, fitting, 0.5 if len(runs) > _LARGE else 1.0
        )
        intervals.append(fit.interval)
        by_sensors += fit.mode is not None
        for count, n in enumerate(fold, 1):
            own = _course(fit, runs[n], unit)
            orders[n] = policies.first_order(own, costs, fit.interval)
            if runs[n].failed:
                scored += _scored(fit, runs[n], unit)
                surprises += [
                    own.end - age < curve.quantile(0.01)
                    for age, curve in zip(own.ages, own.curves, strict=True)
                    if age >= _LAST_TENTH * own.end
                ]
            progress((done + 0.5 + count / len(fold) / 2) / len(dealt))
    ends, failed = np.array([run.end for run in runs]), np.array([run.failed for run in runs])
    interval = float(np.median(intervals))
    warnings = [
        (run.end - order) / per
        for run, order in zip(runs, orders, strict=True)
        if run.failed and order is not None and order < run.end
    ]
    numbers = {
        "assets": len(runs),
        "failures": int(failed.sum()),
        "unit": unit,
        "folds": len(dealt),
        "folds_by_sensors": by_sensors,
        "methods": {name: _method(scored, name) for name in scored[0].forecasts},
        "under_first_percentile": _percent(surprises),
        "inspect_every": interval / per,
        "median_warning": float(np.median(warnings)) if warnings else None,
        "costs": policies.compare(ends, failed, orders, costs, interval, per),
    }
    return HealthBacktest(scored, numbers)


def forecast(fit: HealthFit, run: Run, unit: TimeUnit, age: float) -> Curve:
    """Residual life at an age, from the readings up to then."""
    if (mode := fit.mode) is None:
        by_age = Lognormal(fit.by_age, unit)
        return by_age.curve(by_age.advance(by_age.new(), age, NOMINAL), NOMINAL)
    *_, state = mode.new(), *follow(mode, as_read_by(mode, fit.fleet, run), age)
    return mode.curve(mode.advance(state, age - state.wear, NOMINAL), NOMINAL)


def _course(fit: HealthFit, run: Run, unit: TimeUnit) -> policies.Course:
    if fit.mode and (seen := trial(fit.mode, as_read_by(fit.mode, fit.fleet, run))):
        return course(seen, fit.mode.learnt.trust)
    return course_by_age(fit.by_age, unit, run.end, run.failed)


def _scored(fit: HealthFit, run: Run, unit: TimeUnit) -> list[Trial]:
    lives = np.array([other.end for other in fit.fleet.runs if other.failed])
    scored = []
    for share in SHARES:
        age = share * run.end
        curves = {
            "wearwatch": forecast(fit, run, unit, age),
            "age_alone": forecast(fit._replace(mode=None), run, unit, age),
        }
        forecasts = {
            name: age + np.array([curve.quantile(chance) for chance in (0.05, 0.5, 0.95)])
            for name, curve in curves.items()
        } | {"fleet_mean": age_alone(lives, age)}
        scored.append(Trial(run.name, share, run.end, int(np.sum(run.ages <= age)), forecasts))
    return scored


def _method(scored: Sequence[Trial], name: str) -> dict[str, Any]:
    by_share = {
        str(share): _accuracy([each for each in scored if each.share == share], name)
        for share in SHARES
    }
    return _accuracy(scored, name) | {"by_share": by_share}


def _accuracy(scored: Sequence[Trial], name: str) -> dict[str, Any]:
    low, middle, high = np.transpose([each.forecasts[name] / each.life for each in scored])
    return {
        "forecasts": len(middle),
        "error": _percent(abs(middle - 1)),
        "coverage": _percent((low <= 1) & (high >= 1)),
        "width": _percent(high - low),
    }


def _percent(values: Any) -> float | None:
    return 100 * float(np.mean(values)) if len(values) else None
