"""How a degradation mode forecasts assets left out of its fit, and what follows from that.

The fleet is cut into folds. Each fold's assets are run through a mode fitted to the others, and
their lives are forecast at 30, 50, 70 and 90% of their length in three ways: by the asset's own
pace (the tracker), by past lives like it (the precedents), and by age alone. A forecast costs the
quantile loss of its 5th, 50th and 95th percentiles, as a share of the life.

The asset's own pace needs the fewest numbers and extrapolates best, so it is kept unless it is
worse than age alone, or the precedents are clearly better. They in turn heed the level only if
that is clearly better than going by age. The policy is then the cheapest for those forecasts.

Lives of almost the same length count as one when the level is set against age. They may have ended
together, as the bearings of one shaft do, and each would then foretell the others for no good
reason.

Source: cross-validation and the quantile loss are standard. "Clearly" is the usual
one-standard-error rule, over assets.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.fitting import costs as pricing
from monitor.fitting.degradation.fit import Fitted, fit_degradation, is_rising, wear_at
from monitor.fitting.degradation.levels import History
from monitor.fitting.degradation.precedents import learn_precedents, precedents_keys
from monitor.fitting.folds import (
    Fold,
    deal,
    fitted_without,
    fold_count,
)
from monitor.fitting.plant_file import rounded
from monitor.fitting.rivals import age_alone
from monitor.fitting.scores import (
    QUANTILES,
    SHARES,
    is_clear,
    quantiles,
)
from monitor.modes.base import Duty, Sensed
from monitor.modes.curve import Array
from monitor.modes.degradation.mode import Degradation, DegradationState
from monitor.modes.degradation.precedents import Trail, Widths, extended
from schemas.costs import CostsSpec
from schemas.modes import DegradationSpec
from schemas.times import SECONDS, TimeUnit

BY_AGE = Widths(0.0, 0.5, 1.0)

# The rest are judgements, made with the data sets of docs/fitting.md in view.
_CHOICES = [
    BY_AGE,
    *(Widths(*each) for each in product((0.6, 1.0), (0.1, 0.25, 0.5, 1.0), (0.3, 0.55, 1.0))),
]
# With fewer ended lives than this, a check says nothing.
_FEWEST_SCORED = 3
# The precedents must also lower the loss by this factor: the best of many choices looks better
# than it is.
_CLEARLY = 0.9
# Lives that agree to this share of the fleet's standard deviation count as one.
_TWINS = 0.05
# A dense history is run in this many blocks.
_BLOCKS = 40
# Of the way to the limit: late enough that a level which only wanders does not reach it.
_ALARM_WAY = 0.9


class Check(NamedTuple):
    """What was chosen, and how it did. Errors are those of the median, in percent of life."""

    widths: Widths | None
    """None where the asset's own pace is kept."""
    lives: int
    error: float
    coverage: float
    age_error: float
    """Of the better of the two forecasts by age alone: the fleet's mean, or its distribution."""
    foretells: bool
    """Whether the error is below that by two standard errors."""
    interval: float
    """τ, in seconds."""
    costs: dict[str, dict[str, Any]]


