"""Applying the input log: each row goes to its asset, and each tick to all of them."""

from collections.abc import Container, Iterable, Iterator
from operator import itemgetter
from typing import Any, NamedTuple

from monitor.asset import Asset
from monitor.engine.clocks.timeless import present_for
from monitor.engine.columns import Columns
from monitor.engine.refusals import Refused, explain, fault, sort_unchecked
from monitor.engine.registry import Registry
from monitor.engine.reorder import Reorder
from monitor.engine.stretches import Stretches
from monitor.life.asset_type import AssetType
from monitor.policy.ledger import Ledger
from monitor.saved import NEVER, State
from schemas.log import NOW, Entry, Row
from schemas.outputs import Alert
from schemas.plant import Plant
from schemas.times import seconds

# A running service logs its clock every second, so a longer gap in the log is its own downtime.
_DOWNTIME = 3.0
# Seconds. A smaller change in the date of the steady clock is not worth following.
_SAME_DATE = 2.0
_name, _sensor = itemgetter(0), itemgetter(1)
# These wait in the reorder window, as they may turn out to be an event or a reading.
_STAMPED = ("flag", "past")


class Outcome(NamedTuple):
    """What came of one entry."""

    alerts: list[Alert]
    refused: list[Refused]
    repeats: list[Row]
    readings: int
    """How many were applied."""


