"""`wearwatch init`: a first plant file, from an export."""

import re
import textwrap
from typing import NamedTuple

from monitor.fitting.plant_file import Keys
from monitor.wording import printable
from wearwatch import remarks
from wearwatch.files.histories.survey import Sensor, Survey
from wearwatch.tasks.plant_file import baselines
from wearwatch.tasks.plant_file.advice import Advisor
from wearwatch.tasks.plant_file.bench import Bench
from wearwatch.tasks.plant_file.joint import Setup, joint_type, sensor_keys, setup_of
from wearwatch.terminal import first_few
from wearwatch.yaml_text import dump, scalar

# Twice the default baseline of 25 subgroups of 5. With fewer readings, most would be spent on
# learning the limits, so an individuals chart is used.
_FEW = 250
_WIDTH = 99
_OPTION = re.compile(r"--[a-z]+ ('[^']*'|\S+)")


class _Joint(NamedTuple):
    keys: Keys
    notes: list[str]
    phase: str | None
    """As it was given, or as it is suggested."""


def plant_for(
    survey: Survey,
    conditions: str | None = None,
    baseline: str | None = None,
    phase: str | None = None,
    *,
    advise: bool = True,
) -> str:
    """With `advise`, a joint alarm is tried on the history, and what that shows is said too."""
    export, unit, assets = survey.exports[0], survey.unit, survey.assets
    source = scalar(export.table.source.name)
    first, running = scalar(next(iter(survey.sensors))), survey.running()
    signal, joint = [running["sensor"]] if running else [], None
    lines = [f"# A Wearwatch plant file, made from {source}."]
    if conditions or baseline or phase or len(survey.levels(signal)) > 1:
        given = setup_of(survey, running, conditions, phase)._replace(baseline=baseline)
        joint = _joint(survey, given, running, advise=advise)
        for note in joint.notes:
            remarks.warn("%s", note)
            lines += _comment(note)
    lines.append("version: 1")
    if unit is None:
        lines += [
            "time_unit: h  # For durations and results: s, min, h, d, week or month.",
            "timezone: UTC  # For timestamps that have no zone, such as Europe/Berlin.",
        ]
    else:
        lines += ["clock: elapsed  # Times count from installation.", f"time_unit: {unit}"]
        if not export.stamps.unit:
            lines[-1] += "  # A guess: s, min, h, d, week, month, year or cycles."
    lines += ["", "types:", "  machine:"]
    if not joint:
        lines.append(
            "    # Each chart learns its limits from the first readings, which should be healthy."
        )
    lines.append("    sensors:")
    for name, sensor in survey.sensors.items():
        if joint and name == joint.phase:
            lines += [_heading(sensor), dump(sensor_keys(sensor, name), 8)]
        else:
            lines += _sensor(sensor, charted=not joint and name not in signal)
    lines.append("")
    if joint:
        lines += _normal(joint.keys)
    if running:
        lines.append("    # It seems to stop now and then. Remove this if it does not.")
        lines.append(dump({"running": running}, 4))
    else:
        lines.append(
            "    # Is the machine ever switched off? Then name a sensor that shows it running."
        )
        lines.append(f"    # running: {{sensor: {first}, above: 0}}")
    lines += [
        "",
        "    # For residual life and replacement alerts, add a failure mode and a policy.",
        "    # modes:",
        f"    #   wear: {{model: degradation, sensor: {first}, start: 0, limit: 100}}",
        "    # policy: {inspect_every: 240}",
        "",
        f"# Assets in the file ({len(assets):,}): {first_few(map(scalar, assets))}",
        "assets:",
        '  "*": machine  # Any name. Give names, or patterns such as pump-*, to refuse others.',
    ]
    return "\n".join(lines)


def _joint(survey: Survey, given: Setup, running: Keys | None, *, advise: bool) -> _Joint:
    checked = joint_type(survey, given, running)["normal"]
    if given.baseline:
        given = given._replace(baseline=checked["baseline"])
    bench, phase = Bench(survey, given, running), given.phase
    chosen, notes = baselines.choose(bench, given)
    notes = baselines.of_length(bench, chosen) + notes
    if advise and bench.typical:
        advisor = Advisor(bench, given, chosen)
        notes, phase = notes + advisor.notes(), advisor.phased.phase
    return _Joint(joint_type(survey, chosen, running)["normal"], notes, phase)


def _comment(note: str) -> list[str]:
    """In lines that never part an option from its value."""
    whole = _OPTION.sub(lambda match: match[0].replace(" ", "\0"), printable(note))
    lines = textwrap.wrap(whole, _WIDTH - 2, break_long_words=False, break_on_hyphens=False)
    return ["#", *("# " + line.replace("\0", " ") for line in lines)]


def _normal(keys: Keys) -> list[str]:
    hint = "      # conditions: []  # Move here those that say how it is run, such as the load."
    return [
        "    # One joint alarm, on how far the sensors are from what is expected. Each asset",
        "    # learns that from its baseline, which should be healthy. Meanwhile it is silent.",
        *["    # For a year it also learns new conditions, and may learn slow wear with them."]
        * ("conditions" in keys),
        "    # With a year of history, 'wearwatch fit normal' does better.",
        "    normal:",
        *[hint] * ("conditions" not in keys),
        dump(keys, 6),
        "",
    ]


def _heading(sensor: Sensor) -> str:
    name, values = scalar(sensor.name), sensor.values
    return f"      {name}:  # {len(values):,} readings, {values.min():.6g} to {values.max():.6g}"


def _sensor(sensor: Sensor, *, charted: bool) -> list[str]:
    name, keys = scalar(sensor.name), sensor_keys(sensor, None)
    if sensor.is_flag:
        return [f"      {name}:  # Only 0 and 1: a flag, so not charted.", dump(keys, 8)]
    lines = [_heading(sensor)]
    if sensor.only_grows or sensor.trends_up:
        how = "only grows, so it has no normal level" if sensor.only_grows else "keeps rising"
        lines += [
            f"        # It {how}. If it measures wear, try:",
            f"        #   wearwatch fit degradation FILE --level {name} --limit L",
        ]
    if charted and not sensor.only_grows:
        keys["chart"] = {"size": 5 if max(map(len, sensor.series.values())) >= _FEW else 1}
    return lines + [dump(keys, 8)] * bool(keys)
