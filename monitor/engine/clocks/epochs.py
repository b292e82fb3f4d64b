"""The dates that clocks show when they have not been set, or have lost their battery."""

from datetime import UTC, datetime
from typing import NamedTuple

_DAY = 86400.0
# Each year's first of January, and for how many days after it a stamp is in doubt. Nobody has
# real history from the first few, so a whole year can be doubted. The later ones are dates on
# which real things happened, and a controller that has restarted reports within a day or two.
# 2000 is so common a default that it is given a quarter.
_DOUBTFUL_DAYS = {
    1900: 365, 1904: 365, 1970: 365, 1980: 365,
    1990: 2, 2000: 90, 2001: 2, 2010: 2, 2012: 2,
}  # fmt: skip


class Epoch(NamedTuple):
    """The stamps from `start` to `end` may come from a clock that began again in `year`."""

    year: int
    start: float
    end: float


def _epoch(year: int, days: int) -> Epoch:
    midnight = datetime(year, 1, 1, tzinfo=UTC).timestamp()
    # A day early, as the clock's midnight may be in any time zone.
    return Epoch(year, midnight - _DAY, midnight + days * _DAY)


EPOCHS = {year: _epoch(year, days) for year, days in _DOUBTFUL_DAYS.items()}
LAST_DOUBTFUL = max(epoch.end for epoch in EPOCHS.values())


def epoch_of(first: float, last: float) -> Epoch | None:
    """The earliest epoch that casts doubt on any time from `first` to `last`.

    >>> epoch_of(12, 12).year, epoch_of(1.7e9, 1.8e9)
    (1970, None)
    """
    return next((e for e in EPOCHS.values() if e.start <= last and first <= e.end), None)
