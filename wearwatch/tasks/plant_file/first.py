"""`wearwatch init`: a first plant file, from an export."""

import re
from typing import Any

import numpy as np
from pydantic import ValidationError

from monitor.wording import some_of
from schemas.errors import InputError, option
from schemas.faults import faults
from schemas.normal import FEWEST_ROWS, NormalSpec
from schemas.times import SECONDS, TimeUnit, seconds
from wearwatch import remarks
from wearwatch.files.histories.survey import Sensor, Survey
from wearwatch.terminal import first_few
from wearwatch.yaml_text import dump, scalar

# Twice the default baseline of 25 subgroups of 5. With fewer readings, most would be spent on
# learning the limits, so an individuals chart is used.
_FEW = 250
USUAL_ROWS = 400
# Where load or weather matters, a baseline should see their daily and weekly round: the longest of
# these numbers of days that is at most a third of the history.
_DAYS = (30, 7, 1)
# Names of a run sensor that is surely a cause. A current or a power may be a symptom.
_CAUSE = re.compile(r"load|speed|rpm", re.I)


def plant_for(survey: Survey, conditions: str | None = None, baseline: str | None = None) -> str:
    export, unit, assets = survey.exports[0], survey.unit, survey.assets
    source = scalar(export.table.source.name)
    first, running = scalar(next(iter(survey.sensors))), survey.running()
    signal, joint = [running["sensor"]] if running else [], None
    if conditions or baseline or len(survey.levels(signal)) > 1:
        joint = joint_type(survey, conditions, None, running, baseline)["normal"]
        _check_baseline(survey, joint, running)
    lines = [f"# A Wearwatch plant file, made from {source}.", "version: 1"]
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
        lines += _sensor(sensor, charted=not joint and name not in signal)
    lines.append("")
    if joint:
        lines += _normal(joint)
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


def joint_type(
    survey: Survey,
    conditions: str | None,
    ignore: str | None,
    running: dict[str, Any] | None,
    baseline: str | None = None,
) -> dict[str, Any]:
    """The keys of a type with a joint alarm."""
    given = survey.named(conditions, "--conditions")
    ignored, signal = survey.named(ignore, "--ignore"), [running["sensor"]] if running else []
    if conditions is None:
        # The run sensor is not watched, so nothing else would account for the load that it shows.
        given = [
            name
            for name in survey.levels(ignored)
            if name in signal and (_CAUSE.search(name) or survey.sensors[name].is_speed)
        ]
    watched = survey.levels([*given, *signal, *ignored])
    if not watched:
        raise InputError(
            "no sensor is left to watch: each is a condition, a flag, or only grows; name fewer "
            "conditions, or for a level that grows use 'wearwatch fit degradation'"
        )
    step = _step([survey.sensors[name] for name in (*given, *watched)])
    normal: dict[str, Any] = {"conditions": given} if given else {}
    normal |= {"sensors": watched, "baseline": baseline or _baseline(survey, step, given)}
    if step:
        normal["every"] = _duration(step, survey.unit)
    try:
        normal["baseline"] = NormalSpec.model_validate(normal).baseline
    except ValidationError as error:
        (name, *_), fault = next(iter(faults(error, normal).items()))
        # Of these keys, the user chose only those that are options too.
        where = option(f"--{name}") if name in ("baseline", "conditions") else name
        raise InputError(f"{where}: {fault}") from None
    sensors = {name: _keys(sensor) for name, sensor in survey.sensors.items()}
    return {"sensors": sensors, **({"running": running} if running else {}), "normal": normal}


