"""Seeded mixes of faults, stops, answers and refits. Restarts and stretches must change nothing."""

import json
import tempfile
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import wearwatch
from monitor.engine.stretches import Stretches
from tests.support.machines import write
from tests.support.outcomes import differences
from tests.support.rig import Rig, machine

ROWS = 600
# Conditions, phase, watched sensors.
SHAPES = [
    (("load",), None, ("heat", "flow", "shake")),
    ((), None, ("heat", "flow", "shake")),
    (("load", "air"), "step", ("heat", "flow", "shake")),
    ((), "step", ("heat", "flow")),
    (("load",), None, ("flow",)),
    (("load",), None, ("heat", "flow", "rare")),
]
# "one" is a new normal for one sensor. What is listed twice is twice as likely.
ACTS = [
    *("rebaseline", "one", "sensor_replaced", "false_alarm", "false_alarm", "withdrawn"),
    *("withdrawn", "stopped", "started", "started", "replaced", "refit", None, None),
]


def healthy(shape, count, chance):
    conditions, phase, sensors = shape
    n, noise = np.arange(count), lambda size: chance.normal(0, size, count)
    load, air, step = 70 + 8 * np.sin(n / 5) + noise(3), 15 + noise(2), 1.0 + n // 4 % 3
    data = {"load": load, "air": air, "step": step, "speed": 1500 + noise(5)}
    data["heat"] = 40 + air * ("air" in conditions) + 5 * step * bool(phase) + noise(0.5)
    data["flow"] = 20 + 0.6 * load * bool(conditions) + noise(0.5)
    data["shake"] = 3 + noise(0.1)
    data["rare"] = np.where((n % 45 == 0) | (n > 420), 9 + noise(1), np.nan)
    return {k: data[k] for k in (*conditions, *filter(None, [phase]), *sensors, "speed")}


@cache
def plant(shape, fit):
    """Learnt live if `fit` is 0; otherwise that is the seed of its history."""
    conditions, phase, sensors = shape
    data = healthy(shape, 400, np.random.default_rng(fit))
    if not fit:
        normal = {"conditions": conditions, "sensors": sensors, "baseline": 100}
        normal |= {"phase": phase} if phase else {}
        body = f"sensors: {json.dumps({k: {} for k in data})}\nnormal: {json.dumps(normal)}"
        return machine(body + "\nrunning: {sensor: speed, above: 100}", "time_unit: h")
    with tempfile.TemporaryDirectory() as folder:
        path = write(Path(folder) / "m.csv", data, step=3600)
        options = {"conditions": ",".join(conditions)} if conditions else {}
        options |= {"phase": phase} if phase else {}
        return wearwatch.fit_normal(path, running="speed>100", **options).text


def script(seed):
    """The plant's shape and fit, the readings, and what is done after some rows."""
    chance = np.random.default_rng(seed)
    shape, fit = SHAPES[seed % len(SHAPES)], seed // len(SHAPES) % 2
    data = healthy(shape, ROWS, chance)
    names = list(data)

    def pick(options):
        return options[chance.integers(len(options))]

    for _ in range(chance.integers(3, 10)):
        first = int(chance.integers(0, ROWS))
        span, name = slice(first, first + pick([1, 3, 12, 40, 120, ROWS])), pick(names)
        match pick(["step"] * 4 + ["silent", "frozen", "stop", "gap", "wild", "zero"]):
            case "step":
                data[name][span] += pick([-30, -4, 1, 4, 30])
            case "silent":
                data[name][span] = np.nan
            case "frozen":
                data[name][span] = data[name][first]
            case "zero":
                data[name][span] = 0.0
            case "wild":
                data[name][first : first + 2] = pick([-9999, 1e12, 3e38, 1e200])
            case kind:
                for each in data.values():
                    each[first : min(span.stop, first + 40)] *= 0.01 if kind == "stop" else np.nan
    steps, said, row = {}, [], 0
    while (row := row + pick([1, 1, 3, 10, 40, 90, 130])) < ROWS:
        kind = pick(ACTS)
        event = {"event": "rebaseline" if kind == "one" else kind}
        if kind in ("one", "sensor_replaced"):
            event["sensor"] = pick(names)
        if kind == "withdrawn" and said:
            steps[row] = ("withdraw", *said.pop(chance.integers(len(said))))
        elif kind == "refit":
            steps[row] = ("refit", pick([0, 1, 2]))
        elif kind in (None, "withdrawn"):
            steps[row] = ("nothing",)
        else:
            when = row - pick([0.5, 0.5, 0.5, 1, 7.25])
            steps[row] = ("event", when, event)
            said.append((when, event["event"]))
    return shape, fit, data, steps | {ROWS: ("nothing",)}


def run(seed, *, restarts=False):
    shape, fit, data, steps = script(seed)
    rig, first, seen = Rig(plant(shape, fit)), 0, []
    for row, (kind, *rest) in steps.items():
        values = ((k, n, float(v[n])) for n in range(first, row) for k, v in data.items())
        rig.send([rig.reading(*each) for each in values if not np.isnan(each[2])])
        first = row
        if restarts:
            assert rig.restart() == []
        if kind == "event":
            rig.event(rest[0], **rest[1])
        elif kind == "withdraw":
            of = {"time": rig.stamp(rest[0]), "event": rest[1]}
            rig.event(row - 0.5, "withdrawn", of=of, who="Fitter", note="wrong")
        elif kind == "refit":
            rig.restart(plant(shape, rest[0]))
        if restarts:
            assert rig.restart() == []
        if rig.asset in rig.engine.assets:
            state, now = rig.engine.save_asset(rig.asset)["joint"], rig.now
            current = [rig.engine.current(each) for each in rig.raised()]
            json.dumps([state, [e and e.evidence for e in current]], allow_nan=False)
            assert now.joint.out_of_control == ("out_of_control" in now.open_alerts)
            state = json.loads(json.dumps(state))
            for learner in (state["learner"], *(s for _, s, *_ in state["learner"]["earlier"])):
                learner["baseline"] = learner["baseline"] and len(learner["baseline"]["rows"])
            seen.append({"row": row, "state": state, "status": now.joint.model_dump()})
    alerts = [alert.model_dump() for alert in rig.changes]
    return json.loads(json.dumps({"seen": seen, "alerts": alerts}, allow_nan=False, default=str))


@pytest.mark.parametrize("seed", range(18))
def test_restarts_and_stretches_change_nothing(seed):
    usual = run(seed)
    found = differences(usual, run(seed, restarts=True))[:2]
    assert not found, f"restart: {found}"
    with mock.patch.object(Stretches, "_tables", lambda *_: []):
        found = differences(usual, run(seed))[:2]
    assert not found, f"stretch: {found}"
