"""How a file was read: as a value, and in a few lines for stderr and for reports."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from monitor.wording import printable
from schemas.times import Stamp
from wearwatch import remarks, terminal
from wearwatch.files.roles import Roles
from wearwatch.files.tables.table import Table
from wearwatch.terminal import counted

_MOST_NAMES = 8
_accounts: ContextVar[list["Account"] | None] = ContextVar("accounts", default=None)


@dataclass(frozen=True)
class Account:
    source: str
    roles: Mapping[str, Sequence[str]]
    """The headings of the columns, by role. Those with no role are under "unused"."""
    rows: int
    """Of data, including those left out."""
    assets: Sequence[str] = ()
    sensors: Sequence[str] = ()
    first: Stamp | None = None
    last: Stamp | None = None
    """ISO 8601; or a number of `time_unit`, for ages and for times since installation."""
    time_unit: str = ""
    left_out: Mapping[str, int] = field(default_factory=dict)
    """How many rows or readings, by reason."""
    notes: Sequence[str] = ()
    """What was concluded from the content, such as the order in dates."""

    def lines(self) -> list[str]:
        """
        >>> print(*Account("a.csv", {"time": ["t"]}, 4, ["p"], [], 0, 3, "h").lines(), sep="\\n")
        Read a.csv: 4 rows, 1 asset (p), from 0 h to 3 h; none left out.
        Columns: time = t.
        """
        facts = [counted(self.rows, "row")]
        for word, names in (("asset", self.assets), ("sensor", self.sensors)):
            facts += [f"{counted(len(names), word)} ({_few(names, 3)})"] * bool(names)
        if self.first is not None and self.last is not None:
            unit = self.time_unit + "s" * (self.time_unit in ("week", "month", "year"))
            first, last = (terminal.when(each, unit) for each in (self.first, self.last))
            facts.append(f"from {first} to {last}")
        left_out = ", ".join(f"{count:,} {why}" for why, count in self.left_out.items())
        roles = "; ".join(f"{role} = {_few(names)}" for role, names in self.roles.items())
        lines = [
            f"Read {self.source}: {', '.join(facts)}; "
            + (f"left out: {left_out}." if left_out else "none left out."),
            f"Columns: {roles}.",
            *self.notes,
        ]
        return list(map(printable, lines))


def give(
    table: Table,
    roles: Roles,
    assets: Sequence[str],
    sensors: Sequence[str],
    span: tuple[Stamp, Stamp] | None,
    time_unit: str,
    left_out: Mapping[str, int],
    notes: Sequence[str],
    idle: Sequence[int] = (),
) -> None:
    """Log the account of a table that has been read to its end, and collect it.

    `idle` columns had a role, but gave nothing. What has been said is not said again.
    """
    columns = {role: [n for n in own if n not in idle] for role, own in roles.columns.items()}
    columns["unused"] = sorted([*columns.pop("unused", ()), *idle])
    names = {
        str(role): [table.headings[n].text for n in own] for role, own in columns.items() if own
    }
    counts = {why: count for why, count in {**left_out, "of totals": table.totals}.items() if count}
    first, last = span or (None, None)
    account = Account(
        *(str(table.source), names, table.count + table.totals, assets, sensors),
        *(first, last, time_unit, counts, (*roles.notes, *notes)),
    )
    accounts = _accounts.get()
    if accounts and account in accounts:
        return
    first, *rest = account.lines()
    alike = bool(accounts and accounts[-1].lines()[1:] == rest)
    remarks.inform("%s", first if alike else "\n  ".join([first, *rest]))
    if accounts is not None:
        accounts.append(account)


@contextmanager
def collected() -> Iterator[list[Account]]:
    """Gives a list, to which the account of each file that is read meanwhile is added."""
    accounts: list[Account] = []
    token = _accounts.set(accounts)
    try:
        yield accounts
    finally:
        _accounts.reset(token)


def _few(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    shown = ", ".join(name[:60] or "(no heading)" for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")
