"""A Markov chain's transition rates, from periodic inspections.

An asset found "good" and next "failed" may have passed through "worn" unseen. So the rates are not
counts over time. With the generator Q, they maximise

    log-likelihood = Σ over pairs of inspections of  log exp(Q gap)[state before, state after]

Each pair is taken given its first state, so a life that began before the log biases no rate.

Every change that was seen starts as a direct transition. Rarest first, each is dropped if a route
through other states explains the data nearly as well.

Source: the standard likelihood for panel data, with backward elimination by likelihood-ratio tests.
"""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from monitor.fitting.chain.state_order import DOWN_WORDS, in_order
from monitor.fitting.likelihood import Interval, Maximum, maximise
from monitor.modes.curve import Array
from schemas.errors import InputError, option, suggest

StatePair = tuple[int, int]
Inspections = Sequence[tuple[float, str]]

# A judgement about running time: 12 states can already have 132 rates.
_MOST_STATES = 12
# Twice the gain in log-likelihood that a direct transition must bring: the 95th percentile of χ²
# with one degree of freedom.
_CRITICAL_CHI_SQUARE = 3.84


class ChainFit(NamedTuple):
    states: list[str]
    """In the order in which assets tend to reach them."""
    down: list[str]
    rates: dict[tuple[str, str], Interval]
    """Per second."""
    seen: Counter[tuple[str, str]]
    """How often one state was followed by another."""
    expected: dict[tuple[str, str], float]
    gap: float
    """The usual time between inspections."""

    def generator(self) -> Array:
        """Q, per second."""
        rates = np.zeros((len(self.states), len(self.states)))
        for (a, b), rate in self.rates.items():
            rates[self.states.index(a), self.states.index(b)] = rate.value
        return np.asarray(rates - np.diag(rates.sum(axis=1)))

    def course(self) -> tuple[Array, Array]:
        """Ages, and the states' probabilities at each, from the first state."""
        generator = self.generator()
        leaving = -np.diag(generator)
        ages = np.linspace(0, 3 * (1 / leaving[leaving > 0]).sum(), 80)
        return ages, expm(generator * ages[:, None, None])[:, 0]


def fit_chain(histories: Sequence[Inspections], down: Sequence[str] = ()) -> ChainFit:
    states = _in_order(histories)
    steps = [(b[0] - a[0], a[1], b[1]) for each in histories for a, b in pairwise(each)]
    seen = Counter((a, b) for _, a, b in steps)
    changes = [(states.index(a), states.index(b)) for a, b in seen if a != b]
    if not changes:
        raise InputError("no asset changes state between inspections, so there is no rate to fit")
    down = _down(states, down, changes)
    gap = float(np.median([step[0] for step in steps]))
    panel = _Panel([(t / gap, states.index(a), states.index(b)) for t, a, b in steps], len(states))
    arcs, best = panel.simplest(sorted(changes))
    if best.covariance is None:
        raise InputError(
            "the states change too quickly for these inspections to determine the rates; "
            "inspect more often, or merge states"
        )
    rates = {
        (states[a], states[b]): Interval.normal(value, variance).through(
            lambda x: math.exp(x) / gap
        )
        for (a, b), value, variance in zip(arcs, best.values, np.diag(best.covariance), strict=True)
    }
    counts = panel.expected(arcs, best.values)
    expected = {(a, b): float(counts[states.index(a), states.index(b)]) for a, b in seen}
    return ChainFit(states, down, rates, seen, expected, gap)


class _Panel:
    """Counts of pairs of inspections, by their gap, the state before and the state after."""

    def __init__(self, steps: list[tuple[float, int, int]], size: int) -> None:
        self.size = size
        # Rounding the gaps by at most 0.5% bounds the number of matrix exponentials.
        rounded = np.exp(np.round(np.log([step[0] for step in steps]), 2))
        self.gaps, places = np.unique(rounded, return_inverse=True)
        self.counts = np.zeros((len(self.gaps), size, size))
        for place, (_, a, b) in zip(places, steps, strict=True):
            self.counts[place, a, b] += 1

    def simplest(self, arcs: list[StatePair]) -> tuple[list[StatePair], Maximum]:
        """Drop each direct transition that the data do not need."""
        exposure, totals = self.gaps @ self.counts.sum(axis=2), self.counts.sum(axis=0)
        best = self._fit(arcs, np.log([totals[arc] / exposure[arc[0]] for arc in arcs]))
        for arc in sorted(arcs, key=lambda arc: (totals[arc], -abs(arc[1] - arc[0]))):
            others = [each for each in arcs if each != arc]
            if others and self._chances(others, np.zeros(len(others)))[-1][arc] > 1e-12:
                simpler = self._fit(others, np.delete(best.values, arcs.index(arc)))
                if 2 * (best.log_likelihood - simpler.log_likelihood) < _CRITICAL_CHI_SQUARE:
                    arcs, best = others, simpler
        return arcs, best

    def expected(self, arcs: list[StatePair], logs: Array) -> Array:
        return np.asarray(
            (self._chances(arcs, logs) * self.counts.sum(axis=2, keepdims=True)).sum(axis=0)
        )

    def _fit(self, arcs: list[StatePair], start: Array) -> Maximum:
        seen = self.counts > 0

        def log_likelihood(logs: Array) -> float:
            return float(
                self.counts[seen] @ np.log(np.maximum(self._chances(arcs, logs)[seen], 1e-300))
            )

        return maximise(log_likelihood, np.maximum(start, -12))

    def _chances(self, arcs: list[StatePair], logs: Array) -> Array:
        generator = np.zeros((self.size, self.size))
        generator[tuple(np.transpose(arcs))] = np.exp(logs)
        generator -= np.diag(generator.sum(axis=1))
        return np.asarray(expm(generator * self.gaps[:, None, None]))


def _in_order(histories: Sequence[Inspections]) -> list[str]:
    count = len({state for history in histories for _, state in history})
    if count > _MOST_STATES:
        raise InputError(
            f"there are {count} states, and a fit takes up to {_MOST_STATES}; merge some, "
            "or use 'fit degradation' for a measured level"
        )
    return in_order([state for _, state in history] for history in histories)


def _down(states: list[str], given: Sequence[str], changes: list[StatePair]) -> list[str]:
    """The states given or never left; if none are given, also those named like a failure."""
    for name in given:
        if name not in states:
            raise InputError(
                f"{option('--down')}: no inspection found {name!r}; {suggest(name, states)}"
            )
    left = {states[a] for a, _ in changes}
    down = [name for name in states if name in given or name not in left]
    down += [
        name for name in states if not given and name.lower() in DOWN_WORDS and name not in down
    ]
    if not down:
        raise InputError(
            f"it is not clear which state is a failure; name one with {option('--down')}: "
            f"{', '.join(states)}"
        )
    return down
