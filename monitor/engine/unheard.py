"""Assets that the plant file names, and that have never been heard from.

Such an asset has no time of its own, so real time is used. The wait begins with a row in the log,
`{"action": "expected"}`, so that a restart and a replay of the log agree on when it ends.
"""

from collections.abc import Container

from monitor.asset import Asset
from monitor.policy.ledger import AlertChanges
from monitor.saved import NEVER, State
from monitor.wording import Reason
from schemas.log import Row
from schemas.outputs import Current
from schemas.plant import Plant
from schemas.times import seconds, spoken

# Seconds, for sensors that give no `silent_after`. Long enough for one that reports daily, and
# for a plant to be wired up after its service has been started.
_USUAL_WAIT = 2 * 86400.0


def named_assets(plant: Plant) -> list[str]:
    """Those under `assets` that are not patterns, and the members of groups."""
    names = {name for name in plant.assets if "*" not in name and "?" not in name}
    return sorted(names.union(*(group.names() for group in plant.groups.values())))


def expected_row(name: str, history: tuple[float, float] | None = None) -> Row:
    """`history` is the first and the last time in files, in which no real time passes."""
    since, until = history or (0.0, None)
    return name, None, since, {"action": "expected"} | ({"until": until} if history else {})


class Unheard:
    """The expected assets, until their first input."""

    def __init__(self, plant: Plant, changes: AlertChanges) -> None:
        self.elapsed, self._changes = plant.scale.elapsed, changes
        self.named = set(named_assets(plant))
        self.since: dict[str, float] = {}
        """When each wait began. NEVER while the asset is a spare, whose sensors may be off."""
        self.history_ends = -NEVER

    def expect(self, asset: Asset, row: Row, clock: float) -> None:
        if asset.latest > -NEVER or asset.name in self.since or asset.name not in self.named:
            return
        self.since[asset.name] = clock
        if "until" in row[3]:
            self.history_ends = until = row[3]["until"]
            # A number of cycles says nothing of how long the wait has been.
            self.since[asset.name] = until if asset.type.unit == "cycles" else row[2]
            self.wake(asset, until)

    def excuse(self, downtime: float, done: Container[str]) -> None:
        """Nobody was listening for this long."""
        for name in self.since:
            self.since[name] += 0.0 if name in done else downtime

    def wake(self, asset: Asset, clock: float) -> bool:
        """Let real time pass. Returns whether anything changed."""
        since = self.since[asset.name]
        if (since == NEVER) == asset.journal.timeline.running:
            self.since[asset.name] = clock if since == NEVER else NEVER
            return True
        waited, patience = clock - since, _patience(asset)
        raised = waited >= patience and not asset.ledger.find("sensor_fault")
        if raised:
            text, evidence = self._standing(asset, clock)
            text = f"Check that {asset.name} is connected, and sends under that name: {text}"
            asset.ledger.open("sensor_fault", self.time(clock), Reason(text, evidence))
        # Not at once: its history, with the work done since it was installed, may be on its way.
        aged = waited >= min(patience, _USUAL_WAIT) and self._review_by_age(asset, clock)
        return raised or aged

    def end(self, asset: Asset) -> None:
        """The asset has had a row. If that was applied, the wait is over."""
        if asset.latest > -NEVER:
            del self.since[asset.name]
            asset.ledger.clear_fault("unheard", asset.latest, "It has been heard from.")

    def time(self, clock: float) -> float:
        """The time to show for an asset that has none of its own."""
        return 0.0 if self.elapsed else max(clock + self._changes.date_ahead, self.history_ends)

    def current(self, asset: Asset, clock: float) -> Current:
        text, evidence = self._standing(asset, max(clock, self.history_ends))
        stamp = asset.type.scale.show(self.time(clock))
        return Current(time=stamp, summary=text[0].upper() + text[1:], evidence=evidence)

    def _standing(self, asset: Asset, clock: float) -> Reason:
        waited = max(clock - self.since[asset.name], 0.0)
        text = f"it is in the plant file, and nothing has come from it in {spoken(waited, 's')}."
        return Reason(text, {"fault": "unheard", "waited": waited, "unit": "s"})

    def _review_by_age(self, asset: Asset, clock: float) -> bool:
        """An asset with a date of installation wears, and its inspections fall due, unheard."""
        schedule, date = asset.schedule, clock + self._changes.date_ahead
        if self.elapsed or asset.installed is None or date < asset.installed:
            return False
        if schedule.now > -NEVER and date < schedule.review_due:
            return False
        schedule.now = date
        schedule.check(watch=False, review=True)
        asset.news = False  # Its group looks at it when the group's own review is due.
        return True

    def save(self, name: str) -> State:
        return {"expected": self.since[name]} if name in self.since else {}

    def load(self, asset: Asset, state: State) -> None:
        if "expected" not in state:
            return
        if asset.name in self.named:
            self.since[asset.name] = state["expected"]
        if asset.name not in self.named or _patience(asset) == NEVER:
            why = "The plant file no longer expects input from it."
            asset.ledger.clear_fault("unheard", -NEVER, why)


def _patience(asset: Asset) -> float:
    """How long its first input may take; NEVER if no sensor of it reports by itself."""
    unit, sensors = asset.type.unit, asset.type.spec.sensors.values()
    limits = [s.silent_after for s in sensors if not s.manual and s.silent_after != "never"]
    given = [seconds(limit, unit) for limit in limits if limit != "auto" and unit != "cycles"]
    return min(given, default=_USUAL_WAIT if limits else NEVER)
