"""A system model as a sparse Markov chain: its state space.

A `chain` model lists its states. For a block diagram, a state is the stage of every unit, and the
states are found by a breadth-first search from "all new". Each transition is an `Arc`, with the
cumulative hazard (t / scale)^shape. So:

    a constant rate λ                  scale = 1 / λ, shape = 1
    a rate λ (t / at)^(shape - 1)      scale = at (shape / (λ at))^(1 / shape)
    a hazard multiplied by the load δ  scale is divided by δ^(1 / shape)
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from monitor.modes.curve import Array, Mask
from monitor.modes.markov import Arc
from monitor.systems.laws import as_weibull
from monitor.systems.structure import Diagram, works
from schemas.blocks import Block
from schemas.errors import InputError
from schemas.systems import Chain, System, Unit

# A judgement about time and memory: the states are listed one by one, in Python.
MOST_STATES = 100_000
_WAITING = -1

UnitStages = tuple[int, ...]
"""Each unit's stage from 0: one past its last if it has failed, and -1 if it is a cold spare."""


class Space(NamedTuple):
    names: list[str]
    up: Mask
    start: Array
    arcs: list[Arc]

    def flows(self) -> dict[float, Any]:
        """The matrix Q_β for each shape β, where the generator is Q(t) = Σ Q_β β t^(β-1)."""
        size, flows = len(self.names), {}
        sources, targets, scales, shapes = np.reshape(self.arcs, (-1, 4)).T
        for shape in {1.0, *shapes.tolist()}:
            own = shapes == shape
            places = sources[own].astype(int), targets[own].astype(int)
            moves = sparse.csr_array((scales[own] ** -shape, places), shape=(size, size))
            flows[shape] = (moves - sparse.diags_array(moves.sum(axis=1))).tocsr()
        return flows


def space_of(model: System) -> Space:
    if model.chain:
        return _of_chain(model.chain)
    if model.system is None:
        raise InputError("this model has no chain or system; it is for 'wearwatch optimize'")
    return _DiagramStates(model.system, model.units).space()


def _of_chain(chain: Chain) -> Space:
    place = {name: n for n, name in enumerate(chain.states)}
    arcs = []
    for arrow in chain.transitions:
        for source in arrow.sources:
            ends = place[source], place[arrow.to]
            if arrow.rate:
                shape, at = (arrow.ageing.shape, arrow.ageing.at) if arrow.ageing else (1.0, 1.0)
                arcs.append(Arc(*ends, at * (shape / (arrow.rate * at)) ** (1 / shape), shape))
            if arrow.weibull:
                arcs.append(Arc(*ends, arrow.weibull.scale, arrow.weibull.shape))
    start = chain.start or {next(iter(place)): 1.0}
    chances = np.array([start.get(name, 0.0) for name in place])
    up = np.array([kind != "down" for kind in chain.states.values()])
    return Space(list(place), up, chances / chances.sum(), arcs)


class _DiagramStates(Diagram):
    def __init__(self, root: Block, units: dict[str, Unit]) -> None:
        super().__init__(root)
        self.moves = [
            _moves(name, units[name], block)
            for name, block in zip(self.names, self.blocks, strict=True)
        ]
        self.failed = [len(moves) - 1 for moves in self.moves]

    def space(self) -> Space:
        # Units that do not wait on each other reach every combination of their stages.
        least = math.prod(
            len(m) for m, block in zip(self.moves, self.blocks, strict=True) if not block.standby
        )
        start = tuple(_WAITING if self.is_spare(n) else 0 for n in range(len(self.names)))
        states, places, arcs = [start], {start: 0}, []
        for source, state in enumerate(states):
            if max(least, len(states)) > MOST_STATES:
                raise InputError(
                    f"this system has over {MOST_STATES:,} states, too many to solve exactly; "
                    "use 'wearwatch simulate'"
                )
            for after, scale, shape in self._next(state):
                if after not in places:
                    places[after] = len(states)
                    states.append(after)
                arcs.append(Arc(source, places[after], scale, shape))
        table = np.array(states)
        up = works(self.root, dict(zip(self.names, (table != self.failed).T, strict=True)))
        return Space(list(map(self._name, states)), up, np.eye(1, len(states))[0], arcs)

    def _next(self, state: UnitStages) -> Iterator[tuple[UnitStages, float, float]]:
        """Each state that can follow this one, with the transition's scale and shape."""
        for n, stage in enumerate(state):
            scale, shape = self.moves[n][stage]
            if stage == _WAITING or scale == math.inf:
                continue
            block, after = self.blocks[n], list(state)
            after[n] = (stage + 1) % (self.failed[n] + 1)
            if block.sharing or block.standby:
                running = sum(_WAITING != state[m] != self.failed[m] for m in self.members[n])
                if block.sharing and stage != self.failed[n]:
                    scale /= block.strain(running) ** (1 / shape)
                elif block.standby and stage == self.failed[n] and running >= block.needed:
                    after[n] = _WAITING
                elif block.standby and after[n] == self.failed[n]:
                    for spare in [m for m in self.members[n] if state[m] == _WAITING][:1]:
                        after[spare] = 0
            yield tuple(after), scale, shape

    def _name(self, state: UnitStages) -> str:
        return " ".join(
            f"{name}={'standby' if stage == _WAITING else 'failed' if stage == last else stage}"
            for name, stage, last in zip(self.names, state, self.failed, strict=True)
        )


def _moves(name: str, unit: Unit, block: Block) -> list[tuple[float, float]]:
    """The scale and shape of leaving each stage, and then of repair."""
    found = [as_weibull(time) for time in (*unit.stages, unit.repair)]
    moves = [move for move in found if move]
    # A rate can follow the system's age only if the unit's one stage began when the system did.
    ageing = len(unit.stages) == 1 and unit.repair == 0 and not block.standby
    constant = all(shape == 1 for _, shape in moves)
    if unit.degradation or unit.shocks or None in found or not (ageing or constant):
        raise InputError(
            f"the unit {name} has no exact solution, which needs constant rates, or one Weibull "
            "stage with no repair or standby; use 'wearwatch simulate'"
        )
    return moves
