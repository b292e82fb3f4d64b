"""YAML files read into models, with errors that name the file, line, key and remedy."""

from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from schemas.errors import InputError
from schemas.faults import KeyPath, dotted, faults
from schemas.plant import Plant
from wearwatch.files.formats.text import encoding_of

M = TypeVar("M", bound=BaseModel)

# Far above what a real file needs. They stop a wrong file, or aliases that expand without end,
# from using up the memory.
_MOST_BYTES = 8_000_000
_MOST_VALUES = 1_000_000
_MOST_CHARACTERS = 2 * _MOST_BYTES
_DEEPEST = 30
_MOST_FAULTS = 10
_TAG = "tag:yaml.org,2002:"


class Text(NamedTuple):
    """YAML that is in no file, so the numbers of its lines would help nobody."""

    name: str
    text: str

    def __str__(self) -> str:
        return self.name


class Document:
    """Plain data, and the line of each key in it. Keys are text, even where they look numeric."""

    def __init__(self, text: str, source: str, *, numbered: bool = True) -> None:
        self.text, self.source, self._numbered = text, source, numbered
        self.lines: dict[KeyPath, int] = {}
        self._yaml = YAML(typ="safe", pure=True)
        self._yaml.composer.warn_double_anchors = False
        self._values = self._characters = 0
        try:
            # Text pasted from a web page or a word processor is indented with these.
            root = self._yaml.compose(text.replace("\u00a0", " "))
            self.data: Any = self._plain(root, ()) if root else None
        except YAMLError as error:
            raise self._not_yaml(error, text) from None
        except RecursionError:
            raise InputError(f"{source} is nested too deeply; flatten it") from None
        if not isinstance(self.data, dict):
            raise InputError(f"{source} holds no keys; it should be YAML, as in the examples")

    @classmethod
    def read(cls, path: Path | Text) -> "Document":
        if isinstance(path, Text):
            return cls(path.text, path.name, numbered=False)
        encoding = encoding_of(path)
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path} is over {_MOST_BYTES:,} bytes; name assets by patterns")
        return cls(path.read_text(encoding), str(path))

    def validated(self, model: type[M]) -> M:
        try:
            return model.model_validate(self.data)
        except ValidationError as error:
            found = [
                self.fault(path, self._if_empty(path, text))
                for path, text in faults(error, self.data).items()
            ]
        if len(found) > _MOST_FAULTS:
            found[_MOST_FAULTS:] = [f"and {len(found) - _MOST_FAULTS} more"]
        raise InputError("\n".join(found))

    def fault(self, path: KeyPath, message: str) -> str:
        known = next((path[:n] for n in range(len(path), 0, -1) if path[:n] in self.lines), ())
        key = f" {dotted(path)}:" if path else ""
        line = f", line {self.lines.get(known, 1)}" * self._numbered
        return f"{self.source}{line}:{key} {message}"

    def _if_empty(self, path: KeyPath, message: str) -> str:
        """Pydantic takes a key with nothing after it for the word None."""
        if not message.startswith("'None' is not known") or reduce(getitem, path, self.data):
            return message
        return f"this is empty;{message.partition(';')[2]}"

    def _plain(self, node: Node, path: KeyPath) -> Any:
        self._values += 1
        self._characters += len(node.value) if isinstance(node, ScalarNode) else 0
        self.lines.setdefault(path, node.start_mark.line + 1)
        too_much = self._values > _MOST_VALUES or self._characters > _MOST_CHARACTERS
        if too_much or len(path) > _DEEPEST:
            message = "aliases or nesting make the file too large; write it out more plainly"
            raise InputError(self.fault(path[:3], message))
        if isinstance(node, SequenceNode):
            return [self._plain(item, (*path, n)) for n, item in enumerate(node.value)]
        if isinstance(node, MappingNode):
            return self._mapping(node, path)
        kind = str(node.tag).removeprefix(_TAG)
        if kind in ("str", "timestamp", "value", "merge"):
            return node.value
        if kind in ("int", "float", "bool", "null"):
            try:
                return self._yaml.constructor.construct_object(node)
            except (ValueError, KeyError, IndexError):
                return node.value
        raise InputError(self.fault(path, "tags are not allowed; quote a value that starts with !"))

    def _mapping(self, node: MappingNode, path: KeyPath) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, ScalarNode):
                raise InputError(self.fault(path, "a key must be plain text; put it in quotes"))
            if str(key.tag) == _TAG + "merge":
                merged = self._plain(value, (*path, "<<"))
                for parent in merged if isinstance(merged, list) else [merged]:
                    if not isinstance(parent, dict):
                        raise InputError(self.fault(path, "'<<' must name keys with values"))
                    inherited = parent | inherited
                continue
            here = (*path, key.value)
            self.lines[here] = key.start_mark.line + 1
            if key.value in own:
                raise InputError(self.fault(here, "this key is given twice; remove one"))
            own[key.value] = self._plain(value, here)
        return inherited | own

    def _not_yaml(self, error: YAMLError, text: str) -> InputError:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        line = text.split("\n")[mark.line :][:1] if mark else []
        remedy = "check the indentation, and quote text that holds * : # or brackets"
        if line and "\t" in line[0]:
            remedy = "use spaces, not tabs"
        where = f", line {mark.line + 1}" if mark else ""
        return InputError(f"{self.source}{where}: this is not YAML ({problem}); {remedy}")


def read_plant(path: Path | Text) -> Plant:
    return Document.read(path).validated(Plant)
