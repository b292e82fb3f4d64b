"""What a replay found, in words, tables and plots."""

from collections import ChainMap, Counter
from typing import Any

from monitor.policy.ledger import urgency
from monitor.wording import some_of
from schemas.errors import InputError
from schemas.outputs import Alert, Assessment, GroupAssessment
from wearwatch import terminal, watched
from wearwatch.files.formats.sources import Source
from wearwatch.findings import Findings, Rows
from wearwatch.plots import Plot
from wearwatch.plots.asset import AssetPlots
from wearwatch.report import Page
from wearwatch.results import ReplayResult, Tables
from wearwatch.tasks.replay.run import Replay
from wearwatch.tasks.tables import table_of
from wearwatch.terminal import counted

REPORT_POINTS = 300
_ASSETS_PLOTTED = 12


def result(run: Replay, changes: list[Alert] | None, sources: list[Source]) -> ReplayResult:
    """`changes` are None if they were not kept."""
    assessments, groups = run.assessments(), run.groups()
    if not any(each.heard for each in assessments) and run.tally.counts:
        raise InputError("every row was rejected; the warnings above say why")
    urgent = sorted(assessments, key=lambda a: (urgency(a.open_alerts), a.mrl.mean if a.mrl else 0))
    findings = _findings(run, urgent, groups, changes)
    title = f"Replay of {', '.join(each.name for each in sources)}"
    found = ReplayResult(
        findings,
        lambda: _tables(assessments, groups, changes),
        lambda: Page(title, findings, plots_of(run, [each.asset for each in urgent])),
    )
    found.assessments = {each.asset: each for each in assessments}
    found.groups, found.alerts = {each.group: each for each in groups}, changes or []
    return found


def plots_of(run: Replay, names: list[str]) -> dict[str, list[Plot]]:
    """Of the first few of these assets."""
    every = ChainMap(*(engine.assets for engine in run.engines.values()))
    assets = (every[name] for name in names[:_ASSETS_PLOTTED])
    return {a.name: AssetPlots(a, a.history, a.latest).all() for a in assets if a.history}


def _findings(
    run: Replay,
    assessments: list[Assessment],
    groups: list[GroupAssessment],
    changes: list[Alert] | None,
) -> Findings:
    unit = run.plant.time_unit
    alerts = list({alert.id: alert for alert in changes or ()}.values())
    needy = [each.asset for each in assessments if each.open_alerts]
    assets = counted(len(assessments), "asset")
    conclusion = f"No alert is open at the end, on {assets}."
    if needy:
        need = "needs" if len(needy) == 1 else "need"
        conclusion = f"{len(needy):,} of {assets} {need} attention at the end: {some_of(needy, 8)}."
    seen = watched.of_fleet(assessments, run.plant)
    conclusion = f"{conclusion} {seen.caveat}".rstrip()
    kinds = Counter(alert.kind.replace("_", " ") for alert in alerts)
    raised = ", ".join(f"{n:,} {kind}" for kind, n in kinds.items()) or "no alert"
    notes = [f"Raised: {raised}."] * (changes is not None) + seen.notes
    notes += [f"{count:,} rows were rejected as {why}." for why, count in run.tally.counts.items()]
    if run.history and len(assessments) > _ASSETS_PLOTTED:
        notes.append(f"The {_ASSETS_PLOTTED} most urgent assets are plotted.")
    episodes: Rows = [["raised", "cleared", "what to do and why"]]
    for alert in alerts:
        cleared = terminal.when(alert.time, unit) if alert.status == "cleared" else "still open"
        episodes.append([terminal.when(alert.raised, unit), cleared, alert.reason])
    fleet: Rows = [list(row) for row in terminal.fleet_rows(assessments, groups)]
    tables = {"Assets": fleet, **({"Alerts": episodes} if alerts else {})}
    numbers = {"unit": unit, "rejected": dict(run.tally.counts), "time_watched": seen.time}
    return Findings(conclusion, tables, numbers, notes)


def _tables(
    assessments: list[Assessment], groups: list[GroupAssessment], changes: list[Alert] | None
) -> Tables:
    assets = "asset time readings running failed age mrl p05 p50 p95 unit open_alerts time_watched"
    of_groups = "group time working reliability mrl unit open_alerts"
    tables = {
        "assets": table_of(assets, map(_asset, assessments)),
        "groups": table_of(of_groups, map(_status, groups)),
    }
    if changes is not None:
        alerts = "time asset sensor kind status severity raised reason note id"
        tables["alerts"] = table_of(alerts, map(dict, changes))
    return tables


def _status(assessment: Assessment | GroupAssessment) -> dict[str, Any]:
    return dict(assessment) | {"open_alerts": ", ".join(assessment.open_alerts)}


def _asset(assessment: Assessment) -> dict[str, Any]:
    record = _status(assessment) | _life(assessment)
    if assessment.joint:
        record["time_watched"] = assessment.joint.time_watched
    return record


def _life(assessment: Assessment) -> dict[str, Any]:
    """While a mode is still learning its numbers are a guess, which a table could not show."""
    life = assessment.mrl
    if life is None or life.learning or assessment.failed:
        return {"mrl": None}
    return {"mrl": life.mean, "p05": life.p05, "p50": life.p50, "p95": life.p95}
