"""Pooling a sensor's readings into a few trustworthy measurements for a mode."""

import math
from collections.abc import Callable
from typing import NamedTuple

from monitor.modes.base import Sensing
from monitor.saved import NEVER, Saved

_BLOCK = 0.04  # Of a life.
_SPARSE = 0.01  # Of a life.
_MOVE = 0.05  # Of the span of levels.
_STEADY = 0.005  # Of the span of levels.
_GATE = 6.0  # In σ.
_FIRST_GATE = 0.15  # Of the span of levels, until σ is known.
_NOISE_MEMORY = 200
_FEWEST_FOR_NOISE = 8
# The mean size of a second difference of white noise, in σ.
_BEND = math.sqrt(12 / math.pi)


class Block(NamedTuple):
    end: float
    middle: float
    mean: float
    variance: float
    level: float


class Gauge(Saved):
    """Makes a mode's view independent of how often its sensor reports.

    Dense readings share their errors, so each block of them counts as one measurement. A block
    ends after 4% of a life, or at once when the smoothed level has moved 5% of its span or
    crosses a threshold. A reading far from that level is held until the next one agrees with
    it. A sparse reading stands alone, and is held only if it cannot be believed.
    """

    kept = (
        *("time", "last", "step", "level", "held", "bends", "bend"),
        *("count", "total", "times", "closes", "sparse", "low", "high", "gate", "weight"),
    )
    __slots__ = ("sensing", "manual", "span", *kept)

    def __init__(self, sensing: Sensing, manual: bool) -> None:
        self.sensing = sensing
        self.manual = manual
        self.span = abs(sensing.end - sensing.start)
        self.bends = 0
        self.bend = 0.0
        self.interrupt()

    def interrupt(self) -> None:
        """Forget the level: the next reading stands alone."""
        self.time = self.closes = -NEVER
        self.last = self.step = self.level = self.total = self.times = 0.0
        self.low = self.high = self.sparse = self.gate = 0.0
        self.weight = 1.0
        self.count = 0
        self.held: list[float] | None = None

    def add(self, time: float, value: float) -> bool:
        """Pool a reading if it is an everyday one. If not, `weigh` must have it."""
        miss, gap, gate = value - self.level, time - self.time, self.gate
        level = self.level + self.weight * miss
        if (
            time >= self.closes
            or gap >= self.sparse
            or not (-gate < miss < gate and self.low < level < self.high)
            or self.held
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

    def weigh(
        self, time: float, value: float, born: float, expects: Callable[[float], bool]
    ) -> list[Block]:
        """Take a reading that `add` would not. Returns the blocks that it completes."""
        gap, held, miss = time - self.time, self.held, value - self.level
        first, sparse = self.time == -NEVER, gap >= self.sparse
        self.held = None
        # With no life to compare them with, a sensor's readings are sparse only while it is young.
        if sparse and (first or self.manual or self.sensing.life):
            self.last, self.step = value, 0.0
        else:
            self._learn_noise(value)
        self._tune(time - born)
        if held and self._agrees(value, held[0], first):
            blocks = self.close()
            # Two readings vouch only for the smaller move.
            level = value if sparse else min(value, held[0], key=lambda v: abs(v - self.level))
        elif not (self._believes(value, expects) if sparse else abs(miss) < self.gate):
            self.held = [value, self.manual or (sparse and not first)]
            return []
        elif sparse:
            blocks, level = self.close(), value
        else:
            blocks, level = [], self.level + min(max(self.weight, gap / self.sparse), 1.0) * miss
        crossed = any(
            (self.level < t) != (level < t) or level == t for t in self.sensing.thresholds
        )
        self._pool(time, value, level)
        # A dense sensor's first readings wait until they have shown how noisy it is.
        if crossed or not (first or (not sparse and self.bends < _FEWEST_FOR_NOISE)):
            blocks += self.close()
            self._open(time, time - born)
        return blocks

    def pending(self) -> Block | None:
        """The block so far."""
        if not self.count:
            return None
        middle, mean = self.time - self.times / self.count, self.total / self.count
        excess = max(self._noise() ** 2 - self.sensing.noise**2, 0.0)
        return Block(self.time, middle, mean, excess / self.count, self.level)

    def doubted(self) -> float | None:
        """A held reading that no other will soon confirm or refute."""
        return self.held[0] if self.held and self.held[1] else None

    def _agrees(self, value: float, held: float, first: bool) -> bool:
        if first:
            return abs(value - held) < max(self.span, abs(held) / 4)
        move, held_move = value - self.level, held - self.level
        return move * held_move > 0 and abs(move) >= min(abs(held_move) / 2, self.span / 2)

    def _believes(self, value: float, expects: Callable[[float], bool]) -> bool:
        possible = abs(value - (self.sensing.start + self.sensing.end) / 2) <= 1.5 * self.span
        # With no life, neither the path nor at first the noise is known well enough to doubt by.
        near = max(self.gate, self.span / 4 * (self.bends < _FEWEST_FOR_NOISE))
        usual = self.sensing.life is None and abs(value - self.level) < near
        return possible and (self.manual or self.time == -NEVER or usual or expects(value))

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

    def _noise(self) -> float:
        return self.bend / _BEND if self.bends >= _FEWEST_FOR_NOISE else 0.0

    def _tune(self, age: float) -> None:
        noise = self._noise()
        least = _MOVE if self.bends >= _FEWEST_FOR_NOISE else _FIRST_GATE
        self.gate = max(_GATE * max(noise, self.sensing.noise), least * self.span)
        # Smooth just enough to keep the level steady; a clean sensor is not smoothed at all.
        steadiness = _STEADY * self.span / noise if noise > _STEADY * self.span else 1.0
        self.weight = max(min(2 * steadiness**2, 1.0), 0.02)
        self.sparse = _SPARSE * (self.sensing.life or 5 * age)

    def close(self) -> list[Block]:
        """End the block now."""
        block = self.pending()
        self.count, self.total, self.times = 0, 0.0, 0.0
        return [block] if block else []

    def _open(self, time: float, age: float) -> None:
        level, move, thresholds = self.level, _MOVE * self.span, self.sensing.thresholds
        self.closes = time + (_BLOCK * self.sensing.life if self.sensing.life else age / 4)
        # A threshold just crossed is not watched from the other side, or noise would recross it.
        rising = self.sensing.end > self.sensing.start
        self.low = max([level - move, *(t for t in thresholds if t < level and not rising)])
        self.high = min([level + move, *(t for t in thresholds if t > level and rising)])
