"""The plan for a fleet, gathered one asset at a time.

Each asset is taken to go on running for the same share of the time as lately, under the stress that
its forecast assumes. Open orders are taken to be carried out now. Futures are drawn with a fixed
seed, so the same fleet gives the same plan. Assets are taken to fail independently.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.asset import Asset
from monitor.life.forecast import Forecast
from monitor.modes.base import Duty
from monitor.modes.curve import Array
from monitor.planning import renewals
from monitor.planning.due import PartRule
from monitor.policy.inspection import since_inspected
from schemas.planning import Expected, Plan, PlanRow
from schemas.subscriptions import ORDERS
from schemas.times import SECONDS

DAYS = (30, 90)
_DAY = SECONDS["d"]
# Whole weeks, so that the day of asking does not change the share of time spent running.
_LATELY = 28 * _DAY
# Futures for the whole fleet, within bounds: a large fleet's total needs fewer to be as exact.
_DRAWS = 1_000_000
_FUTURES = (200, 4000)
# Assets are counted in batches of this many values, which bounds the memory and each pause.
_BATCH = 50_000
# A new part's life is worked out once for all paces, and hazards, within this factor.
_ALIKE = 1.2
_NEW_LIVES = 1000


class _Part(NamedTuple):
    """One asset's part, waiting to be counted."""

    firsts: Array
    due: float
    scale: float
    running: float
    """Running time in a day."""


@dataclass
class _Row:
    rule: PartRule | None
    interval: float
    totals: Array
    """By horizon, kind of work and future."""
    assets: int = 0
    unknown: int = 0
    ordered: int = 0
    waiting: dict[Duty | None, list[_Part]] = field(default_factory=lambda: defaultdict(list))
    """By the duty of the next part. None where its life is simply each asset's `scale`."""
    lives: dict[Duty | None, Array] = field(default_factory=dict)


