"""The deterministic core: entries of the input log in, assessments and alerts out."""

from collections.abc import Container
from typing import Any, NamedTuple

from monitor.assessment import assess
from monitor.asset import Asset
from monitor.kind import Kind, kinds_of
from monitor.policy.ledger import Changes, Ledger
from monitor.refit import layout, refit
from monitor.reorder import Reorder
from monitor.saved import NEVER, State
from schemas.errors import quoted
from schemas.log import Entry, Row
from schemas.outputs import Alert, Assessment, RejectReason
from schemas.plant import Plant
from schemas.times import seconds

# A running service logs its clock every second, so a longer gap in the log is its own downtime.
_DOWNTIME = 3.0
_ASSESSMENT_STEP = 60.0
_DETAILS = {
    "late": "it is older than input that has been applied (or repeats one from long ago); send "
    "each sensor's readings in order, or set reorder_window",
    "unknown_sensor": "the sensor is no longer in the plant file",
}


class Refused(NamedTuple):
    row: Row
    reason: RejectReason
    detail: str


class Outcome(NamedTuple):
    alerts: list[Alert]
    refused: list[Refused]
    repeats: list[Row]
    readings: int
    """How many were applied."""


class Engine:
    """The assets of one partition. Its output depends on the plant and its entries alone."""

    def __init__(self, plant: Plant, kinds: dict[str, Kind] | None = None) -> None:
        self.plant = plant
        self.kinds = kinds or kinds_of(plant)
        self.layouts = {name: layout(kind) for name, kind in self.kinds.items()}
        self.assets: dict[str, Asset] = {}
        self.changed: set[str] = set()
        """The assets whose state has changed since this was last emptied."""
        self.clock = -NEVER
        window = plant.reorder_window
        self.reorder = Reorder(seconds(window, plant.time_unit) if window else 0.0)
        self._alerts = Changes()
        self._retired: dict[str, State] = {}

    def apply(self, entry: Entry, done: Container[str] = ()) -> Outcome:
        """Apply an entry to all assets but those that, being restored, have `done` so already."""
        clock, rows = self._set_clock(entry.arrived, done), entry.rows
        self._alerts.backfill = entry.backfill
        live = entry.arrived is not None and not entry.backfill
        if live and (self.reorder.window or self.reorder.waiting):
            actions = [row for row in rows if _is_action(row)]
            rows = actions + self.reorder.exchange([r for r in rows if not _is_action(r)], clock)
        if done:
            rows = [row for row in rows if row[0] not in done]
        assets, refused, repeats, readings = self.assets, [], [], 0
        for row in rows:
            name, sensor, time, value = row
            asset = assets.get(name) or self._admit(name)
            if asset is None:
                refused.append(Refused(row, "unknown_asset", "it is no longer in the plant file"))
                continue
            try:
                if sensor is not None:
                    refusal = asset.read(sensor, time, value, clock)
                    readings += refusal is None and value.__class__ is not str
                elif "action" in value:
                    refusal = None
                    self._act(asset, value, clock)
                else:
                    refusal = asset.record(time, value, clock)
            except Exception as error:
                # One row must not stop the plant. Being deterministic, a replay skips it too.
                unfit = sensor is None and isinstance(error, ValueError)
                detail = str(error) if unfit else f"please report this fault: {quoted(error, 200)}"
                refused.append(Refused(row, "malformed" if unfit else "internal_error", detail))
                continue
            if refusal == "repeat":
                repeats.append(row)
            elif refusal:
                refused.append(Refused(row, refusal, self._detail(asset, time, refusal)))
        touched = {row[0] for row in rows} & assets.keys()
        self.changed |= touched
        for name in touched if entry.backfill else ():
            assets[name].backfilled = clock
        if not entry.rows:
            woken = [name for name in assets if name not in done and assets[name].wake(clock)]
            self.changed.update(woken)
        return Outcome(self.take_alerts(), refused, repeats, readings)

    def assess(self, name: str, *, present: bool = False) -> Assessment | None:
        """As of the asset's last input; or of the present, to the minute, if input has stopped."""
        asset = self.assets.get(name)
        if asset is None or asset.latest == -NEVER:
            return None
        idle = asset.present(self.clock) - asset.latest if present else 0.0
        return assess(asset, asset.latest + max(idle, 0.0) // _ASSESSMENT_STEP * _ASSESSMENT_STEP)

    def take_alerts(self) -> list[Alert]:
        """The changes to alerts since the last call."""
        alerts = self._alerts[:]
        self._alerts.clear()
        return alerts

    def forget(self) -> None:
        """Drop every asset."""
        for held in (self.assets, self.changed, self._alerts, self._retired):
            held.clear()

    def save(self) -> State:
        """What belongs to no one asset."""
        return {"clock": self.clock, "reorder": self.reorder.save()}

    def load(self, state: State) -> None:
        self.clock = state["clock"]
        self.reorder.load(state["reorder"])

    def save_asset(self, name: str) -> State:
        asset = self.assets.get(name)
        if asset is None:
            return self._retired[name]
        return {**asset.save(), "layout": self.layouts[asset.kind.name]}

    def load_asset(self, name: str, state: State) -> list[str]:
        """Returns what a change of the plant file made it reset. Alerts may change too."""
        self.assets.pop(name, None)
        asset = self._admit(name)
        if asset is None:
            return self._retire(name, state)
        old, new = state["layout"], self.layouts[asset.kind.name]
        if old == new:
            asset.load(state)
            return []
        if old["elapsed"] == new["elapsed"]:
            resets = refit(asset.kind, state, old)
            asset.load(state)
        else:
            resets = ["it starts afresh, as the plant's clock changed"]
            asset.ledger.load(state["ledger"])
            asset.ledger.clear_all("The plant's clock has changed.")
        asset.reconsider()
        self.changed.add(name)
        return resets

    def _retire(self, name: str, state: State) -> list[str]:
        if state["layout"]["all"] is None:
            return []
        ledger = Ledger(name, self.plant.scale, self._alerts)
        ledger.load(state["ledger"])
        ledger.clear_all("The asset has left the plant file.")
        state["ledger"], state["layout"]["all"] = ledger.save(), None
        self._retired[name] = state
        self.changed.add(name)
        return ["it has left the plant file; its state is kept in case it returns"]

    def _admit(self, name: str) -> Asset | None:
        spec = self.plant.find(name)
        if spec is None:
            return None
        installed = self.plant.installed(spec)
        asset = self.assets[name] = Asset(name, self.kinds[spec.type], self._alerts, installed)
        return asset

    def _set_clock(self, arrived: float | None, done: Container[str]) -> float:
        """History from a file has no time of arrival: no real time passes in it."""
        if arrived is None:
            return max(self.clock, 0.0)
        if self.clock > -NEVER and (gap := arrived - self.clock) > _DOWNTIME:
            for name, asset in self.assets.items():
                for channel in asset.channels.values():
                    channel.health.excuse(0.0 if name in done else gap)
            self.changed.update(self.assets)
        self.clock = max(self.clock, arrived)
        return self.clock

    def _act(self, asset: Asset, action: dict[str, Any], clock: float) -> None:
        if action["action"] == "end_backfill":
            asset.end_backfill()
            return
        until = action["until"] if action["action"] == "shelve" else NEVER
        asset.ledger.act(action["id"], asset.present(clock), action["who"], action["note"], until)

    def _detail(self, asset: Asset, time: float, refusal: str) -> str:
        if refusal == "late" and asset.installed is not None and time < asset.installed:
            return "it is from before the asset was installed; correct 'installed' or the stamp"
        return _DETAILS[refusal]


def _is_action(row: Row) -> bool:
    return row[1] is None and "action" in row[3]
