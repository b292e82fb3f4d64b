"""What a user's program can depend on, read off the code and described as plain data.

A surface has parts, such as the commands. A part has owners, such as one command, and each owner
has members, such as its flags. A member ends in `@N` if it can be given at position N, and then in
`!` if it must be given. `observed.py` has the parts that show only when something runs.
"""

import ast
import functools
import importlib
import inspect
import pkgutil
from collections import defaultdict
from dataclasses import is_dataclass
from pathlib import PurePath
from types import UnionType
from typing import Annotated, ForwardRef, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from typer.main import get_command

import schemas
import wearwatch
from schemas.plant import Plant
from schemas.systems import System
from wearwatch.cli import app

ENTRY_POINTS = (
    *("wearwatch", "wearwatch.results"),
    *("monitor.engine", "monitor.asset", "monitor.modes.base"),
    *("agents.pipeline", "agents.sources.base"),
    *(
        f"schemas.{module.name}"
        for module in pkgutil.iter_modules(schemas.__path__)
        if module.name[0] != "_" and module.name != "events"
    ),
)
# Modules of which only these names are public.
PARTLY_PUBLIC = {"monitor.modes": ["register"], "wearwatch.cli": ["main"]}
FUNCTIONS = [name for name in wearwatch.__all__ if name != "InputError"]
_INTERNAL = (
    *("monitor.engine.Engine.apply_history", "monitor.asset.Asset attributes"),
    # Only the functions make these, out of internal types.
    *(f"wearwatch.results.{kind}Result()" for kind in ("", "Chart", "Fit", "Replay")),
)
_PACKAGES = ("schemas", "monitor", "agents", "wearwatch")


def declared(known=None):
    """The surface of the code that is imported here.

    Python names in the `known` surface count even if they have moved, and are only imported.
    """
    python = _python((known or {}).get("python", {}))
    return {
        "commands": dict(_commands(get_command(app), "wearwatch")),
        "plant file": schema_keys(Plant.model_json_schema(), "plant", given=True),
        "model file": schema_keys(System.model_json_schema(), "model", given=True),
        "python": {owner: members for owner, members in python if owner not in _INTERNAL},
        "functions": dict(_functions()),
    }


def broken(then, now, *, ordered=False):
    """What a program written against one part of a surface would miss in a later one."""
    for owner, members in then.items():
        if owner not in now:
            yield f"{owner} is gone"
            continue
        old, new = _parsed(members), _parsed(now[owner])
        for name, (position, _) in old.items():
            if name not in new:
                yield f"{owner} has lost {name}"
            elif position and new[name][0] != position:
                yield f"{owner} no longer has {name} at position {position}"
        for name, (_, required) in new.items():
            if required and not (name in old and old[name][1]):
                yield f"{owner} now requires {name}"
        if ordered and [n for n in old if n in new] != [n for n in new if n in old]:
            yield f"{owner} has changed its order"


def member(name, position=None, *, required=False):
    return f"{name}{'' if position is None else f'@{position}'}{'!' * required}"


def _parsed(members):
    parts = ((each.removesuffix("!").partition("@"), each.endswith("!")) for each in members)
    return {name: (position, required) for (name, _, position), required in parts}


def _default(value):
    """As a member, if it is a plain value."""
    if isinstance(value, PurePath):
        value = str(value)
    if value is None or isinstance(value, str | int | float):
        return [f"default={value!r}"]
    return []


def _commands(command, path):
    members, position = [], 0
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            names, position = [f"argument-{position + 1}"], position + 1
        else:
            names = [*parameter.opts, *parameter.secondary_opts]
        members += [member(names[0], required=parameter.required), *names[1:]]
        kind = parameter.type_descriptor.annotation
        traits = [f"={choice}" for choice in get_args(kind) if get_origin(kind) is Literal]
        is_flag, default = getattr(parameter, "is_flag", False), parameter.default
        traits += ["flag" if is_flag else "value"]
        traits += ["many"] * (parameter.multiple or parameter.nargs == -1)
        traits += [f"${parameter.envvar}"] * bool(parameter.envvar)
        if is_flag and not parameter.secondary_opts:
            default = bool(default)
        if default is not None:
            traits += _default(default)
        yield from ((f"{path} {name}", traits) for name in names)
    yield path, members
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{path} {name}")


