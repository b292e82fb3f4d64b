"""`wearwatch export`: a service's input log, for `replay`."""

import sys
from pathlib import Path

import orjson

from agents import datadir
from schemas.log import Entry


def export_directory(directory: Path) -> None:
    for offset, stored in datadir.logged(directory):
        _write(0, offset, Entry.of(orjson.loads(stored)))


def _write(partition: int, offset: int, entry: Entry) -> None:
    sys.stdout.buffer.write(entry.encode(partition=partition, offset=offset) + b"\n")
