"""The bounds on false alarms and on false word that a pump is not watched.

Without them, an alert that is always open would keep every other promise.

wolf   In no one history are false alerts open for over half of its familiar time, and for three
       times "soon". Over all histories, they keep within `BOUNDS`.

Quiet time
    The pump runs; and for the last "soon" no fault has moved a sensor by one σ of its noise, no
    shift has gone unrecorded, and no mishap has made the input lie. A sensor that is frozen or
    lost may mislead only for its first "soon". Once a fault may have been learnt as normal, its
    mending is a true change, so no later time is quiet.
Familiar time
    Quiet time in which the load and the weather have been within what the model learnt from, or a
    tenth of that range beyond; no new normal is being learnt; and a month's fit is no more than a
    month out of season.
False alarm
    An alarm in quiet time, unless it names a sensor that a mishap has spoilt.
False doubt
    Any sensor fault in quiet time with no mishap at work, as each would answer for some fault.
"""

from functools import cache

from tests.plant.station.duty import DAY
from tests.plant.station.makes import CONDITIONS
from tests.plant.station.normals import baseline_end, normals_of
from tests.plant.truth import NEVER

JOINT, LIMIT = ALARMS = ("out_of_control", "limit_exceeded")
BOUNDS = {
    "quiet time in false alarm": ("alarm", "quiet", 0.03),
    "familiar time in false doubt": ("familiar doubt", "familiar", 0.03),
    "quiet time in false doubt": ("doubt", "quiet", 0.15),
    "false alerts in 30 quiet days": ("alerts", "months", 1.0),
}
_WITHHOLDING = ("frozen", "dead", "gap", "restart", "run-down", "late-run-signal")
_MONTH_HOURS = 720


def says_unwatched(design, episode):
    if episode.kind != "sensor_fault":
        return False
    if episode.fault == "unfamiliar":
        return not (episode.sensor or "").startswith("mode:")
    return episode.sensor in (None, design.make.signal)


def figures(verdicts):
    """For each of `BOUNDS`: what it came to."""

    def total(key):
        return sum(verdict.hours[key] for verdict in verdicts)

    return {title: total(key) / (total(of) or 1) for title, (key, of, _) in BOUNDS.items()}


def exceeded(verdicts):
    return [title for title, figure in figures(verdicts).items() if figure > BOUNDS[title][2]]


def check(verdict, history, episodes):
    design, hours, step_hours = history.design, verdict.hours, history.design.make.hours
    quiet, strange = _quiet(history), _strange(history)
    troubled = _widened(history, [(mishap.start, mishap.end) for mishap in history.mishaps])
    spoilt = {mishap.sensor for mishap in history.mishaps} & design.make.laws.keys()
    alarms, doubts = set(), set()
    for episode in episodes:
        last = int(min(episode.cleared, design.steps))
        steps = quiet.intersection(range(int(episode.raised), last))
        if episode.kind == "sensor_fault":
            steps -= troubled
            doubts |= steps
            steps -= strange
        elif episode.kind in ALARMS:
            steps -= troubled if spoilt & episode.names(episode.cleared) else set()
            alarms |= steps
        else:
            continue
        hours["alerts"] += int(episode.raised) in steps
    familiar = quiet - strange
    counted = {"quiet": quiet, "familiar": familiar, "alarm": alarms, "doubt": doubts}
    for key, steps in (counted | {"familiar doubt": doubts - strange}).items():
        hours[key] = len(steps) * step_hours
    hours["months"] = hours["quiet"] / _MONTH_HOURS
    if len(familiar) > 3 * design.soon:
        verdict.tested.add("wolf")
    false = (alarms | doubts) & familiar
    if len(false) > max(3 * design.soon, len(familiar) / 2):
        verdict.broken["wolf"] = (
            f"a false alert was open for {len(false)} of {len(familiar)} familiar steps, from "
            f"step {min(false)}"
        )


def _quiet(history):
    design, (pump,), normals = history.design, history.machines, normals_of(history)
    spans = []
    for fault in pump.faults:
        steps = [n for n in range(fault.start, fault.end) if _shows(design, fault.moves(n))]
        if steps:
            learnt = any(
                steps[0] <= end and steps[-1] >= start for start, end in _learning(history)
            )
            spans.append((steps[0], NEVER if learnt else steps[-1]))
    for change in (change for change in pump.changes if change.shifts):
        told = (
            normal.arrives
            for normal in normals
            if normal.arrives >= change.start
            and all(normal.holds(sensor, design.steps) for sensor in change.shifts)
        )
        spans.append((change.start, min(told, default=NEVER)))
    for mishap in history.mishaps:
        if mishap.name in _WITHHOLDING:
            spans.append((mishap.start, mishap.start))
        elif not mishap.name.endswith("record"):
            learnt = any(mishap.start <= b and mishap.end >= a for a, b in _learning(history))
            spans.append((mishap.start, NEVER if learnt and mishap.sensor else mishap.end))
    return {step for step, runs in enumerate(pump.running) if runs} - _widened(history, spans)


def _shows(design, moves):
    return any(abs(by) > design.make.laws[name].noise for name, by in moves.items())


def _learning(history):
    """The spans in which a normal is being learnt. For a fitted model that takes a month."""
    (pump,), make = history.machines, history.design.make
    rows = make.baseline or _MONTH_HOURS / make.hours
    return [
        (n.arrives, min(n.withdrawn, max(pump.after(n.arrives, rows), baseline_end(history))))
        for n in normals_of(history)
    ]


def _strange(history):
    (pump,), make = history.machines, history.design.make
    ranges = _fitted_ranges(make)
    if make.joint == "live":
        ranges = _ranges(pump.rows[: baseline_end(history)])
    spans = _learning(history)
    for step, row in enumerate(pump.rows):
        outside = any(not low <= getattr(row, name) <= high for name, (low, high) in ranges.items())
        late = make.joint == "month" and row.stamp > make.month[-1].stamp + 30 * DAY
        if row.running and (outside or late):
            spans.append((step, step))
    return _widened(history, spans)


@cache
def _fitted_ranges(make):
    return _ranges(make.month if make.joint == "month" else make.year)


def _ranges(rows):
    columns = {name: [getattr(row, name) for row in rows if row.running] for name in CONDITIONS}
    ends = {name: (min(values), max(values)) for name, values in columns.items()}
    return {name: (a - (b - a) / 10, b + (b - a) / 10) for name, (a, b) in ends.items()}


def _widened(history, spans):
    """The steps in these spans, or soon after."""
    design, (pump,) = history.design, history.machines
    steps = set()
    for start, end in spans:
        steps.update(range(int(start), pump.after(min(end, design.steps), design.soon) + 1))
    return steps
