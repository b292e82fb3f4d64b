"""Limits give the same alerts with restarts, in any batches, and by arrays; and miss nothing."""

import random

import orjson
import pytest

from monitor.engine import Engine, stretches
from schemas.log import Entry, pack
from schemas.plant import Plant
from tests.support.rig import MINUTE, START

LEVELS = {"low_low": 10, "low": 20, "high": 80, "high_high": 95}


def plant(delay, held):
    limited = {"alarm": LEVELS | {"delay": delay}, "range": [0, 150], "by_exception": held}
    machine = {
        "sensors": {"s": limited, "other": {}, "amps": {}},
        "running": {"sensor": "amps", "above": 2},
        "normal": {"sensors": ["other"], "baseline": 100},
    }
    return Plant.model_validate({"time_unit": "min", "types": {"m": machine}, "assets": {"*": "m"}})


def history(seed):
    """Each minute's reading, and whether the machine ran."""
    chance, minutes = random.Random(seed), [(50.0 + n % 7, True) for n in range(9)]
    while len(minutes) < 900:
        level = chance.choice([50, 50, 50, 5, 15, 20, 80, 88, 99, "above_range", "bad_quality"])
        running = chance.random() > 0.15
        for _ in range(chance.choice([1, 2, 5, 12, 70 if level == 50 else 3])):
            value = level if isinstance(level, str) else chance.gauss(level, 1)
            minutes.append((value, running))
    return minutes


def rows_of(minutes, seed):
    chance, rows = random.Random(seed), []
    for n, (value, running) in enumerate(minutes):
        row = [("s", value), ("other", chance.gauss(5, 1)), ("amps", chance.gauss(9, 1) * running)]
        rows += [("m", name, START + n * MINUTE, each) for name, each in chance.sample(row, 3)]
    return rows


def run(plant, rows, batch, *, restarts=False):
    engine, alerts = Engine(plant), []
    for first in range(0, len(rows), batch):
        outcome = engine.apply(Entry(None, rows[first : first + batch]))
        assert not outcome.refused
        alerts += outcome.alerts
        if restarts:
            state, engine = orjson.loads(pack(engine.save_asset("m"))), Engine(plant)
            engine.load_asset("m", state)
    return [alert for alert in alerts if alert.kind == "limit_exceeded"]


@pytest.mark.parametrize(("delay", "held"), [(None, False), (3, False), (2.5, True)])
def test_every_path_gives_the_same_alerts(delay, held, monkeypatch):
    quiet, take = [], stretches.take_quiet_rows
    monkeypatch.setattr(
        stretches, "take_quiet_rows", lambda *a: quiet.append(take(*a)) or quiet[-1]
    )
    machine, rows = plant(delay, held), rows_of(history(0), 0)
    one_by_one = run(machine, rows, 1)
    assert len(one_by_one) > 10
    assert run(machine, rows, 7, restarts=True) == one_by_one
    assert run(machine, rows, len(rows)) == one_by_one
    assert held or sum(quiet) > 100


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("delay", [0, 3])
def test_no_level_stays_past_a_limit_without_an_alert_as_grave(delay, seed):
    machine, minutes = plant(delay, False), history(seed)
    rows, engine, lasted = rows_of(minutes, seed), Engine(machine), dict.fromkeys(LEVELS, 0)
    for n, (value, running) in enumerate(minutes):
        engine.apply(Entry(None, rows[3 * n : 3 * n + 3]))
        alerts = [each.alert for each in engine.assets["m"].ledger.episodes.values()]
        level = {"above_range": 151, "bad_quality": 50}.get(value, value)
        for name, limit in LEVELS.items():
            side = name.partition("_")[0]
            past = level > limit
            if side == "low":
                past = level < limit and running and minutes[n - 1][1]
            lasted[name] = (lasted[name] + 1) * past
            if lasted[name] > delay:
                told = [a.severity for a in alerts if a.evidence.get("side") == side]
                assert "critical" in told or ("warning" in told and name == side), (n, name)
