"""Whose each reading is: which column names its asset, and which its sensor."""

from itertools import pairwise
from typing import Literal, NoReturn

from schemas.errors import option, together
from wearwatch.files.formats.sources import stem_of
from wearwatch.files.roles.claims import Claims, Role
from wearwatch.files.roles.codes import few
from wearwatch.files.roles.column import Column
from wearwatch.files.roles.series import Split, find_splits
from wearwatch.files.roles.signs import (
    Sequences,
    lie_apart,
    separation,
    sets_the_unit,
    starts_again,
)
from wearwatch.files.values.headings import unit_in
from wearwatch.files.values.words import (
    ASSETS,
    LABELS,
    MACHINES,
    PLACES,
    REMARKS,
    SENSORS,
    SERIES,
    THERMOMETERS,
    VALUE,
    VALUES,
    Words,
    names_one,
    words_of,
)

# Each is followed through the whole file. The likeliest come first.
_MOST_CANDIDATES = 12
_SITES = Words("site plant line station farm area hall werk standort linie usine planta")

_Verdict = Literal["yes", "perhaps", "no"]


def claim_asset_by_heading(claims: Claims) -> None:
    # Measurements under such a heading, as `time,machine,ambient` has, are no names.
    headed = (c for c in claims.headed(ASSETS) if not c.numeric or c.whole or len(c.names) < 3)
    claims.offer("asset", headed)
    if not claims.is_open("asset"):
        return
    free = [c for c in claims.free() if c.labels and c.filled > 0.5 and not claims.is_sensor(c)]
    named = [
        column
        for column in free
        if (names_one(column.heading, MACHINES) and not column.switches)
        or (column.key in MACHINES and column.text and not column.switches)
        or (column.key == "unit" and _holds_no_units(claims, column))
        or (names_one(column.heading, PLACES) and _is_unit_number(column))
    ]
    known = claims.need.is_asset
    if known and not known("\0"):  # A pattern that takes any name says nothing.
        listed = [column for column in free if column.text and all(map(known, column.names))]
        if not listed and known(stem_of(claims.table.source)):
            named = [column for column in named if len(column.all_names) > 1]
        named = listed + named
    claims.offer("asset", named)


def claim_sensor_by_heading(claims: Claims) -> None:
    """It is settled later whether these names are really those of sensors."""
    headed = (c for c in claims.headed(SENSORS) if (c.labels and not c.switches) or not c.cells)
    claims.offer("sensor", (c for c in headed if not (c.numeric and _is_read(claims, c))))
    if not claims.is_open("sensor"):
        return
    free = [c for c in claims.free() if c.labels and c.filled > 0.5 and not claims.is_sensor(c)]
    claims.offer("sensor", (column for column in free if names_one(column.heading, SENSORS)))
    free = [column for column in free if column.text and not column.switches]
    if (known := claims.need.is_sensor) and not any(map(claims.is_sensor, claims.free())):
        claims.offer("sensor", (column for column in free if any(map(known, column.names))))
    values = value_columns(claims)
    generic = any(column.key in VALUE for column in values)
    if len(values) == 1 or generic:
        free = [c for c in free if c.key in SERIES or names_one(c.heading, SERIES)]
        claims.offer("sensor", (c for c in free if generic or SENSORS.within(c.heading)))


def _is_read(claims: Claims, column: Column) -> bool:
    """Under `signal` or `field`, many different numbers are a sensor's readings."""
    many = len(column.names) * 2 > len(column.cells) or len(value_columns(claims)) < 2
    return claims.is_sensor(column) or (many and not any(c.key in VALUES for c in claims.columns))


def value_columns(claims: Claims) -> list[Column]:
    named = claims.all("value") + claims.all("state")
    return named or [column for column in may_be_readings(claims) if column.has_numbers]


def may_be_readings(claims: Claims) -> list[Column]:
    free = [c for c in claims.free() if c is not claims.label and not _is_id(claims, c)]
    return [column for column in free if not column.row_numbers and not column.dated]


def claim_by_content(claims: Claims) -> None:
    """Twice, since an asset's column may come to light only when the sensor's is known."""
    for _ in range(2):
        sequences = Sequences(claims)
        splits = find_splits(claims, _candidates(claims, sequences))
        if len(splits) > 1 and splits[0].sign == "turns":
            splits.sort(key=lambda split: not sequences.has_own_clocks(split.columns[0]))
        if not any(_claim_split(claims, split, sequences) for split in splits):
            return


