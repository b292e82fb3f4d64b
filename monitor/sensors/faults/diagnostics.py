"""Whether a sensor can be believed. Every path that a reading can take asks here."""

from collections.abc import Callable, Sequence
from typing import Any

from monitor.saved import NEVER, Saved, State
from monitor.sensors.faults.bad import Bad
from monitor.sensors.faults.detector import EVERY_VALUE, NO_VALUE, Band, Detector
from monitor.sensors.faults.noisy import Noisy
from monitor.sensors.faults.silent import Silent
from monitor.sensors.faults.stuck import Stuck
from monitor.sensors.faults.zero import Zero
from monitor.sensors.gauge import Gauge
from monitor.sensors.rhythm import Rhythm
from monitor.wording import amount
from schemas.sensors import SensorSpec
from schemas.times import TimeUnit

DETECTORS: list[type[Detector]] = [Silent, Stuck, Zero, Noisy, Bad]
"""They are asked in this order. If several find their faults, the last is the one reported."""


class Diagnostics(Saved):
    """A sensor's last value, its detectors, and the fault that they have found.

    Its methods pass on to each detector what `Detector` describes. Times are the asset's own.
    """

    kept = ("value", "heard", "fault")
    __slots__ = (
        *(*kept, "spec", "unit", "rhythm", "gauges", "life", "tells_running", "stale"),
        *("detectors", "silent", "stuck", "zero", "noisy", "bad", "_low", "_high"),
    )

    def __init__(
        self,
        spec: SensorSpec,
        unit: TimeUnit,
        rhythm: Rhythm,
        gauges: Sequence[Gauge],
        life: float,
        *,
        tells_running: bool,
    ) -> None:
        """`life` is that of the part whose damage it measures, or NEVER."""
        self.spec, self.unit, self.rhythm, self.gauges = spec, unit, rhythm, gauges
        self.life, self.tells_running = life, tells_running
        self.value: float | None = None
        self.heard = -NEVER
        self.fault: str | None = None
        self.stale = False
        """Whether its source is down, or it reports only changes and has no value to hold."""
        made: dict[type[Detector], Any] = {kind: kind(self) for kind in DETECTORS}
        self.detectors: tuple[Detector, ...] = tuple(made.values())
        self.silent: Silent = made[Silent]
        self.stuck: Stuck = made[Stuck]
        self.zero: Zero = made[Zero]
        self.noisy: Noisy = made[Noisy]
        self.bad: Bad = made[Bad]
        self._low: float = NO_VALUE.low
        self._high: float = NO_VALUE.high
        """Values between these skip the detectors. `read` sets them; any change empties them."""

    # Input.

    def read(self, time: float, value: float) -> None:
        found, harmless = None, self._low < value < self._high
        for detector in (self.stuck,) if harmless else self.detectors:
            if detector.read(time, value):
                found = detector.name()
        self.heard, self.value, self.fault = time, value, found
        if found or not harmless:
            self._low, self._high = self.harmless()

    def read_held(self, time: float, value: float) -> None:
        """A held value does not show that the sensor was heard."""
        if not self._low < value < self._high:
            self._decide(lambda detector: detector.read_held(time, value))
        self.value = value

    def read_at_rest(self, time: float | None, value: float) -> None:
        """A held value has no `time`."""
        found = None
        for detector in self.detectors:
            if detector.read_at_rest(value, time is None):
                found = detector.name()
        self.value, self.fault = value, found
        self._low, self._high = NO_VALUE
        if time is not None:
            self.heard = time

    def read_bad(self, stamp: float, time: float, reason: str) -> None:
        self._decide(lambda detector: detector.read_bad(time, reason))
        self.bad.bad_time, self.heard = stamp, max(self.heard, time)

    def is_news(self, stamp: float) -> bool:
        """Whether a stamp is later than those of all its readings, good and bad."""
        return stamp > max(self.rhythm.last, self.bad.bad_time)

    def follow_spikes(self, gauge: Gauge) -> bool:
        """Take a gauge that has weighed a reading. Returns whether the sensor is noisy."""
        if noisy := self.noisy.has_spiked(gauge):
            self._decide(lambda detector: detector is self.noisy)
        return noisy

    def correct(self, value: float | None) -> None:
        """Its last reading was withdrawn or corrected, and this is now the last."""
        self.value = value
        self.close_short_cut()

    def stop(self, time: float, slowing_from: float, first_patience: float) -> None:
        self._decide(lambda detector: detector.stop(time, slowing_from, first_patience))

    def start(self, time: float, stopped: float = -NEVER) -> None:
        for detector in self.detectors:
            detector.start(time, stopped)
        self.close_short_cut()

    def excuse(self, downtime: float) -> None:
        for detector in self.detectors:
            detector.excuse(downtime)

    def deadline(self, first_patience: float = NEVER) -> float:
        """When a fault begins if nothing more is heard."""
        return min([detector.deadline(first_patience) for detector in self.detectors])

    def expire(self, first_patience: float) -> None:
        """The deadline has passed."""
        first = min(self.detectors, key=lambda detector: detector.deadline(first_patience))
        self._decide(lambda detector: detector is first)

    def _decide(self, stands: Callable[[Detector], bool]) -> None:
        found = None
        for detector in self.detectors:
            if stands(detector):
                found = detector.name()
        self.fault = found
        self.close_short_cut()

    # The short cuts, for readings that no detector would remark on.

    def harmless(self) -> Band:
        """The values that every detector would pass over, unless they are repeats."""
        if self.fault:
            return NO_VALUE
        low, high = EVERY_VALUE
        for detector in self.detectors:
            if (band := detector.harmless()) is not EVERY_VALUE:
                low, high = max(low, band.low), min(high, band.high)
        return Band(low, high)

    def close_short_cut(self) -> None:
        """A detector's state has changed. The next reading goes to `read`, which asks anew."""
        self._low, self._high = NO_VALUE

    def read_harmless(self, time: float, value: float) -> bool:
        """Take a reading that no detector need see. If this returns False, `read` must have it."""
        if self._low < value < self._high and value != self.value and not self.stuck.same:
            self.heard, self.value = time, value
            return True
        return False

    def pass_over(self, time: float, value: float) -> None:
        """Take a reading that is known to be harmless."""
        self.heard, self.value = time, value

    # What it has found.

    def is_usable(self) -> bool:
        """Whether its last reading is evidence of anything."""
        value = self.value or 0.0
        if self._low < value < self._high:
            return True
        if self.fault:
            return False
        return not any(each.rules_out(value) and each.suspects() for each in self.detectors)

    def is_unsure(self) -> bool:
        """Whether it may not be telling the truth, even if no fault has been found."""
        return bool(self.fault or self.stale or any(each.suspects() for each in self.detectors))

    def rules_out(self, value: float) -> bool:
        return any(detector.rules_out(value) for detector in self.detectors)

    def finder(self) -> Detector:
        """The detector of its present fault."""
        return next(detector for detector in self.detectors if detector.is_found())

    def shown_value(self) -> str:
        return amount(self.value or 0.0, self.spec.unit)

    def save(self) -> State:
        state = super().save()
        for detector in self.detectors:
            for name in detector.kept:
                state[name] = getattr(detector, name)
        return state

    def load(self, state: State) -> None:
        """A detector of which the state says nothing stays as it is for a new sensor."""
        super().load(state)
        for detector in self.detectors:
            if detector.kept and detector.kept[0] in state:
                detector.load(state)
        self.close_short_cut()
