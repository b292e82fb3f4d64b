"""One history, told in order: the plant file, the truth, the mishaps and the alerts."""

import io
import json
from collections import Counter
from itertools import pairwise

from ruamel.yaml import YAML

from tests.plant.truth import NEVER


def story(history, verdict, run, item_of=None):
    """With `item_of`, every row is shown as it was posted."""
    design = history.design
    heading = [
        f"# Seed {history.seed}: {design.kind}. A step is {design.seconds / 3600:g} h, and a "
        f"typical life {design.life} steps.",
        _yaml(design.plant_file()),
    ]
    return tell(history, verdict, run, heading, _input(history, item_of))


def tell(history, verdict, run, heading, more, *, switches=True):
    """`more` has further happenings, each with its time, its source and its text."""
    happenings = [*_truth(history, switches), *_mishaps(history), *more, *_answers(run)]
    lines = list(heading)
    for time, source, text in sorted(happenings, key=lambda happening: happening[0]):
        if time < NEVER:
            lines.append(f"{time:8.2f}  {source:<8}{text}")
    lines += ["", f"Put to the test: {', '.join(sorted(verdict.tested))}"]
    lines += [f"Excused: {promise}, as {excuse}" for promise, excuse in sorted(verdict.excused)]
    lines += [f"BROKEN: {promise}: {how}" for promise, how in verdict.broken.items()]
    return "\n".join(lines)


def _yaml(plant):
    writer, text = YAML(typ="safe"), io.StringIO()
    writer.width, writer.sort_base_mapping_type_on_output = 100, False
    writer.dump(plant, text)
    return text.getvalue()


def _truth(history, switches):
    for machine in history.machines:
        for step, (ran, runs) in enumerate(pairwise([True, *machine.running])):
            if switches and ran != runs:
                yield max(step - 0.5, 0), "truth", f"{machine.name} {'starts' if runs else 'stops'}"
        for stint in machine.all_stints():
            part = f"{machine.name}'s {stint.part.name}"
            if stint.worn < stint.failed:
                yield stint.worn, "truth", f"{part} passes its threshold"
            yield stint.failed, "truth", f"{part} fails"
            yield stint.ended, "truth", f"{part} is renewed, {stint.used:.0%} used"


def _mishaps(history):
    for mishap in history.mishaps:
        yield mishap.start, "MISHAP", f"{mishap.name} on {mishap.machine}: {mishap.what}"
        yield mishap.end, "MISHAP", f"{mishap.name} is over"


def _input(history, item_of):
    online = {sensor.name for sensor in history.design.online}
    for message in history.messages:
        if item_of:
            yield message.arrives, "row", json.dumps(item_of(history.design, message))
        elif message.sensor not in online:
            late = f", of step {message.time:g}" if message.time != message.arrives else ""
            yield message.arrives, "record", f"{message.machine} {json.dumps(message.body)}{late}"


def _answers(run):
    for episode in run.episodes:
        name = f"{episode.machine} {episode.kind}"
        yield episode.raised, "RAISED", f"{name}: {episode.reason}"
        yield episode.cleared, "CLEARED", f"{name}: {episode.note}"
    firsts = {reason: time for time, reason in reversed(run.refusals)}
    for reason, count in Counter(reason for _, reason in run.refusals).items():
        yield firsts[reason], "refused", f"{reason}: the first of {count}"
