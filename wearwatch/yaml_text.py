"""Writing names and numbers into YAML that people will edit."""

import json
import re

_PLAIN = re.compile(r"[^\W\d][\w.-]*(?: [\w.-]+)*|[°µ]\w+")
_WORDS = ("true", "false", "null", "yes", "no", "on", "off", "y", "n")


def scalar(text: str) -> str:
    """Text, in quotes wherever YAML could take it for something else.

    >>> print(scalar("Oil temp"), scalar("no"), scalar("a: b"))
    Oil temp "no" "a: b"
    """
    plain = _PLAIN.fullmatch(text) and text.lower() not in _WORDS
    return text if plain else json.dumps(text, ensure_ascii=not text.isprintable())
