"""The input log's format, which is the same in SQLite, on Kafka and in an export."""

from contextlib import suppress
from typing import Annotated, Any, NamedTuple

import msgspec
import orjson

from schemas.base import LARGEST_VALUE
from schemas.errors import InputError
from schemas.payloads import parse

# Format 2 added parts, corrections, rows with no time, assets that are expected, the steady clock
# and the plant's revisions. Entries of format 1 are read as they are; its states are migrated as
# they are loaded.
VERSION = 3
BAD_READINGS = ("bad_quality", "not_finite", "out_of_range")
OFF_SCALE = ("below_range", "above_range")
"""In a row, these stand for `out_of_range` where the value counts for a fixed limit."""
NOW = 1e18
"""The time of a row that was sent with none, on an elapsed clock. It sorts after any stamp."""

Row = tuple[str, str | None, float, Any]
"""Asset, sensor, time in seconds, and what was said.

With a sensor, that is a number, a list of numbers, or the reason why the reading was bad.
Without one, it is an event, or an action: an operator's on an alert, or the service's own.
"""


class NewerFormatError(InputError):
    def __init__(self, what: str, version: object) -> None:
        super().__init__(
            f"{what} has format version {version}, and this Wearwatch reads up to {VERSION}; "
            "upgrade Wearwatch. Nothing was changed."
        )


Value = Annotated[float, msgspec.Meta(ge=-LARGEST_VALUE, le=LARGEST_VALUE)]
"""A number that msgspec checks as it parses it."""


class _Usual(msgspec.Struct, forbid_unknown_fields=True):
    """An entry of single readings alone, which can be checked as it is parsed."""

    v: Annotated[int, msgspec.Meta(le=VERSION)]
    arrived: float
    rows: list[tuple[str, str, float, Value]]
    backfill: bool = False
    steady: float | None = None
    revision: int = 0


_usual = msgspec.json.Decoder(_Usual).decode


class _Batch(NamedTuple):
    arrived: float | None
    rows: list[Row]
    backfill: bool = False


class Entry(_Batch):
    """A batch of rows, each asset's in order of time. With none, it says that time has passed.

    `arrived` is a date. What the service adds is not part of the tuple, which programs unpack.
    """

    steady: float | None = None
    """When it arrived, by a clock that only time moves: nobody can set it."""
    revision: int = 0
    """Of the plant that its rows were checked against; 0 if that is not known."""

    def stamped(self, steady: float | None, revision: int) -> "Entry":
        self.steady, self.revision = steady, revision
        return self

    def with_rows(self, rows: list[Row]) -> "Entry":
        return Entry(self.arrived, rows, self.backfill).stamped(self.steady, self.revision)

    def encode(self, **more: Any) -> bytes:
        marks = {"backfill": self.backfill, "revision": self.revision, "steady": self.steady}
        marked = {key: value for key, value in marks.items() if value}
        return orjson.dumps(
            {"v": VERSION, **more, **marked, "arrived": self.arrived, "rows": self.rows}
        )

    @classmethod
    def decode(cls, stored: bytes) -> "Entry":
        """Raises ValueError if it is not an entry."""
        with suppress(ValueError, msgspec.DecodeError):
            usual: Any = _usual(stored)
            entry = cls(usual.arrived, usual.rows, usual.backfill)
            return entry.stamped(usual.steady, usual.revision)
        return cls.of(parse(stored))

    @classmethod
    def of(cls, record: Any) -> "Entry":
        """The entry in a parsed record. Raises ValueError if it is not one."""
        if not isinstance(record, dict) or not isinstance(record.get("v"), int):
            raise ValueError("it is not an entry of the input log")
        if record["v"] > VERSION:
            raise NewerFormatError("the input log", record["v"])
        arrived, rows = record.get("arrived"), record.get("rows")
        if not isinstance(arrived, float | int) or not isinstance(rows, list):
            raise ValueError("an entry of the input log needs 'arrived' and 'rows'")
        if not all(map(_is_row, rows)):
            raise ValueError("a row of the input log is [asset, sensor, time, value]")
        steady, revision = record.get("steady"), record.get("revision", 0)
        if not (isinstance(steady, float | int | None) and isinstance(revision, int)):
            raise ValueError("in an entry of the input log, 'steady' and 'revision' are numbers")
        entry = cls(arrived, list(map(tuple, rows)), record.get("backfill") is True)
        return entry.stamped(steady, revision)


def _is_row(row: Any) -> bool:
    match row:
        case [str(), str(), float(), float(value)]:
            return abs(value) <= LARGEST_VALUE
        case [str(), str(), float(), [_, *_] as values]:
            return all(isinstance(value, float) and abs(value) <= LARGEST_VALUE for value in values)
        case [str(), str(), float(), reason]:
            return reason in BAD_READINGS or reason in OFF_SCALE
        case [str(), None, float(), {"event": str()} | {"action": str()}]:
            return True
    return False


def pack(value: Any) -> bytes:
    """State as JSON. Named tuples become lists."""
    # orjson leaves far more room than it uses, and a checkpoint holds thousands of these.
    return bytes(memoryview(orjson.dumps(value, default=_plain)))


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(value)
    return float(value)
