"""Readings far from a gauge's level: a real jump, a spike, a run-down, or a noisy sensor?

They are held until they show which. Example, with the level at 40:

    90, 90.4        a jump: two that agree closely
    90, 41          a spike: the next is back at the level
    90, 70, 85      a jump to 70: three on one side vouch for the smallest move
    70, 75, 200     a jump to 70, and 200 is still held
    70, 100, 130    a trend toward failure: 130 is believed, and then 160 at once
    30, 18, 9       toward zero and still moving: perhaps a machine running down, so wait
    90, 5, 70, 10   noise: each spike makes the next jump need more readings

The method and its numbers are Wearwatch's own, and were tried on the simulated plant in the tests.
"""

from itertools import pairwise, takewhile

from monitor.saved import NEVER, Saved

# A run-down that is sampled more often than this is over within `run_down`.
_MOST_HELD = 8
# Spikes are forgotten after this many readings' time with none.
_SPIKE_MEMORY = 20
# A spike of this share of the span is wild. A smaller one does little harm.
WILD = 0.2
# Each step of a trend is at most this many times the one before.
_STEEPER = 3.0
# A level that is still falling after this many run-downs is not of a machine that is stopping.
_RUN_DOWNS = 3


class Jump(Saved):
    """The readings that are being held, and the recent spikes."""

    kept = ("values", "times", "since", "spikes", "wild", "spiked", "calm", "leap", "leapt")
    __slots__ = kept

    def __init__(self) -> None:
        self.values: list[float] = []
        self.since = self.spiked = -NEVER
        self.spikes = self.wild = self.calm = 0
        """Recent spikes; the wild ones; and for `faults/noisy.py`, the calm readings since."""
        self.times: list[float] = []
        """Of the last readings that it held, in this jump or earlier ones."""
        self.leap, self.leapt = 0.0, -NEVER
        """The last step of a trend, and its time."""

    def continues(self, value: float, level: float, span: float) -> bool:
        """Whether a reading is on the same side as those held, and not much nearer."""
        move, held = value - level, min((v - level for v in self.values), key=abs)
        return move * held > 0 and abs(move) >= min(abs(held), span) / 2

    def hold(self, time: float, value: float) -> None:
        self.since = self.since if self.values else time
        self.times = [*self.times[1 - _MOST_HELD :], time]
        self.values = [*self.values[1 - _MOST_HELD :], value]

    def time_back(self, readings: int) -> float:
        """The time of the held reading that came this many before the last."""
        if readings < len(self.times):
            return self.times[-1 - readings]
        return self.since

    def refute(self, time: float, gap: float, level: float, gate: float, span: float) -> None:
        """What was held was no jump."""
        size = max(abs(value - level) for value in self.values)
        self.values = []
        if size > gate:
            self.forget_spikes(time, gap)
            self.spikes, self.spiked = self.spikes + 1, time
            self.wild += size > WILD * span

    def forget_spikes(self, time: float, gap: float) -> None:
        if time - self.spiked > _SPIKE_MEMORY * gap:
            self.spikes = self.wild = 0

    def is_trend(self, level: float, close: float) -> bool:
        """Whether the last three held readings each went further, and the last not wildly so."""
        steps = [after - before for before, after in pairwise([level, *self.values][-4:])]
        if len(steps) < 3 or abs(steps[2]) <= close:
            return False
        return steps[0] * steps[1] > 0 and _follows(steps[2], steps[1])

    def goes_on(self, time: float, level: float) -> bool:
        """Whether a lone held reading continues the trend that led to this level at this time."""
        lone = len(self.values) == 1 and self.leapt == time
        return lone and _follows(self.values[0] - level, self.leap)

    def believe_leap(self, time: float, before: float) -> float:
        """Take the last held reading as a step of a trend, from the level `before`."""
        value, self.values = self.values[-1], []
        self.leap, self.leapt = value - before, time
        return value

    def keep_beyond(self, level: float, move: float, by: float) -> int:
        """Hold only the last readings that went on past a level by this much. Returns how many."""
        beyond = takewhile(lambda v: (v - level) * move > by * abs(move), reversed(self.values))
        self.values = list(beyond)[::-1]
        return len(self.values)

    def confirmed(
        self, time: float, level: float, close: float, run_down: float, *, worse: bool
    ) -> float | None:
        """The new level, once the held readings vouch for one. Two agree if they are `close`.

        `worse` is whether they show more damage.
        """
        values = self.values
        if len(values) < 2:
            return None
        settled = abs(values[-1] - values[-2]) <= close
        needed = min((2 if settled else 3) + 2 * self.spikes, _MOST_HELD)
        if toward_zero(level, values[0]):
            if time - self.since < run_down:
                return None
            collapsing = worse and time - self.since >= _RUN_DOWNS * run_down
            if not (settled or collapsing):
                needed = _MOST_HELD
        if len(values) < needed:
            return None
        return min(values[-min(needed, 3 + 2 * self.spikes) :], key=lambda v: abs(v - level))


def _follows(step: float, before: float) -> bool:
    return step * before > 0 and abs(step) <= _STEEPER * abs(before)


def toward_zero(level: float, value: float) -> bool:
    """Whether a move goes the way that a stopping machine's readings usually do."""
    return (value - level) * level < 0
