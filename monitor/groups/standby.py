"""Cold standby: a spare is started when a duty member fails, and a restored one waits.

These starts and stops are only the group's assumptions. A member's own word, from an event or its
run sensor, comes first; and an assumption is taken back with the failure that it rested on.
"""

from collections.abc import Callable
from typing import NamedTuple

from monitor.asset import Asset
from monitor.groups.outages import Change, Outages
from monitor.saved import NEVER
from schemas.blocks import Block

# For each member. Its timeline remembers no more switches than this.
_MOST_ASSUMED = 64


class Assumed(NamedTuple):
    """A start or a stop that the group gave to a member."""

    moment: float
    time: float
    running: bool | None
    """None once it has been taken back."""


class _Switch(NamedTuple):
    time: float
    running: bool
    own: bool


class Standby:
    """One `standby` block."""

    def __init__(
        self,
        block: Block,
        member: Callable[[str], Asset],
        outages: Outages,
        assumed: dict[str, list[Assumed]],
    ) -> None:
        self.block, self.names = block, block.names()
        self.member, self.outages, self.assumed = member, outages, assumed

    def switch(self, since: Change) -> None:
        """Decide again who ran, from a change on."""
        for name in self.names:
            self.assumed[name] = [
                each._replace(running=None) if each.moment >= since.moment else each
                for each in self.assumed.get(name, [])[-_MOST_ASSUMED:]
            ]
        changes = [(c, name) for name in self.names for c in self.outages.of("failed", name)]
        for change, name in sorted(changes, key=lambda each: each[0].moment):
            if change.moment >= since.moment:
                (self._relieve if change.out else self._restore)(name, change)
        for name in self.names:
            asset = self.member(name)
            for time in sorted({a.time for a in self.assumed[name] if a.moment >= since.moment}):
                if (running := self._last_switch(name, time).running) != _ran(asset, time):
                    asset.switch(time, running=running)

    def _relieve(self, name: str, failure: Change) -> None:
        """Start a spare for a failed member. A trip stops it first, so it need not be running."""
        last = self._last_switch(name, failure.time)
        if not (last.running or last.own):
            return
        spares = self._spares_needed(name, failure, NEVER if last.running else last.time)
        if spares:
            self._assume(spares[0], failure, running=True)

    def _restore(self, name: str, change: Change) -> None:
        """A restored member runs only if it is needed, or has said that it does."""
        failures = self.outages.of("failed", name)
        failed = max(each.time for each in failures if each.out and each.time <= change.time)
        last = self._last_switch(name, change.time)
        if not (last.own and last.running and last.time > failed):
            self._assume(name, change, self._spares_needed(name, change, failed) is not None)

    def _spares_needed(self, name: str, change: Change, since: float) -> list[str] | None:
        """The idle members, the coldest first; or None if enough others are on duty.

        One that was stopped on purpose `since` then is on duty: the whole group is at rest.
        """
        since = NEVER if self.outages.elapsed else since
        others = {
            other: self._last_switch(other, change.time_for(other))
            for other in self.names
            if other != name and not self.outages.is_out("failed", other, change.moment)
        }
        idle = [n for n, s in others.items() if not (s.running or (s.own and s.time >= since))]
        if len(others) - len(idle) >= self.block.needed:
            return None
        return sorted(idle, key=lambda other: others[other].own)

    def _assume(self, name: str, change: Change, running: bool) -> None:
        time = change.time_for(name)
        last = self._last_switch(name, time)
        spoken_for = last.own and last.time == time and not self.outages.elapsed
        if last.running != running and not (spoken_for or _has_run_sensor(self.member(name))):
            others = [each for each in self.assumed[name] if each[:2] != (change.moment, time)]
            self.assumed[name] = [*others, Assumed(change.moment, time, running)]

    def _last_switch(self, name: str, time: float) -> _Switch:
        """The member's last start or stop up to a time, leaving out those taken back."""
        asset, assumed = self.member(name), self.assumed[name]
        ours = {each.time for each in assumed}
        own = (t for t in asset.journal.timeline.switches if t <= time and t not in ours)
        start = max(own, default=-NEVER)
        last = _Switch(start, _ran(asset, start), own=start > -NEVER)
        for each in assumed:
            if each.running is not None and last.time <= each.time <= time:
                last = _Switch(each.time, each.running, own=False)
        return last


def _ran(asset: Asset, time: float) -> bool:
    return asset.journal.timeline.running_since(time) < NEVER


def _has_run_sensor(asset: Asset) -> bool:
    """One that has never reported, or is faulty, cannot speak for the machine."""
    channel = asset.channels.get(asset.type.spec.running.sensor or "")
    return bool(channel and channel.rhythm.count and not channel.fault)
