"""Whether the machine runs, which decides whether its sensors' readings mean anything.

Events or a run sensor say so, unless the other sensors contradict them.
"""

from monitor.life.journal import Journal
from monitor.saved import NEVER, Saved, State
from monitor.sensors.faults.contradicted import Contradiction


class RunState(Saved):
    """Follows starts and stops."""

    kept = ("steady", "assumed", "alone_since", "resting_readings")
    __slots__ = ("journal", "contradiction", *kept)

    def __init__(self, journal: Journal) -> None:
        self.journal, self.contradiction = journal, Contradiction(journal.type)
        self.steady = -NEVER
        """Since when the machine has been running and warm; NEVER if it is stopped."""
        self.assumed = False
        """Whether it is taken to run although nothing has signalled a start."""
        self.alone_since = -NEVER
        """Since when other sensors have reported in a stop, and the run sensor has not."""
        self.resting_readings = 0
        """The run sensor's, in this stop."""

    @property
    def is_contradicted(self) -> bool:
        return self.contradiction.witness is not None

    def steady_at(self, time: float) -> bool:
        """Whether the machine was running, and past its warm-up."""
        return time >= self.journal.timeline.running_since(time) + self.journal.type.warm_up

    def running_at(self, time: float) -> bool:
        return time >= self.steady or self.journal.timeline.running_since(time) < NEVER

    def switch(self, time: float, running: bool | None) -> None:
        ran = self.journal.timeline.running
        self.journal.switch(time, running)
        self.refresh()
        if self.journal.timeline.running != ran:
            self.contradiction.watches, self.alone_since, self.resting_readings = {}, -NEVER, 0

    def refresh(self) -> None:
        self.steady = self.journal.timeline.running_since(NEVER) + self.journal.type.warm_up

    def save(self) -> State:
        return super().save() | self.contradiction.save()

    def load(self, state: State) -> None:
        super().load(state)
        self.contradiction.load(state)
