"""Ways to wait on the event loop."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from typing import TypeVar

T = TypeVar("T")

ASSETS_AT_ONCE = 100
"""How many to handle before other tasks get a turn, if each is quick. A judgement."""


@asynccontextmanager
async def at_most(seconds: float | None) -> AsyncIterator[None]:
    """Leave the block, with no error, once this time is up.

    Not `asyncio.wait_for`: in Python 3.11 it loses a cancellation that comes as its wait ends.
    """
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            yield


async def until(condition: Callable[[], object], every: float = 0.02) -> None:
    """Poll for something that no event announces."""
    while not condition():  # noqa: ASYNC110
        await asyncio.sleep(every)


async def in_turns(items: Iterable[T], at_once: int = ASSETS_AT_ONCE) -> AsyncIterator[T]:
    """Let other tasks run after every few items."""
    for count, item in enumerate(items, 1):
        yield item
        if count % at_once == 0:
            await asyncio.sleep(0)
