"""A health model from a fleet's lives, before it is checked."""

from collections.abc import Sequence

import numpy as np

from monitor.fitting.health.indices import TERMS, Path, learn_indices, mean_path
from monitor.fitting.health.paths import learn_lives, learn_paths
from monitor.fitting.health.regimes import learn_regimes, tidy, usual_range
from monitor.fitting.health.runs import Blocks, Fleet, Run, in_blocks
from monitor.fitting.plant_file import rounded
from monitor.modes.base import pooled_rows
from monitor.modes.curve import Array
from monitor.modes.health.conditions import Conditions
from monitor.modes.health.library import place
from monitor.modes.health.mode import BLOCKS_IN_A_LIFE, Health
from schemas.errors import InputError
from schemas.health import VERSION, Learnt, Lives, Sensors, Trust
from schemas.modes import HealthSpec
from schemas.times import SECONDS, TimeUnit

FEWEST_FAILURES = 3
# An order on the health index alone should cost no more than the last 5% of a life; and the index
# must pass the highest that was seen before that by this factor, as a live asset may be unlike all.
_ABOUT_TO_FAIL, _MARGIN = 0.95, 1.1
# As for any other sensor, a tenth of the least that it has read is a broken wire.
_NEAR_ZERO = 0.1


class NothingToLearnError(InputError):
    """The lives that failed have no readings that move."""


def typical_life(runs: Sequence[Run]) -> float:
    return float(np.median([run.end + run.unseen for run in runs if run.failed]))


def life_distribution(runs: Sequence[Run], life: float) -> Lives:
    """A failure whose age is only an estimate counts only if there are too few others."""
    failed = [run for run in runs if run.failed]
    if sum(run.from_new for run in failed) >= FEWEST_FAILURES:
        runs = [run for run in runs if run.from_new]
    ends = np.array([run.end + run.unseen for run in runs]) / life
    ended = np.array([run.failed for run in runs])
    return learn_lives(ends[ended], ends[~ended])


def learn(fleet: Fleet, unit: TimeUnit) -> Health:
    """Its trust is the default. It needs two failures with readings."""
    per, runs = SECONDS[unit], fleet.runs
    life = rounded(typical_life(runs) / per) * per
    if not any(np.isfinite(run.conditions).all(axis=1).any() for run in runs):
        raise NothingToLearnError("no row has all of the conditions")
    regimes, reach = learn_regimes(runs, life)
    conditions = Conditions(regimes, reach)
    rows = [conditions.standardise(run.conditions, run.readings) for run in runs]
    ranges = np.array([_range(column) for column in np.concatenate(rows).T]).clip(-1e5, 1e5)
    failures = [
        (run, in_blocks(run.ages + run.unseen, own.clip(*ranges.T), life / BLOCKS_IN_A_LIFE))
        for run, own in zip(runs, rows, strict=True)
        if run.failed and np.isfinite(own).any()
    ]
    # A sensor must move, and at least half of the failures must have had it.
    had = sum((blocks.counts.any(axis=0) for _, blocks in failures), np.zeros(len(ranges)))
    used = (np.ptp(ranges, axis=1) > 1e-6) & (had >= max(len(failures) / 2, 2))
    if not used.any():
        raise NothingToLearnError("no sensor both varies and was read in the lives that failed")
    failures = [(run, blocks) for run, blocks in failures if blocks.counts[:, used].any()]
    lives = np.array([run.end + run.unseen for run, _ in failures])
    paths = _without_gaps([blocks for _, blocks in failures], lives, used)
    weights, new, trend, scatter = learn_indices(paths)
    if weights[0] @ trend < 1e-3:
        raise NothingToLearnError("no sensor differs between new and failed")
    fused = [Path(path.shares, path.means @ weights.T) for path in paths]
    library, noise = learn_paths(fused, lives / life)
    early = np.concatenate([path.means[path.shares < _ABOUT_TO_FAIL] for path in paths])
    highest = ((early - new) @ weights[0]).max(initial=0.0) / (weights[0] @ trend)
    counts = np.concatenate([blocks.counts[:, used] for _, blocks in failures])
    readings = np.concatenate([run.readings[:, used] for run in runs])
    kept = {"mean", "scale"}
    learnt = Learnt(
        version=VERSION,
        trust=Trust(),
        lives=life_distribution(runs, life),
        rows=max(float(np.median([pooled_rows(each) for each in counts.tolist()])), 1.0),
        failed_at=round(min(_MARGIN * max(highest, 1.0), 1e6), 3),
        reach=reach,
        regimes=[
            regime.model_copy(
                update={key: np.array(getattr(regime, key))[used].tolist() for key in kept}
                | {"effects": [np.array(row)[used].tolist() for row in regime.effects]}
            )
            for regime in regimes
        ],
        sensors=Sensors(
            low=tidy(ranges[used, 0]),
            high=tidy(ranges[used, 1]),
            new=tidy(new),
            trend=tidy(trend),
            scatter=tidy(scatter),
            floor=tidy(np.array([_floor(column) for column in readings.T]), 2),
        ),
        indices=tidy(weights / noise[:, None], 6),
        paths=library,
    )
    spec = HealthSpec(
        model="health",
        sensors=[name for name, use in zip(fleet.sensors, used, strict=True) if use],
        conditions=list(fleet.conditions),
        life=rounded(life / per),
        learnt=learnt,
    )
    return Health(spec, unit)


def trusting(mode: Health, trust: Trust, unit: TimeUnit) -> Health:
    learnt = mode.learnt.model_copy(update={"trust": trust})
    return Health(mode.spec.model_copy(update={"learnt": learnt}), unit)


def as_read_by(mode: Health, fleet: Fleet, run: Run) -> Run:
    """With only the sensors that the mode uses."""
    places = [fleet.sensors.index(name) for name in mode.spec.sensors]
    return run._replace(readings=run.readings[:, places])


def _range(column: Array) -> tuple[float, float]:
    there = column[np.isfinite(column)]
    return usual_range(there) if len(there) else (0.0, 0.0)


def _floor(column: Array) -> float:
    """Only a sensor that keeps well away from zero can be known to be broken there."""
    sizes = abs(column[np.isfinite(column)])
    least = float(np.quantile(sizes, 0.001))
    return _NEAR_ZERO * least if least > _NEAR_ZERO * np.median(sizes) else 0.0


def _without_gaps(every: Sequence[Blocks], lives: Array, used: Array) -> list[Path]:
    """A gap follows the fleet's mean path, at the distance that the life kept on either side."""
    paths = [
        Path(blocks.middles / life, blocks.means[:, used].copy())
        for blocks, life in zip(every, lives, strict=True)
    ]
    gappy = np.isnan(np.concatenate([path.means for path in paths])).any(axis=0)
    for n in np.flatnonzero(gappy):
        theres = [np.isfinite(path.means[:, n]) for path in paths]
        seen = [
            Path(p.shares[t], p.means[t, n : n + 1]) for p, t in zip(paths, theres, strict=True)
        ]
        fleet = TERMS @ mean_path(seen)[:, 0]
        for (shares, means), there in zip(paths, theres, strict=True):
            usual = fleet[place(shares)]
            apart = (means[:, n] - usual)[there]
            means[:, n] = usual + (np.interp(shares, shares[there], apart) if there.any() else 0)
    return paths
