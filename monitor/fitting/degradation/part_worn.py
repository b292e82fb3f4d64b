"""Lives that began before the log.

A log with dates does not say how old a part was at its first reading. Take a crack that is first
seen at 7 mm. It shows how fast cracks grow from 7 mm on, but not the level of a new part, nor the
length of a whole life. So a fit uses such a life for the path and the pace alone.

The level when new is the one that the user gives; or else that of the lives that begin with a
recorded replacement; or else, in a log with dates, that of the least worn asset. A first life is
part worn if it begins further on than scatter explains.

Source: the rule is Wearwatch's own, and its thresholds are judgements.
"""

from collections.abc import Sequence

import numpy as np

from monitor.fitting.degradation.levels import History

# As shares of the way from new to the limit: a life that begins within this of new is new. With no
# replacement to show how new parts differ, more is allowed.
_NEARLY_NEW = 0.03
_NEARLY_LEAST_WORN = 0.1
# With this many lives that begin with a replacement, the level when new rests on those alone.
_ENOUGH_REPLACED = 3
# A normal law's standard deviation, in median absolute deviations.
_SD_PER_MAD = 1.4826


def mark_part_worn(
    histories: Sequence[History], limit: float, rising: bool, start: float | None = None
) -> list[History]:
    """The histories, of which those that did not begin new have `began` set to `part worn`."""
    replaced = [each.level_at(0.0) for each in histories if each.began == "replaced"]
    dated = [each.level_at(0.0) for each in histories if each.began == "first reading"]
    if start is None and not (replaced or dated):
        return list(histories)
    noise = float(np.median([_noise(each) for each in histories]))
    if start is not None or replaced:
        new = float(np.median(replaced)) if start is None else start
        scatter = _SD_PER_MAD * np.median([abs(level - new) for level in replaced] or [0.0])
        margin = max(3 * max(float(scatter), noise), _NEARLY_NEW * abs(limit - new))
    else:
        # The least worn of several is itself some way out in the noise.
        new = min(dated) if rising else max(dated)
        margin = max(6 * noise, _NEARLY_LEAST_WORN * abs(limit - new))
    worn = [
        each.began != "replaced" and (each.level_at(0.0) - new) * (1 if rising else -1) > margin
        for each in histories
    ]
    if any(worn) and len(replaced) >= _ENOUGH_REPLACED:
        # The log began in mid-life, so the first lives that look nearly new are not quite.
        worn = [
            is_worn or h.began == "first reading"
            for is_worn, h in zip(worn, histories, strict=True)
        ]
    pairs = zip(histories, worn, strict=True)
    return [each._replace(began="part worn") if is_worn else each for each, is_worn in pairs]


def _noise(history: History) -> float:
    """The standard deviation of a level, from second differences, which cancel a steady trend."""
    bends = np.diff(history.pooled().levels, 2)
    return float(_SD_PER_MAD * np.median(abs(bends)) / np.sqrt(6)) if len(bends) else 0.0
