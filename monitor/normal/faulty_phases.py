"""The phases in which an alarm's fault has shown. Other phases say nothing of it.

A few far readings may only be a corner of the cycle that came early. They count if they go on, or
if they raise three alarms in quick succession, in the same phase.
"""

from monitor.saved import Saved

# Far readings in a row, or alarms, that show a fault of a phase; and readings that show it gone.
_FAR_ROWS, _ALARMS, _READINGS = 8, 3, 3
# Rows within which an alarm that comes back is the same fault.
_SOON = 128


class FaultyPhases(Saved):
    """A phase is given by its place in the model's table."""

    kept = ("phases", "unproven", "far_rows", "glimpsed", "earlier")

    def __init__(self) -> None:
        self.phases: list[int] = []
        self.unproven = self.far_rows = 0
        """Sound readings in those phases that are still needed; and far ones in a row."""
        self.glimpsed: list[list[int]] = []
        """Each phase with a far reading in the latest alarm: its row, and its count of alarms."""
        self.earlier: list[list[int]] = []
        """The same for the alarm before."""

    def begin(self) -> None:
        """A new alarm."""
        self.phases, self.unproven, self.far_rows = [], 0, 0
        self.earlier, self.glimpsed = self.glimpsed, []

    def follow(self, row: int, phase: int, *, is_far: bool) -> None:
        """Take a row of the alarm, and whether the reading of its sensor was far off."""
        self.far_rows = self.far_rows + 1 if is_far else 0
        if not is_far:
            self.unproven = max(self.unproven - (phase in self.phases), 0)
            return
        recent = (n for place, then, n in self.earlier if place == phase and row - then <= _SOON)
        alarms = 1 + next(recent, 0)
        self.glimpsed = [*(e for e in self.glimpsed if e[0] != phase), [phase, row, alarms]]
        if phase in self.phases or alarms >= _ALARMS or self.far_rows >= _FAR_ROWS:
            self.phases, self.unproven = sorted({*self.phases, phase}), _READINGS
