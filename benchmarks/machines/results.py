"""What a method makes of a set: its labelled faults, its healthy time, and the made-up faults."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.machines import made_up
from benchmarks.machines.commands import Bare, Fitted, Live
from benchmarks.machines.data import SETS, Table
from benchmarks.machines.rivals import Pca, Trees
from benchmarks.machines.scoring import Heard, Tally, score

OURS = {"fit": Fitted, "init": Live, "bare": Bare}
RIVALS = {"pca": Pca, "trees": Trees}
MARGINS = (1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)


class Result(NamedTuple):
    tally: Tally
    catches: dict[str, list[made_up.Catch]]
    """By the name of a shape."""

    @property
    def caught_share(self) -> float | None:
        if self.tally.faults:
            return self.tally.caught / self.tally.faults
        every = [each.alarm is not None for own in self.catches.values() for each in own]
        return float(np.mean(every)) if every else None

    def lines(self) -> Iterator[str]:
        yield str(self.tally)
        for shape, found in self.catches.items():
            yield f"    {shape}: {made_up.in_words(found)}"


def of_ours(name: str, method: str, folder: Path, *, with_made_up: bool = True) -> Result:
    def listener(machine: object) -> Callable[[Table], list[Heard]]:
        model = OURS[method](machine, folder)
        return lambda later: [model.hear(later)]

    (result,) = _results(name, listener, with_made_up)
    return result


def of_rival(name: str, method: str, folder: Path) -> list[Result]:
    """At each of the `MARGINS`."""

    def listener(machine: object) -> Callable[[Table], list[Heard]]:
        model = RIVALS[method](machine, folder)
        return lambda later: list(map(model.scores(later).heard, MARGINS))

    return _results(name, listener, with_made_up=True)


def averages(results: list[Result]) -> tuple[float, float]:
    """The shares of faults caught and of healthy time in alarm, with each set counting alike."""
    caught = [each.caught_share for each in results if each.caught_share is not None]
    return float(np.mean(caught or 0)), float(np.mean([each.tally.false_share for each in results]))


def _results(name: str, listener: Callable, with_made_up: bool) -> list[Result]:
    """A listener gives what was heard at each of its settings."""
    tallies, catches = [], {}
    for machine in SETS[name]():
        hear = listener(machine)
        healthy = hear(machine.later)
        tallies.append([score(machine, each) for each in healthy])
        for shape in made_up.SHAPES.get(name, []) * with_made_up:
            for copy in made_up.copies(machine, shape):
                for n, heard in enumerate(hear(copy.later)):
                    found = catches.setdefault(n, {}).setdefault(shape.name, [])
                    found += made_up.catches(copy, heard, healthy[n])
    by_setting = enumerate(zip(*tallies, strict=True))
    return [Result(Tally.pooled(own), catches.get(n, {})) for n, own in by_setting]
