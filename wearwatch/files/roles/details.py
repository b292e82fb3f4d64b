"""The columns that hold an event's keys."""

from schemas.events import KEYS, SIGNATURE, kind_of
from wearwatch.files.formats.cells import is_datum
from wearwatch.files.roles.claims import Claims
from wearwatch.files.roles.codes import event_named
from wearwatch.files.roles.column import Column
from wearwatch.files.tables.header import blank
from wearwatch.files.values.headings import tidy
from wearwatch.files.values.words import PARTS, VALUES, Words, fold

KEY_HEADED = {fold(name): name for name in (*KEYS, *SIGNATURE, "of", "to")}
"""An event's key, by the `fold` of a column's heading."""


def claim(claims: Claims) -> None:
    if (events := claims.one("event")) is None:
        return
    claims.offer("part", claims.headed(Words("modes")))
    # A `part` column of numbers is a count or a serial number instead.
    named = (
        column
        for column in claims.headed(PARTS)
        if not column.cells or any(isinstance(c, list) or not is_datum(c) for c in column.cells)
    )
    claims.offer("part", named)
    headed = [column for column in claims.free() if column.key in KEY_HEADED]
    claims.give("detail", *(column for column in headed if _holds_key(claims, column, events)))


def _holds_key(claims: Claims, column: Column, events: Column) -> bool:
    name = KEY_HEADED[column.key]
    if name in ("of", "to"):
        # These are objects, so only JSON has them.
        return column.heading.text == name and all(isinstance(c, dict) for c in column.cells)
    if name == "modes" or (name == "sensor" and any(claims.headed(VALUES))):
        return False
    if name in SIGNATURE or KEYS[name].holds not in ("number", "time", "sensor"):
        return True
    # Readings have such columns too. This one must be filled only beside events that can use it.
    taken = False
    for event, cell in claims.table.scan(events.index, column.index):
        if not blank(cell):
            if blank(event):
                return False
            meant = event_named(tidy(event), claims.options)
            taken |= kind_of({"event": meant}).takes(name)
    return taken
