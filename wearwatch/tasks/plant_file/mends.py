"""The search for options that would make `init`'s plant file quiet on its own history.

A history with a real fault should not be quiet throughout. So a setup that is not is judged by how
far into the history it stays so.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, combinations

import numpy as np

from wearwatch.tasks.plant_file import baselines
from wearwatch.tasks.plant_file.bench import TOO_LITTLE, TOO_OFTEN, Bench, Outcome
from wearwatch.tasks.plant_file.joint import Setup
from wearwatch.tasks.plant_file.suggestions import may_be_a_cause

# An alarm that is not quiet throughout must at least begin so, for this share of the history.
_QUIET_START = 0.1
# A setup that asks for more is preferred only if it is quiet for this much more of the history.
_BETTER = 0.1
# What is left of a setup's merit if it is not quiet throughout, or leaves a sensor unwatched.
_FLAWED = 0.85
# With this merit it is quiet for most of the history.
_GOOD = 0.7 * _FLAWED
_MOST_MOVED, _MOST_DROPPED = 2, 3


class Search:
    def __init__(self, bench: Bench, given: Setup, first: Outcome) -> None:
        """`first` is the outcome of what the options have `given`."""
        assert bench.typical is not None
        self.bench, self.given, self.first, self.typical = bench, given, first, bench.typical
        self._outcomes = {given: first}

    def outcome(self, setup: Setup) -> Outcome:
        """Of just what `init` would write, if it were given these options."""
        if setup not in self._outcomes:
            chosen = setup if setup.baseline else baselines.choose(self.bench, setup).setup
            self._outcomes[setup] = self.bench.outcome(chosen, self.first.assets)
        return self._outcomes[setup]

    def can_try(self, setup: Setup) -> bool:
        return setup in self._outcomes or not self.bench.is_spent

    def mend(self, phased: Setup, suggested: Setup) -> Setup | None:
        """`phased` has the phase that is suggested, if any, and `suggested` the conditions too."""
        offers = [each for each in dict.fromkeys([phased, suggested]) if each != self.given]
        if phased != self.given:
            # What is left after a phase is better judged once that is in place.
            longer = (each for offer in offers for each in self._longer(offer, 1 / 3))
            return self._best(chain(offers, longer), than=offers[0])
        best = self._best(self._cautious(offers), than=self.given)
        if best == self.given or not self._is_good(best):
            tried = [each for each in (self.given, *offers) if each in self._outcomes]
            best = self._best(self._bold(min(tried, key=self._badness)), than=best)
        if best == self.given:
            best = min(self._outcomes, key=self._badness)
            if self._badness(best) >= self._badness(self.given) / 2:
                return None
        return best

    def _is_good(self, setup: Setup) -> bool:
        """Whether the first trouble has gone, and whatever is left may well be a real fault."""
        left = self.outcome(setup).culprits()[:1]
        return self.merit(setup) >= _GOOD and not set(left) & set(self.first.culprits()[:1])

    def long_enough(self, setup: Setup) -> Setup:
        """With a longer baseline, if it needs one."""
        return self._best(self._longer(setup, 1 / 3), than=setup)

    def _best(self, setups: Iterable[Setup], than: Setup) -> Setup:
        """The first that is flawless; or else the one with most merit."""
        best, margin = than, _BETTER / max(len(self.first.assets), 1)
        for setup in setups:
            if self.merit(best) == 1 or not self.can_try(setup):
                break
            if self.merit(setup) > min(self.merit(best) + margin, 0.999):
                best = setup
        return best

    def _cautious(self, offers: list[Setup]) -> Iterator[Setup]:
        """The conditions that were suggested, a longer baseline, or one condition fewer."""
        yield from offers
        for each in (*offers, self.given):
            yield from self._longer(each, 1 / 3)
        if self.first.unwatched() and (conditions := self.given.conditions):
            for fewer in list(combinations(conditions, len(conditions) - 1))[:_MOST_DROPPED]:
                yield self.given._replace(conditions=fewer)

    def _bold(self, start: Setup) -> Iterator[Setup]:
        """Those that are likelier to hide a fault: what is blamed as a cause, or half the file."""
        yield from self._with_culprits(start)
        for longest in self._longer(start, 1 / 2):
            yield longest
            yield from self._with_culprits(longest)

    def _with_culprits(self, setup: Setup) -> Iterator[Setup]:
        blamed = [
            name
            for name in self.first.culprits()[:_MOST_MOVED]
            if may_be_a_cause(self.bench.survey, name) and name not in setup.conditions
        ]
        for count in range(1, len(blamed) + 1):
            if self.bench.watched(more := setup.with_conditions(blamed[:count])):
                yield more

    def _longer(self, setup: Setup, share: float) -> Iterator[Setup]:
        """With a baseline of this share of the history, unless that would hide a standing fault."""
        bench, rows = self.bench, int(share * len(self.typical.times))
        now = bench.rows_in(self.first.setup.baseline, self.typical)
        if rows <= now or not self.can_try(setup):
            return
        longer = setup._replace(baseline=baselines.up_to(bench, self.typical, rows))
        if bench.rows_in(longer.baseline, self.typical) <= now:
            return
        for outcome in (self.first, self.outcome(setup)):
            blamed = [n for n in outcome.culprits()[:_MOST_MOVED] if n in bench.watched(longer)]
            for asset in outcome.noisy():
                if blamed and baselines.would_swallow(bench, longer, asset, blamed):
                    return
        yield longer

    def _badness(self, setup: Setup) -> float:
        return sum(own.in_alarm + 1 - own.watched for own in self.outcome(setup).assets.values())

    def merit(self, setup: Setup) -> float:
        """From 0 to 1, which is quiet and watchful on every asset."""
        outcome = self.outcome(setup)
        merits = []
        for name in self.first.assets:
            own, times = outcome.assets.get(name), self.bench.recordings[name].times
            if own is None or own.watched < TOO_LITTLE:
                merits.append(0.0)
                continue
            merit = _FLAWED * own.watched if own.dull else 1.0
            if own.in_alarm >= TOO_OFTEN:
                first, last = times.searchsorted([own.times[0], own.quiet_until(TOO_OFTEN / 2)])
                is_proven = last - first >= _QUIET_START * len(times)
                merit *= _FLAWED * is_proven * last / len(times)
            merits.append(merit)
        return float(np.mean(merits)) if merits else 1.0
