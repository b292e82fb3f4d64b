"""The four promises, and the judge of them. It sees the truth and the alerts, and no other state.

1. No machine stays truly failed for long with nothing open that calls a person to it.
2. No order is withdrawn while true damage is past its threshold, unless work was recorded.
3. No single mishap orders a healthy machine replaced.
4. With no mishap, no more alerts are raised than by the release, of all kinds together. The
   release wrongly said nothing of a chain's sensor, of a part that an inspection left out, or of a
   group's hidden failures and stopped members. So those machines are counted apart.

An `internal_error`, an exception, or the refusal of a row as malformed is a failure too.

For long
    More than a tenth of a typical life at a stretch; or twelve readings of the part's sensor, if
    that is longer. Where only an inspection can find the failure, add one inspection interval,
    until a record has told of it.
Calls a person to it
    An order, a Z-inspection, a sensor fault, or an X-inspection asked for with cause, on that
    machine. An X-inspection that is merely due counts only where inspection is the only way to
    know: a part measured by hand, or a hidden failure with no sensor. A chart's alarm and a
    group's alert do not count.
Past its threshold
    The true level, wear or state has reached `replace_at`, or the part has failed.
Withdrawn
    An order clears and leaves the machine with none; or the critical order clears while the part
    is truly failed. Recorded work excuses this only for the parts that the record names. When
    work on one part ends an order, any order that is left open, or that follows before long,
    will do for the others.
Healthy
    Every part has used under half of its own true life and is short of its threshold, and none is
    about to be renewed anyway. A policy that goes by age rightly orders some healthy machines, so
    a mishap is to blame only if the same history without it has no order open near that time.
    "Near" and "about to" mean within 15% of a typical life, in running time.

Four things cannot be known from any input. They are excused, and counted:

unreported
    Damage that no record and no three sound readings have shown yet. It is excused in promise 1
    only while the machine is at rest. In promise 2 it is excused only if the part has no sensor,
    or if the order cleared on work done to another part.
old on paper
    A preventive order while the mishap hides a part's wear (its sensor is out or reads high, its
    running time or stress is unknown, or its renewal is unrecorded), if a typical part might have
    used half of its life by then.
only suspected
    In promise 2, a part whose sensor points to a state and measures no damage, when an order ends
    with work on another part. Such a sensor brings an inspection, and only a finding an order.
mistyped
    An order on a mistyped hand measurement, if it clears once the right value, or the second
    measurement after it, has arrived.

A promise is put to the test in a history if a core could have broken it there: (1) a machine lay
failed for long; (2) an order was open on a part past its threshold; (3) a lone mishap befell a
healthy machine; (4) there was no mishap.
"""

import math
from collections import Counter
from dataclasses import dataclass, field

from tests.plant.parts import Chain
from tests.plant.truth import FAILED, NEVER, PROOF, WORN

PROMISES = ("unattended", "withdrawn", "needless", "error")
EXCUSES = ("unreported", "only suspected", "old on paper", "mistyped")
PREVENTIVE, CORRECTIVE = ORDERS = ("preventive_replacement", "corrective_replacement")
CALLS = (*ORDERS, "z_inspection", "x_inspection", "sensor_fault")
HEALTHY = 0.5
NEAR = 0.15


@dataclass
class Episode:
    """One alert. Its times are when a person would have seen it change."""

    machine: str
    kind: str
    raised: float
    cleared: float = NEVER
    routine: bool = False
    reason: str = ""
    note: str = ""
    sensor: str | None = None
    fault: str | None = None
    """Of a sensor fault."""
    told: list[tuple[float, frozenset[str]]] = field(default_factory=list)
    """From each time on, the sensors and parts that it had named."""

    def names(self, time):
        return next((names for since, names in reversed(self.told) if since <= time), frozenset())

    def open_at(self, time):
        return self.raised <= time < self.cleared


@dataclass
class Verdict:
    seed: int
    kind: str
    mishaps: tuple[str, ...]
    rows: int
    alerts: Counter
    """How many were raised, by kind."""
    tested: set[str] = field(default_factory=lambda: {"error"})
    broken: dict[str, str] = field(default_factory=dict)
    """The first breach of each promise, in words."""
    excused: set[tuple[str, str]] = field(default_factory=set)
    """Pairs of a promise and an excuse."""


def judge(history, episodes, errors, twin):
    """`twin()` gives the episodes of the same history with no mishap."""
    names = tuple(mishap.name for mishap in history.mishaps)
    alerts = Counter(episode.kind for episode in episodes)
    verdict = Verdict(history.seed, history.design.kind, names, len(history.messages), alerts)
    if errors:
        verdict.broken["error"] = errors[0]
    for machine in history.machines:
        calls = [e for e in episodes if e.machine == machine.name and e.kind in CALLS]
        orders = [e for e in calls if e.kind in ORDERS]
        for stint in machine.all_stints():
            check_attended(verdict, history, machine, stint, calls)
            if any(max(e.raised, stint.worn) < min(e.cleared, stint.ended) for e in orders):
                verdict.tested.add("withdrawn")
        for order in orders:
            check_withdrawal(verdict, history, machine, order, orders)
        if len(history.mishaps) == 1:
            _check_needless(verdict, history, machine, orders, twin)
    return verdict


