"""Numbers as people write them: with either decimal mark, and with thousands set apart."""

import re
from collections.abc import Iterable
from typing import Any

from schemas.errors import InputError, quoted

_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]*|[.,]\d+)(?:e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_SPACED = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_ACCOUNTED = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_WIDE = str.maketrans("０１２３４５６７８９．，－＋", "0123456789.,-+")
_OTHER = {".": ",", ",": "."}


def bare(cell: str) -> str | None:
    """A number's digits, sign and marks alone; None if the cell is not a number.

    >>> bare(" −1 234,5 "), bare('="12"'), bare("Bad Input")
    ('-1234,5', '12', None)
    """
    text = cell.strip().removeprefix("'").replace("−", "-").replace("–", "-")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    text = _SPACED.sub("", text.translate(_WIDE))
    if negative := _ACCOUNTED.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    return text if _NUMBER.fullmatch(text) else None


def mark_shown(cell: Any) -> str | None:
    """The decimal mark that a cell proves, if any: 1,234 could be meant either way."""
    text = bare(cell) if isinstance(cell, str) else None
    if text is None or _EITHER.fullmatch(text):
        return None
    marks = [character for character in text if character in ".,"]
    if len(marks) > 1:
        return next((mark for mark, form in _GROUPED.items() if form.fullmatch(text)), None)
    return marks[0] if marks else None


def commonest_mark(cells: Iterable[Any]) -> str | None:
    marks = [mark for cell in cells if (mark := mark_shown(cell))]
    return max(".,", key=marks.count) if marks else None


class Numbers:
    """Reads one column. What is not a number comes back as it is.

    >>> Numbers("a.csv", ",").read("1.234,5")
    1234.5
    """

    def __init__(self, where: str, mark: str | None, usual: str | None = None) -> None:
        self.where = where
        self.mark = mark
        self.usual = usual
        """The mark to assume for 1,234 if nothing proves one."""

    def read(self, cell: Any) -> Any:
        if not isinstance(cell, str):
            return float(cell) if type(cell) is int and abs(cell) < 1e300 else cell
        if self.mark == "." and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        text = bare(cell)
        if text is None:
            return cell.strip()
        if "." in text or "," in text:
            mark = self.mark = self.mark or self._settle(text)
            if _GROUPED[mark].fullmatch(text):
                text = text.replace(_OTHER[mark], "")
            elif text.count(".") + text.count(",") > 1:
                return cell.strip()
        return float(text.replace(",", "."))

    def _settle(self, text: str) -> str:
        mark = mark_shown(text) or ("." if "," not in text else self.usual)
        if mark is None:
            raise InputError(
                f"{self.where}: the comma in {quoted(text)} may mark decimals or thousands; "
                "say which with --decimal , or --decimal ."
            )
        return mark
