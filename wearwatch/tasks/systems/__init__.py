"""System models: solved, simulated, and searched for the cheapest policy."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated

from schemas.errors import InputError, option
from wearwatch.options import Names, Option, as_list, joined
from wearwatch.tasks.inputs import Model, document_of

if TYPE_CHECKING:
    from wearwatch.files.models import ModelFile
    from wearwatch.results import FitResult, Result

SystemModel = Annotated[
    Model, Option("A system model.", "MODEL", in_python="A path, or a dict of a model file's keys.")
]
Times = Annotated[float | Sequence[float] | str, Option("The times to give results at.", "T,T")]
Settings = Annotated[
    Mapping[str, float] | Names | None,
    Option(
        "Override a parameter.",
        "NAME=VALUE",
        in_python='Parameters to override, such as {"alpha": 0.1}.',
        repeated=True,
    ),
]
Sweep = Annotated[
    Mapping[str, Sequence[float]] | str | None,
    Option(
        "Repeat for each of these values.",
        "NAME=V,V",
        in_python='One parameter, and values to repeat for, such as {"alpha": [0.1, 0.2]}.',
    ),
]
Seed = Annotated[int, Option("The same seed gives the same results.", min=0)]


def analyze(
    model: SystemModel, *, times: Times, set: Settings = None, sweep: Sweep = None
) -> "Result":
    """Solve a system model exactly, for its availability and reliability."""
    from wearwatch.tasks.systems import solving

    return solving.analyze(_opened(model, set), joined(times) or "", _swept(sweep))


def simulate(
    model: SystemModel,
    *,
    times: Times,
    set: Settings = None,
    runs: Annotated[int, Option("How many histories.", min=2, max=10**9)] = 100_000,
    seed: Seed = 0,
    sweep: Sweep = None,
) -> "Result":
    """Simulate a system model, for its availability and reliability."""
    from wearwatch.tasks.systems import solving

    return solving.simulate(_opened(model, set), joined(times) or "", _swept(sweep), runs, seed)


def optimize(model: SystemModel, *, set: Settings = None, seed: Seed = 0) -> "Result":
    """Find the cheapest policy that meets a reliability floor."""
    from wearwatch.tasks.systems import policies

    return policies.result(_opened(model, set), seed)


def _opened(model: "Model | FitResult", settings: Settings) -> "ModelFile":
    from wearwatch.files.models import ModelFile
    from wearwatch.results import FitResult

    if isinstance(model, FitResult):
        raise InputError("a fit is a plant, which is for replay(); give a system model here")
    if isinstance(settings, Mapping):
        settings = [f"{name}={value!r}" for name, value in settings.items()]
    return ModelFile(document_of(model, "the model"), as_list(settings))


def _swept(sweep: Sweep) -> str | None:
    if not isinstance(sweep, Mapping):
        return sweep
    if len(sweep) != 1:
        raise InputError(
            f"{option('--sweep')} takes one parameter; fix the others with {option('--set')}"
        )
    ((name, values),) = sweep.items()
    return f"{name}={joined(values)}"
