"""The reliability of a live group: a block's chance of still working, with no repair.

Each member i brings its own forecast, as a cumulative hazard H_i(t), and the chance q_i that it has
already failed unseen. So S_i = (1 - q_i) exp(-H_i). A block needs k of its n parts; series is
k = n, and parallel is k = 1. On a grid of times:

- Independent parts: R = P(at most n - k have failed), by convolving the parts' failure counts.
- Cold standby: each of the k running positions is refilled from the spares. The time of its j-th
  failure is a sum of lives, found by convolution. R = P(at most n - k failures in all positions).
- Load sharing: while the set A survives, each hazard is multiplied by c = δ(|A|) / δ(now), with δ
  from `Block.strain`. R is the sum of P_A over the sets with at least k members, where

      dP_A = (what flows in from the sets with one more member) - c P_A Σ_{i in A} dH_i

  P_A starts at the chance that just the members outside A have failed unseen. A member that is
  resting carries nothing until fewer than k others are left. Its hazard is then read at the same t
  as theirs, as if it had aged meanwhile, which errs on the safe side.

The mean life is the area under R.

Source: the first two are standard. Load sharing is the tampered failure rate model, as in Iranian
Electric Industry J. of Quality and Productivity 12(4), 2024. That paper's closed form, given in
docs/models.md, needs identical members. The sum over sets is Wearwatch's extension to members
of different ages.
"""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from monitor.modes.curve import Array, Curve
from schemas.blocks import Block

# 512 equal steps of time. A judgement between accuracy and the cost of the convolutions.
_POINTS = 513
# The cumulative hazard that stands for certain failure: exp(-60) is 1e-26, and unlike infinity it
# can be subtracted.
_CERTAIN_FAILURE = 60.0
# A chance of surviving below which the rest of the curve adds a negligible area.
_NEGLIGIBLE = 1e-5
# A block with this chance of outliving all its members' curves is taken never to fail.
_NEVER_FAILS = 1e-3
# Each refinement about halves the horizon or better, so a few are enough.
_MOST_REFINEMENTS = 8


class Member(NamedTuple):
    """What a group's reliability needs to know of one asset."""

    curve: Curve | None
    """At its present load. None if nothing is known that could make it fail."""
    failed: bool = False
    running: bool = True
    resting: bool = False
    """Whether it shares a load, and the others have taken its part."""
    hidden: float = 0.0
    """The chance that it has failed unseen."""

    def survival(self, times: Array) -> Array:
        return (1 - self.hidden) * np.exp(-self.hazards(times))

    def hazards(self, times: Array) -> Array:
        """The cumulative hazard at each time from now, given that it works now."""
        if self.failed or self.curve is None:
            return np.full(len(times), _CERTAIN_FAILURE * self.failed)
        return np.minimum(np.interp(times, *self.curve, right=_CERTAIN_FAILURE), _CERTAIN_FAILURE)


def reliability(block: Block, members: Mapping[str, Member], horizon: float) -> float:
    """The chance that the block works throughout the horizon."""
    return float(_survival(block, members, np.linspace(0, horizon, _POINTS))[-1])


def mean_life(block: Block, members: Mapping[str, Member]) -> float | None:
    """The block's mean time to failure, or None if it may work for ever.

    The first horizon is the members' lives end to end. It is shortened until the curve fills at
    least half of the grid.
    """
    curves = [member.curve for member in members.values() if member.curve and not member.failed]
    horizon = sum(curve.quantile(1 - _NEGLIGIBLE) for curve in curves) or 1.0
    for _ in range(_MOST_REFINEMENTS):
        times = np.linspace(0, horizon, _POINTS)
        chances = _survival(block, members, times)
        if chances[-1] > _NEVER_FAILS:
            return None
        last = max(int(np.argmax(chances < max(_NEGLIGIBLE, chances[-1] + 1e-9))), 1)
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
            return _sharing(block, sound, times)
        ordered = sorted(sound, key=lambda member: not member.running)
        return _standby([member.survival(times) for member in ordered], block.needed)
    parts = [
        members[p].survival(times) if isinstance(p, str) else _survival(p, members, times)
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
    """Cold standby. Exact, unless several positions share spares whose curves differ."""
    counts = []
    for first in survivals[:need]:
        ended = [1 - first]
        for spare in survivals[need:]:
            middles = 1 - (spare[:-1] + spare[1:]) / 2
            later = np.append(0, np.convolve(np.diff(ended[-1]), middles)[: len(middles)])
            # The spare is called on at once if the one before it has failed unseen.
            ended.append(later + ended[-1][0] * (1 - spare))
        counts.append(-np.diff([np.ones(len(first)), *ended], axis=0))
    return _at_most(counts, len(survivals) - need)


def _sharing(block: Block, members: list[Member], times: Array) -> Array:
    """Load sharing: the chance of each set of survivors, from the largest set down.

    Within a step of the grid the inflow and the hazards are taken as constant. The steps are
    accumulated in logarithms, so that a large hazard does not overflow.
    """
    size, rises = len(members), np.diff([member.hazards(times) for member in members])
    # Each curve is at the member's present load; a resting one's at the load it would start with.
    carrying = sum(not member.resting for member in members)
    rises /= np.array([[block.strain(carrying + member.resting)] for member in members])
    working, flows = np.zeros(len(times)), dict[tuple[int, ...], Array]()
    for count in range(size, block.needed - 1, -1):
        for alive in combinations(range(size), count):
            running = [n for n in alive if not members[n].resting]
            resting = [n for n in alive if members[n].resting]
            running += resting[: max(block.needed - len(running), 0)]
            strain = block.strain(len(running))
            leaving = np.maximum(strain * rises[running].sum(axis=0), 1e-300)
            first = math.prod(
                1 - m.hidden if n in alive else m.hidden for n, m in enumerate(members)
            )
            entered = flows.get(alive, np.zeros(len(leaving)))
            total = np.append(0, np.cumsum(leaving))
            staying = np.append(first, entered * -np.expm1(-leaving) / leaving)
            logs = np.logaddexp.accumulate(np.log(np.maximum(staying, 1e-300)) + total)
            chances = np.exp(logs - total)
            working += chances
            left = np.maximum(entered - np.diff(chances), 0)
            for n in running:
                rest = tuple(m for m in alive if m != n)
                flows[rest] = flows.get(rest, 0.0) + left * strain * rises[n] / leaving
    return np.asarray(np.clip(working, 0, 1))
