"""A block diagram: where each unit stands in it, and whether the whole works."""

from collections.abc import Mapping
from typing import Any

from schemas.blocks import Block


class Diagram:
    """Its units are numbered in the order of `names`, and the other lists go by those numbers."""

    def __init__(self, root: Block) -> None:
        self.root, self.names = root, root.names()
        self.blocks = [next(b for b in root.blocks() if name in b.parts) for name in self.names]
        """The block that holds each unit."""
        self.members = [
            [self.names.index(part) for part in block.parts if isinstance(part, str)]
            for block in self.blocks
        ]
        """The units of that block."""

    def is_spare(self, unit: int) -> bool:
        """Whether it waits cold when all are new."""
        block = self.blocks[unit]
        return bool(block.standby) and self.members[unit].index(unit) >= block.needed


def works(block: Block, up: Mapping[str, Any]) -> Any:
    """For booleans, or arrays of them. A cold standby that has not failed counts as working.

    >>> works(Block(series=["a", {"parallel": ["b", "c"]}]), {"a": True, "b": False, "c": True})
    True
    """
    parts = (up[part] if isinstance(part, str) else works(part, up) for part in block.parts)
    return sum(parts) >= block.needed
