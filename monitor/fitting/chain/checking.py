"""Whether a chain's states foretell failure better than age does, on lives left out of its fit.

At each inspection that finds an asset working, both give the chance that the next finds it down.
The chain goes by the state. Age alone goes by a Weibull life, fitted to the same inspections of the
other lives. Each is scored by the mean square error of its chances, the Brier score. Unlike an
error of residual life, this can use the lives that have not ended.

Source: cross-validation and the Brier score are standard.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.optimize import minimize

from monitor.fitting.chain.fit import ChainFit, Inspections, fit_chain
from monitor.fitting.folds import (
    FOLDS,
    deal,
    fitted_without,
)
from monitor.fitting.scores import (
    is_clear,
)
from monitor.modes.curve import Array

# With fewer failures than this, a check says nothing.
_FEWEST_FAILURES = 3


class ChainCheck(NamedTuple):
    failures: int
    skill: float
    """How much lower its Brier score is than that of age alone, in percent."""
    foretells: bool
    """Whether it is lower by two standard errors, over lives."""


def check_chain(histories: Sequence[Inspections], whole: ChainFit) -> ChainCheck | None:
    """None if too few lives have failed to tell anything."""

    def fit_to(others: list[Inspections]) -> ChainFit:
        return fit_chain(others, [state for state in whole.down if _is_found(state, others)])

    errors, failures = [], 0
    for fold, fit in fitted_without(deal(histories, FOLDS), fit_to):
        law = _weibull(np.concatenate([_steps(each, whole) for each in fold.others]))
        generator, down = fit.generator(), np.isin(fit.states, whole.down)
        generator[down] = 0.0
        for history in fold.left_out:
            if not len(steps := _steps(history, whole)):
                continue
            by_age = _by_age(law, steps)
            names = [whole.states[int(n)] for n in steps[:, 2]]
            places = [fit.states.index(name) if name in fit.states else -1 for name in names]
            moves = expm(generator * (whole.gap * (steps[:, 1] - steps[:, 0]))[:, None, None])
            # Of a state that the others were never found in, the chain knows nothing.
            chances = np.where(
                np.array(places) < 0, by_age, moves[range(len(steps)), places] @ down
            )
            errors.append([((each - steps[:, 3]) ** 2).sum() for each in (chances, by_age)])
            failures += int(steps[:, 3].sum())
    if failures < _FEWEST_FAILURES or len(errors) < _FEWEST_FAILURES:
        return None
    ours, theirs = np.transpose(errors)
    gains = theirs - ours
    skill = float(100 * gains.sum() / max(theirs.sum(), 1e-9))
    return ChainCheck(failures, skill, is_clear(gains, 2))


def _is_found(state: str, histories: Sequence[Inspections]) -> bool:
    return any(found == state for history in histories for _, found in history)


def _steps(history: Inspections, fit: ChainFit) -> Array:
    """For each working inspection: its age and the next's, in gaps; its state; if it failed."""
    began = history[0][0] if history else 0.0
    rows = [
        ((a - began) / fit.gap, (b - began) / fit.gap, fit.states.index(state), then in fit.down)
        for (a, state), (b, then) in pairwise(history)
        if state not in fit.down
    ]
    return np.array(rows, float).reshape(-1, 4)


def _by_age(law: Array, steps: Array) -> Array:
    shape, scale = np.exp(law)
    return np.asarray(-np.expm1((steps[:, 0] / scale) ** shape - (steps[:, 1] / scale) ** shape))


def _weibull(steps: Array) -> Array:
    """The logarithms of the most likely shape and scale."""

    def misfit(law: Array) -> float:
        chances = np.clip(_by_age(law, steps), 1e-12, 1 - 1e-12)
        return -float(np.log(np.where(steps[:, 3], chances, 1 - chances)).sum())

    mean = np.log((steps[:, 1] - steps[:, 0]).sum() / max(steps[:, 3].sum(), 1))
    bounds = [(-2, 3), (mean - 6, mean + 6)]
    # The usual first simplex is tiny around a logarithm of 0, and the search would stall there.
    options = {"initial_simplex": [[0, mean], [1, mean], [0, mean + 0.5]]}
    best = minimize(misfit, [0, mean], method="Nelder-Mead", bounds=bounds, options=options)
    return np.asarray(best.x)
