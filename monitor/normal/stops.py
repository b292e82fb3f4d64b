"""What the readings say of whether a machine runs, as a check on the signal that should say so.

A run sensor can fail, and a start can go unrecorded. Nothing is scored in a stop.
"""

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.normal.model import Model

# A stop shows in a sensor that has lost half of its usual level, as a current or a flow does; or
# that is this many σ of its running readings below it, as a temperature is.
_FALLEN_SHARE, _FALLEN_SIGMAS = 0.5, 4.0


def seems_to_run(model: Model, readings: Array, fresh: Mask) -> bool:
    """True if most sensors have a new reading, and none of those shows a stop."""
    known = fresh & (model.sigma > 0)
    return bool(2 * known.sum() > len(known)) and not (known & _have_fallen(model, readings)).any()


def seems_stopped(model: Model, readings: Array, fresh: Mask) -> bool:
    """True if most of those that have a new reading show a stop. One alone may show a fault."""
    known = fresh & (model.sigma > 0)
    return bool(2 * (known & _have_fallen(model, readings)).sum() > known.sum())


def _have_fallen(model: Model, readings: Array) -> Mask:
    regression = model.regression
    usual, spread = regression.coefficients[0], np.linalg.norm(regression.coefficients[1:], axis=0)
    if regression.profile:
        usual = usual + regression.profile.levels.mean(axis=0)
    fall = np.minimum(_FALLEN_SHARE * np.abs(usual), _FALLEN_SIGMAS * np.hypot(spread, model.noise))
    return np.asarray(readings < usual - fall)
