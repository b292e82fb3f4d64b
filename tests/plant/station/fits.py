"""Each make's plant file, as Wearwatch fits it to a first year.

A fit takes seconds, so it is kept in `.plant_cache`, under a digest of all the code behind it.
"""

import csv
import fcntl
import json
import tempfile
from datetime import UTC, datetime
from functools import cache
from hashlib import blake2b
from inspect import signature
from pathlib import Path
from random import Random

import wearwatch
from tests.plant.station.designs import Wearing, sensors_of
from tests.plant.station.duty import DAY, FIRST_YEAR, HOUR, Duty
from tests.plant.station.makes import CONDITIONS, Body, readings

_KNOWS_PHASE = "phase" in signature(wearwatch.fit_normal).parameters
_HERE = Path(__file__).parent
_CACHE = _HERE.parents[2] / ".plant_cache"
_RUNS_ABOVE = {"load": 5, "speed": 100}
_FLEET, _LIVES_EACH = 6, 2


@cache
def fitted(make, *, again=False):
    """The file as JSON. `again` gives a later fit, to another year."""
    folder = _CACHE / _digest()
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / f"{make.name}{'-again' * again}.json").open("a+") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(0)
        if not (text := file.read()):
            with tempfile.TemporaryDirectory(prefix="wearwatch-fit-") as temporary:
                text = json.dumps(_fit(make, Path(temporary), again))
            file.write(text)
    return text


@cache
def _digest():
    root = Path(wearwatch.__file__).parents[1]
    files = [f for name in ("monitor", "schemas", "wearwatch") for f in (root / name).rglob("*.py")]
    files += [_HERE / f"{name}.py" for name in ("designs", "duty", "fits", "makes")]
    return blake2b(b"".join(map(Path.read_bytes, sorted(files))), digest_size=8).hexdigest()


def _fit(make, folder, again):
    rng = Random(f"fit {make.name} {again}")
    machine = {"sensors": {name: sensor.spec for name, sensor in sensors_of(make).items()}}
    running = "always"
    if above := _RUNS_ABOVE.get(make.signal):
        machine["running"] = {"sensor": make.signal, "above": above}
        running = f"{make.signal}>{above}"
    plant = {"time_unit": "h", "types": {"machine": machine}, "assets": {"m1": "machine"}}
    phase = {"phase": "stage"} if make.phased and _KNOWS_PHASE else {}
    conditions = list(CONDITIONS)
    if make.modes:
        history, work = _fleet(rng, make)
        files = _write(folder / "fleet.csv", history), _write(folder / "work.csv", work)
    for part in make.modes:
        plant = wearwatch.fit_health(
            files[0], work_orders=files[1], part=part, conditions=conditions, into=plant
        ).plant
        model = plant["types"]["machine"]["modes"][part]["model"]
        assert model == "health", f"the sensors of make {make.name} were found not to foretell"
    if make.joint == "live" and not again:
        normal = {"conditions": conditions, "sensors": list(make.laws), "baseline": make.baseline}
        plant["types"]["machine"]["normal"] = normal | phase
    elif make.joint:
        rows = make.month if make.joint == "month" else make.year
        rows = make.healthy_rows(rng, FIRST_YEAR, 365) if again else rows
        rows = [row for row in rows if row.running or above]
        lines = [_line("m1", row.stamp, **readings(rng, make, row)) for row in rows]
        file = _write(folder / "healthy.csv", lines)
        plant = wearwatch.fit_normal(
            file, conditions=conditions, running=running, into=plant, **phase
        ).plant
    return plant


def _fleet(rng, make):
    """Other pumps' lives, which end in failure, and begin in every season."""
    history, work = [], []
    parts = [Wearing(make, name, sensors_of(make)) for name in make.modes]
    for number in range(_FLEET):
        name, stamp = f"m{number + 2}", FIRST_YEAR + 365 * number // _FLEET * DAY
        duty, body = Duty(rng, make), Body(rng, make, name)
        lives, ages = {part: part.draw(rng)[0] for part in parts}, dict.fromkeys(parts, 0)
        work += [_line(name, stamp, event="replaced", part=part.name) for part in parts]
        running, failures = True, 0
        while failures < _LIVES_EACH * len(parts):
            stamp += make.hours * HOUR
            if duty.is_wanted(stamp) != running:
                running = not running
                event = "started" if running else "stopped"
                work.append(_line(name, stamp - make.hours * HOUR / 2, event=event, part=""))
            row = body.row(stamp, running, duty.load(stamp), duty.ambient(stamp), 0)
            if not running:
                continue
            levels = dict(row.levels)
            for part in parts:
                ages[part] += 1
                for sensor, by in part.moves(ages[part] / lives[part]).items():
                    levels[sensor] += by
                if ages[part] >= lives[part]:
                    work.append(_line(name, stamp + 300, event="failed", part=part.name))
                    work.append(_line(name, stamp + 600, event="replaced", part=part.name))
                    lives[part], ages[part], failures = part.draw(rng)[0], 0, failures + 1
            values = readings(rng, make, row._replace(levels=levels))
            values.pop("speed", None)
            history.append(_line(name, stamp, **values))
    return history, work


def _line(asset, stamp, **cells):
    return {"time": datetime.fromtimestamp(stamp, UTC).isoformat(), "asset": asset, **cells}


def _write(path, lines):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(lines[0]))
        writer.writeheader()
        writer.writerows(lines)
    return path
