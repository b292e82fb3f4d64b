"""A motor for each sensor fault, at each stage: open, half-way to being found, or mending.

Rows are numbered from the moment at which the data is stored, so row 0 is the first to come after.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from tests.release.story import event, reading

TYPE = """\
sensors:
  vibration: {unit: mm/s}
  heat: {unit: °C, chart: {size: 1, baseline: 20}}
  current: {unit: A}
running: {sensor: current, above: 2}
stresses:
  hot: {sensor: heat, above: 60, factor: 2}
modes:
  bearing:
    {model: degradation, sensor: vibration, start: 2, replace_at: 7, limit: 11, life: 4000,
     noise: 0.05, stresses: [hot]}
policy: {inspect_every: 2000, mrl: never}
"""
LATER_ROWS = 24
BAD = "bad"


def time_of(row):
    return 1000 + 10 * row


# Each mishap gives the readings that it changes, `age` rows after it began. None is no reading.


def silent(age):
    return {"vibration": None}


def stuck(age):
    return {"vibration": 4.125}


def stuck_while_hot(age):
    return {"heat": 70.5 + math.sin(age) * (age < 4)}


def bad(age):
    return {"vibration": BAD}


def bad_then_silent(age):
    return {"vibration": None if age else BAD}


def zero(age):
    return {"vibration": 0.0}


def often_zero(age):
    """Three falls of four rows teach that it may stay there for eight. The fourth lasts."""
    return zero(age) if age % 8 < 4 or age >= 24 else {}


def noisy(age):
    return {"vibration": 9.5 + age % 3 / 4} if age % 2 == 0 else {}


def contradicted(age):
    """It stops. The run sensor misses the start that follows."""
    return {"current": 0.0} | ({"vibration": 0.1} if age < 5 else {})


def jump(age):
    return {"vibration": 8 + age / 100}


def improved(age):
    return {"vibration": 2 + age / 100}


def worn_then_silent(age):
    return jump(age) if age < 4 else silent(age)


class Motor(NamedTuple):
    mishap: Callable[[int], dict]
    begins: int
    ends: float = math.inf
    first: int = -30


MOTORS = {
    "silent-open": Motor(silent, -16, ends=3),
    "silent-half": Motor(silent, -6),
    "unheard-open": Motor(silent, -30, ends=3),
    "unheard-half": Motor(silent, -7, first=-7),
    "stuck-open": Motor(stuck, -25, ends=3, first=-40),
    "stuck-half": Motor(stuck, -12),
    "stuck-hot-open": Motor(stuck_while_hot, -38, ends=3, first=-75),
    "stuck-hot-half": Motor(stuck_while_hot, -22, first=-60),
    "bad-open": Motor(bad, -5, ends=3),
    "bad-half": Motor(bad, -2),
    "bad-mending": Motor(bad, -6, ends=-2),
    "bad-alone-half": Motor(bad_then_silent, -3),
    "zero-open": Motor(zero, -8, ends=3),
    "zero-half": Motor(zero, -2),
    "zero-often-half": Motor(often_zero, -28, first=-45),
    "noisy-open": Motor(noisy, -12, ends=3),
    "noisy-half": Motor(noisy, -5),
    "noisy-mending": Motor(noisy, -16, ends=-5),
    "contradicted-open": Motor(contradicted, -22, ends=3, first=-40),
    "contradicted-half": Motor(contradicted, -7),
    "jump-half": Motor(jump, -1),
    "improved-half": Motor(improved, -1),
    "order-in-doubt": Motor(worn_then_silent, -20, ends=10),
}


# A fault that is found by the time that has passed comes later after a pause in the service. So
# only input that is in the log already, with its times of arrival, has one right answer.
TIMED = ("silent-half", "unheard-half", "bad-alone-half")


def readings(names=MOTORS, *, later):
    for name in names:
        motor = MOTORS[name]
        for row in range(LATER_ROWS) if later else range(motor.first, 0):
            values = _healthy(row)
            if motor.begins <= row < motor.ends:
                values |= motor.mishap(row - motor.begins)
            yield from _row(f"motor-{name}", time_of(row), values)


def restarted_counters(*, later):
    """Batches, to be sent one by one. The second count from a new counter raises the fault."""
    for name, counts in (("motor-counter-open", (10, 20)), ("motor-counter-half", (10,))):
        if later:
            yield [reading(name, "vibration", counts[-1] + 10, 2.0)]
            yield [reading(name, "vibration", time_of(2), 2.0)]
            continue
        yield [each for row in range(-8, 0) for each in _row(name, time_of(row), _healthy(row))]
        yield [event(name, time_of(-1) + 5, "replaced")]
        yield [reading(name, "vibration", count, 2.0) for count in counts]


def _healthy(row):
    noise = math.sin(row * row + 1)
    vibration = 2 + time_of(row) * 9 / 4000 + noise / 20
    return {"current": 9.0, "heat": 40 + math.sin(3 * row * row), "vibration": vibration}


def _row(asset, time, values):
    for sensor, value in values.items():
        if value == BAD:
            yield reading(asset, sensor, time, 0.0, quality="bad")
        elif value is not None:
            yield reading(asset, sensor, time, round(value, 3))
