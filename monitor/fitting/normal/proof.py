"""How large a fault must be to be caught, found by adding made-up ones to healthy history.

A step has its whole size at once. A ramp reaches it in its last row. Sizes are in raw σ, the
standard deviation of the sensor's healthy readings. The smallest that is caught at four starts in
five is found by halving a ladder of round sizes. Nothing is random.
"""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from monitor.fitting.normal.starts import Healthy, Planned, Sensor, Shape, plan
from monitor.fitting.normal.trials import Catch, Start, Trials

Holds = Literal["always", "between false alarms", "upward only", "downward only"]

RELIABLY = 0.8
# Starts. With fewer between the false alarms, no size is given for those alone.
_FEWEST_QUIET = 5
SIZES = (*(float(f"{n}e{e}") for e in range(-3, 2) for n in (1, 1.5, 2, 3, 5, 7)), 100.0)
USUAL: dict[Shape, float] = {"step": 3.0, "ramp": 1.0}
"""Sizes that are always tried, so that machines and plant files can be compared."""


class Tried(NamedTuple):
    """One size of fault, at several starts."""

    sigmas: float
    catches: list[tuple[Start, Catch | None]]

    @property
    def caught(self) -> list[Catch]:
        return [catch for _, catch in self.catches if catch]

    @property
    def is_reliable(self) -> bool:
        return len(self.caught) >= RELIABLY * len(self.catches)

    def only(self, places: list[int]) -> "Tried":
        return Tried(self.sigmas, [self.catches[n] for n in places])


class Proof(NamedTuple):
    sensor: Sensor
    shape: Shape
    rows: int
    smallest: Tried | None
    """That is caught reliably."""
    holds: Holds
    """At which starts. False alarms can hide any fault, and a fixed limit may watch one side."""
    tried: dict[float, Tried]


class Proofs(NamedTuple):
    proofs: list[Proof]
    too_short: list[Sensor]
    """These have too little healthy history for any start."""
    left_out: list[Sensor]
    """To keep the work within bounds."""


def prove(
    assets: Sequence[Healthy], ignored: Sequence[str], progress: Callable[[float], None]
) -> Proofs:
    plans, too_short, left_out = plan(assets, ignored)
    trials, proofs = Trials([start for each in plans for start in each.starts]), []
    for each in plans:
        proofs.append(_search(trials, each))
        progress(len(proofs) / len(plans))
    return Proofs(proofs, too_short, left_out)


def _search(trials: Trials, planned: Planned) -> Proof:
    sensor, shape, rows, starts = planned
    profile, tried = np.ones(rows), dict[float, Tried]()
    if shape == "ramp":
        profile = np.arange(1, rows + 1) / rows

    def attempt(sigmas: float) -> Tried:
        if sigmas not in tried:
            added = profile * sigmas * sensor.scale
            catches = [(each, trials.run(each, sensor.name, each.sign * added)) for each in starts]
            tried[sigmas] = Tried(sigmas, catches)
        return tried[sigmas]

    quiet = [n for n, each in enumerate(starts) if not each.alarms_anyway(each.ticks[0], rows)]
    choices: dict[Holds, list[int]] = {"always": list(range(len(starts)))}
    if len(quiet) >= _FEWEST_QUIET:
        choices["between false alarms"] = quiet
    choices["upward only"] = [n for n, each in enumerate(starts) if each.sign > 0]
    choices["downward only"] = [n for n, each in enumerate(starts) if each.sign < 0]
    for holds, places in choices.items():
        if smallest := _smallest(attempt, places, USUAL[shape]):
            return Proof(sensor, shape, rows, smallest, holds, tried)
    return Proof(sensor, shape, rows, None, "always", tried)


def _smallest(attempt: Callable[[float], Tried], places: list[int], first: float) -> Tried | None:
    """It climbs by about three times at once, as a huge fault may be out of the sensor's range."""
    missed, caught = -1, SIZES.index(first)
    while not attempt(SIZES[caught]).only(places).is_reliable:
        if caught == len(SIZES) - 1:
            return None
        missed, caught = caught, min(caught + 3, len(SIZES) - 1)
    while caught - missed > 1:
        middle = max((missed + caught) // 2, caught - 3)
        if attempt(SIZES[middle]).only(places).is_reliable:
            caught = middle
        else:
            missed = middle
    return attempt(SIZES[caught]).only(places)
