"""Quiet rows are taken many at once. That must give what reading them one by one gives."""

import math

import numpy as np
import pytest

from monitor.engine import stretches
from monitor.engine.stretches import Stretches
from monitor.modes.health.example import example
from schemas.plant import Plant
from tests.support.outcomes import differences, outcome
from tests.support.rig import START

ROWS = 1500
SENSORS = {name: {} for name in ("load", "a", "b", "coarse", "constant", "speed", "spare")}
SENSORS["drifting"] = {}
WATCHED = {"sensors": ["a", "b", "coarse", "constant"], "baseline": 200}
TYPES = {
    "conditions": {"normal": WATCHED | {"conditions": ["load"]}},
    "no conditions": {"normal": WATCHED | {"every": "60 s"}},
    "a phase": {"normal": WATCHED | {"phase": "spare"}},
    "a drifting sensor": {"normal": {"sensors": ["a", "drifting"], "baseline": 200}},
    "run sensor and a part": {
        "normal": WATCHED | {"conditions": ["load"]},
        "running": {"sensor": "speed", "above": 100},
        "modes": {"belt": {"model": "weibull", "shape": 3, "scale": 30}},
        "policy": {"inspect_every": 10, "forecast_every": 2},
    },
    "health": {
        "modes": {
            "bearing": {"model": "health", **example(), "sensors": ["b", "spare"], "life": 40}
        }
    },
}


def history(name, chance):
    """Faults, a stop, a frozen and a silent sensor, bad readings, events and uneven stamps."""
    steps = np.arange(ROWS)
    load = 60 + (15 + steps / 60) * np.sin(steps / 9) + chance.normal(0, 2, ROWS)
    data = {
        "load": load,
        "a": 0.4 * load + chance.normal(0, 0.5, ROWS) + 10,
        "b": chance.normal(5, 1, ROWS),
        "coarse": np.round(load / 4 + chance.normal(0, 1, ROWS)),
        "constant": np.full(ROWS, 7.0),
        "speed": chance.normal(1500, 5, ROWS),
        "spare": chance.normal(1, 1, ROWS),
        "drifting": np.minimum(steps, 200) / 20 + np.sin(steps * steps),
    }

    def span(length):
        return slice(first := int(chance.integers(250, ROWS - length)), first + length)

    data["a"][span(120)] += 6
    data["b"][span(80)] += 3
    data["b"][span(45)] = 5.5
    data["speed"][span(20)] = 0.0
    data[chance.choice(["load", "a", "spare"])][span(15)] = np.nan
    gaps = 60.0 + (steps > 900) * chance.uniform(0, 9, ROWS).round(1)
    gaps[chance.integers(300, ROWS)] = 4000
    rows = []
    for n, time in enumerate((START + gaps.cumsum()).tolist()):
        values = {k: float(v[n]) for k, v in data.items() if not math.isnan(v[n])}
        if chance.random() < 0.002:
            values["a"] = "bad_quality"
        rows += [(name, sensor, time, value) for sensor, value in values.items()]
        if chance.random() < 0.002:
            rows.append(
                (name, None, time, {"event": chance.choice(["false_alarm", "replaced"]).item()})
            )
    return rows


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", TYPES)
def test_alerts_and_states_are_those_of_one_reading_at_a_time(kind, seed, monkeypatch):
    machine = {"sensors": SENSORS} | TYPES[kind]
    plant = Plant.model_validate({"types": {"m": machine}, "assets": {"*": "m"}})
    chance = np.random.default_rng(seed)
    rows = sorted(
        (row for name in "xy"[: seed + 1] for row in history(name, chance)), key=lambda r: r[2]
    )
    quiet, take = [], stretches.take_quiet_rows
    monkeypatch.setattr(
        stretches, "take_quiet_rows", lambda *a: quiet.append(take(*a)) or quiet[-1]
    )
    ours = outcome(plant, rows, 3001)
    monkeypatch.setattr(Stretches, "_tables", lambda *_: [])
    assert differences(ours, outcome(plant, rows, 3001))[:5] == []
    assert sum(quiet) > 0.25 * ROWS * (seed + 1)
    assert len(ours[0]) > 2
