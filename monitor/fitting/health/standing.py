"""How long a sensor's value may stand still before it is called stuck, as its history shows."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from monitor.modes.curve import Array

# A condition with no more values than this is a setting, such as a gear or a set point.
_FEW_SETTINGS = 12
# The service's own rule is safe for a sensor whose runs of equal readings are no longer than this.
_SHORT_RUN = 10
# A value that repeats more than this share of the time stands still as a habit.
_HABIT = 0.25
# A value that is refreshed at intervals has no run this many times its usual one.
_UNEVEN = 3
# It is stuck after this many times its longest run.
_MARGIN = 5


def stuck_after(columns: Sequence[Array], *, may_be_set: bool) -> int | Literal["auto", "never"]:
    """The plant file's key, from a sensor's readings in each life. NaN is a gap.

    A condition `may_be_set` by people, who can leave it where it is for as long as they like.

    >>> weather = 10 * np.sin(np.arange(2000) / 50)
    >>> fine, coarse, gears = weather.round(2), weather.round(), weather // 4
    >>> [stuck_after([each], may_be_set=True) for each in (fine, coarse, gears)]
    ['auto', 160, 'never']
    """
    series = [each[np.isfinite(each)] for each in columns]
    levels = np.unique(np.concatenate(series))
    if len(levels) <= (_FEW_SETTINGS if may_be_set else 2):
        return "never"
    firsts = [np.flatnonzero(np.diff(each, prepend=np.nan) != 0) for each in series]
    pairs = list(zip(series, firsts, strict=True))
    runs = np.concatenate([np.diff(first, append=len(each)) for each, first in pairs])
    values = np.concatenate([each[first] for each, first in pairs])
    if runs.max() <= _SHORT_RUN:
        return "auto"
    # A coarse measurement moves by its smallest step. A load that is set, or is held at a limit,
    # may stay for any time.
    creeps = np.median(abs(np.diff(values))) < 1.5 * np.diff(levels).min()
    refreshed = runs.max() <= _UNEVEN * np.median(runs)
    by_habit = len(runs) < (1 - _HABIT) * runs.sum()
    at_a_limit = np.isin(values[runs > _SHORT_RUN], levels[[0, -1]]).any()
    if (by_habit or at_a_limit) and not (creeps or refreshed):
        return "never"
    return _MARGIN * int(runs.max())
