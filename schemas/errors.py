"""Errors that are the user's to mend, and the parts of their messages."""

import difflib
import shlex
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Where Python's name for an option is not its flag with underscores.
_KEYWORDS = {"--status": "status_column", "--value": "value_column", "--json": "numbers"}
_in_python: ContextVar[bool] = ContextVar("in_python", default=False)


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


class _Spelt(str):
    as_flag: str
    """As the command line has it, whoever the reader is."""


def option(
    flag: str,
    value: str | float | None = None,
    *,
    blank: str = "",
    quote: Callable[[str], str] | None = None,
) -> str:
    """An option as the reader of a message would give it: as a flag, or in Python as a keyword.

    `blank` stands for a value that the reader must choose. Text is quoted where a shell needs
    that, or always by `quote`.

    >>> option("--time-unit"), option("--part", "oil seal"), option("--until", blank="DATE")
    ('--time-unit', "--part 'oil seal'", '--until DATE')
    >>> with as_keywords():
    ...     option("--time-unit"), option("--part", "oil seal"), option("--until", blank="DATE")
    ('`time_unit`', "part='oil seal'", 'until=...')
    """
    keyword = _KEYWORDS.get(flag) or flag.removeprefix("--").replace("-", "_")
    if blank:
        as_flag, as_keyword = f"{flag} {blank}", f"{keyword}=..."
    elif value is None:
        as_flag, as_keyword = flag, f"`{keyword}`"
    elif isinstance(value, str):
        as_flag = f"{flag} {quote(value) if quote else shlex.quote(value)}"
        as_keyword = f"{keyword}={quote(value) if quote else repr(value)}"
    else:
        number = f"{value:g}" if isinstance(value, float) else value
        as_flag, as_keyword = f"{flag} {number}", f"{keyword}={number}"
    spelt = _Spelt(as_keyword if _in_python.get() else as_flag)
    spelt.as_flag = as_flag
    return spelt


def together(*options: str) -> str:
    """Several of `option`'s, to be given at once."""
    spelt = _Spelt((", " if _in_python.get() else " ").join(options))
    spelt.as_flag = " ".join(getattr(each, "as_flag", each) for each in options)
    return spelt


@contextmanager
def as_keywords() -> Iterator[None]:
    """Meanwhile `option` spells for a caller in Python."""
    token = _in_python.set(True)
    try:
        yield
    finally:
        _in_python.reset(token)