def check(
    histories: Sequence[History],
    whole: Fitted,
    unit: TimeUnit,
    costs: CostsSpec,
    new: float | None = None,
) -> Check | None:
    """`whole` is the fit to all of them. None if too few lives have ended to tell anything."""
    limit = whole.mode["limit"]
    histories = [each for each in histories if len(each.times) > 1]
    lives = true_lives(histories, limit, whole.unseen)
    if sum(life is not None for life in lives.values()) < _FEWEST_SCORED:
        return None
    dealt = deal(histories, fold_count(len(histories)))
    folds = list(fitted_without(dealt, lambda others: fit_degradation(others, limit, unit, new)))
    scored = [each for fold, fit in folds for each in _trials(fold, fit, lives, whole.unseen, unit)]
    if len(scored) < _FEWEST_SCORED:
        return None
    twins, trials = _twins([life for life, _ in scored]), [trial for _, trial in scored]
    errors = np.array([abs(each[..., 1] - 1).mean(axis=0) for each in trials])
    chosen = _choose(np.array([_loss(each) for each in trials]), errors, twins)
    widths = _CHOICES[chosen - 2] if chosen else None
    every = np.concatenate(trials)
    means = 100 * abs(every[..., 1] - 1).mean(axis=0)
    modes = [as_mode(_with_precedents(fit, fold.others, widths, unit), unit) for fold, fit in folds]

    def courses(interval: float | None) -> list[pricing.Course]:
        return [
            _course(mode, fit, history, lives[history.name], whole.unseen, interval)
            for (fold, fit), mode in zip(folds, modes, strict=True)
            for history in fold.left_out
            if history.life(limit, limit > whole.mode["start"]) != history.times[0]
        ]

    per, every_reading = SECONDS[unit], courses(None)
    typical = float(np.median([life for life in lives.values() if life]))
    gap = float(np.median(np.concatenate([np.diff(each.times) for each in histories])))
    # Inspections that cost something are made only as often as the policy says.
    choice = pricing.pick(
        courses if costs.inspection else every_reading,
        costs,
        pricing.intervals_to_try(typical, gap, per),
    )
    ends, failed = (np.array([each[n] for each in every_reading]) for n in (0, 1))
    return Check(
        widths,
        len(trials),
        float(means[chosen]),
        100 * float(np.mean((every[:, chosen, 0] <= 1) & (every[:, chosen, 2] >= 1))),
        float(means[1:3].min()),
        _beats_age(errors[:, chosen], errors[:, 1 + int(means[1:3].argmin())], twins),
        choice.interval,
        pricing.compare(ends, failed, choice.orders, costs, choice.interval, per),
    )


def as_checked(
    fit: Fitted, histories: Sequence[History], found: Check | None, unit: TimeUnit
) -> Fitted:
    """The fit with what a check chose. A level that foretells nothing still serves as an alarm."""
    if found and not found.foretells:
        start, limit = fit.mode["start"], fit.mode["limit"]
        alarm = rounded(start + _ALARM_WAY * (limit - start), 12)
        fit = fit._replace(mode=fit.mode | {"replace_at": alarm})
    return _with_precedents(fit, histories, found.widths if found else None, unit)


def _with_precedents(
    fit: Fitted, histories: Sequence[History], widths: Widths | None, unit: TimeUnit
) -> Fitted:
    """The fit, made to forecast from these histories if a check chose `widths`."""
    if widths is None or (precedents := learn_precedents(histories, fit)) is None:
        return fit
    keys = precedents_keys(precedents, widths, fit.mode["life"] * SECONDS[unit])
    return fit._replace(mode=fit.mode | {"precedents": keys})


def true_lives(
    histories: Sequence[History], limit: float, unseen: dict[str, float]
) -> dict[str, float | None]:
    """Ages at failure. A part that is past the limit at its first reading has no known life."""
    rising = is_rising(histories, limit)
    return {
        each.name: life + unseen.get(each.name, 0.0)
        if (life := each.life(limit, rising)) and life > each.times[0]
        else None
        for each in histories
    }


def thinned(history: History, interval: float) -> History:
    """With only the readings that inspections at this interval would have made, and the last."""
    kept = np.unique(np.floor(history.times / interval + 1e-9), return_index=True)[1]
    kept = np.union1d(kept, len(history.times) - 1)
    heats = None if history.temperatures is None else history.temperatures[kept]
    return history._replace(
        times=history.times[kept], levels=history.levels[kept], temperatures=heats
    )


def _trials(
    fold: Fold[History],
    fit: Fitted,
    lives: dict[str, float | None],
    unseen: dict[str, float],
    unit: TimeUnit,
) -> Iterator[tuple[float, Array]]:
    """Each ended life, and quantiles divided by it, by share, method and quantile.

    The methods are the asset's own pace, the fleet's mean, and then `_CHOICES`.
    """
    mode, precedents = as_mode(fit, unit), learn_precedents(fold.others, fit)
    known = np.array([life for each in fold.others if (life := lives[each.name])])
    for history in fold.left_out:
        if not (life := lives[history.name]):
            continue
        before, forecasts = unseen.get(history.name, 0.0), []
        steps = list(_run(mode, fit, history, life - before))
        for now in np.array(SHARES) * life - before:
            if len(seen := [step for step in steps if step[0] <= now]) < 2:
                continue
            time, state, duty, trail = seen[-1]
            state = mode.advance(state, now - time, duty)
            own = quantiles(mode.curve(state, duty))
            rests = [own, age_alone(known, now + before) - now - before]
            for belief in precedents.beliefs(trail, state.known, _CHOICES) if precedents else ():
                rests.append(quantiles(mode.sooner_if_unlike(belief, state, duty)))
            rests += [own] * (2 + len(_CHOICES) - len(rests))
            forecasts.append((before + now + np.array(rests)) / life)
        if forecasts:
            yield life, np.array(forecasts)


