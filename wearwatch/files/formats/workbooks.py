"""A sheet of an Excel workbook."""

import re
import zipfile
from pathlib import Path
from typing import IO, Any

from schemas.errors import InputError, option, suggest
from wearwatch.files.formats.archives import BROKEN
from wearwatch.files.options import UnclearError

# Judgements, to keep a small zipped file from using up the memory when it is unpacked.
_MOST_MB = 500
_MOST_CELLS = 50_000_000
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d{1,12})""")


def read_workbook(path: Path, sheet: str | None, shown: str) -> list[list[Any]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if zipfile.is_zipfile(path):
            _check_size(path, shown)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"{shown} has no sheet {sheet!r}; {suggest(sheet, book.sheet_names)}")
        sheets = {
            name: book.get_sheet_by_name(name) for name in ([sheet] if sheet else book.sheet_names)
        }
        filled = [name for name, each in sheets.items() if each.height]
        if len(filled) > 1:
            raise UnclearError(
                f"{shown} has several sheets; name one with {option('--sheet')}: "
                f"{', '.join(filled)}"
            )
        return list(sheets[filled[0]].to_python(skip_empty_area=False)) if filled else []
    except (CalamineError, *BROKEN) as error:
        raise InputError(f"{shown} is not a readable workbook ({error}); save it as CSV") from None


def _check_size(path: Path, shown: str) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > _MOST_MB * 1e6:
            raise InputError(f"{shown} unpacks to over {_MOST_MB} MB; save it as CSV")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{shown} is not an xlsx workbook; save it as one, or as CSV")
        # A sheet is read as a full rectangle, so one far cell can ask for gigabytes.
        if sum(_cells(archive.open(part)) for part in parts) > _MOST_CELLS:
            raise InputError(
                f"{shown} spans over {_MOST_CELLS:,} cells; delete stray ones, or save it as CSV"
            )


def _cells(part: IO[bytes]) -> int:
    rows = columns = 0
    tail = b""
    while chunk := part.read(1 << 20):
        places, tail = _PLACE.findall(tail + chunk), chunk[-40:]
        rows = max([rows, *(int(row) for _, row in places)])
        for letters in {letters.upper()[:7] for letters, _ in places}:
            columns = max(columns, sum(26**n * (code - 64) for n, code in enumerate(letters[::-1])))
    return rows * columns
