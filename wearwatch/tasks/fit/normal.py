"""`wearwatch fit normal`: each machine's healthy behaviour, as a plant file with a joint alarm."""

import re
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from monitor.fitting.normal import fit as normal
from monitor.fitting.normal.fit import History, NormalFit, Span
from monitor.fitting.plant_file import Keys
from monitor.normal.model import Model
from monitor.wording import listed, percent
from schemas.errors import InputError, option, quoted, suggest
from schemas.faults import summary
from schemas.normal import FEWEST_ROWS
from schemas.plant import Plant, TypeSpec
from schemas.times import SECONDS, seconds, spoken
from wearwatch import terminal
from wearwatch.files.documents import Document, read_plant
from wearwatch.files.histories.survey import Survey
from wearwatch.files.histories.unhealthy import around_failures, read_events
from wearwatch.findings import Findings, FitNote
from wearwatch.merging import Target
from wearwatch.plots import studies
from wearwatch.tasks.fit import sensitivity
from wearwatch.tasks.fit.common import Fit
from wearwatch.tasks.fit.unsound import Examiner
from wearwatch.tasks.plant_file import suggestions
from wearwatch.tasks.plant_file.joint import USUAL_ROWS, Setup, plant_keys, recordings_of
from wearwatch.tasks.plant_file.words import options_for
from wearwatch.tasks.tables import table_by_name, table_of

MONTH = 30 * SECONDS["d"]
_ANY = "*"
_MOST_LISTED = 5


class Healthy(NamedTuple):
    plant: Plant
    """As yet with no learnt models."""
    histories: dict[str, History]
    """Each machine's healthy rows, by the name that its model will have."""
    notes: list[str]


def fit(
    survey: Survey, setup: Setup, machine: Keys, healthy: Healthy, target: Target | None
) -> Fit:
    """`machine` is the keys of the plant's one type."""
    plant, histories, _ = healthy
    conditions, sensors = machine["normal"].get("conditions", []), plant.types["machine"].watched()
    causes = list(filter(None, [*conditions, setup.phase]))
    notes = _left_out(survey, [*causes, *sensors], machine.get("running")) + healthy.notes
    fits = {name: normal.fit(history) for name, history in histories.items()}
    machine["normal"]["learnt"] = {
        name: _written(_dated(each.model, histories[name], plant), plant.types["machine"])
        for name, each in fits.items()
    }
    if target:
        _keep(machine["normal"], target, notes)
    assets = {name: _numbers(plant, histories[name], each, sensors) for name, each in fits.items()}
    shifts = {_shown(name): each["shifts"] for name, each in assets.items()}
    units = {name: each.unit for name, each in survey.sensors.items()}
    drifts, of_drifts = _drifts(Examiner(survey, plant.scale, setup, sensors), histories, fits)
    doubts = sensitivity.doubts(shifts) + _seasons(plant, assets) + _doubts(plant, assets)
    notes = doubts + of_drifts + notes
    for name, spans_of_drift in drifts.items():
        assets[name]["suspect"] += _spans(plant, spans_of_drift, sensors)
    suggested = _suggest(survey, setup, machine, next(iter(histories.values())), notes)
    header = ["asset", "rows", "span", "false alarms", "a month", "time in alarm"]
    table = [
        [
            *(_shown(name), f"{each['rows']:,}", spoken(each["seconds"], _unit(plant))),
            *(
                each["false_alarms"],
                _rounded(each["false_alarms_a_month"]),
                percent(each["in_alarm"]),
            ),
        ]
        for name, each in assets.items()
    ]
    given = f", given {listed(causes)}" if causes else ""
    findings = Findings(
        f"One joint alarm watches {len(sensors)} sensor{'s' * (len(sensors) > 1)}{given}. "
        "The model is frozen: it learns nothing more unless someone declares a new normal.",
        {
            "False alarms to expect, from five blocks, each left out in turn": [header, *table],
            "The lasting shift that raises the alarm, dullest first": sensitivity.table(
                shifts, units
            ),
        },
        {"conditions": conditions, "sensors": sensors, "suggested": suggested, "assets": assets},
        notes,
    )
    spans = ({"asset": name, **span} for name, each in assets.items() for span in each["suspect"])
    tables = {
        "assets": table_by_name("asset rows false_alarms false_alarms_a_month in_alarm", assets),
        "suspect": table_of("asset start end sensor", spans),
    }
    plots = partial(studies.of_normal, histories, assets, sensors, plant.scale)
    return Fit(plant_keys(survey, machine), findings, tables, plots)


