"""What a policy would have cost on a fleet's history, whatever model made the forecasts.

Each life ends with a replacement at its first order, or with a failure if that came first. Then

    cost per time = mean cost of a life / mean length of a life + inspection / τ

A life that the log leaves unfinished passes its weight on to the longer ones, as in the
Kaplan-Meier estimate. Where there is no longer one, it is charged a replacement at its last age.
Every policy is taken to be carried out at once.

The rivals pay for no inspection. They are running to failure, the best fixed age, and perfect
foresight, which replaces each part just before it fails. Each life's fixed age is chosen from the
other lives, in both ways of `rivals.py`, and the way that did better is reported.

Source: the standard renewal reward theorem.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.fitting.folds import MOST_FOLDS, deal
from monitor.fitting.plant_file import rounded
from monitor.fitting.rivals import best_age, best_weibull_age
from monitor.modes.curve import Array, Curve
from monitor.policy.waiting import at_least_own, chances, cost_rate, until_inspected
from schemas.costs import CostsSpec

# As the live engine reviews a forecast twenty times in an interval.
_REVIEWS = 20
# Bounds the work for a long gap between two forecasts.
_MOST_REVIEWS = 2000
# Intervals to try, in typical lives. Below the least, an order would leave no time to act on it.
_INTERVALS = (0.02, 0.035, 0.06, 0.1, 0.2)
# A longer interval gives more warning, and is chosen if it costs no more than this much extra.
_AS_CHEAP = 1.01


class Course(NamedTuple):
    """One life, and its forecasts by a model that was fitted without it. Times are in seconds."""

    end: float
    """Its age at failure, or when it was last seen."""
    failed: bool
    ages: Sequence[float]
    """When the forecasts were made, rising."""
    curves: Sequence[Curve]
    new: Curve
    """The same model's forecast for a new part."""
    by_hand: bool = False
    """Whether each forecast follows an inspection, and not a sensor's reading."""


class Choice(NamedTuple):
    interval: float
    """τ, in seconds."""
    orders: list[float | None]
    """Each life's age at its order."""
    cost: float
    """Per second."""


def first_order(course: Course, costs: CostsSpec, interval: float) -> float | None:
    """The age at which the rule of `policy/waiting.py` orders a replacement.

    Between two forecasts, the earlier is taken on, given that the part still works.
    """
    new, extra = cost_rate(course.new, costs), costs.failure - costs.replacement
    stops = [*course.ages[1:], course.end]
    for age, stop, curve in zip(course.ages, stops, course.curves, strict=False):
        if age > course.end:
            break
        gap = min(stop, course.end) - age
        waits = np.arange(0, max(gap, 1e-9), max(interval / _REVIEWS, gap / _MOST_REVIEWS))
        # Until it has this much risk, a part cannot be due, and most forecasts end here.
        if extra * curve.risk(gap + interval) < new * interval * (1 - curve.risk(gap + interval)):
            continue
        risks, gains = chances(curve, np.concatenate([waits, waits + interval, curve.times]))
        rate = at_least_own(new, curve, age, costs)
        net = extra * risks - rate * gains
        now, then, beyond = np.split(net, [len(waits), 2 * len(waits)])
        least = np.append(np.minimum.accumulate(beyond[::-1])[::-1], np.inf)
        later = least[np.searchsorted(curve.times, waits + interval, "right")]
        due = np.minimum(then, later) > now
        if course.by_hand:
            blind = (
                chances(curve, waits + until_inspected(waits, interval))[0] - risks[: len(waits)]
            )
            due &= extra * blind > rate * (gains[len(waits) : 2 * len(waits)] - gains[: len(waits)])
        due |= waits >= curve.times[-1]
        if due.any():
            return float(age + waits[due.argmax()])
    return None


