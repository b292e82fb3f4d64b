"""`wearwatch backtest` of forecasts: from one measured level, or from many sensors."""

from collections.abc import Sequence
from typing import Any

from monitor.fitting.degradation.backtest import backtest
from monitor.fitting.health import backtest as health_backtest
from monitor.fitting.health.fit import check_enough
from monitor.fitting.health.learning import FEWEST_FAILURES
from monitor.fitting.scores import Trial, score
from schemas.costs import CostsSpec
from schemas.times import SECONDS, TimeUnit
from wearwatch import remarks
from wearwatch.files.histories.levels import Levels
from wearwatch.files.histories.runs import Histories
from wearwatch.findings import Findings, Rows
from wearwatch.plots import studies
from wearwatch.report import Page
from wearwatch.results import Result, Tables
from wearwatch.tasks.fit import costs as cost_words
from wearwatch.tasks.fit.common import checked_limit, checked_start
from wearwatch.tasks.tables import table_by_name, table_of
from wearwatch.terminal import span

Scores = dict[str, Any]

_NAMES = {
    "wearwatch": "Wearwatch",
    "age_alone": "age alone",
    "fleet_mean": "fleet's mean life",
    "straight_line": "straight line",
    "fixed_age": "best fixed age",
}


def of_level(
    levels: Levels, limit: float, start: float | None, fewest: int, costs: CostsSpec, source: str
) -> Result:
    histories, naming = levels
    limit, start = checked_limit(limit), checked_start(start)
    with remarks.progress_bar("Leaving out each asset") as progress:
        tested = backtest(histories, limit, naming, costs, progress, start)
    scores = score(tested, fewest, naming.time_unit)
    conclusion = _conclusion(scores, "fleet_mean", "the fleet's mean")
    tables = _accuracy(scores) | _policies(scores)
    scored = [trial for trial in tested.trials if trial.readings >= fewest]
    return _result(Findings(conclusion, tables, scores), scored, costs, source)


def of_health(histories: Histories, costs: CostsSpec, source: str) -> Result:
    fleet, scale, _, _ = histories
    check_enough(fleet, FEWEST_FAILURES + 1)
    with remarks.progress_bar("Fitting without each fold") as progress:
        trials, scores = health_backtest.backtest(fleet, scale.unit, costs, progress)
    conclusion = _conclusion(scores, "age_alone", "age alone")
    findings = Findings(conclusion, _accuracy(scores), scores, _notes_of_health(scores))
    return _result(findings, trials, costs, source)


def _result(findings: Findings, trials: Sequence[Trial], costs: CostsSpec, source: str) -> Result:
    """With what each policy would have cost."""
    scores, unit = findings.numbers, findings.numbers["unit"]
    findings.notes.insert(0, cost_words.sentence(scores["costs"], costs))
    findings.tables |= cost_words.table(scores["costs"], unit)

    def tables() -> Tables:
        forecasts = (_forecast(trial, unit) for trial in trials)
        return {
            "accuracy": table_by_name("method error coverage width forecasts", scores["methods"]),
            "forecasts": table_of("asset share life p05 p50 p95 unit", forecasts),
            "costs": cost_words.figures(scores["costs"]),
        }

    def page() -> Page:
        plots = studies.of_backtest(trials, unit, SECONDS[unit])
        return Page(f"Backtest on {source}", findings, {"": plots})

    return Result(findings, tables, page)


def _forecast(trial: Trial, unit: TimeUnit) -> dict[str, Any]:
    p05, p50, p95 = (trial.forecasts["wearwatch"] / SECONDS[unit]).tolist()
    truth = {"asset": trial.asset, "share": trial.share, "life": float(trial.life) / SECONDS[unit]}
    return truth | {"p05": p05, "p50": p50, "p95": p95, "unit": unit}


def _conclusion(scores: Scores, rival: str, in_words: str) -> str:
    ours, theirs = scores["methods"]["wearwatch"], scores["methods"][rival]
    return (
        f"Forecasts for assets left out of the fit missed by {ours['error']:.1f}% of life, against "
        f"{theirs['error']:.1f}% for {in_words}. The 90% interval contained the true life "
        f"in {ours['coverage']:.0f}% of {ours['forecasts']} forecasts."
    )


def _notes_of_health(scores: Scores) -> list[str]:
    notes, unit = [], scores["unit"]
    if by_age := scores["folds"] - scores["folds_by_sensors"]:
        notes.append(
            f"In {by_age} of {scores['folds']} fits the sensors did not foretell failure, so "
            "those went by age. Their alarm is not scored here."
        )
    if (share := scores["under_first_percentile"]) is not None:
        notes.append(
            f"In the last tenth of life, {share:.1f}% of failures came sooner than the forecast's "
            "1st percentile."
        )
    if (warning := scores["median_warning"]) is not None:
        notes.append(f"The median order came {span(warning, unit)} before failure.")
    if unfailed := scores["assets"] - scores["failures"]:
        notes.append(
            f"Errors are of the lives that failed. That favours the fleet's mean life, which "
            f"ignores the {unfailed} that did not."
        )
    return notes


def _accuracy(scores: Scores) -> dict[str, Rows]:
    shares = scores["methods"]["wearwatch"]["by_share"]
    rows = [["forecast", "error", "coverage", "interval width"]]
    rows[0] += [f"error at {float(share):.0%}" for share in shares]
    for name, method in scores["methods"].items():
        error, width = _percent(method["error"]), _percent(method["width"])
        errors = (_percent(each["error"]) for each in method["by_share"].values())
        rows.append([_NAMES[name], error, _percent(method["coverage"], 0), width, *errors])
    return {"Accuracy, in % of life": rows}


def _policies(scores: Scores) -> dict[str, Rows]:
    def time(value: float | None) -> str:
        return "-" if value is None else span(value, scores["unit"])

    rows = [
        [
            "policy",
            "failures caught",
            "median warning",
            "shortest",
            "life wasted",
            "survivors replaced",
        ]
    ]
    for name, policy in scores["policies"].items():
        rows.append(
            [
                _NAMES[name] + (f", {time(policy['age'])}" if "age" in policy else ""),
                f"{policy['caught']} of {scores['failures']}",
                time(policy["median_warning"]),
                time(policy["least_warning"]),
                _percent(policy["life_wasted"]),
                f"{policy['survivors_replaced']} of {scores['assets'] - scores['failures']}",
            ]
        )
    return {"What each policy would have done": rows}


def _percent(value: float | None, digits: int = 1) -> str:
    return "-" if value is None else f"{value:.{digits}f}%"
