"""An exported input log: JSON Lines of entries, each with its partition and offset."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from monitor.engine.log_replay import LogReplay
from monitor.engine.reload.revisions import Revision, logged_keys
from schemas.errors import InputError
from schemas.log import Entry, NewerFormatError
from schemas.payloads import parse
from schemas.plant import Plant
from wearwatch import remarks
from wearwatch.files.formats.text import encoding_of, first_bytes


def is_log(path: Path) -> bool:
    head = first_bytes(path, 400).replace(b"\0", b"").replace(b" ", b"")
    return b'{"v":' in head[:12] and b'"partition":' in head


def replay_of(paths: list[Path], given: Plant, history: int) -> LogReplay:
    """It follows the log's own plants if `given` is one of them, or else uses that throughout."""
    plants: list[Any] = []
    partitions, own = 1, Revision(0, logged_keys(given))
    for path in paths:
        with path.open(encoding=encoding_of(path)) as file:
            first = parse(file.readline())
        if isinstance(first, dict) and "plants" in first:
            found, count = first["plants"], first.get("partitions")
            if not (isinstance(found, list) and isinstance(count, int) and count > 0):
                raise InputError(f"{path}, line 1: its plants cannot be read; export it again")
            plants, partitions = max(plants, found, key=len), count
    revisions = {number: Revision(number, keys) for number, keys in enumerate(plants, 1)}
    if any(each.digest == own.digest for each in revisions.values()):
        if len(revisions) > 1:
            remarks.inform("Following the log's own %d revisions of the plant.", len(revisions))
        return LogReplay(revisions, partitions, history)
    if revisions:
        remarks.warn(
            "The service never ran this plant file, so it is used throughout, in place of the "
            "log's own. Results may differ from the service's."
        )
    return LogReplay(revisions, partitions, history, instead=own)


def read_log(paths: list[Path]) -> Iterator[tuple[int, Entry]]:
    """Each entry with its partition. Exports that overlap give each entry once."""
    following: dict[int, int] = {}
    for path in paths:
        with path.open(encoding=encoding_of(path)) as file:
            for number, line in enumerate(file, 1):
                if not line.strip():
                    continue
                record = parse(line)
                try:
                    entry = Entry.of(record)
                    partition, offset = int(record["partition"]), int(record["offset"])
                except NewerFormatError:
                    raise
                except (ValueError, KeyError, TypeError, OverflowError) as error:
                    raise InputError(f"{path}, line {number}: {error}; export it again") from None
                if offset and partition not in following:
                    remarks.warn(
                        "%s: partition %d begins at offset %d, so results may differ from the "
                        "service's, which also had the earlier entries.",
                        *(path, partition, offset),
                    )
                if offset >= following.get(partition, 0):
                    following[partition] = offset + 1
                    yield partition, entry
