"""A degradation mode from a fleet's histories.

1. If temperatures differ, find the Arrhenius activation energy E, and turn times into wear:
   wear = ∫ exp(E/k (1/T_ref - 1/T)) dt. E minimises the variance of log life between assets.
2. Take the onset as the earliest reading's wear, and the start as the typical level then. Lives
   that began before the log say nothing of the start (`part_worn.py`).
3. Choose the shape of the path (`shapes.py`).
4. Give each asset a pace, the share of life that it used over its wear. The typical life is one
   over the geometric mean of the paces.
5. Learn how the assets scatter about that path (`scatter.py`).
6. Widen the scatter, because the next asset is not one of those fitted.

Source: the procedure is Wearwatch's own. Its thresholds are judgements, made with the five public
data sets of docs/fitting.md in view.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

from monitor.fitting.degradation.levels import History
from monitor.fitting.degradation.part_worn import mark_part_worn
from monitor.fitting.degradation.scatter import ScaledHistory, ScatterSettings, learn_scatter
from monitor.fitting.degradation.shapes import ShapeFit, learn_shape
from monitor.fitting.plant_file import rounded
from monitor.modes.curve import Array
from monitor.modes.degradation.paths import Path
from schemas.errors import InputError, option
from schemas.sensors import KELVIN_PER_EV
from schemas.times import SECONDS, TimeUnit

# The fewest that show any spread between assets.
FEWEST_ASSETS = 2
# The most that a plant file accepts.
_LARGEST_SCATTER = 5.0
# No asset is taken to be more than this many times slower than the median one.
_SLOWEST_RATIO = 30
# The search for an activation energy, in eV. It is far wider than usual values, and includes
# negative ones so that data with no effect of heat can show that.
_ENERGY_BOUNDS = (-1, 4)


class ArrheniusFit(NamedTuple):
    """The fitted Arrhenius law."""

    reference: float
    """In kelvin."""
    energy: float
    """The activation energy, in eV."""


class Fitted(NamedTuple):
    mode: dict[str, Any]
    """The keys of a degradation mode, except its sensor."""
    heat: ArrheniusFit | None
    shape: ShapeFit
    assets: int
    reached: int
    reach: float
    """How much of the way to the limit the histories cover."""
    unseen: dict[str, float]
    """For each life that began before the log, an estimate of the seconds that the log lacks."""


def is_rising(histories: Sequence[History], limit: float) -> bool:
    return bool(limit > np.median([history.levels[0] for history in histories]))


def fit_degradation(
    histories: Sequence[History], limit: float, unit: TimeUnit, new: float | None = None
) -> Fitted:
    """`new` is the level of a new part, if it is known. Temperatures are in kelvin."""
    histories = [history for history in histories if len(history.times) > 1]
    if len(histories) < FEWEST_ASSETS:
        raise InputError(
            f"a fit needs at least {FEWEST_ASSETS} assets with two readings or more, and there are "
            f"{len(histories)}; with fewer, give a degradation mode only its limit"
        )
    rising = is_rising(histories, limit)
    _check_direction(histories, limit, rising)
    if new is not None and (limit - new) * (1 if rising else -1) <= 0:
        raise InputError(
            f"{option('--start', float(new))} is not short of the limit {limit:g}; check both"
        )
    histories = mark_part_worn(histories, limit, rising, new)
    heat = _heat(histories, limit, rising, new)
    worn = [_on_wear_clock(history, heat) for history in histories]
    onset, start = _origin(worn, new)
    scaled_paths = _scaled_paths(worn, onset, start, limit, rising)
    shape = learn_shape([each[1:3] for each in scaled_paths], start, limit)
    life, runs = _scaled_histories(scaled_paths, Path(shape.path, start, limit))
    settings = _for_a_new_asset(learn_scatter(runs, _guess(runs)), len(runs))
    per = SECONDS[unit]
    mode = {
        "start": start,
        "limit": limit,
        "path": shape.path.model_dump(exclude_none=True),
        **({"onset": rounded(onset / per, 6)} if onset else {}),
        "life": rounded(life * settings.life / per, 6),
        **{key: rounded(getattr(settings, key), 4) for key in ScatterSettings._fields[1:5]},
        "noise": rounded(settings.noise * abs(limit - start), 4),
    }
    reached = sum(history.crossing(limit, rising) is not None for history in histories)
    reach = min(max(float(each.levels.max()) for each in scaled_paths), 1.0)
    # Before the log, a part is taken to have worn at the same pace as in it.
    wears = {
        each.name: max(onset + life * (run.shares[0] / run.pace - run.wears[0]), 0.0)
        for each, run in zip(scaled_paths, runs, strict=True)
    }
    unseen = {
        each.name: float(wears.get(each.name, life) * np.ptp(each.times) / np.ptp(clocked.times))
        for each, clocked in zip(histories, worn, strict=True)
        if each.began == "part worn"
    }
    return Fitted(mode, heat, shape, len(runs), reached, reach, unseen)


def _check_direction(histories: Sequence[History], limit: float, rising: bool) -> None:
    first = float(np.median([history.levels[0] for history in histories]))
    moves = [(each.levels[-1] - each.levels[0]) * (1 if rising else -1) for each in histories]
    if first == limit or np.median(moves) <= 0:
        failed = any(each.failed is not None for each in histories)
        raise InputError(
            f"the levels begin near {first:g} and do not move toward the limit {limit:g}; "
            f"check {option('--limit')}, its sign and its unit"
            + ". If they are right, 'fit health' can go by the failures alone"
            * failed
        )


def _origin(histories: Sequence[History], new: float | None) -> tuple[float, float]:
    """The wear of the earliest reading, and the typical level then."""
    if new is not None:
        return 0.0, new
    onset = min(float(history.times[0]) for history in histories)
    whole = [each for each in histories if each.began != "part worn"]
    firsts = sorted(history.times[0] for history in whole)
    # Extend the first readings of the earliest quarter of the assets back to the onset.
    levels = [each.level_at(onset) for each in whole if each.times[0] <= firsts[len(firsts) // 4]]
    return onset, rounded(float(np.median(levels)), 9)


def _scaled_paths(
    histories: Sequence[History], onset: float, start: float, limit: float, rising: bool
) -> list[History]:
    """Each path from the onset, with levels from 0 (start) to 1 (limit), and ending at 1."""
    scaled_paths = []
    for history in histories:
        # One stray reading must not end a dense history.
        end = history.pooled().crossing(limit, rising)
        if end is not None and len(history.times) == len(history.pooled().times):
            end = history.crossing(limit, rising)
        kept = history.times < (np.inf if end is None else end)
        before = History(history.name, history.times[kept], history.levels[kept])
        times, levels = (before.pooled() if kept.any() else before)[1:3]
        if end is not None:
            times, levels = np.append(times, end), np.append(levels, limit)
        if len(times) > 1:
            ways = (levels - start) / (limit - start)
            scaled_paths.append(history._replace(times=times - onset, levels=ways))
    if len(scaled_paths) < FEWEST_ASSETS:
        raise InputError(
            f"nearly every asset begins beyond the limit {limit:g}; check {option('--limit')}"
        )
    return scaled_paths


def _scaled_histories(
    scaled_paths: Sequence[History], path: Path
) -> tuple[float, list[ScaledHistory]]:
    """The typical life, and each path with its wear in typical lives and its levels as shares."""
    paces = []
    for _, wears, ways, *_ in scaled_paths:
        share = path.shares(ways)
        paces.append((share[-1] - share[0]) / (wears[-1] - wears[0]))
    # The pace of an asset that has hardly moved is mostly noise, and may be below 0.
    slowest = np.median([pace for pace in paces if pace > 0]) / _SLOWEST_RATIO
    logs = np.log(np.maximum(paces, slowest))
    life, runs = float(np.exp(-logs.mean())), []
    for (_, wears, ways, _, began, _), log in zip(scaled_paths, logs, strict=True):
        share = path.shares(ways)
        slopes = (path.shares(ways + 0.01) - path.shares(ways - 0.01)) / 0.02
        count = len(wears) - bool(ways[-1] == 1)
        # An asset that used under a tenth of a life, and slowly, has no end to forecast.
        end = wears[-1] / life if share[-1] - share[0] > 0.1 or log > np.log(10 * slowest) else 0.0
        pace = float(np.exp(log) * life)
        readings = wears[:count] / life, share[:count], slopes[:count]
        runs.append(ScaledHistory(*readings, end, share[-1], pace, began == "part worn"))
    return life, runs


def _guess(runs: Sequence[ScaledHistory]) -> ScatterSettings:
    """Where the search for the scatter starts.

    The noise is how far a reading typically lies from the line between its neighbours. `wander` and
    `roughness` start at fixed guesses. The floors keep each value above 0, as the search is over
    logarithms.
    """
    bends = [
        abs(
            np.interp(run.wears[n], run.wears[[n - 1, n + 1]], run.shares[[n - 1, n + 1]])
            - run.shares[n]
        )
        / max(run.slopes[n], 1e-3)
        for run in runs
        for n in range(1, len(run.wears) - 1)
    ]
    starts = [run.shares[0] - run.pace * run.wears[0] for run in runs if not run.part_worn]
    return ScatterSettings(
        life=1.0,
        spread=max(float(np.std(np.log([run.pace for run in runs]), ddof=1)), 0.02),
        start_spread=max(float(np.sqrt(np.mean(np.square(starts or [0.0])))), 0.002),
        wander=0.15,
        roughness=0.03,
        noise=max(float(np.median(bends)), 0.001) if bends else 0.01,
    )


def _for_a_new_asset(settings: ScatterSettings, assets: int) -> ScatterSettings:
    """Widen the scatter for what a fleet of only n assets leaves unknown.

    Between assets the factor is that of a 90% prediction interval, (t / z) √(1 + 1/n). Within an
    asset it is √(1 + 3/n), which is a judgement.
    """
    between = stats.t.ppf(0.95, assets - 1) / stats.norm.ppf(0.95) * np.sqrt(1 + 1 / assets)
    within = np.sqrt(1 + 3 / assets)
    wider = np.array(settings) * [1, between, between, within, within, 1]
    return ScatterSettings(settings.life, *map(float, np.minimum(wider[1:], _LARGEST_SCATTER)))


def _heat(
    histories: Sequence[History], limit: float, rising: bool, new: float | None
) -> ArrheniusFit | None:
    """The activation energy at which the assets' paces, on the wear clock, differ least."""
    known = [each.temperatures for each in histories if each.temperatures is not None]
    if len(known) < len(histories):
        return None
    means = [float(each.mean()) for each in known]
    if max(means) - min(means) < 1:
        return None
    heat = ArrheniusFit(round(float(np.median(means)), 2), 0.0)
    # The shape and the energy depend on each other, so fit them in turn. Three is a judgement.
    for _ in range(3):
        worn = [_on_wear_clock(history, heat) for history in histories]
        onset, start = _origin(worn, new)
        scaled_paths = _scaled_paths(worn, onset, start, limit, rising)
        shape = learn_shape([each[1:3] for each in scaled_paths], start, limit)
        path = Path(shape.path, start, limit)
        spans = [span for history in histories if (span := _progress(history, path, rising))]

        def scatter(energy: float, spans: Any = spans, heat: ArrheniusFit = heat) -> float:
            tried = heat._replace(energy=energy)
            wears = [np.interp(end, h.times, _on_wear_clock(h, tried).times) for h, end, _ in spans]
            firsts = [_on_wear_clock(h, tried).times[0] for h, *_ in spans]
            return float(np.var(np.log(np.subtract(wears, firsts) / [made for *_, made in spans])))

        best = optimize.minimize_scalar(scatter, bounds=_ENERGY_BOUNDS, method="bounded").x
        heat = heat._replace(energy=round(float(best), 4))
    return heat if heat.energy > 0 else None


