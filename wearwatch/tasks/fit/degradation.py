"""`wearwatch fit degradation`, in words."""

import math
from functools import partial
from typing import Any

from monitor.fitting.degradation.checking import as_checked, as_mode, check
from monitor.fitting.degradation.fit import fit_degradation
from monitor.fitting.degradation.plant_file import degradation_plant
from monitor.fitting.plant_file import USUAL_COSTS, Keys
from monitor.fitting.scores import QUANTILES
from monitor.modes.base import Duty
from schemas.costs import CostsSpec
from schemas.errors import option
from schemas.times import SECONDS, spoken
from schemas.units import convert
from wearwatch.files.histories.levels import Levels
from wearwatch.findings import Findings, FitNote
from wearwatch.plots import studies
from wearwatch.results import Table
from wearwatch.tasks.fit import costs as cost_words
from wearwatch.tasks.fit import verdicts
from wearwatch.tasks.fit.common import Fit, checked_limit, checked_start, notes_of_costs

# Below this many assets the summary adds a caution. A rule of thumb.
_FEW_ASSETS = 8


def fit(
    levels: Levels, limit: float, start: float | None = None, costs: CostsSpec = USUAL_COSTS
) -> Fit:
    histories, naming = levels
    unit = naming.time_unit
    fitted = fit_degradation(histories, checked_limit(limit), unit, checked_start(start))
    checked = check(histories, fitted, unit, costs, start)
    fitted = as_checked(fitted, histories, checked, unit)
    mode, per = fitted.mode, SECONDS[unit]
    typical, low, high = (
        spoken((mode.get("onset", 0) + mode["life"] * math.exp(z * mode["spread"])) * per, unit)
        for z in (0, -1.645, 1.645)  # The median, and the 5th and 95th percentiles.
    )
    way = f"from {mode['start']:.6g} to {limit:g}"
    proviso = ", if each keeps its initial pace"
    if "precedents" in mode:
        new = as_mode(fitted, unit)
        curve, proviso = new.curve(new.new(), Duty()), ""
        low, typical, high = (spoken(curve.quantile(q), unit) for q in QUANTILES)
    notes = [
        f"A typical asset's {naming.sensor} goes {way} in {typical}.",
        f"90% of assets should last between {low} and {high}{proviso}.",
        f"The fit uses {fitted.assets} assets, of which {fitted.reached} reached the limit.",
        *verdicts.of_failures(histories, limit, limit > mode["start"], naming.sensor),
        *verdicts.of_method(checked, naming.sensor),
    ]
    if "replace_at" in mode:
        notes.append(f"As an alarm, a replacement is ordered at {mode['replace_at']:.6g}.")
    if fitted.unseen:
        notes.append(
            f"{len(fitted.unseen)} of these lives began before the log. They count for the path "
            "and the pace, but not for the level when new."
        )
    if fitted.unseen and start is None and not any(each.began == "replaced" for each in histories):
        notes.append(
            FitNote(
                "Take care: no life is seen from a replacement, so the least worn are taken as "
                "new. If they were not, give the level when new with %s.",
                option("--start"),
            )
        )
    if fitted.heat:
        reference = convert(fitted.heat.reference, "K", naming.thermometer_unit)
        notes.append(
            f"Lives are at {reference:.4g} {naming.thermometer_unit}; heat accelerates wear, with "
            f"an activation energy of {fitted.heat.energy:.3g} eV."
        )
    elif histories[0].temperatures is not None:
        notes.append(
            f"The data do not show that {naming.thermometer} accelerates wear, so it is left out."
        )
    if fitted.reach < 0.95:
        notes.append(
            f"Take care: the readings cover only {fitted.reach:.0%} of the way to the limit. "
            "The rest of the path is extrapolated."
        )
    if fitted.assets < _FEW_ASSETS:
        notes.append("With so few assets the fit is uncertain, so forecast intervals are widened.")
    notes += [cost_words.sentence(checked.costs, costs)] if checked else []
    notes += notes_of_costs(costs)
    shapes = [["path", "error of fit, % of life", ""]] + [
        [name, f"{100 * error:.1f}", "chosen" * (name == fitted.shape.path.shape)]
        for name, error in fitted.shape.errors.items()
    ]
    plant = degradation_plant(
        fitted, histories, naming, costs, checked.interval if checked else None
    )
    tables = {"Shapes, by cross-validation": shapes} if fitted.shape.errors else {}
    numbers: dict[str, Any] = {"unit": unit, "check": None}
    if checked:
        tables |= cost_words.table(checked.costs, unit)
        figures = ("foretells", "lives", "error", "age_error", "coverage", "costs")
        numbers["check"] = {key: getattr(checked, key) for key in figures}
    findings = Findings(verdicts.of_level(checked, naming.sensor), tables, numbers, notes)
    aged = [
        each._replace(times=each.times + fitted.unseen.get(each.name, 0.0)) for each in histories
    ]
    priced = cost_words.figures(checked.costs if checked else {})
    plots = partial(studies.of_degradation, fitted, aged, naming)
    results = {"estimates": _estimates(mode), "costs": priced}
    return Fit(plant, findings, results, plots, notes_of_costs(costs))


def _estimates(mode: Keys) -> Table:
    keys = mode | mode.get("path", {})
    numbers = {name: float(each) for name, each in keys.items() if isinstance(each, int | float)}
    return {"name": list(numbers), "value": list(numbers.values())}
