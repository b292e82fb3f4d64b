"""Pooling a sensor's readings into a few trustworthy measurements for a mode.

A mode's filter takes its measurements to be independent. Dense readings are not: they share the
sensor's slow errors, and fed one by one they would make the filter overconfident. So a gauge
averages them in blocks, and each block counts as one measurement. The method is Wearwatch's own.

For readings yₙ:

    level  ℓ += w (yₙ − ℓ)                   exponential smoothing, to see thresholds crossed
    noise  σ = mean |yₙ − 2yₙ₋₁ + yₙ₋₂| / √(12/π)     second differences cancel a steady trend
    weight w = min(2 (0.005 span / σ)², 1)    so that ℓ varies by about 0.5% of the span
    gate   |yₙ − ℓ| < max(6σ, 0.05 span)      a reading outside is held: see `jumps`

The *span* is the distance between the level when new and the level of failure.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from monitor.modes.base import Sensing
from monitor.saved import NEVER, Saved, State
from monitor.sensors.jumps import Jump, toward_zero

# The longest block, as a share of a life. 25 measurements a life is as many as the public crack
# data has, on which the filter's intervals were checked.
_BLOCK = 0.04
# Readings further apart than this share of a life are taken to be independent.
_SPARSE = 0.01
# A move of this share of the span ends a block at once, so that fast wear is not averaged away.
_MOVE = 0.05
# The wanted scatter of the smoothed level, as a share of the span: a tenth of `_MOVE`.
_STEADY = 0.005
# In σ. Normal noise passes this once in 500 million readings.
_GATE = 6.0
# The gate as a share of the span, until σ is known: 6σ for a sensor as noisy as 2.5%.
_FIRST_GATE = 0.15
# Readings. σ is then known to about 7%, and still follows a sensor that changes.
_NOISE_MEMORY = 200
# Readings. With fewer, σ could be out by half.
_FEWEST_FOR_NOISE = 8
# Two readings agree if they differ by less than this many σ (3σ of a difference), or by less
# than this share of the span, plus what three times the typical pace could add between them.
_CLOSE = 4.25
_CLOSE_SHARE = 0.02
_FAST = 3.0
# The mean size of a second difference of white noise, in σ.
_BEND = math.sqrt(12 / math.pi)


class Measurement(NamedTuple):
    """A block of readings, pooled. `middle` is their mean time."""

    end: float
    middle: float
    mean: float
    variance: float
    level: float


class Gauge(Saved):
    """Makes a mode's view independent of how often its sensor reports.

    A block ends after 4% of a life, or at once when the smoothed level has moved 5% of its span
    or crosses a threshold. A reading outside the gate is held until others agree with it.
    A sparse reading is a block by itself, and is held only if the mode finds it unbelievable.
    A hand measurement is never held here: `life.damage` judges it.
    """

    kept = (
        *("time", "last", "step", "level", "opened", "bends", "bend"),
        *("count", "total", "times", "closes", "sparse", "low", "high", "gate", "weight"),
    )
    __slots__ = ("sensing", "manual", "span", "run_down", "jump", "held", *kept)

    def __init__(self, sensing: Sensing, manual: bool, run_down: float) -> None:
        self.run_down = run_down
        self.sensing = sensing
        self.manual = manual
        self.span = abs(sensing.end - sensing.start)
        self.bends = 0
        self.bend = 0.0
        self.interrupt()

    def interrupt(self) -> None:
        """Forget the level: the next reading stands alone."""
        self.time = self.closes = self.opened = -NEVER
        self.last = self.step = self.level = self.total = self.times = 0.0
        self.low = self.high = self.sparse = self.gate = 0.0
        self.weight = 1.0
        self.count = self.held = 0
        """Of the block's readings, `held` only repeated a value that had not changed."""
        self.jump = Jump()

    def resume(self, time: float, level: float) -> None:
        """Go on from an earlier measurement, as if no reading had come since."""
        self.close()
        self.time, self.level, self.last, self.step = time, level, level, 0.0
        self.closes, self.jump.values = -NEVER, []

    def add(self, time: float, value: float) -> bool:
        """Pool a reading if it is an everyday one. If not, `weigh` must have it."""
        miss, gap, gate = value - self.level, time - self.time, self.gate
        level = self.level + self.weight * miss
        if (
            time >= self.closes
            or gap >= self.sparse
            or not (-gate < miss < gate and self.low < level < self.high)
            or self.jump.values
        ):
            return False
        # `_learn_noise` and `_pool`, written out because every dense reading comes this way.
        step, count = value - self.last, self.count
        if self.bends < _NOISE_MEMORY:
            self.bends += 1
        bend = step - self.step if step > self.step else self.step - step
        self.bend += ((bend if bend < gate else gate) - self.bend) / self.bends
        self.times += gap * count
        self.count = count + 1
        self.total += value
        self.last = value
        self.step = step
        self.time = time
        self.level = level
        return True

    def repeat(self, time: float, value: float, weigh: Callable[[], bool], *, quick: bool) -> bool:
        """Take a value that has only stood still. It counts for the level, but not for the noise.

        `weigh` is called if `add` will not have it, and its result is returned.
        """
        # A quick sample must not undo the smoothing of a noisy sensor.
        if time <= self.time or (quick and not self.jump.values and self.weight <= 0.5):
            return False
        noise = self.bends, self.bend, self.last, self.step
        notable = not self.add(time, value) and weigh()
        self.bends, self.bend, self.last, self.step = noise
        self.held += self.count > self.held and self.time == time
        return notable

    def weigh(
        self, time: float, value: float, born: float, expects: Callable[[float], bool]
    ) -> list[Measurement]:
        """Take a reading that `add` would not. Returns the blocks that it completes."""
        gap, miss = time - self.time, value - self.level
        first, sparse = self.time == -NEVER, gap >= self.sparse
        # With no life to compare them with, a sensor's readings are sparse only while it is young.
        if sparse and (first or self.manual or self.sensing.life):
            self.last, self.step = value, 0.0
        else:
            self._learn_noise(value)
        self._tune(time - born)
        smoothed = self.level + min(max(self.weight, gap / (self.sparse or 1.0)), 1.0) * miss
        alone = sparse or (self.manual and abs(miss) >= self.gate)
        if not self.manual and self._holds(time, value, None if sparse else smoothed, expects):
            if (believed := self._confirmed(time, value, first, sparse)) is None:
                return []
            time, level = believed
            if sparse or self.jump.values:
                value = level
            blocks = self.close()
        elif alone:
            blocks, level = self.close(), value
        else:
            blocks, level = [], smoothed
        crossed = any(
            (self.level < t) != (level < t) or level == t for t in self.sensing.thresholds
        )
        self._pool(time, value, level)
        # A dense sensor's first readings wait until they have shown how noisy it is.
        if crossed or not (first or (not alone and self.bends < _FEWEST_FOR_NOISE)):
            blocks += self.close()
            self._open(time, time - born)
        return blocks

    def pending(self) -> Measurement | None:
        """The block so far."""
        if not self.count:
            return None
        middle, mean = self.time - self.times / self.count, self.total / self.count
        excess = max(self.noise() ** 2 - self.sensing.noise**2, 0.0)
        return Measurement(
            self.time, middle, mean, excess / max(self.count - self.held, 1), self.level
        )

    def speaks_for(self, time: float) -> bool:
        """Whether most of the block so far is from this time on."""
        block = self.pending()
        return block is not None and block.middle >= time

    def end_by(self, time: float) -> None:
        """Have the first reading from this time on weighed."""
        self.closes = min(self.closes, time)

    def holds_sparse(self) -> bool:
        """Whether the readings that it holds began long after the last that it believed."""
        return self.time > -NEVER and self.jump.since - self.time >= self.sparse

    def _holds(
        self, time: float, value: float, smoothed: float | None, expects: Callable[[float], bool]
    ) -> bool:
        """Whether a reading begins or continues a jump. `smoothed` is None for a sparse one."""
        jump, first = self.jump, self.time == -NEVER
        if jump.values:
            if first:
                continues = abs(value - jump.values[-1]) < max(self.span, abs(value) / 4)
                continues |= self._is_worse(value, jump.values[-1], self.sensing.end)
            else:
                continues = jump.continues(value, self.level, self.span)
            if continues:
                jump.hold(time, value)
                return True
            gap = (time - jump.since) / len(jump.values)
            jump.refute(time, gap, self.level, NEVER if first else self.gate, self.span)
        if smoothed is None:
            usual = self._believes(value, expects)
        else:
            # Densely sampled, a run-down stays within the gate, and ends block after block.
            hurried = time - self.opened < self.run_down and toward_zero(self.level, value)
            beyond = not self.low < smoothed < self.high
            usual = abs(value - self.level) < self.gate and not (hurried and beyond)
        if not usual:
            jump.hold(time, value)
        return not usual

    def _confirmed(
        self, time: float, value: float, first: bool, sparse: bool
    ) -> tuple[float, float] | None:
        """The time and the level that the held readings vouch for, if they do."""
        jump = self.jump
        before = jump.time_back(1) if len(jump.values) > 1 else self.time
        running_down = toward_zero(self.level, value) and time - before < self.run_down
        if jump.goes_on(self.time, self.level) and not running_down:
            return time, jump.believe_leap(time, self.level)
        if len(jump.values) < 2:
            return None
        if first:
            jump.values = []
            return time, value
        gap = (time - jump.since) / (len(jump.values) - 1)
        close, worse = self._closeness(gap), self._is_worse(value, self.level)
        jump.forget_spikes(time, gap)
        level = jump.confirmed(time, self.level, close, self.run_down, worse=worse)
        if level is None:
            return None
        if worse and not running_down and jump.is_trend(self.level, close):
            return time, jump.believe_leap(time, jump.values[-2])
        # Later readings that are far worse still are not forgotten: they are the next jump.
        further = max(self.gate, close) if worse else NEVER
        if left := jump.keep_beyond(level, level - self.level, further):
            vouched, jump.since = jump.time_back(left), jump.time_back(left - 1)
            return max(vouched, self.time), level
        if sparse and abs(value - level) <= close:
            return time, value
        return time, level

    def _closeness(self, gap: float) -> float:
        """Two readings this far apart in time agree if they differ by no more than this."""
        wear = _FAST * gap / self.sensing.life if self.sensing.life else 0.0
        noise = _CLOSE * max(self.noise(), self.sensing.noise)
        return max(noise, _CLOSE_SHARE * self.span) + min(wear, _MOVE) * self.span

    def _is_worse(self, *levels: float) -> bool:
        """Whether each level shows more damage than the next."""
        way = self.sensing.end - self.sensing.start
        return all((more - less) * way > 0 for more, less in pairwise(levels))

    def _believes(self, value: float, expects: Callable[[float], bool]) -> bool:
        possible = abs(value - (self.sensing.start + self.sensing.end) / 2) <= 1.5 * self.span
        # With no life, neither the path nor at first the noise is known well enough to doubt by.
        near = max(self.gate, self.span / 4 * (self.bends < _FEWEST_FOR_NOISE))
        usual = self.sensing.life is None and abs(value - self.level) < near
        return possible and (self.time == -NEVER or usual or expects(value))

    def _pool(self, time: float, value: float, level: float) -> None:
        if self.count:
            self.times += (time - self.time) * self.count
        self.count += 1
        self.total += value
        self.time, self.level = time, level

    def _learn_noise(self, value: float) -> None:
        step = value - self.last
        if self.bends < _NOISE_MEMORY:
            self.bends += 1
        self.bend += (min(abs(step - self.step), self.gate) - self.bend) / self.bends
        self.last, self.step = value, step

    def noise(self) -> float:
        """σ as it has been learnt; 0 until it has."""
        return self.bend / _BEND if self.bends >= _FEWEST_FOR_NOISE else 0.0

    def _tune(self, age: float) -> None:
        noise = self.noise()
        least = _MOVE if self.bends >= _FEWEST_FOR_NOISE else _FIRST_GATE
        self.gate = max(_GATE * max(noise, self.sensing.noise), least * self.span)
        # Smooth just enough to keep the level steady; a clean sensor is not smoothed at all.
        steadiness = _STEADY * self.span / noise if noise > _STEADY * self.span else 1.0
        self.weight = max(min(2 * steadiness**2, 1.0), 0.02)
        self.sparse = _SPARSE * (self.sensing.life or 5 * age)

    def close(self) -> list[Measurement]:
        """End the block now."""
        block = self.pending()
        self.count, self.held, self.total, self.times = 0, 0, 0.0, 0.0
        return [block] if block else []

    def _open(self, time: float, age: float) -> None:
        level, move, thresholds = self.level, _MOVE * self.span, self.sensing.thresholds
        self.opened = time
        self.closes = time + (_BLOCK * self.sensing.life if self.sensing.life else age / 4)
        # A threshold just crossed is not watched from the other side, or noise would recross it.
        rising = self.sensing.end > self.sensing.start
        self.low = max([level - move, *(t for t in thresholds if t < level and not rising)])
        self.high = min([level + move, *(t for t in thresholds if t > level and rising)])

    def save(self) -> State:
        return {**super().save(), "jump": self.jump.save(), "held": self.held}

    def load(self, state: State) -> None:
        super().load(state)
        self.jump.load(state["jump"])
        self.held = state.get("held", 0)
