"""Block diagrams, for system models and for a plant's groups."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from schemas._checks import repeated
from schemas.base import Name, Positive, Strict
from schemas.errors import KeyedError

_KINDS = ("series", "parallel", "of", "standby", "sharing")


class Block(Strict):
    """It works while enough of its parts do. A part is a name or, where allowed, a block."""

    series: list["Name | Block"] | None = None
    parallel: list["Name | Block"] | None = None
    of: list["Name | Block"] | None = None
    """With `need`: k of n."""
    standby: list[Name] | None = None
    """The first `need` run. The rest wait cold, and a repaired one joins them."""
    sharing: list[Name] | None = None
    """Those that work share `load` equally, and each one's hazard is times share ^ exponent."""
    need: int | None = Field(None, ge=1)
    load: Positive | None = None
    """Left out, 1 for each part."""
    exponent: Annotated[float, Field(ge=0, le=20)] = 1.0

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1 or not self.parts:
            raise ValueError(f"list the parts under one of {', '.join(_KINDS)}")
        if self.need is not None and (self.series or self.parallel):
            raise KeyedError(("need",), "for k of n, list the parts under 'of'")
        if self.of and self.need is None:
            raise KeyedError(("need",), "say how many parts must work")
        if self.needed > len(self.parts):
            raise KeyedError(("need",), f"there are only {len(self.parts)} parts")
        if not self.sharing and (self.load or self.exponent != 1):
            raise ValueError("only 'sharing' takes a load and an exponent")
        if name := repeated(self.names()):
            raise ValueError(f"{name!r} appears twice; a part can have only one place")
        return self

    @property
    def parts(self) -> list["str | Block"]:
        return next((list(parts) for kind in _KINDS if (parts := getattr(self, kind))), [])

    @property
    def needed(self) -> int:
        return len(self.parts) if self.series else self.need or 1

    def names(self) -> list[str]:
        return [
            n for part in self.parts for n in ([part] if isinstance(part, str) else part.names())
        ]

    def blocks(self) -> Iterator["Block"]:
        """This block, and all within it."""
        yield self
        for part in self.parts:
            if isinstance(part, Block):
                yield from part.blocks()

    def strain(self, working: int) -> float:
        """δ: what sharing multiplies each hazard by, when so many parts work."""
        return float(((self.load or len(self.parts)) / max(working, 1)) ** self.exponent)