def _run(
    mode: Degradation, fit: Fitted, history: History, end: float
) -> Iterator[tuple[float, DegradationState, Duty, Trail]]:
    """The time, state, duty and trail after each reading before `end`, or each block of them."""
    times, levels = (each[history.times < end] for each in history[1:3])
    wears = wear_at(history, fit.heat, times)
    paces = wear_at(history, fit.heat, times + 1.0) - wears if fit.heat else np.ones(len(times))
    state = mode.new()
    trail: Trail = ()
    for block in np.array_split(np.arange(len(times)), _BLOCKS):
        if len(block):
            last, level = block[-1], float(levels[block].mean())
            lag = float(wears[last] - wears[block].mean())
            state = mode.observe(state._replace(wear=float(wears[last])), Sensed(level, lag=lag))
            trail = extended(trail, state.known, (level - mode.spec.start) / mode.span)
            yield float(times[last]), state, Duty((max(float(paces[last]), 1e-12),)), trail


def _course(
    mode: Degradation,
    fit: Fitted,
    history: History,
    life: float | None,
    unseen: dict[str, float],
    interval: float | None,
) -> pricing.Course:
    before = unseen.get(history.name, 0.0)
    end = life or float(history.times[-1]) + before
    history = thinned(history, interval) if interval else history
    steps = list(_run(mode, fit, history, life - before if life else np.inf))
    new = mode.curve(mode.new(), steps[0][2])
    ages = [before, *(before + step[0] for step in steps)]
    curves = [new, *(mode.curve(state, duty) for _, state, duty, _ in steps)]
    return pricing.Course(end, life is not None, ages, curves, new, by_hand=True)


def as_mode(fit: Fitted, unit: TimeUnit) -> Degradation:
    keys = {"model": "degradation", "sensor": "level", **fit.mode}
    return Degradation(DegradationSpec.model_validate(keys), unit)


def _loss(trial: Array) -> Array:
    misses = 1 - trial
    return np.asarray(np.maximum(QUANTILES * misses, (QUANTILES - 1) * misses).sum(2).mean(0))


def _choose(losses: Array, errors: Array, twins: NDArray[np.intp]) -> int:
    """From each life's loss and error by method, the method's place. The fleet's mean is a rival
    only."""
    best = 3 + int(losses[:, 3:].mean(axis=0).argmin())
    heeded = is_clear(losses[:, 2] - losses[:, best], 1)
    if not (heeded and _beats_age(errors[:, best], errors[:, 2], twins)):
        best = 2
    own, theirs = losses[:, 0], losses[:, best]
    means = errors.mean(axis=0)
    if means[0] > means[1:3].min():
        return best if theirs.mean() < own.mean() or means[best] < _CLEARLY * means[0] else 0
    return best if is_clear(own - theirs, 1) and theirs.mean() < _CLEARLY * own.mean() else 0


def _twins(lives: Sequence[float]) -> NDArray[np.intp]:
    """For each life, a number that it shares with those of almost the same length.

    >>> _twins([1000, 340, 1004, 160, 342]).tolist()
    [2, 1, 2, 0, 1]
    """
    logs, shortest = np.log(lives), [-np.inf]
    for each in np.sort(logs):
        if each - shortest[-1] > _TWINS * logs.std():
            shortest.append(each)
    return np.searchsorted(shortest[1:], logs, "right") - 1


def _beats_age(ours: Array, by_age: Array, twins: NDArray[np.intp]) -> bool:
    """Whether one error is below the other by two standard errors."""
    counts = np.bincount(twins)
    ours, by_age = (np.bincount(twins, each) / counts for each in (ours, by_age))
    return is_clear(by_age - ours, 2)
