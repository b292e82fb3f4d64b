"""State that can be written down and read back."""

from typing import Any, ClassVar

# Stands for infinity, which JSON cannot hold.
NEVER = 1e300
# Seconds. Stamps are written to the microsecond, and come back rounded.
SAME_TIME = 2e-6

State = dict[str, Any]


class Saved:
    """An object whose state is the attributes named in `kept`, all of them plain JSON.

    `save` shares its lists with the object: encode the result before the next update. An
    attribute that an earlier format did not store keeps the value that a new object has.
    """

    __slots__ = ()
    kept: ClassVar[tuple[str, ...]]

    def save(self) -> State:
        return {name: getattr(self, name) for name in self.kept}

    def load(self, state: State) -> None:
        for name in self.kept:
            if name in state:
                setattr(self, name, state[name])
