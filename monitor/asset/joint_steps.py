"""The steps of a reading that goes into rows: to the joint alarm, an excess, and pools."""

import math
from itertools import compress
from typing import Any

from monitor.asset.reviewer import Reviewer
from monitor.modes.curve import Mask
from monitor.normal.model import SPIKE
from monitor.policy.blind import dulled_of, review_sight
from monitor.policy.joint import conditions_of, number, review_joint, tell_of_more
from monitor.policy.ledger import JOINT
from monitor.saved import NEVER, SAME_TIME, State
from monitor.sensors import charting
from monitor.sensors.channel import Channel
from monitor.sensors.evidence import SIGNAL_LAG, Use
from monitor.sensors.hold import Sample
from monitor.sensors.rows import joint_answers
from monitor.sensors.rows.joint import JointWatch
from schemas.events import kind_of
from schemas.outputs import JointStatus
from schemas.times import SECONDS

# Seconds by which the signal of a stop may follow it. An alarm before that may be why it stopped.
_LATEST_SIGNAL = 600.0
# In σ of one residual: so far out that a held value need not wait for its pace, as on a chart.
_WILD = 6.0
# Seconds between rows. A wild value takes about three to raise the alarm, and has half a minute.
_SLOWEST_HURRIED = 10.0


class JointSteps:
    """Does nothing for a type that makes no rows. Steps return True if a review is wanted."""

    __slots__ = ("reviewer", "channels", "watch", "restored", "_on_excess", "_rows")

    def __init__(self, asset: str, reviewer: Reviewer) -> None:
        evidence = reviewer.evidence
        self.reviewer, self.channels, self.restored = reviewer, evidence.channels, False
        plan = evidence.journal.type.normal
        self.watch = JointWatch(plan, asset, evidence) if plan else None
        self._rows = [each.rows for each in (self.watch, *reviewer.pools) if each]
        for name in (name for rows in self._rows for name in rows.places):
            self.channels[name].in_rows = True
        watched = enumerate(self.channels[name] for name in (plan.sensors if plan else ()))
        self._on_excess = [(n, c) for n, c in watched if c.charts_excess or c.stressed_by_excess]

    @property
    def is_waiting(self) -> bool:
        return bool(self._rows) and min(self.starts()) < NEVER

    def starts(self) -> list[float]:
        """Of the rows that wait."""
        return [rows.start for rows in self._rows]

    def read(
        self, channel: Channel, time: float, value: float | None, use: Use, now: float
    ) -> bool:
        """Take a reading's level, or None for a bad reading."""
        whole = False
        for rows in self._rows:
            if channel.name in rows.places:
                whole |= rows.add(channel, time, value, use)
        return whole and self.take(now)

    def read_held(
        self, channel: Channel, time: float, value: float, use: Use, now: float, held: Sample
    ) -> bool:
        watch, whole = self.watch, False
        for rows in self._rows:
            if watch and rows is watch.rows and channel.name in watch.plan.sensors:
                wanted = _is_worth_repeating(watch, channel.name, value, quick=held.quick)
                # Faster sensors may have closed the row of its time. It is as true of the next.
                stamp = max(time, rows.closed + SAME_TIME)
            else:
                wanted, stamp = channel.name in rows.places and not held.quick, time
            if wanted:
                whole |= rows.add(channel, stamp, value, use)
                rows.mark_held(channel)
        return whole and self.take(now)

    def take(self, now: float, *, everything: bool = False) -> bool:
        """Score the rows that are whole."""
        watch, review = self.watch, False
        for pool in self.reviewer.pools:
            review |= pool.take(now, everything=everything)
        if watch is None:
            return review
        for row in watch.rows.take(now, everything=everything):
            before = watch.alarm, watch.sight.is_blind
            new = watch.update(row)
            if (watch.alarm, watch.sight.is_blind) != before:
                self.review(
                    row.time,
                    "It reads as expected again.",
                    "Its joint alarm is as keen as usual again.",
                )
            if joined := watch.latch.take_untold():
                tell_of_more(self.reviewer.ledger, watch, self.channels, row.time, joined)
                self.reviewer.news = True
            if (plots := self.reviewer.plots) and watch.time == row.time:
                level, outside = math.nan if watch.level is None else watch.level, watch.outside
                plots.note_joint_row(row.time, level, bool(outside), watch.measured, watch.expected)
            if new is not None and self._on_excess:
                review |= self._follow_excess(watch, new, held=row.held)
        return review

    def review(self, time: float, why: str, why_sighted: str | None = None) -> None:
        """Each `why` is what to say if its alert clears."""
        review_joint(self.reviewer.ledger, self.watch, self.channels, time, why)
        review_sight(self.reviewer.ledger, self.watch, time, why_sighted or why)
        self.reviewer.news = True

    def _follow_excess(self, watch: JointWatch, new: Mask, *, held: bool) -> bool:
        review = False
        for place, channel in self._on_excess:
            if new[place] and not (held and channel.chart and channel.chart.baseline):
                time, over = watch.time, float(watch.measured[place] - watch.expected[place])
                review |= charting.follow(self.reviewer, channel, time, over, over, excess=True)
        return review

    def stop(self, time: float) -> None:
        if watch := self.watch:
            run_down = self.reviewer.evidence.journal.type.run_down
            watch.stop(time - run_down - min(SIGNAL_LAG * watch.rows.step, _LATEST_SIGNAL))
            self.review(time, "It was stopping.")

    def take_back(self, channel: Channel) -> None:
        """Its last reading was withdrawn."""
        for pool in self.reviewer.pools:
            pool.forget_after(channel.name, channel.rhythm.last)
        if self.watch and channel.name in self.watch.rows.places:
            self.watch.rows.forget_after(channel.name, channel.rhythm.last)

    # What people say of the alarm.

    def check(self, time: float, event: dict[str, Any]) -> None:
        """Raises ValueError if an event names an alarm that there is not."""
        if event["event"] == "false_alarm" and not (self.watch and self.watch.latch.before(time)):
            raise ValueError(
                "no recent joint alarm had begun by then; check the asset and the time"
            )

    def apply(self, time: float, event: dict[str, Any]) -> None:
        for pool in self.reviewer.pools:
            pool.settle(time)
        if self.watch and kind_of(event).mends:
            self.watch.score.sudden.expect_change()
        if self.watch and kind_of(event).relearns:
            self.take(time, everything=True)
            if event["event"] == "sensor_replaced":
                joint_answers.replace_sensor(self.watch, time, event["sensor"])
                self.review(time, "A sensor was replaced, and its new level is being learnt.")
            else:
                joint_answers.renew(self.watch, time, event.get("sensor"))
                self.review(time, "This is the new normal, and it is being learnt.")
        elif self.watch and event["event"] == "false_alarm":
            joint_answers.excuse(self.watch, time)
            self.review(time, "It was a false alarm.")

    def undo(self, time: float, event: dict[str, Any]) -> None:
        if self.watch and kind_of(event).relearns:
            joint_answers.withdraw_renewal(self.watch, time, event.get("sensor"))
            self.review(max(time, self.watch.time), "An entry was corrected.")
        elif self.watch and event["event"] == "false_alarm":
            joint_answers.withdraw_excuse(self.watch, time)

    # What is reported, and saved.

    def expected(self, sensor: str) -> float | None:
        watch = self.watch
        if watch is None or sensor not in watch.plan.sensors or not self._is_running():
            return None
        return number(watch.expected[watch.plan.sensors.index(sensor)])

    def measured(self, sensor: str) -> float | None:
        if self.watch is None or self.expected(sensor) is None:
            return None
        return number(self.watch.measured[self.watch.plan.sensors.index(sensor)])

    def status(self) -> JointStatus | None:
        if (watch := self.watch) is None:
            return None
        learner, sight = watch.learner, watch.sight
        settled: Any = "fitted" if learner.fitted else "adapting" if learner.baseline else "learnt"
        return JointStatus(
            model="learning"
            if learner.model is None or learner.levels.unknown().all()
            else settled,
            rows=watch.count,
            score=watch.level,
            out_of_control=watch.alarm is not None,
            blame={watch.plan.sensors[place]: share for place, share in watch.blamed},
            watched=watch.watched if watch.level is not None else 0,
            conditions=conditions_of(watch),
            outside=watch.outside,
            rows_outside=watch.outside_rows,
            running_time=sight.ran / SECONDS[self.reviewer.evidence.journal.type.unit],
            time_watched=min(sight.watched / sight.ran, 1.0) if sight.ran else None,
            dulled=dulled_of(watch),
        )

    def _is_running(self) -> bool:
        return self.reviewer.evidence.journal.timeline.running

    def save(self) -> State:
        if (watch := self.watch) is None:
            return {}
        # By name, as another fit may have other sensors.
        suspects = list(compress(watch.plan.sensors, watch.latch.suspects))
        return {"joint": watch.save() | {"signature": watch.signature(), "suspected": suspects}}

    def load(self, state: State | None) -> None:
        """A state that was saved for other sensors, or another fit, is left behind.

        An open alarm is not: a new fit must see its suspects read normally before it ends it.
        """
        if not (watch := self.watch) or not state:
            return
        if state["signature"] == watch.signature():
            watch.load(state)
            self.restored = True
            return
        watch.sight.load({key: state.get("sight", {}).get(key, 0.0) for key in ("ran", "watched")})
        episode = self.reviewer.ledger.find("out_of_control", JOINT)
        if episode and watch.learner.model and episode.alert.sensor in watch.plan.sensors:
            names = watch.plan.sensors
            others = [n for n, name in enumerate(names) if name in state.get("suspected", ())]
            watch.latch.inherit(episode.raised, names.index(episode.alert.sensor), others)


def _is_worth_repeating(watch: JointWatch, sensor: str, value: float, *, quick: bool) -> bool:
    """Whether the joint alarm should have a held value again: it is far out, or may end an alarm.

    To repeat any other would make one reading's noise look like a lasting shift, or, while the
    model is being learnt, like precision.
    """
    model, place = watch.learner.model, watch.plan.sensors.index(sensor)
    # With slow rows it must wait, as a condition that would explain it may not be due yet.
    if model is None or (quick and watch.rows.step > _SLOWEST_HURRIED):
        return False
    far = (_WILD if quick else SPIKE) * model.noise[place]
    return bool(abs(value - watch.expected[place]) > far) or watch.alarm == place
