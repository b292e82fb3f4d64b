"""What policies would have cost, in words."""

from typing import Any

from schemas.costs import CostsSpec
from schemas.times import TimeUnit
from wearwatch.findings import Rows
from wearwatch.results import Table
from wearwatch.tasks.tables import table_by_name
from wearwatch.terminal import span

Scores = dict[str, dict[str, Any]]

_NAMES = {
    "wearwatch": "Wearwatch",
    "run_to_failure": "run to failure",
    "fixed_age": "best fixed age",
    "perfect_foresight": "perfect foresight",
}


def sentence(scores: Scores, costs: CostsSpec) -> str:
    ours, fixed = (scores[name]["over_foresight"] for name in ("wearwatch", "fixed_age"))
    text = (
        f"With a failure at {costs.failure / costs.replacement:.3g} replacements, the policy would "
        f"have cost {ours:.2f} times as much as perfect foresight, and the best fixed age "
        f"{fixed:.2f} times."
    )
    rival = min(("run_to_failure", "fixed_age"), key=lambda name: scores[name]["cost"])
    if scores[rival]["cost"] < scores["wearwatch"]["cost"]:
        cheaper = "running to failure" if rival == "run_to_failure" else "a fixed age"
        text += f" Take care: {cheaper} would have been cheaper."
    return text


def figures(scores: Scores) -> Table:
    return table_by_name("policy cost over_foresight failures", scores)


def table(scores: Scores, unit: TimeUnit) -> dict[str, Rows]:
    rows = [["policy", f"cost per {unit.removesuffix('s') or unit}", "over foresight", "failures"]]
    for name, score in scores.items():
        age = f", {span(score['age'], unit)}" if score.get("age") else ""
        figures = f"{score['cost']:.4g}", f"{score['over_foresight']:.2f}", str(score["failures"])
        rows.append([_NAMES[name] + age, *figures])
    return {"What each policy would have cost": rows}
