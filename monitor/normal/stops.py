"""Whether a machine that is said to be stopped reads as if it ran.

A run sensor can fail at zero, and a start can go unrecorded. Nothing is scored meanwhile.
"""

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.normal.model import Model

# A stop shows in a sensor that has lost half of its usual level, as a current or a flow does; or
# that is this many σ of its running readings below it, as a temperature is.
_FALLEN_SHARE, _FALLEN_SIGMAS = 0.5, 4.0


def seems_to_run(model: Model, readings: Array, fresh: Mask) -> bool:
    """True if most sensors have a new reading, and none of those shows a stop."""
    known, regression = fresh & (model.sigma > 0), model.regression
    if 2 * known.sum() <= len(known):
        return False
    usual, spread = regression.coefficients[0], np.linalg.norm(regression.coefficients[1:], axis=0)
    if regression.profile:
        usual = usual + regression.profile.levels.mean(axis=0)
    fall = np.minimum(_FALLEN_SHARE * np.abs(usual), _FALLEN_SIGMAS * np.hypot(spread, model.noise))
    return not (known & (readings < usual - fall)).any()
