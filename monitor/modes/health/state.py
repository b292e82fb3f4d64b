"""What the health mode keeps of one part."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from monitor.modes.curve import Array

Block = tuple[float, ...]
"""Its mean wear in typical lives, its weight, and its indices."""


class HealthState(NamedTuple):
    wear: float = 0.0
    known: float = 0.0
    """The wear at the last reading that was used."""
    blocks: tuple[Block, ...] = ()
    levels: tuple[float, ...] = ()
    """Each sensor's, standardised and smoothed."""
    weight: float = 0.0
    """How far the levels have settled, from 0 to 1."""
    peak: float = 0.0
    """The highest health index that they have shown."""
    dark: float = 0.0
    """The share of the evidence whose sensors cannot be believed."""
    found: str | None = None
    """What an inspector last said, if that was `critical` or `failed`."""
    by_age: bool = False
    """Whether the sensors that can be believed tell too little."""
    recent: tuple[float, ...] = ()
    """The levels over about the last block. They are noisier than `levels`, and do not lag."""
    offsets: tuple[float, ...] = ()
    """What is taken off each sensor's readings, in its own unit. Empty if nothing is."""
    changed: tuple[tuple[int, float], ...] = ()
    """The place of each sensor whose offset is still to be learnt, and the wear at its change."""

    @classmethod
    def load(cls, saved: Sequence[Any]) -> "HealthState":
        return cls(*map(_as_tuples, saved))


def tidy(numbers: Array) -> tuple[float, ...]:
    """Six decimals lose nothing, and halve the saved state."""
    return tuple(numbers.round(6).tolist())


def _as_tuples(saved: Any) -> Any:
    if isinstance(saved, list | tuple):
        return tuple(map(_as_tuples, saved))
    return saved
