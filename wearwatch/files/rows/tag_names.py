"""Tags that name both a machine and its sensor, as `K101.Speed` does."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

from monitor.wording import some_of
from schemas.errors import InputError, option, quoted
from wearwatch import remarks
from wearwatch.files.formats.cells import Line, Progress
from wearwatch.files.roles import Roles, Tag
from wearwatch.files.tables.header import blank
from wearwatch.files.tables.table import Table
from wearwatch.files.values.headings import Heading, tidy

_ASSET, _SENSOR = "{asset}", "{sensor}"
_IN_PATHS = "./\\:"
_SEPARATORS = _IN_PATHS + "_- "
# Machines of one kind have at least this share of their sensors in common.
_ALIKE = 0.75


class TagPattern:
    """The sensor's name is the greedy part, so a tag is split at the separator nearest the asset.

    >>> TagPattern("{asset}_{sensor}").split("K1_oil_temp")
    ('K1', 'oil_temp')
    >>> TagPattern("{sensor}_{asset}").split("oil_temp_K1")
    ('K1', 'oil_temp')
    """

    def __init__(self, text: str) -> None:
        touching = _ASSET + _SENSOR in text or _SENSOR + _ASSET in text
        if text.count(_ASSET) != 1 or text.count(_SENSOR) != 1 or touching:
            raise InputError(
                f"{option('--tag')} needs {{asset}} and {{sensor}} once each, with what parts them "
                "in the file, such as '{asset}.{sensor}'"
            )
        self.text = text
        pattern = re.escape(text).replace(re.escape(_ASSET), "(?P<asset>.+?)")
        self._pattern = re.compile(pattern.replace(re.escape(_SENSOR), "(?P<sensor>.+)"))

    def split(self, tag: str) -> tuple[str, str] | None:
        """Its asset and its sensor, if it fits."""
        match = self._pattern.fullmatch(tag)
        return (tidy(match["asset"]), tidy(match["sensor"])) if match else None

    def sensor(self, tag: str) -> str:
        return (self.split(tag) or ("", tag))[1]


def tags_of_columns(table: Table, roles: Roles) -> tuple[Tag, ...]:
    """A wide table's columns of readings, as tags that share their time and quality."""
    time, quality, places = roles.all("time"), roles.one("quality"), roles.all("readings")
    unit = roles.one("unit") if len(places) == 1 else None
    return tuple(Tag(table.headings[n].name, time, n, unit, quality) for n in places)


def split_tags(table: Table, roles: Roles, pattern: TagPattern) -> tuple[Table, Roles]:
    """A long table, with two more columns: each tag's asset, and its sensor.

    The asset follows any that the table already has, as a machine follows its site.
    """
    (column,), event, width = roles.all("sensor"), roles.one("event"), len(table.headings)
    known: dict[str, tuple[str, str] | None] = {}
    unfit: set[str] = set()

    def lines(progress: Progress | None) -> Iterator[Line]:
        said = len(unfit)
        for number, row in table.rows(progress):
            if not isinstance(row, list):
                yield number, row
                continue
            if (tag := tidy(row[column])) not in known:
                known[tag] = pattern.split(tag)
            if names := known[tag]:
                yield number, [*row, *names]
            elif event is not None and not blank(row[event]):
                raise InputError(
                    f"{table.source}, line {number}: {option('--tag')} cannot tell which asset "
                    "this event is for; put the events in a file of their own, with a column of "
                    "assets"
                )
            else:
                unfit.add(tag)
        if len(unfit) > said and any(known.values()):
            shown = some_of([quoted(tag) for tag in sorted(unfit)])
            remarks.warn(
                f"%s: left out tags that do not fit {option('--tag')}: %s.", table.source, shown
            )

    if not any(pattern.split(tidy(tag)) for tag in table.scan(column)):
        example = quoted(tidy(table.sample[0][column]))
        raise InputError(
            f"no tag in {table.source} fits {option('--tag', pattern.text, quote=quoted)}; write "
            f"it to match tags such as {example}"
        )
    headings = [*table.headings, Heading("asset", "asset"), Heading("sensor", "sensor")]
    columns = {**roles.columns, "asset": (*roles.all("asset"), width), "sensor": (width + 1,)}
    return table.derived(headings, lines), replace(roles, columns=columns)


def machines_in(names: Collection[str]) -> tuple[str, list[str]] | None:
    """A pattern and the machines that it gives, if several prefixes have much the same sensors.

    A machine's name must have a digit, or `inlet_temp` and `outlet_temp` would be two machines;
    unless it is parted off as in a historian's path.

    >>> machines_in(["K1.speed", "K1.heat", "K2.speed", "K2.heat"])
    ('{asset}.{sensor}', ['K1', 'K2'])
    >>> machines_in(["inlet_temp", "inlet_flow", "outlet_temp", "outlet_flow"])
    """
    for separator in _SEPARATORS:
        paths = [name.split(separator) for name in names if separator in name]
        # What all the tags begin with, such as a site, is no part of a machine's name.
        depth = 0
        while paths and all(len(p) > depth + 2 and p[depth] == paths[0][depth] for p in paths):
            depth += 1
        sensors = defaultdict(set)
        for path in paths:
            sensors[path[depth]].add(separator.join(path[depth + 1 :]))
        counts = Counter(sensor for own in sensors.values() for sensor in own)
        shared = {sensor for sensor, count in counts.items() if count > 1}
        machines = [
            prefix
            for prefix, own in sensors.items()
            if len(own & shared) >= max(2, _ALIKE * len(own))
            and not all(sensor.isdigit() for sensor in own)
            and (separator in _IN_PATHS or re.search(r"\d", prefix))
        ]
        if len(machines) > 1 and sum(len(sensors[m]) for m in machines) >= _ALIKE * len(names):
            return separator.join([*paths[0][:depth], _ASSET, _SENSOR]), sorted(machines)
    return None
