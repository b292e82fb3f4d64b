"""The roles in a history: of readings, of states found, of work orders, or of faults."""

from schemas.errors import option
from schemas.units import find_unit
from wearwatch.files.options import UnclearError
from wearwatch.files.roles import codes, details, owners, tags
from wearwatch.files.roles.claims import Claims
from wearwatch.files.roles.column import Column
from wearwatch.files.roles.times import claim_time, clock_for
from wearwatch.files.values.headings import tidy
from wearwatch.files.values.words import (
    BEGINNING,
    CANCELLED,
    ENDING,
    FAILURE,
    STATES,
    STATUS,
    UNITS,
    WORK,
    Words,
)


def claim(claims: Claims) -> None:
    """The surest roles are given first, since each leaves fewer columns for the rest."""
    kind = claims.need.kind
    if kind in ("readings", "chart"):
        tags.claim_own_times(claims)
    if not claims.tags:
        claim_time(claims)
    if kind == "states":
        _claim_state(claims)
    codes.claim_event(claims)
    details.claim(claims)
    if not claims.tags:
        claims.offer("values", (c for c in claims.headed(Words("values")) if not c.numeric))
        owners.claim_sensor_by_heading(claims)
        if kind != "states":
            tags.claim_own_qualities(claims)
    if claims.tags:
        claims.said.add("sensor")
        owners.claim_by_content(claims)
        kept = [tag for tag in claims.tags if claims.roles.get(tag.value, "value") == "value"]
        claims.tags = kept or claims.tags
        claims.give("readings", *(claims.columns[tag.value] for tag in claims.tags))
        return
    _claim_unit(claims)
    codes.claim_quality(claims, owners.value_columns(claims))
    owners.claim_by_content(claims)
    sensor = claims.one("sensor")
    owners.settle_sensor(claims)
    if sensor in claims.free():
        claims.said.add("sensor")
        owners.claim_by_content(claims)
    if claims.one("sensor") is None and kind != "states":
        _claim_readings(claims)


def claim_orders(claims: Claims) -> None:
    """In a list of work orders, no two rows need share a stamp for there to be several assets."""
    claim_time(claims)
    codes.claim_event(claims)
    details.claim(claims)
    stages = (c for c in claims.free() if c.text and STATUS.within(c.heading))
    claims.offer("status", (c for c in stages if any(name in CANCELLED for name in c.all_names)))
    if claims.is_open("asset"):
        names = [c for c in claims.free() if c.labels and c.filled > 0.9 and not c.counts_rows]
        names = [c for c in names if c.codes or len(c.names) < len(c.cells)]
        names = [column for column in names if not owners.is_remark(column)]
        known = list(filter(claims.has_known_assets, names))
        likely = known or [c for c in names if c.codes or owners.hinted(c)] or names
        if len(likely) == 1 and (known or likely[0].text or owners.hinted(likely[0])):
            claims.give("asset", likely[0])
        elif likely:
            claims.ask_which("asset", "may have a column of assets (or say none)", likely)
    if claims.is_open("event"):
        texts = [c for c in claims.free() if c.text and len(c.all_names) < len(c.cells)]
        claims.offer("event", (c for c in texts if WORK.within(c.heading)))
    if claims.is_open("event") and not FAILURE.within(claims.all("time")[0].heading):
        raise UnclearError(
            f"{claims.table.source} needs a column of events, such as 'failed' and 'replaced'; "
            f"name it with {claims.option('event', 'COL')}, or say "
            f"{claims.option('event', 'none')} if every row is a failure"
        )
    claims.notes += ["Every row is taken for a failure."] * (claims.one("event") is None)
    claims.meanings["event"] = {}
    codes.settle_work(claims)


def claim_spans(claims: Claims) -> None:
    """A list of faults, each with a start and an end."""
    claims.offer("scored", claims.headed(Words("scored")))
    claims.offer("time", claims.headed(Words("start from began")))
    claims.offer("end", claims.headed(Words("end to until ended")))
    timed = [column for column in claims.free() if column.dated or column.numeric]
    timed = [column for column in timed if column.dated] or timed
    claims.offer("time", (column for column in timed if BEGINNING.within(column.heading)))
    timed = [column for column in timed if column in claims.free()]
    claims.offer("end", (column for column in timed if ENDING.within(column.heading)))
    dated = [column for column in claims.free() if column.dated]
    if len(dated) == claims.is_open("time") + claims.is_open("end"):
        claims.offer("time", dated)
        claims.offer("end", dated[::-1])
    start, end = claims.one("time"), claims.one("end")
    if start is None or end is None:
        claims.ask(
            "it needs the columns start and end, and a row for each fault",
            f"which they are with {option('--list-columns', 'time=COL,end=COL')}",
        )
    claims.give("time", clock_for(start, claims.free()))
    claims.give("end", clock_for(end, claims.free()))
    claims.offer("asset", (c for c in claims.free() if c.text and claims.has_known_assets(c)))


def _claim_state(claims: Claims) -> None:
    if value := claims.one("value"):
        claims.give("state", value)
    claims.offer("state", claims.headed(STATES))
    claims.offer("state", (c for c in claims.free() if c.labels and STATES.within(c.heading)))
    states = [column for column in claims.free() if column.text and column.switches]
    claims.offer("state", states[: len(states) == 1])
    if claims.one("state") is None:
        raise UnclearError(
            f"{claims.table.source} has no column of states; name one with {option('--state')}"
        )


def _claim_unit(claims: Claims) -> None:
    free = [c for c in claims.free() if not c.numeric and not claims.is_sensor(c)]
    headed = (c for c in free if c.key in UNITS and (c.units or _may_be_units(claims, c)))
    claims.offer("unit", headed)
    # Under any other heading, only what could be nothing else: not A and C, nor H and M.
    claims.offer("unit", (c for c in free if c.text and c.units and _are_plainly_units(c)))


def _are_plainly_units(column: Column) -> bool:
    """One is spelt as only a unit is; or like A and mA, they measure the same thing."""
    names = column.names
    alike = len(names) > 1 and len({find_unit(name).base for name in names}) == 1
    return any(not name.isalnum() or len(name) > (1 if alike else 2) for name in names)


def _may_be_units(claims: Claims, column: Column) -> bool:
    """Such as NTU, which is in no list. Each sensor has just one, unlike North and South."""
    if column.codes or (sensor := claims.one("sensor")) is None:
        return not column.codes and len(column.all_names) < 2
    pairs = {(tidy(a), tidy(b)) for a, b in claims.table.scan(sensor.index, column.index)}
    named = [name for name, unit in pairs if name and unit]
    return len(named) == len(set(named))


def _claim_readings(claims: Claims) -> None:
    """Columns of text are among them. Their first number may come late, after many markers."""
    if named := claims.all("value"):
        claims.give("readings", *named)
    elif "value" not in claims.said:
        claims.give("readings", *owners.may_be_readings(claims))
