"""`wearwatch chart`: one control chart of one column."""

import logging
import math
from collections import Counter

from monitor.charts.study import Study, study
from schemas.base import LARGEST_VALUE
from schemas.errors import InputError, quoted
from schemas.inputs import LARGEST_SUBGROUP, Unreadable
from schemas.sensors import ChartSpec
from wearwatch.files.header import blank
from wearwatch.files.headings import tidy
from wearwatch.files.table import Table
from wearwatch.findings import Findings

logger = logging.getLogger("wearwatch")

KINDS = {
    "individuals": ("Individuals", "value", "moving range"),
    "xbar_r": ("X̄-R", "mean", "range"),
    "xbar_s": ("X̄-S", "mean", "S"),
}
_BASES = {
    "textbook": "The limits are the textbook's.",
    "means": "The points wander more than their spread predicts, as autocorrelated readings do, "
    "so σ is taken from the points themselves.",
    "resolution": "The baseline hardly varies, so the limits lie beyond one step of the sensor.",
}


def chart_of(
    table: Table, value: str, subgroup: str | None, size: int | None, baseline: int | None
) -> Study:
    if subgroup and size:
        raise InputError("give either --subgroup or --size")
    groups = _subgroups(table, table.column(value), subgroup, size or 1)
    if len(groups) < 2:
        raise InputError(f"{table.path} gives {len(groups)} subgroup(s); a chart needs at least 2")
    if baseline and baseline > len(groups):
        raise InputError(f"--baseline {baseline} is more than the file's {len(groups)} subgroups")
    usual = Counter(map(len, groups)).most_common(1)[0][0]
    if max(map(len, groups)) > LARGEST_SUBGROUP:
        raise InputError(f"a subgroup has over {LARGEST_SUBGROUP} readings; use --size")
    return study(groups, ChartSpec(size=usual, baseline=baseline or 25), extend=baseline is None)


def findings(chart: Study) -> Findings:
    title, point, spread = KINDS[chart.status.kind]
    lines = [f"{line:.7g}" for line in chart.limits]
    rows = [
        ["", "lower", "centre", "upper", "subgroups beyond"],
        [point, *lines[:3], _listed(chart.beyond)],
        [spread, *lines[3:], _listed(chart.r_beyond)],
    ]
    count = len({*chart.beyond, *chart.r_beyond})
    conclusion = f"{count:,} of {len(chart.points):,} subgroups are beyond a limit."
    basis = f"{title} chart, with limits from the first {chart.baseline:,} subgroups."
    numbers = {
        "kind": chart.status.kind,
        "basis": chart.status.basis,
        "subgroups": len(chart.points),
        "baseline": chart.baseline,
        **chart.limits._asdict(),
        "beyond": chart.beyond,
        "r_beyond": chart.r_beyond,
    }
    return Findings(
        conclusion, {"Limits": rows}, numbers, [basis, _BASES[chart.status.basis or "textbook"]]
    )


def _listed(numbers: list[int], most: int = 15) -> str:
    more = f", … ({len(numbers):,} in all)" if len(numbers) > most else ""
    return ", ".join(map(str, numbers[:most])) + more or "none"


def _subgroups(table: Table, value: int, subgroup: str | None, size: int) -> list[list[float]]:
    """A missing value leaves its subgroup smaller, so that later ones keep their members."""
    numbers, column = table.numbers(value), table.column(subgroup) if subgroup else None
    groups: dict[str | int, list[float]] = {}
    label: str | int = ""
    skipped = []
    for count, (line, row) in enumerate(table.rows()):
        if isinstance(row, Unreadable):
            raise InputError(f"{table.path}, line {line}: {row.why}")
        number = numbers.read(row[value])
        if not (isinstance(number, float) and math.fabs(number) <= LARGEST_VALUE):
            skipped.append(f"line {line} ({quoted(row[value], 20)})")
            continue
        if column is None:
            label = count // size
        elif not blank(row[column]):  # Merged cells name a subgroup on its first row only.
            label = tidy(row[column])
        groups.setdefault(label, []).append(number)
    if skipped:
        where, shown = table.where(value), ", ".join(skipped[:3])
        if not groups:
            raise InputError(f"{where} holds no numbers: {shown}; name another with --value")
        logger.warning("%s: left out %d that are not numbers: %s.", where, len(skipped), shown)
    return list(groups.values())