def cost_per_time(
    ends: Array, failed: NDArray[np.bool_], orders: Sequence[float | None], costs: CostsSpec
) -> float:
    """Without inspections.

    >>> ends, failed = np.array([10.0, 30.0]), np.array([True, True])
    >>> cost_per_time(ends, failed, [None, 12.0], CostsSpec(replacement=1, failure=10))
    0.5
    """
    ordered = np.array([np.inf if order is None else order for order in orders])
    spans, replaced = np.minimum(ordered, ends), np.where(failed, ordered < ends, ordered <= ends)
    finished = replaced | failed
    order = np.lexsort((~finished, spans))
    left = np.cumprod(1 - finished[order] / np.arange(len(spans), 0, -1))
    weights = -np.diff(left, prepend=1.0)
    weights[-1] += left[-1]
    prices = np.where(failed & ~replaced, costs.failure, costs.replacement)
    return float(weights @ prices[order]) / max(float(weights @ spans[order]), 1e-200)


def fixed_ages(ends: Array, failed: NDArray[np.bool_], costs: CostsSpec) -> list[float]:
    """For each life, the best fixed age as judged from the others."""
    folds, ways = deal(range(len(ends)), MOST_FOLDS), []
    for choose in (best_age, best_weibull_age):
        ages = np.zeros(len(ends))
        for others, left_out, _ in folds:
            ages[left_out] = choose(ends[others], failed[others], costs.failure / costs.replacement)
        ways.append([float(age) for age in ages])
    return min(ways, key=lambda ages: cost_per_time(ends, failed, ages, costs))


def compare(
    ends: Array,
    failed: NDArray[np.bool_],
    orders: Sequence[float | None],
    costs: CostsSpec,
    interval: float,
    per: float = 1.0,
    ages: Sequence[float] | None = None,
) -> dict[str, dict[str, Any]]:
    """These orders and their rivals, for two lives or more. Results are per `per` seconds.

    `ages` are their `fixed_ages`, if those are known already.
    """
    ages = ages or fixed_ages(ends, failed, costs)
    policies: dict[str, Sequence[float | None]] = {
        "wearwatch": orders,
        "run_to_failure": [None] * len(ends),
        "fixed_age": ages,
        "perfect_foresight": np.where(failed, ends * (1 - 1e-12), np.inf).tolist(),
    }
    rates = {name: cost_per_time(ends, failed, each, costs) for name, each in policies.items()}
    rates["wearwatch"] += costs.inspection / interval
    scores: dict[str, dict[str, Any]] = {
        name: {
            "cost": rates[name] * per,
            "over_foresight": rates[name] / rates["perfect_foresight"],
            "failures": sum(
                bool(fails and (order is None or order >= end))
                for end, fails, order in zip(ends, failed, each, strict=True)
            ),
        }
        for name, each in policies.items()
    }
    scores["fixed_age"]["age"] = float(np.median(ages)) / per
    return scores


def intervals_to_try(life: float, gap: float, per: float) -> list[float]:
    """Round numbers of `per` seconds, none much shorter than the `gap` between readings."""
    wanted = (max(share * life, min(gap, _INTERVALS[-1] * life)) for share in _INTERVALS)
    return sorted({rounded(each / per, 2) * per for each in wanted})


def pick(
    courses: Sequence[Course] | Callable[[float], Sequence[Course]],
    costs: CostsSpec,
    intervals: Sequence[float],
) -> Choice:
    """The cheapest interval. Where it decides what is measured, give the courses for each."""
    choices = []
    for interval in intervals:
        some = courses(interval) if callable(courses) else courses
        orders = [first_order(course, costs, interval) for course in some]
        ends, failed = np.array([c.end for c in some]), np.array([c.failed for c in some])
        cost = cost_per_time(ends, failed, orders, costs) + costs.inspection / interval
        choices.append(Choice(interval, orders, cost))
    least = min(choice.cost for choice in choices)
    return max((c for c in choices if c.cost <= _AS_CHEAP * least), key=lambda c: c.interval)
