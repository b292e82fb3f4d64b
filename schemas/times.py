"""Time stamps and durations. Inside Wearwatch both are seconds; a cycle counts as one."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel

from schemas.errors import KeyedError, quoted
from schemas.units import TimeUnit as TimeUnit

Stamp = str | float

SECONDS: dict[TimeUnit, float] = {
    "s": 1.0,
    "min": 60.0,
    "h": 3600.0,
    "d": 86400.0,
    "week": 7 * 86400.0,
    "month": 365.25 * 86400.0 / 12,
    "year": 365.25 * 86400.0,
    "cycles": 1.0,
}
LONGEST = 1e15
_SPELLINGS: dict[TimeUnit, str] = {
    "s": "s sec second seconds",
    "min": "min minute minutes",
    "h": "h hr hour hours",
    "d": "d day days",
    "week": "w week weeks",
    "month": "month months",
    "year": "y yr yrs year years",
    "cycles": "cycle cycles",
}
_WORDS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_DURATION = re.compile(r"\s*(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)\s*([a-z]*)\s*", re.IGNORECASE)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_YEAR_3000 = 32503680000.0


def seconds(duration: float | str, unit: TimeUnit) -> float:
    """A duration in seconds. A bare number is in `unit`.

    >>> seconds("1.5 h", "min"), seconds(10, "min")
    (5400.0, 600.0)
    """
    if not isinstance(duration, str):
        return duration * SECONDS[unit]
    match = _DURATION.fullmatch(duration)
    if not match or (match[2] and match[2].lower() not in _WORDS):
        raise ValueError(
            f"{quoted(duration)} is not a duration; write a number, or a number and a unit "
            f"({', '.join(SECONDS)}), such as '10 d'"
        )
    return float(match[1]) * SECONDS[unit_named(match[2]) or unit]


def unit_named(word: str) -> TimeUnit | None:
    """The unit of time that a word such as Hours names."""
    return _WORDS.get(word.lower())


class _WithUnit(str):
    """A duration that names its unit."""


def _positive(duration: float | str) -> float | str:
    if not 0 < seconds(duration, "s") <= LONGEST:
        raise ValueError(f"a duration must be above zero and at most {LONGEST:g}")
    named = isinstance(duration, str) and duration.strip()[-1].isalpha()
    return _WithUnit(duration) if named else duration


Duration = Annotated[float | str, AfterValidator(_positive)]


def check_durations(part: Any, path: tuple[str | int, ...], *, cycles: bool) -> None:
    """Refuse a time anywhere in `part` where cycles are meant, and the reverse."""
    if isinstance(part, _WithUnit) and ("cycle" in part.lower()) != cycles:
        wanted = "a number of cycles" if cycles else "a time, such as '10 h'"
        raise KeyedError(path, f"cycles and time cannot be converted; give {wanted}")
    if isinstance(part, BaseModel | dict | list):
        for key, each in enumerate(part) if isinstance(part, list) else dict(part).items():
            check_durations(each, (*path, key), cycles=cycles)


def spoken(duration: float, unit: TimeUnit) -> str:
    """A duration in seconds as a person would say it, in `unit` if that reads well.

    >>> spoken(36000, "min"), spoken(7200, "week"), spoken(250000, "cycles")
    ('600 min', '2 h', '250,000 cycles')
    """
    most = 1e3 if unit in ("s", "min") else 1e5
    if unit != "cycles" and not 1 <= duration / SECONDS[unit] < most:
        larger: tuple[TimeUnit, ...] = ("d", "h", "min")
        unit = next((each for each in larger if duration >= 2 * SECONDS[each]), "s")
    count = duration / SECONDS[unit]
    number = f"{count:,.0f}" if count >= 100 else f"{round(count, 2):.3g}"
    plural = "s" if unit in ("week", "month", "year") and number != "1" else ""
    return f"{number} {unit}{plural}"


def unix_seconds(stamp: Any) -> Any:
    """Unix time in milli-, micro- or nanoseconds as seconds. No date since 1973 is ambiguous."""
    if isinstance(stamp, int | float) and 1e11 < stamp < 1e20:
        return next(stamp / 10**n for n in (3, 6, 9) if stamp / 10**n < 1e11)
    return stamp


def iso(time: float) -> str:
    """Unix time as ISO 8601, in UTC."""
    return (_EPOCH + timedelta(seconds=time)).isoformat().replace("+00:00", "Z")


@dataclass(frozen=True, slots=True)
class TimeScale:
    """How one plant writes its times: on the calendar, or as time since installation."""

    unit: TimeUnit = "h"
    elapsed: bool = False
    zone: tzinfo = UTC

    def parse(self, stamp: object) -> tuple[float, float]:
        """The earliest and the latest moment that a stamp can mean.

        They differ only for a stamp without a zone in the hour that repeats in autumn.
        """
        if isinstance(stamp, str):
            if stamp[4:5] == "-" and not self.elapsed:
                return self._parse_date(stamp.strip())
            try:
                stamp = float(stamp)
            except ValueError:
                raise self._unreadable(stamp) from None
        if isinstance(stamp, bool) or not isinstance(stamp, int | float):
            raise self._unreadable(stamp)
        if self.elapsed:
            if not 0 <= stamp <= LONGEST / SECONDS[self.unit]:
                raise self._unreadable(stamp)
            time = stamp * SECONDS[self.unit]
        elif 0 <= stamp < _YEAR_3000:
            time = float(stamp)
        else:
            raise ValueError(
                f"{quoted(stamp)} is not Unix time in seconds; if it is in milliseconds, "
                "divide it by 1000"
            )
        return time, time

    def show(self, time: float) -> Stamp:
        """The stamp for a moment."""
        if self.elapsed:
            return float(f"{time / SECONDS[self.unit]:.14g}")
        return iso(min(time, _YEAR_3000))

    def _parse_date(self, stamp: str) -> tuple[float, float]:
        try:
            moment = datetime.fromisoformat(stamp)
        except ValueError as error:
            if "format" in str(error):
                raise self._unreadable(stamp) from None
            raise ValueError(f"{quoted(stamp)} does not exist: {error}; correct it") from None
        if not 1900 <= moment.year < 3000:
            raise ValueError(f"{quoted(stamp)} is not in the years 1900 to 2999; check the clock")
        if moment.tzinfo is not None:
            time = moment.timestamp()
            return time, time
        first = moment.replace(tzinfo=self.zone).timestamp()
        if self.zone is UTC:
            return first, first
        second = moment.replace(tzinfo=self.zone, fold=1).timestamp()
        if second < first:
            raise ValueError(
                f"{quoted(stamp)} does not exist in {self.zone}, where the clocks went forward; "
                "correct the plant's timezone, or give the stamp its offset"
            )
        return first, second

    def _unreadable(self, stamp: object) -> ValueError:
        if self.elapsed:
            return ValueError(
                f"{quoted(stamp)} is not a time since installation; with 'clock: elapsed' "
                f"give a number of {self.unit}, from 0"
            )
        return ValueError(
            f"{quoted(stamp)} is not a time; write ISO 8601, such as 2026-01-05T08:00:00Z, "
            "or Unix time in seconds"
        )
