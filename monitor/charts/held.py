"""What a chart makes of a value that has not changed, from a sensor that reports only changes.

However long it stands, it is one reading. So it is never learnt from, makes no run, and is judged
by the limits for a single reading, which are wider than those for the mean of a subgroup.
"""

from monitor.charts.chart import Chart, Point
from monitor.charts.limits import Limits


def judge_held(chart: Chart, value: float) -> Point | None:
    """The point that it counts as; None if it is neither plainly beyond the limits nor within."""
    if (limits := chart.limits) is None:
        return None
    if not limits.lcl <= value <= limits.ucl:
        limits = _for_one_reading(chart)
        if limits.lcl <= value <= limits.ucl:
            return None
    point = Point(value, None, 1)
    chart.judge(point, limits, run_rules=())
    return point


def is_wild(chart: Chart, value: float) -> bool:
    """Whether it is too far out to be noise: beyond given limits, or twice as far as learnt."""
    if chart.limits is None:
        return False
    lcl, center, ucl, *_ = _for_one_reading(chart)
    times = 1 if chart.spec.limits else 2
    return not times * (lcl - center) <= value - center <= times * (ucl - center)


def _for_one_reading(chart: Chart) -> Limits:
    return chart.limits_for(chart.size if chart.spec.limits else 1)
