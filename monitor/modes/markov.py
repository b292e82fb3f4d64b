"""A continuous-time Markov chain whose rates are constant, or Weibull in age.

The row of state probabilities p follows Kolmogorov's forward equation, dp/dt = p Q(t). Over a step
of age from a to b:

    p(b) = p(a) exp(∫ Q dt),  where each transition adds (b / scale)^shape - (a / scale)^shape

That is exact when all transitions have one shape, as with constant rates. Otherwise it is the first
term of the Magnus expansion, so short steps are taken. Only the states `within` are kept, usually
the working ones. The probability that is left in them is then the chance of survival.

Source: the standard method. The sheet-metal study in docs/papers.md takes Euler steps of the same
equation. This module is for the small chain of one asset; `systems/solvers.py` solves large ones.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from monitor.modes.curve import Array

# Steps over one span of age, if rates vary. A judgement between accuracy and speed.
_STEPS = 64
# An overflow guard: a transition with this hazard in one step is already certain.
_LARGEST_HAZARD = 1e12
# The chance of survival at which a curve ends. What is cut off adds almost nothing to its mean.
_NEGLIGIBLE = 1e-8
# The points of a curve, as shares of its length. The squares follow its body, and the geometric
# series follows fast transitions near 0. Their numbers are judgements: the table for constant
# rates does not depend on age, so it can be finer.
_GRID = np.unique(np.concatenate([np.linspace(0, 1, 97) ** 2, np.geomspace(1e-7, 1, 64)]))
_FINE_GRID = np.unique(np.concatenate([np.linspace(0, 1, 513) ** 2, np.geomspace(1e-9, 1, 512)]))


class Arc(NamedTuple):
    """A transition whose cumulative hazard is (age / scale) ^ shape."""

    source: int
    target: int
    scale: float
    shape: float = 1.0


class Markov:
    """A chain, followed only while it stays among the states `within`."""

    def __init__(self, arcs: Sequence[Arc], within: Sequence[int]) -> None:
        place = {state: n for n, state in enumerate(within)}
        arcs = [arc for arc in arcs if arc.source in place]
        self.size = len(within)
        self.constant = all(arc.shape == 1 for arc in arcs)
        self.scales = np.array([arc.scale for arc in arcs])
        self.shapes = np.array([arc.shape for arc in arcs])
        # What each arc adds to the generator, per unit of its hazard.
        self.flows = np.zeros((len(arcs), self.size, self.size))
        for flow, arc in zip(self.flows, arcs, strict=True):
            flow[place[arc.source], place[arc.source]] = -1
            if arc.target in place:
                flow[place[arc.source], place[arc.target]] = 1

    def forward(self, chances: Array, age: float, later: float) -> Array:
        """The probabilities at a later age, given that the chain has stayed within."""
        ages = np.linspace(age, later, 2 if self.constant else _STEPS + 1)
        for generator in self._generators(ages[:-1], ages[1:]):
            moved = chances @ _scaled_exponential(generator)
            if moved.sum() > 1e-280:
                chances = moved / moved.sum()
        return chances

    def survival(self, age: float) -> tuple[Array, Array]:
        """Further ages, and for each the chance from every state of having stayed within."""
        offsets = self._horizon(age) * (_FINE_GRID if self.constant else _GRID)
        steps = scipy.linalg.expm(self._generators(age + offsets[:-1], age + offsets[1:]))
        reached = np.eye(self.size)
        table = np.ones((len(offsets), self.size))
        for row, step in zip(table[1:], steps, strict=True):
            reached = reached @ step
            row[:] = reached.sum(axis=1)
        return offsets, table

    def _horizon(self, age: float) -> float:
        """A further age by which the chain has almost surely left, from any state."""
        offset = float(self.scales.min())
        while offset > age * 1e-9 and self._staying(age, offset) < _NEGLIGIBLE:
            offset /= 2
        while offset < 1e60 and self._staying(age, offset) > _NEGLIGIBLE:
            offset *= 2
        return offset

    def _staying(self, age: float, offset: float) -> float:
        generator = self._generators(np.array([age]), np.array([age + offset]))[0]
        return float(scipy.linalg.expm(generator).sum(axis=1).max())

    def _generators(self, starts: Array, ends: Array) -> Array:
        """The generator's integral over each span of age."""
        hazards = np.minimum(self._hazards(ends) - self._hazards(starts), _LARGEST_HAZARD)
        return np.tensordot(hazards, self.flows, axes=1)

    def _hazards(self, ages: Array) -> Array:
        ratios = np.minimum(ages[:, None] / self.scales, 1e200 ** (1 / np.maximum(self.shapes, 1)))
        return np.asarray(ratios**self.shapes)


def _scaled_exponential(generator: Array) -> Array:
    """A multiple of exp(generator) that does not underflow, however unlikely staying is."""
    # Scaling and squaring. Entries of at most 16 keep the first exponential far from underflow.
    squarings = max(math.ceil(math.log2(max(float(np.abs(generator).max()), 1.0) / 16)), 0)
    step = np.maximum(scipy.linalg.expm(generator / 2**squarings), 0.0)
    for _ in range(squarings):
        step = step @ step
        step /= step.max()
    return np.asarray(step)
