"""The inspection interval τ and the replacement threshold ε with the least cost per unit of time.

An asset is inspected at τ, 2τ, ... and replaced when an inspection finds its damage at ε or more,
or when it fails. Each replacement starts a new cycle, so in the long run

    cost per time = mean cost of a cycle / mean length of a cycle
    cost of a cycle = inspections * their cost + the preventive or the corrective cost

A hidden failure is noticed at the next inspection, or when a stages mode passes its last stage,
and that wait is paid for too. The service does just this with the file from `plant_files.py`.

The means are found by simulation, for each τ and ε on a grid. All policies are tried on the same
lives (common random numbers), so that chance has little effect on their order. The grid reaches
up to an interval that hardly any asset outlives. It grows downward while its shortest interval is
the best, and is then made finer around the best.

Source: the policy is that of Gol-Ahmadi and Raissi, J. Appl. Res. Ind. Eng. 5(1), 2018, section 3.
The cost rate is the standard renewal-reward theorem. The grid search is Wearwatch's own.
"""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from monitor.systems.inspected_lives import SimulatedLives, simulate
from schemas.systems import Inspection
from schemas.times import TimeUnit

Edge = Literal["shortest_interval", "longest_interval", "lowest_threshold", "highest_threshold"]

# The sizes below are judgements between precision and running time.
# τ starts at this share of the median life, and each is 12% above the last.
_FIRST_INTERVAL, _RATIO = 0.02, 1.12
# The shorter intervals that are tried if need be, as shares of the median life.
_SHORTER_INTERVALS = (0.01, 0.005, 0.0025)
# ε as a share of the way from new to failed: in steps of 2%, and finer at both ends.
_THRESHOLDS = np.array([0.002, 0.005, 0.01, *np.linspace(0.02, 0.98, 49), 0.99, 0.995, 0.998])
# 50 median lives at the shortest interval. It stops a rare, very long life from stalling.
_MOST_INSPECTIONS = 20_000
# Costs within this factor of each other are too close for the simulation to tell apart.
_AS_CHEAP = 1.005


class InspectionPolicy(NamedTuple):
    """One τ and ε, and how they perform."""

    interval: float
    threshold: float
    cost: float
    """Per unit of time."""
    reliability: float
    """The chance that a cycle ends in a preventive replacement."""


def policies(spec: Inspection, unit: TimeUnit, seed: int = 0) -> list[InspectionPolicy]:
    """Every policy that was tried, by interval, and then by threshold from new to worn."""
    simulated = simulate(spec.mode, unit, seed)
    tried: dict[float, list[InspectionPolicy]] = {}

    def attempt(intervals: Iterable[float]) -> list[InspectionPolicy]:
        # Intervals are rounded to two digits, as a planner would.
        for interval in sorted({float(f"{each:.2g}") for each in intervals} - tried.keys()):
            tried[interval] = _evaluate(spec, simulated, interval)
        return [policy for interval in sorted(tried) for policy in tried[interval]]

    median, longest = np.quantile(simulated.lives, [0.5, 0.999])
    steps = math.ceil(math.log(longest / median / _FIRST_INTERVAL, _RATIO)) + 1
    every = attempt(median * _FIRST_INTERVAL * _RATIO ** np.arange(steps + 1))
    for share in _SHORTER_INTERVALS:
        best = cheapest(every, spec.floor)
        if best and best.interval > min(tried):
            break
        every = attempt([median * share])
    if best := cheapest(every, spec.floor):
        below = max((each for each in tried if each < best.interval), default=best.interval)
        above = min((each for each in tried if each > best.interval), default=best.interval)
        # Every two-digit interval in between; but fewer of the shortest, which are slow to try.
        count = 50 if best.interval > 2 * _FIRST_INTERVAL * median else 5
        every = attempt(np.geomspace(below, above, count))
    return every


def cheapest(every: list[InspectionPolicy], floor: float) -> InspectionPolicy | None:
    """Of thresholds that do the same, the middle one: it allows for an early or late inspection."""
    allowed = [policy for policy in every if policy.reliability >= floor]
    best = min(allowed, key=lambda policy: policy.cost, default=None)
    if best is None:
        return None
    alike = [each for each in allowed if (each.interval, each.cost) == (best.interval, best.cost)]
    return alike[len(alike) // 2]


def edges(every: list[InspectionPolicy], best: InspectionPolicy, floor: float) -> list[Edge]:
    """The ends of the grid at which the best policy lies. A better one may be beyond them."""
    longest = cheapest([each for each in every if each.interval == every[-1].interval], floor)
    if longest and longest.cost <= best.cost * _AS_CHEAP:
        return ["longest_interval"]
    reached: dict[Edge, bool] = {
        "shortest_interval": best.interval == every[0].interval,
        "lowest_threshold": best.threshold == every[0].threshold,
        "highest_threshold": best.threshold == every[-1].threshold,
    }
    return [edge for edge, there in reached.items() if there]


def _evaluate(
    spec: Inspection, simulated: SimulatedLives, interval: float
) -> list[InspectionPolicy]:
    """The policies with this interval: one for each threshold."""
    span = simulated.limit - simulated.start
    digits = 4 - math.floor(math.log10(abs(span)))
    levels = [round(float(simulated.start + share * span), digits) for share in _THRESHOLDS]
    # Use the thresholds as they will be printed. The 1e-9 makes a finding that equals a threshold
    # count as reaching it, as in the live policy.
    thresholds = (np.array(levels) - simulated.start) / span - 1e-9
    # For each asset and threshold, the number of the first inspection that finds it passed.
    found = np.full((len(simulated.lives), len(_THRESHOLDS) + 1), np.inf)
    highest, alive = np.zeros(len(simulated.lives), int), np.arange(len(simulated.lives))
    for number in range(1, _MOST_INSPECTIONS):
        works = simulated.lives[alive] > number * interval
        alive = alive[works & (highest[alive] < len(_THRESHOLDS))]
        if not len(alive):
            break
        passed = np.searchsorted(thresholds, simulated.measure(alive, number * interval), "right")
        further = passed > highest[alive]
        found[alive[further], passed[further]], highest[alive[further]] = number, passed[further]
    numbers = np.minimum.accumulate(found[:, :0:-1], axis=1)[:, ::-1]
    # `caught`: replaced before it failed. Otherwise `before` inspections are paid for, and the
    # cycle ends when the failure is `noticed`.
    caught, lives, costs = np.isfinite(numbers), simulated.lives[:, None], spec.costs
    before, noticed = np.ceil(lives / interval) - 1, lives
    if spec.hidden:
        following = (before + 1) * interval
        before = before + (following <= simulated.overdue)
        noticed = np.minimum(following, simulated.overdue)
    numbers = np.where(caught, numbers, before)
    failure = costs.corrective + (costs.downtime or 0.0) * (noticed - lives)
    spent = costs.inspection * numbers + np.where(caught, costs.preventive, failure)
    rates = spent.mean(axis=0) / np.where(caught, numbers * interval, noticed).mean(axis=0)
    rows = zip(levels, rates.tolist(), caught.mean(axis=0).tolist(), strict=True)
    return [InspectionPolicy(interval, *row) for row in rows]