def settle_sensor(claims: Claims) -> None:
    """A column of sensors goes with one column of values. Otherwise its names are of assets."""
    sensor = claims.one("sensor")
    if sensor is None:
        return
    if claims.is_open("value") and not claims.one("state"):
        values = value_columns(claims)
        generic = [*claims.headed(VALUES), *(c for c in values if c.key in VALUE)]
        measured = [column for column in values if not column.whole]
        sure = "sensor" in claims.said or sensor in claims.inferred
        lone = values if len(values) == 1 else measured if sure else []
        claims.offer("value", generic or lone[: len(lone) == 1])
    value = claims.one("value") or claims.one("values") or claims.one("state")
    if "sensor" in claims.said:
        if value is None or len(claims.all("value")) > 1:
            claims.ask_which("value", "needs one column of values", value_columns(claims))
        return
    if value and len(claims.all("value")) < 2 and not _plant_disagrees(claims, sensor, value):
        return
    del claims.roles[sensor.index]
    if value and "value" not in claims.said and value in claims.all("value"):
        del claims.roles[value.index]
    if not value_columns(claims):
        # In a list of events, it names the sensor that an event is for.
        claims.give("sensor" if claims.one("event") else "unused", sensor)
    elif not sensor.cells or len(sensor.all_names) < 2:
        claims.give("unused", sensor)
    elif claims.is_open("asset") and value is not None and value.key in VALUE:
        claims.give("asset", sensor)
        claims.notes.append(
            f"The names in {sensor} are taken for assets ({option('--sensor-column')})."
        )


def _plant_disagrees(claims: Claims, sensor: Column, value: Column) -> bool:
    """Whether the plant file knows the column of values as a sensor, and none of the names."""
    known = claims.need.is_sensor
    lone = claims.need.lone_sensor and value.key in VALUES and sensor.key not in SENSORS
    if known is None or claims.need.kind == "chart" or not (claims.is_sensor(value) or lone):
        return False
    return not any(map(known, sensor.names)) and not any(map(known, sensor.all_names))


def _holds_no_units(claims: Claims, column: Column) -> bool:
    """Under the heading `unit`: 1, 2, 3 or U1, U2; or in a wide table, North and South."""
    if column.units or column.numeric or column.codes:
        return not column.units
    wide = not any(c.key in SENSORS or c.key in SERIES for c in claims.columns)
    return wide and len(column.all_names) > 1


def _is_unit_number(column: Column) -> bool:
    """Such as unit_nr, or a serial number that is not a different part's in every row."""
    first = words_of(column.heading.name)[0]
    if column.units or not (first.startswith(("unit", "serial", "cell", "battery", "einheit"))):
        return False
    return (
        len(column.names) * 2 <= len(column.cells)
        or len(column.all_names) * 2 <= column.all_names.total()
    )


def _is_id(claims: Claims, column: Column) -> bool:
    """Such as a machine's number beside its name. It is no sensor."""
    named = names_one(column.heading, MACHINES) or names_one(column.heading, PLACES)
    return named and column.whole and not claims.is_sensor(column)


def is_remark(column: Column) -> bool:
    """Whether it seems to describe its rows, and not to say whose they are."""
    return REMARKS.within(column.heading) or column.switches


def hinted(column: Column) -> bool:
    """Whether its heading suggests names of series, if only by a word such as `id`."""
    heading = column.heading
    labelled = column.key in LABELS or any(word in LABELS for word in words_of(heading.name)[-1:])
    return not is_remark(column) and (labelled or _says_whose(column, MACHINES, PLACES, SERIES))


def _says_whose(column: Column, *nouns: Words) -> bool:
    """Whether its heading has such a noun. Over numbers, `pump` alone may be a current."""
    heading = column.heading
    return any((column.text and own.within(heading)) or names_one(heading, own) for own in nouns)


def _candidates(claims: Claims, sequences: Sequences) -> list[Column]:
    values = value_columns(claims)
    found = [
        column
        for column in claims.free()
        if column.filled > 0.5
        and column.labels
        and column is not claims.label
        and not (column.numeric and ([column] == values or column.key in VALUE))
        and not (column.row_numbers and (column.counts_rows or column.key in ("table", "timems")))
    ]
    if not found or not claims.one("time"):
        return [column for column in found if hinted(column)]
    known = [c.index for c in (*claims.stamp(), *claims.all("asset"), *claims.all("sensor"))]
    sample = claims.table.sample
    if len({str([row[n] for n in known]) for row in sample}) > 0.9 * len(sample):
        # A sensor that reads whole numbers soon shows many, in no order.
        found = [
            column
            for column in found
            if column.text
            or hinted(column)
            or _comes_in_blocks(column)
            or (
                len(column.names) * 4 <= len(sample)
                and (sequences.has_own_clocks(column) or sequences.is_steadier(column, values))
            )
        ]
    found.sort(key=lambda c: (not hinted(c), REMARKS.within(c.heading), not c.text))
    return found[:_MOST_CANDIDATES]


