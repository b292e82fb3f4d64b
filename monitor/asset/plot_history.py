"""An asset's past, bounded and thinned, for plots. No decision depends on it."""

import base64
import math
import zlib
from array import array
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from monitor.life.asset_type import AssetType
from monitor.life.forecast import Forecast
from monitor.life.work_log import WorkLog
from monitor.modes.curve import Array, Mask
from monitor.saved import NEVER, State

# A plotted forecast costs more than a review, as it needs percentiles.
_REVIEWS_PER_OUTLOOK = 4
_SENSORS_IN_FULL = 8


class Series:
    """Rows that begin with a time. The latest are exact; older ones are pooled in equal spans.

    Pooling keeps the least of the first `lows` values, the greatest of the next `highs`, and
    the last of the others.
    """

    __slots__ = ("width", "lows", "highs", "size", "values", "last", "full", "pooled")

    def __init__(self, width: int, size: int, lows: int = 0, highs: int = 0) -> None:
        self.width, self.size, self.lows, self.highs = width, size, lows, highs
        self.full = 3 * size * width
        self.values = array("d")
        self.last = -NEVER
        self.pooled = False

    def add(self, *row: float) -> None:
        if row[0] >= self.last:
            self.last = row[0]
            self.values.fromlist([*row])
            if len(self.values) >= self.full:
                self._pool()

    def add_packed(self, time: float, rest: bytes) -> None:
        """The same, for a wide row whose numbers are in an array."""
        if time >= self.last:
            self.last = time
            self.values.append(time)
            self.values.frombytes(rest)
            if len(self.values) >= self.full:
                self._pool()

    def extend(self, rows: Array) -> None:
        """Rows in order of time."""
        if len(rows := rows[rows[:, 0] >= self.last]):
            self.last = float(rows[-1, 0])
            self.values.frombytes(rows.tobytes())
            if len(self.values) >= self.full:
                self._pool()

    def replace_from(self, time: float, rows: Iterable[Sequence[float]]) -> None:
        """Put these rows, of those from this time on, in the place of what is there."""
        old = self.rows()
        self.values = array("d", old[old[:, 0] < time].tobytes())
        self.last = self.values[-self.width] if self.values else -NEVER
        for row in rows:
            if row[0] >= time:
                self.add(*row)

    def latest(self) -> list[float]:
        return self.values[-self.width :].tolist()

    def rows(self) -> Array:
        return np.array(self.values).reshape(-1, self.width)

    def _pool(self) -> None:
        self.pooled = True
        old, recent = np.split(self.rows(), [-self.size])
        edges = np.linspace(old[0, 0], old[-1, 0], self.size, endpoint=False)
        firsts = np.unique(np.searchsorted(old[:, 0], edges))
        pooled = old[np.append(firsts[1:], len(old)) - 1]
        lows, highs = slice(1, 1 + self.lows), slice(1 + self.lows, 1 + self.lows + self.highs)
        pooled[:, lows] = np.fmin.reduceat(old[:, lows], firsts)
        pooled[:, highs] = np.fmax.reduceat(old[:, highs], firsts)
        self.values = array("d", pooled.tobytes() + recent.tobytes())

    def save(self) -> list[Any]:
        return [
            self.width,
            self.pooled,
            base64.b64encode(zlib.compress(self.rows().astype("<f8").tobytes(), 1)).decode(),
        ]

    def load(self, saved: list[Any]) -> None:
        values = np.frombuffer(zlib.decompress(base64.b64decode(saved[2])), "<f8")
        if (saved[0], self.width, self.lows) == (6, 7, 2):
            # Format 1 kept only a chart's greatest spread.
            values = values.reshape(-1, 6)[:, [0, 1, 3, 2, 3, 4, 5]]
        if saved[0] == self.width or values.ndim == 2:
            self.values = array("d", values.astype(float).tobytes())
            self.pooled = saved[1]
            self.last = self.values[-self.width] if self.values else -NEVER


