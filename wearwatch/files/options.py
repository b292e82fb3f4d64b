"""What a user can say about a file, where the file itself leaves doubt."""

from typing import Any, NamedTuple

from schemas.errors import InputError, option


class UnclearError(InputError):
    """A file can be read in two ways that differ. The message names the option that settles it."""


def at_line(source: object, line: int, error: ValueError) -> InputError:
    """A fault in a row, with its place. A question is about the whole file, and stays as it is."""
    if isinstance(error, UnclearError):
        return error
    return InputError(f"{source}, line {line}: {error}")


class FileOptions(NamedTuple):
    """Each field is the command-line option of the same name.

    A list has commas between its items. For a role, "none" says that no column has it.
    """

    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None
    """The order of a date's parts: dmy, mdy or ymd."""
    sheet: str | None = None
    time_column: str | None = None
    """In a life table, the age. Several are a date and a time of day, or a time for each tag."""
    asset_column: str | None = None
    """Several, such as a site and a machine, are joined with a slash."""
    member: str | None = None
    """The file to read in a zip archive, or a pattern for several."""
    columns: str | None = None
    """Names for the columns, from the left, for a file with no header."""
    sensor_column: str | None = None
    value_column: str | None = None
    """With no sensor column, it may list the sensors."""
    unit_column: str | None = None
    quality_column: str | None = None
    good: str | None = None
    """The qualities that mean a good reading."""
    event_column: str | None = None
    part_column: str | None = None
    failed: str | None = None
    """The events, or the statuses, that mean a failure."""
    replaced: str | None = None
    """The events that mean a replacement."""
    unused: str | None = None
    """Columns to leave out."""
    status_column: str | None = None
    count_column: str | None = None
    entry_column: str | None = None
    """The age, or the date, at which each unit came under observation."""
    end_column: str | None = None
    """The age by which a unit had failed, where the time column is when it was last seen sound."""
    installed_column: str | None = None
    """The date, or the meter's reading, from which a unit's age counts."""
    until: str | None = None
    """The date up to which units that have not failed were watched."""
    list_columns: str | None = None
    """ROLE=COL,... for a second file, of work orders or faults."""
    tag: str | None = None
    """How a tag names both its asset and its sensor, such as {asset}.{sensor}."""

    def given(self) -> dict[str, Any]:
        """As keyword arguments, for the functions of `wearwatch`."""
        return {name: value for name, value in self._asdict().items() if value is not None}

    def for_list(self) -> "FileOptions":
        """The options for a list of work orders or faults that goes with a history."""
        named = {}
        for pair in self.list_columns.split(",") if self.list_columns else ():
            role, _, column = (each.strip() for each in pair.partition("="))
            if role not in ("time", "end", "asset", "event", "part") or not column:
                raise InputError(
                    f"{option('--list-columns')} pairs time, end, asset, event or part with a "
                    "column, such as time=Closed,event=Type"
                )
            named[f"{role}_column"] = column
        shared = FileOptions(self.encoding, self.decimal, self.dates)
        return shared._replace(failed=self.failed, replaced=self.replaced, **named)
