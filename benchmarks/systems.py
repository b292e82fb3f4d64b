"""`simulate` beside repyability, and `analyze` on a large chain."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import surpyval
from repyability import RepairableRBD

from benchmarks.measure import Figure, best, pin
from monitor.systems.analysis import analyze
from monitor.systems.simulation import simulate
from monitor.systems.space import space_of
from schemas.systems import System

_FAILURE, _REPAIR, _HORIZON = 0.001, 0.01, 10_000
_TIMES = np.linspace(0, _HORIZON, 11)
_RUNS = 100_000


def run(folder: Path) -> Iterator[Figure]:
    pin()
    names = ["a", "b", "c"]
    units = {name: {"stages": [_FAILURE], "repair": _REPAIR} for name in names}
    model = System.model_validate({"units": units, "system": {"of": names, "need": 2}})
    laws = {
        "reliability": surpyval.Exponential.from_params([_FAILURE]),
        "repairability": surpyval.Exponential.from_params([_REPAIR]),
    }
    edges = [edge for name in names for edge in (("in", name), (name, "out"))]
    peer = RepairableRBD(edges, dict.fromkeys(names, laws), k={"out": 2})
    for engine, runs, target in (("python", 5000, 10), ("numba", _RUNS, 1)):
        ours, theirs = best(
            partial(simulate, model, _TIMES, _RUNS, mttf=False),
            partial(peer.availability, _HORIZON, mc_samples=runs, seed=0, engine=engine),
        )
        ratio = _RUNS / ours / (runs / theirs)
        yield Figure(
            "`simulate`, 2 of 3 with repair",
            f"{_RUNS / ours:,.0f} histories/s",
            f"{ratio:.1f} × repyability's {engine} engine ({runs / theirs:,.0f}/s)",
            f"{target} ×",
            ratio >= target,
        )
    stages = {f"u{n}": {"stages": [0.003 + n / 1000] * 4, "repair": _REPAIR} for n in range(6)}
    large = System.model_validate({"units": stages, "system": {"of": [*stages], "need": 2}})
    solving, building = best(partial(analyze, large, _TIMES), partial(space_of, large), repeats=1)
    yield Figure(
        f"`analyze`, {len(space_of(large).start):,} states",
        f"{solving:.1f} s",
        f"{solving / building:.1f} × listing the states",
        "5 s for 10,000",
        solving <= 5,
    )
