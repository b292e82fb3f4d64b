"""Named states, and rates of moving between them: a hidden Markov model on the wear clock.

Between observations the state probabilities p follow Kolmogorov's forward equation,
dp/dw = p Q(w), where Q holds the rates. At an observation y they follow Bayes' rule,
pᵢ ∝ pᵢ P(y | state i). Survival is the chance of not yet having entered a down state.
"""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from monitor.modes.base import (
    NOMINAL,
    Condition,
    Duty,
    Found,
    Measure,
    Mode,
    Observation,
    Sensed,
    Sensing,
    Works,
)
from monitor.modes.curve import Array, Curve
from monitor.modes.markov import Arc, Markov
from schemas.errors import quoted, suggest
from schemas.modes import ChainEvidence, ChainSpec, Transition
from schemas.times import SECONDS, TimeUnit, seconds

# No one reading rules a state out altogether, so later readings can bring it back.
_LEAST_LOG_LIKELIHOOD = -30.0
# How probable a state must be, by the sensor, before somebody is sent to look.
_CONVINCING = 0.9
# Or how many measurements in a row must fit it best; one fewer for a down state.
_INSISTENT = 3
_STATES = {"good": "up", "poor": "degraded", "failed": "down"}


class ChainState(NamedTuple):
    wear: float
    known: float
    """The wear at the last observation."""
    chances: list[float]
    """The probabilities then."""
    found: str | None = None
    shown: str | None = None
    """The state that the sensor's last measurement fits best."""
    streak: int = 0
    """How many in a row have."""
    suspected: str | None = None


