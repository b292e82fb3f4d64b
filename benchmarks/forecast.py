"""One measurement and a forecast, beside ProgPy's unscented filter and predictor."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from progpy import PrognosticsModel
from progpy.predictors import UnscentedTransformPredictor
from progpy.state_estimators import UnscentedKalmanFilter
from progpy.uncertain_data import MultivariateNormalDist

from benchmarks.measure import Figure, best, pin
from monitor.modes.base import Duty, Sensed
from monitor.modes.degradation import Degradation
from schemas.modes import DegradationSpec

# A crack grows by about 1 in each step of time, and fails at 100.
_LEVELS = (1.1 * np.arange(1, 41) + np.random.default_rng(0).normal(0, 0.5, 40)).tolist()


class _Crack(PrognosticsModel):
    inputs, states, outputs, events = [], ["level", "pace"], ["level"], ["failed"]

    def initialize(self, u: Any = None, z: Any = None) -> Any:
        return self.StateContainer({"level": 0.0, "pace": 1.0})

    def next_state(self, x: Any, u: Any, dt: float) -> Any:
        return self.StateContainer({"level": x["level"] + x["pace"] * dt, "pace": x["pace"]})

    def output(self, x: Any) -> Any:
        return self.OutputContainer({"level": x["level"]})

    def event_state(self, x: Any) -> dict[str, float]:
        return {"failed": 1 - x["level"] / 100}


def run(folder: Path) -> Iterator[Figure]:
    pin()
    warnings.simplefilter("ignore")
    if abs(_ours() / _theirs() - 1) > 0.1:
        raise RuntimeError("the two forecasts disagree, so their costs cannot be compared")
    ours, theirs = (1000 * total / len(_LEVELS) for total in best(_ours, _theirs))
    yield Figure(
        "An update with a forecast",
        f"{ours:.2f} ms",
        f"1/{theirs / ours:.0f} of ProgPy's ({theirs:.0f} ms)",
        "1/100",
        100 * ours <= theirs,
    )


def _ours() -> float:
    spec = DegradationSpec(model="degradation", sensor="crack", limit=100, life=100, noise=0.5)
    mode, duty = Degradation(spec, "s"), Duty()
    state = mode.new()
    for level in _LEVELS:
        state = mode.observe(mode.advance(state, 1.0, duty), Sensed(level))
        curve = mode.curve(state, duty)
        mean, *_ = curve.mean(), curve.quantile(0.05), curve.quantile(0.95)
    return mean


def _theirs() -> float:
    model = _Crack()
    start = MultivariateNormalDist(model.states, np.array([0.0, 1.0]), np.diag([1.0, 0.04]))
    noise, load = np.diag([1e-3, 1e-6]), model.InputContainer({})
    tracker = UnscentedKalmanFilter(model, start, Q=noise, R=np.array([[0.25]]), t0=0)
    predictor = UnscentedTransformPredictor(model, Q=noise)
    for time, level in enumerate(_LEVELS, 1):
        tracker.estimate(time, load, model.OutputContainer({"level": level}))
        result = predictor.predict(tracker.x, lambda t, x=None: load, dt=1.0, horizon=1000)
    return float(result.time_of_event.mean["failed"])