def _comes_in_blocks(column: Column) -> bool:
    changes = sum(a != b for a, b in pairwise(map(str, column.cells)))
    return changes < len(column.names) <= len(column.cells) / 2


def _claim_split(claims: Claims, split: Split, sequences: Sequences) -> bool:
    """Returns whether it gave a role. It asks if the split may be real, but is not sure to be."""
    values = [column for column in value_columns(claims) if column not in split.columns]
    if not values and claims.need.kind != "states" and not claims.one("event"):
        return False
    measured = [value for value in values if not value.whole]
    if len(measured) == 1 and any(
        sets_the_unit(c, measured[0], claims.one("unit")) for c in split.columns
    ):
        values = measured
    verdicts = [_verdict(claims, split, column, values, sequences) for column in split.columns]
    if "no" in verdicts or _makes_subgroups(claims, split):
        return False
    alone = len(values) == 1 or any(value.key in VALUE for value in values)
    for_sensor = alone and claims.is_open("sensor") and claims.need.kind != "states"
    roles = _roles_for(claims, split, values, for_sensor=for_sensor)
    if (
        roles is None
        and "asset" in claims.said
        and (split.sign in ("turns", "follows") or not claims.one("asset"))
    ):
        return False
    if roles is None or "perhaps" in verdicts:
        if (
            split.sign == "turns"
            and claims.one("asset") not in (None, *claims.inferred)
            and not for_sensor
        ):
            return False
        _ask_of(claims, split, for_sensor=for_sensor, roles=roles)
    for role, column in zip(roles, split.columns, strict=True):
        claims.give(role, column)
        claims.inferred.append(column)
        claims.notes.append(
            f"{column} is taken to name {role}s, as {_SIGNS[split.sign]} "
            f"({option(f'--{role}-column')})."
        )
    return True


def _ask_of(
    claims: Claims, split: Split, *, for_sensor: bool, roles: list[Role] | None
) -> NoReturn:
    columns = split.columns
    owners = sorted([*columns, *claims.all("asset")], key=lambda column: column.index)
    remedies = [f"that they are assets with {claims.option('asset', *owners)}"]
    if for_sensor and len(columns) == 2:
        usual: list[Role] = ["asset", "sensor"]
        pairs = zip(roles or usual, columns, strict=True)
        options = together(*(claims.option(role, column) for role, column in pairs))
        remedies = [f"which is which, such as {options}"]
    elif for_sensor:
        remedies.append(f"sensors with {claims.option('sensor', *columns)}")
    if len(columns) == 1 and all(map(unit_in, columns[0].names)):
        remedies.append(f"units with {claims.option('unit', *columns)}")
    names = " and ".join(f"{column} ({few(column.all_names)})" for column in columns)
    claims.ask(
        f"{names} may tell several series apart, as {_SIGNS[split.sign]}",
        *remedies,
        f"neither with {claims.option('unused', *columns)}",
    )


_SIGNS = {
    "repeats": "it differs between rows with the same time",
    "restarts": "time starts again where it changes",
    "turns": "its names take turns",
    "follows": "the readings may start afresh where it changes",
}


def _makes_subgroups(claims: Claims, split: Split) -> bool:
    """The parts of one subgroup share a stamp, and a column may number them."""
    grouped = claims.label or (claims.need.size or 1) > 1
    if not grouped or split.in_blocks or split.sign == "follows":
        return False
    if (label := claims.label) is None:
        return len(split.columns[0].all_names) == claims.need.size or split.sign == "turns"
    pairs = {
        (str(row[label.index]), str(row[split.columns[0].index])) for row in claims.table.sample
    }
    return len(pairs) > len(label.names) or split.sign == "turns"


