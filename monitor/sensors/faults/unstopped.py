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


class Unstopped(Saved):
    kept = ("lively_since", "lively_until", "lively_rows", "resting_values")
    __slots__ = (*kept, "_mode", "_watching", "_type", "_patience")

    def __init__(self, mode: str, watching: Watching, asset_type: AssetType) -> None:
        self._mode, self._watching, self._type = mode, watching, asset_type
        self._patience = min(watching.block, asset_type.interval or NEVER)
        self.end()

    def end(self) -> None:
        """It runs, or reads as stopped."""
        self.lively_since = self.lively_until = 0.0
        self.lively_rows = 0
        self.resting_values: list[float | None] = []

    def read(self, time: float, values: Array) -> bool:
        """Take a row from a stop. Returns whether it is the one that makes the fault sure."""
        if self.is_found():
            return False  # Other readings may be of a failure. Only a recorded start ends it.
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
        else:
            self.end()
        return self.is_found()

    def follow(self, timeline: Timeline, now: float) -> None:
        """A start may have been recorded, now or for an earlier time."""
        if self.lively_rows and (timeline.running or timeline.running_time(self.lively_since, now)):
            self.end()

    def is_found(self) -> bool:
        lasted = self.lively_until - self.lively_since
        return self.lively_rows >= _FEWEST_ROWS and lasted >= self._patience

    def reason(self, asset: str) -> Reason:
        lasted = spoken(self.lively_until - self.lively_since, self._type.unit)
        text = (
            f"If {asset} is running, record when it started. It is recorded as stopped, so "
            f"{self._mode} is not watched, but for {lasted} its sensors have read as when it runs."
        )
        since = self._type.scale.show(self.lively_since)
        return Reason(
            text, {"fault": "unfamiliar", "cause": "stopped", "modes": [self._mode], "since": since}
        )
