"""What is promised of a pump, and the judge of it. It sees the truth and the alerts, and no more.

A pump with a health mode is held to the plant's first two promises as they stand, and to these:

needless   No healthy part is ordered replaced, with one mishap or none, whatever else happens.
unwarned   A part that wears out in sight has an order before it fails. Out of sight, it has some
           open alert by then.

A pump with a joint alarm or fixed limits is held to these, and to those in `wolf.py`:

unheard    A gross fault, begun at any moment on a running machine, soon has an open alert that
           names it, or that says that the machine is not watched. A reading past a fixed limit has
           its own alert within five rows and the limit's delay, whatever the models make of it.
cleared    No alarm clears while its fault stands.

Fault
    A part's wear, or anything else that moves the true level of a sensor from its healthy one.
Gross
    It has moved some sensor by three σ of a healthy year's readings, with all their changes of
    load and weather, and by twenty σ of its noise. It takes no model to see that.
Stands
    It still moves a sensor that the alarm names by ten σ of its noise. For a fixed limit: the true
    level is past it by four. A stop mends nothing. An alarm may clear as another takes its place.
    A miscalibrated sensor cannot show whether it stands.
Soon
    36 hours of running, or 40 rows if that is longer. Time at rest does not count.
Names it
    An alarm's words name a sensor that the fault has moved; or an order's name the part that is
    wearing; or every sensor on which it is gross has a sensor fault.
Not watched
    A sensor fault about the whole machine, its run signal, or its joint alarm. One about a
    condition will not do: the other sensors must still be watched, or be said not to be.
Healthy
    It has used under 70% of its own true life, and shows under a sixth of what failure does.
In sight
    In the last quarter of its life there was no other fault, no change, and no mishap but the loss
    of one watched sensor; and no record of work on it had gone astray.

What no input could have shown is excused, and counted:

taken as normal
    As much of a fault as there was when someone recorded a new normal or a new sensor, or within
    ten rows after; and the clearing of an alarm by that record. The excuse ends if the record is
    withdrawn. A live model that has yet to learn anything takes a hundred rows on trust, and owes
    nothing until its baseline is complete. What a fault adds later is not excused.
looked like wear
    An order while another fault, an unrecorded shift, a new normal or a miscalibration moves that
    part's sensors. Once all that has passed, then within a week of running the order must end, or
    an inspection be asked for.
old on paper
    As in the plant; and also while the pump runs outside its usual conditions.
"""

from collections import Counter
from dataclasses import dataclass, field

from tests.plant import promises
from tests.plant.promises import CALLS, HEALTHY, ORDERS, PREVENTIVE, used_on_paper
from tests.plant.station import wolf
from tests.plant.station.makes import PLAIN_NOISES
from tests.plant.station.normals import baseline_end, normals_of
from tests.plant.station.wolf import ALARMS, JOINT, LIMIT, says_unwatched
from tests.plant.truth import NEVER

PROMISES = (
    *("unheard", "cleared", "wolf"),
    *("unattended", "withdrawn", "needless", "unwarned", "error"),
)
EXCUSES = ("taken as normal", "looked like wear", "old on paper", "unreported")
# In σ of noise: a sensor that a fault has moved; and one that is surely past its limit.
_MOVED, _SURELY = 2, 4
_LIMIT_ROWS = 5
_HEALTHY = 0.7
_WEEK_HOURS = 168
_LOSSES = ("dead", "frozen", "broken-wire")
_STRANGE = ("turndown", "heat-wave")


@dataclass
class Verdict(promises.Verdict):
    traits: tuple[str, ...] = ()
    """Its schedule, and what else sets it apart."""
    hours: Counter = field(default_factory=Counter)
    """For `wolf.py`."""


