"""A block's chance of working on, with no repair, from its members' own survival curves."""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from monitor.modes.curve import Array, Curve
from schemas.blocks import Block

_POINTS = 513
_CERTAIN = 60.0


class Member(NamedTuple):
    curve: Curve | None
    """At its present load. None if nothing is known that could make it fail."""
    failed: bool = False
    waiting: bool = False

    def hazards(self, times: Array) -> Array:
        if self.failed or self.curve is None:
            return np.full(len(times), _CERTAIN * self.failed)
        return np.minimum(np.interp(times, *self.curve, right=_CERTAIN), _CERTAIN)


def reliability(block: Block, members: Mapping[str, Member], horizon: float) -> float:
    return float(_survival(block, members, np.linspace(0, horizon, _POINTS))[-1])


def mean_life(block: Block, members: Mapping[str, Member]) -> float | None:
    """None if the block may work for ever."""
    curves = [member.curve for member in members.values() if member.curve and not member.failed]
    horizon = sum(curve.quantile(1 - 1e-5) for curve in curves) or 1.0
    for _ in range(8):
        times = np.linspace(0, horizon, _POINTS)
        chances = _survival(block, members, times)
        if chances[-1] > 1e-3:
            return None
        last = max(int(np.argmax(chances < max(1e-5, chances[-1] + 1e-9))), 1)
        if last > _POINTS / 2:
            break
        horizon = times[last + 1]
    return float(np.trapezoid(chances, times)) if chances[0] > 1e-9 else 0.0


def _survival(block: Block, members: Mapping[str, Member], times: Array) -> Array:
    if block.sharing or block.standby:
        sound = [members[name] for name in block.names() if not members[name].failed]
        if len(sound) < block.needed:
            return np.zeros(len(times))
        if block.sharing:
            return _sharing(block, [member.hazards(times) for member in sound])
        ordered = sorted(sound, key=lambda member: member.waiting)
        return _standby([np.exp(-member.hazards(times)) for member in ordered], block.needed)
    parts = [
        np.exp(-members[p].hazards(times)) if isinstance(p, str) else _survival(p, members, times)
        for p in block.parts
    ]
    return _at_most([np.array([part, 1 - part]) for part in parts], len(parts) - block.needed)


def _at_most(counts: list[Array], most: int) -> Array:
    """The chance that independent counts, each given as P(0), P(1), ..., sum to at most this."""
    total = np.zeros((most + 1, counts[0].shape[1]))
    total[0] = 1
    for chances in counts:
        before, total = total, np.zeros_like(total)
        for count, chance in enumerate(chances[: most + 1]):
            total[count:] += before[: most + 1 - count] * chance
    return np.asarray(np.clip(total.sum(axis=0), 0, 1))


def _standby(survivals: list[Array], need: int) -> Array:
    """Each place is refilled by the spares in turn. Exact unless places share unlike spares."""
    counts = []
    for first in survivals[:need]:
        ended = [1 - first]
        for spare in survivals[need:]:
            middles = 1 - (spare[:-1] + spare[1:]) / 2
            ended.append(np.append(0, np.convolve(np.diff(ended[-1]), middles)[: len(middles)]))
        counts.append(-np.diff([np.ones(len(first)), *ended], axis=0))
    return _at_most(counts, len(survivals) - need)


def _sharing(block: Block, hazards: list[Array]) -> Array:
    """Sum over each set of survivors, which is entered when one more than it loses a member."""
    size, rises = len(hazards), np.diff(hazards)
    chances = {tuple(range(size)): np.exp(-np.sum(hazards, axis=0))}
    flows: dict[tuple[int, ...], Array] = {}
    entered = np.zeros(rises.shape[1])
    for count in range(size, block.needed - 1, -1):
        strain = block.strain(count) / block.strain(size)
        for alive in combinations(range(size), count):
            leaving = np.maximum(strain * rises[list(alive)].sum(axis=0), 1e-300)
            if count < size:
                entered, total = flows[alive], np.append(0, np.cumsum(leaving))
                staying = entered * -np.expm1(-leaving) / leaving
                logs = np.logaddexp.accumulate(np.log(np.maximum(staying, 1e-300)) + total[1:])
                chances[alive] = np.append(0, np.exp(logs - total[1:]))
            left = np.maximum(entered - np.diff(chances[alive]), 0)
            for n in alive:
                rest = tuple(m for m in alive if m != n)
                flows[rest] = flows.get(rest, 0.0) + left * strain * rises[n] / leaving
    return np.asarray(np.clip(sum(chances.values()), 0, 1))
