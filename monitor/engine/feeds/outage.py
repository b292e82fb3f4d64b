"""Whether a source is down, and the one alert that says so."""

from typing import Any

from monitor.policy.ledger import AlertChanges, Ledger
from monitor.saved import NEVER, Saved, State
from monitor.wording import Reason
from schemas.feeds import alert_name
from schemas.times import TimeScale, iso, spoken

SOURCE_DOWN = "source_down"
"""The `fault` in the evidence of the alert."""
LABELS = {SOURCE_DOWN: "its source is down"}
# Seconds for which a source may be down with no alert: enough for three attempts to reconnect.
_GRACE = 15.0
# With no word for this many seconds, and this many of its longest recent gaps, it is down. Both are
# half or less of what makes a sensor silent, so that the source is blamed first.
_SHORTEST_SILENCE, _GAPS = 60.0, 5.0
# Words from a source before its gaps are known. Each later one shortens the longest by this much.
_FEWEST, _FORGETTING = 4, 0.95


class Lease(Saved):
    """What a source last said of itself. Every partition keeps one, in real time."""

    kept = ("heard", "gap", "count", "down", "since")

    def __init__(self) -> None:
        self.heard = self.since = -NEVER
        self.gap, self.count = 0.0, 0
        self.down: str | None = None
        """Why, if it is."""

    def renew(self, said: dict[str, Any], clock: float) -> None:
        if clock > self.heard > -NEVER and "down" not in said:
            gap = clock - self.heard
            # An outage is not its rhythm, unless it has shown no other.
            if self.down and self.count > 2 * _FEWEST:
                gap = min(gap, 3 * self.gap)
            self.gap, self.count = max(gap, _FORGETTING * self.gap), self.count + 1
        self.since = self.since if self.down else clock
        self.heard, self.down = clock, said.get("down")

    def expires(self, clock: float, *, pushed: bool) -> bool:
        """Whether it has only now been quiet for too long."""
        patience = max(_SHORTEST_SILENCE, _GAPS * self.gap * pushed)
        if self.down or clock - self.heard < patience or (pushed and self.count < _FEWEST):
            return False
        what = "it has posted nothing" if pushed else "no worker has read it"
        self.down, self.since = f"{what} for {spoken(patience, 's')}", self.heard
        return True

    def excuse(self, downtime: float) -> None:
        self.heard += downtime
        self.since += downtime


class OutageAlert:
    """A source's ledger. One partition has it, and saves it as it would an asset."""

    def __init__(self, source: str, scale: TimeScale, changes: AlertChanges) -> None:
        self.source = source
        self.ledger = Ledger(alert_name(source), scale, changes)

    def review(self, lease: Lease, clock: float) -> bool:
        """Make the alert agree with the lease. Returns whether it changed."""
        ledger, time = self.ledger, self.time(clock)
        is_open, unshelving = ledger.find("sensor_fault"), ledger.shelved_until() <= clock
        if is_open and not lease.down:
            ledger.clear("sensor_fault", time, "The source is back.")
        elif not is_open and lease.down and clock - lease.since >= _GRACE:
            text = (
                f"Check the source {self.source}: {lease.down}. Its sensors' values are stale, "
                "and until it is back their forecasts go on by age."
            )
            since = iso(lease.since + ledger.changes.date_ahead)
            evidence = {"fault": SOURCE_DOWN, "source": self.source, "since": since}
            ledger.open("sensor_fault", time, Reason(text, evidence))
        elif unshelving:
            ledger.unshelve(time, clock)
        else:
            return False
        return True

    def time(self, clock: float) -> float:
        """A source has no age, so on an elapsed clock its time is 0."""
        return 0.0 if self.ledger.scale.elapsed else clock + self.ledger.changes.date_ahead

    def save(self) -> State:
        return {"source": self.source, "ledger": self.ledger.save()}
