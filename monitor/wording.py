"""The words and numbers in an alert's sentence."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple


class Reason(NamedTuple):
    """What to do and why, and the numbers behind it."""

    text: str
    evidence: dict[str, Any]


def amount(value: float, unit: str | None, beside: float | None = None) -> str:
    """A level with its unit, and with enough digits to tell it from the one `beside` it.

    >>> amount(26.2051, "°C"), amount(74.0166, "mm", beside=74.0143), amount(123456.7, None)
    ('26.21 °C', '74.0166 mm', '123457')
    """
    digits = max(4, min(len(f"{abs(value):.0f}"), 9))
    while (
        beside is not None
        and digits < 12
        and 0 < abs(value - beside) < abs(value) * 10 ** (1 - digits)
    ):
        digits += 1
    return f"{value:.{digits}g} {unit}" if unit else f"{value:.{digits}g}"


def percent(chance: float, beside: float | None = None) -> str:
    """A chance, never rounded to a certainty, nor to the one `beside` it.

    >>> percent(0.2345), percent(0.0042), percent(0.9999), percent(0.104, beside=0.1)
    ('23%', '0.42%', 'over 99%', '10.4%')
    """
    if chance >= 0.99:
        return "over 99%"

    def rounded(value: float, digits: int) -> float:
        return float(f"{100 * value:.{digits}g}")

    digits = 2
    while beside is not None and digits < 6 and rounded(chance, digits) == rounded(beside, digits):
        digits += 1
    return f"{rounded(chance, digits):g}%"


def listed(names: Iterable[str]) -> str:
    """Names as a list in a sentence, each once.

    >>> listed(["seal"]), listed(["seal", "shaft", "seal", "bearing"])
    ('seal', 'seal, shaft and bearing')
    """
    *others, last = list(dict.fromkeys(names)) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def some_of(names: Sequence[str], most: int = 5) -> str:
    """
    >>> some_of(["a", "b"]), some_of(["a", "b", "c", "d"], 2)
    ('a and b', 'a, b and 2 more')
    """
    rest = [f"{len(names) - most:,} more"] * (len(names) > most)
    return listed([*names[:most], *rest])


def printable(text: str, stand_in: str = " ") -> str:
    """Without control characters or broken Unicode, so that it is safe to print and store.

    >>> printable("worn\\nbelt")
    'worn belt'
    """
    return text if text.isprintable() else "".join(c if c.isprintable() else stand_in for c in text)
