"""A plant for each path that a reading can take, and histories made of the detectors' examples."""

import random
from contextlib import contextmanager

from monitor.modes.health.example import example
from monitor.sensors.faults.diagnostics import DETECTORS
from schemas.plant import Plant
from tests.support.pegged import Pegged
from tests.support.rig import MINUTE, START

_WEAR = {"model": "degradation", "sensor": "s", "start": 5, "replace_at": 10, "limit": 13}
_BY_LEVEL = {
    "modes": {"bearing": _WEAR | {"life": 1e5, "stresses": ["hot"]}},
    "stresses": {"hot": {"sensor": "t", "above": 5.1, "factor": 2}},
}
_HEALTH = {"model": "health", **example(), "life": 1e5}
_HEALTH["learnt"]["sensors"]["floor"] = [0.5, 0.5]
_CHART = {"chart": {"size": 2, "baseline": 200}}
TYPES = {
    "single": {"sensors": {"s": {}, "t": _CHART}} | _BY_LEVEL,
    "held": {"sensors": {"s": {"by_exception": 1}, "t": _CHART | {"by_exception": 1}}} | _BY_LEVEL,
    "array": {"sensors": {"s": {}, "t": {}}, "modes": {"bearing": _HEALTH}},
}


@contextmanager
def with_pegged():
    DETECTORS.append(Pegged)
    try:
        yield
    finally:
        DETECTORS.remove(Pegged)


def plant(path):
    return Plant.model_validate(
        {"time_unit": "min", "types": {"machine": TYPES[path]}, "assets": {"*": "machine"}}
    )


def sound(chance, count):
    return [chance.gauss(5, 0.05) for _ in range(count)]


def rows_of(values, other=None):
    """The first sensor has these values, a minute apart. The second is sound unless given."""
    other = other or sound(random.Random(0), len(values))
    return [
        ("m", sensor, START + n * MINUTE, value)
        for n, pair in enumerate(zip(values, other, strict=False))
        for sensor, value in zip("st", pair, strict=True)
        if value is not None
    ]


def mishaps(seed):
    """Each example whole on a sound sensor; then pieces of them on both sensors, amid stops."""
    chance, examples = random.Random(seed), [list(each.example) for each in DETECTORS]
    first = sound(chance, 60)
    for whole in chance.sample(examples, len(examples)):
        first += whole + sound(chance, 40)
    second, calm = sound(chance, len(first)), len(first)
    for values in (first, second):
        while len(values) < calm + 600:
            some = chance.choice(examples)
            values += (some * 2)[: chance.randint(1, 2 * len(some))]
            digits = chance.choice([1, 9])
            values += [round(v, digits) for v in sound(chance, chance.choice([0, 1, 3, 30, 60]))]
    rows = rows_of(first, second)
    for minute in range(calm + chance.randrange(100), calm + 600, 150):
        stopped = START + (minute + 0.5) * MINUTE
        rows.append(("m", None, stopped, {"event": "stopped"}))
        rows.append(("m", None, stopped + chance.randint(1, 20) * MINUTE, {"event": "started"}))
    return sorted(rows, key=lambda row: row[2])
