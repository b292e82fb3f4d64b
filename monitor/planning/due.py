"""When a part will be replaced: at its order, or at its failure if that comes first.

Where only its age is known, the order can be foreseen: it is the first moment at which the policy's
rule holds on the part's own survival curve. Where a sensor measures the damage, the order depends
on readings that are still to come. It is taken to come a little before the failure, or, with
`replace_at`, at the share of life at which a typical part reaches that level. An order that rests
on a hand measurement, or on a state that is found, comes with an inspection.

Source: the procedure is Wearwatch's own. A test compares it with crews that obey the live engine.
"""

from typing import Any

import numpy as np

from monitor.life.asset_type import AssetType
from monitor.modes.base import NOMINAL, Duty, Found
from monitor.modes.curve import Array, Curve
from monitor.policy.waiting import chances, cost_rate
from schemas.times import SECONDS

# An order is looked for at this many moments, up to an age that one part in a thousand reaches.
_MOMENTS = np.linspace(0, 1, 200)
_LATEST = 0.999
# Cumulative hazards at which two curves are compared: early, near the median, and late.
_MARKS = np.array([0.01, 0.7, 3.0])
# The chance of being found worn is worked out at this many inspections, and interpolated.
_FINDINGS = 12
# In inspection intervals: how long before a failure a risk or a cost orders a measured part
# replaced. The backtests of docs/fitting.md gave about this where the path is clean.
_LEAD = 1.5
# An order comes just after the inspection that leads to it, so that the inspection is counted.
_JUST_AFTER = 1 + 1e-6


