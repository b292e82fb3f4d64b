"""Each command's report: its findings, and the plots that go with them."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from monitor.asset import Asset
from monitor.charts.study import Study
from monitor.fitting.chain.fit import ChainFit
from monitor.fitting.degradation.fit import Fitted
from monitor.fitting.health.fit import HealthFit
from monitor.fitting.life.fit import LifeFit
from monitor.fitting.scores import Trial
from monitor.modes.curve import Array
from monitor.systems.analysis import Results
from schemas.outputs import Assessment
from schemas.times import SECONDS
from wearwatch.findings import Findings
from wearwatch.plots import Plot, line, plot, studies
from wearwatch.plots.asset import AssetPlots
from wearwatch.report import Page
from wearwatch.tasks.chart import summary as chart_words
from wearwatch.tasks.fit.degradation import Result
from wearwatch.tasks.replay.run import ASSETS_PLOTTED, Replay, by_urgency


def replay(run: Replay, findings: Findings, assessments: list[Assessment], source: str) -> Page:
    assets = (
        next(
            engine.assets[each.asset]
            for engine in run.engines.values()
            if each.asset in engine.assets
        )
        for each in by_urgency(assessments)[:ASSETS_PLOTTED]
    )
    return Page(f"Replay of {source}", findings, _of_assets(assets))


def alarms(findings: Findings, assets: Sequence[Asset], source: str) -> Page:
    return Page(f"Alarms on {source}", findings, _of_assets(assets[:ASSETS_PLOTTED]))


def _of_assets(assets: Iterable[Asset]) -> dict[str, list[Plot]]:
    return {a.name: AssetPlots(a, a.history, a.latest).all() for a in assets if a.history}


def chart(study: Study, value: str, unit: str | None) -> Page:
    plots = studies.of_chart(study, chart_words.KINDS[study.status.kind][1:], unit or value)
    return Page(f"Control chart of {value}", chart_words.findings(study), {"": plots})


def fit(result: Result, source: str) -> Page:
    fitted, context = result.fit
    if isinstance(fitted, Fitted):
        plots = studies.of_degradation(fitted, *context)
    elif isinstance(fitted, HealthFit):
        plots = studies.of_health(fitted, context.scale.unit)
    elif isinstance(fitted, ChainFit):
        plots = studies.of_chain(fitted, context)
    elif isinstance(fitted, LifeFit):
        plots = studies.of_life(fitted, context)
    else:
        plots = studies.of_normal(*context)
    return Page(f"Model fitted to {source}", result.findings, {"": plots})


def backtest(findings: Findings, trials: Sequence[Trial], source: str) -> Page:
    unit = findings.numbers["unit"]
    plots = studies.of_backtest(trials, unit, SECONDS[unit])
    return Page(f"Backtest on {source}", findings, {"": plots})


def system(
    title: str, findings: Findings, solve: Callable[[Array], Results], unit: str | None
) -> Page:
    """The curves are solved again at many more times than were asked for."""
    numbers = findings.numbers
    if "sweep" in numbers:
        values, last = (
            [each["value"] for each in numbers["sweep"]],
            numbers["sweep"][0]["times"][-1],
        )
        plots = [
            plot(
                f"{key.capitalize()} at {last:g}",
                numbers["parameter"],
                "probability",
                line(key, values, [each[key][-1] for each in numbers["sweep"]], "joined"),
            )
            for key in ("reliability", "availability")
        ]
    else:
        plots = studies.of_system(solve(np.unique(np.linspace(0, numbers["times"][-1], 61))), unit)
    return Page(title, findings, {"": plots})


def optimize(findings: Findings, source: str) -> Page:
    numbers = findings.numbers
    policies, best, floor = numbers["policies"], numbers["best"], numbers["floor"]
    if "limit" in policies[0]:
        plots = studies.of_policies(policies, best, floor, "limit", "hazard limit")
    else:
        interval = (best or policies[0])["interval"]
        alike = [policy for policy in policies if policy["interval"] == interval]
        plots = studies.of_policies(alike, best, floor, "threshold", "threshold")
        plots = [
            each | {"note": f"Inspecting every {interval:g} {numbers['unit']}."} for each in plots
        ]
    return Page(f"The cheapest policy for {source}", findings, {"": plots})