def _progress(history: History, path: Path, rising: bool) -> tuple[History, float, float] | None:
    """The history, when it ended, and the share of life that it used by then."""
    end = history.crossing(path.start + path.span, rising)
    made = (1.0 if end else path.share(history.levels[-1])) - path.share(history.levels[0])
    return (history, end or history.times[-1], made) if made > 0.02 else None


def wear_at(history: History, heat: ArrheniusFit | None, times: Array) -> Array:
    """The wear at some times. The last temperature lasts."""
    if heat is None or history.temperatures is None:
        return times
    wears = _on_wear_clock(history, heat).times
    last = np.exp(heat.energy * KELVIN_PER_EV * (1 / heat.reference - 1 / history.temperatures[-1]))
    beyond = np.maximum(times - history.times[-1], 0.0) * last
    return np.asarray(
        np.interp(times, np.append(0.0, history.times), np.append(0.0, wears)) + beyond
    )


def _on_wear_clock(history: History, heat: ArrheniusFit | None) -> History:
    if heat is None or history.temperatures is None:
        return history
    paces = np.exp(heat.energy * KELVIN_PER_EV * (1 / heat.reference - 1 / history.temperatures))
    steps = np.diff(history.times, prepend=0.0) * np.concatenate([[1.0], paces[:-1]])
    return History(history.name, np.cumsum(steps), history.levels, began=history.began)
