"""Telling the stamps of an unset clock from real old history, on a calendar clock.

A stamp just after an epoch, such as 2000-01-01, is refused if the asset's other input is years
later. If it comes first there is nothing to compare it with, so it is applied, but in doubt. Input
that goes on from there shows it to be real. Input from years later shows that it was not, and the
asset starts afresh. The members of a group share their time, so they are judged together.
"""

from operator import itemgetter
from typing import NamedTuple

from monitor.engine.clocks.epochs import EPOCHS, LAST_DOUBTFUL, Epoch, epoch_of
from monitor.engine.refusals import Refused
from monitor.saved import NEVER, State
from schemas.log import Row
from schemas.plant import Plant

# Seconds: over five years, which is as far apart as real inspections usually come.
_YEARS = 5 * 366 * 86400.0
# So many rows in doubt are kept with the asset's state, to be reported if they prove wrong.
_MOST_KEPT = 100
_time = itemgetter(2)


class _Doubt(NamedTuple):
    year: int
    applied: int
    rows: list[Row]


class UnsetClocks:
    """What is known of the old stamps of each asset, or of each group, by its name."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self._doubts: dict[str, _Doubt] = {}
        self._real: dict[str, list[int]] = {}
        """The epochs that its real history has passed through."""

    def safe_after(self, rows: list[Row], names: set[str]) -> float:
        """A time after which these rows, of these assets, need no check."""
        if self._doubts and any(self.plant.key(name) in self._doubts for name in names):
            return NEVER
        if not rows or rows[0][2] > LAST_DOUBTFUL:
            return LAST_DOUBTFUL
        return NEVER if epoch_of(min(map(_time, rows)), max(map(_time, rows))) else -NEVER

    def disproved(self, row: Row) -> list[Refused]:
        """The rows in doubt that this one proves wrong. If any, the asset must start afresh."""
        key = self.plant.key(row[0])
        doubt = self._doubts.get(key)
        if doubt is None:
            return []
        epoch = EPOCHS[doubt.year]
        if row[2] > epoch.end + _YEARS:
            del self._doubts[key]
            more = f" ({doubt.applied:,} such rows were taken back)" * (doubt.applied > _MOST_KEPT)
            return [_refused(each, epoch, more) for each in doubt.rows]
        if row[2] > epoch.end or epoch.start - _YEARS < row[2] < epoch.start:
            del self._doubts[key]
            self._real[key] = [doubt.year]
        return []

    def check(self, row: Row, latest: float, installed: float | None, live: bool) -> Refused | None:
        """`latest` is the time of the latest input of the asset, or of its group."""
        key, time = self.plant.key(row[0]), row[2]
        epoch = epoch_of(time, time)
        if epoch is None or (epoch.year in self._real.get(key, ()) and not live):
            return None
        vouched_for = installed is not None and installed <= time and not live
        if max(latest, -NEVER if installed is None else installed) > time + _YEARS:
            return None if vouched_for else _refused(row, epoch)
        doubt = self._doubts.get(key)
        if doubt or (latest == -NEVER and installed is None):
            _, applied, rows = doubt or (0, 0, [])
            kept = [*rows, row] if applied < _MOST_KEPT else rows
            self._doubts[key] = _Doubt(epoch.year, applied + 1, kept)
        elif epoch.year not in self._real.setdefault(key, []):
            self._real[key].append(epoch.year)
        return None

    def drop(self, name: str) -> None:
        self._doubts.pop(name, None)
        self._real.pop(name, None)

    def save(self, name: str) -> State:
        """What is kept with the state of an asset or a group. For most, nothing."""
        kept = {"doubt": self._doubts.get(name), "real_epochs": self._real.get(name)}
        return {key: value for key, value in kept.items() if value}

    def load(self, name: str, state: State) -> None:
        if "doubt" in state:
            year, applied, rows = state["doubt"]
            self._doubts[name] = _Doubt(year, applied, [tuple(row) for row in rows])
        if "real_epochs" in state:
            self._real[name] = state["real_epochs"]


def _refused(row: Row, epoch: Epoch, more: str = "") -> Refused:
    return Refused(
        row,
        "unset_clock",
        f"it is stamped just after the start of {epoch.year}, years before the other input, as by "
        f"a clock that was never set or was reset{more}; set the sender's clock, or if the date is "
        "real give the asset 'installed' and send it as history",
    )
