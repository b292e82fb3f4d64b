"""What every failure mode must do. A new mode adds its specs here."""

import math

import numpy as np
import orjson
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter
from scipy import integrate

from monitor import modes
from monitor.modes.base import NOMINAL, Duty, Found, Sensed, Works
from schemas.log import pack
from schemas.modes import ModeSpec

STAGES = [{"ends": 40, "rate": 0.002}, {"ends": 100, "rate": 0.03}]
CHAIN = {
    "model": "chain",
    "states": {"good": "up", "poor": "degraded", "failed": "down"},
    "transitions": [
        {"from": "good", "to": "poor", "rate": 0.02},
        {"from": "poor", "to": "failed", "rate": 0.05},
    ],
}
AGEING = [
    {"from": "good", "to": "poor", "weibull": {"shape": 2.5, "scale": 60}},
    {"from": "poor", "to": "failed", "weibull": {"shape": 0.7, "scale": 30}},
]
LAWS = {"good": {"mean": 1, "sd": 1}, "poor": {"mean": 4, "sd": 2}}
CRACK = {"model": "degradation", "sensor": "s", "limit": 10, "life": 100}
SPECS = {
    "stages": {"model": "stages", "stages": STAGES},
    "hidden stages": {"model": "stages", "stages": STAGES, "hidden": True},
    "chain": CHAIN | {"evidence": {"sensor": "s", "normal": LAWS}},
    "ageing chain": CHAIN | {"transitions": AGEING, "hidden": True},
    "weibull": {"model": "weibull", "shape": 3, "scale": 100, "hidden": True},
    "infant weibull": {"model": "weibull", "shape": 0.6, "scale": 100},
    "lognormal": {"model": "lognormal", "median": 100, "sigma": 0.6, "hidden": True},
    "degradation": CRACK | {"replace_at": 8, "onset": 5},
    "falling": CRACK | {"limit": -5, "path": {"shape": "exponential", "growth": -2}},
    "paris": CRACK | {"start": 2, "path": {"shape": "paris", "exponent": 3}},
    "vague": CRACK | {"life": None},
}
MODES = {
    key: modes.build(TypeAdapter(ModeSpec).validate_python(s), "s") for key, s in SPECS.items()
}
each_mode = pytest.mark.parametrize("mode", MODES.values(), ids=MODES)
steps = st.one_of(
    st.floats(0, 200),
    st.floats(0, 1e15),
    st.just(Works()),
    st.just(Works(repaired=True)),
    st.just(Found("failed")),
    st.one_of(st.floats(-6, 12), st.floats(-1e30, 1e30)).map(Sensed),
)


def test_every_model_is_under_contract():
    assert {spec["model"] for spec in SPECS.values()} == set(modes.MODELS)


@each_mode
@given(st.lists(steps, max_size=10), st.floats(1e-9, 1e9))
def test_answers_stay_lawful_whatever_happens(mode, history, pace):
    state, duty = mode.new(), Duty((pace,))
    for step in history:
        state = (
            mode.advance(state, step, duty)
            if isinstance(step, float)
            else mode.observe(state, step)
        )
    chances, curve = mode.probabilities(state), mode.curve(state, duty)
    assert len(chances) == len(mode.states)
    assert min(chances) >= 0
    assert sum(chances) == pytest.approx(1)
    assert curve.times[0] == curve.hazards[0] == 0
    assert (np.diff(curve.times) >= 0).all()
    assert (np.diff(curve.hazards) >= 0).all()
    assert 0 <= curve.mean() < math.inf
    assert 0 <= curve.quantile(0.05) <= curve.quantile(0.95) < math.inf
    assert 0 <= curve.hazard() < math.inf
    assert mode.load(orjson.loads(pack(state))) == state


@each_mode
def test_wear_adds_up_however_it_is_split(mode):
    whole = mode.advance(mode.new(), 70, NOMINAL)
    parts = mode.advance(mode.advance(mode.new(), 25, NOMINAL), 15, Duty((3.0,)))
    assert mode.condition(parts).wear == pytest.approx(70)
    assert mode.probabilities(parts) == pytest.approx(mode.probabilities(whole))


@each_mode
def test_twice_the_pace_halves_the_life(mode):
    state = mode.advance(mode.new(), 30, NOMINAL)
    assert mode.curve(state, Duty((2.0,))).mean() == pytest.approx(
        mode.curve(state, NOMINAL).mean() / 2
    )


@each_mode
def test_the_mean_and_the_quantiles_are_the_curves(mode):
    curve = mode.curve(mode.advance(mode.new(), 30, NOMINAL), NOMINAL)
    pieces = zip(curve.times, curve.times[1:], strict=False)
    area = sum(integrate.quad(lambda t: 1 - curve.risk(t), a, b)[0] for a, b in pieces)
    assert curve.mean() == pytest.approx(area, rel=1e-6)
    assert curve.risk(curve.quantile(0.3)) == pytest.approx(0.3)


@each_mode
def test_an_asset_that_outlives_its_model_has_a_finite_life_and_has_not_failed(mode):
    state = mode.observe(mode.advance(mode.new(), 50 * mode.life, NOMINAL), Works())
    assert 0 < mode.curve(state, NOMINAL).mean() < math.inf
    assert not mode.condition(state).failed


@each_mode
def test_found_failed_is_failed_until_repaired(mode):
    state = mode.observe(mode.advance(mode.new(), 10, NOMINAL), Found(mode.finding("failed")))
    assert mode.condition(mode.advance(state, 5, NOMINAL)).failed
    assert mode.probabilities(state)[-1] == 1
    assert not mode.condition(mode.observe(state, Works(repaired=True))).failed


@each_mode
def test_a_finding_that_makes_no_sense_is_refused(mode):
    with pytest.raises(ValueError, match="'sparkling'"):
        mode.finding("sparkling")
