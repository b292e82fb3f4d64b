"""A fleet's histories as the past lives of `modes/degradation/precedents.py`.

A life that has ended is taken as it was. One that has not is completed: its length is the median
that the ended lives forecast for it, and its level goes straight on to the limit. It is left out if
less than half of it was seen, as it would be mostly invention. So is a life that began before the
log, whose length is not known.

Source: the procedure is Wearwatch's own.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.fitting.degradation.fit import Fitted, wear_at
from monitor.fitting.degradation.levels import History
from monitor.fitting.plant_file import rounded
from monitor.modes.curve import Array
from monitor.modes.degradation.precedents import Precedents, Trail, Widths, extended
from schemas.precedents import MOST_PRECEDENTS, PATH_POINTS

# The fewest ended lives that show any spread.
_FEWEST_ENDED = 2
# Wide, since an unfinished life may well be longer than any that has ended.
_FOR_COMPLETING = Widths(0.6, 1.0, 1.0)
# The median absolute second difference of normal noise, in σ: 0.6745 √6.
_BEND = 1.652


def learn_precedents(histories: Sequence[History], fit: Fitted) -> Precedents | None:
    """In seconds of wear. None if too few whole lives have ended."""
    start, limit = fit.mode["start"], fit.mode["limit"]
    ended, unfinished = [], []
    for history in histories:
        life = history.life(limit, limit > start)
        kept = history.times <= (life or np.inf)
        if life is not None and life == history.crossing(limit, limit > start):
            kept = history.times < life
        if history.name in fit.unseen or not kept.any():
            continue
        wears = wear_at(history, fit.heat, history.times[kept])
        seen = History(history.name, wears, (history.levels[kept] - start) / (limit - start))
        if life is None:
            unfinished.append(seen.pooled())
        else:
            last = 1.0 if not kept.all() else seen.pooled().levels[-1]
            ended.append(
                (seen.pooled(), float(wear_at(history, fit.heat, np.array([life]))[0]), last)
            )
    if len(ended) < _FEWEST_ENDED:
        return None
    bends = [np.median(abs(np.diff(h.levels, 2))) for h, *_ in ended if len(h.levels) > 2]
    noise = float(np.median(bends)) / _BEND if bends else fit.mode["noise"] / abs(limit - start)
    first = _precedents(ended, noise)
    for seen in unfinished:
        trail: Trail = ()
        for wear, way in zip(seen.times.tolist(), seen.levels.tolist(), strict=True):
            trail = extended(trail, wear, way)
        age = float(seen.times[-1])
        if (rest := first.belief(trail, age).curve(age).quantile(0.5)) <= age:
            ended.append((seen, age + rest, 1.0))
    return _precedents(ended, noise)


def precedents_keys(precedents: Precedents, widths: Widths, life: float) -> dict[str, Any]:
    """`life` is the mode's, in seconds."""
    table = np.column_stack([precedents.logs - np.log(life), precedents.paths])
    noise = min(rounded(precedents.noise, 3), 100.0)
    return {"version": 1, **widths._asdict(), "noise": noise, "lives": table.round(4).tolist()}


def _precedents(lives: list[tuple[History, float, float]], noise: float) -> Precedents:
    """From each history, its length and its last way. A large fleet is sampled evenly by length."""
    lives = sorted(lives, key=lambda each: each[1])
    places = np.linspace(0, len(lives) - 1, min(len(lives), MOST_PRECEDENTS)).round().astype(int)
    chosen = [lives[n] for n in places]
    paths = np.array([_path(*each) for each in chosen])
    return Precedents(np.array([each[1] for each in chosen]), paths, noise, _FOR_COMPLETING)


def _path(seen: History, life: float, last: float) -> Array:
    wears, ways = np.append(seen.times, life), np.append(seen.levels, last)
    return np.asarray(np.interp(np.linspace(0, life, PATH_POINTS), wears, ways).clip(-100, 100))
