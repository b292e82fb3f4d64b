"""Discrete-event simulation of many histories of one system at once, as arrays.

Each step takes every history to its own next event. In a chain, each transition out of the present
state draws a time by inverting its cumulative hazard, and the earliest happens:

    time = scale ((now / scale)^shape + E) ^ (1 / shape),  with E standard exponential

In a block diagram, each unit has a time at which its present phase (a life, a stage or a repair)
is due to end, and the earliest happens. Both are standard methods.
"""

from typing import Any, Protocol

import numpy as np
from numpy.random import Generator

from monitor.modes.curve import Array, Indices, Mask
from monitor.systems.laws import RandomTime, weibull_age
from monitor.systems.lives import UnitLife
from monitor.systems.space import Space
from monitor.systems.structure import Diagram, works
from schemas.blocks import Block
from schemas.systems import Unit


class Histories(Protocol):
    def up(self) -> Mask:
        """Whether the system works now, in each history."""

    def step(self) -> Array:
        """Take each history to its next event. Returns the times, infinite where there is none."""

    def keep(self, which: Indices) -> None:
        """Drop all histories but these."""


class ChainHistories:
    def __init__(self, space: Space, rng: Generator, count: int) -> None:
        self.space, self.rng = space, rng
        leaving: list[list[Any]] = [[] for _ in space.names]
        for arc in space.arcs:
            leaving[arc.source].append(arc[1:])
        widest = max(1, *map(len, leaving))
        padded = [
            arcs + [(n, np.inf, 1.0)] * (widest - len(arcs)) for n, arcs in enumerate(leaving)
        ]
        targets, self.scales, self.shapes = np.moveaxis(np.array(padded), 2, 0)
        self.targets = targets.astype(int)
        self.states = rng.choice(len(space.names), count, p=space.start)
        self.times = np.zeros(count)

    def up(self) -> Mask:
        return np.asarray(self.space.up[self.states])

    def step(self) -> Array:
        scales, shapes = self.scales[self.states], self.shapes[self.states]
        added = self.rng.standard_exponential(scales.shape)
        times = weibull_age(self.times[:, None], added, scales, shapes)
        self.states, self.times = self.targets[self.states, times.argmin(axis=1)], times.min(axis=1)
        return self.times

    def keep(self, which: Indices) -> None:
        self.states, self.times = self.states[which], self.times[which]


class DiagramHistories(Diagram):
    def __init__(self, root: Block, units: dict[str, Unit], rng: Generator, count: int) -> None:
        super().__init__(root)
        self.rng = rng
        self.phases = [_phases(units[n], b) for n, b in zip(self.names, self.blocks, strict=True)]
        shape, every = (len(self.names), count), np.arange(count)
        self.phase, self.began = np.zeros(shape, np.int8), np.zeros(shape)
        self.due = np.full(shape, np.inf)
        self.waiting = np.zeros(shape, bool)
        for n, block in enumerate(self.blocks):
            if self.is_spare(n):
                self.waiting[n] = True
            elif not block.sharing:
                self.due[n] = self.phases[n][0].draw(rng, count)
            elif n == self.members[n][0]:
                self._share(n, every, np.zeros(count))

    def up(self) -> Mask:
        working = {name: self._sound(n).view(np.uint8) for n, name in enumerate(self.names)}
        return np.asarray(works(self.root, working))

    def step(self) -> Array:
        times = self.due.min(axis=0)
        open_ = times < np.inf
        for n, phases in enumerate(self.phases):
            hit = np.flatnonzero((self.due[n] == times) & open_)
            open_[hit] = False
            entered = self.phase[n, hit] + 1
            entered[entered == len(phases)] = 0
            self.phase[n, hit] = entered
            for number, phase in enumerate(phases):
                if len(which := hit[entered == number]):
                    self.due[n, which] = times[which] + phase.draw(self.rng, len(which))
            if self.blocks[n].sharing:
                self.began[n, hit] = times[hit]
                self._share(n, hit, times[hit])
            elif self.blocks[n].standby:
                self._switch_spares(n, hit[entered == 1], hit[entered == 0], times)
        return np.asarray(times)

    def keep(self, which: Indices) -> None:
        self.phase, self.due = self.phase.take(which, axis=1), self.due.take(which, axis=1)
        self.began, self.waiting = self.began.take(which, axis=1), self.waiting.take(which, axis=1)

    def _sound(self, n: int, which: Any = slice(None)) -> Mask:
        return np.asarray(self.phase[n, which] != len(self.phases[n]) - 1)

    def _share(self, unit: int, which: Indices, times: Array) -> None:
        """The load may have moved: draw again what is left of each survivor's stage."""
        members, block = self.members[unit], self.blocks[unit]
        strains = np.array([block.strain(count) for count in range(len(members) + 1)])
        strains = strains[sum(self._sound(n, which).astype(int) for n in members)]
        for n in members:
            for number, stage in enumerate(self.phases[n][:-1]):
                own = self.phase[n, which] == number
                ages = times[own] - self.began[n, which[own]]
                self.due[n, which[own]] = times[own] + stage.beyond(self.rng, ages, strains[own])

    def _switch_spares(self, unit: int, failed: Indices, repaired: Indices, times: Array) -> None:
        """In a standby block, a repaired unit waits if enough run, and a failure starts a spare."""
        members = self.members[unit]
        running = sum(
            (self._sound(n, repaired) & ~self.waiting[n, repaired]).astype(int) for n in members
        )
        spare = repaired[running > self.blocks[unit].needed]
        self.waiting[unit, spare], self.due[unit, spare] = True, np.inf
        for n in members:
            called = self.waiting[n, failed]
            started, failed = failed[called], failed[~called]
            self.waiting[n, started] = False
            self.due[n, started] = times[started] + self.phases[n][0].draw(self.rng, len(started))


def _phases(unit: Unit, block: Block) -> list[Any]:
    """Its life, and then its repair. One that shares a load is drawn stage by stage."""
    if block.sharing:
        return [RandomTime(time) for time in (*unit.stages, unit.repair)]
    return [UnitLife(unit), RandomTime(unit.repair)]
