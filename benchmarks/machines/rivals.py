"""Two usual ways to watch many sensors, each given what Wearwatch is given.

They have the sensors, conditions, phase and rule for stops of the plant file that `fit normal`
writes. Their residuals are smoothed as ours are, and an alarm clears under half of its limit. Each
limit is a margin times the 90th percentile of its statistic, over five blocks of the baseline that
were left out in turn. They never widen a limit, so they watch whenever the machine runs.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

from benchmarks.machines.commands import options_for, run
from benchmarks.machines.data import Machine, Table
from benchmarks.machines.scoring import Alarm, Heard

_SMOOTHING, _CLEARS_UNDER, _BLOCKS, _LAGS, _SHRINKAGE = 0.1, 0.5, 5, (4, 32), 0.1
_RIDGE = 0.01
# Of the variance, in the principal components that T² is taken over.
_EXPLAINED = 0.9
# Of the value of a sensor that never moved: its σ.
_CONSTANT = 0.02


class Rows(NamedTuple):
    """Of running. A missing reading has the value of the one before."""

    conditions: Any
    lagged: Any
    phase: Any
    """No column, or one."""
    readings: Any

    def where(self, kept: Any) -> "Rows":
        return Rows(*(each[kept] for each in self))


Statistics = Callable[[Rows], tuple[Any, Any]]
"""Gives two statistics for each row, and each sensor's blame."""


class Scores(NamedTuple):
    """For each of the later rows, before the margin."""

    level: Any
    blamed: Any

    def heard(self, margin: float) -> Heard:
        level, places = self.level / margin, np.arange(len(self.level))
        decisive = np.where((level > 1) | (level < _CLEARS_UNDER), places, 0)
        on = level[np.maximum.accumulate(decisive)] > 1
        edges = np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2)
        return Heard([Alarm(range(a, b), self.blamed[a]) for a, b in edges.tolist()], 1.0, 1.0)


class Rival(ABC):
    def __init__(self, machine: Machine, folder: Path) -> None:
        file = machine.baseline.write(folder / "machine.csv")
        self.phase = [machine.phase] if machine.phase else []
        plain = replace(machine, conditions=machine.conditions + self.phase, phase=None)
        plant = json.loads(run("fit", "normal", file, *options_for(plain), "--json"))["plant"]
        (spec,) = plant["types"].values()
        self.sensors, self.running = spec["normal"]["sensors"], spec.get("running")
        self.conditions = [c for c in spec["normal"].get("conditions", []) if c != machine.phase]
        self.usual = np.ma.median(np.ma.masked_invalid(machine.baseline.values), axis=0).filled(0)
        rows, _ = self._rows(machine.baseline)
        blocks = np.arange(len(rows.readings)) * _BLOCKS // len(rows.readings)
        self.statistics, held_out = self.learn(rows, blocks)
        self.limits = np.maximum(np.quantile(held_out, 0.9, axis=0), 1e-9)

    @abstractmethod
    def learn(self, rows: Rows, blocks: Any) -> tuple[Statistics, Any]:
        """Also gives the statistics of each row, by a model that lacked its block."""

    def scores(self, later: Table) -> Scores:
        rows, runs = self._rows(later)
        statistics, blame = self.statistics(rows)
        # While it is stopped nothing is scored, and an open alarm stays.
        level, blamed = np.full(len(later), np.nan), np.full(len(later), None)
        level[runs] = (statistics / self.limits).max(axis=1)
        blamed[runs] = np.array(self.sensors, object)[blame.argmax(axis=1)]
        return Scores(level, blamed)

    def _rows(self, table: Table) -> tuple[Rows, Any]:
        values = np.vstack([self.usual, table.values])
        latest = np.where(np.isnan(values), 0, np.arange(len(values))[:, None])
        values = np.take_along_axis(values, np.maximum.accumulate(latest), axis=0)[1:]
        table = Table(table.columns, table.times, values)
        conditions, runs = table.of(self.conditions), np.ones(len(table), bool)
        lagged = np.hstack([_smoothed(conditions - conditions[0], 1 / lag) for lag in _LAGS])
        lagged += np.tile(conditions[0], len(_LAGS))
        if self.running:
            runs = table.of([self.running["sensor"]])[:, 0] > self.running["above"]
        rows = Rows(conditions, lagged, table.of(self.phase), table.of(self.sensors))
        return rows.where(runs), runs


