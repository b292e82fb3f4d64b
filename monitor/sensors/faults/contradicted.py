"""A machine that is said to be stopped, while its readings show that it runs.

A `started` can be lost, and a run sensor can die in a stop. Then the machine would wear out
unwatched. So in a stop, the sensors that measure damage are watched for signs that it runs.
"""

from itertools import starmap
from typing import Any, NamedTuple

from monitor.life.asset_type import AssetType
from monitor.saved import NEVER, Saved
from monitor.sensors.gauge import Gauge
from monitor.sensors.jumps import toward_zero
from monitor.wording import Reason, amount

# Shares of the span. A level that moves this far at rest, faster than wear could, is a resting
# level. One that creeps on by the second is wearing, so the machine runs.
RESTING = 0.15
_WORN_ON = 0.1
# The fastest that a part may wear, over the typical pace: 3σ of the default spread, and more.
_FASTEST = 5.0
# A reading is back at the running level once it has come this share of the way from rest.
_BACK = 0.75
# A level that only creeps back, as in the sun, must stay there for this share of a life.
_CREEP_OF_LIFE = 0.02
# In σ of one reading.
_BEYOND_NOISE = 3.0
# Readings in a row that must look like running.
_CONVINCING = 3


class RestWatch(NamedTuple):
    """What one sensor has read in the present stop."""

    began: float
    level: float
    """When the machine was last seen to run, and what the sensor read then."""
    rest: float | None = None
    """What it reads at rest, if that differs."""
    running_since: float = NEVER
    signs: int = 0
    sudden: bool = True
    """Whether it came back from rest in one step, as at a start."""


class Contradiction(Saved):
    """Doubts one asset's stops."""

    labels = {"contradicted": "contradicted by other sensors"}
    kept = ("witness", "watches", "resting_levels")
    __slots__ = ("asset_type", *kept)

    def __init__(self, asset_type: AssetType) -> None:
        self.asset_type = asset_type
        self.witness: list[Any] | None = None
        """The sensor, and its reading, that contradicted the run signal. None with no fault."""
        self.watches: dict[str, Any] = {}
        self.resting_levels: dict[str, float] = {}
        """For the sensors that are known to read otherwise at rest."""

    def end(self) -> None:
        """The run signal can be believed again."""
        self.witness = None

    def reason(self, asset: str) -> Reason | None:
        """None if there is no fault."""
        if self.witness is None:
            return None
        (sensor, value), spec = self.witness, self.asset_type.spec
        unit = spec.sensors[sensor].unit if sensor in spec.sensors else None
        task = f"Record the start of {asset}"
        if spec.running.sensor:
            task = f"Check the {spec.running.sensor} sensor of {asset}"
        text = (
            f"{task}: the machine is said to be stopped, but {sensor} reads {amount(value, unit)}, "
            "as it does when running. It is taken to be running."
        )
        numbers = {"fault": "contradicted", "sensor": sensor, "level": value, "level_unit": unit}
        return Reason(text, numbers)

    @property
    def seen_at_rest(self) -> bool:
        """Whether some sensor reads as it does at rest."""
        return any(
            w.rest is not None and not w.signs for w in starmap(RestWatch, self.watches.values())
        )

    def watch(self, sensor: str, gauge: Gauge, time: float, value: float, wait: float) -> float:
        """Take a reading from a machine that is said to be stopped.

        Returns since when it has evidently been running, once that is longer than `wait`. The
        reading is then the witness.
        """
        watch = self._watch_of(sensor, gauge, time)
        if watch.rest is None:
            rest, runs = _still_at_its_level(watch, gauge, time, value, wait)
            sudden = True
        elif not toward_zero(watch.level, watch.rest) and time - watch.began > 2 * wait:
            # A level may rise as the machine stops, with its heat. It does not go on rising.
            rest, span = watch.rest, gauge.sensing.end - gauge.sensing.start
            runs, sudden = (value - rest) / span >= max(_WORN_ON, gauge.gate / gauge.span), True
        else:
            rest = value if (value - watch.rest) * (watch.level - watch.rest) < 0 else watch.rest
            # A level that wears toward its resting value may have worn as far as its limit.
            end = gauge.sensing.end
            between = min(rest, watch.level) < end < max(rest, watch.level)
            running = end if between and abs(end - rest) > gauge.span / 2 else watch.level
            back = (value - rest) / (running - rest)
            runs = back >= _BACK
            sudden = watch.sudden if runs else back < 1 - _BACK
            # A new part's level may only mean that the part was changed in this stop.
            start = gauge.sensing.start
            as_new = abs(value - start) < _WORN_ON * abs(watch.level - start)
            at_rest = not runs and toward_zero(watch.level, rest)
            if at_rest and (abs(value) < abs(start) / 4 or not as_new):
                self.resting_levels[sensor] = rest
        since, signs = (min(watch.running_since, time), watch.signs + 1) if runs else (NEVER, 0)
        self.watches[sensor] = RestWatch(watch.began, watch.level, rest, since, signs, sudden)
        if not sudden:
            wait = max(wait, _CREEP_OF_LIFE * (gauge.sensing.life or self.asset_type.life))
        if signs < _CONVINCING or time - since < wait:
            return NEVER
        self.witness = [sensor, value]
        return since

    def _watch_of(self, sensor: str, gauge: Gauge, time: float) -> RestWatch:
        """A new one begins with the stop, and again if the part is replaced in it."""
        measured = gauge.time > -NEVER
        level = gauge.level if measured else gauge.sensing.start
        watch = RestWatch(*self.watches.get(sensor, (time, NEVER)))
        if watch.level == level:
            return watch
        rest = self.resting_levels.get(sensor, level)
        differs = abs(rest - level) > max(gauge.noise() * _BEYOND_NOISE, abs(level) / 4)
        return RestWatch(gauge.time if measured else time, level, rest if differs else None)


def _still_at_its_level(
    watch: RestWatch, gauge: Gauge, time: float, value: float, wait: float
) -> tuple[float | None, bool]:
    """For a sensor that has not gone to a resting level: that level if it now has, and whether it
    shows wear going on."""
    sensing, level, stopped = gauge.sensing, watch.level, time - watch.began
    span, noise = sensing.end - sensing.start, gauge.gate / gauge.span
    moved = (value - level) / span
    wear = _FASTEST * stopped / sensing.life if sensing.life else 0.0
    unlike_wear = abs(moved) > wear or abs(value) < abs(sensing.end) / 2
    if (
        unlike_wear
        and abs(value) < abs(level) / 4
        and abs(value - level) > _BEYOND_NOISE * gauge.noise()
    ):
        return value, False
    # A machine that has been still for a while does not leap, away from zero, past a threshold.
    past = any((value - threshold) / span >= 0 for threshold in sensing.thresholds)
    leapt = past and moved > 0 and stopped > 2 * wait and not toward_zero(level, value)
    if not (leapt or -max(RESTING, noise) < moved < max(RESTING, noise) + wear):
        return value, False
    return None, moved >= max(_WORN_ON, noise)
