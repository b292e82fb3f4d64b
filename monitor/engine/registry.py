"""The assets and groups of one partition, and their saved states."""

from collections.abc import Iterable
from operator import attrgetter
from sys import intern
from typing import Any, NamedTuple

import orjson

from monitor.asset import Asset, assessment
from monitor.asset.plot_history import PlotHistory
from monitor.asset.stretch_steps import stretch_sensors
from monitor.asset.watching import lapse_of
from monitor.engine.clocks.counters import RESTARTED, Counters
from monitor.engine.clocks.unset_clocks import UnsetClocks
from monitor.engine.feeds.feeds import Feeds
from monitor.engine.migration import migrate
from monitor.engine.reload.backlog import Backlog
from monitor.engine.reload.reconfigure import digest, layout, reconfigure
from monitor.engine.unheard import Unheard
from monitor.groups.group import Group
from monitor.life.asset_type import AssetType, asset_types
from monitor.life.parts import Origin
from monitor.policy.ledger import CALM, AlertChanges, Ledger, key_of, urgency_of
from monitor.saved import NEVER, State
from schemas.log import pack
from schemas.outputs import Alert, Assessment, Current, GroupAssessment
from schemas.plant import Plant

# Seconds. An idle asset is shown as of a whole minute, so that two workers give one answer.
_ASSESSMENT_STEP = 60.0


class Rank(NamedTuple):
    """Enough to rank an asset, as last known."""

    urgency: int
    mrl: float
    stressed: bool
    lapsed: bool = False
    """Whether it is learning, or not fully watched for another reason."""


