"""Each asset's recorded history as arrays: when it ran, and when each sensor's alarm was armed."""

from functools import cached_property

import numpy as np

from monitor.engine import Engine
from monitor.engine.columns import Columns, Numbering
from monitor.modes.curve import Array, Mask
from monitor.saved import NEVER
from schemas.events import EVENTS

# A chart does not note when it had learnt its limits. So it is asked, this many times in a history.
_PROBES = 200


class Recorded:
    def __init__(self, finished: Engine, name: str, rows: Columns) -> None:
        """`finished` has been through all the history. `rows` are those of the asset's group."""
        self.finished, self.name, self.rows = finished, name, rows
        self.asset = finished.assets[name]
        self.spec = self.asset.type.spec
        own = {n: key[1] for n, key in rows.present().items() if key[0] == name}
        self.series = {sensor: n for n, sensor in own.items()}
        """Where each sensor is in `rows.names`. None stands for the events."""

    def readings(self, sensor: str) -> tuple[Array, Array]:
        """Their times and values. A subgroup counts as its mean, and a bad reading not at all."""
        own = self.rows[np.flatnonzero(self.rows.series == self.series.get(sensor, -1))]
        values = own.values.copy()
        if own.others is not None:
            for n in np.flatnonzero(np.isnan(values)):
                if isinstance(own.others[n], list):
                    values[n] = np.mean(own.others[n])
        known = np.isfinite(values)
        return own.times[known], values[known]

    def is_running(self, times: Array) -> Mask:
        """By the last word of its run sensor or its events. With no word, it runs."""
        stamps, states = self._switches
        return np.asarray(states[stamps.searchsorted(times, "right") - 1])

    @cached_property
    def _switches(self) -> tuple[Array, Mask]:
        stamps, states, rule = [-NEVER], [True], self.spec.running
        if rule.sensor:
            times, values = self.readings(rule.sensor)
            stamps += times.tolist()
            states += (values > rule.above).tolist()
        events = self.rows[np.flatnonzero(self.rows.series == self.series.get(None, -1))]
        for _, _, time, event in events.rows():
            if (kind := EVENTS.get(event.get("event"))) and kind.switches:
                stamps.append(time)
                states.append(kind.leaves == "running")
        order = np.argsort(stamps, kind="stable")
        return np.array(stamps)[order], np.array(states)[order]

    @cached_property
    def armed(self) -> dict[str, float]:
        """For each sensor that can raise an alarm: when its alarms had learnt enough, or NEVER."""
        found: dict[str, list[float]] = {name: [time] for name, time in self._charted().items()}
        if watch := self.asset.joint.watch:
            for name in watch.plan.sensors:
                found.setdefault(name, []).append(watch.since)
        for name, sensor in self.spec.sensors.items():
            if sensor.alarm:
                found.setdefault(name, []).append(-NEVER)
        return {
            name: max((time for time in found[name] if time < NEVER), default=NEVER)
            for name in self.spec.sensors
            if name in found
        }

    def _charted(self) -> dict[str, float]:
        charts = {name: each.chart for name, each in self.spec.sensors.items() if each.chart}
        since = dict.fromkeys(charts, NEVER)
        since |= {name: -NEVER for name, chart in charts.items() if chart.limits}
        engine, step = self.new_engine(), len(self.rows) // _PROBES + 1
        for first in range(0, len(self.rows), step):
            learning = [name for name, time in since.items() if time == NEVER]
            if not learning:
                break
            rows = self.rows[first : first + step]
            engine.apply_history(rows)
            for name in learning if self.name in engine.assets else ():
                chart = engine.assets[self.name].channels[name].chart
                if chart and chart.limits:
                    since[name] = float(rows.times[-1])
        return since

    def new_engine(self) -> Engine:
        return Engine(self.finished.plant, self.finished.types)


def recorded(finished: Engine, rows: Columns) -> dict[str, Recorded]:
    """Of every asset that has rows. Those must be in order of time."""
    keys = Numbering[str]()
    key_of = np.array([keys[finished.plant.key(asset)] for asset, _ in rows.names])[rows.series]
    ends = np.bincount(key_of, minlength=len(keys)).cumsum()
    places = np.split(key_of.argsort(kind="stable"), ends[:-1])
    groups = {key: rows[places[n]] for key, n in keys.items()}
    names = sorted({asset for asset, _ in rows.names} & finished.assets.keys())
    return {name: Recorded(finished, name, groups[finished.plant.key(name)]) for name in names}
