"""`wearwatch backtest --faults`: alarms, scored against faults that are known."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from monitor.fitting.normal.backtest import Scored, episodes_of, score
from monitor.fitting.normal.recorded import recorded
from monitor.fitting.normal.starts import Healthy
from monitor.saved import NEVER
from monitor.wording import percent, some_of
from schemas.errors import InputError, option
from schemas.outputs import Alert
from schemas.plant import Plant
from schemas.times import SECONDS, TimeUnit, spoken
from wearwatch import terminal, watched
from wearwatch.files.documents import Document, Text, read_plant
from wearwatch.files.formats.sources import Source
from wearwatch.files.histories.survey import Survey
from wearwatch.files.options import FileOptions
from wearwatch.files.roles import need_for
from wearwatch.files.rows.naming import need_of
from wearwatch.findings import Findings, Rows
from wearwatch.report import Page
from wearwatch.results import Result, Tables
from wearwatch.tasks.backtest.known_faults import read_faults
from wearwatch.tasks.plant_file.first import plant_for
from wearwatch.tasks.replay.run import Replay
from wearwatch.tasks.replay.summary import REPORT_POINTS, plots_of
from wearwatch.tasks.tables import table_of

_MONTH = 30 * SECONDS["d"]


class Tested:
    """A history, replayed and scored. With no plant file, by the one that `init` would make."""

    def __init__(
        self,
        file: Source,
        options: FileOptions,
        faults: Source | None,
        plant: Path | Text | None,
        conditions: str | None,
        time_unit: TimeUnit | None,
        phase: str | None = None,
    ) -> None:
        if plant and phase:
            raise InputError(f"the plant file names its own phase; leave out {option('--phase')}")
        if plant and conditions:
            raise InputError(
                f"the plant file names its own conditions; leave out {option('--conditions')}"
            )
        self.name, self.has_faults = file.name, faults is not None
        if plant:
            self.plant = read_plant(plant)
            self.survey = Survey([file], options, self.plant.time_unit, need=need_of(self.plant))
        else:
            self.survey = Survey([file], options, time_unit, need=need_for(phase))
            made = plant_for(self.survey, conditions, None, phase, advise=False)
            self.plant = Document(made, "init's plant").validated(Plant)
        known = read_faults(faults, options, self.plant, self.survey.assets) if faults else []
        self.run = run = Replay(self.plant, REPORT_POINTS, keep_rows=True)
        changes: dict[str, list[Alert]] = defaultdict(list)
        for alert in run.alerts([file], options):
            changes[alert.asset].append(alert)
        self.assets: dict[str, Healthy] = {}
        self.scores: dict[str, Scored] = {}
        for name, history in recorded(run.engines[0], run.rows).items() if run.rows else ():
            own = [fault for whose, fault in known if whose in (None, name)]
            self._score(Healthy(history, own, episodes_of(self.plant, changes[name])))
        self.assessments = [each for each in run.assessments() if each.asset in self.scores]
        self.watched = watched.of_fleet(self.assessments, self.plant)
        if not any(each.healthy or each.faulty for each in self.scores.values()):
            raise InputError(
                "no alarm was ever armed: the history ends within the baseline, or was rejected; "
                f"give more history, or a fitted plant file with {option('--plant')}"
            )

    def _score(self, asset: Healthy) -> None:
        history, name = asset.history, asset.history.name
        stamps = [each.times[name] for each in self.survey.sensors.values() if name in each.times]
        if not stamps:
            return
        since = min(history.armed.values(), default=-NEVER)
        if watch := history.asset.joint.watch:
            since = watch.since
        self.assets[name] = asset
        times = max(stamps, key=len)
        self.scores[name] = score(times, since, list(asset.episodes), list(asset.faults))


def result(tested: Tested) -> Result:
    found = findings(tested)
    found.conclusion = f"{found.conclusion} {tested.watched.caveat}".rstrip()
    return Result(
        found,
        lambda: tables(found),
        lambda: Page(f"Alarms on {tested.name}", found, plots_of(tested.run, list(tested.scores))),
    )


def tables(found: Findings) -> Tables:
    faults = "asset start end result sensor warning_time"
    assets = "asset healthy_time false_alarms healthy_in_alarm time_watched"
    return {
        "faults": table_of(faults, found.numbers["faults"]),
        "assets": table_of(assets, found.numbers["assets"]),
    }


def findings(tested: Tested) -> Findings:
    unit = tested.plant.time_unit
    (faults, fault_rows), (assets, asset_rows) = _faults(tested), _assets(tested)
    healthy, false, faulty, hit, alarms, seconds = (
        sum(getattr(each, key) for each in tested.scores.values())
        for key in ("healthy", "false", "faulty", "hit", "false_alarms", "healthy_seconds")
    )
    counted = [each for each in faults if each["result"] != "not watched"]
    caught = sum(each["result"] == "caught" for each in counted)
    monthly = alarms * _MONTH / seconds if seconds and unit != "cycles" else None
    numbers = {
        "caught": caught,
        "faults": faults,
        "false_alarms": alarms,
        "false_alarms_a_month": monthly,
        "healthy_in_alarm": false / healthy if healthy else None,
        "faulty_missed": 1 - hit / faulty if faulty else None,
        "f1": 2 * hit / (hit + false + faulty) if faulty else None,
        "time_watched": tested.watched.time,
        "assets": assets,
        "unit": unit,
    }
    rate = "" if monthly is None else f", which is {float(f'{monthly:.2g}'):g} a month"
    raised = terminal.counted(alarms, "false alarm")
    notes = [f"{raised} in {spoken(seconds, unit)} of healthy time{rate}."]
    if healthy:
        notes.append(f"It was in alarm for {percent(false / healthy)} of that time.")
    if faulty:
        notes.append(f"It was in alarm for {percent(hit / faulty)} of the faults' time.")
    notes += tested.watched.notes
    if unarmed := [name for name, each in tested.assets.items() if not each.history.armed]:
        notes.append(f"The plant file gives no alarm to {some_of(unarmed)}.")
    if tested.has_faults:
        notes.append(
            "Warning time runs from the alarm to the end of the fault. An alarm that was open "
            "before a fault began does not catch it. A baseline is not scored."
        )
    conclusion = f"It caught {caught} of {terminal.counted(len(counted), 'fault')}."
    if unseen := len(faults) - len(counted):
        conclusion += f" {unseen:,} more came before the alarm was armed, or had no readings."
    shown = {}
    if faults:
        shown["Faults"] = fault_rows
    if len(assets) > 1:
        shown["Assets"] = asset_rows
    return Findings(conclusion, shown, numbers, notes)


def _assets(tested: Tested) -> tuple[list[dict[str, Any]], Rows]:
    """As numbers, and in words."""
    unit = tested.plant.time_unit
    rows: Rows = [["asset", "healthy time", "false alarms", "in false alarm", "time watched"]]
    assets: list[dict[str, Any]] = []
    for assessment in tested.assessments:
        name, joint = assessment.asset, assessment.joint
        scored, in_alarm, in_words = tested.scores[name], None, "-"
        if scored.healthy:
            in_alarm = scored.false / scored.healthy
            in_words = percent(in_alarm)
        healthy, seen = spoken(scored.healthy_seconds, unit), terminal.time_watched(assessment)
        rows.append([name, healthy, scored.false_alarms, in_words, seen])
        assets.append(
            {"asset": name, "healthy_time": scored.healthy_seconds / SECONDS[unit]}
            | {"false_alarms": scored.false_alarms, "healthy_in_alarm": in_alarm}
            | {"time_watched": joint.time_watched if joint else None}
        )
    return assets, rows


def _faults(tested: Tested) -> tuple[list[dict[str, Any]], Rows]:
    """As numbers, and in words."""
    unit, show = tested.plant.time_unit, tested.plant.scale.show
    rows: Rows = [["asset", "fault began", "result", "after", "warning time", "blamed"]]
    faults: list[dict[str, Any]] = []
    for name, scored in tested.scores.items():
        for (start, end, _), outcome, alarm in scored.faults:
            sensor, warning, times = None, None, ["-", "-"]
            if alarm:
                lengths = max(alarm.raised - start, 0.0), end - alarm.raised
                times = [spoken(each, unit) for each in lengths]
                sensor, warning = alarm.sensor, lengths[1] / SECONDS[unit]
            rows.append([name, terminal.when(show(start), unit), outcome, *times, sensor])
            faults.append(
                {"asset": name, "start": show(start), "end": show(end), "result": outcome}
                | {"sensor": sensor, "warning_time": warning}
            )
    return faults, rows
