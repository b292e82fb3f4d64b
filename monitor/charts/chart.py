"""One sensor's Shewhart control chart.

Readings are gathered into subgroups, and each subgroup gives one point: its mean and its spread.
`baseline.py` learns the process from the first points, `limits.py` turns it into limits, and
`rules.py` has the run rules. This module decides when the points amount to an alarm.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from monitor.charts.allowance import Allowance
from monitor.charts.baseline import Baseline
from monitor.charts.limits import Limits, Process, uses_range
from monitor.charts.rules import RULES, first_fired
from monitor.saved import Saved, State
from schemas.outputs import ChartStatus
from schemas.sensors import ChartSpec

# The bits of a point's mark: which limits it is beyond.
_ABOVE, _BELOW, _SPREAD = 1, 2, 4
_CAUSES = {_ABOVE: "above", _BELOW: "below", _SPREAD: "spread"}


class Point(NamedTuple):
    mean: float
    spread: float | None
    """The range, S or moving range. None for a single reading that has no moving range."""
    size: int


class Chart(Saved):
    """An X̄-R, X̄-S or individuals chart that learns its limits and then freezes them.

    A point beyond a limit is not yet an alarm: that takes `confirm` of them, or a run rule.
    The alarm ends after `clear_after` points within 2σ.

    >>> chart = Chart(ChartSpec(size=1, limits={"lcl": -3, "center": 0, "ucl": 3}))
    >>> [chart.update(value) and chart.alarm is not None for value in (0.5, 3.5, 1.0, 3.2)]
    [False, False, False, True]
    """

    kept = ("pending", "points", "marks", "scores", "calm", "alarm")
    __slots__ = (
        *kept,
        *("spec", "resolution", "size", "by_range", "run_rules"),
        *("baseline", "process", "limits", "last", "allowance", "beyond"),
    )

    def __init__(self, spec: ChartSpec, resolution: float | None = None) -> None:
        self.spec = spec
        self.resolution = resolution
        self.size = spec.size
        self.by_range = uses_range(spec)
        self.run_rules = [rule for rule in spec.rules if rule != 1]
        self.points = 0
        self.last: Point | None = None
        self.rebaseline()

    def rebaseline(self) -> None:
        """Forget learnt limits and learn them again."""
        given = self.spec.limits
        self.baseline = None if given else Baseline(self.spec)
        self._adopt(Process.given(self.spec, given) if given else None)
        self.alarm: dict[str, Any] | None = None
        # Whoever asks for the textbook, or for an alert at every point, gets just that.
        exact = given or self.spec.method == "textbook" or self.spec.confirm[0] == 1
        self.allowance = None if exact else Allowance(self.size)
        self.interrupt()

    def interrupt(self) -> None:
        """Start again after a break, so that no subgroup or run spans it."""
        self.pending: list[float] = []
        self.marks: list[int] = []
        self.beyond: list[list[float]] = []
        """The mark, mean and spread of the latest points that were beyond a limit."""
        self.scores: list[float] = []
        self.calm = 0

    def update(self, value: float) -> Point | None:
        """Take one reading. Returns the point that it completes, if any."""
        pending = self.pending
        pending.append(value)
        if len(pending) < self.size:
            return None
        self.pending = []
        return self.plot(pending)

    def plot(self, values: Sequence[float]) -> Point:
        """Take one whole subgroup."""
        point = self.last = self.summarise(values)
        self.points += 1
        if limits := self.limits:
            own = limits if point.size == self.size else self.limits_for(point.size)
            self.judge(point, own, self.run_rules)
        allowance = self.allowance
        if allowance and allowance.open and point.size == self.size and self._is_usual(point):
            allowance.add(point.mean, point.spread)
        # Points beyond provisional limits count too, or limits that began narrow would stay so.
        if self.baseline is not None:
            self.baseline.add(*point)
            if self.baseline.count >= self.spec.baseline:
                process, settled = self.baseline.estimate(self.resolution)
                self._adopt(process)
                if settled:
                    self.baseline = None
        return point

    def summarise(self, values: Sequence[float]) -> Point:
        size = len(values)
        mean = math.fsum(values) / size
        if size == 1:
            moving = abs(mean - self.last.mean) if self.last and self.size == 1 else None
            return Point(mean, moving, 1)
        spread = max(values) - min(values)
        if spread and not self.by_range:
            spread = math.sqrt(math.fsum((value - mean) ** 2 for value in values) / (size - 1))
        return Point(mean, spread, size)

    def limits_for(self, size: int) -> Limits:
        if self.process is None or self.limits is None:
            raise LookupError("the chart has no limits yet")
        return self.limits if size == self.size else self.process.limits(self.spec, size)

    def _adopt(self, process: Process | None) -> None:
        self.process = process
        self.limits = process.limits(self.spec, self.size) if process else None
        if self.limits and (given := self.spec.limits):
            self.limits = self.limits._replace(lcl=given.lcl, ucl=given.ucl)

    def judge(self, point: Point, limits: Limits, run_rules: Sequence[int]) -> None:
        """Compare a point with the limits, and raise or clear the alarm."""
        mean, spread, size = point
        lcl, center, ucl, _, _, r_ucl = limits
        mark = _ABOVE if mean > ucl else _BELOW if mean < lcl else 0
        # Neighbouring moving ranges share a reading, so one spike would confirm itself.
        if size > 1 and spread is not None and spread > r_ucl:
            mark |= _SPREAD
        needed, window = self.spec.confirm
        marks = self.marks
        marks.append(mark)
        del marks[:-window]
        if not (mark or run_rules or self.alarm):
            return
        if mark:
            self.beyond = [*self.beyond, [mark, mean, spread or 0.0]][-window:]
        # The distance from the centre line, in σ.
        score = 3 * (mean - center) / ((ucl - center if mean > center else center - lcl) or 1e-300)
        rule, cause = None, "pattern"
        if run_rules:
            # The longest run rule needs 15 points.
            self.scores = [*self.scores[-14:], max(min(score, 1e6), -1e6)]
            rule = first_fired(run_rules, self.scores)
        if 1 in self.spec.rules:
            for flag, name in _CAUSES.items():
                count = sum(1 for each in marks if each & flag) if mark & flag else 0
                if count >= needed and (self.alarm or self._is_clear(flag, count, limits)):
                    rule, cause = 1, name
                    break
        if rule is not None:
            self.calm = 0
            self.alarm = self.alarm or self._evidence(rule, cause, point, limits)
        elif self.alarm:
            self.calm = self.calm + 1 if abs(score) < 2 and not mark else 0
            if self.calm >= self.spec.clear_after:
                self.alarm = None

    def _is_usual(self, point: Point) -> bool:
        """In no alarm, and no wild point. To leave out all beyond a limit would keep it narrow."""
        if self.limits is None:
            return True
        _, center, ucl, _, _, r_ucl = self.limits
        wild = abs(point.mean - center) > 2 * (ucl - center) or (point.spread or 0.0) > 2 * r_ucl
        return not (self.alarm or wild)

    def _is_clear(self, flag: int, count: int, limits: Limits) -> bool:
        """Whether the last points with this mark are too far out for the limits to be at fault."""
        place = 2 if flag == _SPREAD else 1
        values = [each[place] for each in self.beyond if int(each[0]) & flag][-count:]
        allowance = self.allowance
        return not allowance or allowance.is_cleared(values, limits, spread=flag == _SPREAD)

    def _evidence(self, rule: int, cause: str, point: Point, limits: Limits) -> dict[str, Any]:
        needed, window = self.spec.confirm
        pattern = f"{needed} of the last {window} points" if rule == 1 else RULES[rule].pattern
        numbers = {"mean": point.mean, "r": point.spread, **limits._asdict()}
        return {"rule": rule, "cause": cause, "pattern": pattern, **numbers}

    def status(self) -> ChartStatus:
        last = self.last
        lines = self.limits_for(last.size if last else self.size)._asdict() if self.process else {}
        return ChartStatus(
            kind="individuals" if self.size == 1 else "xbar_r" if self.by_range else "xbar_s",
            points=self.points,
            learning=self.baseline is not None,
            out_of_control=self.alarm is not None,
            basis=self.process.basis if self.process else None,
            mean=last.mean if last else None,
            r=last.spread if last else None,
            **lines,
        )

    def save(self) -> State:
        baseline = self.baseline.save() if self.baseline else None
        learnt = {"baseline": baseline, "process": self.process, "beyond": self.beyond}
        allowance = self.allowance.save() if self.allowance else None
        return {**super().save(), **learnt, "allowance": allowance, "last": self.last}

    def load(self, state: State) -> None:
        super().load(state)
        self.last = Point(*state["last"]) if state["last"] else None
        self.beyond = state.get("beyond", [])
        if self.allowance and state.get("allowance"):
            self.allowance.load(state["allowance"])
        else:
            self.allowance = None  # Limits that were learnt without one go on as they were.
        if self.baseline is not None:
            self._adopt(Process(*state["process"]) if state["process"] else None)
            if state["baseline"]:
                self.baseline.load(state["baseline"])
            else:
                self.baseline = None
