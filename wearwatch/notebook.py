"""The functions that `import wearwatch` gives: the tasks, with what a caller in Python needs.

Each checks its arguments, as the command line would have; it keeps warnings for the result, in
place of logging them; and its messages name keyword arguments, not flags.
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ParamSpec, TypeVar, get_type_hints

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from schemas.errors import InputError, as_keywords, quoted, suggest
from schemas.outputs import Alert
from schemas.plant import Plant
from wearwatch import remarks, results
from wearwatch.options import Declared, declared
from wearwatch.tasks import backtest as backtests
from wearwatch.tasks import chart as charts
from wearwatch.tasks import fit, systems
from wearwatch.tasks import replay as replays

P = ParamSpec("P")
R = TypeVar("R", bound=results.Result)

# The tasks name these types in quotes, as `wearwatch --help` cannot wait to import them.
_LATE_TYPES = {name: getattr(results, name) for name in results.__all__}
_LATE_TYPES |= {"Alert": Alert, "CheckedPlant": Plant}


def _for_python(task: Callable[P, R]) -> Callable[P, R]:
    options = {each.parameter.name: each for each in declared(task)}

    @functools.wraps(task)
    def call(*given: P.args, **named: P.kwargs) -> R:
        for name in named.keys() - options.keys():
            longer = f"{name}_column"
            remedy = suggest(longer if longer in options else name, options)
            raise TypeError(f"{task.__name__}() has no argument {name!r}; {remedy}")
        bound = signature.bind(*given, **named)
        for name, value in bound.arguments.items():
            if not options[name].is_path():  # Tables and plants are checked as they are read.
                bound.arguments[name] = _valid(signature.parameters[name], value)
        with remarks.kept() as warnings, as_keywords():
            try:
                result = task(*bound.args, **bound.kwargs)
            except InputError as error:
                # The warnings may be why it failed, and there is no result to hold them.
                error.args = ("\n".join([*(f"Warning: {each}" for each in warnings), str(error)]),)
                # The reader's own frames say nothing to someone who has a question to answer.
                raise error.with_traceback(None) from None
        result.warnings = tuple(warnings)
        return result

    call.__annotations__ = {name: _bounded(each) for name, each in options.items()}
    call.__annotations__["return"] = task.__annotations__["return"]
    types = call.__annotations__ = get_type_hints(call, localns=_LATE_TYPES, include_extras=True)
    parameters = [each.parameter.replace(annotation=types[name]) for name, each in options.items()]
    signature = inspect.Signature(parameters, return_annotation=types["return"])
    call.__signature__ = signature  # type: ignore[attr-defined]
    call.__doc__ = f"{inspect.getdoc(task)}\n\nArgs:" + "".join(
        f"\n    {name}: {option.in_python or option.help}" for name, (_, option) in options.items()
    )
    call.__module__ = "wearwatch"  # Where `help` and `pickle` look for it.
    return call


def _bounded(each: Declared) -> Any:
    kind, option = each.parameter.annotation, each.option
    if option.min is None and option.max is None:
        return kind
    return Annotated[kind, Field(ge=option.min, le=option.max)]


def _valid(parameter: inspect.Parameter, value: Any) -> Any:
    # A DataFrame's columns may be called 0, 1 and 2.
    config = ConfigDict(coerce_numbers_to_str=True)
    try:
        return TypeAdapter(parameter.annotation, config=config).validate_python(_plain(value))
    except ValidationError as error:
        wanted = dict.fromkeys(each["msg"].removeprefix("Input ") for each in error.errors())
        why = f"it {', or '.join(wanted)}"
        raise InputError(f"`{parameter.name}` cannot be {quoted(value)}: {why}") from None


def _plain(value: Any) -> Any:
    """NumPy's and pandas's numbers and lists as Python's own."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    for method in ("tolist", "to_list"):
        if hasattr(value, method):
            return getattr(value, method)()
    return [_plain(each) for each in value] if isinstance(value, list | tuple | range) else value


analyze = _for_python(systems.analyze)
backtest = _for_python(backtests.backtest)
chart = _for_python(charts.chart)
fit_chain = _for_python(fit.fit_chain)
fit_degradation = _for_python(fit.fit_degradation)
fit_health = _for_python(fit.fit_health)
fit_life = _for_python(fit.fit_life)
fit_normal = _for_python(fit.fit_normal)
replay = _for_python(replays.replay)
simulate = _for_python(systems.simulate)
