"""A machine that is recorded as stopped, and whose sensors read to a mode as if it ran.

Its `started` may have been lost. The mode would then neither age it nor hear its sensors.
"""

import math

from monitor.life.asset_type import AssetType
from monitor.modes.base import Watching
from monitor.modes.curve import Array
from monitor.saved import NEVER, Saved
from monitor.stress.timeline import Timeline
from monitor.wording import Reason
from schemas.times import spoken

# However seldom rows come, fewer than this may be a test run.
_FEWEST_ROWS = 5
# A start that is recorded within this many rows of the last is of the same run.
_ROWS_MISSED = 3


class Unstopped(Saved):
    kept = ("lively_since", "lively_until", "lively_rows", "resting_values")
    __slots__ = (*kept, "_watching", "_type", "_patience")

    def __init__(self, watching: Watching, asset_type: AssetType) -> None:
        self._watching, self._type = watching, asset_type
        self._patience = min(watching.block, asset_type.interval or NEVER)
        self.end()

    def end(self) -> None:
        self.lively_since = self.lively_until = 0.0
        self.lively_rows = 0
        self.resting_values: list[float | None] = []

    def read(self, time: float, values: Array) -> bool:
        """Take a row from a stop. Returns whether it is the one that makes the fault sure."""
        was_found = self.is_found()
        count, as_running = len(self._watching.sensors), self._watching.as_running
        # A controller may repeat its last values all through a stop.
        latest = [None if math.isnan(value) else value for value in values[0, :count].tolist()]
        if latest == self.resting_values:
            return False
        if as_running and as_running(values[:, count:], values[:, :count]):
            if not self.lively_rows:
                self.lively_since = time
            self.lively_until, self.lively_rows = time, self.lively_rows + 1
            self.resting_values = latest
        elif not was_found:
            self.end()
        return self.is_found() and not was_found

    def follow(self, timeline: Timeline, now: float) -> None:
        """Once found, it stands until that run is recorded, or a later one has shown its wear."""
        if not self.lively_rows:
            return
        since, until = self.lively_since, self.lively_until
        run_ended = until + _ROWS_MISSED * (until - since) / self.lively_rows
        started = timeline.running and (now <= run_ended or not self.is_found())
        recorded = timeline.running_time(since, min(run_ended, now)) > 0
        if started or recorded or timeline.running_time(since, now) >= self._patience:
            self.end()

    def is_found(self) -> bool:
        lasted = self.lively_until - self.lively_since
        return self.lively_rows >= _FEWEST_ROWS and lasted >= self._patience

    def reason(self, asset: str, modes: list[str]) -> Reason:
        lasted = spoken(self.lively_until - self.lively_since, self._type.unit)
        text = (
            f"If {asset} is running, record when it started. It is recorded as stopped, so "
            f"its wear is not watched, but for {lasted} its sensors have read as when it runs."
        )
        since = self._type.scale.show(self.lively_since)
        return Reason(
            text, {"fault": "unfamiliar", "cause": "stopped", "modes": modes, "since": since}
        )
