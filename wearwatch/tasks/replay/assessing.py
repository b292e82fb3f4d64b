"""Assessing history one partition at a time, on several cores.

Assets bear on each other only within a group, and a group is never split between partitions. So
each partition can go through the whole history alone. Its alerts are then put in the order of the
rows that caused them, which is the order that one pass over all the rows would give.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import inf
from operator import itemgetter

import orjson

from monitor.asset.plot_history import PlotHistory
from monitor.engine import Engine
from monitor.engine.clocks.epochs import epoch_of
from monitor.engine.columns import Columns
from monitor.engine.intake.rejects import reject_row
from monitor.engine.unheard import named_assets
from schemas.log import pack
from schemas.outputs import Alert, Reject
from wearwatch import remarks
from wearwatch.cores import can_fork, forked_map
from wearwatch.files.rows.history import EXAMPLES
from wearwatch.files.rows.ordering import TimeOrder

# With fewer, starting processes and taking back their assets takes as long as it saves.
_FEWEST_ROWS = 50_000

Turn = tuple[float, int]
"""A row's time, and its place in the files."""
_Saved = tuple[str, bytes, PlotHistory | None]
_turn = itemgetter(0)


@dataclass
class Assessed:
    """What came of some history, besides the states of its assets."""

    alerts: list[tuple[Turn, Alert]] = field(default_factory=list)
    examples: list[tuple[float, Reject]] = field(default_factory=list)
    """The first few rejects for each reason, with their times."""
    unshown: Counter[str] = field(default_factory=Counter)
    """How many other rejects there were."""
    repeats: int = 0
    earliest: float = inf
    began: float = inf
    """The earliest time that cannot be from an unset clock."""
    last: tuple[Turn, str] = (-inf, 0), ""
    """With the name of its asset."""


def assess_history(engine: Engine, order: TimeOrder, cores: int) -> Assessed:
    """Leaves the engine, which must be new, with every asset as it was at the end."""
    sizes, plant, parts, done = order.partitions(), engine.plant, [], 0
    # Which assets find no room depends on the order of all their rows.
    crowded = len(order.assets().union(named_assets(plant))) > plant.max_assets
    tasks = [list(sizes)] if crowded else [[number] for number in sizes]

    def elsewhere(task: list[int]) -> tuple[Assessed, list[_Saved]]:
        engine.forget()
        return _assess(engine, order.batches(task), lambda count: None), _saved(engine)

    with remarks.progress_bar("Assessing") as progress:

        def advance(count: int) -> None:
            nonlocal done
            progress((done := done + count) / order.count)

        if order.count < _FEWEST_ROWS or not can_fork(cores, len(tasks)):
            return _merged([_assess(engine, order.batches(task), advance) for task in tasks])
        results = forked_map(elsewhere, tasks, cores)
        for (part, saved), size in zip(results, sizes.values(), strict=True):
            parts.append(part)
            _load(engine, saved)
            advance(size)
    return _merged(parts)


def _assess(engine: Engine, batches: Iterable[Columns], advance: Callable[[int], None]) -> Assessed:
    part, shown = Assessed(), Counter[str]()
    for batch in batches:
        outcome, causes = engine.apply_history(batch)
        turns = zip(batch.times[causes].tolist(), batch.places[causes].tolist(), strict=True)
        part.alerts += zip(turns, outcome.alerts, strict=True)
        part.repeats += len(outcome.repeats)
        for refused in outcome.refused:
            if shown[refused.reason] < EXAMPLES:
                part.examples.append((refused.row[2], reject_row(engine.plant, refused, None)))
                shown[refused.reason] += 1
            else:
                part.unshown[refused.reason] += 1
        if part.began == inf:
            part.earliest = min(part.earliest, float(batch.times[0]))
            part.began = next((t for t in map(float, batch.times) if not epoch_of(t, t)), inf)
        asset, _ = batch.names[batch.series[-1]]
        part.last = (float(batch.times[-1]), int(batch.places[-1])), asset
        advance(len(batch))
    return part


def _merged(parts: list[Assessed]) -> Assessed:
    return Assessed(
        sorted((each for part in parts for each in part.alerts), key=_turn),
        sorted((each for part in parts for each in part.examples), key=_turn),
        sum((part.unshown for part in parts), Counter()),
        sum(part.repeats for part in parts),
        min(part.earliest for part in parts),
        min(part.began for part in parts),
        max(part.last for part in parts),
    )


def _saved(engine: Engine) -> list[_Saved]:
    plots = {name: asset.history for name, asset in engine.assets.items()}
    return [(n, pack(engine.save_asset(n)), plots.get(n)) for n in (*plots, *engine.groups)]


def _load(engine: Engine, saved: list[_Saved]) -> None:
    """As a restart of the service does."""
    for name, state, plots in saved:
        engine.load_asset(name, orjson.loads(state))
        if plots:
            engine.assets[name].history = plots