def schema_keys(schema, path, document=None, *, given):
    """The keys and enum values under a JSON schema, by path, so that its classes may be renamed.

    Only what is `given` to Wearwatch has defaults, or can be required of a user.
    """
    members, needed = defaultdict(dict), {}

    def walk(node, path, within):
        if not isinstance(node, dict):
            return
        if (reference := node.get("$ref")) and reference not in within:
            target = functools.reduce(dict.get, reference.split("/")[1:], document or schema)
            walk(target, path, {*within, reference})
        if tags := node.get("discriminator", {}).get("mapping"):
            for tag, target in tags.items():
                walk({"$ref": target}, f"{path}<{tag}>", within)
            return
        for branch in (*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ())):
            walk(branch, path, within)
        for value in node.get("enum", [node["const"]] if "const" in node else ()):
            members[path][f"={value}"] = None
        if given and node.get("default") is not None:
            members[path] |= dict.fromkeys(_default(node["default"]))
        if "properties" in node:
            required = set(node.get("required", ()) if given else ())
            needed[path] = needed.get(path, required) & required
        for key, inner in node.get("properties", {}).items():
            members[path][key] = None
            walk(inner, f"{path}.{key}", within)
        walk(node.get("additionalProperties"), f"{path}.*", within)
        for item in (node.get("items"), *node.get("prefixItems", ())):
            walk(item, f"{path}[]", within)

    walk(schema, path, set())
    return {
        path: [member(key, required=key in needed.get(path, ())) for key in keys]
        for path, keys in members.items()
        if keys
    }


def _functions():
    """The notebook's functions. Keywords have no order, and each may come to take more types."""
    for name in FUNCTIONS:
        function = getattr(wearwatch, name)
        yield from _signature(f"{name}()", function)
        for each in inspect.signature(function).parameters.values():
            yield f"{name}() {each.name} takes", sorted(set(_types(each.annotation)))


def _types(annotation):
    """The names of a union's members, and the values of its literals."""
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from map(repr, inner)
    elif origin is Annotated:
        yield from _types(inner[0])
    elif origin in (Union, UnionType):
        for each in inner:
            yield from _types(each)
    elif isinstance(annotation, ForwardRef):
        yield annotation.__forward_arg__
    else:
        yield getattr(origin or annotation, "__name__", str(annotation))


def _python(known):
    for path in (*ENTRY_POINTS, *PARTLY_PUBLIC):
        module = importlib.import_module(path)
        names = _public(
            module, PARTLY_PUBLIC.get(path) or {*_defined_in(module), *known.get(path, ())}
        )
        yield path, names
        for name in names:
            thing = getattr(module, name)
            if inspect.isclass(thing) and _is_ours(thing):
                yield from _class(thing, f"{path}.{name}", known)
            elif inspect.isfunction(inspect.unwrap(thing)) and module is not wearwatch:
                yield from _signature(f"{path}.{name}()", thing)


def _defined_in(module):
    yield from getattr(module, "__all__", ())
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                yield from (each.id for each in ast.walk(target) if isinstance(each, ast.Name))


def _class(kind, path, known):
    ours = [base for base in kind.__mro__ if _is_ours(base)]
    behaviour = property | functools.cached_property | classmethod | staticmethod
    defined = {
        name
        for base in ours
        for name, value in vars(base).items()
        if isinstance(value, behaviour) or inspect.isfunction(value)
    }
    names = _public(kind, {*defined, *known.get(path, ())})
    names = [name for name in names if f"{path}.{name}" not in _INTERNAL]
    yield path, names
    for name in names:
        if inspect.isroutine(method := getattr(kind, name)) and hasattr(method, "__code__"):
            yield from _signature(f"{path}.{name}()", method)
    if issubclass(kind, BaseModel):
        fields = kind.model_fields.items()
        yield f"{path}()", [member(name, required=each.is_required()) for name, each in fields]
    elif issubclass(kind, tuple) or is_dataclass(kind):
        yield from _signature(f"{path}()", kind)
    else:
        annotated = {name for base in ours for name in inspect.get_annotations(base)}
        if attributes := sorted(name for name in annotated if not name.startswith("_")):
            yield f"{path} attributes", attributes
        if "__init__" in defined and not getattr(kind, "_is_protocol", False):
            yield from _signature(f"{path}()", kind.__init__)


def _signature(owner, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    starred = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    members = []
    for position, each in enumerate(parameters, 1):
        place = None if each.kind is each.KEYWORD_ONLY else position
        required = each.default is each.empty
        members.append(starred.get(each.kind) or member(each.name, place, required=required))
        if default := _default(each.default):
            yield f"{owner} {each.name}", default
    yield owner, members


def _public(owner, names):
    return sorted(name for name in names if not name.startswith("_") and hasattr(owner, name))


def _is_ours(kind):
    return kind.__module__.partition(".")[0] in _PACKAGES
