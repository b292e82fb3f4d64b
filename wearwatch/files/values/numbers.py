"""Numbers as people write them: with either decimal mark, and with thousands set apart."""

import re
from collections.abc import Iterable
from typing import Any

from schemas.errors import option, quoted
from schemas.units import PREFIXES, convert, find_unit
from wearwatch.files.options import UnclearError
from wearwatch.files.values.headings import unit_in

_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]*|[.,]\d+)(?:e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_SPACED = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_ACCOUNTED = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_WIDE = str.maketrans("０１２３４５６７８９．，－＋", "0123456789.,-+")
_WITH_UNIT = re.compile(r"([^a-df-zA-DF-Z]*\d)\s*([^\d\s.,][^\s]*(?: [A-Za-z]+)?)")
_OTHER = {".": ",", ",": "."}


def bare(cell: str) -> str | None:
    """A number's digits, sign and marks alone; None if the cell is not a number.

    >>> bare(" −1 234,5 "), bare('="12"'), bare("Bad Input")
    ('-1234,5', '12', None)
    """
    if _NUMBER.fullmatch(cell):
        return cell
    text = cell.strip().removeprefix("'").replace("−", "-").replace("–", "-")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    text = _SPACED.sub("", text.translate(_WIDE))
    if negative := _ACCOUNTED.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    return text if _NUMBER.fullmatch(text) else None


def parted(cell: str) -> tuple[str, str]:
    """A cell's number and its unit or SI prefix; or two empty texts, if it is not of that form.

    >>> parted("1.05 kW"), parted("3 m/s2"), parted("4.7k"), parted("2 pumps")
    (('1.05', 'kW'), ('3', 'm/s2'), ('4.7', 'k'), ('', ''))
    """
    both = _WITH_UNIT.fullmatch(cell.strip()) if len(cell) <= 50 else None
    if both and (both[2] in PREFIXES or _is_unit(both[2])) and bare(both[1]):
        return both[1], both[2]
    return "", ""


def _is_unit(word: str) -> bool:
    return bool(unit_in(word)) or word in ("l", "L", "J")


def bare_prefixes(cells: list[Any], unit: str | None) -> str:
    """The lone letters that multiply a column's numbers, as in 4.7k.

    m, M, K and G may instead be metres, kelvin or gravity. They multiply only if the heading's
    unit is of another kind, or if the column has other prefixes too.
    """
    endings = (*PREFIXES, "K")
    lettered = (cell for cell in cells if isinstance(cell, str) and cell.endswith(endings))
    letters = {parted(cell)[1] for cell in lettered} - {""}
    base = find_unit(unit).base if unit else None
    if base in ("K", "m"):
        return ""
    plain = bool(letters & {"K", "M"}) and any(isinstance(c, str) and bare(c) for c in cells)
    return "kµμunmMKG" if base or len(letters) > 1 or plain else "kµμu"


def mark_shown(cell: Any) -> str | None:
    """The decimal mark that a cell proves, if any: 1,234 could be meant either way."""
    text = bare(cell) or bare(parted(cell)[0]) if isinstance(cell, str) else None
    if text is None or _EITHER.fullmatch(text):
        return None
    if text.count(".") + text.count(",") > 1:
        return next((mark for mark, form in _GROUPED.items() if form.fullmatch(text)), None)
    return "." if "." in text else "," if "," in text else None


def commonest_mark(cells: Iterable[Any]) -> str | None:
    marks = [mark for cell in cells if (mark := mark_shown(cell))]
    return max(".,", key=marks.count) if marks else None


def dotted_thousands(cells: list[Any]) -> str | None:
    """A cell such as 1.130, if it is among numbers such as 990 and would be far less than they."""
    texts = [cell.strip() for cell in cells if isinstance(cell, str)]
    dotted = [text for text in texts if "." in text and _EITHER.fullmatch(text)]
    whole = [float(text) for text in texts if text.isdecimal() and text != "0"] if dotted else []
    return dotted[0] if whole and 10 * min(map(float, dotted)) < min(whole) < 1000 else None


def in_unit(value: float, given: str | None, wanted: str | None) -> float:
    """A reading in the unit of its series. Raises ValueError if it cannot be."""
    if not given or not wanted or given == wanted:
        return value
    if find_unit(given).base == find_unit(wanted).base:
        return convert(value, given, wanted)
    if given.casefold() != wanted.casefold():
        raise ValueError(
            f"it is in {quoted(given)}, but earlier readings are in {quoted(wanted)}; use one "
            "unit, or name the column that tells the sensors apart with "
            f"{option('--sensor-column')}"
        )
    return value


class Numbers:
    """Reads one column. What is not a number comes back as it is.

    >>> Numbers("a.csv", ",").read("1.234,5")
    1234.5
    """

    def __init__(
        self, where: str, mark: str | None, usual: str | None = None, prefixes: str = ""
    ) -> None:
        self.where = where
        self.mark = mark
        self.usual = usual
        """The mark to assume for 1,234 if nothing proves one."""
        self._prefixes = {letter: PREFIXES.get(letter, 1e3) for letter in prefixes}

    def quantity(self, cell: Any) -> tuple[Any, str | None]:
        """As `read`, with the unit that follows the number in the cell, if any."""
        value = self.read(cell)
        if not isinstance(value, str):
            return value, None
        number, unit = parted(value)
        if unit in self._prefixes:
            scaled = self.read(number)
            if isinstance(scaled, float):
                return float(f"{scaled * self._prefixes[unit]:.14g}"), None
        return (self.read(number), unit) if unit and _is_unit(unit) else (value, None)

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
            raise UnclearError(
                f"{self.where}: the comma in {quoted(text)} may mark decimals or thousands; "
                f"say which with {option('--decimal', ',')} or {option('--decimal', '.')}"
            )
        return mark
