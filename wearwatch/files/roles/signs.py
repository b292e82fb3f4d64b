"""Signs, in a table's first rows, that the names in a column are those of separate series."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

import numpy as np

from schemas.units import find_unit
from wearwatch.files.formats.cells import Cells
from wearwatch.files.roles.claims import Claims
from wearwatch.files.roles.column import Column, times_in
from wearwatch.files.tables.header import blank
from wearwatch.files.values.headings import tidy
from wearwatch.files.values.numbers import parted

# Judgements. Groups that hold this share of the values' spread between them lie well apart.
_APART = 0.8
# A clock is regular if this share of its intervals are the same.
_REGULAR = 0.8
# Taken name by name, the steps between readings shrink to this share, or less.
_SMOOTHER = 0.7
# Of their spread. Unrelated readings are about 1.2 of it apart.
_RUNS_ON = 0.5
# Wear goes one way in nearly every step. Several machines' wear, mixed, does so in far fewer.
_STEADY, _UNSTEADY = 0.92, 0.75
_FEWEST_STEPS, _FEWEST_INTERVALS = 12, 6

_Timed = tuple[float, Cells]


def separation(label: Column, value: Column) -> float:
    """The share of the values' spread that lies between the label's groups, from 0 to 1."""
    groups = [np.arcsinh(own) for own in _readings_by(label, value)]
    every = [number for own in groups for number in own]
    if len(every) < 2 * len(groups) or not every or not np.ptp(every):
        return 0.0
    within = sum(np.var(own) * len(own) for own in groups)
    return float(1 - within / (np.var(every) * len(every)))


def lie_apart(label: Column, values: list[Column]) -> bool:
    """Whether each name has a level of its own, in any of the first few columns of values."""
    return any(separation(label, value) > _APART for value in values[:5])


def starts_again(label: Column, value: Column) -> bool:
    """Whether a level moves one way under each name, and goes most of the way back at the next."""
    runs = [own for own in _readings_by(label, value) if len(own) > 2]
    steady = [
        bool(np.ptp(own)) and abs(np.corrcoef(own, range(len(own)))[0, 1]) > 0.8 for own in runs
    ]
    back = [(a[-1] - b[0]) / (a[-1] - a[0]) > 0.5 for a, b in pairwise(runs) if a[-1] != a[0]]
    return bool(back) and min(sum(steady) / len(steady), sum(back) / len(back)) > 0.7


def sets_the_unit(label: Column, value: Column, unit: Column | None) -> bool:
    """Whether the readings are of several kinds, such as lengths and pressures, one to a name."""
    kinds = set()
    for row in label.table.sample:
        if said := tidy(row[unit.index]) if unit else parted(tidy(row[value.index]))[1]:
            kinds.add((tidy(row[label.index]), find_unit(said).base))
    return len(kinds) == len(dict(kinds)) and len({base for _, base in kinds}) > 1


class Sequences:
    """The first rows in order of time, for each asset and sensor as far as those are known."""

    def __init__(self, claims: Claims) -> None:
        self._claims = claims

    @cached_property
    def _known(self) -> list[list[_Timed]]:
        claims, series = self._claims, defaultdict(list)
        known = claims.places("asset", "sensor")
        event = claims.one("event")
        for time, row in zip(times_in(claims.stamp()), claims.table.sample, strict=True):
            if time is not None and (event is None or blank(row[event.index])):
                series[str([row[n] for n in known])].append((time, row))
        return [sorted(own, key=lambda each: each[0]) for own in series.values()]

    def has_own_clocks(self, label: Column) -> bool:
        """Whether each name is read at its own regular interval."""
        return _regularity(self._by(label)) >= _REGULAR

    def is_irregular(self) -> bool:
        return 0 < _regularity(self._known) < _REGULAR

    def is_smoother(self, label: Column, value: Column) -> bool:
        """Whether readings follow on better from those under the same name."""
        ratios = []
        for series in self._known:
            apart, together = _steps(_split(series, label), value), _steps([series], value)
            if apart and (usual := np.median(np.abs(together))):
                ratios += [np.median(np.abs(apart)) / usual] * len(apart)
        return len(ratios) >= _FEWEST_STEPS and bool(np.quantile(ratios, 0.3) < _SMOOTHER)

    def run_on(self, values: list[Column]) -> bool:
        """Whether most readings follow on from the row before, as those of one machine do.

        Where machines take turns, neighbouring rows differ as much as any two.
        """
        verdicts = []
        for value in values:
            steps = np.array(_steps(self._known, value))
            if len(steps) >= _FEWEST_STEPS and steps.any():
                levels = steps.cumsum()
                spread = np.abs(levels - np.median(levels)).mean()
                verdicts.append(bool(np.median(np.abs(steps)) < _RUNS_ON * spread))
        return 2 * sum(verdicts) > len(verdicts)

    def is_steadier(self, label: Column, values: list[Column]) -> bool:
        """Whether a level only grows, or only falls, under each name; but not otherwise."""
        named = self._by(label)
        for value in [each for each in values if each is not label][:3]:
            apart, together = _steps(named, value), _steps(self._known, value)
            steady = np.count_nonzero(apart) >= _FEWEST_STEPS and _one_way(apart) >= _STEADY
            # Any few readings of one noisy trend rise steadily too, but in longer steps.
            if steady and _one_way(together) < _UNSTEADY:
                return bool(np.mean(np.abs(apart)) < np.mean(np.abs(together)))
        return False

    def _by(self, label: Column) -> list[list[_Timed]]:
        return [own for series in self._known for own in _split(series, label)]


def _readings_by(label: Column, value: Column) -> list[list[float]]:
    return label.grouped(value.number(row[value.index]) for row in label.table.sample)


def _split(series: list[_Timed], label: Column) -> list[list[_Timed]]:
    named = defaultdict(list)
    for each in series:
        named[tidy(each[1][label.index])].append(each)
    return list(named.values())


def _steps(series: Iterable[list[_Timed]], value: Column) -> list[float]:
    numbers = ([value.number(row[value.index]) for _, row in own] for own in series)
    pairs = (pair for own in numbers for pair in pairwise(own))
    return [b - a for a, b in pairs if a is not None and b is not None]


def _one_way(steps: list[float]) -> float:
    """The share of steps that do not go the rarer way."""
    return 1 - min(sum(step > 0 for step in steps), sum(step < 0 for step in steps)) / len(steps)


def _regularity(series: Iterable[list[_Timed]]) -> float:
    """The share of intervals that are their series' usual one; or 0, if there are too few."""
    gaps = [Counter(f"{b[0] - a[0]:.2g}" for a, b in pairwise(own)) for own in series]
    gaps = [own for own in gaps if own.total() > 2]
    total = sum(own.total() for own in gaps)
    return sum(max(own.values()) for own in gaps) / total if total >= _FEWEST_INTERVALS else 0.0
