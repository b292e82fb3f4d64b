"""The joint alarm on a stretch of rows: how many neither raise nor end an alarm, nor teach it."""

import math
from collections.abc import Callable

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.normal.model import CLEARS_UNDER, Model
from monitor.normal.regression import followed
from monitor.normal.sight import DULL
from monitor.sensors.rows.joint import LONGEST_ROW, JointWatch
from monitor.sensors.rows.stretch import NONE_QUIET, Quiet, before_first

# A score this close to a threshold is left to the usual way, whose rounding may differ.
_ROUNDING = 1e-9

Plotter = Callable[[Array, Array, Mask, Array, Array], None]
"""Takes the rows' times and scores, whether conditions were outside, and measured and expected."""


def quiet_for_alarm(watch: JointWatch, times: Array, values: Array, plot: Plotter) -> Quiet:
    """`values` has the causes and then the sensors, all fresh, from a running machine."""
    learner, model = watch.learner, watch.learner.model
    if watch.inputs is None or np.isnan(watch.inputs).any() or any(watch.unsure):
        return NONE_QUIET
    inputs = followed(watch.inputs, values[:, : watch.width], len(watch.plan.conditions))
    measured = values[:, watch.width :]
    if watch.plan.gathers:

        def gather(count: int) -> None:
            watch.inputs = inputs[count - 1]
            watch.gathered += zip(times[:count].tolist(), inputs, measured, strict=False)

        return Quiet(len(times), gather)
    if model is None and learner.promised is None:
        return _while_learning(watch, times, inputs, measured, plot)
    is_settled = watch.score.warm_up.is_over and not learner.levels.moving.any()
    is_new = watch.score.sudden.first_rows > 0
    if model is None or not is_settled or is_new or not (model.sigma > 0).any():
        return NONE_QUIET
    if watch.plan.phase and watch.alarm is not None:
        return NONE_QUIET
    return _scored(watch, model, times, inputs, measured, plot)


def _while_learning(
    watch: JointWatch, times: Array, inputs: Array, measured: Array, plot: Plotter
) -> Quiet:
    every = np.ones(len(times), bool)

    def take(count: int) -> None:
        nothing = np.zeros(count)
        watch.sight.add_many(times[:count], _spans(watch, times[:count]), nothing, nothing > 0)
        _advance(watch, times[:count], inputs, measured, every)
        unknown = np.full(measured[:count].shape, math.nan)
        plot(times[:count], unknown[:, 0], ~every[:count], measured[:count], unknown)

    return Quiet(watch.learner.rows_before_learning(times, every, alarm=False), take)


def _scored(
    watch: JointWatch, model: Model, times: Array, inputs: Array, measured: Array, plot: Plotter
) -> Quiet:
    learner, score, latch, usable = watch.learner, watch.score, watch.latch, model.sigma > 0
    regression = model.regression
    expected = regression.expected(inputs) + learner.levels.offset
    excess = regression.excess(inputs, model.edge)
    outside = np.asarray(excess.any(axis=(1, 2)))
    if regression.profile:
        outside |= regression.profile.is_new(inputs[:, -1])
    residuals = np.where(usable, model.bounded(measured - expected), 0.0)
    ahead = score.ahead(model, residuals, watch.allowance(model, inputs, excess, times))
    scores = score.judge(model, ahead, usable)
    levels = watch.levels_of(scores)
    if (alarm := latch.alarm) is None:
        remarkable = ~(levels < 1 - _ROUNDING)
    else:
        view = watch.view(model, ahead, usable)
        is_off = view.is_off[:, alarm]
        holds = (levels > CLEARS_UNDER + _ROUNDING) & (is_off | (levels < 1 - _ROUNDING))
        # A change that grows may make its sensor a suspect.
        grows = (scores.changes / watch.plan.tolerance > score.sudden.peaks) & score.sudden.held
        remarkable = (
            ~holds | ~usable[alarm] | latch.turns(view) | (grows & ~latch.suspects).any(axis=1)
        )
    changes = scores.changes / watch.plan.tolerance
    remarkable |= score.sudden.turns(model, changes)
    wanted = watch.is_worth_learning(model, inputs, outside, levels)
    spans, is_sharp = _spans(watch, times), watch.dullness(ahead.allowed) < DULL
    is_dull = np.asarray(~(is_sharp | watch.in_alarm()).all(axis=1))

    def take(count: int) -> None:
        score.take(model, np.where(usable, measured[:count], score.last), residuals[:count], ahead)
        score.sudden.hold(changes[:count], usable)
        watch.outside_rows += int(outside[:count].sum())
        watch.since = min(watch.since, float(times[0]))
        latch.note_levels(times[:count], levels[:count])
        if alarm is not None:
            latch.astray, peak = 0, int(levels[:count].argmax())
            latch.note_peak(float(levels[peak]), ahead.smoothed[peak])
            latch.note_deviations(np.abs(ahead.smoothed[:count]).max(axis=0))
        watched = is_sharp[:count].mean(axis=1)
        watch.sight.add_many(times[:count], spans[:count], watched, is_dull[:count])
        _advance(watch, times[:count], inputs, measured, wanted)
        shown = np.where(usable, expected[:count], math.nan)
        plot(times[:count], levels[:count], outside[:count], measured[:count], shown)

    rows = min(
        before_first(remarkable),
        learner.rows_before_learning(times, wanted, alarm=alarm is not None),
        watch.sight.quiet_rows(spans, is_dull),
        # Only `update` notes what is shown of the latest row, and a stop may come next.
        len(times) - 1,
    )
    return Quiet(rows, take)


def _spans(watch: JointWatch, times: Array) -> Array:
    return watch.sight.spans(times, LONGEST_ROW * watch.rows.step)


def _advance(watch: JointWatch, times: Array, inputs: Array, readings: Array, wanted: Mask) -> None:
    count = len(times)
    watch.time, watch.count, watch.inputs = float(times[-1]), watch.count + count, inputs[count - 1]
    watch.measured = readings[count - 1]
    watch.learner.offer_many(inputs, readings, wanted[:count], alarm=watch.alarm is not None)
