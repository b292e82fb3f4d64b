"""The roles, what a command needs, and the list of which column has which role so far."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple, NoReturn, get_args

from schemas.errors import InputError, option
from wearwatch.files.options import UnclearError
from wearwatch.files.roles.column import Column
from wearwatch.files.tables.table import Table
from wearwatch.files.values.words import Words, fold

Role = Literal[
    "time",  # In a life table, the age.
    "asset",
    "sensor",  # It names each row's sensor.
    "value",
    "values",  # A whole subgroup, as a JSON list.
    "readings",  # Each is a sensor.
    "unit",
    "quality",
    "event",
    "part",
    "detail",  # Of an event, such as who recorded it.
    "subgroup",
    "state",
    "installed",
    "entry",
    "end",
    "status",
    "count",
    "failures",  # How many of a row's units failed,
    "survivors",  # and how many did not.
    "temperature",
    "covariate",
    "scored",
    "unused",
]
_WITH_OPTION: tuple[Role, ...] = (
    *("time", "asset", "sensor", "value", "unit", "quality", "event", "part"),
    *("installed", "entry", "end", "status", "count"),
)
_MAY_BE_SEVERAL = ("time", "asset", "value")


class Need(NamedTuple):
    """What a command wants of a table, and what it knows besides."""

    kind: Literal["readings", "chart", "states", "lives", "orders", "spans"] = "readings"
    named: Mapping[Role, list[str]] = {}
    """Columns that the command's own options name."""
    is_sensor: Callable[[str], bool] | None = None
    """Whether the plant file, or the command, has a sensor of this name."""
    is_asset: Callable[[str], bool] | None = None
    lone_sensor: bool = False
    """Whether the plant file has just one sensor, which a column called `value` then is."""
    size: int | None = None
    """For a chart, the rows in a subgroup. They may well share a stamp."""


def need_for(*sensors: str | None) -> Need:
    """For a history, where a command's own options name these sensors."""
    keys = {fold(name.strip()) for name in sensors if name and name != "none"}
    return Need(is_sensor=(lambda name: fold(name) in keys) if keys else None)


class Tag(NamedTuple):
    """A sensor that has its own columns beside its values."""

    name: str
    time: tuple[int, ...]
    value: int
    unit: int | None
    quality: int | None


@dataclass(frozen=True)
class Roles:
    columns: Mapping[Role, tuple[int, ...]]
    """Every column is under one role."""
    tags: tuple[Tag, ...] = ()
    meanings: Mapping[Role, Mapping[str, str]] = field(default_factory=dict)
    """For a status, and for the events of work orders: what each cell means, by its `fold`."""
    good: frozenset[str] | None = None
    """The qualities that mean good, by their `fold`, if they are not the usual ones."""
    notes: tuple[str, ...] = ()

    def one(self, role: Role) -> int | None:
        return next(iter(self.columns.get(role, ())), None)

    def all(self, role: Role) -> tuple[int, ...]:
        return self.columns.get(role, ())


