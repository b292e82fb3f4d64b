"""A sensor that has stopped reporting (`silent`), or has never begun (`unheard`)."""

from monitor.saved import NEVER
from monitor.sensors.faults.detector import EVERY_VALUE, Band, Detector
from monitor.sensors.rhythm import FIRST_READINGS
from monitor.wording import Reason
from schemas.times import seconds, spoken

# Seconds after which a sensor that reports only changes is silent, if it has no value to hold.
_WITHOUT_A_VALUE = 120.0


class Silent(Detector):
    """Waits from `sensor.heard`. `first_patience` serves until the sensor has shown its rhythm."""

    labels = {"silent": "has gone silent", "unheard": "never heard from"}
    example = [None] * 12
    __slots__ = ("given", "allowed")

    def begin(self) -> None:
        limit = self.sensor.spec.silent_after
        self.given: float | None = None
        """The plant file's `silent_after`, in seconds. None leaves it to the rhythm."""
        if limit == "never":
            self.given = NEVER
        elif limit != "auto":
            self.given = seconds(limit, self.sensor.unit)
        self.allowed = self.given
        """The same, as its source may have changed it."""

    def name(self) -> str:
        return "silent" if self.sensor.rhythm.count else "unheard"

    def read(self, time: float, value: float) -> bool:
        return False

    def read_at_rest(self, value: float, held: bool) -> bool:
        return False

    def stop(self, time: float, slowing_from: float, first_patience: float) -> bool:
        """A stop that is reported late explains a silence that was found after it."""
        return self.is_found() and self.overdue_at(first_patience) <= time

    def start(self, time: float, stopped: float) -> None:
        """Only silence while it ran counts."""
        if self.sensor.heard > -NEVER:
            self.wait_from(time - max(stopped - self.sensor.heard, 0.0))

    def excuse(self, downtime: float) -> None:
        self.sensor.heard += downtime

    def wait_from(self, time: float) -> None:
        """Nothing could be expected of the sensor before this time."""
        self.sensor.heard = max(self.sensor.heard, time)

    def go_back(self, time: float) -> None:
        """The asset's time had been run on past this by a wrong stamp."""
        self.sensor.heard = min(self.sensor.heard, time)

    def set_limit(self, *, exempt: bool, vouched: bool = False, lost: bool = False) -> None:
        """Set how long a sensor with a source, or a held value, may be quiet.

        It is `exempt` while its source answers for it. Otherwise the plant file's
        limit holds. With none, a value that is `vouched` for may stand, and a `lost` one may not.
        """
        self.allowed = self.given
        if exempt:
            self.allowed = NEVER
        elif lost:
            self.allowed = self.given or _WITHOUT_A_VALUE
        elif vouched and self.given is None:
            self.allowed = NEVER

    def harmless(self) -> Band:
        return EVERY_VALUE

    def deadline(self, first_patience: float) -> float:
        # A sensor that sends bad readings is not silent.
        if self.sensor.bad.suspects() or self.sensor.fault in ("silent", "unheard", "bad"):
            return NEVER
        return self.overdue_at(first_patience)

    def overdue_at(self, first_patience: float) -> float:
        heard, patience = self.sensor.heard, self._patience(first_patience)
        return heard + patience if patience < NEVER and heard > -NEVER else NEVER

    def _patience(self, at_first: float) -> float:
        rhythm = self.sensor.rhythm
        if self.allowed is not None:
            return self.allowed
        if self.sensor.spec.manual:
            return NEVER
        if rhythm.count < FIRST_READINGS:
            return max(at_first, 10 * rhythm.usual)
        return rhythm.patience()

    def reason(self, time: float) -> Reason:
        sensor = self.sensor
        waited = spoken(max(time - sensor.heard, 0.0), sensor.unit)
        if sensor.fault == "unheard":
            remedy = "set silent_after if that is right"
            return Reason(f"it has never reported, in {waited} of running ({remedy})", {})
        text = f"it has been silent for {waited}"
        if usual := sensor.rhythm.interval():
            text += f", and usually reports every {spoken(usual, sensor.unit)}"
        return Reason(text, {})