class Registry:
    """Makes assets and groups as their input comes, and saves, loads and assesses them."""

    def __init__(
        self, plant: Plant, kinds: dict[str, AssetType] | None = None, history: int = 0
    ) -> None:
        """`history` is how many exact points to keep for plots."""
        self.history = history
        self.plant = plant
        self.types = self.kinds = kinds or asset_types(plant)
        """By name. `kinds` is what the first release called them."""
        self.layouts = {name: layout(each) for name, each in self.types.items()}
        self.stretch_sensors = _stretch_sensors(self.types)
        self.assets: dict[str, Asset] = {}
        self.groups: dict[str, Group] = {}
        self.group_of: dict[str, Group] = {}
        """By the name of a member."""
        self.changed: set[str] = set()
        """The assets and groups whose state has changed since this was last emptied."""
        self.clock = -NEVER
        """Real time, by the log's steady clock."""
        self._alerts = AlertChanges()
        self.retired: dict[str, State] = {}
        """The saved states of what has left the plant file, in case it returns."""
        self.unheard, self.unset_clocks = Unheard(plant, self._alerts), UnsetClocks(plant)
        self.counters = Counters()
        self.feeds = Feeds(plant, self._alerts)
        self.backlog = Backlog()

    def assess(self, name: str, *, present: bool = False) -> Assessment | None:
        """As of the asset's last input; or of the present, to the minute, if input has stopped."""
        asset = self.listed(name)
        if asset is None:
            return None
        if asset.latest > -NEVER:
            return assessment.assess(asset, self.present(asset) if present else asset.latest)
        # With no age to go by, a forecast would only say how long a new one lasts.
        unknown = {} if self.has_age(asset) else {"mrl": None, "next_inspection": None}
        found = assessment.assess(asset, self.present(asset))
        return found.model_copy(update={"heard": False, **unknown})

    def listed(self, name: str) -> Asset | None:
        """An asset that has had input, or that the plant file names and so is expected."""
        asset = self.assets.get(name)
        return asset if asset and (asset.latest > -NEVER or name in self.unheard.since) else None

    def has_age(self, asset: Asset) -> bool:
        """One that is unheard has its `installed`, or its group's age; but not a count."""
        dated = asset.journal.base.time < NEVER and not self.plant.scale.elapsed
        return dated or asset.latest > -NEVER

    def current(self, alert: Alert) -> Current | None:
        """Today's numbers for an alert. None if it is not open."""
        asset, group = self.assets.get(alert.asset), self.groups.get(alert.asset)
        holder = asset or group
        episode = holder.ledger.find(*key_of(alert)) if holder else None
        if episode is None or episode.alert.id != alert.id:
            return None
        if asset is None:
            return self.groups[alert.asset].current(self.present)
        if alert.kind == "sensor_fault" and alert.sensor is None:
            if asset.name in self.unheard.since:
                return self.unheard.current(asset, _whole_step(self.clock))
            if alert.evidence["fault"] == RESTARTED:
                return None  # Its input is refused, so no number has moved.
        return assessment.current(asset, alert, self.present(asset))

    def present(self, asset: Asset) -> float:
        if asset.latest == -NEVER:
            group = self.group_of.get(asset.name)
            if group and group.now > -NEVER and not self.plant.scale.elapsed:
                return max(group.time(self.present), asset.now)
            return max(self.unheard.time(_whole_step(self.clock)), asset.now)
        idle = max(asset.present(self.clock) - asset.latest, 0.0)
        return asset.latest + _whole_step(idle)

    def brief(self, name: str) -> Rank | None:
        asset = self.listed(name)
        if asset is None:
            return None
        alerts = (e.alert for e in asset.ledger.episodes.values() if e.shelved_until == NEVER)
        most = min(map(urgency_of, alerts), default=CALM)
        lapsed = asset.latest > -NEVER and lapse_of(asset) is not None
        return Rank(most, asset.history.mrl if asset.history else NEVER, asset.stressed, lapsed)

    def assess_group(self, name: str, *, present: bool = False) -> GroupAssessment | None:
        group = self.groups.get(name)
        return group.assess(self.present if present else attrgetter("latest")) if group else None

    def take_alerts(self) -> list[Alert]:
        """The changes to alerts since the last call."""
        alerts = self._alerts[:]
        self._alerts.clear()
        return alerts

    def forget(self) -> None:
        """Drop every asset and group."""
        for held in (self.assets, self.groups, self.group_of, self.retired):
            held.clear()
        self.changed.clear()
        self._alerts.clear()
        self.unheard.since.clear()
        self.feeds.of_asset.clear()
        self.feeds.alerts.clear()
        self.unset_clocks, self.counters = UnsetClocks(self.plant), Counters()

    @property
    def date_ahead(self) -> float:
        """What turns a reading of `clock` into a date."""
        return self._alerts.date_ahead

    def set_time(self, clock: float, date_ahead: float) -> None:
        self.clock, self._alerts.date_ahead = clock, date_ahead

    def drop(self, name: str) -> None:
        """Let go of one asset or group, with no word to anyone."""
        held: list[dict[str, Any]] = [self.assets, self.groups, self.group_of, self.retired]
        for each in (*held, self.unheard.since, self.feeds.of_asset):
            each.pop(name, None)
        self.unset_clocks.drop(name)
        self.counters.drop(name)
        self.changed.discard(name)

    def bring_up_to_date(self, names: Iterable[str]) -> dict[str, list[str]]:
        """Those of them that are still under an earlier plant. Returns what each had to reset."""
        resets, backfill, self._alerts.backfill = {}, self._alerts.backfill, False
        for name in (name for name in list(names) if name in self.backlog.layouts):
            state, plots = pack(self.save_asset(name)), self.assets[name].history
            del self.backlog.layouts[name]
            self.drop(name)
            resets[name] = self.take_back(name, orjson.loads(state), plots)
        self._alerts.backfill = backfill
        return resets

    def take_back(self, name: str, state: State, plots: PlotHistory | None) -> list[str]:
        """Load what was dropped for a change of the plant, with its plots."""
        resets = self.load_asset(name, state)
        if (asset := self.assets.get(name)) and asset.history and plots:
            asset.history.take_over(plots)
        self.changed.add(name)
        return resets

    def has_type(self, other: AssetType) -> bool:
        """Whether the type of that name is the same here."""
        own = self.types.get(other.name)
        return bool(own and own.scale == other.scale and self.layouts[own.name] == layout(other))

    def take_plant(self, plant: Plant, types: dict[str, AssetType]) -> None:
        """Go on under another plant. What it bears on must be dropped first, or in the backlog."""
        kept = {name: self.types[name] for name, each in types.items() if self.has_type(each)}
        self.plant, self.types = plant, types | kept
        self.kinds, self.layouts = self.types, {n: layout(each) for n, each in self.types.items()}
        self.stretch_sensors = _stretch_sensors(self.types)
        self.unset_clocks.plant, since = plant, self.unheard.since
        self.unheard = Unheard(plant, self._alerts)
        self.unheard.since = since
        old, self.feeds = self.feeds, Feeds(plant, self._alerts)
        self.feeds.of_asset = old.of_asset
        self.feeds.load_leases(old.save_leases())
        for name, outage in old.alerts.items():
            self.load_asset(name, outage.save())

    def together(self, name: str) -> list[str]:
        """What must be saved at one moment with this asset or group, itself included."""
        group = self.groups.get(self.plant.key(name))
        if group is None:
            return [name]
        return [group.name, *(each for each in group.members.names if each in self.assets)]

    def save_asset(self, name: str) -> State:
        """The state of an asset or a group."""
        clocks = self.unset_clocks.save(name) | self.counters.save(name) | self.unheard.save(name)
        if outage := self.feeds.alerts.get(name):
            return outage.save()
        if asset := self.assets.get(name):
            clocks |= self.feeds.save(name)
            layout_ = self.backlog.layouts.get(name) or self.layouts[asset.type.name]
            return {**asset.save(), **clocks, "layout": layout_}
        if group := self.groups.get(name):
            return group.save() | clocks
        return self.retired[name]

    def load_asset(self, name: str, state: State) -> list[str]:
        """Returns what a change of the plant file made it reset. Alerts may change too."""
        if "source" in state:
            self.changed.update([name] if self.feeds.load_alert(state) else [])
            return []
        resets = self._load(name, state)
        self.unset_clocks.load(name, state)
        if asset := self.assets.get(name):
            self.counters.load(name, state)
            self.unheard.load(asset, state)
        return resets

    def _start_afresh(self, name: str, why: str) -> None:
        """Forget all the input of an asset and its group. Their alerts' ids must not come again."""
        ledgers = {}
        for each in self.together(name):
            holder = self.assets.pop(each, None) or self.groups.pop(each)
            if each not in self.unheard.since:
                holder.ledger.clear_all(why)
            ledgers[each] = holder.ledger.save()
        for each, ledger in ledgers.items():
            made = self._group(each) if each in self.plant.groups else self._member(each)
            made.ledger.load(ledger)

    def _load(self, name: str, state: State) -> list[str]:
        if "placed" in state:
            if name not in self.plant.groups:
                return self._retire(name, state)
            self._group(name).load(state)
            return []
        asset = self._admit(name)
        if asset is None:
            return self._retire(name, state)
        migrate(asset.type, state, asset.installed)
        old, new = state["layout"], self.layouts[asset.type.name]
        if old == new:
            asset.load(state)
            self.feeds.load(asset, state)
            return []
        if old["elapsed"] == new["elapsed"]:
            resets = reconfigure(asset.type, state, old, new)
            asset.load(state)
            self.feeds.load(asset, state)
            if state.get("joint") and not asset.joint.restored:
                resets.append("the joint alarm starts afresh, as its sensors or its model changed")
        else:
            resets = ["it starts afresh, as the plant's clock changed"]
            asset.ledger.load(state["ledger"])
            asset.ledger.clear_all("The plant's clock has changed.")
        if name not in self.plant.sharers:
            asset.carry(asset.latest, 1.0)
        asset.reconsider()
        self.changed.add(name)
        return resets

    def _retire(self, name: str, state: State) -> list[str]:
        self.retired[name] = state
        if state["layout"]["all"] is None:
            return []
        ledger = Ledger(name, self.plant.scale, self._alerts)
        ledger.load(state["ledger"])
        ledger.clear_all("It has left the plant file.")
        state["ledger"], state["layout"]["all"] = ledger.save(), None
        self.changed.add(name)
        return ["it has left the plant file; its state is kept in case it returns"]

    def _admit(self, name: str) -> Asset | None:
        spec = self.plant.find(name)
        if spec is None:
            return None
        name, origin = intern(name), Origin.of(self.plant, spec)
        asset = Asset(name, self.types[spec.type], self._alerts, origin.installed, origin)
        self.assets[name] = asset
        self.retired.pop(name, None)
        self.feeds.admit(asset)
        asset.history = PlotHistory(asset.type, self.history) if self.history else None
        if (key := self.plant.key(name)) != name:
            self.group_of[name] = self._group(key)
        return asset

    def _group(self, name: str) -> Group:
        if name not in self.groups:
            spec = self.plant.groups[name]
            members = filter(None, map(self.plant.find, spec.names()))
            parts = [f"{self.layouts[each.type]['all']} {each.installed}" for each in members]
            whole = digest(f"{spec.model_dump_json(exclude_defaults=True)} {parts}")
            self.groups[name] = Group(name, self.plant, self._alerts, self._member, whole)
        return self.groups[name]

    def _member(self, name: str) -> Asset:
        if asset := self.assets.get(name) or self._admit(name):
            return asset
        raise LookupError(f"{name} is in a group, and not in the plant")


def _stretch_sensors(types: dict[str, AssetType]) -> dict[str, list[str]]:
    """For the types whose rows can be taken in stretches."""
    return {name: sensors for name, each in types.items() if (sensors := stretch_sensors(each))}


def _whole_step(time: float) -> float:
    return max(time, 0.0) // _ASSESSMENT_STEP * _ASSESSMENT_STEP
