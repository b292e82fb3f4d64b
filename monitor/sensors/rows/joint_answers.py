"""What people say of a joint alarm: that this is the new normal, or that an alarm was false."""

import math

import numpy as np

from monitor.modes.curve import Mask
from monitor.normal.model import CLEARS_UNDER, Model
from monitor.sensors.rows.joint import JointWatch


def renew(watch: JointWatch, time: float, sensor: str | None) -> None:
    """This is the new normal: for one sensor, or for all."""
    if sensor is None:
        _renew(watch, time, None)
    elif (moved := _moved_by(watch, sensor)).any():
        _renew(watch, time, moved)


def replace_sensor(watch: JointWatch, time: float, sensor: str) -> None:
    """The levels that it moves are normal; but not those in alarm, which readings must settle."""
    moved, latch = _moved_by(watch, sensor), watch.latch
    if watch.alarm is not None and latch.alarms[-1][0] < time:
        moved &= ~latch.suspects
    if moved.any():
        _renew(watch, time, moved)


def _moved_by(watch: JointWatch, sensor: str) -> Mask:
    """The sensors whose residuals a new offset of this one moves: itself, or what it explains."""
    plan, model = watch.plan, watch.learner.model
    if sensor not in plan.conditions:
        return np.array([name == sensor for name in plan.sensors])
    if model is None:
        return np.ones(len(plan.sensors), bool)
    effects = np.linalg.norm(model.effects([plan.conditions.index(sensor)]), axis=0)
    return np.asarray(effects > model.noise)


def _renew(watch: JointWatch, time: float, sensors: Mask | None) -> None:
    learner = watch.learner
    learner.renew(time, sensors, alarm=watch.alarm is not None)
    renewed = learner.levels.unknown() | (learner.model is None)
    watch.score.forget(renewed)
    watch.score.drop_excuses(renewed)
    watch.score.warm_up.cold[renewed] = 0.0
    watch.expected = np.where(renewed, math.nan, watch.expected)
    if renewed.all():
        watch.calm()
        watch.outside = []
    elif watch.alarm is not None and learner.model:
        watch.latch.acquit(renewed)
        if renewed[watch.alarm]:
            _pass_on(watch, learner.model)


def _pass_on(watch: JointWatch, model: Model) -> None:
    """The sensor that the alarm names is normal now. Another may still show the fault."""
    suspects = np.flatnonzero(watch.latch.suspects)
    if not len(suspects):
        watch.calm()
        return
    view = watch.view(model, watch.score.now, ~np.isnan(watch.measured - watch.expected))
    watch.blamed = [[int(suspects[model.standardised(view.deviation)[suspects].argmax()]), 1.0]]
    watch.raise_alarm(view)
    watch.latch.note_peak(watch.level or 1.0, watch.score.smoothed)


def withdraw_renewal(watch: JointWatch, time: float, sensor: str | None) -> None:
    """An open alarm stays, unless the earlier state has no model to end it."""
    if sensor in (None, *watch.plan.conditions, *watch.plan.sensors):
        watch.learner.withdraw(time)
    if watch.learner.model is None:
        watch.calm()


def excuse(watch: JointWatch, time: float) -> None:
    """That was a false alarm."""
    alarm, model, score = watch.latch.before(time), watch.learner.model, watch.score
    if alarm is None or model is None:
        return
    score.excuse(time, alarm[2], alarm[1])
    if watch.alarm is not None and alarm is watch.latch.alarms[-1]:
        score.sudden.settle(score.sudden.held, score.sudden.means.fast)
        present = ~np.isnan(watch.measured - watch.expected)
        left = float(watch.levels_of(score.judge(model, score.now, present)))
        if left > CLEARS_UNDER:
            score.excuse(time, score.smoothed.tolist(), watch.level or left)
        watch.calm()


def withdraw_excuse(watch: JointWatch, time: float) -> None:
    watch.score.excuses = [each for each in watch.score.excuses if each[0] != time]