class Planner:
    def __init__(self, assets: int, cycles_per_day: float | None = None) -> None:
        """`assets` is about how many will be added."""
        self.cycles_per_day = cycles_per_day
        self.futures = min(max(_DRAWS // max(assets, 1), _FUTURES[0]), _FUTURES[1])
        self._chance = np.random.default_rng(0)
        self._rows: dict[tuple[str, str | None], _Row] = {}
        self._no_calendar = False

    def add(self, asset: Asset, time: float, *, has_age: bool = True) -> None:
        """`has_age` is False for an asset of which nothing is known yet."""
        asset_type, forecast = asset.type, asset.forecast(time)
        running = self._running_in_a_day(asset, time) if has_age else None
        orders = [found for kind in ORDERS if (found := asset.ledger.find(kind))]
        ordered = {name for order in orders for name in order.basis["born"]}
        asked = asset.ledger.find("x_inspection")
        names: list[str | None] = [*asset_type.mode_index] or [None]
        for n, name in enumerate(names):
            row = self._row(asset, n, name)
            is_ordered = name in ordered or (name is None and bool(orders))
            is_asked = bool(asked and name in (asked.alert.evidence.get("modes") or [name]))
            learning = name is None or forecast.conditions[n].learning
            row.assets, row.ordered = row.assets + 1, row.ordered + is_ordered
            row.unknown += running is None or learning
            if name:
                since = forecast.life.age - forecast.life.parts[n].inspected
            else:
                since = since_inspected(forecast)
            due = 0.0 if is_asked else max(row.interval - since, 0.0)
            if is_asked and not is_ordered and math.isinf(row.interval):
                row.totals[:, 1] += 1
            if row.rule and running is not None and not learning:
                duty, firsts, scale = self._part(row.rule, forecast, n, due)
            else:
                duty, firsts, scale = None, np.full(self.futures, np.inf), 1e300
            due = due if running is not None or is_asked else 1e300
            firsts = np.zeros(self.futures) if is_ordered else np.maximum(firsts, 1e-6)
            row.waiting[duty].append(_Part(firsts, due, scale, running or 0.0))
            if len(row.waiting[duty]) * self.futures >= _BATCH:
                self._count(row, duty)

    def plan(self) -> Plan:
        rows = []
        for (type_name, part), row in sorted(self._rows.items(), key=lambda item: item[0][0]):
            for duty in list(row.waiting):
                self._count(row, duty)
            for days, (replacements, inspections) in zip(DAYS, row.totals, strict=True):
                rows.append(
                    PlanRow(
                        type=type_name,
                        part=part,
                        days=days,
                        assets=row.assets,
                        unknown=row.unknown,
                        ordered=row.ordered,
                        replacements=_expected(replacements),
                        inspections=_expected(inspections),
                    )
                )
        notes = []
        if self._no_calendar:
            notes.append(
                "This plant counts cycles, which have no calendar, so only open orders are "
                "counted. Give the cycles that an asset runs in a day to see more."
            )
        elif any(row.unknown for row in rows):
            notes.append(
                "Some assets have no forecast, as they have no modes, are unheard or are still "
                "learning. Only their open orders are counted, so more spares may be needed."
            )
        return Plan(rows=rows, notes=notes)

    def _row(self, asset: Asset, index: int, part: str | None) -> _Row:
        asset_type = asset.type
        if (key := (asset_type.name, part)) not in self._rows:
            inspected = part is None or index in asset_type.inspected
            self._rows[key] = _Row(
                PartRule(asset_type, index) if part else None,
                asset_type.interval if asset_type.interval and inspected else math.inf,
                np.zeros((len(DAYS), 2, self.futures)),
            )
        return self._rows[key]

    def _running_in_a_day(self, asset: Asset, time: float) -> float | None:
        if asset.type.unit == "cycles":
            self._no_calendar = self.cycles_per_day is None
            return self.cycles_per_day
        timeline = asset.journal.timeline
        start = max(time - _LATELY, asset.journal.base.time)
        if start >= time:
            return _DAY * timeline.running
        return _DAY * timeline.running_time(start, time) / (time - start)

    def _part(
        self, rule: PartRule, forecast: Forecast, index: int, due: float
    ) -> tuple[Duty | None, Array, float]:
        """The next part's duty, the times to this one's replacement, and the next one's scale."""
        life, duty = forecast.life, forecast.duties(forecast.type.spec.policy.forecast)[index]
        age = life.age - life.parts[index].new_at
        firsts = rule.times(life.modes[index], duty, age, due, self._draws(self.futures))
        if not rule.knows_new:
            return None, firsts, max(age + float(np.median(firsts)), 1.0)
        # The next part bears the same stresses, but none of this one's shocks.
        calm = [1.0] * len(forecast.type.columns)
        shocks = rule.mode.duty(calm, life.parts[index].shocks).pace[0]
        near = Duty(tuple(_near(pace / shocks) for pace in duty.pace), _near(duty.hazard))
        return near, firsts, near.pace[0] * shocks / duty.pace[0]

    def _count(self, row: _Row, duty: Duty | None) -> None:
        if duty not in row.lives:
            row.lives[duty] = np.ones(1)
            if row.rule and duty:
                new, draws = row.rule.model.new(), self._draws(_NEW_LIVES)
                lives = row.rule.times(new, duty, 0.0, row.interval, draws)
                # A policy that orders even a new part replaced is reviewed only so often.
                row.lives[duty] = np.maximum(lives, row.rule.type.review_every)
        firsts, dues, scales, running = map(np.array, zip(*row.waiting.pop(duty), strict=True))
        for n, days in enumerate(DAYS):
            row.totals[n] += renewals.count(
                firsts, dues, row.lives[duty], scales, running * days, row.interval, self._chance
            )

    def _draws(self, count: int) -> Array:
        """Two rows of chances. The first is spread evenly, for a steady mean."""
        draws = self._chance.random((2, count))
        draws[0] = (self._chance.permutation(count) + draws[0]) / count * (1 - 1e-12)
        return draws


def _near(factor: float) -> float:
    return float(_ALIKE ** round(math.log(factor, _ALIKE)))


def _expected(counts: Array) -> Expected:
    ordered, tail = np.sort(counts), len(counts) // 20
    low, high = round(ordered[tail]), round(ordered[-1 - tail])
    return Expected(mean=round(float(counts.mean()), 2), p05=low, p95=high)
