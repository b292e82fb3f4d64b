"""Forecasts for lives that were left out: how far to trust the sensors, and whether at all.

The lives are dealt into folds. Everything is learnt again without each fold, and its lives are then
forecast after every block. The trust is the one with the best logarithmic score, which rewards a
forecast for the chance that it gave to what happened. A life that has not failed scores the chance
of lasting as long as it did.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from monitor.fitting.folds import (
    Progress,
    deal_by_failure,
    fitted_without,
)
from monitor.fitting.health.learning import as_read_by, learn
from monitor.fitting.health.runs import Fleet, Run, endings, follow, spread_over
from monitor.fitting.scores import (
    is_clear,
    quantiles,
)
from monitor.modes.curve import Array
from monitor.modes.health.library import Evidence
from monitor.modes.health.mode import Health
from schemas.health import Trust
from schemas.times import TimeUnit

# Enough lives to settle three numbers, and forecasts of each. They bound the running time.
_MOST_FAILED, _MOST_UNFAILED, _MOST_FORECASTS, _SCORED = 60, 15, 80, 16
_POWERS = (0.1, 0.17, 0.27, 0.4, 0.55, 0.75, 1.0)
_BLURS = (0.02, 0.035, 0.05, 0.07, 0.1, 0.14, 0.2, 0.3)
_SHARES_BY_AGE = (0.005, 0.03, 0.1, 0.3)
# One life's forecasts are far from independent. They count as this many.
_WORTH = 3
# A few lives can favour any trust by luck, so it is drawn to these, with this σ of its logarithm.
_USUAL_POWER, _USUAL_BLUR, _DOUBT = 0.4, 0.07, 0.5
# The sensors must take a tenth off the error of age alone, and score better so steadily from life
# to life that luck would do it less than one time in ten.
_BETTER, _CONFIDENCE = 0.9, 0.9
# If they take off four tenths, one time in four will do. Few lives can seldom show more.
_FAR_BETTER, _LESS_CONFIDENCE = 0.6, 0.75
# Or they must do that much better in the last 30% of the median life, and miss by under this
# percentage of life there. That is when orders are given, and three lives can show it.
_LATE, _CLOSE = 0.7, 10.0
# The least blur, times the failures: a few lives show only a few of the ways to fail.
_BLUR_OF_ONE = 0.4
BY_AGE = Trust(power=0, blur=0, by_age=1)


class LeftOut(NamedTuple):
    """One life, as a model that was learnt without it saw it."""

    run: Run
    mode: Health
    ages: Array
    """Of its forecasts."""
    evidence: Evidence
    worn: Array
    """Whether the health index alone had ordered its replacement by then."""


class Accuracy(NamedTuple):
    """Over all the forecasts of the lives that failed, in percent."""

    error: float
    """Of the median, as a share of life."""
    coverage: float
    """Of the 90% interval."""
    late_error: float
    """In the last 30% of a life, for the median life."""


class Verdict(NamedTuple):
    foretells: bool
    trust: Trust
    sensors: Accuracy
    age: Accuracy
    failures: int


def trials(fleet: Fleet, unit: TimeUnit, progress: Progress, effort: float) -> Iterator[LeftOut]:
    """`effort` is the share of the usual number of lives to check on."""
    runs = fleet.runs
    order = sorted((n for n, run in enumerate(runs) if len(run.ages)), key=lambda n: runs[n].end)
    chosen = {
        *spread_over([n for n in order if runs[n].failed], int(effort * _MOST_FAILED)),
        *spread_over([n for n in order if not runs[n].failed], int(effort * _MOST_UNFAILED)),
    }
    folds, done = deal_by_failure(runs, *endings(runs)), 0
    for fold, mode in fitted_without(folds, lambda some: learn(fleet._replace(runs=some), unit)):
        for n in sorted(chosen.intersection(fold.places)):
            if found := trial(mode, as_read_by(mode, fleet, runs[n])):
                yield found
            done += 1
            progress(done / len(chosen))


def trial(mode: Health, run: Run) -> LeftOut | None:
    states = [s for s in follow(mode, run) if s.known == s.wear < run.end and s.blocks]
    if not states:
        return None
    states = [states[n] for n in spread_over(range(len(states)), _MOST_FORECASTS)]
    priors, fits = zip(*(mode.evidence(state.known, state.blocks) for state in states), strict=True)
    return LeftOut(
        run,
        mode,
        np.array([state.wear for state in states]),
        Evidence(np.array(priors), np.array(fits)),
        np.array([mode.condition(state).worn for state in states]),
    )


def judge(every: Sequence[LeftOut]) -> Verdict | None:
    """None if too few failures could be forecast to tell anything."""
    every = [_thinned(each) for each in every]
    failed = [each for each in every if each.run.failed]
    if len(failed) < 2:
        return None
    trust = _best_trust(every)
    sensors, age = _accuracy(failed, trust), _accuracy(failed, BY_AGE)
    gains = np.array([_score(each, trust) - _score(each, BY_AGE) for each in failed])
    confidence = _LESS_CONFIDENCE if sensors.error < _FAR_BETTER * age.error else _CONFIDENCE
    steadily = is_clear(gains, stdtrit(len(gains) - 1, confidence))
    foretells = sensors.error < _BETTER * age.error and steadily
    foretells |= sensors.late_error < min(_FAR_BETTER * age.late_error, _CLOSE) and (
        # Over the whole life they may then be worse only by what luck explains.
        sensors.error < age.error * (1 + 1 / len(failed))
    )
    return Verdict(bool(foretells), trust, sensors, age, len(failed))


def _thinned(whole: LeftOut) -> LeftOut:
    kept = spread_over(range(len(whole.ages)), _SCORED)
    evidence = Evidence(*(each[kept] for each in whole.evidence))
    return whole._replace(ages=whole.ages[kept], evidence=evidence, worn=whole.worn[kept])


def _best_trust(every: Sequence[LeftOut]) -> Trust:
    totals, least = {}, _BLUR_OF_ONE / sum(each.run.failed for each in every)
    for power, blur in product(_POWERS, [blur for blur in _BLURS if blur >= least]):
        unusual = np.log([power / _USUAL_POWER, blur / _USUAL_BLUR]) / _DOUBT
        pure = Trust(power=power, blur=blur, by_age=0)
        pairs = [(_chance_given(each, pure), _chance_given(each, BY_AGE)) for each in every]
        for share in _SHARES_BY_AGE:
            score = sum(np.log((1 - share) * own + share * age).mean() for own, age in pairs)
            totals[power, blur, share] = _WORTH * score - unusual @ unusual / 2
    power, blur, share = max(totals, key=lambda key: totals[key])
    return Trust(power=power, blur=blur, by_age=share)


def _chance_given(each: LeftOut, trust: Trust) -> Array:
    """To what happened, by each forecast."""
    library = each.mode.library
    chances = library.chances(each.evidence, trust)
    if not each.run.failed:
        chances = np.cumsum(chances[:, ::-1], axis=1)[:, ::-1]
    steps = np.searchsorted(library.rests[1:-1], (each.run.end - each.ages) / each.mode.life)
    return np.asarray(chances[np.arange(len(steps)), steps] + 1e-12)


def _score(each: LeftOut, trust: Trust) -> float:
    return float(np.log(_chance_given(each, trust)).mean())


def _accuracy(failed: Sequence[LeftOut], trust: Trust) -> Accuracy:
    errors, held, late = [], [], []
    for run, mode, ages, evidence, _ in failed:
        curves = map(mode.library.curve, mode.library.chances(evidence, trust))
        low, middle, high = np.transpose([quantiles(curve) for curve in curves]) * mode.life + ages
        misses = abs(middle - run.end) / (run.end + run.unseen)
        errors.append(misses.mean())
        late.append(misses[ages >= min(_LATE * run.end, ages[-1])].mean())
        held.append(np.mean((low <= run.end) & (run.end <= high)))
    return Accuracy(*(100 * float(x) for x in (np.mean(errors), np.mean(held), np.median(late))))
