"""A sensor that used to vary, and now gives one value again and again."""

from monitor.saved import NEVER
from monitor.sensors.faults.detector import EVERY_VALUE, Band, Detector
from monitor.sensors.rhythm import FIRST_READINGS
from monitor.wording import Reason

# Equal readings. A sensor that repeats half its readings does this once in a billion.
_SHORTEST = 30
# A sensor that measures damage is called stuck sooner, since a forecast waits for it: after this
# many equal readings, if they took this share of a life and it has varied before.
_SHORTEST_FOR_DAMAGE = 8
_SHARE_OF_LIFE = 0.05


class Stuck(Detector):
    """Counts repeats. No short cut skips it for a repeat, or for the reading that follows one."""

    labels = {"stuck": "stuck at one value"}
    example = [5.0] * 45
    kept = ("same", "repeated", "longest", "same_since")
    __slots__ = (*kept, "given", "limit", "is_held")

    def begin(self) -> None:
        limit = self.sensor.spec.stuck_after
        self.given: float | None = None
        """The plant file's `stuck_after`. None leaves it to the sensor's own record."""
        if isinstance(limit, int):
            self.given = limit
        elif limit == "never" or self.sensor.tells_running:
            self.given = NEVER
        self.limit = self.given
        """The same, but NEVER while its value is held."""
        self.is_held = False
        self.same, self.same_since = 0, -NEVER
        """Repeats of the present value, and the time of the first."""
        self.longest = 0
        """The longest run of equal readings that was no fault."""
        self.repeated = 0
        """All the readings that did not show it to vary: repeats, and those at rest."""

    @property
    def varied(self) -> int:
        """How many readings have differed from the one before."""
        return self.sensor.rhythm.count - self.repeated

    def read(self, time: float, value: float) -> bool:
        sensor = self.sensor
        if value == sensor.value:
            if not self.same:
                self.same_since = time
            self.same += 1
            self.repeated += 1
        elif self.same:
            # A run that is a fault, or ends in one, sets no record.
            if not (self.is_found() or sensor.zero.zeros or sensor.zero.rules_out(value)):
                self.longest = max(self.longest, self.same + 1)
            self.same = 0
        if not (self.same and self._has_lasted(time)):
            return False
        # A broken wire stands still too; and a noisy sensor must first be seen to have calmed.
        return not (sensor.zero.rules_out(value) or sensor.noisy.is_found())

    def _has_lasted(self, time: float) -> bool:
        run, varied, life = self.same + 1, self.varied, self.sensor.life
        if self.limit is not None:
            return run >= self.limit
        if run < _SHORTEST_FOR_DAMAGE or varied < FIRST_READINGS or self.sensor.spec.manual:
            return False
        lively = varied >= 2 * FIRST_READINGS
        if time - self.same_since >= _SHARE_OF_LIFE * life:
            enough = _SHORTEST_FOR_DAMAGE if lively else _SHORTEST
            if run >= max(enough, 5 * self.longest):
                return True
        known = varied >= _SHORTEST or (lively and life < NEVER)
        return known and run >= max(_SHORTEST, 10 * self.longest)

    def read_held(self, time: float, value: float) -> bool:
        """It is Wearwatch that repeats a held value, not the sensor."""
        return False

    def read_at_rest(self, value: float, held: bool) -> bool:
        """At rest a value may well stand still."""
        moved = value != self.sensor.value
        if not held:
            self.repeated += 1
            if moved:
                self.same = 0
        return not moved and self.sensor.fault == "stuck"

    def set_held(self, held: bool) -> None:
        """Say whether it reports only changes. Such a sensor is never stuck."""
        self.is_held = held
        self.limit = NEVER if held else self.given

    def harmless(self) -> Band:
        return EVERY_VALUE

    def harmless_repeats(self, *, never_changes: bool) -> float:
        """How many repeats in a row surely leave it neither stuck nor suspected."""
        if self.limit == NEVER:
            return NEVER
        suspected: float = 2 * self.longest_run()
        if never_changes and self.varied < FIRST_READINGS:
            suspected = NEVER
        return min(suspected, (self.limit or NEVER) - 1) - 1

    def longest_run(self) -> int:
        return self.longest or 1

    def suspects(self) -> bool:
        """It has stood still for twice as long as it ever did while sound."""
        return (
            self.same >= 2 * self.longest_run()
            and self.varied >= FIRST_READINGS
            and self.limit != NEVER
        )

    def since(self) -> float:
        return self.same_since

    def reason(self, time: float) -> Reason:
        run = self.same + 1
        text = f"it has read exactly {self.sensor.shown_value()} {run} times in a row"
        return Reason(text, {"readings": run})
