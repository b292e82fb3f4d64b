"""What every fit does before and after it learns: its costs and limits, and its result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from pydantic import ValidationError

from monitor.fitting.plant_file import USUAL_COSTS, Keys
from schemas.base import LARGEST_VALUE
from schemas.costs import CostsSpec
from schemas.errors import InputError, option
from schemas.faults import summary
from schemas.plant import Plant
from wearwatch import merging, yaml_text
from wearwatch.files.formats.sources import Source
from wearwatch.findings import Findings, FitNote
from wearwatch.options import joined
from wearwatch.plots import Plot
from wearwatch.report import Page
from wearwatch.results import FitResult, Tables
from wearwatch.tasks import inputs
from wearwatch.tasks.options import Costs


class Fit(NamedTuple):
    plant: Keys
    findings: Findings
    tables: Tables
    plots: Callable[[], list[Plot]]
    of_costs: Sequence[str] = ()
    """Those of the notes that say what its policy decides by. Another policy makes them false."""


def target(into: inputs.Plant | None, type_name: str | None, costs: Costs) -> merging.Target | None:
    path = None if into is None else inputs.document_of(into)
    return merging.target(path, type_name, joined(costs))


def result(fit: Fit, into: merging.Target | None, sources: list[Source]) -> FitResult:
    findings = _with_plant(fit, into)
    title = f"Model fitted to {', '.join(each.name for each in sources)}"
    return FitResult(findings, lambda: fit.tables, lambda: Page(title, findings, {"": fit.plots()}))


def _with_plant(fit: Fit, into: merging.Target | None) -> Findings:
    """With the plant file as the snippet, and its keys among the numbers."""
    try:
        Plant.model_validate(fit.plant)
    except ValidationError as error:
        faults = summary(error, fit.plant)
        raise InputError(f"the fitted model cannot run ({faults}); check the data") from None
    findings = fit.findings
    if into is None:
        text, keys, notes = yaml_text.dump(fit.plant), fit.plant, findings.notes
    else:
        merged = merging.merge(fit.plant, into)
        untrue = fit.of_costs if merged.file_decides else ()
        notes = [note for note in findings.notes if note not in untrue] + merged.notes
        text, keys = merged.text, merged.keys
    return replace(findings, notes=notes, snippet=text, numbers=findings.numbers | {"plant": keys})


def costs_of(costs: Costs, ratio: float | None = None) -> CostsSpec:
    """From --costs or --cost-ratio. With neither, the currency is one replacement."""
    text = joined(costs)
    if text is not None and ratio is not None:
        raise InputError(
            f"{option('--costs')} and {option('--cost-ratio')} say the same thing; give one"
        )
    values = (
        text.split(",")
        if text is not None
        else [0, 1, USUAL_COSTS.failure if ratio is None else ratio]
    )
    try:
        return CostsSpec.model_validate(dict(zip(CostsSpec.model_fields, values, strict=True)))
    except ValueError:
        if text is None:
            raise InputError(f"{option('--cost-ratio')} must be a finite number") from None
        raise InputError(
            f"{option('--costs')} is three numbers, for an inspection, a replacement and a "
            "failure, such as 50,2000,30000; a replacement costs more than 0, and a failure at "
            "least as much"
        ) from None


def costs_if_given(costs: Costs) -> CostsSpec | None:
    return None if costs is None else costs_of(costs)


def notes_of_costs(costs: CostsSpec | None) -> list[str]:
    if costs is None:
        note = "The policy's risk is a first guess; give %s to decide in money."
    elif costs == USUAL_COSTS:
        note = "The policy takes a failure to cost ten replacements; give your own with %s."
    else:
        return []
    return [FitNote(note, option("--costs"))]


def checked_limit(limit: float) -> float:
    if not abs(limit) <= LARGEST_VALUE:
        raise InputError(f"{option('--limit')} must be a finite number")
    return limit


def checked_start(start: float | None) -> float | None:
    if start is not None and not abs(start) <= LARGEST_VALUE:
        raise InputError(f"{option('--start')} must be a finite number")
    return start
