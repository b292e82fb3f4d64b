"""How well `fit health` does on lives that it has not seen.

The whole fit is made again without each fold: its verdict, its trust and its policy too. So nothing
that is scored here has had a say in any choice.
"""

from typing import Any, NamedTuple

import numpy as np

from monitor.fitting import costs as policies
from monitor.fitting.folds import (
    Progress,
    deal_by_failure,
)
from monitor.fitting.health.checking import trial
from monitor.fitting.health.fit import HealthFit, course, course_by_age, fit_health
from monitor.fitting.health.learning import as_read_by
from monitor.fitting.health.runs import Fleet, Run, endings, follow
from monitor.fitting.rivals import age_alone
from monitor.fitting.scores import (
    SHARES,
    Backtest,
    Outcome,
    Trial,
    percent,
    quantiles,
    score,
)
from monitor.modes.base import NOMINAL
from monitor.modes.curve import Curve
from monitor.modes.lognormal import Lognormal
from schemas.costs import CostsSpec
from schemas.times import SECONDS, TimeUnit

_LAST_TENTH = 0.9
# Each fold is a whole fit, so only a small fleet has one for each failure.
_SMALL = 8
# With more lives than this, each fold's fit checks itself on half as many, to bound the time.
_LARGE = 150


class HealthBacktest(NamedTuple):
    scored: list[Trial]
    numbers: dict[str, Any]


def backtest(
    fleet: Fleet, unit: TimeUnit, costs: CostsSpec, progress: Progress = lambda _: None
) -> HealthBacktest:
    runs = fleet.runs
    folds = deal_by_failure(runs, *endings(runs), _SMALL)
    effort = 0.5 if len(runs) > _LARGE else 1.0
    outcomes, scored, surprises, intervals, by_sensors = {}, [], [], [], 0
    for done, (others, left_out, places) in enumerate(folds):

        def fitting(share: float, done: int = done) -> None:
            progress((done + share / 2) / len(folds))

        fit = fit_health(fleet._replace(runs=others), unit, costs, fitting, effort)
        intervals.append(fit.interval)
        by_sensors += fit.mode is not None
        for count, (place, run) in enumerate(zip(places, left_out, strict=True), 1):
            own = _course(fit, run, unit)
            ordered = policies.first_order(own, costs, fit.interval)
            outcomes[place] = Outcome(run.end, run.failed, ordered)
            if run.failed:
                scored += _scored(fit, run, unit)
                surprises += [
                    own.end - age < curve.quantile(0.01)
                    for age, curve in zip(own.ages, own.curves, strict=True)
                    if age >= _LAST_TENTH * own.end
                ]
            fitting(1 + count / len(places))
    interval, in_order = float(np.median(intervals)), [outcomes[n] for n in range(len(runs))]
    scores = score(Backtest(scored, in_order, interval, costs), 0, unit)
    numbers = {key: scores[key] for key in ("assets", "failures", "unit")} | {
        "folds": len(folds),
        "folds_by_sensors": by_sensors,
        "methods": scores["methods"],
        "under_first_percentile": percent(surprises),
        "inspect_every": interval / SECONDS[unit],
        "median_warning": scores["policies"]["wearwatch"]["median_warning"],
        "costs": scores["costs"],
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
        forecasts = {
            "wearwatch": age + quantiles(forecast(fit, run, unit, age)),
            "age_alone": age + quantiles(forecast(fit._replace(mode=None), run, unit, age)),
            "fleet_mean": age_alone(lives, age),
        }
        scored.append(Trial(run.name, share, run.end, int(np.sum(run.ages <= age)), forecasts))
    return scored
