"""Small made-up histories, for the commands and functions to read."""

import json
import random
from datetime import UTC, datetime, timedelta

from tests.release import story

START = datetime(2024, 1, 1, tzinfo=UTC)
STEP = timedelta(hours=6)
FAN_SENSORS = ("load", "vibration", "heat", "current")
# In rows. The bearing of the fan in `recent.csv` is nearly worn out when that file ends.
_LIVES = (44, 52, 60, 67, 75)
_RECENT_ROWS, _RECENT_LIFE = 56, 58
RECENT_READINGS = (100 + _RECENT_ROWS) * len(FAN_SENSORS)


def fan_row(chance, used=0.0):
    """A fan's readings, when its bearing has used that share of its life."""
    load, damage = chance.uniform(50, 95), used**3
    values = (
        load,
        1.2 + 0.02 * load + 2.5 * damage + chance.gauss(0, 0.1),
        30 + 0.3 * load + 16 * damage + chance.gauss(0, 0.8),
        8 + 0.4 * load + 2 * damage + chance.gauss(0, 0.5),
    )
    return {name: round(value, 2) for name, value in zip(FAN_SENSORS, values, strict=True)}


def _date(row):
    return f"{START + row * STEP:%Y-%m-%dT%H:%MZ}"


def write(folder, stamp=_date):
    """Each is the same every time. `stamp` gives the time of a fan's row."""
    chance, shares = random.Random(1), [n / _RECENT_LIFE for n in range(_RECENT_ROWS)]

    def fan(name, shares, first=0):
        return [
            f"{name},{stamp(row)},{','.join(map(str, fan_row(chance, used).values()))},"
            for row, used in enumerate(shares, first)
        ]

    failing = []
    for number, life in enumerate(_LIVES, 1):
        failing += fan(f"fan-{number}", [n / life for n in range(life)])
        failing.append(f"fan-{number},{stamp(life)},,,,,failed")
    header = f"asset,time,{','.join(FAN_SENSORS)},event"
    states = ("good", "good", "worn", "worn", "broken")
    files = {
        "story.yaml": [story.PLANT],
        "story.jsonl": map(json.dumps, story.history()),
        "failing.csv": [header, *failing],
        "healthy.csv": [header, *fan("fan-1", [0.0] * 400)],
        "recent.csv": [
            header,
            *fan("fan-1", [0.0] * 100, first=400),
            f"fan-1,{stamp(500)},,,,,replaced",
            *fan("fan-1", shares, first=500),
        ],
        "faults.csv": ["asset,start,end", f"fan-1,{stamp(510)},{stamp(555)}"],
        "lives.csv": [
            "time,status,temperature",
            *(f"{900 - 9 * t + 70 * n},{int(n < 4)},{t}" for t in (40, 80) for n in range(6)),
        ],
        "heat.jsonl": (
            json.dumps(story.reading("m", "temperature", day, 50 + day // 10))
            for day in range(0, 400, 20)
        ),
        "knees.csv": ["asset,time,level", *_knees(chance)],
        "visits.jsonl": (
            json.dumps(story.event("m", 6 * n, "x_inspection", found={"condition": state}))
            for n, state in enumerate(states[:4])
        ),
        "states.csv": [
            "asset,time,state",
            *(f"m{n},{t * (n + 5)},{state}" for n in range(4) for t, state in enumerate(states)),
        ],
    }
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n", "utf-8")


def _knees(chance):
    """Levels that stay flat, each for its own time, and then rise alike."""
    for number in range(10):
        knee = chance.randrange(40, 160)
        for day in range(0, knee + 45, 5):
            yield f"k{number},{day},{10 + 1.7 * max(day - knee, 0) + chance.gauss(0, 0.5):.1f}"