def _step(sensors: list[Sensor]) -> float:
    """The median sensor's interval."""
    intervals = sorted(filter(None, (sensor.interval for sensor in sensors)))
    return intervals[(len(intervals) - 1) // 2] if intervals else 0.0


def _baseline(survey: Survey, step: float, conditions: list[str]) -> int | str:
    if conditions and survey.unit != "cycles":
        span = max(np.ptp(times) for times in survey.sensors[conditions[0]].times.values())
        for days in _DAYS:
            if USUAL_ROWS * step <= days * SECONDS["d"] <= span / 3:
                return f"{days} d"
    return USUAL_ROWS


def _check_baseline(survey: Survey, normal: dict[str, Any], running: dict[str, Any] | None) -> None:
    """Warn if it has too few rows to trust, or more than the file can fill."""
    sensors = [survey.sensors[name] for name in (*normal.get("conditions", ()), *normal["sensors"])]
    step, baseline = _step(sensors), normal["baseline"]
    if not step:
        return
    by_time = isinstance(baseline, str)
    needed = round(seconds(baseline, survey.unit or "h") / step) if by_time else baseline
    if needed < USUAL_ROWS:
        remarks.warn(
            "A baseline of %s is short, so expect false alarms. If the machines were healthy for "
            "long enough, give it %d rows or more.",
            *(f"{baseline} (about {needed} rows)" if by_time else f"{needed} rows", USUAL_ROWS),
        )
    needed = max(needed, FEWEST_ROWS)
    rows = {asset: _rows(survey, asset, sensors, step, running) for asset in survey.assets}
    if short := [f"{asset} ({count:,})" for asset, count in rows.items() if count < needed]:
        remarks.warn(
            "The baseline takes %s rows of running, and the file has fewer for %s. Until it is "
            "complete, an asset is still learning and raises no joint alarm. Give a longer "
            "history, or let it finish on live readings. A smaller 'baseline' in the plant file "
            "starts sooner, but gives more false alarms.",
            *(f"{needed:,}", some_of(short)),
        )


def _rows(
    survey: Survey, asset: str, sensors: list[Sensor], step: float, running: dict[str, Any] | None
) -> int:
    """About how many rows of running the file has for an asset."""
    times = np.concatenate([each.times.get(asset, ()) for each in sensors])
    count = len(np.unique(np.round((times - times[:1].sum()) / step)))
    if running and (levels := survey.sensors[running["sensor"]].series.get(asset)):
        return round(count * float(np.mean(np.asarray(levels) > running["above"])))
    return count


def _duration(length: float, unit: TimeUnit | None) -> str:
    """
    >>> _duration(600, None), _duration(0.25, None), _duration(2500, "cycles")
    ('10 min', '0.25 s', '2500 cycles')
    """
    if unit != "cycles":
        units: tuple[TimeUnit, ...] = ("d", "h", "min")
        unit = next(
            (each for each in units if round(length, 3) % SECONDS[each] == 0 and length > 1), "s"
        )
    return f"{length / SECONDS[unit or 's']:.6g} {unit}"


def _normal(keys: dict[str, Any]) -> list[str]:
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


def _keys(sensor: Sensor) -> dict[str, Any]:
    keys: dict[str, Any] = {"unit": sensor.unit} if sensor.unit and not sensor.is_flag else {}
    counts = sensor.only_grows and not sensor.steps.all()
    if sensor.is_flag or sensor.stands_still or counts:
        keys["stuck_after"] = "never"
    return keys


def _sensor(sensor: Sensor, *, charted: bool) -> list[str]:
    name, values, keys = scalar(sensor.name), sensor.values, _keys(sensor)
    if sensor.is_flag:
        return [f"      {name}:  # Only 0 and 1: a flag, so not charted.", dump(keys, 8)]
    lines = [f"      {name}:  # {len(values):,} readings, {values.min():.6g} to {values.max():.6g}"]
    if sensor.only_grows or sensor.trends_up:
        how = "only grows, so it has no normal level" if sensor.only_grows else "keeps rising"
        lines += [
            f"        # It {how}. If it measures wear, try:",
            f"        #   wearwatch fit degradation FILE --level {name} --limit L",
        ]
    if charted and not sensor.only_grows:
        keys["chart"] = {"size": 5 if max(map(len, sensor.series.values())) >= _FEW else 1}
    return lines + [dump(keys, 8)] * bool(keys)
