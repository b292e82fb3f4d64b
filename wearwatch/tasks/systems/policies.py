"""`wearwatch optimize`: the cheapest policy that meets a reliability floor."""

import math
from itertools import groupby
from typing import Any

from monitor.systems import inspection
from monitor.systems.hazard_limit import HazardPolicy, Pair, cheapest
from monitor.systems.plant_files import Keys, hazard_limit_plant, inspection_plant
from schemas.errors import InputError
from schemas.systems import HazardLimit, Inspection, System
from schemas.times import TimeUnit
from wearwatch import yaml_text
from wearwatch.files.models import ModelFile
from wearwatch.findings import Findings, Rows, number
from wearwatch.plots import Plot
from wearwatch.report import Page
from wearwatch.results import Result

_EDGES = {
    "shortest_interval": "This is the shortest interval tried, and a shorter one may be cheaper. "
    "Check the cost of an inspection, or fit a sensor.",
    "longest_interval": "The longest interval tried, which hardly any asset outlives, costs about "
    "the same. At these costs, inspecting saves nothing over running to failure.",
    "lowest_threshold": "This is the lowest threshold tried, so nearly any damage orders a "
    "replacement. A lower one may be cheaper.",
    "highest_threshold": "This is the highest threshold tried, just short of failure. "
    "A higher one may be cheaper.",
    "lowest_limit": "This is the lowest limit that makes a difference: every unit is replaced at "
    "every inspection. A shorter interval may be cheaper.",
    "highest_limit": "No limit is better than none over so few inspections. Over more, replacing "
    "may pay.",
}


def result(file: ModelFile, seed: int) -> Result:
    findings, title = optimize(file.model, seed), f"The cheapest policy for {file.name}"
    return Result(findings, dict, lambda: Page(title, findings, {"": _plots(findings.numbers)}))


def _plots(numbers: dict[str, Any]) -> list[Plot]:
    from wearwatch.plots import studies

    policies, best, floor = numbers["policies"], numbers["best"], numbers["floor"]
    if "limit" in policies[0]:
        return studies.of_policies(policies, best, floor, "limit", "hazard limit")
    interval = (best or policies[0])["interval"]
    alike = [policy for policy in policies if policy["interval"] == interval]
    plots = studies.of_policies(alike, best, floor, "threshold", "threshold")
    return [each | {"note": f"Inspecting every {interval:g} {numbers['unit']}."} for each in plots]


def optimize(model: System, seed: int) -> Findings:
    if model.hazard_limit:
        return _hazard_limit(model.hazard_limit, model.time_unit or "h")
    if model.inspection:
        return _inspection(model.inspection, model.time_unit or "h", seed)
    raise InputError("this model has nothing to optimise; give it hazard_limit or inspection")


def _hazard_limit(spec: HazardLimit, unit: TimeUnit) -> Findings:
    pair = Pair(spec)
    outcomes = pair.outcomes()
    best = cheapest(outcomes, spec.floor)
    supposed = cheapest(Pair(spec, independent=True).outcomes(), spec.floor)
    naive = supposed and pair.outcome(supposed.limit)
    numbers: dict[str, Any] = {
        "floor": spec.floor,
        "best": _plain(best),
        "independent": _plain(naive),
        "policies": [_plain(outcome) for outcome in outcomes],
    }
    rows: Rows = [["assuming", "hazard limit", "cost", "lowest reliability"]]
    for name, outcome in (("shared load", best), ("independence", naive)):
        if outcome:
            limit = "none" if outcome.limit == math.inf else outcome.limit
            rows.append([name, limit, *outcome[1:]])
    if best is None:
        most = max(outcomes, key=lambda outcome: outcome.reliability)
        rows.append(["the most reliable", *most])
        return _none_meets(spec.floor, most.reliability, "Inspect more often", rows, numbers)
    rule = f"Replace a unit when its hazard reaches {best.limit:.4g}"
    conclusion = (
        f"{rule if best.limit < math.inf else 'Replace nothing within the horizon'}: that costs "
        f"{number(best.cost)}, and keeps reliability at {number(best.reliability)} or more."
    )
    notes = []
    if naive and naive.reliability < spec.floor:
        notes.append(
            f"The limit found by assuming independence would miss the floor of {spec.floor:g}."
        )
    elif naive:
        more = naive.cost / best.cost - 1 if best.cost else 0.0
        notes.append(f"The limit found by assuming independence would cost {more:.1%} more.")
    ends = {"lowest_limit": outcomes[0], "highest_limit": outcomes[-1]}
    # With one inspection nothing is ever replaced, so all limits cost the same.
    edges = [edge for edge, outcome in ends.items() if outcome[1:] == best[1:]][-1:]
    notes += [_EDGES[edge] for edge in edges]
    if best.limit < math.inf and _reached_when_new(pair, best.limit):
        notes.append(
            "Take care: a new unit's hazard is past this limit already, so the service would "
            "order it replaced at once. A hazard limit suits a Weibull shape above 1."
        )
    notes.append("At each inspection, record each unit's state; after a replacement, record 0.")
    plant = hazard_limit_plant(spec, best.limit, unit)
    numbers |= {"edges": edges, "plant": plant}
    tables = {"Cost and reliability of each limit when the load is shared": rows}
    return Findings(conclusion, tables, numbers, notes, _to_paste(plant))