def _keep(ours: dict[str, Any], target: Target, notes: list[str]) -> None:
    """Keep from the plant file's `normal` what people chose, and the models of other assets."""
    theirs = (Document.read(target.path).data["types"][target.type] or {}).get("normal") or {}
    learnt = ours.pop("learnt")
    ours |= {key: theirs[key] for key in ("baseline", "tolerance") if key in theirs}
    for name, model in (theirs.get("learnt") or {}).items():
        fitted_to = model["conditions"], model.get("phase"), model["sensors"]
        if fitted_to == (ours.get("conditions", []), ours.get("phase"), ours["sensors"]):
            learnt.setdefault(name, model)
        elif name not in learnt:
            notes.append(f"The model of {_shown(name)} had other sensors, and is dropped.")
    ours["learnt"] = learnt


def running_rule(survey: Survey, given: str | None, target: Target | None) -> Keys | None:
    """As the option says; or the plant file that the fit goes into; or as the readings suggest."""
    if given is None and target:
        rule = read_plant(target.path).types[target.type or ""].running
        if rule.sensor in survey.sensors:
            return rule.model_dump(exclude_none=True)
    if given is None or given.lower() == "always":
        return None if given else survey.running()
    name, _, level = given.partition(">")
    try:
        (sensor,) = survey.named(name, "--running")
        return {"sensor": sensor, "above": float(level or 0)}
    except InputError:
        raise
    except ValueError:
        raise InputError(
            f"{option('--running')} is a sensor and a level, such as 'speed>100'; or always"
        ) from None


def healthy_rows(
    survey: Survey,
    setup: Setup,
    machine: Keys,
    exclude: list[str],
    before_failure: str | None,
    as_one: bool,
) -> Healthy:
    keys = plant_keys(survey, machine)
    try:
        plant = Plant.model_validate(keys)
    except ValidationError as error:
        raise InputError(summary(error, keys)) from None
    try:
        lead = seconds(before_failure, plant.time_unit) if before_failure else None
    except ValueError as error:
        raise InputError(f"{option('--before-failure')}: {error}") from None
    named = [_span(survey, plant, text) for text in exclude]
    events = read_events(survey.exports, plant.scale)
    histories, failures, used = {}, 0, set()
    for name, history in normal.gather(plant, survey.batches).items():
        spans = around_failures(events[name], history.times, lead)
        failures += len(spans)
        kept = np.ones(len(history.times), bool)
        for n, (asset, start, end) in enumerate([*named, *((name, *span) for span in spans)]):
            inside = (history.times >= start) & (history.times <= end) & (asset in (None, name))
            used |= {n} if inside.any() else set()
            kept &= ~inside
        histories[name] = history.where(kept)
    idle = [text for n, text in enumerate(exclude) if n not in used]
    notes: list[str] = [FitNote("%s covers no row.", option("--exclude", text)) for text in idle]
    if failures:
        before = spoken(lead, _unit(plant)) if lead is not None else "the last fifth of the life"
        which = f"each of {failures} failures" if failures > 1 else "the one failure"
        notes.append(f"Left out: {before} before {which}, up to the repair.")
    nameless = all(export.asset is None for export in survey.exports)
    as_one = bool(histories) and (as_one or (nameless and len(survey.assets) == 1))
    if as_one and (np.diff((whole := _joined(histories)).times) > 0).all():
        # One file follows another, so what was recorded in any of them holds for those before.
        histories, events = {_ANY: whole}, {_ANY: [e for own in events.values() for e in own]}
    examiner = Examiner(survey, plant.scale, setup, machine["normal"]["sensors"])
    for name, history in histories.items():
        histories[name], of_levels = examiner.levelled(_named(name), history, events[name])
        notes += of_levels
    if as_one:
        histories = {_ANY: _joined(histories)}
        notes.append(
            'The model applies to any asset. To keep it to one, put its name for "*" under learnt.'
        )
    else:
        notes.append("Assets with other names learn their own normal, live.")
        if nameless:
            notes.append(
                FitNote(
                    "Each file is one asset. If all are of one machine, add %s.",
                    option("--one-machine"),
                )
            )
    enough = {name: each for name, each in histories.items() if len(each.times) >= FEWEST_ROWS}
    if not enough:
        most = max((len(each.times) for each in histories.values()), default=0)
        raise InputError(
            f"there are only {most} rows of running with every condition known, and a fit needs "
            f"{FEWEST_ROWS}; give more history, or use 'wearwatch init' to learn live"
        )
    if short := [name for name in survey.assets if name not in enough and _ANY not in enough]:
        notes.append(f"With under {FEWEST_ROWS} healthy rows, these learn live: {_few(short)}.")
    return Healthy(plant, enough, notes)


