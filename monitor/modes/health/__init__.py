"""Residual life from many sensors, as `fit health` learns it from a fleet's failures.

`conditions` takes the operating conditions out of each row, `fusion` makes a few indices of a block
of rows, `library` compares their `path` with those of the lives that failed, and `mode` answers the
questions that every mode does. `offsets` keeps a new sensor's step out of the path.
"""

from monitor.modes.health.mode import Health

__all__ = ["Health"]
