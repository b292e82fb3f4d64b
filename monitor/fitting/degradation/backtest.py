"""Leave-one-out backtest: fit on the other assets, and run this one through the live engine.

An asset's true life is when its level first reached the limit, or it was reported failed. Its
forecasts are compared with two simple ones: the other assets' mean life, and a straight line
through its own readings. The policy is compared with the rivals of `costs.py`.

What a fit chooses by checking itself (`checking.py`) is chosen without the asset too. A check is
several fits, so a large fleet is cut into groups, and each shares a check on the other groups.

A life that began before the log is longer than the log shows. Its age at its first reading is
estimated from its own path. That age is used to score it, and by the fleet's mean and the fixed
age. The engine is given only the log, as it would be live.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import stats

from monitor.asset.assessment import assess
from monitor.engine import Engine
from monitor.fitting.costs import fixed_ages
from monitor.fitting.degradation.checking import (
    QUANTILES,
    SHARES,
    Check,
    as_checked,
    check,
    thinned,
    true_lives,
)
from monitor.fitting.degradation.fit import FEWEST_ASSETS, fit_degradation, is_rising
from monitor.fitting.degradation.levels import History
from monitor.fitting.degradation.plant_file import degradation_plant
from monitor.fitting.plant_file import USUAL_COSTS, Naming
from monitor.fitting.rivals import age_alone
from monitor.modes.curve import Array
from schemas.costs import CostsSpec
from schemas.errors import InputError, option
from schemas.log import Entry, Row
from schemas.plant import Plant
from schemas.times import SECONDS

# Each fold is a whole fit, so this bounds the running time. A judgement.
_MOST_FOLDS = 100
# Up to this size each asset has a check of its own, and beyond it there are so many groups.
_SMALL_FLEET = 12
_GROUPS = 5


class Trial(NamedTuple):
    """Forecasts of one asset's whole life, each as its 5th, 50th and 95th percentile."""

    asset: str
    share: float
    life: float
    readings: int
    forecasts: dict[str, Array]


class PolicyTrial(NamedTuple):
    """What the policy would have done with one asset."""

    asset: str
    life: float | None
    """None if it never failed."""
    watched: float
    """Its age at its last reading."""
    ordered: float | None
    """Its age at the first order for a preventive replacement."""
    fixed_age: float
    """The best fixed age at which to replace, judged from the other assets."""
    interval: float
    """The policy's τ."""


class Backtest(NamedTuple):
    trials: list[Trial]
    policy_trials: list[PolicyTrial]
    costs: CostsSpec