def _verdict(
    claims: Claims, split: Split, column: Column, values: list[Column], sequences: Sequences
) -> _Verdict:
    """Whether a column names series."""
    remark = is_remark(column) or column.key in THERMOMETERS
    if split.sign in ("turns", "follows") and column.numeric and claims.is_sensor(column):
        return "no"
    if split.sign == "follows":
        return "no" if remark or claims.one("asset") else _of_successive(claims, column, values)
    if split.in_blocks:
        doubt = column.key in THERMOMETERS or (remark and claims.one("asset"))
        return "perhaps" if doubt else "yes"
    if remark:
        return "perhaps" if split.regular or _are_apart(column, values, sequences) else "no"
    named = hinted(column) or column.codes or column.key in MACHINES
    apart = lie_apart(column, values)
    smoother = apart or any(sequences.is_smoother(column, value) for value in values[:5])
    if split.sign == "repeats":
        smoother = smoother or sequences.is_steadier(column, values)
        if column.text or hinted(column) or (split.regular and (named or smoother)):
            return "yes"
        return "perhaps" if split.regular else "no"
    clocked = sequences.has_own_clocks(column)
    staggered = clocked and sequences.is_irregular()
    if claims.one("asset"):
        if staggered and claims.one("asset") in claims.inferred:
            return "perhaps"
        sure = len(values) == 1 and column.text and apart
        return "no" if not sure else "yes" if named or values[0].key in VALUE else "perhaps"
    if sequences.is_steadier(column, values):
        return "yes" if column.text or named else "perhaps"
    if not column.text:
        flag = set(column.names) == {"0", "1"}
        if not (named or staggered) and sequences.run_on(values):
            return "no"  # It counts the steps of one machine's cycle.
        if staggered or (clocked and smoother and not flag):
            return "yes" if named or (staggered and smoother) else "perhaps"
        return "yes" if hinted(column) and smoother and not flag else "no"
    generic = len(values) == 1 and values[0].key in VALUE and not claims.one("sensor")
    # Parts from several tools or cavities are often meant to share a chart.
    if claims.need.kind == "chart" and not (smoother or generic or staggered):
        return "no"
    sure = _says_whose(column, MACHINES, PLACES, SERIES) or (named and (smoother or clocked))
    if sure or (smoother and (generic or staggered)):
        return "yes"
    return "perhaps" if named or smoother or generic or staggered else "no"


def _are_apart(column: Column, values: list[Column], sequences: Sequences) -> bool:
    """Under a heading such as Source: each name has its own clock and its own level."""
    if not column.text or column.switches or not sequences.has_own_clocks(column):
        return False
    return lie_apart(column, values) and (column.codes or sequences.is_irregular())


def _of_successive(claims: Claims, column: Column, values: list[Column]) -> _Verdict:
    """One name follows another in time. So do batches, but those leave the readings alone."""
    named = hinted(column) or (column.key in MACHINES or column.key in PLACES)
    if set(column.names) <= {"0", "1"} and not hinted(column):
        return "no"
    if len(column.names) < 2:  # The first rows show only one, and so nothing of the readings.
        return "perhaps" if named and column.text else "no"
    afresh = any(starts_again(column, value) for value in values[:5])
    if not (afresh or lie_apart(column, values)):
        return "no"
    # A step in the readings may as well be one machine's, with another tool or programme.
    if _says_whose(column, MACHINES, SERIES) or (named and (afresh or claims.need.kind == "chart")):
        return "yes"
    generic = column.text and len(values) == 1 and values[0].key in VALUE
    return "perhaps" if named or column.codes or generic else "no"


def _roles_for(
    claims: Claims, split: Split, values: list[Column], *, for_sensor: bool
) -> list[Role] | None:
    """None if it is not clear."""
    for_asset, column = claims.is_open("asset"), split.columns[0]
    if len(split.columns) == 2:
        if not (for_asset and for_sensor):
            return None
        one, other = (_like_sensors(claims, each, values[0]) for each in split.columns)
        if abs(one - other) < 0.3:
            return None
        return ["sensor", "asset"] if one > other else ["asset", "sensor"]
    if not for_asset:
        place = _SITES.within(column.heading) or MACHINES.within(column.heading)
        return ["sensor"] if for_sensor and column.text and not place else None
    if not for_sensor or not column.text or claims.is_sensor(values[0]):
        return ["asset"]
    if MACHINES.within(column.heading) or PLACES.within(column.heading):
        return ["asset"]
    generic = any(value.key in VALUE for value in values)
    if generic or claims.one("unit") or _like_sensors(claims, column, values[0]) >= 2:
        return ["sensor"]
    return ["asset"]


def _like_sensors(claims: Claims, column: Column, value: Column) -> float:
    """Sensors differ from each other far more than machines of one kind do."""
    known = claims.need.is_sensor
    score = separation(column, value) + 2 * bool(known and any(map(known, column.all_names)))
    score += 2 * sets_the_unit(column, value, claims.one("unit"))
    score += SERIES.within(column.heading) - MACHINES.within(column.heading)
    return score - PLACES.within(column.heading) - (not column.text) / 2
