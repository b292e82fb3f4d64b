"""`wearwatch.analyze` and `wearwatch.simulate`."""

from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import Field

from schemas.errors import InputError
from wearwatch.files.models import ModelFile
from wearwatch.findings import Findings
from wearwatch.interface import tables
from wearwatch.interface.calls import public
from wearwatch.interface.keywords import joined, listed
from wearwatch.interface.plants import Model, document_of
from wearwatch.report import Page
from wearwatch.results import FitResult, Result
from wearwatch.tasks.systems import solving as systems

Times = float | Sequence[float] | str
Settings = Mapping[str, float] | str | Sequence[str]
Sweep = Mapping[str, Sequence[float]] | str


@public
def analyze(
    model: Model, *, times: Times, set: Settings | None = None, sweep: Sweep | None = None
) -> Result:
    """Solve a system model exactly, for its availability and reliability.

    Args:
        model: A path, or a dict with the keys of a model file.
        times: The times to give results at.
        set: Parameters to override, such as {"alpha": 0.1}.
        sweep: One parameter, and values to repeat for, such as {"alpha": [0.1, 0.2]}.
    """
    file = _opened(model, set)
    findings = systems.analyze(file, joined(times) or "", _swept(sweep))
    return _result("Analysis", file, findings, None, 0)


@public
def simulate(
    model: Model,
    *,
    times: Times,
    set: Settings | None = None,
    runs: Annotated[int, Field(ge=2, le=10**9)] = 100_000,
    seed: Annotated[int, Field(ge=0)] = 0,
    sweep: Sweep | None = None,
) -> Result:
    """Simulate a system model. The arguments are those of `analyze`, and:

    Args:
        runs: How many histories.
        seed: The same seed gives the same results.
    """
    file = _opened(model, set)
    findings = systems.simulate(file, joined(times) or "", _swept(sweep), runs, seed)
    return _result("Simulation", file, findings, runs, seed)


def _opened(model: Model | FitResult, settings: Settings | None) -> ModelFile:
    if isinstance(model, FitResult):
        raise InputError("a fit is a plant, which is for replay(); give a system model here")
    if isinstance(settings, Mapping):
        settings = [f"{name}={value!r}" for name, value in settings.items()]
    return ModelFile(document_of(model, "the model"), listed(settings))


def _swept(sweep: Sweep | None) -> str | None:
    if not isinstance(sweep, Mapping):
        return sweep
    if len(sweep) != 1:
        raise InputError("--sweep takes one parameter; fix the others with --set")
    ((name, values),) = sweep.items()
    return f"{name}={joined(values)}"


def _result(title: str, file: ModelFile, findings: Findings, runs: int | None, seed: int) -> Result:
    def page() -> Page:
        from wearwatch.tasks import reports

        curves, unit = systems.curves(file.model, runs, seed), file.model.time_unit
        return reports.system(f"{title} of {file.name}", findings, curves, unit)

    return Result(findings, lambda: tables.of_system(findings), page)
