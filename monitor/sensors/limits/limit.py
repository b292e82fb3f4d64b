"""One fixed limit, with the usual guards against chatter: on-delay, off-delay and deadband.

A reading is taken to stand until the next. With a high limit of 80 and a deadband of 2:

    81, 82, 81      past it: the on-delay runs, and at its end the limit is in alarm
    79              in the deadband: the on-delay runs backward, so that noise cannot restart it
    70              clear of it: the on-delay starts afresh
    70, 71, 70      three that are clear end an alarm, once the off-delay has run too
"""

from monitor.saved import NEVER, SAME_TIME, Saved
from monitor.sensors.faults.detector import IN_A_ROW
from schemas.outputs import LimitName

# Seconds. A third alarm within this time is chatter, and must then stay away as long to end.
_CHATTER = 3600.0
# A delay that ends just as a reading is due is left for that reading to decide.
_JUST_AFTER = 1e-3


class Limit(Saved):
    """Follows one excursion at a time. It is *engaged* from the first reading that is past it."""

    kept = (
        *("level", "on", "began", "time", "heard", "is_past", "lasted", "within", "clear"),
        *("value", "off_scale", "while_running", "raised"),
    )
    __slots__ = ("name", "is_high", "is_outer", "passed_by_stopping", *kept)

    def __init__(self, name: LimitName, level: float) -> None:
        self.name, self.level = name, level
        self.is_high = name in ("high", "high_high")
        self.is_outer = name in ("low_low", "high_high")
        self.passed_by_stopping = not self.is_high and level >= 0
        """Whether a reading that falls to zero with the machine would pass it."""
        self.raised: list[float] = []
        """When it last went into alarm, up to three times."""
        self.reset()

    def reset(self) -> None:
        self.on = self.is_past = False
        """Whether it is in alarm; and whether the last reading was past it."""
        self.began = NEVER
        self.time = self.heard = -NEVER
        """The last reading's stamp, and when it came in the asset's time."""
        self.lasted = self.within = 0.0
        """How far the on-delay and the off-delay had run by then."""
        self.clear = 0
        """Readings in a row that were clear of the deadband."""
        self.value, self.off_scale = self.level, False
        """The last reading that was past it; and whether that is only the end of the range."""
        self.while_running = False
        """Whether it was passed while the machine ran."""

    @property
    def title(self) -> str:
        return f"{self.name.replace('_', '-')} limit"

    @property
    def is_engaged(self) -> bool:
        return self.began < NEVER

    def excess(self, value: float) -> float:
        """How far a value is past it. Negative within it."""
        if self.is_high:
            return value - self.level
        return self.level - value

    def read_past(self, time: float, heard: float, value: float, *, running: bool) -> None:
        self._move_to(time, heard)
        if not self.on and self.lasted <= 0:
            self.began, self.lasted = time, 0.0
        self.is_past, self.value, self.off_scale = True, value, False
        self.while_running |= running
        self.interrupt_off_delay()

    def read_within(self, time: float, heard: float, *, clear: bool) -> None:
        """Take a sound reading that is not past it. It is `clear` if out of the deadband."""
        self._move_to(time, heard)
        self.is_past = False
        if clear:
            self.clear += 1
        else:
            self.clear = 0
        if not self.on and (clear or self.lasted <= 0):
            self.reset()

    def read_doubtful(self, time: float, heard: float) -> None:
        """Take a reading that is not past it, but could not have shown that."""
        self.read_within(time, heard, clear=False)
        self.interrupt_off_delay()

    def interrupt_off_delay(self) -> None:
        self.within, self.clear = -NEVER, 0

    def raises_at(self, on_delay: float) -> float:
        """When it goes into alarm, if no other reading comes."""
        if self.on or not self.is_past:
            return NEVER
        return self._after(on_delay - self.lasted)

    def clears_at(self, off_delay: float, *, held: bool, timed: bool) -> float:
        """When its alarm ends, if no other reading comes. Only a `held` value ends it by waiting.

        `timed` is False where time is in cycles.
        """
        if not (self.on and self.clear):
            return NEVER
        if timed and len(self.raised) == 3 and self.raised[-1] - self.raised[0] < _CHATTER:
            off_delay = max(off_delay, _CHATTER)
        end = self._after(off_delay - self.within)
        if held or (self.clear >= IN_A_ROW and end == -NEVER):
            return end
        return NEVER

    def turn_on(self, time: float) -> None:
        self.on, self.raised = True, [*self.raised[-2:], time]

    def _after(self, left: float) -> float:
        if left < SAME_TIME:
            return -NEVER
        return self.heard + left + _JUST_AFTER

    def _move_to(self, time: float, heard: float) -> None:
        step = 0.0
        if self.is_engaged:
            step = max(time - self.time, 0.0)
        if self.is_past:
            self.lasted += step
        else:
            self.lasted -= step
        self.within = max(self.within + step, 0.0)
        self.time, self.heard = max(time, self.time), heard