class Pca(Rival):
    """Hotelling's T² within the leading components of the sensors, and Q outside them.

    Each sensor is first centred on its mean at that phase, as in batch monitoring, and freed of
    the conditions by linear regression. Taking those as further columns did worse.
    """

    def learn(self, rows: Rows, blocks: Any) -> tuple[Statistics, Any]:
        held_out = [
            self._fit(rows.where(blocks != n))(rows.where(blocks == n))[0] for n in range(_BLOCKS)
        ]
        return self._fit(rows), np.vstack(held_out)

    def _fit(self, rows: Rows) -> Statistics:
        phases, phase_of = np.unique(rows.phase.sum(axis=1), return_inverse=True)
        both = np.hstack([rows.readings, rows.conditions, rows.lagged])
        means = np.array([both[phase_of == n].mean(axis=0) for n in range(len(phases))])

        def centred(rows: Rows) -> list[Any]:
            nearest = np.abs(rows.phase.sum(axis=1)[:, None] - phases).argmin(axis=1)
            both = np.hstack([rows.readings, rows.conditions, rows.lagged]) - means[nearest]
            return np.hsplit(both, [len(self.sensors)])

        readings, causes = centred(rows)
        gram = causes.T @ causes
        slopes = np.linalg.pinv(gram + _RIDGE * np.diag(gram.diagonal())) @ causes.T @ readings
        sigma = _spread(readings - causes @ slopes, rows.readings)

        def standardised(rows: Rows) -> Any:
            readings, causes = centred(rows)
            return (readings - causes @ slopes) / sigma

        x = standardised(rows)
        sizes, directions = np.linalg.eigh(x.T @ x / len(x))
        sizes, directions = sizes[::-1], directions[:, ::-1]
        kept = int((sizes.cumsum() / sizes.sum()).searchsorted(_EXPLAINED)) + 1
        sizes, directions = sizes[:kept], directions[:, :kept]

        def statistics(rows: Rows) -> tuple[Any, Any]:
            x = _smoothed(standardised(rows), _SMOOTHING)
            within = x @ directions
            outside = (x - within @ directions.T) ** 2
            both = np.column_stack([(within**2 / sizes).sum(axis=1), outside.sum(axis=1)])
            return both, x**2

        return statistics


class Trees(Rival):
    """scikit-learn's boosted trees give each sensor's expected value.

    They have the conditions, their lagged copies and the phase; or, with none of those, the other
    sensors. The residuals are scored by T², and by the largest alone.
    """

    def learn(self, rows: Rows, blocks: Any) -> tuple[Statistics, Any]:
        held_out = [
            self._fit(rows.where(blocks != n))(rows.where(blocks == n)) for n in range(_BLOCKS)
        ]
        smoothed = _smoothed(np.vstack(held_out), _SMOOTHING)
        sigma, residuals = _spread(smoothed, rows.readings), self._fit(rows)
        correlation = (1 - _SHRINKAGE) * (smoothed / sigma).T @ (smoothed / sigma) / len(smoothed)
        np.fill_diagonal(correlation, 1.0)
        precision = np.linalg.inv(correlation)

        def judge(smoothed: Any) -> tuple[Any, Any]:
            s = smoothed / sigma
            return np.column_stack([(s @ precision * s).sum(axis=1), (s**2).max(axis=1)]), s**2

        return lambda rows: judge(_smoothed(residuals(rows), _SMOOTHING)), judge(smoothed)[0]

    def _fit(self, rows: Rows) -> Callable[[Rows], Any]:
        from sklearn.ensemble import HistGradientBoostingRegressor

        def inputs(rows: Rows, sensor: int) -> Any:
            if self.conditions or self.phase:
                return np.hstack([rows.conditions, rows.lagged, rows.phase])
            return np.delete(rows.readings, sensor, axis=1)

        models = [
            HistGradientBoostingRegressor(early_stopping=False).fit(inputs(rows, n), readings)
            for n, readings in enumerate(rows.readings.T)
        ]

        def residuals(rows: Rows) -> Any:
            expected = [model.predict(inputs(rows, n)) for n, model in enumerate(models)]
            return rows.readings - np.column_stack(expected)

        return residuals


def _smoothed(values: Any, weight: float) -> Any:
    return lfilter([weight], [1, weight - 1], values, axis=0)


def _spread(residuals: Any, readings: Any) -> Any:
    """About zero, and no finer than a quarter of the sensor's resolution."""
    floors = []
    for own in readings.T:
        if len(steps := np.diff(np.unique(own))):
            floors.append(np.median(steps) / 4)
        else:
            floors.append(_CONSTANT * abs(own[0]) or 1.0)
    return np.maximum(np.sqrt((residuals**2).mean(axis=0)), floors)