def _joined(histories: dict[str, History]) -> History:
    in_order = sorted(histories.values(), key=lambda each: each.times[:1].tolist())
    return History(*map(np.concatenate, zip(*in_order, strict=True)))


def _span(survey: Survey, plant: Plant, text: str) -> tuple[str | None, float, float]:
    """From [ASSET@]START..END. Either end may be left out, and a bare date means the whole day."""
    asset, _, span = text.rpartition("@")
    start, dots, end = (part.strip() for part in span.partition(".."))
    if asset and asset not in survey.assets:
        raise InputError(
            f"{option('--exclude')}: there is no asset {quoted(asset)}; "
            f"{suggest(asset, survey.assets)}"
        )
    try:
        if not dots:
            raise ValueError("write START..END, such as 2026-03-01..2026-03-09")
        end += "T23:59:59.999" * bool(re.fullmatch(r"\d{4}-\d\d-\d\d", end))
        first = plant.scale.parse(start)[0] if start else -np.inf
        last = plant.scale.parse(end)[0] if end else np.inf
        if last < first:
            raise ValueError("it ends before it starts")
    except ValueError as error:
        raise InputError(f"{option('--exclude', text, quote=quoted)}: {error}") from None
    return asset or None, first, last


def _dated(model: Model, history: History, plant: Plant) -> Model:
    season = float(history.times.min()), float(history.times.max())
    return model if plant.time_unit == "cycles" else model._replace(season=season)


def _written(model: Model, spec: TypeSpec) -> dict[str, Any]:
    """Each list of numbers is one line of text, which is far quicker to read than a YAML list."""

    def text(value: Any, digits: int) -> Any:
        if isinstance(value, float):
            return float(f"{value:.{digits}g}")
        if value and isinstance(value[0], list):
            return [text(each, digits) for each in value]
        return " ".join(f"{each:.{digits}g}" for each in value) if value else []

    # Levels need more digits than spreads: a pressure may be 101325 ± 2.
    exact = {"center": 10, "coefficients": 9, "correlation": 4, "season": 12}
    exact |= {"phases": 10, "levels": 9}
    numbers = model.numbers()
    assert spec.normal is not None
    keys = {"version": numbers.pop("version"), "conditions": list(spec.normal.conditions)}
    if spec.normal.phase:
        keys["phase"] = spec.normal.phase
    keys["sensors"] = list(spec.watched())
    return keys | {key: text(value, exact.get(key, 6)) for key, value in numbers.items()}


