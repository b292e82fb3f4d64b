"""The cheapest hazard control limit for two units that share a load.

The pair's state is each unit's age and covariate. Its distribution is carried exactly from one
inspection to the next, for every limit that would make a difference.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from monitor.modes.curve import Array
from schemas.systems import HazardLimit


class Outcome(NamedTuple):
    limit: float
    """Infinite for never replacing."""
    cost: float
    reliability: float
    """Over the worst interval."""


class Pair:
    """With `independent`, neither unit feels the other: not its state, and not its failure."""

    def __init__(self, spec: HazardLimit, *, independent: bool = False) -> None:
        self.spec = spec
        moves = np.array(spec.moves)
        self.moves = np.broadcast_to(moves[0], moves.shape) if independent else moves
        shape, scale = spec.weibull.shape, spec.weibull.scale
        ages = np.arange(spec.inspections + 2) * spec.interval / scale
        shared, alone = (spec.load / 2) ** spec.exponent, spec.load**spec.exponent
        risks = np.exp(spec.coefficient * np.arange(len(moves)))
        added = np.diff(ages**shape)
        self.hazards = (
            np.outer(np.append(0, shape / scale * ages[1:-1] ** (shape - 1)), risks) * shared
        )
        self.failures = np.outer(added, risks) * shared
        if independent:
            down = -np.expm1(-self.failures)
            self.reliabilities = 1 - np.multiply.outer(down, down)
        else:
            base = reliability_of_pair(2 * shared, alone, np.add.outer(added, added) / 2)
            self.reliabilities = base[:, None, :, None] ** np.sqrt(np.outer(risks, risks))[:, None]

    def outcomes(self) -> list[Outcome]:
        """One limit from each range within which all act alike."""
        levels = np.unique(self.hazards[1:])
        between = [float(np.sqrt(a * b)) for a, b in pairwise(levels)]
        return [self.outcome(limit) for limit in (float(levels[0]) / 2, *between, np.inf)]

    def outcome(self, limit: float) -> Outcome:
        costs, replaced = self.spec.costs, self.hazards >= limit
        chances = np.zeros(self.reliabilities.shape)
        chances[0, 0, 0, 0] = 1
        cost, worst = 0.0, 1.0
        for inspection in range(1, self.spec.inspections + 1):
            worst = min(worst, float((chances * self.reliabilities).sum()))
            # The two units are alike, so each costs what the first does.
            cost += 2 * costs.repair * float((chances.sum(axis=(2, 3)) * self.failures).sum())
            if inspection == self.spec.inspections:
                break
            moved = np.einsum("aybz,zyu,yzv->aubv", chances, self.moves, self.moves, optimize=True)
            chances = np.roll(moved, (1, 1), axis=(0, 2))
            cost += 2 * costs.replacement * float(chances[replaced].sum())
            cost += costs.downtime * float(chances[replaced][:, replaced].sum())
            for _ in range(2):
                renewed = chances[replaced].sum(axis=0)
                chances[replaced] = 0
                chances[0, 0] += renewed
                chances = chances.transpose(2, 3, 0, 1)
        return Outcome(limit, cost, worst)


def reliability_of_pair(first: float, second: float, hazard: Array) -> Array:
    """The chance of under two failures, which come at these multiples of one cumulative hazard.

    >>> round(float(reliability_of_pair(2 * 2**1.5, 4**1.5, np.array(0.1**1.5))), 4)
    0.9804
    """
    slower, gap = min(first, second), abs(first - second)
    one = first * hazard * np.exp(-slower * hazard) * exprel(-gap * hazard)
    return np.asarray(np.exp(-first * hazard) + one)


def cheapest(outcomes: list[Outcome], floor: float) -> Outcome | None:
    allowed = [outcome for outcome in outcomes if outcome.reliability >= floor]
    return min(allowed, key=lambda outcome: outcome.cost, default=None)
