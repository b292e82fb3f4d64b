"""What a function does for a caller in Python that it need not do for a command.

It checks the arguments, as the command line would have; it keeps warnings for the result, in
place of logging them; and its messages name keyword arguments, not options.
"""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar, get_args

from schemas.errors import InputError, quoted, spelling, suggest

if TYPE_CHECKING:
    from wearwatch.results import Result

P = ParamSpec("P")
R = TypeVar("R", bound="Result")

# These take tables, plants and models, which are checked as they are read.
_SOURCES = ("data", "plant", "model", "into", "work_orders", "faults")
_is_command: ContextVar[bool] = ContextVar("is_command", default=False)


@contextmanager
def as_command() -> Iterator[None]:
    """Meanwhile the functions log as they go, and their messages name options."""
    token = _is_command.set(True)
    try:
        yield
    finally:
        _is_command.reset(token)


def public(function: Callable[P, R]) -> Callable[P, R]:
    from wearwatch import remarks
    from wearwatch.files.rows import account
    from wearwatch.interface.spelling import with_keywords

    signature = _spelt_out(function)

    def with_accounts(*given: Any, **named: Any) -> R:
        with account.collected() as accounts:
            result = function(*given, **named)
        result.read = tuple(accounts)
        return result

    @functools.wraps(function)
    def call(*given: P.args, **named: P.kwargs) -> R:
        if _is_command.get():
            return with_accounts(*given, **named)
        arguments = _checked(function.__name__, signature, given, named)
        with remarks.kept() as warnings, spelling(python=True):
            try:
                result = with_accounts(**arguments)
            except InputError as error:
                error.args = (with_keywords("\n".join([*_before(warnings), str(error)])),)
                # The reader's own frames say nothing to someone who has a question to answer.
                raise error.with_traceback(None) from None
        result._for_python(warnings)
        return result

    call.__signature__ = signature  # type: ignore[attr-defined]
    return call


def _before(warnings: list[str]) -> list[str]:
    """They may be why it failed, and there is no result to hold them."""
    return [f"Warning: {each}" for each in warnings]


def _spelt_out(function: Callable[..., Any]) -> inspect.Signature:
    """With each key of `**reading` as a parameter, so that a notebook completes it."""
    signature = inspect.signature(function)
    parameters = []
    for each in signature.parameters.values():
        if each.kind is not each.VAR_KEYWORD:
            parameters.append(each)
            continue
        (keywords,) = get_args(each.annotation)
        parameters += [
            inspect.Parameter(name, each.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in keywords.__annotations__.items()
        ]
    return signature.replace(parameters=parameters)


def _checked(
    function: str, signature: inspect.Signature, given: tuple[Any, ...], named: Mapping[str, Any]
) -> dict[str, Any]:
    for name in named.keys() - signature.parameters.keys():
        longer = f"{name}_column"
        remedy = suggest(longer if longer in signature.parameters else name, signature.parameters)
        raise TypeError(f"{function}() has no argument {name!r}; {remedy}")
    arguments = signature.bind(*given, **named).arguments
    return {
        name: value if name in _SOURCES else _valid(name, signature.parameters[name], value)
        for name, value in arguments.items()
    }


def _valid(name: str, parameter: inspect.Parameter, value: Any) -> Any:
    from pydantic import ConfigDict, TypeAdapter, ValidationError

    # A DataFrame's columns may be called 0, 1 and 2.
    config = ConfigDict(coerce_numbers_to_str=True)
    try:
        return TypeAdapter(parameter.annotation, config=config).validate_python(_plain(value))
    except ValidationError as error:
        wanted = dict.fromkeys(each["msg"].removeprefix("Input ") for each in error.errors())
        why = f"it {', or '.join(wanted)}"
        raise InputError(f"`{name}` cannot be {quoted(value)}: {why}") from None


def _plain(value: Any) -> Any:
    """NumPy's and pandas's numbers and lists as Python's own."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    for method in ("tolist", "to_list"):
        if hasattr(value, method):
            return getattr(value, method)()
    return [_plain(each) for each in value] if isinstance(value, list | tuple | range) else value
