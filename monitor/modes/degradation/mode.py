"""A measured level that moves toward a limit, at a pace that is the asset's own.

`paths` maps each level to the share of a typical life that has been used at that level. On that
scale every asset moves in a roughly straight line from 0 to 1, and `tracker` estimates its share
and its pace. Residual life is the wear until the share reaches 1.

Where a fit found that past lives foretell more than the pace, `precedents` gives residual life.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy

from monitor.modes.base import Condition, Duty, Found, Mode, Observation, Sensed, Sensing, Works
from monitor.modes.curve import Array, Curve
from monitor.modes.degradation import tracker
from monitor.modes.degradation.paths import Path
from monitor.modes.degradation.precedents import Belief, Precedents, Trail, extended
from monitor.modes.degradation.tracker import Scatter, Track
from schemas.base import LARGEST_VALUE
from schemas.errors import quoted, suggest
from schemas.modes import DegradationSpec
from schemas.times import TimeUnit, seconds

# With no `life` given, the prior is centred here, and so wide that the centre hardly matters.
_VAGUE_LIFE = 365.25 * 86400
_VAGUE_CYCLES = 1e5
# Of the way from new to failed: five times the default noise, so that noise does not recross.
_HYSTERESIS = 0.05
# The curve is tabulated at even steps of the normal score, and one tiny step for the hazard.
_STEPS = np.concatenate([[0.0, 1e-4], np.linspace(0, 1, 96)[1:]])
# The 95th percentile. Beyond it the forecast stands still, or a lognormal's long tail would give
# an overdue asset more and more life.
_LATEST_SCORE = 1.645
_CRACK = {"sensor": "s", "limit": 10, "life": 100}
_PAST = {"weight": 0.6, "life_width": 0.5, "level_width": 1, "noise": 0.02} | {
    "lives": [
        [log, *(np.linspace(0, 1, 26) ** (1.5 + log)).tolist()] for log in (-0.4, 0, 0.1, 0.5)
    ]
}


class DegradationState(NamedTuple):
    wear: float
    known: float
    """The wear at the last measurement."""
    track: Track
    measurements: int = 0
    level: float | None = None
    worn: bool = False
    failed: bool = False
    repaired: bool = False
    """The next level may be anywhere, and says nothing of the pace."""
    surprised: bool = False
    """Whether any measurement has been further from its forecast than noise explains."""
    trail: Trail | None = None
    """For the precedents. None if there are none, or a repair has made them no guide."""


class Degradation(Mode[DegradationState]):
    """Maps each level to a share of a typical life, and tracks that share and its pace.

    >>> spec = DegradationSpec(model="degradation", sensor="crack", limit=10, life=100, spread=1)
    >>> mode = Degradation(spec, "s")
    >>> state = mode.observe(mode.advance(mode.new(), 25, Duty()), Sensed(5.0))
    >>> round(mode.curve(state, Duty()).quantile(0.5))
    25
    """

    examples: ClassVar = {
        "with an onset": _CRACK | {"replace_at": 8, "onset": 5},
        "falling": _CRACK | {"limit": -5, "path": {"shape": "exponential", "growth": -2}},
        "paris": _CRACK | {"start": 2, "path": {"shape": "paris", "exponent": 3}},
        "unknown life": _CRACK | {"life": None},
        "with precedents": _CRACK | {"precedents": _PAST},
    }

    def __init__(self, spec: DegradationSpec, unit: TimeUnit) -> None:
        self.spec = spec
        self.states = {name: name != "failed" for name in spec.state_names()}
        self.signature = "degradation " + spec.model_dump_json(
            exclude={"stresses", "shock", "states", "replace_at"}
            | (set() if spec.precedents else {"precedents"})
        )
        self.path = Path(spec.path, spec.start, spec.limit)
        self.span = spec.limit - spec.start
        self.noise = spec.noise or abs(self.span) / 100
        self.onset = seconds(spec.onset, unit) if spec.onset else 0.0
        self.vague = spec.life is None
        vague_life = _VAGUE_CYCLES if unit == "cycles" else _VAGUE_LIFE
        self.growth = seconds(spec.life, unit) if spec.life else vague_life
        self.life = self.onset + self.growth
        self.precedents = Precedents.of(spec.precedents, self.growth) if spec.precedents else None
        self.scatter = Scatter(
            (3.0 if self.vague else 0.5) if spec.spread is None else spec.spread,
            (1.0 if self.vague else 0.02) if spec.start_spread is None else spec.start_spread,
            spec.wander,
            spec.roughness,
        )
        self.levels = [*spec.thresholds().values(), spec.limit]
        self.sensing: Sensing | None = Sensing(
            spec.sensor,
            spec.start,
            spec.limit,
            self.noise,
            (spec.limit,) if spec.replace_at is None else (spec.replace_at, spec.limit),
            None if self.vague else self.life,
        )

    def new(self) -> DegradationState:
        trail = () if self.precedents else None
        return DegradationState(0.0, 0.0, tracker.begin(self.scatter), trail=trail)

    def load(self, saved: Sequence[Any]) -> DegradationState:
        state = DegradationState(saved[0], saved[1], Track(*saved[2]), *saved[3:])
        if state.trail is None:
            return state
        return state._replace(trail=tuple((wear, way, count) for wear, way, count in state.trail))

    def advance(self, state: DegradationState, running: float, duty: Duty) -> DegradationState:
        return DegradationState(state.wear + running * duty.pace[0], *state[1:])

    def finding(self, found: float | str) -> float | str:
        if isinstance(found, str) and found not in self.states:
            remedy = suggest(found, self.states)
            raise ValueError(f"{quoted(found)} is neither a number nor a state; {remedy}")
        if not isinstance(found, str) and abs(found) > LARGEST_VALUE:
            raise ValueError(f"{found:g} is too large to be a level; check the entry")
        return found

    def observe(self, state: DegradationState, seen: Observation) -> DegradationState:
        if isinstance(seen, Works):
            return state._replace(failed=False, repaired=True) if seen.repaired else state
        if isinstance(seen, Found):
            if isinstance(seen.value, str) and seen.value not in self.states:
                return state
            state, seen = state._replace(worn=False, failed=False), self._as_sensed(seen.value)
        if not isinstance(seen, Sensed):
            return state
        known = max(state.wear - seen.lag, state.known)
        track, surprise = self._update(state, known, seen)
        level = seen.mean if seen.level is None else seen.level
        worn = self._reached(level, self.spec.replace_at, state.worn)
        failed = self._reached(level, self.spec.limit, state.failed)
        count, surprised = state.measurements + 1, state.surprised or surprise > 3
        trail = None
        if state.trail is not None and not state.repaired:
            trail = extended(state.trail, known, (seen.mean - self.spec.start) / self.span)
        return DegradationState(
            state.wear, known, track, count, level, worn, failed, surprised=surprised, trail=trail
        )

    def expects(self, state: DegradationState, value: float) -> bool:
        return self._update(state, state.wear, Sensed(value))[1] <= tracker.SURPRISING

    def probabilities(self, state: DegradationState) -> list[float]:
        if state.failed:
            return [float(not works) for works in self.states.values()]
        now, since = tracker.estimate(state.track), self._lives(state.known, state.wear)
        short_of = [0.0]
        for level in self.levels[1:]:
            share = self.path.share(level)
            then = _normal((share - now.share) / max(now.share_sd, 1e-12))
            since_then = _normal(-tracker.passage(now, self.scatter, share).score(since))
            short_of.append(max(then * since_then, short_of[-1]))
        if (belief := self._belief(state)) and not belief.unlike:
            working = math.exp(-belief.hazard(state.wear))
            short_of = [*(min(chance, working) for chance in short_of[:-1]), working]
        return [float(more - less) for less, more in pairwise([*short_of, 1.0])]

    def curve(self, state: DegradationState, duty: Duty) -> Curve:
        belief = self._belief(state)
        return self.sooner_if_unlike(belief, state, duty) if belief else self._by_pace(state, duty)

    def sooner_if_unlike(self, belief: Belief, state: DegradationState, duty: Duty) -> Curve:
        """The precedents' curve. For an asset like none of them, its own pace's if sooner."""
        wears, hazards = belief.curve(state.wear)
        curves = [Curve(wears / duty.pace[0], hazards)]
        if belief.unlike:
            curves.append(self._by_pace(state, duty))
        return min(curves, key=lambda curve: curve.quantile(0.5))

    def _belief(self, state: DegradationState) -> Belief | None:
        if self.precedents is None or state.trail is None:
            return None
        return self.precedents.belief(state.trail, state.known)

    def _by_pace(self, state: DegradationState, duty: Duty) -> Curve:
        passage = tracker.passage(tracker.estimate(state.track), self.scatter, 1.0)
        since = self._lives(state.known, state.wear)
        score = passage.score(since)
        first = min(max(score, -5.5), _LATEST_SCORE)
        early, late, hazards = _grid(first)
        wears = passage.median * self.growth * np.exp(early * passage.sooner + late * passage.later)
        if score < first:
            wears += max(self.onset - state.wear, 0.0) - since * self.growth
            wears[0] = 0.0
        else:
            wears -= wears[0]
        return Curve(wears / duty.pace[0], hazards)

    def ahead(self, state: DegradationState, duty: Duty) -> Array:
        now, ways = tracker.estimate(state.track), np.linspace(0, 1, 201)
        shares = self.path.shares(ways)
        ways, shares = ways[shares >= min(now.share, 1)], shares[shares >= min(now.share, 1)]
        passages = [tracker.passage(now, self.scatter, share) for share in shares]
        middle, sooner, later = np.transpose(passages)
        lives = middle * np.exp([_LATEST_SCORE * later, 0 * later, -_LATEST_SCORE * sooner])
        begins = max(state.known, self.onset)
        wears = np.maximum.accumulate(lives, axis=1) * self.growth + begins - state.wear
        if self._belief(state):
            # The level follows the path, and reaches the limit when the precedents say.
            curve = self.curve(state, Duty())
            ends = np.array([[curve.quantile(chance)] for chance in (0.95, 0.5, 0.05)])
            rises = np.maximum.accumulate(middle) - middle[0] + 1e-12
            wears = ends * rises / rises[-1]
        grid = np.linspace(0, max(min(wears[0, -1], 3 * wears[1, -1]), 0), 60)
        levels = [self.spec.start + np.interp(grid, each, ways) * self.span for each in wears]
        levels[1][np.searchsorted(grid, wears[1, -1]) + 1 :] = np.nan
        return np.array([grid / duty.pace[0], *levels])

    def condition(self, state: DegradationState) -> Condition:
        now = tracker.estimate(state.track)
        score = tracker.passage(now, self.scatter, 1.0).score(self._lives(state.known, state.wear))
        belief = self._belief(state)
        overdue = belief.overdue(state.wear) if belief else score > _LATEST_SCORE
        # A few noisy readings can look like a steep rise, unless their noise is known.
        fewest = 3 if self.spec.noise else 15 if state.surprised else 5
        return Condition(
            state.wear,
            measured=state.level,
            worn=state.worn,
            failed=state.failed,
            overdue=overdue and not state.failed,
            learning=self.vague and (state.measurements < fewest or now.pace_doubt > 0.5),
        )

    def _update(self, state: DegradationState, wear: float, seen: Sensed) -> tuple[Track, float]:
        share, sd = self.path.share, math.sqrt(self.noise**2 + seen.variance)
        variance = max((share(seen.mean + sd) - share(seen.mean - sd)) ** 2 / 4, 1e-10)
        lives = self._lives(state.known, wear)
        track = state.track._replace(share_variance=25.0) if state.repaired else state.track
        return tracker.update(track, self.scatter, lives, share(seen.mean), variance)

    def _lives(self, wear: float, later: float) -> float:
        """Typical lives of growth between two wears."""
        return min(max(later - max(wear, self.onset), 0.0) / self.growth, 1e9)

    def _reached(self, level: float, threshold: float | None, already: bool) -> bool:
        if threshold is None:
            return False
        return (level - threshold) / self.span >= (-_HYSTERESIS if already else 0.0)

    def _as_sensed(self, found: float | str) -> Sensed:
        if not isinstance(found, str):
            return Sensed(found)
        # A state's name places the level somewhere in its band, and surely past its start.
        n = list(self.states).index(found)
        begins, ends = self.levels[n], self.levels[min(n + 1, len(self.levels) - 1)]
        return Sensed((begins + ends) / 2, (ends - begins) ** 2 / 12, begins)


@lru_cache(2)
def _grid(first: float) -> tuple[Array, Array, Array]:
    """A curve's scores, split at 0, and its hazards. All assets far from failure share them."""
    scores, log_normal = first + (5.0 - first) * _STEPS, scipy.special.log_ndtr
    hazards = log_normal(-first) - log_normal(-scores)
    hazards.flags.writeable = False
    return np.minimum(scores, 0.0), np.maximum(scores, 0.0), hazards


def _normal(score: float) -> float:
    return math.erfc(-score / math.sqrt(2)) / 2
