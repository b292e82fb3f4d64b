"""What a user can say about a file, where the file itself leaves doubt."""

from typing import NamedTuple


class FileOptions(NamedTuple):
    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None
    """The order of a date's parts: dmy, mdy or ymd."""
    sheet: str | None = None
    time_column: str | None = None
    asset_column: str | None = None
