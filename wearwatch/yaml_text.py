"""Writing names and numbers into YAML that people will edit."""

import json
import re
from typing import Any

_PLAIN = re.compile(r"[^\W\d][\w.-]*(?: [\w.-]+)*|[°µ]\w+")
_WIDTH = 99
_WORDS = ("true", "false", "null", "yes", "no", "on", "off", "y", "n")


def scalar(text: str) -> str:
    """Text, in quotes wherever YAML could take it for something else.

    >>> print(scalar("Oil temp"), scalar("no"), scalar("a: b"))
    Oil temp "no" "a: b"
    """
    plain = _PLAIN.fullmatch(text) and text.lower() not in _WORDS
    return text if plain else json.dumps(text, ensure_ascii=not text.isprintable())


def dump(keys: dict[str, Any], indent: int = 0) -> str:
    """Block YAML, with short lists and mappings of plain values kept to one line.

    >>> print(dump({"path": {"shape": "power", "exponent": 0.5}, "life": 2e-07}))
    path: {shape: power, exponent: 0.5}
    life: 2.0e-07
    """
    pad, lines = " " * indent, []
    for key, value in keys.items():
        head = f"{pad}{scalar(key)}:"
        parts = (
            value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
        )
        nested = any(isinstance(part, dict | list | tuple) for part in parts)
        if not parts or (not nested and len(head) + len(_flow(value)) < _WIDTH):
            lines.append(f"{head} {_flow(value)}")
        elif isinstance(value, dict):
            lines += [head, dump(value, indent + 2)]
        else:
            lines += [head, *(f"{pad}  - {_flow(item)}" for item in value)]
    return "\n".join(lines)


def comment(text: str) -> str:
    return "\n".join(f"# {line}".rstrip() for line in text.splitlines())


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{scalar(key)}: {_flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_flow, value))}]"
    if isinstance(value, float):
        # Readers of YAML 1.1 take 2e-07 for text.
        return re.sub(r"^(-?\d)e", r"\1.0e", repr(float(value)).removesuffix(".0"))
    return scalar(value) if isinstance(value, str) else json.dumps(value)
