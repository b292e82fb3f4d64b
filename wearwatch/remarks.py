"""What is said while work goes on. A command logs it; a Python function keeps it for its result."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_logger = logging.getLogger("wearwatch")
_kept: ContextVar[list[str] | None] = ContextVar("kept", default=None)


@contextmanager
def kept() -> Iterator[list[str]]:
    """Meanwhile nothing is logged or drawn, and warnings are added to the list that this gives."""
    warnings: list[str] = []
    token = _kept.set(warnings)
    try:
        yield warnings
    finally:
        _kept.reset(token)


def warn(message: str, *values: object) -> None:
    """With the values in place of the message's %s, as in logging."""
    if (warnings := _kept.get()) is None:
        _logger.warning(message, *values)
    else:
        warnings.append(message % values if values else message)


def inform(message: str, *values: object) -> None:
    if _kept.get() is None:
        _logger.info(message, *values)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share done. It draws only on a terminal."""
    if _kept.get() is not None or not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    # With no thread of its own to draw it, processes can be forked meanwhile.
    console, to_terminal = Console(stderr=True), sys.stdout.isatty()
    with Progress(
        console=console, transient=True, redirect_stdout=to_terminal, auto_refresh=False
    ) as bar:
        task = bar.add_task(escape(label), total=1.0)
        yield lambda share: bar.update(task, completed=share, refresh=True)
