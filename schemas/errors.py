"""Errors that are the user's to mend."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy, and needs no traceback."""


class KeyedError(ValueError):
    """A fault at `path`, below the model whose validator raised it."""

    def __init__(self, path: tuple[str | int, ...], message: str) -> None:
        super().__init__(message)
        self.path = path


def quoted(value: object, most: int = 60) -> str:
    """Somebody's value as it may stand in a message: escaped, and cut short."""
    text = repr(value)
    return text if len(text) <= most else text[: most - 1] + "…"


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not among the known ones.

    >>> suggest("temperture", ["temperature", "current"])
    "did you mean 'temperature'?"
    """
    names = list(known)
    if close := difflib.get_close_matches(name[:100], names[:500], n=1, cutoff=0.75):
        return f"did you mean {close[0]!r}?"
    if not names:
        return "none is declared"
    more = f" and {len(names) - 12:,} more" if len(names) > 12 else ""
    return "choose from " + ", ".join(names[:12]) + more
