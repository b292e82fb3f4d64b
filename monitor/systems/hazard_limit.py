"""The cheapest hazard control limit d for two units that share a load, of which one must work.

A unit of age t, with the covariate z and half of the load W, has the proportional hazard

    h = (β/η) (t/η)^(β-1) exp(γ z) (W/2)^p

At each inspection its z moves by a Markov matrix that depends on its partner's z, and it is
replaced if h ≥ d. A failure between inspections gets minimal repair, so the expected number of
repairs is the cumulative hazard added in that interval.

    cost = Σ over intervals of  repairs + replacements + downtime if both are replaced at once
    reliability over an interval = E[ R(mean added base hazard) ^ exp(mean γ z) ]

R is `reliability_of_pair`. The best d is the cheapest whose reliability meets the floor in every
interval.

Source: the model is from Iranian Electric Industry J. of Quality and Productivity 12(4), 2024, of
which only the abstract and the formulas could be read. The solution is Wearwatch's own: it carries
the joint distribution of both ages and covariates exactly from one inspection to the next. The
hazard has finitely many values, so every d that makes a difference can be tried.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from monitor.modes.curve import Array
from schemas.systems import HazardLimit


class HazardPolicy(NamedTuple):
    """The expected cost and the reliability under one hazard limit."""

    limit: float
    """Infinite for never replacing."""
    cost: float
    reliability: float
    """Over the worst interval."""


class Pair:
    """The two units. With `independent`, neither is affected by the other's state or failure.

    `hazards` and `failures` (expected in the next interval) are indexed by one unit's age in
    intervals and its covariate. `reliabilities` is indexed by those of both units.
    """

    def __init__(self, spec: HazardLimit, *, independent: bool = False) -> None:
        self.spec = spec
        moves = np.array(spec.moves)
        self.moves = np.broadcast_to(moves[0], moves.shape) if independent else moves
        shape, scale = spec.weibull.shape, spec.weibull.scale
        ages = np.arange(spec.inspections + 2) * spec.interval / scale
        shared, alone = (spec.load / 2) ** spec.exponent, spec.load**spec.exponent
        risks = np.exp(spec.coefficient * np.arange(len(moves)))
        added = np.diff(ages**shape)
        rates = np.append(0, shape / scale * ages[1:-1] ** (shape - 1))
        self.hazards = np.outer(rates, risks) * shared
        self.failures = np.outer(added, risks) * shared
        if independent:
            down = -np.expm1(-self.failures)
            self.reliabilities = 1 - np.multiply.outer(down, down)
        else:
            base = reliability_of_pair(2 * shared, alone, np.add.outer(added, added) / 2)
            self.reliabilities = base[:, None, :, None] ** np.sqrt(np.outer(risks, risks))[:, None]

    def outcomes(self) -> list[HazardPolicy]:
        """The result of one limit from each range of limits that replace the same units."""
        levels = np.unique(self.hazards[1:])
        between = [float(np.sqrt(a * b)) for a, b in pairwise(levels)]
        return [self.outcome(limit) for limit in (float(levels[0]) / 2, *between, np.inf)]

    def outcome(self, limit: float) -> HazardPolicy:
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
            # Each covariate moves by the matrix for its partner's, and then both units age.
            moved = np.einsum("aybz,zyu,yzv->aubv", chances, self.moves, self.moves, optimize=True)
            chances = np.roll(moved, (1, 1), axis=(0, 2))
            cost += 2 * costs.replacement * float(chances[replaced].sum())
            cost += costs.downtime * float(chances[replaced][:, replaced].sum())
            # Renew the first unit where it is replaced, then swap the two and do so again.
            for _ in range(2):
                renewed = chances[replaced].sum(axis=0)
                chances[replaced] = 0
                chances[0, 0] += renewed
                chances = chances.transpose(2, 3, 0, 1)
        return HazardPolicy(limit, cost, worst)


def reliability_of_pair(first: float, second: float, hazard: Array) -> Array:
    """The chance that at least one unit survives the base cumulative hazard H.

    The first failure comes at α₁ = `first` times the base hazard, and the second at α₂ = `second`:

        R = exp(-α₁ H) + α₁ (exp(-α₁ H) - exp(-α₂ H)) / (α₂ - α₁)

    It is computed with `exprel`, so that it also holds for α₁ = α₂. The paper's example:

    >>> round(float(reliability_of_pair(2 * 2**1.5, 4**1.5, np.array(0.1**1.5))), 4)
    0.9804
    """
    slower, gap = min(first, second), abs(first - second)
    one = first * hazard * np.exp(-slower * hazard) * exprel(-gap * hazard)
    return np.asarray(np.exp(-first * hazard) + one)


def cheapest(outcomes: list[HazardPolicy], floor: float) -> HazardPolicy | None:
    allowed = [outcome for outcome in outcomes if outcome.reliability >= floor]
    return min(allowed, key=lambda outcome: outcome.cost, default=None)
