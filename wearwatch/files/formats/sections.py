"""Cutting delimited text between rows, so that several cores can read it."""

import codecs
import csv
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

LINES_IN_A_ROW = 20
"""A quoted cell may span lines. More than this many most likely means an unclosed quote."""
# Bytes: about a twentieth of a second's work.
_SIZE = 1 << 20
# In these, the byte of a line's end means nothing else.
_ENCODINGS = ("utf-8", "cp125", "iso8859", "ascii")


class Section(NamedTuple):
    start: int
    """In bytes."""
    lines_before: int
    lines: int | None
    """None if it goes on to the end."""

    def opened(self, path: Path, encoding: str) -> io.TextIOWrapper:
        file = path.open("rb")
        file.seek(self.start)
        # Only the file's first bytes can be its byte order mark.
        marked = self.start and codecs.lookup(encoding).name == "utf-8-sig"
        return io.TextIOWrapper(file, "utf-8" if marked else encoding, newline="")


WHOLE = Section(0, 0, None)


def split_rows(lines: Iterable[str], separator: str, *, strict: bool = False) -> Any:
    """A csv reader, in the one dialect by which a file is both read and cut."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def sections_of(path: Path, encoding: str, separator: str) -> list[Section]:
    """Empty, unless it can be cut in at least one place."""
    if not codecs.lookup(encoding).name.startswith(_ENCODINGS):
        return []
    sections, start, before, lines = [], 0, 0, 0
    with path.open("rb") as file:
        while chunk := file.read(_SIZE) + file.readline(_SIZE):
            if not file.peek(1):
                break
            if not chunk.endswith(b"\n"):
                return []
            lines += chunk.count(b"\n")
            if b"\r" in chunk:
                lines += chunk.count(b"\r") - chunk.count(b"\r\n")
            if _ends_a_row(chunk, encoding, separator):
                sections.append(Section(start, before, lines))
                start, before, lines = file.tell(), before + lines, 0
    return [*sections, Section(start, before, None)] if sections else []


def _ends_a_row(chunk: bytes, encoding: str, separator: str) -> bool:
    """It surely does if none of its last lines leaves a quote open."""
    last = chunk.rsplit(b"\n", LINES_IN_A_ROW + 3)[1:]
    quoted = (line.decode(encoding) for line in last if b'"' in line)
    try:
        for line in quoted:
            next(split_rows([line], separator, strict=True))
    except csv.Error:
        return False
    return len(last) == LINES_IN_A_ROW + 3
