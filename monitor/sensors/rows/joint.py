"""One machine's joint alarm: its rows go to its model, and the score raises and ends the alarm."""

import math
from hashlib import blake2b
from typing import Any

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.normal.learner import Learner
from monitor.normal.model import CLEARS_UNDER, LAGS, Model, follow
from monitor.normal.plan import Plan
from monitor.normal.score import OFF, Score
from monitor.saved import NEVER, Saved, State
from monitor.sensors.evidence import Evidence
from monitor.sensors.rows.assembly import RowAssembler, SensorRow, Standing

# Rows for which the smoothing, or a lagged condition, remembers what it was last told.
_MEMORY = int(LAGS[-1])
# Besides the sensor most to blame, up to two more are named if they have this share of its blame.
_NAMED, _WORTH_NAMING = 3, 0.25
# Past alarms that can still be called false.
_MOST_ALARMS = 8
_FRESH, _OVERDUE, _FLAT, _MISSING = (
    int(Standing[name]) for name in ("FRESH", "OVERDUE", "FLAT", "MISSING")
)


class JointWatch(Saved):
    kept = (
        *("time", "since", "count", "level", "blamed", "alarm", "alarms", "astray"),
        *("unsure", "outside", "outside_rows", "watched"),
    )

    def __init__(self, plan: Plan, asset: str, evidence: Evidence) -> None:
        self.plan, self.width = plan, len(plan.conditions)
        self.rows = RowAssembler(evidence, [*plan.conditions, *plan.sensors], plan.every)
        self.learner = Learner(self.width, len(plan.sensors), plan.course, plan.fitted(asset))
        self.score = Score(len(plan.sensors))
        self.inputs: Array | None = None
        self.measured = self.expected = np.full(len(plan.sensors), math.nan)
        self.time, self.count = -NEVER, 0
        self.since = NEVER
        """When it first scored a row."""
        self.level: float | None = None
        """The latest score, over its limit."""
        self.blamed: list[list[Any]] = []
        """The places of the sensors most to blame, each with its share."""
        self.alarm: int | None = None
        """The place of the sensor that the open alarm names."""
        self.alarms: list[list[Any]] = []
        """Of the latest: when it began, its highest score, z at that moment, and its sensor."""
        self.astray = 0
        """Rows in a row for which other sensors alone have kept the alarm up."""
        self.unsure = [0] * self.width
        """For each condition, for how many more rows its having been unknown matters."""
        self.outside: list[str] = []
        self.outside_rows = self.watched = 0
        self.gathered: list[tuple[float, Array, Array]] = []
        """For a fit: each row's time, inputs and new readings."""

    def update(self, row: SensorRow) -> Mask | None:
        """Take a row. Returns which sensors have a new excess, if it was scored."""
        width, values = self.width, np.array(row.values)
        self.inputs = inputs = follow(None if row.after_gap else self.inputs, values[:width])
        # A long gap may be a stop that nothing signalled.
        if self.learner.model and (not row.running or (row.after_gap and self.count)):
            self.score.start()
        if not row.running:
            return None
        worst = max(row.standings[:width], default=_FRESH)
        if worst >= _FLAT or any(self.unsure):
            pairs = zip(row.standings, self.unsure, strict=False)
            self.unsure = [_MEMORY if each >= _FLAT else max(left - 1, 0) for each, left in pairs]
        if worst == _OVERDUE:
            return None  # The load may have moved since, and would be blamed on the sensors.
        standings, measured = np.array(row.standings[width:], np.int8), values[width:]
        fresh, flat = standings == _FRESH, standings == _FLAT
        learner, known = self.learner, worst < _FLAT
        if self.plan.gathers:
            if known and not row.held:
                self.gathered.append((row.time, inputs, np.where(fresh, measured, math.nan)))
            return None
        self.time, self.count, self.measured = row.time, self.count + 1, measured
        if (model := learner.model) is None:
            if known and fresh.any() and not row.held:
                learner.offer(row.time, inputs, np.where(fresh, measured, math.nan), wanted=True)
            return None
        # A condition that has never been heard is taken at its mean, and counts as unknown.
        inputs = inputs if known else np.where(np.isnan(inputs), model.regression.center, inputs)
        expected = model.regression.expected(inputs) + learner.offset
        novelty = float(model.regression.novelty(inputs)) if width else 0.0
        self._note_conditions(model, inputs, novelty)
        usable = model.sigma > 0
        if learner.moving.any():
            usable &= ~learner.moving
            learner.move(row.time, measured - expected, fresh & (known and not row.held))
        if self.score.allowance.any():
            settled = model.regression.expected(follow(None, inputs[:width])) + learner.offset
            self.score.warm(model, measured - settled, fresh | flat)
        residuals = (measured - expected) / model.guard(novelty)
        frozen = self.score.update(model, measured, residuals, (fresh | flat) & usable, flat)
        self.expected = np.where(usable & known, expected, math.nan)
        self._judge(model, usable & (standings != _MISSING) & ~frozen, row.time)
        if known and learner.baseline and not row.held:
            wanted = bool(self.is_worth_learning(model, novelty))
            learner.offer(
                row.time, inputs, np.where(fresh & usable, measured, math.nan), wanted=wanted
            )
        return (fresh | flat) & usable if known and not self.outside else None

    def is_worth_learning(self, model: Model, novelty: Any) -> Any:
        """Halfway to the edge: rows of more usual conditions would teach it wear as well."""
        return (novelty > math.sqrt(model.edge)) & (self.alarm is None)

    def _note_conditions(self, model: Model, inputs: Array, novelty: float) -> None:
        self.outside = []
        if novelty > model.edge:
            self.outside = [self.plan.conditions[n] for n in model.regression.strangest(inputs)]
            self.outside_rows += 1

    def _judge(self, model: Model, present: Mask, time: float) -> None:
        self.watched = int(present.sum())
        if not self.watched:
            self.level, self.blamed = None, []
            return
        self.since = min(self.since, time)
        unknown = tuple(n for n, left in enumerate(self.unsure) if left)
        level, blame = self.score.judge(model, present, unknown, self.away(model, self.time))
        self.level = level = level / self.plan.tolerance
        self.blamed = []
        if level >= CLEARS_UNDER:
            order = np.argsort(-blame, kind="stable")[:_NAMED].tolist()
            least = _WORTH_NAMING * blame[order[0]]
            self.blamed = [[n, min(float(blame[n]), 1.0)] for n in order if blame[n] >= least]
        if self.alarm is None:
            if level > 1:
                self._raise(time)
        else:
            off = abs(model.standardised(self.score.smoothed)[self.alarm]) > OFF
            blind = not present[self.alarm] or _MEMORY in self.unsure
            self.astray = self.astray + 1 if level > 1 and not (off and present[self.alarm]) else 0
            if self.astray >= _MEMORY and self.blamed[0][0] != self.alarm:
                self._raise(time)
            # To lose sight of the sensor, or of a condition, is no sign that the fault has gone.
            elif level < CLEARS_UNDER and not (off and blind):
                self.alarm = None
        if self.alarm is not None:
            self.note_peak(level, self.score.smoothed)

    def note_peak(self, level: float, smoothed: Array) -> None:
        if level > self.alarms[-1][1]:
            self.alarms[-1][1:3] = level, smoothed.tolist()

    def away(self, model: Model, time: float) -> float:
        """How far out of season it is. A new normal carries the error of its own season."""
        away, renewed = model.out_of_season(time), self.learner.moving_since
        return max(away, model.out_of_season(renewed)) if renewed < NEVER else away

    def _raise(self, time: float) -> None:
        self.alarm, self.astray = self.blamed[0][0], 0
        self.alarms = [*self.alarms[1 - _MOST_ALARMS :], [time, 0.0, [], self.alarm]]

    def stop(self, since: float) -> None:
        """The machine has stopped. An alarm raised after `since` was of its running down."""
        if self.alarm is None or self.alarms[-1][0] >= since:
            self._calm(forget=self.alarm is not None or (self.level or 0.0) > CLEARS_UNDER)

    def _calm(self, *, forget: bool) -> None:
        self.alarm, self.level, self.blamed = None, None, []
        if forget:
            self.score.forget()

    # What people say of it.

    def renew(self, time: float, sensor: str | None) -> None:
        """This is the new normal: for one sensor, or for all."""
        if sensor is not None and sensor not in self.plan.sensors:
            return
        self.learner.renew(time, None if sensor is None else self.plan.sensors.index(sensor))
        whole = sensor is None or self.learner.model is None
        self.score.forget(slice(None) if whole else self.learner.moving)
        self.expected = np.where(whole | self.learner.moving, math.nan, self.expected)
        if whole or (self.alarm is not None and self.learner.moving[self.alarm]):
            self._calm(forget=False)
            self.outside = []

    def withdraw_renewal(self, time: float, sensor: str | None) -> None:
        if sensor in (None, *self.plan.sensors) and self.learner.withdraw(time):
            self._calm(forget=False)

    def alarm_before(self, time: float) -> list[Any] | None:
        """The alarm that a `false_alarm` at this time speaks of."""
        # The time of an alert is shown rounded, and may come back so.
        time += max(1e-6, abs(time) * 1e-13)
        return next((alarm for alarm in reversed(self.alarms) if alarm[0] <= time), None)

    def excuse(self, time: float) -> None:
        """That was a false alarm."""
        alarm, model = self.alarm_before(time), self.learner.model
        if alarm is None or model is None:
            return
        self.score.excuse(time, alarm[2], alarm[1])
        if self.alarm is not None and alarm is self.alarms[-1]:
            present = ~np.isnan(self.measured - self.expected)
            left = (
                self.score.judge(model, present, (), self.away(model, self.time))[0]
                / self.plan.tolerance
            )
            if left > CLEARS_UNDER:
                self.score.excuse(time, self.score.smoothed.tolist(), self.level or left)
            self._calm(forget=False)

    def withdraw_excuse(self, time: float) -> None:
        self.score.excuses = [each for each in self.score.excuses if each[0] != time]

    def signature(self) -> str:
        """What its saved state depends on."""
        fitted = self.learner.fitted
        units = [channel.spec.unit for channel in self.rows.channels]
        text = repr([self.width, list(self.rows.places), units, self.plan.every])
        numbers = fitted.regression.coefficients.tobytes() if fitted else b""
        return blake2b(text.encode() + numbers, digest_size=6).hexdigest()

    def save(self) -> State:
        arrays = {"inputs": self.inputs, "measured": self.measured, "expected": self.expected}
        return {
            **super().save(),
            **{key: None if each is None else _plain(each) for key, each in arrays.items()},
            "rows": self.rows.save(),
            "learner": self.learner.save(),
            "score": self.score.save(),
        }

    def load(self, state: State) -> None:
        super().load(state)
        self.inputs = None if state["inputs"] is None else np.array(state["inputs"], float)
        self.measured, self.expected = (np.array(state[k], float) for k in ("measured", "expected"))
        self.rows.load(state["rows"])
        self.learner.load(state["learner"])
        self.score.load(state["score"])


def _plain(values: Array) -> list[float | None]:
    """JSON has no NaN."""
    return [None if math.isnan(value) else value for value in values.tolist()]
