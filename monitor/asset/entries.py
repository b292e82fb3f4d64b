"""What people enter for an asset, in whatever order; and putting a wrong entry right."""

import math
from collections.abc import Callable
from typing import Any, Literal

from pydantic import ValidationError

from monitor.asset.joint_steps import JointSteps
from monitor.asset.plot_history import PlotHistory
from monitor.life import damage
from monitor.life.events import facts_of, parts_of
from monitor.life.journal import Journal
from monitor.life.work_log import LATE_WORK, Entered, WorkLog
from monitor.saved import NEVER, SAME_TIME
from monitor.sensors import by_hand
from monitor.sensors.channel import Channel
from schemas.errors import quoted
from schemas.events import kind_of
from schemas.faults import summary
from schemas.inputs import CORRECTIONS, Event

Refusal = Literal["repeat", "late", "unknown_sensor", "conflict", "unchecked"] | None

# A second measurement within a day, and within this share of a life, is of the same damage.
_SAME_VISIT = 86400.0
_SAME_VISIT_OF_LIFE = 0.01


class Entries:
    """Keeps the journal, the charts and the gauges in step with the work log.

    An entry that is the latest of its kind is simply applied. After any other change, whatever
    followed from the entries since then is worked out again.
    """

    __slots__ = ("journal", "channels", "switch", "joint", "log", "plots")

    def __init__(
        self,
        journal: Journal,
        channels: dict[str, Channel],
        switch: Callable[[float, bool | None], None],
        joint: JointSteps,
    ) -> None:
        self.joint = joint
        self.journal, self.channels, self.switch = journal, channels, switch
        self.log = WorkLog()
        self.plots: PlotHistory | None = None

    def refusal(self, entry: Entered) -> Refusal:
        """Why an entry cannot be taken, if it cannot. Raises ValueError if it does not fit."""
        if entry.sensor is None:
            facts_of(self.journal.type, entry.time, entry.content)
        same = [each for each in self.log.versions(entry) if each.says_the_same(entry)]
        if same:
            return "repeat" if any(each.status == "current" for each in same) else "conflict"
        if entry.sensor is None and self.log.known_from_format_1(entry.time, entry.content):
            return "repeat"
        if entry.sensor is None:
            self.joint.check(entry.time, entry.content)
        if self._reaches(entry):
            return None
        if entry.sensor is None:
            return "late"
        return self.channels[entry.sensor].rhythm.compare(
            entry.time, by_hand.mean_of(entry.content)
        )

    def wrong_one(self, entry: Entered) -> Entered | None:
        """The entry that a new one corrects by itself, if there is one."""
        versions = [each for each in self.log.versions(entry) if each.status == "current"]
        return versions[0] if versions else self._measured_again(entry)

    def enter(self, entry: Entered) -> None:
        self.journal.reaches(entry.time)
        latest = not self.log.entries or entry.time >= self.log.entries[-1].time
        self.log.add(entry)
        if entry.sensor is None:
            self._apply_event(entry)
        elif latest:
            self._apply_reading(self.channels[entry.sensor], entry)
        if not latest:
            self._again(entry)
        in_cycles = self.journal.type.unit == "cycles"
        for old in self.log.trim(-NEVER if in_cycles else entry.time - LATE_WORK):
            if old.sensor in self.channels and self.channels[old.sensor].manual:
                by_hand.forget(self.channels[old.sensor], old)

    def put_right(self, wrong: Entered, right: Entered | None, correction: list[Any]) -> None:
        """Withdraw an entry, or put another in its place. `correction` is when, who and why."""
        if wrong.status == "current":
            if not any(each is wrong for each in self.log.at(wrong.time)):
                self.log.add(wrong)
            self.log.mark(wrong, "corrected" if right else "withdrawn", correction)
            if wrong.sensor is None:
                self._undo_event(wrong)
            elif wrong.time == (channel := self.channels[wrong.sensor]).rhythm.last:
                channel.take_back_last()
                self.joint.take_back(channel)
        if right:
            self.journal.reaches(right.time)
            self.log.add(right)
            if right.sensor is None:
                self._apply_event(right)
        self._again(wrong if right is None or wrong.time <= right.time else right)
        if wrong.sensor is not None and (last := self.log.last_reading(wrong.sensor)):
            self.channels[wrong.sensor].diagnostics.correct(by_hand.mean_of(last.content))

    def correction(
        self, time: float, event: dict[str, Any]
    ) -> tuple[Entered, Entered | None] | None:
        """The entry that a correction names, and what it should be. None if it is so already.

        Raises ValueError if there is no such entry, or the result would make no sense.
        """
        named = self._named(event["of"])
        made = [time, event["who"], event["note"]]
        if any(each.correction and list(each.correction) == made for each in named):
            return None
        wrong = next((each for each in named if each.status == "current"), named[-1])
        if wrong.sensor is None:
            facts_of(self.journal.type, wrong.time, wrong.content)
        if not self._reaches(wrong) or wrong.sensor not in (None, *self.channels):
            raise ValueError("that entry is too old to be changed; record what is so now instead")
        if event["event"] == "withdrawn":
            return (wrong, None) if wrong.status == "current" else None
        right = self._amended(wrong, event["to"])
        for other in self.log.versions(right):
            if other.status == "current" and other.says_the_same(right):
                return None if other is wrong or wrong.status != "current" else (wrong, None)
            if other.status == "current" and other is not wrong:
                raise ValueError(
                    "there is another entry at that time; correct or withdraw it first"
                )
        if not self._reaches(right):
            raise ValueError("to.time is earlier than the asset's records reach; check the date")
        return wrong, right

    def _reaches(self, entry: Entered) -> bool:
        placed = entry.category != "switch" or self.journal.timeline.knows_switches_after(
            entry.time
        )
        return (
            placed
            and self.log.reaches(entry.category, entry.time)
            and self.journal.can_reach(entry.time)
        )

    def _named(self, of: dict[str, Any]) -> list[Entered]:
        named = [
            each
            for each in self.log.at(of["time"])
            if (
                each.sensor == of.get("sensor")
                if "event" not in of
                else each.sensor is None
                and each.content["event"] == of["event"]
                and of.get("sensor") in (None, each.content.get("sensor"))
                and ("modes" not in of or parts_of(each.content) == (sorted(of["modes"]) or None))
            )
        ]
        channel = self.channels.get(of.get("sensor", "")) if "event" not in of else None
        if channel and not (channel.manual or named):
            # An automatic sensor's stamp that is far ahead would make all its later ones late.
            last, value = channel.rhythm.last, channel.rhythm.last_value()
            if value is None or not math.isclose(
                last, of["time"], rel_tol=1e-13, abs_tol=SAME_TIME
            ):
                raise ValueError("of an automatic sensor, only the last reading can be withdrawn")
            named = [Entered(last, channel.name, value)]
        what = of.get("event") or f"measurement of {quoted(of['sensor'])}"
        if not named:
            when = self.journal.type.scale.show(of["time"])
            raise ValueError(
                f"there is no {what} at {when}; give its time as the asset's work list has it"
            )
        if sum(each.status == "current" for each in named) > 1:
            raise ValueError(f"there is more than one {what} at that time; give of.modes too")
        return named

    def _amended(self, wrong: Entered, to: dict[str, Any]) -> Entered:
        time, changes = to.get("time", wrong.time), {k: v for k, v in to.items() if k != "time"}
        if wrong.sensor is not None:
            if changes.keys() - {"value"}:
                raise ValueError("a measurement has only a time and a value; remove the other keys")
            if not self.channels[wrong.sensor].manual:
                raise ValueError("only a hand measurement can be corrected; send the reading anew")
            return Entered(time, wrong.sensor, changes.get("value", wrong.content))
        if "value" in changes or changes.get("event") in CORRECTIONS:
            raise ValueError("an event has no value, and cannot become a correction; check 'to'")
        kept = wrong.content
        if changes.get("event", kept["event"]) != kept["event"]:
            kept = {key: kept[key] for key in ("who", "note", "modes") if key in kept}
        content = {key: value for key, value in (kept | changes).items() if value not in ([], {})}
        try:
            Event.model_validate({"asset": "any", **content})
        except ValidationError as error:
            raise ValueError(f"to: {summary(error, content)}") from None
        facts_of(self.journal.type, time, content)
        return Entered(time, None, content)

    def _measured_again(self, entry: Entered) -> Entered | None:
        """A much lower value on the same visit, which fits the history, corrects the first."""
        asset_type = self.journal.type
        if entry.sensor is None or not self.channels[entry.sensor].measures_damage:
            return None
        last = self.log.last_reading(entry.sensor)
        visit = min(_SAME_VISIT, _SAME_VISIT_OF_LIFE * asset_type.life)
        if last is None or not 0 < entry.time - last.time <= visit:
            return None
        if any(e.sensor is None and e.time >= last.time for e in self.log.current()):
            return None
        visited = [
            e
            for e in self.log.current()
            if e.sensor == entry.sensor and e.time >= entry.time - visit
        ]
        old, new = by_hand.mean_of(last.content), by_hand.mean_of(entry.content)
        for n, mode in enumerate(asset_type.modes):
            if mode.sensor == entry.sensor and (levels := mode.levels):
                lower = levels.way(old) - levels.way(new) > damage.margin(levels)
                ways = (levels.way(by_hand.mean_of(e.content)) for e in visited if e is not last)
                if any(abs(way - levels.way(old)) < damage.margin(levels) for way in ways):
                    return None  # Two measurements agree on the higher value.
                just_before = math.nextafter(last.time, -NEVER)
                if lower and mode.model.expects(self.journal.life_at(just_before).modes[n], new):
                    return last
        return None

    def _apply_reading(self, channel: Channel, entry: Entered) -> None:
        points = by_hand.chart(channel, entry.time, entry.content)
        levels = list(by_hand.measure(channel, entry.time, entry.content))
        if self.plots:
            self.plots.note_levels(levels)
            for point in points:
                self.plots.charts[channel.name].add(*point)

    def _apply_event(self, entry: Entered) -> None:
        time, event = entry.time, entry.content
        self.joint.apply(time, event)
        if self.plots:
            self.plots.note_event(time, event)
        for channel in self.channels.values():
            channel.settle(time, kind_of(event), parts_of(event))
            if self._relearns_chart(channel, time, event):
                channel.rebaseline(time)
        for fact in facts_of(self.journal.type, time, event):
            self.journal.add(fact)
        if entry.category == "switch":
            self.switch(time, kind_of(event).leaves == "running")

    def _relearns_chart(self, channel: Channel, time: float, event: dict[str, Any]) -> bool:
        if not kind_of(event).relearns or event.get("sensor") not in (None, channel.name):
            return False
        # If the chart was in alarm already, the new sensor is a second opinion on that.
        alarm = self.joint.reviewer.ledger.find("out_of_control", channel.name)
        return event["event"] == "rebaseline" or alarm is None or alarm.raised > time

    def _undo_event(self, entry: Entered) -> None:
        time, event = entry.time, entry.content
        self.journal.take_back(facts_of(self.journal.type, time, event).__contains__)
        self.joint.undo(time, event)
        if self.plots:
            self.plots.drop_findings(time, event)
        if entry.category == "switch":
            self.switch(time, None)
        for channel in self.channels.values() if kind_of(event).relearns else ():
            if event.get("sensor") in (None, channel.name):
                channel.undo_rebaseline(time)

    def _again(self, changed: Entered) -> None:
        """Take the hand measurements again that a change at this entry's time can touch."""
        for name, channel in self.channels.items():
            if not channel.manual or changed.sensor not in (None, name):
                continue
            since, levels = by_hand.measure_again(channel, self.log, changed.time)
            if self.plots:
                self.plots.redo_levels(channel.parts, since, levels, self.log)
            if changed.sensor is not None or kind_of(changed.content).relearns:
                points = by_hand.chart_again(channel, self.log)
                if self.plots and channel.chart:
                    self.plots.charts[name].replace_from(changed.time, points)
