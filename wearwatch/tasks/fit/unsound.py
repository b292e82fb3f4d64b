"""What in a history `fit normal` must not take for health: a new level, wear, or a trend."""

from itertools import pairwise

import numpy as np

from monitor.fitting.normal.changes import Change, changes
from monitor.fitting.normal.epochs import shifts_to_latest, telling_rows
from monitor.fitting.normal.fit import History, Span
from monitor.fitting.normal.recording import scattered
from monitor.fitting.normal.residuals import design
from monitor.modes.curve import Array, Indices
from schemas.errors import option
from schemas.times import TimeScale
from wearwatch.files.histories.records import Record
from wearwatch.files.histories.survey import Survey
from wearwatch.findings import FitNote
from wearwatch.tasks.plant_file.joint import USUAL_ROWS, Setup
from wearwatch.tasks.plant_file.words import excluding, moved, size_of, when

_MOST_ROWS = 6000
# Of a change's span, which has a margin at each end. If so much of it is already called unhealthy,
# no more need be said: whatever is left will show when that has been left out.
_COVERED = 0.4


class Examiner:
    """An `asset` is None where one model is for any."""

    def __init__(self, survey: Survey, scale: TimeScale, setup: Setup, sensors: list[str]) -> None:
        self.survey, self.scale, self.setup, self.sensors = survey, scale, setup, sensors

    def levelled(
        self, asset: str | None, history: History, events: list[Record]
    ) -> tuple[History, list[str]]:
        """With each sensor's readings moved to the level since its last new normal or change."""
        times, notes = history.times, []
        events = [e for e in events if e.kind.relearns and len(times) and e.time > times[0]]
        if not events:
            return history, []
        events.sort(key=lambda event: event.time)
        rows = telling_rows(times, [event.time for event in events])
        columns, readings = self._design(history, rows), history.readings.copy()
        steps: dict[Record, list[tuple[float, str]]] = {event: [] for event in events}
        for n, sensor in enumerate(self.sensors):
            own = [event for event in events if self._sensor_of(event) in (None, sensor)]
            if not own:
                continue
            epochs = np.searchsorted([event.time for event in own], times)
            shifts = shifts_to_latest(epochs[rows], columns, readings[rows, n], len(own) + 1)
            spread = float(np.nanstd(readings[rows, n])) if np.isfinite(shifts).any() else 0.0
            if spread:
                # The few readings of an epoch whose level is unknown are left out.
                readings[:, n] += shifts[epochs]
            for place, event in enumerate(own):
                before, after = shifts[: place + 1], shifts[place + 1 :]
                before, after = before[~np.isnan(before)], after[~np.isnan(after)]
                if len(after):
                    step = float(before[-1] - after[0]) if len(before) else 0.0
                    steps[event].append((step / (spread or 1.0), self._step(sensor, step)))
        for event, found in steps.items():
            found.sort(key=lambda each: -abs(each[0]))
            notes += self._of_event(asset, event, [words for _, words in found])
        return history._replace(readings=readings), notes

    def _sensor_of(self, event: Record) -> str | None:
        if given := event.keys.get("sensor"):
            return self.survey.find(str(given)) or str(given)
        return None

    def _step(self, sensor: str, step: float) -> str:
        way = "higher" if step > 0 else "lower"
        return f"{sensor} reads {size_of(self.survey, sensor, step)} {way}"

    def _of_event(self, asset: str | None, event: Record, steps: list[str]) -> list[str]:
        sensor, date = self._sensor_of(event), when(self.survey, event.time)
        what = f"'{event.event}'"
        if sensor:
            what += f" of {sensor}"
        if asset:
            what += f" on {asset}"
        if steps:
            return [
                f"Since the {what} at {date}, {steps[0]}. The model has the new "
                f"level{'' if sensor else 's'}: earlier readings were moved to match."
            ]
        if sensor in (*self.setup.conditions, self.setup.phase) and sensor:
            note = "Take care: the fit learns across the %s at %s. If it changed then, add %s."
            return [FitNote(note, what, date, excluding(self._span(asset, None, event.time)))]
        if sensor in (None, *self.sensors):
            return [
                f"Take care: too few readings follow the {what} at {date}, so the model has the "
                "level from before it. Record that event again once the model runs, or fit later."
            ]
        return []

    def drifts(self, history: History, suspect: list[Span]) -> list[Change]:
        """The greatest change in each span that has any, unless that is `suspect` already."""
        found: list[Change] = []
        # Time falls back where one model is of several machines that ran side by side.
        edges = [0, *np.flatnonzero(np.diff(history.times) < 0) + 1, len(history.times)]
        for first, last in pairwise(edges):
            rows = first + scattered(last - first, _MOST_ROWS)
            times, columns = history.times[rows], self._design(history, rows)
            by_day = self.survey.unit != "cycles"
            for change in changes(times, columns, history.readings[rows], by_day=by_day):
                spans = [Span(each.start, each.end, each.sensor) for each in found]
                if not any(_covers(each, change) for each in (*spans, *suspect)):
                    found.append(change)
        return found

    def of_drift(self, asset: str | None, change: Change, history: History) -> str:
        times = np.sort(history.times)
        note = "Take care: %s. If that is wear or a fault, it has been learnt as normal: "
        what, spans = moved(self.survey, self.sensors[change.sensor], change, asset), []
        # Something must be left to learn from.
        earliest = float(times[min(USUAL_ROWS, len(times) // 2)])
        if change.settled is None:
            note += "add %s."
            spans.append(self._span(asset, change.start, change.end))
        elif change.start >= earliest or change.settled > 2 * earliest - times[0]:
            note += "add %s."
            spans.append(self._span(asset, max(change.start, earliest), None))
        else:
            note += "give a history from when the machine was sound."
        if change.settled is not None and (times > change.settled).sum() >= USUAL_ROWS:
            note += " If the later level is the right one, add %s."
            spans.append(self._span(asset, None, change.settled))
        note += " If load or weather caused it, add that to %s."
        return FitNote(note, what, *map(excluding, spans), option("--conditions"))

    def _span(self, asset: str | None, start: float | None, end: float | None) -> str:
        first, last = ("" if time is None else self.scale.show(time) for time in (start, end))
        whose = f"{asset}@" if asset else ""
        return f"{whose}{first}..{last}"

    def _design(self, history: History, rows: Indices) -> Array:
        inputs = history.inputs[rows]
        if self.setup.phase:
            return design(inputs[:, :-1], inputs[:, -1])
        return design(inputs)


def _covers(span: Span, change: Change) -> bool:
    shared = min(span.end, change.end) - max(span.start, change.start)
    if change.is_upset:
        return shared > 0  # Its own span has a wide margin.
    return shared >= _COVERED * (change.end - change.start)
