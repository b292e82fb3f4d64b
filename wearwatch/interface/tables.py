"""Each result's tables, with numbers as numbers and dates as dates. The first is the main one."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

from schemas.outputs import Alert, Assessment, GroupAssessment
from schemas.times import SECONDS
from wearwatch.findings import Findings
from wearwatch.results import Table, Tables

if TYPE_CHECKING:
    from monitor.charts.study import Study
    from monitor.fitting.scores import Trial
    from wearwatch.files.histories.subgroups import Subgroups
    from wearwatch.tasks.fit.degradation import Result

_Record = Mapping[str, Any]
_STAMPS = ("time", "raised", "start", "end")
_ACCURACY = "method error coverage"


def of_chart(study: "Study", found: "Subgroups") -> Tables:
    beyond, r_beyond = set(study.beyond), set(study.r_beyond)
    points = (
        {"subgroup": n, "line": line, "time": time, "beyond": n in beyond}
        | {"r_beyond": n in r_beyond, **point._asdict()}
        for n, (point, (line, time)) in enumerate(zip(study.points, found.starts, strict=True), 1)
    )
    return {"points": _table("subgroup line time mean spread size beyond r_beyond", points)}


def of_degradation(result: "Result") -> Tables:
    mode, check = result.fit[0].mode, result.findings.numbers["check"]
    numbers = {
        name: float(value)
        for name, value in (mode | mode.get("path", {})).items()
        if isinstance(value, int | float)
    }
    return {
        "estimates": {"name": list(numbers), "value": list(numbers.values())},
        "costs": _costs(check["costs"] if check else {}),
    }


def of_life(result: "Result") -> Tables:
    numbers = result.findings.numbers
    return {
        "estimates": _named("name value low high", numbers["estimates"]),
        "goodness": _named("distribution aic distance", numbers["goodness"]),
    }


def of_chain(result: "Result") -> Tables:
    return {"rates": _table("from to value low high", result.findings.numbers["rates"])}


def of_normal(result: "Result") -> Tables:
    assets = result.findings.numbers["assets"]
    spans = ({"asset": name, **span} for name, each in assets.items() for span in each["suspect"])
    return {
        "assets": _named("asset rows false_alarms false_alarms_a_month in_alarm", assets),
        "suspect": _table("asset start end sensor", spans),
    }


def of_health(result: "Result") -> Tables:
    numbers = result.findings.numbers
    methods = {name: numbers[name] for name in ("sensors", "age_alone") if numbers[name]}
    return {"accuracy": _named(f"{_ACCURACY} late_error", methods)}


def of_backtest(numbers: _Record, trials: Sequence["Trial"]) -> Tables:
    per = SECONDS[numbers["unit"]]
    forecasts = (
        {"asset": trial.asset, "share": trial.share, "life": float(trial.life) / per}
        | dict(
            zip(("p05", "p50", "p95"), (trial.forecasts["wearwatch"] / per).tolist(), strict=True)
        )
        | {"unit": numbers["unit"]}
        for trial in trials
    )
    return {
        "accuracy": _named(f"{_ACCURACY} width forecasts", numbers["methods"]),
        "forecasts": _table("asset share life p05 p50 p95 unit", forecasts),
        "costs": _costs(numbers["costs"]),
    }


def of_alarms(numbers: _Record) -> Tables:
    return {"faults": _table("asset start end result sensor warning_time", numbers["faults"])}


def of_replay(
    assessments: Iterable[Assessment],
    groups: Iterable[GroupAssessment],
    changes: Iterable[Alert] | None,
) -> Tables:
    assets = "asset time readings running failed age mrl p05 p50 p95 unit open_alerts"
    of_groups = "group time working reliability mrl unit open_alerts"
    tables = {
        "assets": _table(assets, (_status(each) | _life(each) for each in assessments)),
        "groups": _table(of_groups, map(_status, groups)),
    }
    if changes is not None:
        alerts = "time asset sensor kind status severity raised reason note id"
        tables["alerts"] = _table(alerts, map(dict, changes))
    return tables


def of_system(findings: Findings) -> Tables:
    """The summary's own tables hold numbers already."""
    names = {"Over": "times", "Sweep": "times", "State": "states", "Profit": "plans"}
    return {
        names.get(title.split()[0], "sensitivity"): {
            str(name): [row[n] for row in rows] for n, name in enumerate(header)
        }
        for title, (header, *rows) in findings.tables.items()
    }


def _status(assessment: Assessment | GroupAssessment) -> dict[str, Any]:
    return dict(assessment) | {"open_alerts": ", ".join(assessment.open_alerts)}


def _life(assessment: Assessment) -> dict[str, Any]:
    """While a mode is still learning its numbers are a guess, which a table could not show."""
    life = assessment.mrl
    if life is None or life.learning or assessment.failed:
        return {"mrl": None}
    return {"mrl": life.mean, "p05": life.p05, "p50": life.p50, "p95": life.p95}


def _costs(scores: Mapping[str, _Record]) -> Table:
    return _named("policy cost over_foresight failures", scores)


def _named(columns: str, records: Mapping[str, _Record]) -> Table:
    """Each record's key goes in the first column."""
    first = columns.split()[0]
    return _table(columns, ({first: name, **each} for name, each in records.items()))


def _table(columns: str, records: Iterable[_Record]) -> Table:
    table: Table = {name: [] for name in columns.split()}
    for record in records:
        for name, cells in table.items():
            cell = record.get(name)
            dated = name in _STAMPS and isinstance(cell, str)
            cells.append(datetime.fromisoformat(str(cell)) if dated else cell)
    return table
