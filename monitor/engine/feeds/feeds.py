"""Applies the rows that sources add to the log, beside readings and events.

    {"action": "source", "name", "session", "held"}   a heartbeat: held values count up to now
    {"action": "source", "name", "down"}              it is down, and why
    {"action": "feed", "source", "session", "sensors"}    an asset's readings come from there
    {"action": "flag", "tag", "value", "event", "trust"}  an event, if the value has changed
    {"action": "past", "sensor", "value"}             a stored reading, perhaps older than the last

So held values cost the log only their source's heartbeat, and a replay makes the same samples.
"""

from collections.abc import Callable, Container
from typing import Any

from monitor.asset import Asset
from monitor.engine.feeds.feed import Feed
from monitor.engine.feeds.outage import Lease, OutageAlert
from monitor.engine.refusals import Refused, fault
from monitor.policy.ledger import AlertChanges
from monitor.saved import NEVER, State
from schemas.feeds import EVERY_PARTITION, alert_name
from schemas.log import Row
from schemas.plant import Plant


class Feeds:
    """One partition's feeds, leases and outage alerts."""

    def __init__(self, plant: Plant, changes: AlertChanges) -> None:
        self.plant, self._changes = plant, changes
        self._holding_types = {
            name
            for name, spec in plant.types.items()
            if any(sensor.by_exception for sensor in spec.sensors.values())
        }
        self.in_use = bool(plant.sources or self._holding_types)
        self.of_asset: dict[str, Feed] = {}
        self.leases: dict[str, Lease] = {}
        self.alerts: dict[str, OutageAlert] = {}
        self.fired: list[Row] = []
        """The flags that gave an event, in the last entry that had any rows from a source."""
        self.faults: list[Refused] = []
        """Errors in one asset's steps, which must not stop the others. The engine takes them."""
        self._pushed = {name for name, spec in plant.sources.items() if spec.type == "telegraf"}
        self._by_ticks = {None, *self._pushed}
        """The sources that have no heartbeat of their own."""

    def admit(self, asset: Asset) -> None:
        """An asset is new, or starts afresh. Then it keeps only its sources and flags."""
        if old := self.of_asset.pop(asset.name, None):
            afresh = {"gaps": {}, "heard": -NEVER, "worked": -NEVER}
            self.feed(asset).load(old.save() | afresh, self.plant.sources)
        elif asset.type.name in self._holding_types:
            self.feed(asset)

    def feed(self, asset: Asset) -> Feed:
        if asset.name not in self.of_asset:
            self.of_asset[asset.name] = Feed(asset)
        return self.of_asset[asset.name]

    def hear(self, row: Row, clock: float, done: Container[str]) -> list[str]:
        """Take word of a source. Returns the names of what it changed."""
        said, source = row[3], row[3]["name"]
        if source not in self.plant.sources:
            return []
        lease = self.leases.setdefault(source, Lease())
        lease.renew(said, clock)
        changed = self._tell(source, said, clock, done)
        if row[0] != EVERY_PARTITION and row[0] not in done:
            is_new = row[0] not in self.alerts
            if self._alert(source).review(lease, clock) or is_new:
                changed.append(row[0])
        return changed

    def tick(self, clock: float, done: Container[str]) -> list[str]:
        """Let real time pass. Returns the names of what changed."""
        changed = []
        for source, lease in sorted(self.leases.items()):
            if lease.expires(clock, pushed=source in self._pushed):
                changed += self._tell(source, {"down": lease.down}, clock, done)
            name = alert_name(source)
            if name in self.alerts and name not in done and self.alerts[name].review(lease, clock):
                changed.append(name)
        if self._holding_types:
            changed += self._each(
                done, lambda feed: feed.holds_for(self._by_ticks) and feed.holding.catch_up(clock)
            )
        return changed

    def review(self, names: set[str]) -> list[str]:
        """These assets' past has been filled in. Returns their names."""

        def review(feed: Feed) -> bool:
            feed.asset.schedule.check(watch=False, review=True)
            return True

        return self._each(self.of_asset.keys() - names, review) if names else []

    def excuse(self, downtime: float, clock: float, done: Container[str]) -> None:
        """Nobody was listening for this long."""
        for lease in self.leases.values():
            lease.excuse(downtime)
        for name, feed in self.of_asset.items():
            if name not in done:
                feed.holding.excuse(downtime, clock)

    def take_faults(self) -> list[Refused]:
        """Those since the last call."""
        faults, self.faults = self.faults, []
        return faults

    def end_history(self, time: float) -> None:
        """An export ends at this time. What it last said of a sensor has stood until then."""
        for _, feed in sorted(self.of_asset.items()):
            if feed.holding.holds and feed.asset.latest > -NEVER:
                feed.holding.fill(time, 0.0)

    def _tell(
        self, source: str, said: dict[str, Any], clock: float, done: Container[str]
    ) -> list[str]:
        def tell(feed: Feed) -> bool:
            changed = feed.hear(source, said.get("session"), clock, down="down" in said)
            if said.get("held") and feed.holds_for([source]):
                changed |= feed.holding.catch_up(clock)
            return changed

        return self._each(done, tell)

    def _each(self, done: Container[str], step: Callable[[Feed], bool]) -> list[str]:
        changed = []
        # In order of name, which a restore keeps.
        for name, feed in sorted(self.of_asset.items()):
            try:
                if name not in done and step(feed):
                    changed.append(name)
            except Exception as error:
                self.faults.append(fault((name, None, feed.asset.now, {}), error))
        return changed

    def _alert(self, source: str) -> OutageAlert:
        if (name := alert_name(source)) not in self.alerts:
            self.alerts[name] = OutageAlert(source, self.plant.scale, self._changes)
        return self.alerts[name]

    def save(self, name: str) -> State:
        return {"feed": self.of_asset[name].save()} if name in self.of_asset else {}

    def load(self, asset: Asset, state: State) -> None:
        if "feed" in state and self.in_use:
            self.feed(asset).load(state["feed"], self.plant.sources)

    def load_alert(self, state: State) -> bool:
        """Returns whether it was cleared, as its source has left the plant file."""
        ledger = self._alert(state["source"]).ledger
        ledger.load(state["ledger"])
        if gone := state["source"] not in self.plant.sources and bool(ledger.episodes):
            ledger.clear_all("The source has left the plant file.")
        return gone

    def save_leases(self) -> State:
        return {source: lease.save() for source, lease in self.leases.items()}

    def load_leases(self, state: State) -> None:
        for source in state.keys() & self.plant.sources.keys():
            self.leases.setdefault(source, Lease()).load(state[source])
