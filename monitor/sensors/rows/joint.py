"""One machine's joint alarm: its rows go to its model, and the score raises and ends the alarm."""

import math
from hashlib import blake2b
from typing import Any

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.normal.alarm import MEMORY, Alarm, View
from monitor.normal.learner import Learner
from monitor.normal.model import CLEARS_UNDER, SPIKE, Model
from monitor.normal.phases import nearest
from monitor.normal.plan import Plan
from monitor.normal.regression import follow
from monitor.normal.score import OFF, Ahead, Score, Scores
from monitor.normal.sight import DULL, Sight, Why
from monitor.normal.stops import seems_stopped, seems_to_run
from monitor.saved import NEVER, Saved, State
from monitor.sensors.evidence import Evidence
from monitor.sensors.rows.assembly import RowAssembler, SensorRow, Standing

# Besides the sensor most to blame, up to two more are named if they have this share of its blame.
_NAMED, _WORTH_NAMING = 3, 0.25
# In shifts that would alarm. A sensor that is this far off is worth telling of by itself.
_FAR = 2.0
LONGEST_ROW = 3.0
"""In steps. The rest of a longer gap is not known to have been running time."""
_FRESH, _OVERDUE, _FLAT, _MISSING = (
    int(Standing[name]) for name in ("FRESH", "OVERDUE", "FLAT", "MISSING")
)


