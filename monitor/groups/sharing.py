"""A shared load: it goes to the members that work and run.

Past wear always follows who really ran. But the present load is what forecasts assume for the rest
of a life, so a stop counts there only once the others have carried it for a while. Otherwise two
pumps that stop a minute apart would raise an order each evening.
"""

from collections.abc import Callable

from monitor.asset import Asset
from monitor.groups.outages import Cause, Change, Outages
from monitor.saved import NEVER
from schemas.blocks import Block

_CAUSES: tuple[Cause, ...] = ("failed", "stopped")


class Sharing:
    """One `sharing` block. `resting` is the members whose stop is taken to last."""

    def __init__(self, block: Block, member: Callable[[str], Asset], outages: Outages) -> None:
        self.block, self.names = block, block.names()
        self.member, self.outages = member, outages

    def resting(self, before: list[str], time: float, patience: float) -> list[str]:
        """Those that rested `before` and have not started, and any now carried for `patience`."""
        stopped = (name for name in self._sound() if self.outages.is_out("stopped", name))
        return [n for n in stopped if n in before or self._carried(n, time) >= patience]

    def strain(self, name: str, resting: list[str]) -> float:
        """A member's present load. For one that is stopped, the load that it would start with."""
        carriers = {each for each in self._sound() if each not in resting}
        return self.block.strain(len(carriers | ({name} & set(resting))))

    def share(self, since: Change, resting: list[str]) -> None:
        """Work out the loads again, from the stretch in which something has changed."""
        changes = {c.moment: c for c in (since, *self._changes())}
        earlier = [moment for moment in changes if moment < since.moment]
        start = max(earlier, default=since.moment)
        *past, last = (changes[moment] for moment in sorted(changes) if moment >= start)
        loads: dict[str, list[tuple[float, float]]] = {name: [] for name in self.names}
        for change in past:
            carriers = [name for name in self.names if self._carries(name, change.moment)]
            for name in self.names:
                # One that is out gets the usual load, as its old stops and runs may be merged.
                count = len(carriers if name in carriers else self.names)
                loads[name].append((change.time_for(name), self.block.strain(count)))
        for name in self.names:
            present = last.time_for(name), self.strain(name, resting)
            _set_loads(self.member(name), [*loads[name], present])

    def last_change(self) -> Change | None:
        return max(self._changes(), key=lambda change: change.moment, default=None)

    def _changes(self) -> list[Change]:
        return [c for cause in _CAUSES for name in self.names for c in self.outages.of(cause, name)]

    def _sound(self) -> list[str]:
        return [name for name in self.names if not self.outages.is_out("failed", name)]

    def _carries(self, name: str, moment: float) -> bool:
        return not any(self.outages.is_out(cause, name, moment) for cause in _CAUSES)

    def _carried(self, name: str, time: float) -> float:
        """The longest that another member has run since this one stopped."""
        stop, longest = self.outages.of("stopped", name)[-1], 0.0
        for other in map(self.member, self._sound()):
            until = other.now if self.outages.elapsed else time
            ran = other.journal.timeline.running_time(stop.time_for(other.name), until)
            longest = max(longest, ran)
        return longest


def _set_loads(asset: Asset, loads: list[tuple[float, float]]) -> None:
    """As `Asset.carry` for each, but reviewed only at the end, so no alert rests on a past load."""
    journal, changed = asset.journal, False
    for time, strain in loads:
        if any(factors[-1] != strain for _, factors in journal.timeline.factors_from(time)):
            journal.set_factors(time, len(asset.type.columns) - 1, [strain])
            changed = True
    if changed:
        asset.schedule.check(watch=False, review=asset.latest > -NEVER)
