"""What every input model has in common."""

from fnmatch import fnmatchcase
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from schemas.errors import KeyedError, quoted, suggest

LONGEST_NAME = 200
LARGEST_VALUE = 1e30


def checked_name(name: str) -> str:
    """Refuse a name that could not be shown or asked for."""
    if not 0 < len(name) <= LONGEST_NAME or not name.isprintable() or name != name.strip():
        raise ValueError(
            f"{quoted(name)} cannot be a name; use 1 to {LONGEST_NAME} printable characters, "
            "with no space at either end"
        )
    return name


def matches(name: str, pattern: str) -> bool:
    """Whether a name fits a pattern with * and ?. Brackets, common in names, are literal."""
    return fnmatchcase(name, pattern.replace("[", "[[]"))


Name = Annotated[str, AfterValidator(checked_name)]
Number = Annotated[float, Field(ge=-LARGEST_VALUE, le=LARGEST_VALUE)]
Positive = Annotated[float, Field(gt=0, le=LARGEST_VALUE)]


class Strict(BaseModel):
    """A frozen model that refuses keys it does not know, and suggests the one meant."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if data is None:
            return {}
        if isinstance(data, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise KeyedError((key,), f"unknown key; {suggest(str(key), known)}")
        return data
