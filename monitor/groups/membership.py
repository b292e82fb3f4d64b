"""Which of a group's members run, under what load, and since when."""

from collections.abc import Callable, Iterator
from typing import Any

from monitor.asset import Asset
from monitor.groups.outages import Change, Outages
from monitor.groups.sharing import Sharing
from monitor.groups.standby import Assumed, Standby
from monitor.saved import NEVER, State
from monitor.systems.structure import works
from schemas.events import kind_of
from schemas.plant import GroupSpec


class Membership:
    """Follows the members' failures and stops, and has each block move its load."""

    def __init__(self, spec: GroupSpec, member: Callable[[str], Asset], *, elapsed: bool) -> None:
        self.spec = spec
        self.names = spec.names()
        self.member = member
        self.elapsed = elapsed
        """On an elapsed clock, each member counts time from its own installation."""
        self.began = NEVER
        """The time of the group's earliest input."""
        self.placed: list[str] = []
        """The members that have been given their first load, or been put on standby."""
        self.resting: list[str] = []
        """The members whose stop has lasted, so that forecasts give their load to the others."""
        self.outages = Outages(self.__iter__, elapsed=elapsed)
        self._assumed: dict[str, list[Assumed]] = {}
        blocks = list(spec.blocks())
        self._sharings = [Sharing(b, member, self.outages) for b in blocks if b.sharing]
        self._standbys = [
            Standby(b, member, self.outages, self._assumed) for b in blocks if b.standby
        ]

    def __iter__(self) -> Iterator[Asset]:
        return map(self.member, self.names)

    @property
    def failed(self) -> list[str]:
        return [asset.name for asset in self if asset.failed]

    def works(self) -> bool:
        return bool(works(self.spec, {asset.name: not asset.failed for asset in self}))

    def place(self, now: float) -> None:
        """Make the members agree with the group, from their beginning or after a change to it.

        Their past stays as it is. After a mere restart this changes nothing.
        """
        now = max(now, *(asset.latest for asset in self)) if now == -NEVER else now
        self._date_the_unheard(now)
        for standby in self._standbys:
            for asset in map(self.member, standby.names[standby.block.needed :]):
                if asset.name not in self.placed and asset.latest == -NEVER:
                    asset.switch(-NEVER, running=False)
            if changes := self._read_failures(standby.names, now):
                standby.switch(_earliest(changes))
        for sharing in self._sharings:
            self._read_failures(sharing.names, now)
            for name in sharing.names:
                if name not in self.outages.changes["stopped"]:
                    self.outages.read_stops(self.member(name))
            self._rest(sharing, now, NEVER)
            present = self.outages.present(now)
            for name in sharing.names:
                self.member(name).carry(present.time_for(name), sharing.strain(name, self.resting))
        self.placed = self.names

    def begin(self, time: float) -> None:
        """A member that has not been heard from is as old as the group."""
        self.began = time
        for asset in self:
            if asset.latest == -NEVER:
                asset.journal.reaches(time)

    def begin_again(self, correction: dict[str, Any]) -> None:
        """A stamp has been corrected, which may have been the earliest."""
        wrong, right = self.began, min(map(_first_input, self))
        if self.elapsed or right == NEVER or min(_times_corrected(correction)) > wrong:
            return
        for asset in self:
            if asset.journal.base.time == wrong < right and not asset.journal.folded:
                asset.journal.begin_at(right)
                asset.schedule.check(watch=False, review=asset.latest > -NEVER)
        self.begin(right)

    def follow(
        self,
        asset: Asset,
        time: float,
        event: dict[str, Any] | None = None,
        *,
        behind: bool = False,
    ) -> None:
        """A member has news from this time, perhaps by an event.

        It is `behind` while its history is filled in after the others'. A stop is then left until
        its end has come too, or it would seem to last to the end of theirs.
        """
        name, times = asset.name, [time, *_times_corrected(event or {})]
        for sharing in self._sharings:
            if name in sharing.names:
                changes = self.outages.read_failures(asset, times)
                if asset.journal.timeline.running or not behind:
                    changes += self.outages.read_stops(asset)
                if changes:
                    self._rest(sharing, time, NEVER)
                    sharing.share(_earliest(changes), self.resting)
        for standby in self._standbys:
            if name in standby.names:
                changes = self.outages.read_failures(asset, times)
                if event and kind_of(event).switches:
                    assumed = self._assumed.get(name, [])
                    self._assumed[name] = [each for each in assumed if each.time != time]
                if event and not self.elapsed:
                    changes.append(self.outages.present(min(times)))
                if changes:
                    standby.switch(_earliest(changes))

    def settle(self, time: float, patience: float) -> None:
        """Move the load of each member whose stop the others have now carried for `patience`."""
        for sharing in self._sharings:
            if self._rest(sharing, time, patience) and (last := sharing.last_change()):
                sharing.share(last, self.resting)

    def _rest(self, sharing: Sharing, time: float, patience: float) -> bool:
        """Bring `resting` up to date for one block. Returns whether it changed."""
        before = set(self.resting)
        after = before - set(sharing.names) | set(sharing.resting(self.resting, time, patience))
        self.resting = sorted(after)
        return after != before

    def _read_failures(self, names: list[str], now: float) -> list[Change]:
        changes = []
        for asset in map(self.member, names):
            time = asset.latest if self.elapsed else max(now, asset.latest)
            changes += self.outages.read_failures(asset, [time])
        return changes

    def _date_the_unheard(self, now: float) -> None:
        if self.elapsed or now == -NEVER:
            return
        for asset in self:
            if self.placed and asset.name not in self.placed and asset.latest == -NEVER:
                # It has only now been added to the group.
                asset.journal.reaches(now)
        if self.began == NEVER:
            # Its members were heard before it was formed, or before `began` was kept.
            undated = (asset for asset in self if asset.installed is None)
            self.begin(min([now, *(asset.journal.base.time for asset in undated)]))

    def save(self) -> State:
        own = {"placed": self.placed, "began": self.began, "resting": self.resting}
        return own | {"outages": self.outages.save(), "assumed": self._assumed}

    def load(self, state: State) -> None:
        self.placed = state["placed"]
        if "outages" in state:  # Format 1 has none of these. `place` reads them from the members.
            self.began, self.resting = state["began"], state["resting"]
            self.outages.load(state["outages"])
            for name, assumed in state["assumed"].items():
                self._assumed[name] = [Assumed(*each) for each in assumed]


def _first_input(asset: Asset) -> float:
    return min([asset.first_reading, *(entry.time for entry in asset.entries.log.current())])


def _earliest(changes: list[Change]) -> Change:
    return min(changes, key=lambda change: change.moment)


def _times_corrected(event: dict[str, Any]) -> list[float]:
    return [event[key]["time"] for key in ("of", "to") if "time" in event.get(key, ())]
