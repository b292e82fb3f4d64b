"""What a user can say about a file, where the file itself leaves doubt.

A key of `Reading` is an option of every command and function that reads a table, and an attribute
of the `FileOptions` that the readers get.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal, TypedDict, Unpack

from schemas.errors import InputError, option
from wearwatch.options import Names, Option, joined

Values = str | bool | float | Sequence[str | bool | float]


class UnclearError(InputError):
    """A file can be read in two ways that differ. The message names the option that settles it."""


def at_line(source: object, line: int, error: ValueError) -> InputError:
    """A fault in a row, with its place. A question is about the whole file, and stays as it is."""
    if isinstance(error, UnclearError):
        return error
    return InputError(f"{source}, line {line}: {error}")


class Reading(TypedDict, total=False):
    """For a role, "none" says that no column has it."""

    time_column: Annotated[Names | None, Option("The time column, if it is not found.", "COL")]
    """In a life table, the age. Several are a date and a time of day, or a time for each tag."""
    asset_column: Annotated[Names | None, Option("The asset column, or several; or none.", "COL")]
    """Several, such as a site and a machine, are joined with a slash."""
    sensor_column: Annotated[str | None, Option("It names each row's sensor; or none.", "COL")]
    value_column: Annotated[
        Names | None, Option("The values; or the sensors' columns, with commas.", "COL")
    ]
    unit_column: Annotated[str | None, Option("It gives each row's unit; or none.", "COL")]
    quality_column: Annotated[str | None, Option("It marks bad readings; or none.", "COL")]
    good: Annotated[Values | None, Option("The qualities that mean good.", "A,B")]
    event_column: Annotated[str | None, Option("It names events; or none.", "COL")]
    part_column: Annotated[str | None, Option("It names the parts that an event is for.", "COL")]
    failed: Annotated[Values | None, Option("The events or statuses that mean failed.", "A,B")]
    replaced: Annotated[Values | None, Option("The events that mean replaced.", "A,B")]
    unused: Annotated[Names | None, Option("Columns to leave out.", "COL,COL")]
    columns: Annotated[Names | None, Option("Names for a file with no header.", "NAME,NAME")]
    dates: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, Option("The order in dates such as 01/02/26.")
    ]
    decimal: Annotated[
        Literal[".", ","] | None, Option("The decimal mark in numbers such as 1,234.")
    ]
    encoding: Annotated[str | None, Option("The file's code page, such as cp1251.", "NAME")]
    sheet: Annotated[str | None, Option("The sheet of a workbook.", "NAME")]
    member: Annotated[str | None, Option("The file in a zip archive.", "NAME")]
    """Or a pattern for several."""
    tag: Annotated[str | None, Option("Splits tags, such as '{asset}.{sensor}'.", "PATTERN")]


class ReadingChart(Reading, total=False):
    value_column: Annotated[
        Names | None, Option("The column to chart.", "COL", flags=("--value", "--value-column"))
    ]


class ReadingLives(Reading, total=False):
    status_column: Annotated[
        str | None,
        Option(
            "It says which units failed; or none.", "COL", flags=("--status", "--status-column")
        ),
    ]
    count_column: Annotated[
        str | None, Option("How many units each row stands for; or none.", "COL")
    ]
    entry_column: Annotated[str | None, Option("The age at which watching began; or none.", "COL")]
    end_column: Annotated[str | None, Option("The upper end of an interval; or none.", "COL")]
    """The age by which a unit had failed, where the time column is when it was last seen sound."""
    installed_column: Annotated[
        str | None, Option("The date or meter reading that ages count from.", "COL")
    ]
    until: Annotated[
        str | float | date | None, Option("Up to when survivors were watched.", "DATE")
    ]


class ReadingLists(Reading, total=False):
    list_columns: Annotated[
        str | Mapping[str, str] | None,
        Option("Roles in the list of work orders or faults.", "ROLE=COL,..."),
    ]


class _ReadingAny(ReadingLives, ReadingLists):
    pass


class FileOptions:
    """Each option is an attribute: None, or text as it would be typed, with commas in a list."""

    def __init__(self, **given: Unpack[_ReadingAny]) -> None:
        vars(self).update(dict.fromkeys(_ReadingAny.__annotations__))
        vars(self).update({name: joined(value) for name, value in given.items()})

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> str | None: ...

    def without(self, name: str) -> "FileOptions":
        return FileOptions(**vars(self) | {name: None})

    def for_list(self) -> "FileOptions":
        """The options for a list of work orders or faults that goes with a history."""
        shared = ("encoding", "decimal", "dates", "failed", "replaced")
        given = {name: getattr(self, name) for name in shared}
        for pair in self.list_columns.split(",") if self.list_columns else ():
            role, _, column = (each.strip() for each in pair.partition("="))
            if role not in ("time", "end", "asset", "event", "part") or not column:
                raise InputError(
                    f"{option('--list-columns')} pairs time, end, asset, event or part with a "
                    "column, such as time=Closed,event=Type"
                )
            given[f"{role}_column"] = column
        return FileOptions(**given)
