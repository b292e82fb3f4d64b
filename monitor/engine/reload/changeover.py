"""One partition's change from a revision of the plant to the next.

Every entry of the log names the revision that it was checked against. A partition changes over
just before the first entry that names a later one, so a restart and a replay do so at that entry
too. Only the assets that the change bears on are touched. Each is saved, and loaded again under
the new plant, which keeps all that still applies (`reconfigure.py`). In a large plant, most
wait their turns (`backlog.py`).

An asset that joins or leaves a group may belong to another partition afterwards. Its old partition
makes a *handover* of it, and the new one does not change over until it has that.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import orjson

from monitor.engine.engine import Engine, Outcome
from monitor.engine.placement import moves, partition_of
from monitor.engine.refusals import Refused
from monitor.engine.reload.crossing import carried
from monitor.engine.reload.revisions import Revision
from monitor.saved import NEVER, State
from schemas.log import Entry, Row, pack
from schemas.plant import Plant


class Place(NamedTuple):
    partition: int
    partitions: int


class Changeover:
    def __init__(self, engine: Engine, new: Revision, place: Place) -> None:
        self.engine, self.old, self.new = engine, engine.plant, new
        moving = moves(self.old, new.plant, place.partitions).items()
        self.leaving = {name: now for name, (was, now) in moving if was == place.partition}
        """With the partition that each goes to."""
        self.arriving = {name: was for name, (was, now) in moving if now == place.partition}
        """With the partition that each comes from."""
        self.resets: dict[str, list[str]] = defaultdict(list)
        """What had to be reset, and for which assets, of those that have not had to wait."""

    def finish_the_last(self) -> Outcome:
        """This comes first. Assets may still be waiting their turns after the last change."""
        self.engine.bring_up_to_date(self.engine.backlog.resting)
        self.engine.backlog.resting = {}
        return Outcome(self.engine.take_alerts(), [], [], 0)

    def handovers(self) -> dict[str, State]:
        """One for each asset that is leaving, even if it has had no input. It changes nothing."""
        engine, handovers = self.engine, {}
        for name in self.leaving:
            plots = asset.history if (asset := engine.assets.get(name)) else None
            handovers[name] = {
                "state": engine.save_asset(name) if asset or name in engine.retired else None,
                "plots": plots.save() if plots else None,
                "waiting": engine.reorder.waiting.get(name, []),
            }
        copy: dict[str, State] = orjson.loads(pack(handovers))
        return copy

    def apply(self, handovers: Mapping[str, State]) -> Outcome:
        """`handovers` are those of the assets that are arriving."""
        engine = self.engine
        touched, backlog = self._touched(), engine.backlog
        # A group's members must change together, so they cannot wait their turns.
        alone = sorted(name for name in touched if self._stays_alone(name))
        backlog.layouts = {name: engine.layouts[engine.assets[name].type.name] for name in alone}
        backlog.resting = dict.fromkeys(alone)
        others = sorted(touched.difference(alone, self.leaving))
        states = {name: pack(engine.save_asset(name)) for name in others}
        plots = {name: engine.assets[name].history for name in engine.assets.keys() & others}
        for name in (*others, *self.leaving):
            engine.drop(name)
        engine.take_plant(self.new.plant, self.new.types)
        resets = engine.bring_up_to_date(backlog.call((), tick=True))
        for name in others:
            resets[name] = engine.take_back(name, orjson.loads(states.pop(name)), plots.get(name))
        for name, handover in sorted(handovers.items()):
            if handover["state"]:
                resets[name] = engine.take_back(name, handover["state"], None)
            if (asset := engine.assets.get(name)) and asset.history and handover["plots"]:
                asset.history.load(handover["plots"])
        for name, each in resets.items():
            for reset in each:
                self.resets[reset].append(name)
        return Outcome(engine.take_alerts(), self._carry_waiting(handovers), [], 0)

    def _stays_alone(self, name: str) -> bool:
        engine, new = self.engine, self.new.plant
        heard = name in engine.assets and engine.assets[name].latest > -NEVER
        return bool(heard and new.find(name)) and self.old.key(name) == name == new.key(name)

    def _touched(self) -> set[str]:
        """The assets and groups that the new plant says something else about."""
        engine, old, new = self.engine, self.old, self.new.plant
        same_type = cache(lambda name: engine.has_type(self.new.types[name]))
        protocols = [{n: s.type for n, s in plant.sources.items()} for plant in (old, new)]
        same_sources = protocols[0] == protocols[1]

        def is_same(name: str) -> bool:
            spec = new.find(name)
            return (
                spec is not None
                and spec == old.find(name)
                and same_type(spec.type)
                and old.key(name) == new.key(name)
                and (name in old.assets) == (name in new.assets)
                and (same_sources or name not in engine.feeds.of_asset)
            )

        names = {name for name in engine.assets if not is_same(name)}
        names |= {n for n in engine.retired if new.find(n) or n in new.groups or n in self.leaving}
        regrouped = {plant.key(name) for name in names for plant in (old, new)}
        for name in engine.groups:
            if name in regrouped or old.groups[name] != new.groups.get(name):
                names.update(engine.together(name))
        return names

    def _carry_waiting(self, handovers: Mapping[str, State]) -> list[Refused]:
        """Rows in the reorder window wait on, with those that came with their assets."""
        reorder, refused = self.engine.reorder, []
        for name in self.leaving:
            reorder.waiting.pop(name, None)
        rows = [tuple(row) for _, each in sorted(handovers.items()) for row in each["waiting"]]
        reorder.hold(rows, self.engine.clock)
        for name, waiting in sorted(reorder.waiting.items()):
            reorder.waiting[name], lost = carried(waiting, self.old, self.new.plant)
            refused += lost
        reorder.recount()
        return refused


def apply_stale(
    engine: Engine, entry: Entry, old: Plant, place: Place, apply: Callable[[Entry], Outcome]
) -> Outcome:
    """Apply an entry that was checked against an earlier plant, and was slow to reach the log.

    Its writer finds that out before it acknowledges the entry, and logs the rows of assets that
    have moved a second time, where they now belong. So here those count as repeats.
    """
    new, own, moved = engine.plant, list[Row](), list[Row]()
    for row in entry.rows:
        is_here = partition_of(new.key(row[0]), place.partitions) == place.partition
        (own if is_here or old.key(row[0]) == new.key(row[0]) else moved).append(row)
    rows, refused = carried(own, old, new)
    outcome = apply(entry.with_rows(rows))
    return outcome._replace(refused=refused + outcome.refused, repeats=moved + outcome.repeats)
