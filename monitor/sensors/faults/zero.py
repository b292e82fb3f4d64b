"""A sensor that has fallen suddenly to zero, as one with a broken wire does.

What counts as zero is the *floor*. It is placed below the level that the sensor has shown: to a
gauge, to a stress, or in the history that a mode was fitted to. Any other sensor has no floor.
"""

from monitor.saved import NEVER, State
from monitor.sensors.faults.detector import EVERY_VALUE, IN_A_ROW, NO_VALUE, Band, Detector
from monitor.sensors.gauge import Gauge
from monitor.wording import Reason

_NO_FLOOR = -1.0
# The floor is this share of the level; for a level that measures damage, at least this share of
# its span. A loose wire picks up a little.
_OF_LEVEL = 0.1
_OF_SPAN = 0.03
# Varied readings, after which a sensor with no known scale has shown that it does not read zero.
_FEWEST_VARIED = 20
# A sensor that has fallen to zero and come back this often does so as a matter of course.
_USUAL_AFTER = 3


class Zero(Detector):
    labels = {"zero": "has dropped to zero"}
    example = [0.0] * 2 * IN_A_ROW
    kept = ("floor", "zeros", "zero_since", "zero_spells", "longest_zero")
    __slots__ = kept

    def begin(self) -> None:
        self.floor = _NO_FLOOR
        """A reading no further from zero than this is what a broken wire would give."""
        self.zeros, self.zero_since = 0, -NEVER
        """Such readings in a row, and the time of the first."""
        self.zero_spells = self.longest_zero = 0
        """How often it has come back from zero, and its longest stay there."""

    def read(self, time: float, value: float) -> bool:
        if -self.floor <= value <= self.floor:
            if not self.zeros:
                self.zero_since = time
            self.zeros += 1
            return self.has_lasted()
        if self.zeros:
            self.zero_spells += 1
            self.longest_zero, self.zeros = max(self.longest_zero, self.zeros), 0
        return False

    def has_lasted(self) -> bool:
        if self.zero_spells >= _USUAL_AFTER and self.zeros < 2 * self.longest_zero:
            return False
        return self.zeros >= IN_A_ROW

    def stop(self, time: float, slowing_from: float, first_patience: float) -> bool:
        """A stop explains the zeros that began with its run-down."""
        if self.is_found() and self.zero_since < slowing_from:
            return True
        self.zeros = 0
        return False

    def harmless(self) -> Band:
        if self.zeros:
            return NO_VALUE
        if self.floor < 0:
            return EVERY_VALUE
        if (self.sensor.value or 0.0) < 0:
            return Band(-NEVER, -self.floor)
        return Band(self.floor, NEVER)

    def suspects(self) -> bool:
        return self.zeros > 0

    def rules_out(self, value: float) -> bool:
        return -self.floor <= value <= self.floor

    def since(self) -> float:
        return self.zero_since

    def reason(self, time: float) -> Reason:
        text = f"it has dropped to {self.sensor.shown_value()}, as a broken wire does"
        return Reason(f"{text}. If the machine has stopped, record that", {})

    # Placing the floor.

    def follow_gauge(self, gauge: Gauge, *, measures_damage: bool) -> None:
        if self.zeros:
            return
        if not measures_damage:
            self._place_below(gauge.level)
            return
        start, known = abs(gauge.sensing.start), gauge.time > -NEVER
        level = abs(gauge.level) if known else start
        floor = min(max(_OF_LEVEL * level, _OF_SPAN * gauge.span), min(level, start) / 2)
        # Zero is no fault where a new part reads so, or where the level has worn its way there.
        natural = start < _OF_LEVEL * gauge.span or level < gauge.gate
        # A `start` that no reading has borne out may be wrong. It is trusted only where zero
        # would otherwise mean failure.
        borne_out = known or self.floor > 0 or abs(gauge.sensing.end) < start
        self._place(floor if borne_out and not natural else _NO_FLOOR)

    def follow_stress(self, level: float) -> None:
        # The floor need not be exact, so it is moved only when the level has halved or doubled.
        if self.zero_spells or not self.floor < 2 * _OF_LEVEL * abs(level) < 4 * self.floor:
            self._place_below(level)

    def follow_fit(self, floor: float) -> None:
        """`floor` is 0 if the history gave none."""
        self._place(floor if floor and not self.sensor.tells_running else _NO_FLOOR)

    def _place_below(self, level: float) -> None:
        if self.sensor.stuck.varied >= _FEWEST_VARIED and not self.sensor.tells_running:
            usual = self.zero_spells >= _USUAL_AFTER
            self._place(_OF_LEVEL * abs(level) if level and not usual else _NO_FLOOR)

    def _place(self, floor: float) -> None:
        spec = self.sensor.spec
        if floor != self.floor and not (spec.manual or spec.reads_zero):
            self.floor = floor
            self.sensor.close_short_cut()

    def load(self, state: State) -> None:
        super().load(state)
        if self.sensor.spec.reads_zero:
            self.floor = _NO_FLOOR