def _numbers(plant: Plant, history: History, fit: NormalFit, sensors: list[str]) -> dict[str, Any]:
    times = history.times
    watched = len(times) * float(np.median(np.abs(np.diff(times))))
    in_time = plant.time_unit != "cycles" and watched > 0
    months = np.unique((times // (365.25 * SECONDS["d"] / 12)) % 12)
    return {
        "rows": len(times),
        "seconds": float(np.ptp(times)),
        "covers_seasons": bool(
            len(months) == 12 or (np.ptp(times) > 300 * SECONDS["d"] and len(months) > 10)
        )
        if in_time
        else None,
        "false_alarms": fit.alarms,
        "false_alarms_a_month": fit.alarms * MONTH / watched if in_time else None,
        "in_alarm": fit.in_alarm,
        "shifts": sensitivity.shifts(fit.model, sensors),
        "unwatched": [
            name for name, sigma in zip(sensors, fit.model.sigma, strict=True) if not sigma
        ],
        "suspect": _spans(plant, fit.suspect, sensors),
    }


def _spans(plant: Plant, spans: list[Span], sensors: list[str]) -> list[dict[str, Any]]:
    show = plant.scale.show
    return [
        {"start": show(s.start), "end": show(s.end), "sensor": sensors[s.sensor]} for s in spans
    ]


def _seasons(plant: Plant, assets: dict[str, Any]) -> list[str]:
    if plant.time_unit == "cycles":
        return []
    short = [_shown(name) for name, each in assets.items() if not each["covers_seasons"]]
    if not short:
        return ["The history covers the seasons."]
    whose = f" of {_few(short)}" if len(assets) > 1 else ""
    return [
        f"Take care: the history{whose} does not cover the seasons. At other times of year the "
        "limit widens for sensors that wander, so small faults are found later, and false alarms "
        "may still be more than below. Fit again when you have a whole year."
    ]


def _doubts(plant: Plant, assets: dict[str, Any]) -> list[str]:
    notes: list[str] = []
    for name, each in assets.items():
        of, at = ("", "") if name == _ANY else (f" of {name}", f"{name}@")
        for span in each["suspect"][:_MOST_LISTED]:
            start, end = (terminal.when(span[key], plant.time_unit) for key in ("start", "end"))
            doubt = f"{span['sensor']}{of} looks unhealthy from {start} to {end}"
            remedy = option("--exclude", f"{at}{span['start']}..{span['end']}", quote=repr)
            notes.append(FitNote("Take care: %s. If so, add %s.", doubt, remedy))
        if (more := len(each["suspect"]) - _MOST_LISTED) > 0:
            notes.append(
                FitNote("So do %d more spans%s; %s lists them.", more, of, option("--json"))
            )
        if each["unwatched"]:
            notes.append(f"Not watched{of}, for too few readings: {_few(each['unwatched'])}.")
        if each["rows"] < USUAL_ROWS:
            notes.append(f"Take care: {each['rows']} rows{of} are few; give {USUAL_ROWS} or more.")
    return notes


def _left_out(survey: Survey, used: list[str], running: dict[str, Any] | None) -> list[str]:
    notes: list[str] = []
    if running:
        used = [*used, running["sensor"]]
        notes.append(
            FitNote(
                "Stops are left out: it runs while %s is above %g. %s changes that.",
                running["sensor"],
                running["above"],
                option("--running"),
            )
        )
    if others := [name for name in survey.sensors if name not in used]:
        notes.append(
            FitNote(
                "Not watched, as flags, counters or by %s: %s.", option("--ignore"), _few(others)
            )
        )
    if survey.rejected:
        counts = ", ".join(f"{count:,} {reason}" for reason, count in survey.rejected.items())
        notes.append(f"Readings that could not be used: {counts}. 'wearwatch replay' shows them.")
    return notes


def _suggest(
    survey: Survey, setup: Setup, machine: Keys, history: History, notes: list[str]
) -> list[str]:
    """Adds notes of a phase, and of conditions, whose names it returns."""
    sensors, phase, cycles = machine["normal"]["sensors"], None, []
    recordings = recordings_of(survey, survey.assets[:_MOST_LISTED], setup, machine.get("running"))
    if recordings:
        longest = max(recordings, key=lambda each: len(each.times))
        phase = suggestions.phase_in(survey, longest, setup)
        cycles = suggestions.of_cycles(survey, longest, setup)
    causes, phased = suggestions.causes_by_name(survey, sensors), setup
    if phase:
        phased = setup.with_phase(phase.names[0])
        note = "Suggestion: %s. Until the alarm allows for that, it misses small faults. Use %s."
        notes.append(FitNote(note, phase.why, options_for(phased, setup)))
    elif not (causes or setup.phase):
        causes = suggestions.cause_by_readings(survey, history, sensors)
        notes += cycles
    if causes is None:
        return []
    names = ",".join(phased.with_conditions(causes.names).conditions)
    note = "Suggestion: %s. For a cause, and not a symptom, use %s."
    notes.append(FitNote(note, causes.why, option("--conditions", names, quote=repr)))
    return causes.names


def _drifts(
    examiner: Examiner, histories: dict[str, History], fits: dict[str, NormalFit]
) -> tuple[dict[str, list[Span]], list[str]]:
    """Each machine's spans of wear or drift, and notes of the greatest."""
    found = {n: examiner.drifts(histories[n], each.suspect) for n, each in fits.items()}
    every = [(name, change) for name in found for change in found[name]]
    every.sort(key=lambda each: -each[1].times_noise)
    notes = [
        examiner.of_drift(_named(name), change, histories[name])
        for name, change in every[:_MOST_LISTED]
    ]
    if more := every[_MOST_LISTED:]:
        note = "Sensors drift in %d more spans; %s lists them."
        notes.append(FitNote(note, len(more), option("--json")))
    return {n: [Span(c.start, c.end, c.sensor) for c in found[n]] for n in found}, notes


def _named(name: str) -> str | None:
    return None if name == _ANY else name


def _unit(plant: Plant) -> Any:
    return plant.time_unit if plant.scale.elapsed else "d"


def _shown(name: str) -> str:
    return "any" if name == _ANY else name


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.2g}")


def _few(names: list[str]) -> str:
    more = len(names) - _MOST_LISTED
    return listed([*names[:_MOST_LISTED], *[f"{more} more"] * (more > 0)])
