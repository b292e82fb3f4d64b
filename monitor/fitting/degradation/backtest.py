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
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import stats

from monitor.asset.assessment import assess
from monitor.engine import Engine
from monitor.fitting.degradation.checking import Check, as_checked, check, thinned, true_lives
from monitor.fitting.degradation.fit import FEWEST_ASSETS, fit_degradation, is_rising
from monitor.fitting.degradation.levels import History
from monitor.fitting.degradation.plant_file import degradation_plant
from monitor.fitting.folds import (
    MOST_FOLDS,
    Progress,
    deal,
    fold_count,
)
from monitor.fitting.plant_file import USUAL_COSTS, Naming
from monitor.fitting.rivals import age_alone
from monitor.fitting.scores import (
    QUANTILES,
    SHARES,
    Backtest,
    Outcome,
    Trial,
)
from monitor.modes.curve import Array
from schemas.costs import CostsSpec
from schemas.errors import InputError, option
from schemas.log import Entry, Row
from schemas.plant import Plant
from schemas.times import SECONDS


def backtest(
    histories: Sequence[History],
    limit: float,
    naming: Naming,
    costs: CostsSpec = USUAL_COSTS,
    progress: Progress = lambda share: None,
    new: float | None = None,
) -> Backtest:
    """A fleet of over 100 assets is split into 100 folds. Times are in seconds."""
    if len(histories) <= FEWEST_ASSETS:
        raise InputError(f"a backtest needs at least {FEWEST_ASSETS + 1} assets")
    rising, unit = is_rising(histories, limit), naming.time_unit
    unseen = defaultdict[str, float](float)
    if new is not None or any(each.began != "installed" for each in histories):
        unseen |= fit_degradation(histories, limit, unit, new).unseen
    # A part that is past the limit when the log begins has no known life.
    lives = true_lives(histories, limit, unseen)
    if sum(bool(life) for life in lives.values()) < 2:
        raise InputError(
            f"fewer than two assets reach the limit {limit:g}, so there are no lives to check "
            f"forecasts against; try a {option('--limit')} that more of them reach"
        )
    folds, groups = deal(histories, MOST_FOLDS), deal(histories, fold_count(len(histories)))
    naming = naming._replace(thermometer_unit="K", elapsed=True)
    trials, outcomes, intervals = [], {}, []

    @cache
    def checked(group: int) -> Check | None:
        rest = groups[group].others
        return check(rest, fit_degradation(rest, limit, unit, new), unit, costs, new)

    for done, (others, left_out, places) in enumerate(folds):
        fitted, chosen = fit_degradation(others, limit, unit, new), checked(done % len(groups))
        fitted = as_checked(fitted, others, chosen, unit)
        keys = degradation_plant(fitted, others, naming, costs, chosen.interval if chosen else None)
        plant = Plant.model_validate(keys)
        interval = keys["types"]["machine"]["policy"]["inspect_every"] * SECONDS[unit]
        known = np.array([life for each in others if (life := lives[each.name])])
        for place, history in zip(places, left_out, strict=True):
            life, before = lives[history.name], unseen[history.name]
            if not life and history.life(limit, rising) is not None:
                continue  # Past the limit at its first reading, it leaves nothing to decide.
            forecasts, ordered = run_live(plant, naming, history, life, before)
            if costs.inspection:  # Then it is measured only as often as the policy pays for.
                ordered = run_live(plant, naming, thinned(history, interval), life, before)[1]
            aged = history._replace(times=history.times + before)
            outcomes[place] = Outcome(life or float(aged.times[-1]), bool(life), ordered)
            intervals.append(interval)
            if life:
                trials += [_trial(aged, life, *each, known, limit) for each in forecasts.items()]
        progress((done + 1) / len(folds))
    # It is the rates of inspection that add up to a cost.
    interval = 1 / float(np.mean(1 / np.array(intervals)))
    return Backtest(trials, [outcomes[place] for place in sorted(outcomes)], interval, costs)


def _trial(
    history: History, life: float, share: float, ours: Array, known: Array, limit: float
) -> Trial:
    """Beside the simple forecasts. `known` are the lives of the other assets."""
    now = share * life
    seen = history.times <= now
    forecasts = {
        "wearwatch": ours,
        "fleet_mean": age_alone(known, now),
        "straight_line": _straight_line(history.times[seen], history.levels[seen], limit, now),
    }
    return Trial(history.name, share, life, int(seen.sum()), forecasts)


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
