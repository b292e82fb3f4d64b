"""Sound sensors that tell a mode nothing, as they are unlike all that it learnt from."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.life.asset_type import AssetType
from monitor.modes.base import Watching
from monitor.saved import NEVER, Saved
from monitor.sensors.faults.detector import IN_A_ROW
from monitor.sensors.faults.diagnostics import Diagnostics
from monitor.wording import Reason, listed
from schemas.times import spoken


class Unfamiliar(Saved):
    """Knows which of a mode's sensors are *dark*: faulty, or sound but of no use to it."""

    labels = {"unfamiliar": "unlike what was learnt"}
    kept = ("unusable",)
    __slots__ = (*kept, "mode", "watching", "_sensors", "_conditions")

    def __init__(self, mode: str, watching: Watching, sensors: Sequence[Diagnostics]) -> None:
        """`sensors` are the mode's own, and then its conditions."""
        self.mode, self.watching, count = mode, watching, len(watching.sensors)
        self._sensors, self._conditions = sensors[:count], sensors[count:]
        self.unusable = [0] * count
        """Each sensor's readings in a row that were wild, or under conditions never seen."""

    def count(self, fresh: NDArray[np.bool_], usable: NDArray[np.bool_]) -> None:
        """Take a row: which sensors had a reading in it, and which of those the mode could use."""
        if self.suspects() or not usable.all():
            self.unusable = np.where(usable, 0, self.unusable + fresh).tolist()

    def suspects(self) -> bool:
        return any(self.unusable)

    def dark(self) -> list[int]:
        """The places of the dark sensors."""
        faulty = self._faulty()
        return [n for n, run in enumerate(self.unusable) if run >= IN_A_ROW or n in faulty]

    def names_of_dark(self) -> list[str]:
        return [self.watching.sensors[n] for n in self.dark()]

    def reason(
        self, asset: str, asset_type: AssetType, step: float, *, by_age: bool
    ) -> Reason | None:
        """For a mode that has lost most of its evidence, with rows `step` apart. None is no fault.

        A start-up or a short spell at an odd load is no news, so it must last for a block of wear.
        """
        runs = [self.unusable[n] for n in set(self.dark()) - self._faulty()]
        lasted = min(runs, default=0) * step
        patience = min(self.watching.block, asset_type.interval or NEVER)
        if lasted < patience:
            return None
        suspects = listed(self.watching.conditions or self.names_of_dark())
        going = "by age" if by_age else "without its best sensors"
        text = (
            f"Check {suspects} on {asset}: for {spoken(lasted, asset_type.unit)} its readings have "
            f"been missing, or unlike any that {self.mode} was fitted to, so the forecast goes on "
            f"{going}. If they are right, fit the model again with this history."
        )
        return Reason(text, {"fault": "unfamiliar", "modes": [self.mode]})

    def _faulty(self) -> set[int]:
        """The sensors that have a fault, or depend on a condition that has."""
        faulty = {n for n, sensor in enumerate(self._sensors) if sensor.fault}
        for n, condition in enumerate(self._conditions):
            if condition.fault:
                faulty.update(self.watching.dependents_of(n))
        return faulty
