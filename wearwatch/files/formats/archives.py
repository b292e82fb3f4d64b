"""gzip and zip. A file is unpacked to disk a piece at a time, within limits."""

import gzip
import lzma
import re
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import IO

from schemas.base import matches
from schemas.errors import InputError, option, quoted, suggest
from wearwatch.files.formats.sources import Member, Source
from wearwatch.files.formats.text import first_bytes, last_bytes
from wearwatch.files.options import UnclearError

# Judgements, to keep a small file from filling the disk or the memory. Exports of readings pack
# to between a 3rd and a 50th of their size.
MOST_MB = 2000
MOST_RATIO = 250
MOST_MEMBERS = 1000
_ANY_RATIO_MB = 20
_LONGEST_LINE_MB = 50
_PIECE = 1_000_000
GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
"""The first bytes of each."""
_TABLES = (".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".xlsx", ".xls", ".parquet", ".lvm")
_NOT_DATA = re.compile(r"(?i)(^|/)(__MACOSX/|\.[^./]|readme|licen[cs]e)|\.(pdf|md|png|jpg|docx?)$")
BROKEN = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
"""What unpacking a damaged file may raise."""


class Unpacked:
    """A temporary file, which lasts as long as this object."""

    def __init__(self, source: Path | Member) -> None:
        folder = tempfile.mkdtemp(prefix="wearwatch-")
        remove = weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.path = Path(folder, "table")
        try:
            with self.path.open("wb") as target:
                _unpack(source, target)
        except InputError:
            remove()
            raise
        except (*BROKEN, ValueError) as error:
            remove()
            raise InputError(f"cannot unpack {source} ({error}); pack it again") from None


def expanded(sources: Iterable[Source], wanted: str | None) -> list[Source]:
    """With each zip archive as the tables in it."""
    found: list[Source] = []
    for source in sources:
        found += (members(source, wanted) if isinstance(source, Path) else []) or [source]
    return found


def only_member(path: Path, wanted: str | None) -> Member | None:
    found = members(path, wanted)
    if len(found) > 1:
        names = ", ".join(quoted(each.inner) for each in found[:12])
        raise UnclearError(
            f"{path} holds several files; name one with {option('--member')}: {names}"
        )
    return found[0] if found else None


def members(path: Path, wanted: str | None) -> list[Member]:
    """The tables in a zip archive. There are none in any other file, a workbook included."""
    if not first_bytes(path).startswith(ZIP) or not zipfile.is_zipfile(path):
        return []
    _check_directory(path)
    try:
        with zipfile.ZipFile(path) as archive:
            parts = [part for part in archive.infolist() if not part.filename.endswith("/")]
    except (*BROKEN, ValueError) as error:
        raise InputError(f"cannot unpack {path} ({error}); pack it again") from None
    sizes = {part.filename: part.file_size for part in parts}
    if sizes.keys() & {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}:
        return []
    if len(parts) > MOST_MEMBERS:
        raise _crowded(path)
    if wanted:
        names = [n for n in sizes if matches(n, wanted) or matches(PurePosixPath(n).name, wanted)]
        if not names:
            raise InputError(f"{path} holds no {quoted(wanted)}; {suggest(wanted, sizes)}")
    else:
        names = [name for name in sizes if not _NOT_DATA.search(name)]
        names = [name for name in names if name.lower().endswith(_TABLES)] or names
        if not names:
            raise InputError(
                f"{path} holds no table; pack a CSV file, or name one with {option('--member')}"
            )
    _check_size(path, sum(sizes[name] for name in names), path.stat().st_size)
    return [Member(path, name) for name in sorted(names)]


def _check_directory(path: Path) -> None:
    """zipfile loads the whole list of members, so look first at how long its last record says
    that the list is. Bytes 12 to 16 give that, and are all ones for a very long one."""
    tail = last_bytes(path, 66_000)
    record = tail[tail.rfind(b"PK\x05\x06") :]
    if int.from_bytes(record[12:16], "little") > MOST_MEMBERS * 1000:
        raise _crowded(path)


def _crowded(path: Path) -> InputError:
    return InputError(f"{path} holds over {MOST_MEMBERS:,} files; unpack those that you need")


def _unpack(source: Path | Member, target: IO[bytes]) -> None:
    if isinstance(source, Path):
        with gzip.open(source) as file:
            _copy(file, target, source, source.stat().st_size)  # type: ignore[arg-type]
        return
    with zipfile.ZipFile(source.archive) as archive:
        # zipfile unpacks the other methods with no bound on each piece.
        if archive.getinfo(source.inner).compress_type > zipfile.ZIP_DEFLATED:
            raise InputError(f"{source} is not packed in the usual way (deflate); unpack it first")
        with archive.open(source.inner) as member:
            _copy(member, target, source, source.archive.stat().st_size)


def _copy(file: IO[bytes], target: IO[bytes], source: Source, packed: int) -> None:
    size = line = 0
    while piece := file.read(_PIECE):
        size += len(piece)
        line = 0 if b"\n" in piece or b"\r" in piece else line + len(piece)
        _check_size(source, size, packed)
        if line > _LONGEST_LINE_MB * 1e6:
            raise InputError(f"{source} has a line of over {_LONGEST_LINE_MB} MB; unpack it first")
        target.write(piece)


def _check_size(source: Source, size: int, packed: int) -> None:
    if size > MOST_MB * 1e6:
        raise InputError(f"{source} unpacks to over {MOST_MB:,} MB; unpack it first")
    if size > max(_ANY_RATIO_MB * 1e6, MOST_RATIO * packed):
        raise InputError(f"{source} unpacks to over {MOST_RATIO} times its size; unpack it first")
