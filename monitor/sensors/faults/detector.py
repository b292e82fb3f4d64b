"""The questions that every fault of a single sensor answers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from monitor.saved import NEVER, Saved
from monitor.wording import Reason

if TYPE_CHECKING:
    from monitor.sensors.faults.diagnostics import Diagnostics

# Readings that must agree, so that one glitch decides nothing.
IN_A_ROW = 3


class Band(NamedTuple):
    """The values between two bounds, which are not included."""

    low: float
    high: float


EVERY_VALUE = Band(-NEVER, NEVER)
NO_VALUE = Band(NEVER, -NEVER)


class Detector(Saved, ABC):
    """Looks for one fault in one sensor. Its state is the attributes named in `kept`.

    The `read` methods and `stop` return whether the fault stands afterwards. While they run,
    `sensor` still has its earlier value and fault. The defaults are the cautious ones: the detector
    sees every reading, and only a reading from a running machine can end its fault.
    """

    labels: ClassVar[dict[str, str]]
    """The fault's name, as in an alert's `evidence.fault`, and a few words for the console."""
    example: ClassVar[Sequence[float | str | None]]
    """Readings that give the fault to a sensor that has read about 5 each minute. Text is the
    reason for a bad reading, and None is a missing one. The tests send them down every path."""
    kept: ClassVar[tuple[str, ...]] = ()
    __slots__ = ("sensor",)

    def __init__(self, sensor: "Diagnostics") -> None:
        self.sensor = sensor
        self.begin()

    def begin(self) -> None:
        """Set the state that it has for a new sensor."""

    @abstractmethod
    def read(self, time: float, value: float) -> bool:
        """Take a good reading from a running machine."""

    @abstractmethod
    def reason(self, time: float) -> Reason:
        """What is wrong, as a clause, with any numbers for the alert's evidence."""

    def name(self) -> str:
        return next(iter(self.labels))

    def is_found(self) -> bool:
        return self.sensor.fault in self.labels

    # Other input.

    def read_held(self, time: float, value: float) -> bool:
        """Take a value that still stands, from a sensor that reports only changes."""
        return self.read(time, value)

    def read_at_rest(self, value: float, held: bool) -> bool:
        """Take a good reading while the machine is stopped or warming up."""
        return self.sensor.fault in self.labels

    def read_bad(self, time: float, reason: str) -> bool:
        """Take a reading that was of bad quality, not finite or out of range."""
        return self.is_found()

    def stop(self, time: float, slowing_from: float, first_patience: float) -> bool:
        """The machine has stopped, after a run-down that may have begun at `slowing_from`."""
        return self.is_found()

    def start(self, time: float, stopped: float) -> None:
        """The machine has started."""

    def excuse(self, downtime: float) -> None:
        """Nobody was listening for this long."""

    # What others ask of it.

    def harmless(self) -> Band:
        """The values that `read` would surely pass over just now, changing nothing.

        The short cuts skip `read` and `read_held` for these. The tests hold them to that.
        """
        return NO_VALUE

    def deadline(self, first_patience: float) -> float:
        """When the fault begins if nothing more is heard."""
        return NEVER

    def suspects(self) -> bool:
        """Whether it is counting toward the fault. No order is withdrawn meanwhile."""
        return False

    def rules_out(self, value: float) -> bool:
        """Whether a value is by itself a sign of the fault, and so no evidence of anything else."""
        return False

    def since(self) -> float:
        """When the sensor began to mislead."""
        return self.sensor.rhythm.last