class Chain(Mode[ChainState]):
    """Unless failure is hidden, probabilities are given that the asset has worked throughout.

    >>> spec = ChainSpec(
    ...     model="chain",
    ...     states={"good": "up", "broken": "down"},
    ...     transitions=[{"from": "good", "to": "broken", "rate": 0.02}],
    ... )
    >>> mode = Chain(spec, "s")
    >>> round(mode.curve(mode.new(), NOMINAL).mean(), 3)
    50.0
    """

    examples: ClassVar = {
        "with a sensor": {
            "states": _STATES,
            "transitions": [
                {"from": "good", "to": "poor", "rate": 0.02},
                {"from": "poor", "to": "failed", "rate": 0.05},
            ],
            "evidence": {
                "sensor": "s",
                "normal": {"good": {"mean": 1, "sd": 1}, "poor": {"mean": 4, "sd": 2}},
            },
        },
        "ageing": {
            "states": _STATES,
            "transitions": [
                {"from": "good", "to": "poor", "weibull": {"shape": 2.5, "scale": 60}},
                {"from": "poor", "to": "failed", "weibull": {"shape": 0.7, "scale": 30}},
            ],
            "hidden": True,
        },
    }

    def __init__(self, spec: ChainSpec, unit: TimeUnit) -> None:
        self.spec = spec
        self.names = list(spec.states)
        self.states = {name: kind != "down" for name, kind in spec.states.items()}
        self.signature = f"chain {self.states}"
        self.works = np.array(list(self.states.values()))
        arcs = [self._arc(transition, unit) for transition in spec.transitions]
        self.working = Markov(arcs, np.flatnonzero(self.works).tolist())
        self.whole = Markov(arcs, range(len(self.names)))
        self.survival = self.working.survival(0.0) if self.working.constant else None
        self.life = self.curve(self.new(), NOMINAL).mean()
        laws = (spec.evidence.normal or spec.evidence.bands or {}) if spec.evidence else {}
        self._with_laws = [n for n, name in enumerate(self.names) if name in laws]
        self.sensing = _sensing(spec.evidence, self.life) if spec.evidence else None

    def new(self) -> ChainState:
        start = self.spec.start or {self.names[0]: 1.0}
        total = sum(start.values())
        return ChainState(0.0, 0.0, [start.get(name, 0.0) / total for name in self.names])

    def load(self, saved: Sequence[Any]) -> ChainState:
        return ChainState(*saved)

    def advance(self, state: ChainState, running: float, duty: Duty) -> ChainState:
        return ChainState(state.wear + running * duty.pace[0], *state[1:])

    def finding(self, found: float | str) -> float | str:
        name = found if isinstance(found, str) else f"{found:g}"
        if name not in self.states:
            raise ValueError(f"{quoted(found)} is not a state; {suggest(name, self.states)}")
        return name

    def observe(self, state: ChainState, seen: Observation) -> ChainState:
        wear, _, _, found, shown, streak, suspected = state
        if isinstance(seen, Found):
            if not isinstance(seen.value, str) or seen.value not in self.states:
                return state
            return ChainState(wear, wear, [float(n == seen.value) for n in self.names], seen.value)
        if self.condition(state).failed:
            if not (isinstance(seen, Works) and seen.repaired):
                return state
            found = suspected = None
        chances = self._now(state)
        if isinstance(seen, Works):
            chances = self._given_it_works(chances)
        elif self.spec.evidence and isinstance(seen, Sensed):
            # A state that the rates rule out can still be shown by the sensor.
            possible = self.works | self.spec.hidden
            likelihood = self._likelihood(self.spec.evidence, seen)
            chances = (chances + 1e-12 * possible) * likelihood
            best = max(self._with_laws, key=likelihood.__getitem__)
            streak = streak + 1 if shown == self.names[best] else 1
            # The rates may make a state so unlikely that its probability is slow to rise.
            insistent = streak >= (_INSISTENT if self.works[best] else _INSISTENT - 1)
            if insistent or chances[best] >= _CONVINCING * chances.sum():
                bad = self.names[best] in self.spec.replace_at or not self.works[best]
                suspected = self.names[best] if bad else None
            shown = self.names[best]
        chances = chances / chances.sum()
        return ChainState(wear, wear, chances.tolist(), found, shown, streak, suspected)

    def expects(self, state: ChainState, value: float) -> bool:
        return True

    def probabilities(self, state: ChainState) -> list[float]:
        return [float(chance) for chance in self._now(state)]

    def curve(self, state: ChainState, duty: Duty) -> Curve:
        wears, table = self.survival or self.working.survival(state.wear)
        surviving = table @ self._given_it_works(self._now(state))[self.works]
        hazards = np.maximum.accumulate(-np.log(np.clip(surviving / surviving[0], 1e-300, 1.0)))
        return Curve(wears / duty.pace[0], hazards)

    def condition(self, state: ChainState) -> Condition:
        found = state.found
        failed = found is not None and not self.states[found]
        worn = found in self.spec.replace_at
        return Condition(
            state.wear, measured=found, worn=worn, failed=failed, suspected=state.suspected
        )

    def thresholds(self) -> None:
        """Its sensor points to a state, and measures no damage."""

    def measure(self, name: str, time_unit: str, units: Mapping[str, str | None]) -> Measure:
        return Measure(name, states=self.names)

    def _now(self, state: ChainState) -> Array:
        chances = np.array(state.chances)
        if self.condition(state).failed:
            return chances
        if self.spec.hidden:
            return self.whole.forward(chances, state.known, state.wear)
        chances = self._given_it_works(chances)
        chances[self.works] = self.working.forward(chances[self.works], state.known, state.wear)
        return chances

    def _given_it_works(self, chances: Array) -> Array:
        working = chances * self.works
        if working.sum() < 1e-280:
            # The model says that it is down, yet it works: assume the last working state.
            working[np.flatnonzero(self.works)[-1]] = 1.0
        return np.asarray(working / working.sum())

    def _likelihood(self, evidence: ChainEvidence, seen: Sensed) -> Array:
        logs = {}
        for name, law in (evidence.normal or {}).items():
            score = min(abs(seen.mean - law.mean) / law.sd, 1e100)
            logs[name] = -(score**2) / 2 - float(np.log(law.sd))
        bands = evidence.bands or {}
        wrong = (1 - evidence.confidence) / max(len(set(bands.values())) - 1, 1)
        for name, (low, high) in bands.items():
            logs[name] = float(np.log(evidence.confidence if low <= seen.mean < high else wrong))
        # The sensor says nothing for or against a down state that has no law of its own.
        best = max(logs.values())
        relative = np.array([logs.get(name, best) - best for name in self.names])
        return np.asarray(np.exp(np.maximum(relative, _LEAST_LOG_LIKELIHOOD)))

    def _arc(self, transition: Transition, unit: TimeUnit) -> Arc:
        source, target = self.names.index(transition.source), self.names.index(transition.to)
        if law := transition.weibull:
            return Arc(source, target, seconds(law.scale, unit), law.shape)
        return Arc(source, target, SECONDS[unit] / (transition.rate or 1.0))


def _sensing(evidence: ChainEvidence, life: float) -> Sensing:
    laws = list((evidence.normal or {}).values())
    edges = sorted({edge for band in (evidence.bands or {}).values() for edge in band})
    levels = edges or [law.mean + side * law.sd for law in laws for side in (-1, 1)]
    noise = max((law.sd for law in laws), default=0.0)
    return Sensing(evidence.sensor, min(levels), max(levels), noise, tuple(edges), life)
