"""`wearwatch backtest`: how far to trust a fitted model."""

from typing import Any

from monitor.fitting.degradation.backtest import backtest
from monitor.fitting.scores import Trial, score
from schemas.costs import CostsSpec
from schemas.times import SECONDS, spoken
from wearwatch import remarks
from wearwatch.files.histories.levels import Levels
from wearwatch.findings import Findings, Rows
from wearwatch.tasks.fit import costs as cost_words
from wearwatch.tasks.fit.degradation import checked_limit, checked_start

Scores = dict[str, Any]

_NAMES = {
    "wearwatch": "Wearwatch",
    "fleet_mean": "fleet's mean life",
    "straight_line": "straight line",
    "fixed_age": "best fixed age",
}


def run(
    levels: Levels, limit: float, fewest: int, costs: CostsSpec, start: float | None = None
) -> tuple[Findings, list[Trial]]:
    """With the trials that were scored."""
    with remarks.progress_bar("Leaving out each asset") as progress:
        result = backtest(
            levels.histories,
            checked_limit(limit),
            levels.naming,
            costs,
            progress,
            checked_start(start),
        )
    scores = score(result, fewest, levels.naming.time_unit)
    tables = _tables(scores) | cost_words.table(scores["costs"], levels.naming.time_unit)
    notes = [cost_words.sentence(scores["costs"], costs)]
    scored = [trial for trial in result.trials if trial.readings >= fewest]
    return Findings(_conclusion(scores), tables, scores, notes), scored


def _conclusion(scores: Scores) -> str:
    ours, fleet = scores["methods"]["wearwatch"], scores["methods"]["fleet_mean"]
    return (
        f"Forecasts for assets left out of the fit missed by {ours['error']:.1f}% of life, against "
        f"{fleet['error']:.1f}% for the fleet's mean. The 90% interval contained the true life "
        f"in {ours['coverage']:.0f}% of {ours['forecasts']} forecasts."
    )


def _tables(scores: Scores) -> dict[str, Rows]:
    def percent(value: float | None, digits: int = 1) -> str:
        return "-" if value is None else f"{value:.{digits}f}%"

    def time(value: float | None) -> str:
        return "-" if value is None else spoken(value * SECONDS[scores["unit"]], scores["unit"])

    shares = [
        f"error at {float(share):.0%}" for share in scores["methods"]["wearwatch"]["by_share"]
    ]
    accuracy = [["forecast", "error", "coverage", "interval width", *shares]]
    for name, method in scores["methods"].items():
        overall = [
            percent(method["error"]),
            percent(method["coverage"], 0),
            percent(method["width"]),
        ]
        accuracy.append(
            [
                _NAMES[name],
                *overall,
                *(percent(each["error"]) for each in method["by_share"].values()),
            ]
        )
    policies = [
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
        policies.append(
            [
                _NAMES[name] + (f", {time(policy['age'])}" if "age" in policy else ""),
                f"{policy['caught']} of {scores['failures']}",
                time(policy["median_warning"]),
                time(policy["least_warning"]),
                percent(policy["life_wasted"]),
                f"{policy['survivors_replaced']} of {scores['assets'] - scores['failures']}",
            ]
        )
    return {"Accuracy, in % of life": accuracy, "What each policy would have done": policies}
