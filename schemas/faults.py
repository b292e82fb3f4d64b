"""Pydantic's validation errors, as a key and a sentence each."""

from typing import Any

from pydantic import ValidationError

from schemas.errors import KeyedError, quoted, suggest

KeyPath = tuple[str | int, ...]


def faults(error: ValidationError, data: Any, *, secret: bool = False) -> dict[KeyPath, str]:
    """What is wrong with `data`, by the path of the key at fault."""
    found: dict[KeyPath, str] = {}
    for item in error.errors():
        context = item.get("ctx", {})
        cause = context.get("error")
        path = _keys_in(data, item["loc"])
        if isinstance(cause, KeyedError):
            found[path + cause.path] = str(cause)
        elif cause is not None:
            found[path] = str(cause)
        elif item["type"] == "missing":
            found[(*path, item["loc"][-1])] = "this is missing; add it"
        elif item["type"] == "union_tag_not_found":
            found[(*path, context["discriminator"].strip("'"))] = "this is missing; add it"
        elif item["type"] == "union_tag_invalid":
            known = context["expected_tags"].replace("'", "").split(", ")
            found[(*path, context["discriminator"].strip("'"))] = (
                f"{quoted(context['tag'])} is not known; {suggest(context['tag'], known)}"
            )
        else:
            mapping = item["type"] in ("model_type", "dict_type", "model_attributes_type")
            wanted = "should be keys with values" if mapping else item["msg"]
            wanted = wanted.removeprefix("Input ").replace(" after validation", "")
            # A variable's name is easily mistaken for its value.
            hidden = secret or any(str(key).endswith("_env") for key in path)
            found.setdefault(path, wanted if hidden else f"{wanted}; found {quoted(item['input'])}")
    return found


def dotted(path: KeyPath) -> str:
    """A path as it is shown.

    >>> dotted(("modes", "wear", "stages", 2, "ends"))
    'modes.wear.stages[2].ends'
    """
    parts = (
        f"[{key}]" if isinstance(key, int) else "." + (key if key.isprintable() else quoted(key))
        for key in path
    )
    return "".join(parts).removeprefix(".")


def summary(error: ValidationError, data: Any, *, secret: bool = False) -> str:
    """All the faults on one line."""
    return "; ".join(
        f"{dotted(path)}: {message}" if path else message
        for path, message in faults(error, data, secret=secret).items()
    )


def _keys_in(data: Any, location: KeyPath) -> KeyPath:
    """The location without the names of union members that pydantic puts into it."""
    path: list[str | int] = []
    tag = None
    for key in location:
        if key == tag:
            tag = None
        elif (isinstance(data, dict) and key in data) or (
            isinstance(data, list) and isinstance(key, int) and key < len(data)
        ):
            path.append(key)
            data = data[key]  # type: ignore[index]
            tag = data.get("model", data.get("type")) if isinstance(data, dict) else None
    return tuple(path)