class PartRule:
    """How one part of a type comes to be replaced. Times are seconds of running."""

    def __init__(self, asset_type: AssetType, index: int) -> None:
        self.type, self.mode = asset_type, asset_type.modes[index]
        self.model = model = self.mode.model
        policy, self.interval = asset_type.spec.policy, asset_type.interval
        self.measured = bool(model.sensing or model.watching)
        leads = _LEAD if policy.risk or policy.costs else float(policy.mrl != "never")
        self.lead = leads * (self.interval or 0.0)
        self.knows_new = not model.condition(model.new()).learning
        """Whether the mode can say how long a new part lasts."""
        self._orders: dict[bytes, float] = {}
        self.share = self._share_at_order()
        self.worn = np.array([self._is_worn(state) for state in model.states])
        self.works = np.array(list(model.states.values()))
        self.rate = 0.0
        if policy.costs:
            self.rate = cost_rate(model.curve(model.new(), NOMINAL), policy.costs)

    def times(self, state: Any, duty: Duty, age: float, first: float, draws: Array) -> Array:
        """Times to its replacement. `draws` is two rows of chances, and `first` is the time to the
        next inspection."""
        curve = self.model.curve(state, duty)
        lives = np.interp(-np.log1p(-draws[0]), curve.hazards, curve.times)
        if self.measured:
            # However short its life, a part is not replaced when it is still nearly new.
            lead = np.minimum(self.lead, (age + lives) / 2)
            worn = self.share * (age + lives) - age
            if not (self.mode.by_hand and self.interval and (self.lead or self.share < 1)):
                return np.asarray(np.maximum(np.minimum(lives - lead, worn), 0.0))
            # The nearest inspection to the one, or the first after the other.
            visits = np.minimum(
                np.round((lives - lead - first) / self.interval),
                np.ceil((worn - first) / self.interval),
            )
            found = first + np.maximum(visits, 0) * self.interval
            return np.asarray(np.minimum(lives, found * _JUST_AFTER))
        due = np.minimum(lives, self._order_if_alike(curve, duty))
        if self.interval and (self.worn.any() or self.model.thresholds()):
            due = np.minimum(due, self._found(state, duty, curve, first, draws[1]) * _JUST_AFTER)
        return np.asarray(due)

    def _order_if_alike(self, curve: Curve, duty: Duty) -> float:
        """Worked out once for all curves whose quantiles agree within about 1%."""
        marks = np.interp(_MARKS, curve.hazards, curve.times)
        key = np.log([*marks + 1e-9, duty.hazard, *duty.pace]).round(2).tobytes()
        if key not in self._orders:
            self._orders[key] = self._order(curve, duty)
        return self._orders[key]

    def _order(self, curve: Curve, duty: Duty) -> float:
        policy, interval = self.type.spec.policy, self.interval
        if not (self.lead or policy.hazard_limit):
            return np.inf
        moments = _MOMENTS * curve.quantile(_LATEST)
        horizons = np.concatenate([moments, moments + (interval or 0.0), curve.times[-1:]])
        risks, gains = chances(curve, horizons)
        (failed, later), (gained, more) = risks[:-1].reshape(2, -1), gains[:-1].reshape(2, -1)
        left = np.maximum(1 - failed, 1e-12)
        risk, excess = (later - failed) / left, [np.full(len(moments), -1.0)]
        if interval and policy.mrl != "never":
            excess.append(1 - (gains[-1] - gained) / left / interval)
        if policy.risk:
            excess.append(risk / policy.risk - 1)
        if costs := policy.costs:
            rate = self.rate * duty.pace[0]
            if duty.hazard != 1 or len(duty.pace) > 1:
                rate = cost_rate(self.model.curve(self.model.new(), duty), costs)
            worth = np.maximum(rate * (more - gained) / left, 1e-200)
            excess.append(np.minimum((costs.failure - costs.replacement) * risk / worth - 1, 1e6))
        if policy.hazard_limit and moments[-1] > 0:
            hazards = np.gradient(-np.log(left), moments) * SECONDS[self.type.unit]
            excess.append(hazards / policy.hazard_limit - 1)
        worst = np.max(excess, axis=0)
        if not (worst > 0).any():
            return np.inf
        n = int(np.argmax(worst > 0))
        return float(np.interp(0, worst[n - 1 : n + 1], moments[n - 1 : n + 1])) if n else 0.0

    def _found(self, state: Any, duty: Duty, curve: Curve, first: float, draws: Array) -> Array:
        """The inspection that finds it worn, if it works until then."""
        interval, thresholds = self.interval or 0.0, self.model.thresholds()
        if thresholds and thresholds.replace_at is not None:
            # With no sensor, a measured damage is a wear.
            worn_at = thresholds.replace_at * SECONDS[self.type.unit]
            wear = worn_at - self.model.condition(state).wear
            visits = max(np.ceil((wear / duty.pace[0] - first) / interval - 1e-9), 0.0)
            return np.full(len(draws), first + visits * interval)
        last = max(np.ceil((curve.quantile(_LATEST) - first) / interval), 1.0)
        visits, shares = np.unique(np.geomspace(1, last + 1, _FINDINGS).round()) - 1, []
        for visit in visits:
            then = self.model.advance(state, first + visit * interval, duty)
            working = np.array(self.model.probabilities(then)) * self.works
            shares.append(working[self.worn].sum() / max(working.sum(), 1e-300))
        found = np.interp(draws, np.maximum.accumulate(shares), visits, right=np.inf)
        return np.asarray(first + np.ceil(found) * interval)

    def _is_worn(self, state: str) -> bool:
        """Whether finding the part in this state orders its replacement."""
        if self.measured or self.model.thresholds():
            return False
        try:
            found = Found(self.model.finding(state))
        except ValueError:
            return False
        return self.model.condition(self.model.observe(self.model.new(), found)).worn

    def _share_at_order(self) -> float:
        levels, ahead = self.mode.levels, self.model.ahead(self.model.new(), NOMINAL)
        if levels is None or ahead is None or levels.first_threshold >= 1:
            return 1.0
        seen = np.isfinite(ahead[2])
        ways = (ahead[2][seen] - levels.start) / levels.span
        life = self.model.curve(self.model.new(), NOMINAL).quantile(0.5)
        return min(float(np.interp(levels.first_threshold, ways, ahead[0][seen])) / life, 1.0)
