"""Opening a text file in whatever encoding it was saved."""

import codecs
import re
from pathlib import Path

from schemas.errors import InputError, option
from wearwatch import remarks

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CHUNK = 1 << 20
_USUAL = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1256", "cp932", "gb18030", "cp949", "big5"]


def first_bytes(path: Path, count: int = 4096) -> bytes:
    """The start of a file, or an InputError that says why it cannot be read."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file; give the path of a saved file")
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None


def last_bytes(path: Path, count: int) -> bytes:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - count, 0))
        return file.read()


def encoding_of(path: Path, given: str | None = None, shown: str | None = None) -> str:
    """An encoding in which the whole file decodes. Messages call the file `shown`."""
    head, shown = first_bytes(path), shown or str(path)
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if not (marked or given) and head.rstrip(b"\0").count(0) > len(head) / 50:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 16:
            raise InputError(f"{shown} is not a text file; save it as CSV, JSON Lines or xlsx")
        marked = "utf-16-be" if even > odd else "utf-16-le"
    encoding = marked or given or "utf-8"
    line, sample = _undecodable(path, encoding)
    if not line:
        return encoding
    if marked or given or re.search(rb"[\xc2\xc3][\x80-\xbf][ -~]", sample):
        raise InputError(f"{shown}, line {line}: this is not {encoding}; save the file as UTF-8")
    # Lone accents and degree signs are Western. Whole words could be in any of many code pages.
    if not re.search(rb"[\x80-\xff]{3}", sample) and not _undecodable(path, "cp1252")[0]:
        remarks.warn(
            f"%s is not UTF-8, and is read as cp1252; {option('--encoding')} overrides that.", shown
        )
        return "cp1252"
    raise InputError(
        f"{shown}, line {line}: this is not UTF-8; save the file as UTF-8, or name its code page "
        f"with {option('--encoding')} if it is a data file (perhaps {', '.join(_likely(sample))})"
    )


def _undecodable(path: Path, encoding: str) -> tuple[int, bytes]:
    """The first line that does not decode, or 0, and the bytes around it."""
    try:
        b" ".decode(encoding, "ignore")
        decoder = codecs.getincrementaldecoder(encoding)()
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {encoding!r}; try cp1252, cp1251 or utf-16") from None
    line = 1
    with path.open("rb") as file:
        while True:
            chunk = file.read(_CHUNK)
            try:
                line += decoder.decode(chunk, final=not chunk).count("\n")
            except UnicodeError as error:
                return line + chunk.count(b"\n", 0, getattr(error, "start", 0)), chunk
            if not chunk:
                return 0, b""


def _likely(sample: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    text = b"\n".join([line for line in sample.splitlines() if not line.isascii()][:500])
    return [match.encoding for match in from_bytes(text, cp_isolation=_USUAL)][:3] or _USUAL
