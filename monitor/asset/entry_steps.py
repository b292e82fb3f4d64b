"""The steps of what people enter: a hand measurement, an event or a correction."""

import math
from typing import Any

from monitor.asset.entries import Entries, Refusal
from monitor.asset.limit_steps import LimitSteps
from monitor.life.work_log import Entered
from monitor.policy.sensors import review_chart
from monitor.saved import NEVER
from monitor.sensors.by_hand import mean_of
from schemas.events import kind_of
from schemas.inputs import CORRECTIONS

# Seconds. An entry stamped this near to its arrival was made live.
_LIVE = 86400.0


class EntrySteps:
    """Moves the asset's time for an entry, has `Entries` apply it, and reviews the result.

    `first_reading` is the time of the automatic sensors' earliest reading.
    """

    __slots__ = ("entries", "reviewer", "schedule", "limits", "journal", "channels")

    def __init__(self, entries: Entries, limits: LimitSteps) -> None:
        self.entries, self.limits = entries, limits
        self.reviewer, self.schedule = limits.reviewer, limits.schedule
        self.journal, self.channels = entries.journal, entries.channels

    def record(
        self, time: float, event: dict[str, Any], clock: float, first_reading: float
    ) -> Refusal:
        """Take an event, which may be a correction."""
        if event["event"] not in CORRECTIONS:
            return self.enter(Entered(time, None, event), clock, first_reading)
        change = self.entries.correction(time, event)
        if change is None:
            return "repeat"
        self._put_right(*change, [time, event["who"], event["note"]], clock, first_reading)
        return None

    def enter(self, entry: Entered, clock: float, first_reading: float) -> Refusal:
        """Take a hand measurement, or an event that is no correction."""
        if refusal := self.entries.refusal(entry):
            return refusal
        if wrong := self.entries.wrong_one(entry):
            who = entry.content.get("who") if entry.sensor is None else None
            correction = [max(entry.time, self.schedule.latest), who, None]
            self._put_right(wrong, entry, correction, clock, first_reading)
            return None
        self.journal.reaches(entry.time)
        self._arrive(entry, clock)
        self.entries.enter(entry)
        why = "It was replaced." if entry.sensor is None else "It is back within its limit."
        self.limits.follow_entries(self.entries.log, why)
        relearn = entry.sensor is None and kind_of(entry.content).relearns
        self.review_all(
            "Its limits are being learnt again." if relearn else "It is back in control."
        )
        return None

    def first_input(self, first_reading: float) -> float:
        return min([first_reading, *(entry.time for entry in self.entries.log.current())])

    def review_all(self, why_charts_clear: str) -> None:
        ledger, schedule = self.reviewer.ledger, self.schedule
        for channel in self.channels.values():
            if channel.chart or ledger.episodes:
                review_chart(ledger, channel, schedule.now, why_charts_clear)
        schedule.check(watch=True, review=schedule.latest > -NEVER)

    def _arrive(self, entry: Entered, clock: float) -> None:
        schedule = self.schedule
        schedule.move_to(entry.time, clock)
        if entry.sensor is None:
            schedule.now = max(schedule.now, schedule.present(clock))
        elif entry.time > (channel := self.channels[entry.sensor]).rhythm.last:
            value = mean_of(entry.content)
            channel.rhythm.add(entry.time, value)
            channel.diagnostics.read(schedule.heard_at(entry.time, clock), value)

    def _put_right(
        self,
        wrong: Entered,
        right: Entered | None,
        correction: list[Any],
        clock: float,
        first_reading: float,
    ) -> None:
        reviewer, schedule = self.reviewer, self.schedule
        before = reviewer.forecast(schedule.now)
        self.entries.put_right(wrong, right, correction)
        self._forget_time_of(wrong, clock, self.first_input(first_reading))
        after = reviewer.forecast(schedule.now)
        reviewer.corrected = True
        reviewer.evidence.taken_back |= before.parts_unlike(after)
        if right:
            # Checks that fall due on the way would be made before the correction is reviewed.
            schedule.due = NEVER
            self._arrive(right, clock)
        schedule.now = max(schedule.now, schedule.present(clock))
        if wrong.sensor is not None:
            self.limits.take_back(self.channels[wrong.sensor], wrong.time)
        self.limits.follow_entries(self.entries.log, "An entry was corrected.")
        self.review_all("An entry was corrected.")

    def _forget_time_of(self, wrong: Entered, clock: float, first_input: float) -> None:
        """A wrong stamp may have made the asset begin too early, or have run its time on."""
        journal, channels = self.journal, self.channels.values()
        times = [entry.time for entry in self.entries.log.current()]
        if wrong.time == journal.base.time < first_input < NEVER and not journal.folded:
            journal.begin_at(first_input)
        latest = max([-NEVER, *times, *(each.rhythm.last for each in channels)])
        date = clock + self.reviewer.ledger.changes.date_ahead
        made_live = not journal.type.scale.elapsed and abs(wrong.time - date) < _LIVE
        if -NEVER < latest < wrong.time == self.schedule.latest and not made_live:
            self.schedule.go_back(latest, clock)
            journal.rewind()
            for channel in channels:
                channel.diagnostics.silent.go_back(latest)
            if plots := self.reviewer.plots:
                plots.outlooks.replace_from(math.nextafter(latest, NEVER), [])
