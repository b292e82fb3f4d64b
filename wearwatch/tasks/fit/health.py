"""`wearwatch fit health`, in words."""

from typing import Any

import numpy as np

from monitor.fitting.health.fit import HealthFit, check_enough, fit_health
from monitor.fitting.health.learning import FEWEST_FAILURES
from monitor.fitting.health.plant_file import health_plant
from monitor.fitting.plant_file import Naming
from monitor.modes.base import NOMINAL
from monitor.modes.health.mode import Health
from monitor.modes.lognormal import Lognormal
from monitor.wording import listed
from schemas.costs import CostsSpec
from schemas.errors import option
from schemas.times import TimeUnit, spoken
from wearwatch import remarks
from wearwatch.files.histories.runs import Histories
from wearwatch.findings import Findings, FitNote, Rows
from wearwatch.plots import studies
from wearwatch.tasks.fit.common import Fit
from wearwatch.tasks.tables import table_by_name

# Below this many failures the summary adds a caution. A rule of thumb.
_FEW_FAILURES = 8
_SENSORS_SHOWN = 8


def fit(histories: Histories, costs: CostsSpec) -> Fit:
    fleet, scale, units, part = histories
    check_enough(fleet)
    with remarks.progress_bar("Checking on lives left out") as progress:
        fitted = fit_health(fleet, scale.unit, costs, progress)
    verdict, mode = fitted.verdict, fitted.mode
    numbers: dict[str, Any] = {
        "foretells": mode is not None,
        "lives": len(fleet.runs),
        "failures": sum(run.failed for run in fleet.runs),
        "sensors": verdict and verdict.sensors._asdict(),
        "age_alone": verdict and verdict.age._asdict(),
    }
    tables = {"What the health index is made of": _parts(mode)} if mode else {}
    of_costs: list[str] = [
        FitNote(
            "The policy takes a failure to cost %.3g replacements; set that with %s. 'wearwatch "
            "backtest' shows what it would have cost.",
            costs.failure / costs.replacement,
            option("--costs"),
        )
    ]
    findings = Findings(_verdict(fitted), tables, numbers, _notes(fitted, scale.unit) + of_costs)
    plant = health_plant(fitted, Naming(scale.unit, scale.elapsed, part=part), units, costs)
    methods = {name: numbers[name] for name in ("sensors", "age_alone") if numbers[name]}
    accuracy = {"accuracy": table_by_name("method error coverage late_error", methods)}
    return Fit(plant, findings, accuracy, lambda: studies.of_health(fitted, scale.unit), of_costs)


def _verdict(fitted: HealthFit) -> str:
    if (verdict := fitted.verdict) is None:
        return f"Verdict: the sensors do not foretell failure, as {fitted.obstacle}."
    sensors, age = verdict.sensors, verdict.age
    text = (
        f"Verdict: the sensors {'foretell' if verdict.foretells else 'do not foretell'} failure. "
        f"On {verdict.failures} lives left out of the fit, forecasts missed by "
        f"{sensors.error:.1f}% of life, against {age.error:.1f}% for age alone."
    )
    if verdict.foretells:
        return (
            f"{text} The 90% interval held {sensors.coverage:.0f}% of the time. In the last 30% of "
            f"life they typically missed by {sensors.late_error:.1f}%, against "
            f"{age.late_error:.1f}%."
        )
    return text + " That gain is too small, or may be chance." * (sensors.error < age.error)


def _notes(fitted: HealthFit, unit: TimeUnit) -> list[str]:
    fleet, mode, by_age = fitted.fleet, fitted.mode, Lognormal(fitted.by_age, unit)
    failed = [run for run in fleet.runs if run.failed]
    new = by_age.curve(by_age.new(), NOMINAL)
    low, middle, high = (spoken(new.quantile(chance), unit) for chance in (0.05, 0.5, 0.95))
    notes = [
        f"The fit uses {len(fleet.runs)} lives, of which {len(failed)} ended in failure.",
        f"A typical life is {middle}, and 90% of assets should last between {low} and {high}.",
    ]
    if mode is None:
        notes.append(
            "So this plant file forecasts by age alone. An alarm on the sensors that vary says "
            "when an asset stops reading as it did at first, which may come shortly before failure."
        )
    elif unused := [name for name in fleet.sensors if name not in mode.spec.sensors]:
        notes.append(f"Left out, as constant or seldom read: {listed(unused)}.")
    if worn := sum(run.unseen > 0 for run in failed):
        notes.append(f"{worn} of the failures were already worn when the log began.")
    if sum(run.from_new for run in failed) < FEWEST_FAILURES:
        notes.append(
            "Take care: few lives are seen from a replacement, so the least worn are taken as new "
            "at their first reading. If they were not, add a 'replaced' event for when they were."
        )
    if len(failed) < _FEW_FAILURES:
        notes.append(
            "With so few failures, the verdict itself is uncertain. Fit again as more come."
        )
    return notes


def _parts(mode: Health) -> Rows:
    fusion, rows = mode.fusion, [["sensor", "as failure nears", "share of the index at failure"]]
    parts = fusion.parts(fusion.new + fusion.trend)
    for n in np.argsort(-parts)[:_SENSORS_SHOWN]:
        if parts[n] >= 0.005:
            way = "rises" if fusion.trend[n] > 0 else "falls"
            rows.append([mode.spec.sensors[n], way, f"{parts[n]:.2f}"])
    return rows
