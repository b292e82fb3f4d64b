"""Availability, reliability and MTTF by Monte Carlo, with 95% intervals.

Availability at t is the share of histories that are up at t, and reliability is the share that have
not yet been down. With x of n histories, each gets Wilson's score interval, which stays useful
near 0 and 1:

    (x + z²/2 ± z √(x (n - x) / n + z²/4)) / (n + z²)

The MTTF is the mean time of the first failure, ± z s / √n. It needs every history of a batch to be
followed until it fails, so it may come from fewer histories (`mttf_runs`). These are standard
methods; the limit on the work spent for the MTTF is Wearwatch's own.
"""

from collections.abc import Callable

import numpy as np

from monitor.modes.curve import Array
from monitor.systems.analysis import Results
from monitor.systems.histories import ChainHistories, DiagramHistories, Histories
from monitor.systems.space import space_of
from schemas.errors import InputError
from schemas.systems import System

# The standard normal's 97.5th percentile, for a 95% interval.
_Z = 1.959964
# The rest are judgements about running time.
# Histories in a batch: enough to spread numpy's cost for each call, while the arrays stay small.
_AT_ONCE = 16_384
# The first batch, which shows what the MTTF costs. Its standard error is 3% for exponential lives.
_FEWEST_FOR_MTTF = 1000
# Events in one history before the simulation gives up.
_MOST_STEPS = 200_000
# The fixed cost of one step, counted in events.
_STEP_OVERHEAD = 1000
# Events that may be spent past the last time, only to see every history fail.
_MTTF_EVENTS = 3e7


def simulate(
    model: System,
    times: Array,
    runs: int,
    seed: int = 0,
    progress: Callable[[float], None] = lambda share: None,
    *,
    mttf: bool = True,
) -> Results:
    """The times must be in rising order. The MTTF is None if failures are too rare to simulate."""
    rng = np.random.default_rng(seed)
    space = None if model.system else space_of(model)
    ups, survivors = np.zeros(len(times)), np.zeros(len(times))
    lives: list[Array] = []
    done, budget, cost = 0, _MTTF_EVENTS if mttf else 0.0, 0.0
    while done < runs:
        count = min(runs - done, _FEWEST_FOR_MTTF if mttf and not done else _AT_ONCE)
        histories: Histories
        if model.system:
            histories = DiagramHistories(model.system, model.units, rng, count)
        elif space:
            histories = ChainHistories(space, rng, count)
        # Decide before a batch runs whether it counts for the MTTF. Dropping it once it proves
        # slow would favour short lives.
        allowed = 0.0 if cost * count >= budget else np.inf if done else budget
        up, failures, spent = _run(histories, times, allowed)
        if allowed:
            budget, cost = budget - spent, spent / count
            lives.append(failures)
            budget *= bool(np.isfinite(failures).all())
        ups += up
        survivors += count - np.searchsorted(np.sort(failures), times, "right")
        done += count
        progress(done / runs)
    results: Results = {"times": times.tolist(), "runs": runs, "seed": seed}
    for key, counts in (("availability", ups), ("reliability", survivors)):
        results[key], results[f"{key}_interval"] = (counts / runs).tolist(), _wilson(counts, runs)
    return results | _mean(np.concatenate(lives) if lives else np.array([np.inf]))


def _run(histories: Histories, times: Array, allowed: float) -> tuple[Array, Array, float]:
    """How many are up at each time, when each first failed, and the events spent on that."""
    up = histories.up()
    failures = np.where(up, np.inf, 0.0)
    changes, numbers, spent = np.zeros(len(times) + 1), np.arange(len(up)), 0.0
    changes[0] = up.sum()
    for _ in range(_MOST_STEPS):
        when = histories.step()
        was, up = up, histories.up()
        changed = np.flatnonzero(was != up)
        places = np.searchsorted(times, when[changed])
        changes += np.bincount(places, np.where(up[changed], 1, -1), len(changes))
        fell = changed[~up[changed]]
        failures[numbers[fell]] = np.minimum(failures[numbers[fell]], when[fell])
        wanted = when <= times[-1]
        if past := len(wanted) - np.count_nonzero(wanted):
            # Each step has a cost of its own, however few histories it moves.
            spent += past + _STEP_OVERHEAD * (past == len(wanted))
            if spent < allowed:
                wanted |= np.isinf(failures[numbers]) & (when < np.inf)
            kept = np.flatnonzero(wanted)
            if not len(kept):
                break
            histories.keep(kept)
            up, numbers = up[kept], numbers[kept]
    else:
        if (when <= times[-1]).any():
            raise InputError(f"a history has over {_MOST_STEPS:,} events; ask for shorter times")
    return changes.cumsum()[:-1], failures, spent


def _wilson(counts: Array, runs: int) -> list[list[float]]:
    middle = (counts + _Z**2 / 2) / (runs + _Z**2)
    half = _Z * np.sqrt(counts * (runs - counts) / runs + _Z**2 / 4) / (runs + _Z**2)
    return list(np.clip([middle - half, middle + half], 0, 1).T.tolist())


def _mean(lives: Array) -> Results:
    if not np.isfinite(lives).all() or len(lives) < 2:
        return {"mttf": None, "mttf_interval": None, "mttf_runs": 0}
    mean, half = float(lives.mean()), _Z * float(lives.std(ddof=1) / np.sqrt(len(lives)))
    return {"mttf": mean, "mttf_interval": [mean - half, mean + half], "mttf_runs": len(lives)}