def backtest(
    histories: Sequence[History],
    limit: float,
    naming: Naming,
    costs: CostsSpec = USUAL_COSTS,
    progress: Callable[[float], None] = lambda share: None,
    new: float | None = None,
) -> Backtest:
    """A fleet of over 100 assets is split into 100 folds. Times are in seconds."""
    if len(histories) <= FEWEST_ASSETS:
        raise InputError(f"a backtest needs at least {FEWEST_ASSETS + 1} assets")
    rising, folds = is_rising(histories, limit), min(len(histories), _MOST_FOLDS)
    unseen = defaultdict[str, float](float)
    if new is not None or any(each.began != "installed" for each in histories):
        unseen |= fit_degradation(histories, limit, naming.time_unit, new).unseen
    aged = {each.name: each._replace(times=each.times + unseen[each.name]) for each in histories}
    # A part that is past the limit when the log begins has no known life.
    lives = true_lives(histories, limit, unseen)
    if sum(bool(life) for life in lives.values()) < 2:
        raise InputError(
            f"fewer than two assets reach the limit {limit:g}, so there are no lives to check "
            f"forecasts against; try a {option('--limit')} that more of them reach"
        )
    # One that is past the limit at its first reading leaves a policy nothing to decide.
    judged = [each for each in histories if lives[each.name] or each.life(limit, rising) is None]
    ends = np.array([lives[each.name] or aged[each.name].times[-1] for each in judged])
    failed = np.array([bool(lives[each.name]) for each in judged])
    ages = dict(zip((each.name for each in judged), fixed_ages(ends, failed, costs), strict=True))
    groups, unit = (folds if folds <= _SMALL_FLEET else _GROUPS), naming.time_unit
    naming = naming._replace(thermometer_unit="K", elapsed=True)
    result = Backtest([], [], costs)

    @cache
    def checked(group: int) -> Check | None:
        rest = [each for n, each in enumerate(histories) if n % folds % groups != group]
        return check(rest, fit_degradation(rest, limit, unit, new), unit, costs, new)

    for fold in range(folds):
        others = [each for n, each in enumerate(histories) if n % folds != fold]
        fitted, chosen = fit_degradation(others, limit, unit, new), checked(fold % groups)
        fitted = as_checked(fitted, others, chosen, unit)
        keys = degradation_plant(fitted, others, naming, costs, chosen.interval if chosen else None)
        plant = Plant.model_validate(keys)
        interval = keys["types"]["machine"]["policy"]["inspect_every"] * SECONDS[unit]
        known = np.array([life for each in others if (life := lives[each.name])])
        for history in (each for each in histories[fold::folds] if each.name in ages):
            name, times = history.name, aged[history.name].times
            life = lives[name]
            forecasts, ordered = run_live(plant, naming, history, life, unseen[name])
            if costs.inspection:  # Then it is measured only as often as the policy pays for.
                ordered = run_live(plant, naming, thinned(history, interval), life, unseen[name])[1]
            result.policy_trials.append(
                PolicyTrial(name, life, float(times[-1]), ordered, ages[name], interval)
            )
            for share, ours in forecasts.items():
                now = share * (life or 0.0)
                seen = times <= now
                line = _straight_line(times[seen], history.levels[seen], limit, now)
                every = {
                    "wearwatch": ours,
                    "fleet_mean": age_alone(known, now),
                    "straight_line": line,
                }
                result.trials.append(
                    Trial(history.name, share, life or 0.0, int(seen.sum()), every)
                )
        progress((fold + 1) / folds)
    return result


def run_live(
    plant: Plant, naming: Naming, history: History, life: float | None, unseen: float = 0.0
) -> tuple[dict[float, Array], float | None]:
    """The forecast at each share of the asset's life, and when a replacement was first ordered.

    `life` and the results are ages, which are `unseen` more than the history's times.
    """
    engine, name, per = Engine(plant), history.name, SECONDS[plant.time_unit]
    rows: list[Row] = []
    for n, time in enumerate(history.times.tolist()):
        if (
            history.temperatures is not None
            and naming.thermometer in plant.types["machine"].sensors
        ):
            rows.append((name, naming.thermometer, time, float(history.temperatures[n])))
        rows.append((name, naming.sensor, time, float(history.levels[n])))
    forecasts, alerts = {}, []
    if history.failed is not None:
        rows.append((name, None, history.failed, {"event": "failed"}))
    for share in SHARES if life else ():
        now = share * (life or 0.0) - unseen
        if due := [row for row in rows if row[2] <= now]:
            alerts += engine.apply(Entry(None, due)).alerts
            del rows[: len(due)]
        if name in engine.assets and (mrl := assess(engine.assets[name], now).mrl):
            forecasts[share] = unseen + now + per * np.array([mrl.p05, mrl.p50, mrl.p95])
    alerts += engine.apply(Entry(None, rows)).alerts if rows else []
    orders = [unseen + float(a.time) * per for a in alerts if a.kind == "preventive_replacement"]
    return forecasts, orders[0] if orders else None


def _straight_line(times: Array, levels: Array, limit: float, now: float) -> Array:
    """Where least squares through the asset's own readings meets the limit."""
    if len(times) < 2 or np.ptp(levels) == 0:
        return np.full(3, np.nan)
    line = stats.linregress(times, levels)
    spread = (
        stats.t.ppf(1 - QUANTILES, len(times) - 2) * line.stderr
        if len(times) > 2
        else 0 * QUANTILES
    )
    slopes = np.maximum(abs(line.slope) + spread, abs(line.slope) / 100)
    return np.asarray(np.maximum(times.mean() + abs(limit - levels.mean()) / slopes, now))
