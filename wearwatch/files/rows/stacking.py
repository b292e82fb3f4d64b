"""A table in which each tag has its own time or quality, restacked with one reading to a row."""

from collections.abc import Iterator

from schemas.errors import InputError
from wearwatch.files.formats.cells import Line, Progress
from wearwatch.files.roles import Role, Roles, Tag
from wearwatch.files.tables.header import blank
from wearwatch.files.tables.table import Table
from wearwatch.files.values.headings import Heading

_OWN: tuple[Role, ...] = ("sensor", "value", "unit", "quality")
_OF_EVENTS: tuple[Role, ...] = ("event", "part", "detail")


def stacked(table: Table, roles: Roles, tags: list[Tag]) -> tuple[Table, Roles]:
    """Its rows keep their lines. A tag that is later taken out of `tags` gives no more rows."""
    time, assets = tags[0].time, roles.all("asset")
    if any(len(tag.time) != len(time) for tag in tags):
        raise InputError(f"{table.source}: only some tags have a time of day; give each one")
    events = [n for role in _OF_EVENTS for n in roles.all(role)]
    headings = [table.headings[n] for n in (*assets, *time)]
    headings += [*(Heading(role, role) for role in _OWN), *(table.headings[n] for n in events)]
    no_event = [""] * len(events)

    def lines(progress: Progress | None) -> Iterator[Line]:
        for number, row in table.rows(progress):
            if not isinstance(row, list):
                yield number, row
                continue
            owner = [row[n] for n in assets]
            for name, when, value, unit, quality in tags:
                if not blank(row[value]):
                    said = "" if unit is None else row[unit]
                    own = [name, row[value], said or table.headings[value].unit or ""]
                    own.append("" if quality is None else row[quality])
                    yield number, [*owner, *(row[n] for n in when), *own, *no_event]
            if events and not blank(row[events[0]]):
                stamp = [row[n] for n in time]
                yield number, [*owner, *stamp, *[""] * len(_OWN), *(row[n] for n in events)]

    order: list[Role] = ["asset" for _ in assets]
    order += ["time" for _ in time]
    order += _OWN
    order += [role for role in _OF_EVENTS for _ in roles.all(role)]
    columns = {role: tuple(n for n, own in enumerate(order) if own == role) for role in order}
    return table.derived(headings, lines), Roles(columns, good=roles.good)
