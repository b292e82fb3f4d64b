"""Many histories of one system, taken a step at a time together."""

from typing import Any, Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from monitor.modes.curve import Array
from monitor.systems.laws import Time
from monitor.systems.lives import Life, Which
from monitor.systems.space import Space
from monitor.systems.structure import works
from schemas.blocks import Block
from schemas.systems import Unit

Truths = NDArray[np.bool_]


class Histories(Protocol):
    def up(self) -> Truths: ...

    def step(self) -> Array:
        """Take each history to its next event. Returns the times, infinite where there is none."""

    def keep(self, which: Which) -> None: ...


class ChainHistories:
    def __init__(self, space: Space, chance: Generator, count: int) -> None:
        self.space, self.chance = space, chance
        leaving: list[list[Any]] = [[] for _ in space.names]
        for arc in space.arcs:
            leaving[arc.source].append(arc[1:])
        widest = max(1, *map(len, leaving))
        padded = [
            arcs + [(n, np.inf, 1.0)] * (widest - len(arcs)) for n, arcs in enumerate(leaving)
        ]
        targets, self.scales, self.shapes = np.moveaxis(np.array(padded), 2, 0)
        self.targets = targets.astype(int)
        self.states = chance.choice(len(space.names), count, p=space.start)
        self.times = np.zeros(count)

    def up(self) -> Truths:
        return np.asarray(self.space.up[self.states])

    def step(self) -> Array:
        scales, shapes = self.scales[self.states], self.shapes[self.states]
        hazards = (self.times[:, None] / scales) ** shapes + self.chance.standard_exponential(
            scales.shape
        )
        times = scales * hazards ** (1 / shapes)
        self.states, self.times = self.targets[self.states, times.argmin(axis=1)], times.min(axis=1)
        return self.times

    def keep(self, which: Which) -> None:
        self.states, self.times = self.states[which], self.times[which]


class DiagramHistories:
    """A unit's life is drawn whole, unless it shares a load: then stage by stage."""

    def __init__(self, root: Block, units: dict[str, Unit], chance: Generator, count: int) -> None:
        self.root, self.chance, self.names = root, chance, root.names()
        self.homes = [next(b for b in root.blocks() if name in b.parts) for name in self.names]
        self.mates = [
            [self.names.index(p) for p in home.parts if isinstance(p, str)] for home in self.homes
        ]
        self.phases: list[list[Any]] = [
            [
                *(map(Time, units[name].stages) if home.sharing else [Life(units[name])]),
                Time(units[name].repair),
            ]
            for name, home in zip(self.names, self.homes, strict=True)
        ]
        shape, every = (len(self.names), count), np.arange(count)
        self.phase, self.began = np.zeros(shape, np.int8), np.zeros(shape)
        self.due = np.full(shape, np.inf)
        self.waiting = np.zeros(shape, bool)
        for n, home in enumerate(self.homes):
            if home.standby and self.mates[n].index(n) >= home.needed:
                self.waiting[n] = True
            elif not home.sharing:
                self.due[n] = self.phases[n][0].draw(chance, count)
            elif n == self.mates[n][0]:
                self._share(n, every, np.zeros(count))

    def up(self) -> Truths:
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
                    self.due[n, which] = times[which] + phase.draw(self.chance, len(which))
            if self.homes[n].sharing:
                self.began[n, hit] = times[hit]
                self._share(n, hit, times[hit])
            elif self.homes[n].standby:
                self._relieve(n, hit[entered == 1], hit[entered == 0], times)
        return np.asarray(times)

    def keep(self, which: Which) -> None:
        self.phase, self.due = self.phase.take(which, axis=1), self.due.take(which, axis=1)
        self.began, self.waiting = self.began.take(which, axis=1), self.waiting.take(which, axis=1)

    def _sound(self, n: int, which: Any = slice(None)) -> Truths:
        return np.asarray(self.phase[n, which] != len(self.phases[n]) - 1)

    def _share(self, unit: int, which: Which, times: Array) -> None:
        """The load may have moved: draw again what is left of each survivor's stage."""
        mates, home = self.mates[unit], self.homes[unit]
        strains = np.array([home.strain(count) for count in range(len(mates) + 1)])
        strains = strains[sum(self._sound(n, which).astype(int) for n in mates)]
        for n in mates:
            for number, stage in enumerate(self.phases[n][:-1]):
                own = self.phase[n, which] == number
                ages = times[own] - self.began[n, which[own]]
                self.due[n, which[own]] = times[own] + stage.beyond(self.chance, ages, strains[own])

    def _relieve(self, unit: int, failed: Which, repaired: Which, times: Array) -> None:
        mates = self.mates[unit]
        running = sum(
            (self._sound(n, repaired) & ~self.waiting[n, repaired]).astype(int) for n in mates
        )
        spare = repaired[running > self.homes[unit].needed]
        self.waiting[unit, spare], self.due[unit, spare] = True, np.inf
        for n in mates:
            called = self.waiting[n, failed]
            started, failed = failed[called], failed[~called]
            self.waiting[n, started] = False
            self.due[n, started] = times[started] + self.phases[n][0].draw(
                self.chance, len(started)
            )
