"""The clock on which a fit reads a file's times."""

from schemas.errors import InputError, option
from schemas.times import TimeScale, TimeUnit
from wearwatch import remarks
from wearwatch.files.tables.stamps import Stamps


def scale_of(stamps: Stamps, unit: TimeUnit | None) -> TimeScale:
    where = stamps.table.where(stamps.index)
    if stamps.dated or stamps.serial or not (unit or stamps.elapsed_unit()):
        if unit == "cycles":
            raise InputError(f"{where} holds dates, not cycles; leave out {option('--time-unit')}")
        return TimeScale(unit or "d")
    if unit and stamps.unit and (unit == "cycles") != (stamps.unit == "cycles"):
        raise InputError(
            f"{where} is in {stamps.unit}, not {unit}; correct {option('--time-unit')}"
        )
    if not (unit or stamps.unit):
        remarks.warn(f"%s is taken to be in hours; if not, give {option('--time-unit')}.", where)
    return TimeScale(unit or stamps.unit or "h", elapsed=True)
