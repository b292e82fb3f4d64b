"""Opening a text file in whatever encoding it was saved."""

import codecs
import logging
import re
from pathlib import Path

from schemas.errors import InputError

logger = logging.getLogger("wearwatch")

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CHUNK = 1 << 20


def first_bytes(path: Path, count: int = 4096) -> bytes:
    """The start of a file, or an InputError that says why it cannot be read."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file; give the path of a saved file")
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None


def encoding_of(path: Path, given: str | None = None) -> str:
    """An encoding in which the whole file decodes."""
    head = first_bytes(path)
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if not (marked or given) and b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 16:
            raise InputError(f"{path} is not a text file; save it as CSV, JSON Lines or xlsx")
        marked = "utf-16-be" if even > odd else "utf-16-le"
    encoding = marked or given or "utf-8"
    trouble = _undecodable(path, encoding)
    if trouble is None:
        return encoding
    if not (marked or given):
        guess = _code_page(trouble)
        if guess and _undecodable(path, guess) is None:
            logger.warning("%s is not UTF-8, and is read as %s; --encoding overrides.", path, guess)
            return guess
    raise InputError(f"{path} is not wholly in one encoding ({encoding}); save it again as UTF-8")


def _undecodable(path: Path, encoding: str) -> bytes | None:
    """The first part of the file that does not decode."""
    try:
        b"".decode(encoding)
        decoder = codecs.getincrementaldecoder(encoding)()
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try cp1252, cp1251 or utf-16") from None
    with path.open("rb") as file:
        while True:
            chunk = file.read(_CHUNK)
            try:
                decoder.decode(chunk, final=not chunk)
            except UnicodeError:
                return chunk
            if not chunk:
                return None


def _code_page(sample: bytes) -> str | None:
    if re.search(rb"[\xc2\xc3][\x80-\xbf][ -~]", sample):
        return None  # Partly UTF-8: any code page would garble that part.
    # Lone accents and degree signs give a detector too little to go on.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = [line for line in sample.splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(lines[:500])).best()
    return best.encoding if best else None