class PlotHistory:
    __slots__ = (
        "charts",
        "limited",
        "levels",
        "indices",
        "joint",
        "watched",
        "expected",
        "outlooks",
        "work",
        "mrl",
        "every",
        "_eager",
    )

    def __init__(self, asset_type: AssetType, size: int) -> None:
        sensors = asset_type.spec.sensors
        self.charts = {name: Series(7, size, 2, 4) for name in sensors if sensors[name].chart}
        """Time; least mean and spread; greatest mean and spread; beyond a limit; stressed."""
        self.limited = {name: Series(3, size, 1, 1) for name in sensors if sensors[name].alarm}
        """Of a sensor with fixed limits: time, and the least and greatest reading."""
        self.levels = {
            mode.name: Series(2, size) for mode in asset_type.modes if mode.model.sensing
        }
        self.indices = {
            mode.name: Series(2, size) for mode in asset_type.modes if mode.model.watching
        }
        """Time, and the health index."""
        self.watched = watched = asset_type.spec.watched()
        self.joint = Series(4, size, 1, 2) if watched else None
        """Time, least and greatest score over its limit, whether conditions were outside."""
        # These are saved with the asset, so a machine with many sensors keeps fewer of each.
        each = max(min(size, size * _SENSORS_IN_FULL // max(len(watched), 1)), 2)
        both = 2 * len(watched)
        self.expected = Series(1 + 2 * both, each, both, both)
        """Time; each sensor's least measured, and then least expected; the same for greatest."""
        self.outlooks = Series(
            6 + sum(len(mode.model.states) for mode in asset_type.modes), size * 2 // 3
        )
        """As `outlook_row` gives them."""
        self.work: list[list[Any]] = []
        """Events from format 1, which had no work log."""
        self.mrl = NEVER
        self._eager = False
        self.every = asset_type.review_every * _REVIEWS_PER_OUTLOOK

    def note_event(self, time: float, event: dict[str, Any]) -> None:
        self._eager = True
        for mode, level in _findings(event):
            if series := self.levels.get(mode):
                later = [row for row in series.rows().tolist() if row[0] >= time]
                series.replace_from(time, sorted([*later, [time, level]]))

    def drop_findings(self, time: float, event: dict[str, Any]) -> None:
        self._eager = True
        for mode, level in _findings(event):
            if series := self.levels.get(mode):
                series.replace_from(time, [r for r in series.rows().tolist() if r != [time, level]])

    def note_joint_row(
        self, time: float, score: float, outside: bool, measured: Array, expected: Array
    ) -> None:
        if self.joint:
            self.joint.add(time, score, score, outside)
            self.expected.add_packed(time, (measured.tobytes() + expected.tobytes()) * 2)

    def note_joint_rows(
        self, times: Array, scores: Array, outside: Mask, measured: Array, expected: Array
    ) -> None:
        if self.joint:
            self.joint.extend(np.column_stack([times, scores, scores, outside]))
            self.expected.extend(np.hstack([times[:, None], *(measured, expected) * 2]))

    def against_expected(self, sensor: str) -> Array:
        """Rows of time, least measured and expected, and greatest measured and expected."""
        count, first = len(self.watched), 1 + self.watched.index(sensor)
        return self.expected.rows()[:, [0, *range(first, first + 4 * count, count)]]

    def note_levels(self, levels: Iterable[tuple[str, float, float]]) -> None:
        for mode, time, level in levels:
            self.levels[mode].add(time, level)

    def redo_levels(
        self, modes: list[str], since: float, levels: list[tuple[str, float, float]], log: WorkLog
    ) -> None:
        """Hand measurements after `since` were taken again. Findings keep their places."""
        self._eager = True
        events = (entry for entry in log.current() if entry.sensor is None)
        found = [(mode, e.time, level) for e in events for mode, level in _findings(e.content)]
        for mode in modes:
            rows = sorted(row[1:] for row in (*levels, *found) if row[0] == mode)
            self.levels[mode].replace_from(math.nextafter(since, NEVER), rows)

    def note_outlook(self, time: float, forecast: Forecast, *, news: bool) -> None:
        turned = forecast.failed != (self.mrl == 0)
        wait = 0.0 if self._eager or turned else self.every / 10 if news else self.every
        if not forecast.conditions or time - self.outlooks.last < wait:
            return
        self._eager = False
        row = outlook_row(time, forecast)
        self.mrl = NEVER if math.isnan(row[1]) else row[1]
        self.outlooks.add(*row)
        for mode, state in zip(forecast.type.modes, forecast.life.modes, strict=True):
            if mode.name in self.indices and (shown := mode.model.indication(state)):
                self.indices[mode.name].add(time, shown.level)

    def _series(self) -> dict[str, Series]:
        charts = {f"chart {name}": series for name, series in self.charts.items()}
        levels = {f"level {name}": series for name, series in self.levels.items()}
        levels |= {f"index {name}": series for name, series in self.indices.items()}
        levels |= {f"limited {name}": series for name, series in self.limited.items()}
        expected = "\n".join(["expected", *self.watched])
        joint = {"joint": self.joint, expected: self.expected} if self.joint else {}
        return {"outlooks": self.outlooks, **charts, **levels, **joint}

    def save(self) -> State:
        series = {name: series.save() for name, series in self._series().items()}
        return {"series": series, "work": self.work, "mrl": self.mrl}

    def take_over(self, old: "PlotHistory") -> None:
        """Go on from the plots of an asset whose type has changed, as `load` would."""
        self.work, self.mrl, theirs = old.work, old.mrl, old._series()
        for name, series in self._series().items():
            if (other := theirs.get(name)) and other.width == series.width:
                series.values, series.last, series.pooled = other.values, other.last, other.pooled

    def load(self, state: State) -> None:
        self.work, self.mrl = state["work"], state["mrl"]
        for name, series in self._series().items():
            if name in state["series"]:
                series.load(state["series"][name])


def outlook_row(time: float, forecast: Forecast) -> list[float]:
    """Time; mean residual life and its 5th, 50th and 95th percentile; pace; state probabilities."""
    lives = [0.0 if forecast.failed else math.nan] * 4
    if forecast.trusted and not forecast.failed:
        curve = forecast.outlook().of(forecast.trusted)
        lives = [curve.mean(), *map(curve.quantile, (0.05, 0.5, 0.95))]
    paces = [forecast.pace(n, duty) for n, duty in enumerate(forecast.duties("present"))]
    chances = (chance for n in range(len(paces)) for chance in forecast.probabilities(n))
    return [time, *lives, max(paces, default=1.0), *chances]


def _findings(event: dict[str, Any]) -> list[tuple[str, float]]:
    return [(mode, f) for mode, f in event.get("found", {}).items() if not isinstance(f, str)]
