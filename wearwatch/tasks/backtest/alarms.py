"""`wearwatch backtest --faults`: alarms, scored against faults that are known."""

from pathlib import Path
from typing import Any

from monitor.fitting.normal.backtest import Episode, Fault, Scored, score
from monitor.saved import NEVER
from monitor.wording import percent
from schemas.errors import InputError, option, quoted, suggest
from schemas.outputs import Alert
from schemas.plant import Plant
from schemas.times import SECONDS, TimeUnit, spoken
from wearwatch import terminal
from wearwatch.files.documents import Document, Text, read_plant
from wearwatch.files.formats.sources import Source
from wearwatch.files.histories.survey import Survey
from wearwatch.files.options import FileOptions
from wearwatch.files.roles import Need, assign
from wearwatch.files.rows.export import Export
from wearwatch.files.rows.naming import need_of
from wearwatch.files.tables.stamps import Stamps
from wearwatch.files.tables.table import Table
from wearwatch.files.values.headings import tidy
from wearwatch.findings import Findings, Rows
from wearwatch.report import Page
from wearwatch.results import Result
from wearwatch.tasks.plant_file.first import plant_for
from wearwatch.tasks.replay.run import Replay
from wearwatch.tasks.replay.summary import REPORT_POINTS, plots_of
from wearwatch.tasks.tables import table_of

_MONTH = 30 * SECONDS["d"]


def backtest(
    file: Source,
    options: FileOptions,
    faults: Source,
    plant: Path | Text | None,
    conditions: str | None,
    time_unit: TimeUnit | None,
) -> Result:
    """With no plant file, it tests the one that `init` would make."""
    if plant and conditions:
        raise InputError(
            f"the plant file names its own conditions; leave out {option('--conditions')}"
        )
    given = read_plant(plant) if plant else None
    need = need_of(given) if given else None
    survey = Survey([file], options, given.time_unit if given else time_unit, need=need)
    tested = given or Document(plant_for(survey, conditions), "init's plant").validated(Plant)
    known = _read_faults(faults, options, tested, survey.assets)
    run = Replay(tested, REPORT_POINTS)
    changes = list(run.alerts([file], options))
    results = {}
    for name, asset in sorted(run.engines[0].assets.items()) if run.engines else ():
        stamps = [each.times[name] for each in survey.sensors.values() if name in each.times]
        watch = asset.joint.watch
        since = watch.since if watch else -NEVER
        if stamps:
            episodes = _episodes(tested, [alert for alert in changes if alert.asset == name])
            own = [fault for whose, fault in known if whose in (None, name)]
            results[name] = score(max(stamps, key=len), since, episodes, own)
    if not any(each.healthy or each.faulty for each in results.values()):
        raise InputError(
            "no alarm was ever armed: the history ends within the baseline, or was rejected; "
            f"give more history, or a fitted plant file with {option('--plant')}"
        )
    findings = _findings(tested, results)
    columns = "asset start end result sensor warning_time"
    return Result(
        findings,
        lambda: {"faults": table_of(columns, findings.numbers["faults"])},
        lambda: Page(f"Alarms on {file.name}", findings, plots_of(run, list(results))),
    )


def _read_faults(
    path: Source, options: FileOptions, plant: Plant, assets: list[str]
) -> list[tuple[str | None, Fault]]:
    """Columns `start` and `end`; and perhaps `asset`, and `scored` for spans that are in doubt."""
    table = Table(path, options.for_list())
    roles = assign(table, Need("spans", is_asset=assets.__contains__))
    export, scored = Export(table, roles), roles.one("scored")
    start = export.stamps = Stamps(table, roles.all("time"), roles.all("end")[:1])
    end = Stamps(table, roles.all("end"))
    end.order = start.order
    faults: list[tuple[str | None, Fault]] = []
    for number, row in table.readable_rows():
        try:
            first, last = start.time(row, plant.scale), end.time(row, plant.scale)
            if last < first:
                raise ValueError("it ends before it starts")
            asset = (export.asset_in(row) or None) if export.assets else None
            if asset not in (None, *assets):
                raise ValueError(
                    f"there is no asset {quoted(asset)}; {suggest(asset or '', assets)}"
                )
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        doubt = scored is not None and tidy(row[scored]).lower() in ("no", "false", "0")
        faults.append((asset, Fault(first, last, not doubt)))
    times = [time for _, fault in faults for time in fault[:2]]
    export.tell(plant.scale, (asset for asset, _ in faults if asset), (), times, {})
    return faults


def _episodes(plant: Plant, changes: list[Alert]) -> list[Episode]:
    latest = {alert.id: alert for alert in changes if alert.kind == "out_of_control"}
    return [
        Episode(
            plant.scale.parse(alert.raised)[0],
            plant.scale.parse(alert.time)[0] if alert.status == "cleared" else NEVER,
            alert.sensor or "",
        )
        for alert in latest.values()
    ]


def _findings(plant: Plant, results: dict[str, Scored]) -> Findings:
    unit, show = plant.time_unit, plant.scale.show
    rows: Rows = [["asset", "fault began", "result", "after", "warning time", "blamed"]]
    faults: list[dict[str, Any]] = []
    for name, scored in results.items():
        for (start, end, _), result, alarm in scored.faults:
            delay, warning = (
                (max(alarm.raised - start, 0.0), end - alarm.raised) if alarm else (None, None)
            )
            times = ["-" if each is None else spoken(each, unit) for each in (delay, warning)]
            sensor = alarm.sensor if alarm else None
            rows.append([name, terminal.when(show(start), unit), result, *times, sensor])
            faults.append(
                {"asset": name, "start": show(start), "end": show(end), "result": result}
                | {"sensor": sensor, "warning_time": warning and warning / SECONDS[unit]}
            )
    healthy, false, faulty, hit, alarms, seconds = (
        sum(getattr(each, key) for each in results.values())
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
        "unit": unit,
    }
    rate = "" if monthly is None else f", which is {float(f'{monthly:.2g}'):g} a month"
    raised = terminal.counted(alarms, "false alarm")
    notes = [f"{raised} in {spoken(seconds, unit)} of healthy time{rate}."]
    if healthy:
        notes.append(f"It was in alarm for {percent(false / healthy)} of that time.")
    if faulty:
        notes.append(f"It was in alarm for {percent(hit / faulty)} of the faults' time.")
    notes.append(
        "Warning time runs from the alarm to the end of the fault. An alarm that was open before "
        "a fault began does not catch it. A joint alarm's baseline is not scored."
    )
    tables = {"Faults": rows} if faults else {}
    return Findings(
        f"It caught {caught} of {terminal.counted(len(counted), 'fault')}.", tables, numbers, notes
    )
