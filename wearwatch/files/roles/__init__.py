"""The one step that gives every column of a table its role, for every command.

    roles = assign(table, Need("readings"))

An option comes first. Then a heading suggests a role, and the content must bear it out; or the
content shows one by itself, as a column does that tells repeated stamps apart. Where two readings
are plausible and would give different answers, it raises `UnclearError`, which names the option.
"""

from wearwatch.files.roles import history, lives, owners
from wearwatch.files.roles.claims import Claims, Need, Role, Roles, Tag, need_for
from wearwatch.files.tables.table import Table

__all__ = ["Need", "Role", "Roles", "Tag", "assign", "need_for"]


def assign(table: Table, need: Need) -> Roles:
    claims = Claims(table, need)
    owners.claim_asset_by_heading(claims)
    if need.kind == "lives":
        lives.claim(claims)
    elif need.kind == "orders":
        history.claim_orders(claims)
    elif need.kind == "spans":
        history.claim_spans(claims)
    else:
        history.claim(claims)
    return claims.settled()