class JointWatch(Saved):
    kept = (
        *("time", "since", "count", "level", "blamed"),
        *("unsure", "unsure_rows", "outside", "outside_rows", "watched"),
    )

    def __init__(self, plan: Plan, asset: str, evidence: Evidence) -> None:
        self.plan, self.width, sensors = plan, len(plan.causes), len(plan.sensors)
        self.rows = RowAssembler(evidence, [*plan.causes, *plan.sensors], plan.every)
        self.learner = Learner(plan.inputs, sensors, plan.course, plan.fitted(asset))
        self.score, self.latch, self.sight = Score(sensors), Alarm(sensors), Sight(plan.in_cycles)
        self._run_sensor = evidence.run_sensor
        self.inputs: Array | None = None
        self.measured = self.expected = np.full(sensors, math.nan)
        self.time, self.count = -NEVER, 0
        self.since = NEVER
        """When it first scored a row."""
        self.level: float | None = None
        """The latest score, over its limit."""
        self.blamed: list[list[Any]] = []
        """The places of the sensors most to blame, each with its share."""
        self.unsure = [0] * self.width
        """For each cause, for how many more rows its having been unknown matters."""
        self.unsure_rows = 0
        """Rows in a row for which that has mattered, although no cause's sensor is faulty."""
        self.outside: list[str] = []
        self.outside_rows = self.watched = 0
        self.gathered: list[tuple[float, Array, Array]] = []
        """For a fit: each row's time, inputs and new readings."""

    @property
    def alarm(self) -> int | None:
        """The place of the sensor that the open alarm names."""
        return self.latch.alarm

    def update(self, row: SensorRow) -> Mask | None:
        """Take a row. Returns which sensors have a new excess, if it was scored."""
        width, values, learner = self.width, np.array(row.values), self.learner
        count, earlier = len(self.plan.conditions), None if row.after_gap else self.inputs
        self.inputs = inputs = follow(earlier, values[:width], count)
        span = self.sight.span(row.time, LONGEST_ROW * self.rows.step)
        standings, measured = np.array(row.standings[width:], np.int8), values[width:]
        runs = self._runs(row, measured, standings == _FRESH, span)
        # A long gap may be a stop that nothing signalled.
        if learner.model and (not runs or (row.after_gap and self.count)):
            self.score.warm_up.start()
        if not runs:
            return None
        worst = self._note_causes(row)
        if worst == _OVERDUE:
            self._note_blind_row(span, "late")
            return None  # The load may have moved since, and would be blamed on the sensors.
        fresh, known = standings == _FRESH, worst < _FLAT
        teaches = known and not row.held
        if self.plan.gathers:
            if teaches:
                self.gathered.append((row.time, inputs, np.where(fresh, measured, math.nan)))
            return None
        self.time, self.count, self.measured = row.time, self.count + 1, measured
        if (model := learner.model) is None:
            self._note_blind_row(span, "new normal")
            if teaches and fresh.any():
                self._offer(inputs, fresh, wanted=True)
            return None
        if not known:
            inputs = self._filled(model, inputs)
        excess = model.regression.excess(inputs, model.edge)
        self._note_conditions(model, inputs, excess)
        usable = self._score(model, inputs, excess, standings, teaches=teaches)
        if not known:
            self.expected = np.full(len(measured), math.nan)
        self._judge(model, usable & (standings != _MISSING), span)
        if teaches and learner.baseline:
            wanted = self.is_worth_learning(model, inputs, bool(self.outside), self.level or 0.0)
            settled = learner.stands_in | ~learner.levels.unknown()
            self._offer(inputs, fresh & settled, wanted=bool(wanted))
        if known and not self.outside:
            return np.asarray((fresh | (standings == _FLAT)) & ~np.isnan(self.expected))
        return None

    def _runs(self, row: SensorRow, measured: Array, fresh: Mask, span: float) -> bool:
        """Whether to score a row. Its readings are a check on the signal that says so."""
        model, is_guess = self.learner.model, bool(self._run_sensor and self._run_sensor.fault)
        if model is None or (row.running and not is_guess):
            return row.running
        readings = measured - self.learner.levels.offset
        if row.running:
            return not seems_stopped(model, readings, fresh)
        if seems_to_run(model, readings, fresh):
            self._note_blind_row(span, "stopped")
        return False

    def _note_causes(self, row: SensorRow) -> int:
        """Returns the worst standing among them."""
        worst = max(row.standings[: self.width], default=_FRESH)
        if worst >= _FLAT or any(self.unsure):
            pairs = zip(row.standings, self.unsure, strict=False)
            self.unsure = [MEMORY if each >= _FLAT else max(left - 1, 0) for each, left in pairs]
            is_told = any(each.fault for each in self.rows.channels[: self.width])
            self.unsure_rows = self.unsure_rows + 1 if any(self.unsure) and not is_told else 0
        return worst

    def _filled(self, model: Model, inputs: Array) -> Array:
        """A condition that has never been heard is taken at its mean. Either way it is `unsure`."""
        center = model.regression.center
        copies = np.where(np.isnan(inputs[: len(center)]), center, inputs[: len(center)])
        phase = inputs[len(center) :]
        if self.plan.phase and self.unsure[-1] == MEMORY:
            phase = np.array([math.nan])
        return np.concatenate([copies, phase])

    def _score(
        self, model: Model, inputs: Array, excess: Array, standings: Any, *, teaches: bool
    ) -> Mask:
        """Move the score by a row. Returns the sensors that it can speak for."""
        score, levels, flat = self.score, self.learner.levels, standings == _FLAT
        expected = model.regression.expected(inputs) + levels.offset
        residuals = model.bounded(self.measured - expected)
        usable, frozen = model.sigma > 0, score.frozen(model, flat) if flat.any() else flat
        counted = ((standings == _FRESH) | flat) & usable & ~frozen
        unknown = levels.unknown()
        score.warm_up.awaited &= ~unknown
        allowance = self.allowance(model, inputs, excess, self.time)
        steps = score.update(model, self.measured, residuals, allowance, counted)
        if frozen.any():
            score.take_back(frozen)
        if levels.moving.any():
            # A fault is not part of the new normal.
            if teaches:
                levels.add(self.time, steps, counted & (unknown | (self.alarm is None)))
            score.forget(unknown)
            usable = usable & ~unknown
            if self.learner.course.is_done(levels.rows, self.time - levels.since):
                levels.finish()
        self.expected = np.where(usable, expected, math.nan)
        return usable & ~frozen

    def allowance(self, model: Model, inputs: Array, excess: Array, time: Any) -> Array:
        """For one row, or for many."""
        return (
            model.allowance(inputs, excess, self.for_season(model, time)) + self.learner.allowance()
        )

    def for_season(self, model: Model, time: Any) -> Array:
        """A sensor's new level carries the error of the season in which it was learnt."""
        now, levels = model.for_season(time), self.learner.levels
        if levels.since == NEVER:
            return now
        return np.asarray(np.maximum(now, model.for_season(levels.since) * (levels.offset != 0)))

    def is_worth_learning(self, model: Model, inputs: Array, outside: Any, level: Any) -> Any:
        """Halfway to the edge: rows of more usual conditions would teach it wear as well."""
        is_new = outside | (model.regression.novelty(inputs) > math.sqrt(model.edge))
        return is_new & (level < CLEARS_UNDER) & (self.alarm is None)

    def _offer(self, inputs: Array, sensors: Mask, *, wanted: bool) -> None:
        row, alarm = (inputs, np.where(sensors, self.measured, math.nan)), self.alarm is not None
        stood_in = self.learner.stands_in
        if self.learner.offer(self.time, row, wanted=wanted, alarm=alarm) and stood_in:
            self.score = Score(len(sensors))

    def _note_conditions(self, model: Model, inputs: Array, excess: Array) -> None:
        self.outside = []
        if excess.any():
            self.outside = [self.plan.conditions[n] for n in np.flatnonzero(excess.any(axis=0))]
        profile, phase = model.regression.profile, inputs[-1:]
        if self.plan.phase and profile and profile.is_new(phase)[0] and not np.isnan(phase[0]):
            self.outside.append(self.plan.phase)
        self.outside_rows += bool(self.outside)

    # The alarm.

    def _unknown_conditions(self) -> tuple[int, ...]:
        return tuple(n for n, left in enumerate(self.unsure[: len(self.plan.conditions)]) if left)

    def _judge(self, model: Model, present: Mask, span: float) -> None:
        score, latch, time, unknown = self.score, self.latch, self.time, self._unknown_conditions()
        self._note_sight(model, present, unknown, span)
        self.watched = int(present.sum())
        if not self.watched:
            self.level, self.blamed = None, []
            return
        self.since = min(self.since, time)
        scores = score.judge(model, score.now, present, unknown)
        self.level = level = float(self.levels_of(scores))
        score.sudden.hold(scores.changes[None] / self.plan.tolerance, present)
        self.blamed = _blamed(scores) if level >= CLEARS_UNDER else []
        latch.note_level(time, level)
        if self.alarm is None:
            if level > 1:
                self.raise_alarm(self.view(model, score.now, present, unknown))
        else:
            view = self.view(model, score.now, present, unknown)
            latch.follow(level, view)
            if latch.astray >= MEMORY and self.blamed[0][0] != self.alarm:
                self.raise_alarm(view)
            elif latch.is_over(level, view):
                latch.end()
        if self.alarm is not None:
            latch.note_peak(level, score.smoothed)
            if present[self.alarm]:
                self._follow_phase(model, self.alarm)

    def _follow_phase(self, model: Model, sensor: int) -> None:
        profile, score = model.regression.profile, self.score
        if profile is None or self.inputs is None or profile.is_new(phase := self.inputs[-1:])[0]:
            return
        is_far = abs(score.before[sensor]) - score.doubt()[sensor] > SPIKE * model.noise[sensor]
        place = int(nearest(profile.phases, phase)[0])
        self.latch.phases.follow(self.count, place, is_far=bool(is_far))

    def levels_of(self, scores: Scores) -> Any:
        """For one row, or for many."""
        return np.maximum(scores.level, scores.changes.max(axis=-1)) / self.plan.tolerance

    def raise_alarm(self, view: View) -> None:
        self.latch.begin(self.time, [place for place, _ in self.blamed], view)

    def view(
        self, model: Model, state: Ahead, present: Mask, unknown: tuple[int, ...] = ()
    ) -> View:
        """For one row, or for many."""
        score, root = self.score, math.sqrt(self.plan.tolerance)
        deviation, doubt = np.abs(state.smoothed), state.allowed + np.abs(score.warm_up.cold)
        if unknown:
            doubt = doubt + np.linalg.norm(model.effects(unknown), axis=0)
        is_off = (model.standardised(deviation) > OFF) | score.sudden.held
        is_far = model.standardised(deviation - doubt) > _FAR * root * math.sqrt(model.lone)
        is_far |= score.sudden.is_large(model, score.sudden.peaks / _FAR**2)
        return View(present, is_off, is_far & present, deviation, doubt, self.learner.shifts * root)

    def stop(self, since: float) -> None:
        """The machine has stopped. A score that rose after `since` was of its running down."""
        latch = self.latch
        is_recent = self.alarm is None or latch.alarms[-1][0] >= since
        if is_recent and since <= latch.rising_since < NEVER:
            self.calm()
            self.score.forget(np.ones(len(self.measured), bool))
        if self.alarm is None:
            self.level, self.blamed = None, []

    def calm(self) -> None:
        self.latch.end()
        self.latch.rising_since = NEVER
        self.level, self.blamed = None, []

    # How well it sees.

    def dullness(self, doubt: Array) -> Array:
        """Of each sensor, for one row or for many. It is infinite if none was learnt."""
        shifts, promised = self.learner.shifts, self.learner.promised
        assert promised is not None
        now = shifts + doubt / math.sqrt(self.plan.tolerance)
        return np.where(shifts > 0, now / np.maximum(promised, 1e-300), np.inf)

    def in_alarm(self) -> Mask:
        """The suspects that the model has learnt. It is blind to any other."""
        return np.asarray(self.latch.suspects & (self.learner.shifts > 0))

    def _note_sight(
        self, model: Model, present: Mask, unknown: tuple[int, ...], span: float
    ) -> None:
        doubt, for_causes = self.score.doubt(), np.zeros(len(present))
        if unknown:
            for_causes = (
                model.shifts(self.score.precision(model, present, unknown)) - self.learner.shifts
            )
        dullness = np.where(present, self.dullness(doubt + for_causes), np.inf)
        watched = float((dullness < DULL).mean())
        if watched == 1:
            self.sight.add(span, watched, None)
            return
        # What is faulty or in alarm has its own alert, as had a cause that is unsure since a fault.
        is_gappy = self.unsure_rows > MEMORY
        if any(self.unsure) and not is_gappy:
            dullness = np.where(
                present, 1.0 if self._phase_is_unsure() else self.dullness(doubt), np.inf
            )
        sensors = self.rows.channels[self.width : self.rows.width]
        is_faulty = np.array([bool(each.fault) for each in sensors])
        if self.sight.is_blind:
            # A dull sensor that then fails has not become keen.
            is_faulty[[place for place, _ in self.sight.dulled]] = False
        dullness[is_faulty] = 1.0
        dullness[self.in_alarm()] = 1.0
        self.sight.add(span, watched, dullness, "late" if is_gappy else None)

    def _phase_is_unsure(self) -> bool:
        return bool(self.plan.phase and self.unsure[-1])

    def _note_blind_row(self, span: float, why: Why) -> None:
        dullness = None if self.learner.promised is None else np.full(len(self.measured), np.inf)
        self.sight.add(span, 0.0, dullness, why)

    # What is saved.

    def signature(self) -> str:
        """What its saved state depends on."""
        fitted = self.learner.fitted
        units = [channel.spec.unit for channel in self.rows.channels]
        text = repr([self.width, list(self.rows.places), units, self.plan.every])
        text += self.plan.phase or ""
        numbers = fitted.regression.coefficients.tobytes() if fitted else b""
        return blake2b(text.encode() + numbers, digest_size=6).hexdigest()

    def save(self) -> State:
        arrays = {"inputs": self.inputs, "measured": self.measured, "expected": self.expected}
        return {
            **super().save(),
            **self.latch.save(),
            **{key: None if each is None else _plain(each) for key, each in arrays.items()},
            "rows": self.rows.save(),
            "learner": self.learner.save(),
            "score": self.score.save(),
            "sight": self.sight.save(),
        }

    def load(self, state: State) -> None:
        super().load(state)
        self.inputs = None if state["inputs"] is None else np.array(state["inputs"], float)
        self.measured, self.expected = (np.array(state[k], float) for k in ("measured", "expected"))
        self.latch.load(state)
        self.rows.load(state["rows"])
        self.learner.load(state["learner"])
        self.score.load(state["score"])
        self.sight.load(state.get("sight", {}))


def _blamed(scores: Scores) -> list[list[Any]]:
    blame = scores.blame
    if scores.changes.max() > scores.level:
        blame = scores.changes / scores.changes.sum()
    order = np.argsort(-blame, kind="stable")[:_NAMED].tolist()
    least = _WORTH_NAMING * blame[order[0]]
    return [[n, min(float(blame[n]), 1.0)] for n in order if blame[n] >= least]


def _plain(values: Array) -> list[float | None]:
    """JSON has no NaN."""
    return [None if math.isnan(value) else value for value in values.tolist()]