class Engine(Registry):
    """Applies the log to its assets. Its output depends on the plant and its entries alone."""

    def __init__(
        self, plant: Plant, kinds: dict[str, AssetType] | None = None, history: int = 0
    ) -> None:
        super().__init__(plant, kinds, history)
        self.reorder = Reorder(_window(plant))
        self._no_assets: set[str] = set()
        """The names in the present entry that no asset has."""

    def take_plant(self, plant: Plant, types: dict[str, AssetType]) -> None:
        super().take_plant(plant, types)
        self.reorder.window = _window(plant)

    def apply(self, entry: Entry, done: Container[str] = ()) -> Outcome:
        """Apply an entry to all assets but those that, being restored, have `done` so already."""
        clock, rows = self._set_clock(entry, done), entry.rows
        self._alerts.backfill = entry.backfill
        live = entry.arrived is not None and not entry.backfill
        if live and (self.reorder.window or self.reorder.waiting):
            actions = [row for row in rows if _is_action(row)]
            rows = actions + self.reorder.exchange([r for r in rows if not _is_action(r)], clock)
        if self.backlog.resting:
            self.bring_up_to_date(self.backlog.call(map(_name, rows), tick=not entry.rows))
            done = self.backlog.besides(done)
        if entry.arrived is not None and None in map(_sensor, rows):
            rows = self._from_sources(rows, clock, done)
        if done:
            rows = [row for row in rows if row[0] not in done]
        names = set(map(_name, rows))
        safe = self._safe_after(rows, names, sent=entry.arrived is not None)
        stretches = Stretches(self, names, safe, clock)
        refused, repeats, readings = self._read(stretches.rest(rows), safe, clock, live=live)
        touched = self._heard_from(names)
        for name in touched if entry.backfill else ():
            self.assets[name].backfilled = clock
        if not entry.rows:
            refused += self._wake(clock, done)
        refused += self.feeds.take_faults()
        return Outcome(self.take_alerts(), refused, repeats, readings + stretches.readings)

    def apply_history(self, entry: Columns) -> tuple[Outcome, list[int]]:
        """As `apply` for rows from a file. Also gives the index of the row behind each alert."""
        names, clock = {name for name, _ in entry.present().values()}, max(self.clock, 0.0)
        safe = self._safe_after(entry.landmarks(), names, sent=False)
        stretches, changes = Stretches(self, names, safe, clock), self._alerts
        alerts: list[Alert] = []
        causes: list[int] = []

        def note(place: int) -> None:
            causes.extend([place] * len(changes))
            alerts.extend(self.take_alerts())

        def rows() -> Iterator[Row]:
            for places in stretches.places_of_the_rest(entry):
                for n, row in enumerate(entry[places].rows()):
                    yield row
                    if changes:
                        note(int(places[n]))

        refused, repeats, readings = self._read(rows(), safe, clock, live=False)
        self._heard_from(names)
        note(len(entry) - 1)
        refused += self.feeds.take_faults()
        return Outcome(alerts, refused, repeats, readings + stretches.readings), causes

    def save(self) -> State:
        """What belongs to no one asset."""
        clocks = {"clock": self.clock, "date_ahead": self._alerts.date_ahead}
        waiting = {"reorder": self.reorder.save(), "resting": list(self.backlog.resting)}
        return clocks | waiting | {"leases": self.feeds.save_leases()}

    def load(self, state: State) -> None:
        self.set_time(state["clock"], state.get("date_ahead", 0.0))
        self.reorder.load(state["reorder"])
        self.backlog.resting = dict.fromkeys(state.get("resting", ()))
        self.feeds.load_leases(state.get("leases", {}))

    def end_history(self) -> None:
        """No more rows will come. Held values have stood until the last, and no row waits."""
        self.bring_up_to_date(self.backlog.resting)
        if self.clock == -NEVER and self.assets and not self.plant.scale.elapsed:
            self.feeds.end_history(max(asset.latest for asset in self.assets.values()))
            self._follow_feeds(sorted(self.feeds.of_asset))
        for _, asset in sorted(self.assets.items()):
            asset.end_history()

    def _safe_after(self, rows: list[Row], names: set[str], *, sent: bool) -> float:
        """A time after which the clocks of these rows need no check."""
        if self.plant.scale.elapsed:
            return self.counters.safe_after(rows, names, sent=sent)
        return self.unset_clocks.safe_after(rows, names)

    def _read(
        self, rows: Iterable[Row], safe: float, clock: float, *, live: bool
    ) -> tuple[list[Refused], list[Row], int]:
        """Give each row to its asset. Returns the refused, the repeats and a count of readings."""
        assets, group_of, fed = self.assets, self.group_of, self.feeds.of_asset
        refused: list[Refused] = []
        repeats, unchecked, readings = [], [], 0
        for row in rows:
            name, sensor, time, value = row
            asset = assets.get(name) or self._asset_for(name)
            if asset is None:
                refused += self._for_no_asset(row)
                continue
            try:
                if not safe < time < NOW and not _is_action(row):
                    safe = NEVER  # What this row shows may bear on the rest.
                    time = present_for(asset, row, clock) if time == NOW else time
                    if not self._clock_is_sound(row, time, refused, live=live):
                        continue
                    asset = assets[name]
                group = group_of.get(name) if group_of else None
                if group is not None and not group.ready:
                    group.place()
                if fed and name in fed and fed[name].holding.holds and not _is_action(row):
                    refusal = fed[name].take(sensor, time, value, clock)
                    readings += refusal is None and value.__class__ in (float, list)
                elif sensor is not None:
                    refusal = asset.read(sensor, time, value, clock)
                    readings += refusal is None and value.__class__ is not str
                elif "action" in value:
                    refusal = None
                    self._act(asset, row, clock)
                else:
                    refusal = asset.record(time, value, clock)
                if group is not None and refusal is None and not _is_action(row):
                    group.follow(asset, time, value if sensor is None else None)
            except Exception as error:
                if sensor is None and isinstance(error, ValueError):
                    refused.append(Refused(row, "malformed", str(error)))
                else:
                    refused.append(fault(row, error))
                continue
            if refusal is None:
                continue
            if refusal == "repeat":
                repeats.append(row)
            elif refusal == "unchecked":
                unchecked.append(row)
            else:
                refused.append(explain(asset, row, refusal))
        if unchecked:
            sent_again, doubtful = sort_unchecked(unchecked, repeats, refused)
            repeats, refused = repeats + sent_again, refused + doubtful
        return refused, repeats, readings

    def _heard_from(self, names: set[str]) -> set[str]:
        """They have had rows. Returns those of them that are assets."""
        touched = names - {name for name in self._no_assets if name not in self.assets}
        self._no_assets.clear()
        for name in sorted(touched & self.unheard.since.keys()) if self.unheard.since else ():
            self.unheard.end(self.assets[name])
        self.changed |= touched
        for key in {self.plant.key(name) for name in touched} if self.groups else ():
            self.changed.update(self.together(key))
        return touched

    def _from_sources(self, rows: list[Row], clock: float, done: Container[str]) -> list[Row]:
        """Apply what sources have said. Returns the other rows, with flags turned into events."""
        kept, filled, self.feeds.fired = [], set[str](), []
        for row in rows:
            name, sensor, _, said = row
            action = said.get("action") if sensor is None else None
            if action == "source":
                self._follow_feeds(self.feeds.hear(row, clock, done))
            elif name in done:
                continue
            elif action and (outage := self.feeds.alerts.get(name)):
                _act_on(outage.ledger, said, outage.time(clock))
                self.changed.add(name)
            elif action not in ("feed", *_STAMPED):
                kept.append(row)
            elif (asset := self._asset_for(name)) is None:
                kept += [row] * (action != "feed")
            else:
                try:
                    kept += (given := self._feed(asset, row, clock, filled))
                    self.feeds.fired += [row] if given and action == "flag" else []
                except Exception as error:
                    self.feeds.faults.append(fault(row, error))
        self._follow_feeds(self.feeds.review(filled))
        return kept

    def _feed(self, asset: Asset, row: Row, clock: float, filled: set[str]) -> list[Row]:
        """Returns the event or the reading that the row turns out to be, if any."""
        name, _, time, said = row
        feed = self.feeds.feed(asset)
        self.changed.add(name)
        if said["action"] == "feed":
            feed.announce(said["source"], said["session"], said["sensors"], clock)
        elif said["action"] == "flag":
            if event := feed.event_of(time, said):
                return [(name, None, time, {"event": event})]
        elif not _is_overtaken(asset, said["sensor"], time, said["value"]):
            return [(name, said["sensor"], time, said["value"])]
        elif feed.fill_gap(said["sensor"], time, said["value"]):
            filled.add(name)
        return []

    def _asset_for(self, name: str) -> Asset | None:
        room = len(self.assets) < self.plant.max_assets
        return self.assets.get(name) or (self._admit(name) if room else None)

    def _follow_feeds(self, changed: list[str]) -> None:
        for name in changed:
            if (group := self.group_of.get(name)) and self.assets[name].latest > -NEVER:
                group.place()
                group.follow(self.assets[name], self.assets[name].latest)
            self.changed.update(self.together(name))

    def _clock_is_sound(self, row: Row, time: float, refused: list[Refused], *, live: bool) -> bool:
        """Adds to `refused` this row, or the earlier ones that it shows to be wrong."""
        name = row[0]
        if self.plant.scale.elapsed:
            refusal = self.counters.check(self.assets[name], row, time)
        else:
            if wrong := self.unset_clocks.disproved(row):
                refused += wrong
                self._start_afresh(name, "It rested on stamps from a clock that was not set.")
            asset, group = self.assets[name], self.group_of.get(name)
            latest = max(asset.latest, group.now if group else -NEVER)
            refusal = self.unset_clocks.check(row, latest, asset.installed, live)
        refused += [refusal] if refusal else []
        return refusal is None

    def _wake(self, clock: float, done: Container[str]) -> list[Refused]:
        faults, expected = [], self.unheard.since
        self._follow_feeds(self.feeds.tick(clock, done))
        # In order of name, which a restore keeps.
        for name in sorted(self.assets):
            asset = self.assets[name]
            try:
                backfilled = asset.backfilled
                if name not in done and asset.wake(clock):
                    if group := self.group_of.get(name):
                        group.wake(asset)
                        if asset.backfilled != backfilled:
                            group.end_backfill(asset)
                    self.changed.update(self.together(name))
                if name in expected and name not in done and self.unheard.wake(asset, clock):
                    self.changed.update(self.together(name))
            except Exception as error:
                faults.append(fault((name, None, asset.now, {}), error))
        for name, group in sorted(self.groups.items()):
            try:
                if name not in done and group.tick(clock):
                    self.changed.update(self.together(name))
            except Exception as error:
                faults.append(fault((name, None, group.now, {}), error))
        return faults

    def _for_no_asset(self, row: Row) -> list[Refused]:
        self._no_assets.add(row[0])
        group = self.groups.get(row[0])
        if group is None or not _is_action(row):
            full = f"the plant has its max_assets of {self.plant.max_assets:,}; raise that"
            why = full if self.plant.find(row[0]) else "it is no longer in the plant file"
            return [Refused(row, "unknown_asset", why)]
        _act_on(group.ledger, row[3], group.present(self.clock))
        self.changed.update(self.together(group.name))
        return []

    def _set_clock(self, entry: Entry, done: Container[str]) -> float:
        """History from a file has no time of arrival: no real time passes in it."""
        if entry.arrived is None:
            return max(self.clock, 0.0)
        dated = entry.arrived - self._alerts.date_ahead
        arrived = dated if entry.steady is None else entry.steady
        # Workers may differ on the date, so it is taken from ticks, which the owner writes.
        if abs(dated - arrived) > _SAME_DATE and (not entry.rows or self.clock == -NEVER):
            self._alerts.date_ahead = entry.arrived - arrived
        if self.clock > -NEVER and (gap := arrived - self.clock) > _DOWNTIME:
            self.bring_up_to_date(self.backlog.resting)
            for name, asset in self.assets.items():
                # Downtime is in seconds, and says nothing of how many cycles went unheard.
                if name not in done and asset.type.unit != "cycles":
                    for channel in asset.channels.values():
                        channel.diagnostics.excuse(gap)
            self.unheard.excuse(gap, done)
            self.feeds.excuse(gap, arrived, done)
            self.changed.update(self.assets)
        self.clock = max(self.clock, arrived)
        return self.clock

    def _act(self, asset: Asset, row: Row, clock: float) -> None:
        action = row[3]
        if action["action"] == "expected":
            self.unheard.expect(asset, row, clock)
        elif action["action"] == "end_backfill":
            asset.end_backfill()
            if group := self.group_of.get(asset.name):
                group.end_backfill(asset)
        else:
            _act_on(asset.ledger, action, asset.present(clock))


def _window(plant: Plant) -> float:
    return seconds(plant.reorder_window, plant.time_unit) if plant.reorder_window else 0.0


def _is_action(row: Row) -> bool:
    return row[1] is None and "action" in row[3] and row[3]["action"] not in _STAMPED


def _is_overtaken(asset: Asset, sensor: str, time: float, value: float) -> bool:
    """Whether a stored reading is new, and older than the last, and can still be taken in."""
    channel = asset.channels.get(sensor)
    if channel is None or channel.manual or time > channel.rhythm.last:
        return False
    return channel.rhythm.compare(time, value) == "late" and asset.journal.reaches(time)


def _act_on(ledger: Ledger, action: dict[str, Any], time: float) -> None:
    until = action["until"] - ledger.changes.date_ahead if action["action"] == "shelve" else NEVER
    ledger.act(action["id"], time, action["who"], action["note"], until)
