"""A sensor whose readings are marked as bad, are not numbers, or are outside its range."""

from monitor.saved import NEVER
from monitor.sensors.faults.detector import EVERY_VALUE, IN_A_ROW, NO_VALUE, Band, Detector
from monitor.wording import Reason

# Seconds, and usual intervals, for which one bad reading may wait for a good one.
_SHORTEST_WAIT, _INTERVALS = 60.0, 3
_CAUSES = {
    "bad_quality": "readings marked as bad",
    "not_finite": "values that are not numbers",
    "out_of_range": "values outside its range",
}


class Bad(Detector):
    labels = {"bad": "sends bad readings"}
    example = ["bad_quality"] * IN_A_ROW
    kept = ("bad", "bad_since", "bad_time", "bad_reason", "good")
    __slots__ = kept

    def begin(self) -> None:
        self.bad = self.good = 0
        """Bad readings in a row; and the good ones that have followed the fault."""
        self.bad_since = self.bad_time = -NEVER
        """When the first of the bad ones was heard, and the stamp of the last."""
        self.bad_reason = ""

    def read(self, time: float, value: float) -> bool:
        self.bad = 0
        if self.sensor.fault != "bad":
            return False
        self.good += 1
        return self.good < IN_A_ROW and not self.sensor.spec.manual

    def read_at_rest(self, value: float, held: bool) -> bool:
        self.bad = 0
        return False

    def read_bad(self, time: float, reason: str) -> bool:
        if not self.bad:
            self.bad_since = time
        self.bad, self.good, self.bad_reason = self.bad + 1, 0, reason
        return self.bad >= IN_A_ROW or self.is_found() or self.sensor.silent.is_found()

    def start(self, time: float, stopped: float) -> None:
        self.bad = 0

    def excuse(self, downtime: float) -> None:
        self.bad_since += downtime

    def harmless(self) -> Band:
        return NO_VALUE if self.bad else EVERY_VALUE

    def deadline(self, first_patience: float) -> float:
        sensor = self.sensor
        if not self.bad or self.is_found():
            return NEVER
        if sensor.spec.manual:
            return sensor.silent.overdue_at(first_patience)
        wait = 0.0 if sensor.stale else _INTERVALS * sensor.rhythm.interval()
        return self.bad_since + max(_SHORTEST_WAIT, wait)

    def suspects(self) -> bool:
        return self.bad > 0

    def reason(self, time: float) -> Reason:
        return Reason(f"it is sending {_CAUSES[self.bad_reason]}", {"cause": self.bad_reason})