class Claims:
    def __init__(self, table: Table, need: Need) -> None:
        self.table, self.need, self.options = table, need, table.options
        self.columns = [Column(table, n) for n in range(len(table.headings))]
        self.roles: dict[int, Role] = {}
        """By column, in the order in which they were given."""
        self.said: set[Role] = set()
        """The roles that the user has settled, perhaps by saying that no column has them."""
        self.inferred: list[Column] = []
        """Those that have their role from their content alone."""
        self.tags: list[Tag] = []
        self.meanings: dict[Role, dict[str, str]] = {}
        self.good: frozenset[str] | None = None
        self.notes: list[str] = []
        for role in _WITH_OPTION:
            if (text := getattr(self.options, f"{role}_column")) is not None:
                self._obey(role, self._listed(text) if role in _MAY_BE_SEVERAL else [text])
        self.label: Column | None = None
        """It names a chart's subgroups. It may have another role too, as a date has."""
        for role, names in need.named.items():
            if role == "subgroup":
                self.label = self.columns[table.column(names[0])]
            else:
                self._obey(role, names)
        self._obey("unused", self._listed(self.options.unused or ""))

    def free(self) -> list[Column]:
        return [column for column in self.columns if column.index not in self.roles]

    def all(self, role: Role) -> list[Column]:
        return [self.columns[n] for n, each in self.roles.items() if each == role]

    def places(self, *roles: Role) -> list[int]:
        return [column.index for role in roles for column in self.all(role)]

    def one(self, role: Role) -> Column | None:
        return next(iter(self.all(role)), None)

    def stamp(self) -> list[Column]:
        """The columns of a row's time; or where each tag has its own, of the first tag's."""
        return [self.columns[n] for n in self.tags[0].time] if self.tags else self.all("time")

    def is_open(self, role: Role) -> bool:
        return role not in self.said and role not in self.roles.values()

    def give(self, role: Role, *columns: Column | None) -> None:
        self.roles |= {column.index: role for column in columns if column}

    def offer(self, role: Role, columns: Iterable[Column | None]) -> None:
        """Give the role to the first of these, unless it is settled."""
        if self.is_open(role):
            self.give(role, next(filter(None, columns), None))

    def headed(self, words: Words) -> Iterable[Column]:
        """The free columns whose heading is one of these words, in the order of the words."""
        free = self.free()
        for word in words.listed:
            found = [column for column in free if column.key == word]
            plain = [column for column in found if column.heading.name == word]
            texts = [column.heading.text for column in found]
            if len(set(texts)) < len(texts):
                raise self.table.named_twice(found[0].heading.text)
            yield from plain or found

    def is_sensor(self, column: Column) -> bool:
        known = self.need.is_sensor
        return bool(known and (known(column.heading.name) or known(column.heading.text)))

    def has_known_assets(self, column: Column) -> bool:
        return bool(self.need.is_asset and any(map(self.need.is_asset, column.names)))

    def option(self, role: Role, *columns: Column | str) -> str:
        """The option that gives columns a role, as it would be typed."""
        names = ",".join(each if isinstance(each, str) else self._name(each) for each in columns)
        if self.need.kind in ("orders", "spans") and role != "unused":
            return option("--list-columns", f"{role}={names}")
        flag = "--unused" if role == "unused" else f"--{role}-column"
        return option(flag, blank=names) if names == "COL" else option(flag, names)

    def ask(self, doubt: str, *remedies: str) -> NoReturn:
        raise UnclearError(f"{self.table.source}: {doubt}. Say {', or '.join(remedies)}")

    def ask_which(self, role: Role, doubt: str, among: Iterable[Column]) -> NoReturn:
        listed = ", ".join(column.heading.text[:60] for column in list(among)[:20])
        raise UnclearError(
            f"{self.table.source} {doubt}; name one with {self.option(role, 'COL')}: {listed}"
        )

    def settled(self) -> Roles:
        if self.label and self.roles.get(self.label.index, "unused") == "unused":
            self.give("subgroup", self.label)
        self.give("unused", *self.free())
        columns = {role: tuple(self.places(role)) for role in get_args(Role) if self.all(role)}
        return Roles(columns, tuple(self.tags), self.meanings, self.good, tuple(self.notes))

    def _name(self, column: Column) -> str:
        alike = sum(other.key == column.key for other in self.columns)
        if not column.heading.text:
            return f"#{column.index + 1}"
        return column.heading.name if alike == 1 else column.heading.text

    def _listed(self, text: str) -> list[str]:
        """A heading may itself have a comma."""
        whole = any(text in (column.heading.text, column.heading.name) for column in self.columns)
        return [text] if whole and text else [n.strip() for n in text.split(",") if n.strip()]

    def _obey(self, role: Role, names: list[str]) -> None:
        self.said |= {role} if names else set()
        for name in names:
            if name.lower() == "none" and self.table.find(name) is None:
                if role == "time" and self.need.kind != "chart":
                    raise InputError(f"{self.table.source} needs a time; name its column")
                continue
            index = self.table.column(name)
            if self.roles.setdefault(index, role) != role:
                raise InputError(
                    f"{self.table.where(index)} is named both as {self.roles[index]} and as "
                    f"{role}; give it one role"
                )


@lru_cache(maxsize=64)
def folded(text: str | None) -> frozenset[str]:
    """The values that an option lists."""
    return frozenset(fold(each.strip()) for each in text.split(",")) if text else frozenset()