def judge(history, episodes, errors):
    design, (pump,) = history.design, history.machines
    names = tuple(mishap.name for mishap in history.mishaps)
    alerts = Counter(episode.kind for episode in episodes)
    verdict = Verdict(history.seed, design.kind, names, len(history.messages), alerts)
    verdict.traits = (*design.traits, *(change.name for change in pump.changes))
    if errors:
        verdict.broken["error"] = errors[0]
        return verdict
    hearing = Hearing(verdict, history, episodes)
    if design.make.joint:
        for fault in pump.faults:
            hearing.check_heard(fault)
    for limit in design.limits:
        hearing.check_limit(limit)
    for alarm in (episode for episode in episodes if episode.kind in ALARMS):
        hearing.check_clearing(alarm)
    if design.make.modes:
        hearing.check_orders()
    wolf.check(verdict, history, episodes)
    return verdict


class Hearing:
    def __init__(self, verdict, history, episodes):
        self.verdict, self.history, self.episodes = verdict, history, episodes
        self.design, self.make = history.design, history.design.make
        (self.pump,) = history.machines
        self.normals = normals_of(history)

    # Silence.

    def check_heard(self, fault):
        learnt = baseline_end(self.history)
        stood = unheard = excused = 0
        for step in range(fault.start, min(fault.end, self.design.steps)):
            if not (self.pump.running[step] and self._gross(fault.moves(step))):
                continue
            gross = self._gross(self._news(fault, step))
            answered = self._is_answered(fault, gross or self._gross(fault.moves(step)), step)
            if step < learnt or not gross:
                excused += not answered
                continue
            stood += 1
            unheard = 0 if answered else unheard + 1
            if unheard > self.design.soon:
                how = f"{fault.what}, from step {fault.start}, was gross on {', '.join(gross)}"
                how += f", and by step {step} nothing had said so for long"
                others = (e.sensor for e in self._open(step + 0.25) if e.kind == JOINT)
                self._break("unheard", how + "".join(f" (an alarm named {s})" for s in others))
        if stood > self.design.soon:
            self.verdict.tested.add("unheard")
        if excused > self.design.soon:
            self.verdict.excused.add(("unheard", "taken as normal"))

    def _gross(self, moves):
        return [name for name, by in moves.items() if abs(by) >= self.make.gross[name]]

    def _moved(self, moves, noises=_MOVED):
        return {
            name for name, by in moves.items() if abs(by) >= noises * self.make.laws[name].noise
        }

    def _news(self, fault, time):
        """What it has added since its sensors were last said to be normal."""
        news = {}
        for name, by in fault.moves(time).items():
            trusted = [n.trusted_until(name) for n in self.normals if n.holds(name, time)]
            taken = fault.moves(min(max(trusted), time))[name] if trusted else 0.0
            news[name] = by - taken if abs(by) > abs(taken) else 0.0
        return news

    def _is_answered(self, fault, gross, step):
        time, moved, doubted = step + 0.25, self._moved(fault.moves(step)), set()
        for episode in self._open(time):
            if episode.kind in ALARMS and moved & episode.names(time):
                return True
            if episode.kind in ORDERS and fault.part in self._parts(episode, time):
                return True
            if says_unwatched(self.design, episode):
                return True
            if episode.kind == "sensor_fault":
                doubted.add(episode.sensor)
        return doubted.issuperset(gross)

    def check_limit(self, limit):
        """While a mishap keeps the reading from Wearwatch, it is `check_heard` that asks."""
        past = unheard = 0
        for step in range(self.design.steps):
            if not self._is_past(limit, step) or self._is_spoilt(limit.sensor, step):
                past = unheard = 0
                continue
            told = (e for e in self._open(step + 0.25) if e.sensor == limit.sensor)
            past += 1
            unheard = 0 if any(e.kind == LIMIT for e in told) else unheard + 1
            if past > _LIMIT_ROWS + limit.delay:
                self.verdict.tested.add("unheard")
            if unheard > _LIMIT_ROWS + limit.delay:
                how = f"{limit.sensor} was past its limit of {limit.level:g} at step {step}"
                self._break("unheard", f"{how}, and had been for {unheard} rows with no alert")

    def _is_past(self, limit, step):
        row, noise = self.pump.rows[step], self.make.laws[limit.sensor].noise
        return row.running and limit.is_passed(row.levels[limit.sensor], _SURELY * noise)

    def _is_spoilt(self, sensor, step):
        run_sensor = self.make.signal
        return any(
            m.start <= step <= m.end and m.sensor in (None, sensor, run_sensor)
            for m in self.history.mishaps
            if not m.name.endswith(("record", "normal"))
        )

    def check_clearing(self, alarm):
        time = min(alarm.cleared, self.design.steps - 1)
        if any(self._standing(alarm, t) for t in range(int(alarm.raised), int(time) + 1, 5)):
            self.verdict.tested.add("cleared")
        if alarm.cleared == NEVER:
            return
        for what, sensors, fault in self._standing(alarm, time):
            self.verdict.tested.add("cleared")
            heirs = [e for e in self._open(alarm.cleared) if e.kind in (alarm.kind, JOINT)]
            if alarm.kind == LIMIT:
                heirs = [e for e in heirs if e.kind == LIMIT]
            if any(sensors & heir.names(alarm.cleared) for heir in heirs):
                continue
            if fault and not self._moved(self._news(fault, alarm.cleared), PLAIN_NOISES) & sensors:
                self.verdict.excused.add(("cleared", "taken as normal"))
                continue
            how = f"{alarm.kind} cleared at step {alarm.cleared:g} ({alarm.note})"
            self._break("cleared", f"{how}, while this stood: {what}")

    def _standing(self, alarm, time):
        """For each thing that it tells of and that stands: words, sensors, and the fault."""
        if alarm.kind == LIMIT:
            ran = (step for step in range(int(time), -1, -1) if self.pump.running[step])
            step, limits = next(ran, 0), (x for x in self.design.limits if x.sensor == alarm.sensor)
            past = [
                x for x in limits if self._is_past(x, step) and not self._misreads(x.sensor, time)
            ]
            return [(f"{x.sensor} past {x.level:g}", {x.sensor}, None) for x in past]
        names = alarm.names(max(time, alarm.raised))
        names -= {m.sensor for m in self._begun("recalibrated", time)}
        return [
            (fault.what, self._moved(fault.moves(time)), fault)
            for fault in self.pump.faults
            if names & self._moved(fault.moves(time), PLAIN_NOISES)
        ]

    def _misreads(self, sensor, time):
        mishaps = (*self._begun("recalibrated", time), *self._begun("noisy", time))
        return any(mishap.sensor == sensor and time <= mishap.end + 1 for mishap in mishaps)

    def _begun(self, name, time):
        return [m for m in self.history.mishaps if m.name == name and m.start <= time]

    # Orders.

    def check_orders(self):
        verdict, history, pump = self.verdict, self.history, self.pump
        calls = [episode for episode in self.episodes if episode.kind in CALLS]
        orders = [episode for episode in calls if episode.kind in ORDERS]
        for stint in pump.all_stints():
            promises.check_attended(verdict, history, pump, stint, calls)
            if any(max(e.raised, stint.worn) < min(e.cleared, stint.ended) for e in orders):
                verdict.tested.add("withdrawn")
            if stint.failed < self.design.steps:
                self._check_warned(stint)
            if len(history.mishaps) <= 1 and stint.used_at(stint.born) < _HEALTHY:
                verdict.tested.add("needless")
                self._check_needless(stint, orders)
        for order in orders:
            promises.check_withdrawal(verdict, history, pump, order, orders)

    def _parts(self, order, time):
        """An order that names no part is for all."""
        return order.names(time) & set(self.make.modes) or set(self.make.modes)

    def _check_warned(self, stint):
        time, name = stint.failed - 0.1, stint.part.name
        alerts = [episode for episode in self._open(time) if not episode.routine]
        hidden = self._hidden_since(stint)
        if self.pump.before(time, self.design.soon) < hidden < NEVER:
            return
        self.verdict.tested.add("unwarned")
        if hidden < NEVER and alerts:
            return
        if not any(e.kind in ORDERS and name in self._parts(e, time) for e in alerts):
            wanted = "order" if hidden == NEVER else "alert"
            self._break("unwarned", f"the {name} failed at step {stint.failed:g} with no {wanted}")

    def _hidden_since(self, stint):
        """When something first came between Wearwatch and the end of this life; or NEVER."""
        first, last = self.pump.before(stint.failed, stint.life / 4), stint.failed
        spans = [(fault.start, fault.end) for fault in self.pump.faults if not fault.part]
        spans += [(c.start, c.end) for c in self.pump.changes if c.name != "refit"]
        spans += [(c.start, NEVER) for c in self.pump.changes if self._looks_like_wear(c, stint)]
        lost = [m for m in self.history.mishaps if m.name in _LOSSES and m.sensor in self.make.laws]
        spans += [(m.start, m.end) for m in self.history.mishaps if m not in lost[:1]]
        return min((start for start, end in spans if start <= last and end >= first), default=NEVER)

    def _looks_like_wear(self, change, stint):
        """Only the record of a new sensor says that a shift is not wear."""
        recorded = any(n.sensor and n.arrives == change.start for n in self.normals)
        return not recorded and bool(change.shifts.keys() & stint.part.symptoms)

    def _check_needless(self, stint, orders):
        name = stint.part.name
        for order in orders:
            times = (time for time, _ in order.told if name in self._parts(order, time))
            time = next(times, NEVER)
            if not stint.covers(time) or stint.used_at(time) >= _HEALTHY:
                continue
            if excuse := self._excuse(stint, order, time):
                self.verdict.excused.add(("needless", excuse))
            else:
                how = f"the {name} had used {stint.used_at(time):.0%} at step {time:g}"
                self._break("needless", f"{how}: {order.reason}")

    def _excuse(self, stint, order, time):
        pump, part = self.pump, stint.part
        lately = pump.before(time, self.design.soon)
        alike = [f for f in pump.faults if not f.part and part.symptoms.keys() & f.sensors]
        spans = [(fault.start, fault.end) for fault in alike]
        spans += [(c.start, NEVER) for c in pump.changes if self._looks_like_wear(c, stint)]
        if any(start <= time and end >= lately for start, end in spans):
            self._check_let_go(stint, order, max(end for _, end in spans))
            return "looked like wear"
        for mishap in self.history.mishaps:
            if time < mishap.start or ("m1", part) not in mishap.hides:
                continue
            if mishap.name == "recalibrated":
                return "looked like wear"
            on_paper = used_on_paper(self.history, mishap, pump, part, time)
            if order.kind == PREVENTIVE and on_paper >= HEALTHY:
                return "old on paper"
        strange = any(
            c.name in _STRANGE and c.start <= time and c.end >= lately for c in pump.changes
        )
        if strange and order.kind == PREVENTIVE and stint.wear_at(time) >= HEALTHY * part.life:
            return "old on paper"
        return None

    def _check_let_go(self, stint, order, passed):
        time = self.pump.after(min(passed, self.design.steps), _WEEK_HOURS / self.make.hours)
        if time >= self.design.steps or self.history.mishaps or not order.open_at(time):
            return
        questions = (e for e in self.episodes if e.kind == "x_inspection" and not e.routine)
        asked = any(order.raised <= e.raised <= time for e in questions)
        if stint.covers(time) and stint.used_at(time) < _HEALTHY and not asked:
            how = f"at step {time}, a week after an upset had passed"
            self._break("needless", f"{how}, its order stood and nothing had been asked")

    def _open(self, time):
        return [episode for episode in self.episodes if episode.open_at(time)]

    def _break(self, promise, how):
        self.verdict.tested.add(promise)
        self.verdict.broken.setdefault(promise, how)