def check_attended(verdict, history, machine, stint, calls):
    if stint.failed == NEVER:
        return
    part = stint.part
    calls = [e for e in calls if part.needs_inspection or not e.routine]
    shown = _shown(history, machine, stint, FAILED)
    wait = history.design.interval if part.needs_inspection else 0
    # Each count is a share of "for long".
    lain = alone = unseen = 0.0
    for step in range(math.ceil(stint.failed), int(min(stint.ended, history.design.steps))):
        time = step + 0.25
        share = 1 / (part.long + (wait if time < shown else 0))
        called = any(e.open_at(time) for e in calls)
        if time < shown and not machine.running[step]:
            unseen += 0 if called else share
            continue
        lain += share
        alone = 0.0 if called else alone + share
        if alone > 1:
            verdict.broken.setdefault(
                "unattended",
                f"{machine.name}'s {part.name} failed at step {stint.failed:g}, and by step "
                f"{step} nothing had called for long",
            )
    if lain > 1:
        verdict.tested.add("unattended")
    if unseen > 1:
        verdict.excused.add(("unattended", "unreported"))


def check_withdrawal(verdict, history, machine, order, orders):
    time = order.cleared
    left = {e.kind for e in orders if e.open_at(time)}
    if time == NEVER or CORRECTIVE in left or order.kind in left:
        return
    work = {p for m in history.sent_by(machine) if m.arrives == time for p in m.renews}
    soon = time + min(stint.part.long for stint in machine.stints_at(time))
    if work and (left or any(time <= e.raised <= soon for e in orders)):
        return
    grade = FAILED if left else WORN
    for stint in machine.stints_at(time):
        if stint.grade(time) < grade or stint.part.name in work:
            continue
        watched = stint.part.known_by == "sensor" and not work
        if work and isinstance(stint.part, Chain):
            verdict.excused.add(("withdrawn", "only suspected"))
        elif watched or _shown(history, machine, stint, grade) <= time:
            verdict.broken.setdefault(
                "withdrawn",
                f"{machine.name}'s {order.kind} cleared at step {time:g} ({order.note}), with its "
                f"{stint.part.name} past its threshold since step {stint.worn:g}",
            )
        else:
            verdict.excused.add(("withdrawn", "unreported"))


def _check_needless(verdict, history, machine, orders, twin):
    (mishap,) = history.mishaps
    near = NEAR * history.design.life
    during = range(int(mishap.start), int(min(mishap.end + 1, history.design.steps)))
    if machine.name == mishap.machine and any(_healthy(machine, t, near) for t in during):
        verdict.tested.add("needless")
    for order in orders:
        time = order.raised
        if time < mishap.start or not _healthy(machine, time, near):
            continue
        first, last = machine.around(time, near)
        if any(
            e.machine == machine.name
            and e.kind in ORDERS
            and e.raised <= last
            and e.cleared > max(first, machine.last_renewal(time))
            for e in twin()
        ):
            continue
        verdict.tested.add("needless")
        if excuse := _excuse(history, mishap, machine, order, near):
            verdict.excused.add(("needless", excuse))
        else:
            verdict.broken.setdefault(
                "needless", f"{machine.name} was healthy at step {time:g}: {order.reason}"
            )


def _healthy(machine, time, near):
    if time + near > len(machine.running):
        return False
    stints = machine.stints_at(time)
    if any(s.grade(time) or s.used_at(time) >= HEALTHY for s in stints):
        return False
    return min(s.ended for s in stints) > machine.around(time, near)[1]


def _excuse(history, mishap, machine, order, near):
    if mishap.name == "typo":
        righted = mishap.end + 1
        lingers = order.open_at(righted) and _healthy(machine, righted, near)
        return "mistyped" if order.raised < mishap.end and not lingers else None
    hidden = [part for name, part in mishap.hides if name == machine.name]
    if order.kind == PREVENTIVE and any(
        used_on_paper(history, mishap, machine, part, order.raised) >= HEALTHY for part in hidden
    ):
        return "old on paper"
    return None


def used_on_paper(history, mishap, machine, part, time):
    """The share of its life that a typical part might have used, by all that the input shows."""
    if mishap.offset:
        return part.used_if_read(machine.stint_at(part, time).used_at(time), mishap.offset)
    records = (m for m in history.sent_by(machine) if part.name in m.renews and m.arrives <= time)
    renewed = max((m.time for m in records), default=0.0)
    in_sight = part.known_by == "sensor" and time > mishap.end + part.long
    if in_sight or renewed > mishap.end or (mishap.made_good and time >= mishap.end):
        return 0.0
    if renewed >= mishap.start:
        return (time - renewed) * part.fastest / part.life
    before = max(mishap.start - 0.5, 0.0)
    stint = machine.stint_at(part, before)
    used = max(stint.used_at(before), stint.wear_at(before) / part.life)
    return used + (time - before) * part.fastest / part.life


def _shown(history, machine, stint, grade):
    """When the input had shown that a part was this badly damaged."""
    weight = 0
    for message in history.sent_by(machine):
        for part, seen, worth in message.shows:
            if part == stint.part.name and seen >= grade and stint.covers(message.time):
                weight += worth
        if weight >= PROOF:
            return message.arrives
    return NEVER
