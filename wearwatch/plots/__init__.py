"""Plots as plain data. `console/static/plots.js` draws them, in the console and in reports."""

import math
from collections.abc import Iterable
from typing import Any, Literal

from schemas.times import SECONDS, TimeScale

Plot = dict[str, Any]
Style = Literal[
    "line", "points", "joined", "alarm", "limit", "centre", "dashed", "thin", "expected"
]


def plot(title: str, axes: tuple[str, str], *layers: Plot | None, **more: Any) -> Plot:
    """`axes` are labels; an x of "date" is Unix time. More: note, spans(_are), range, log."""
    x, y = axes
    return {"title": title, "x": x, "y": y, "layers": list(filter(None, layers)), **more}


def line(name: str, x: Iterable[float], y: Iterable[Any], style: Style = "line") -> Plot | None:
    pairs = sorted(zip(_plain(x), _plain(y), strict=True), key=lambda pair: pair[0] or 0)
    if all(value is None for _, value in pairs):
        return None
    return {"name": name, "style": style, "x": [p[0] for p in pairs], "y": [p[1] for p in pairs]}


def level(name: str, y: float | None, style: Style = "limit") -> Plot | None:
    """A line across the whole plot."""
    return None if y is None else {"name": name, "style": style, "level": y}


def control_lines(lcl: float | None, center: float | None, ucl: float | None) -> list[Plot | None]:
    return [level("upper limit", ucl), level("centre", center, "centre"), level("lower limit", lcl)]


def time_axis(scale: TimeScale, word: str) -> tuple[str, float]:
    """Its label, and the seconds in its unit. `word` is for times that are not dates."""
    return (f"{word}, {scale.unit}", SECONDS[scale.unit]) if scale.elapsed else ("date", 1.0)


def band(name: str, x: Iterable[float], low: Iterable[Any], high: Iterable[Any]) -> Plot:
    return {"name": name, "style": "band", "x": _plain(x), "low": _plain(low), "y": _plain(high)}


def _plain(values: Iterable[Any]) -> list[float | None]:
    return [None if v is None or not math.isfinite(v) else float(f"{v:.13g}") for v in values]
