"""The joint alarm on a stretch of rows: how many neither raise nor end an alarm, nor teach it."""

import math
from collections.abc import Callable
from itertools import groupby

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.normal.model import CLEARS_UNDER, Model, followed
from monitor.normal.score import OFF
from monitor.sensors.rows.joint import JointWatch
from monitor.sensors.rows.stretch import NONE_QUIET, Quiet, before_first
from schemas.times import SECONDS

# A score this close to a threshold is left to the usual way, whose rounding may differ.
_ROUNDING = 1e-9

Plotter = Callable[[Array, Array, Mask, Array, Array], None]
"""Takes the rows' times and scores, whether conditions were outside, and measured and expected."""


def quiet_for_alarm(watch: JointWatch, times: Array, values: Array, plot: Plotter) -> Quiet:
    """`values` has the conditions and then the sensors, all fresh, from a running machine."""
    learner, model = watch.learner, watch.learner.model
    if watch.inputs is None or np.isnan(watch.inputs).any() or any(watch.unsure):
        return NONE_QUIET
    inputs, measured = followed(watch.inputs, values[:, : watch.width]), values[:, watch.width :]
    if watch.plan.gathers:

        def gather(count: int) -> None:
            watch.inputs = inputs[count - 1]
            watch.gathered += zip(times[:count].tolist(), inputs, measured, strict=False)

        return Quiet(len(times), gather)
    if model is None:
        return _while_learning(watch, times, inputs, measured, plot)
    if learner.moving.any() or watch.score.allowance.any() or not (model.sigma > 0).any():
        return NONE_QUIET
    return _scored(watch, model, times, inputs, measured, plot)


def _while_learning(
    watch: JointWatch, times: Array, inputs: Array, measured: Array, plot: Plotter
) -> Quiet:
    every = np.ones(len(times), bool)

    def take(count: int) -> None:
        _advance(watch, times[:count], inputs, measured, every)
        unknown = np.full(measured[:count].shape, math.nan)
        plot(times[:count], unknown[:, 0], ~every[:count], measured[:count], unknown)

    return Quiet(watch.learner.rows_before_learning(times, every), take)


def _scored(
    watch: JointWatch, model: Model, times: Array, inputs: Array, measured: Array, plot: Plotter
) -> Quiet:
    learner, score, usable = watch.learner, watch.score, model.sigma > 0
    expected = model.regression.expected(inputs) + learner.offset
    novelty = model.regression.novelty(inputs) if watch.width else np.zeros(len(times))
    residuals, smoothed = score.ahead(model, (measured - expected) / model.guard(novelty)[:, None])
    levels, first = np.empty(len(times)), 0
    for away, count in _seasons(watch, model, times):
        span = slice(first, first := first + count)
        levels[span] = score.levels(model, smoothed[span], usable, away) / watch.plan.tolerance
    if (alarm := watch.alarm) is None:
        remarkable = ~(levels < 1 - _ROUNDING)
    else:
        is_off = abs(model.standardised(smoothed)[:, alarm]) > OFF + _ROUNDING
        holds = (levels > CLEARS_UNDER + _ROUNDING) & (is_off | (levels < 1 - _ROUNDING))
        remarkable = ~holds | ~usable[alarm]
    wanted = watch.is_worth_learning(model, novelty)

    def take(count: int) -> None:
        score.take(model, measured[:count], residuals[:count], smoothed[:count])
        outside = novelty[:count] > model.edge
        watch.outside_rows += int(outside.sum())
        watch.since = min(watch.since, float(times[0]))
        if alarm is not None:
            watch.astray, peak = 0, int(levels[:count].argmax())
            watch.note_peak(float(levels[peak]), smoothed[peak])
        _advance(watch, times[:count], inputs, np.where(usable, measured, math.nan), wanted)
        shown = np.where(usable, expected[:count], math.nan)
        plot(times[:count], levels[:count], outside, measured[:count], shown)

    return Quiet(min(before_first(remarkable), learner.rows_before_learning(times, wanted)), take)


def _seasons(watch: JointWatch, model: Model, times: Array) -> list[tuple[float, int]]:
    """How far out of season the rows are, and how many are alike. That changes once a day."""
    first, last = float(times[0]), float(times[-1])
    if last - first < SECONDS["d"] and (away := watch.away(model, first)) == watch.away(
        model, last
    ):
        return [(away, len(times))]
    each_row = (watch.away(model, time) for time in times.tolist())
    return [(away, len(list(rows))) for away, rows in groupby(each_row)]


def _advance(watch: JointWatch, times: Array, inputs: Array, readings: Array, wanted: Mask) -> None:
    count = len(times)
    watch.time, watch.count, watch.inputs = float(times[-1]), watch.count + count, inputs[count - 1]
    watch.learner.offer_many(times, inputs[:count], readings[:count], wanted[:count])
