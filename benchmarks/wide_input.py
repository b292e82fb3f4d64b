"""Durable HTTP input of wide rows, embedded, beside the last release's long batches."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path
from statistics import harmonic_mean
from typing import NamedTuple

import numpy as np
import orjson

from benchmarks import fleet, histories
from benchmarks.measure import Figure, megabytes, timed
from benchmarks.serving import WARM, post, serving, throughput
from schemas.times import iso
from tests.support.released import released_program
from tests.support.service import Service
from wearwatch import yaml_text
from wearwatch.files.documents import Document

_READINGS = 1_200_000
_SENDERS = 2


class _Shape(NamedTuple):
    sensors: int
    assets: int
    """Of each sender. Their rows take turns."""
    rows: int
    """In a request. 200 rows of 30 sensors take as many bytes as a long batch."""


_SHAPES = {
    "200 rows of 30 sensors, from 2 assets": _Shape(30, 2, 200),
    "200 rows of 30 sensors, from 10 assets": _Shape(30, 10, 200),
    "200 rows of 30 sensors, each from another asset": _Shape(30, 200, 200),
    "33 rows of 30 sensors, from one asset": _Shape(30, 1, 33),
    "30 rows of 200 sensors, from one asset": _Shape(200, 1, 30),
}


def run(folder: Path) -> Iterator[Figure]:
    """The two services take turns, so that a busy spell slows them alike."""
    with serving(folder / "long", program=released_program(folder / "release")) as release:
        throughput(release, 1000, range(WARM))
        rounds = (range(first, first + 30) for first in count(WARM, 30))
        for n, (what, shape) in enumerate(_SHAPES.items()):
            (own := folder / str(n)).mkdir()
            with serving(own, plant=_plant(own, shape.sensors)) as service:
                (first, *turns), rates = _turns(shape), []
                _send(service, first)
                for turn in turns:
                    wide = _readings(shape, turn) / timed(partial(_send, service, turn))
                    rates.append((wide, throughput(release, 1000, next(rounds))))
                memory = megabytes(service.process.pid, "VmHWM")
            wide, long = harmonic_mean(r for r, _ in rates), harmonic_mean(r for _, r in rates)
            yield Figure(
                f"HTTP, {what}",
                f"{wide:,.0f} readings/s, in {memory:.0f} MB",
                f"{wide / long:.1f} × the release's long batches",
                "2 ×",
                wide >= 2 * long,
            )


def _plant(folder: Path, sensors: int) -> str:
    """What `fit normal` prints for one machine, with that model for all."""
    keys = Document.read(histories.joint_alarm(folder, 20 * sensors, 1, sensors, 1).plant).data
    normal = keys["types"]["machine"]["normal"]
    normal["learnt"] = {"*": normal["learnt"]["m0"]}
    return yaml_text.dump(keys)


def _turns(shape: _Shape) -> list[list[list[bytes]]]:
    """Five turns, in each of which every sender has some requests."""
    senders = [_bodies(shape, sender) for sender in range(_SENDERS)]
    step = len(senders[0]) // 5
    return [[own[n * step : (n + 1) * step] for own in senders] for n in range(5)]


def _readings(shape: _Shape, turn: list[list[bytes]]) -> int:
    return sum(map(len, turn)) * shape.rows * shape.sensors


def _send(service: Service, turn: list[list[bytes]]) -> None:
    with ThreadPoolExecutor(len(turn)) as pool:
        list(pool.map(lambda own: [post(service, body) for body in own], turn))


def _bodies(shape: _Shape, sender: int) -> list[bytes]:
    length, assets = _READINGS // (_SENDERS * shape.sensors * shape.assets), []
    stamps = [iso(fleet.START + n) for n in range(length)]
    for n in range(sender * shape.assets, (sender + 1) * shape.assets):
        columns = histories.machine(length, shape.sensors, n, faulty=n < 4)
        table = np.column_stack(list(columns.values())).round(3).tolist()
        keys, rows = ["asset", "time", *columns], zip(stamps, table, strict=True)
        assets.append([dict(zip(keys, [f"m{n}", t, *row], strict=True)) for t, row in rows])
    rows = [row for moment in zip(*assets, strict=True) for row in moment]
    return [orjson.dumps(rows[n : n + shape.rows]) for n in range(0, len(rows), shape.rows)]
