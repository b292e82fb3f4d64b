"""Damaged learnt models, reloads and corrections: each is refused with a reason, or works.

Bytes changed at random seldom get past the parser, so this changes values. `make fuzz` runs longer.
"""

import copy
import os
import random
from contextlib import suppress
from functools import reduce
from operator import getitem

import numpy as np
import pytest
from pydantic import ValidationError

import wearwatch
from monitor.engine import Engine
from monitor.engine.intake import Intake
from monitor.engine.log_replay import LogReplay
from monitor.engine.reload.differences import differences
from monitor.engine.reload.revisions import Revision, logged_keys
from monitor.life.asset_type import asset_types
from schemas.errors import InputError
from schemas.log import Entry, pack
from schemas.plant import Plant
from schemas.times import iso
from tests.support import EXAMPLES
from tests.support.fleets import Recipe, fleet_of, write
from tests.support.rig import START
from wearwatch.files.documents import Document

ROUNDS = range(int(os.environ.get("FUZZ_ROUNDS", "40")))
NUMBERS = [0, 1, -1, 0.5, 2, 1e-6, 1e-29, 1e-300, 999, 1e6, -1e6, 1e29, 1e99, -1e99]
HOUR = 3600


def paths_in(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value))[:3]:
            yield (*path, key)
            yield from paths_in(value[key], (*path, key))


def damaged(keys, chance, within=None):
    """The plant with a few values changed or dropped; None if it is then refused."""
    keys = copy.deepcopy(keys)
    for _ in range(chance.choice([1, 1, 2])):
        *above, key = chance.choice([p for p in paths_in(keys) if not within or within in p])
        holder = reduce(getitem, above, keys)
        if chance.random() < 0.2 or isinstance(holder[key], dict | list):
            del holder[key]
            break
        words = str(holder[key]).split() or [""]
        words[chance.randrange(len(words))] = number = chance.choice(NUMBERS)
        holder[key] = " ".join(map(str, words)) if len(words) > 1 else number
    with suppress(ValidationError, InputError):
        asset_types(plant := Plant.model_validate(keys))
        return plant


def rows_for(plant, assets, hours, chance):
    return [
        (asset, sensor, START + hour * HOUR, 20 + hour / 100 + chance.gauss(0, 0.15))
        for hour in hours
        for asset in assets
        if (found := plant.find(asset))
        for sensor in plant.types[found.type].sensors
    ]


def check(engine, outcomes, seed):
    faults = [r.detail for each in outcomes for r in each.refused if r.reason == "internal_error"]
    assert not faults, f"seed {seed}"
    for name in engine.assets:
        pack(engine.save_asset(name))
        if (found := engine.assess(name)) and found.mrl and found.mrl.mean is not None:
            assert found.mrl.mean >= 0, f"seed {seed}"


@pytest.fixture(scope="module", params=["normal", "health"])
def fitted(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzzing") / "m.csv"
    if request.param == "health":
        write(path, fleet_of(Recipe(), 5), lambda hours: iso(START + hours * HOUR))
        return wearwatch.fit_health(path).plant
    table = np.random.default_rng(0).normal(20, 0.15, (600, 4)).round(3)
    lines = [f"{iso(START + n * HOUR)},{','.join(map(str, row))}" for n, row in enumerate(table)]
    path.write_text("\n".join(["time,load,a,b,c", *lines]))
    return wearwatch.fit_normal(path, conditions=["load"]).plant


@pytest.mark.slow
def test_a_damaged_model_is_refused_or_works(fitted):
    taken = 0
    for seed in ROUNDS:
        if plant := damaged(fitted, chance := random.Random(seed), within="learnt"):
            engine, taken = Engine(plant), taken + 1
            check(
                engine, [engine.apply(Entry(None, rows_for(plant, "m", range(60), chance)))], seed
            )
            assert engine.assets["m"].readings
    assert 0 < taken < len(ROUNDS)


@pytest.mark.slow
def test_a_reload_to_a_damaged_plant_is_refused_or_works():
    keys, taken = Document.read(EXAMPLES / "demo_plant.yaml").data, 0
    first = Revision(1, logged_keys(Plant.model_validate(keys)))
    assets = [name.replace("*", "1") for name in first.plant.assets]
    for seed in ROUNDS:
        if not (plant := damaged(keys, chance := random.Random(seed))):
            continue
        plants = {n: Revision(n, logged_keys(each)) for n, each in ((2, plant), (3, first.plant))}
        differences(first, plants[2], assets)
        plants = {1: first, **plants}
        run, outcomes, taken = LogReplay(plants, 1), [], taken + 1
        for number, revision in plants.items():
            rows = rows_for(revision.plant, assets, range(8 * number, 8 * number + 8), chance)
            now = START + 1e6 + number
            for own in (rows, []):
                outcomes += run.apply(0, Entry(now, own).stamped(now, number))
        check(run.engines[0], outcomes, seed)
    assert 0 < taken < len(ROUNDS)


TWO_PARTS = """
assets: {m: press}
types:
  press:
    sensors: {crack: {manual: true}}
    modes:
      shaft: {model: degradation, sensor: crack, limit: 9}
      seal: {model: weibull, shape: 2, scale: 40}
    policy: {inspect_every: 5}
"""
SIGNED = {"who": "stores", "note": "a slip"}
EVENTS = ["replaced", "repaired", "failed", "x_inspection", "stopped", "started", "shock"]


def entered(chance, earlier):
    """A hand measurement or an event; or a correction, mostly of one of the `earlier`."""

    def something():
        said = {"sensor": "crack", "value": chance.choice([*NUMBERS, 3, 4, 5, 8, 10])}
        if chance.random() < 0.5:
            said = {"event": chance.choice(EVENTS)}
            said |= {"modes": [chance.choice(["shaft", "seal"])]} if chance.random() < 0.3 else {}
        return {"time": START + chance.randrange(30) * HOUR, **said}

    if not earlier or chance.random() < 0.5:
        earlier.append(something())
        return earlier[-1]
    wrong = chance.choice([*earlier, something()])
    of = {key: value for key, value in wrong.items() if key != "value"}
    to = {k: v for k, v in something().items() if k != "sensor" and chance.random() < 0.7}
    change = (
        {"event": "corrected", "to": to} if to and chance.random() < 0.7 else {"event": "withdrawn"}
    )
    return {"time": START + chance.randrange(30, 40) * HOUR, "of": of, **change, **SIGNED}


def test_any_run_of_corrections_is_refused_or_works():
    plant = Document(TWO_PARTS, "plant").validated(Plant)
    types, statuses = asset_types(plant), set()
    for seed in ROUNDS:
        chance, earlier, engine = random.Random(seed), [], Engine(plant, types)
        for _ in range(12):
            item = {"asset": "m", **entered(chance, earlier)}
            rows = Intake(plant, types).validate([(1, item)]).rows
            check(engine, [engine.apply(Entry(None, rows))], seed)
        statuses |= {each.status for a in engine.assets.values() for each in a.entries.log.entries}
    assert {"corrected", "withdrawn"} <= statuses
