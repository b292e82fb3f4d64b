"""One pump's year, told in order: the truth, the mishaps, the records and the alerts."""

import json

from tests.plant.story import tell


def story(history, verdict, run, *, rows=False):
    design, make, (pump,) = history.design, history.design.make, history.machines
    gross = ", ".join(f"{name} {size:.3g}" for name, size in make.gross.items())
    heading = [
        f"# Seed {history.seed}: {make}",
        f"# {design.steps} steps of {make.hours:g} h, {design.feed}. Soon is {design.soon}.",
        f"# Gross is: {gross}.",
        *(f"# {limit}" for limit in design.limits),
    ]
    happenings = list(_truth(design, pump))
    for message in history.messages:
        if rows or message.event not in (None, "started", "stopped"):
            source = "record" if message.event else "row"
            happenings.append((message.arrives, source, json.dumps(run.item_of(message))))
    # A pump on shifts starts and stops too often to tell.
    return tell(history, verdict, run, heading, happenings, switches=rows)


def _truth(design, pump):
    for fault in pump.faults:
        steps = range(fault.start, fault.end)
        gross = design.make.gross
        is_gross = (n for n in steps if any(abs(v) >= gross[s] for s, v in fault.moves(n).items()))
        if (step := next(is_gross, None)) is not None:
            yield step, "truth", f"it is gross: {fault.what}"
        if not fault.part:
            yield fault.start, "FAULT", fault.what
            yield fault.end, "FAULT", f"is over: {fault.what}"
    for change in pump.changes:
        shifts = "".join(f", {name} {by:+.3g}" for name, by in change.shifts.items())
        yield change.start, "CHANGE", f"{change.name} until step {change.end:g}{shifts}"