def _reached_when_new(pair: Pair, limit: float) -> bool:
    shape = pair.spec.weibull.shape
    return shape < 1 or (shape == 1 and bool(pair.hazards[1, 0] >= limit))


def _inspection(spec: Inspection, unit: TimeUnit, seed: int) -> Findings:
    every = inspection.policies(spec, unit, seed)
    best = inspection.cheapest(every, spec.floor)
    numbers: dict[str, Any] = {
        "floor": spec.floor,
        "unit": unit,
        "best": best._asdict() if best else None,
        "policies": [policy._asdict() for policy in every],
    }
    header: Rows = [[f"interval, {unit}", "threshold", f"cost per {unit}", "replaced in time"]]
    if best is None:
        most = max(every, key=lambda policy: policy.reliability)
        return _none_meets(
            spec.floor, most.reliability, "Measure more precisely", [*header, list(most)], numbers
        )
    conclusion = (
        f"Inspect every {best.interval:g} {unit} and replace at {best.threshold:.10g}: that costs "
        f"{best.cost:.4g} per {unit}, and {best.reliability:.1%} are replaced before they fail."
    )
    by_interval = groupby(every, lambda policy: policy.interval)
    bests = filter(None, (inspection.cheapest(list(some), spec.floor) for _, some in by_interval))
    rows = header + [list(policy) for policy in sorted(sorted(bests, key=lambda p: p.cost)[:7])]
    edges = inspection.edges(every, best, spec.floor)
    notes = [_EDGES[edge] for edge in edges]
    if spec.mode.stresses or spec.mode.shock:
        notes.append("The costs are for nominal stress, with no shocks.")
    plant = inspection_plant(spec, best, unit)
    numbers |= {"edges": edges, "plant": plant}
    tables = {"The best threshold for each interval": rows}
    return Findings(conclusion, tables, numbers, notes, _to_paste(plant))


def _to_paste(plant: Keys) -> str:
    heading = (
        "With this plant file, the service does what was costed. Copy the whole type:\n"
        "without 'mrl: never', it also replaces when the mean residual life is under the interval."
    )
    return f"{yaml_text.comment(heading)}\n{yaml_text.dump(plant)}"


def _none_meets(
    floor: float, most: float, remedy: str, rows: Rows, numbers: dict[str, Any]
) -> Findings:
    conclusion = f"No policy meets the floor of {floor:g}: the best reaches {number(most)}."
    return Findings(
        conclusion, {"The most reliable policy": rows}, numbers, [f"{remedy}, or lower the floor."]
    )


def _plain(outcome: HazardPolicy | None) -> dict[str, Any] | None:
    if outcome is None:
        return None
    return outcome._asdict() | {"limit": outcome.limit if outcome.limit < math.inf else None}
