"""`wearwatch chart`: its limits, in words and tables."""

from collections import Counter

from monitor.charts.study import Study, study
from schemas.errors import InputError, option
from schemas.inputs import LARGEST_SUBGROUP
from schemas.sensors import ChartSpec
from wearwatch.files.histories.subgroups import Subgroups
from wearwatch.findings import Findings
from wearwatch.report import Page
from wearwatch.results import ChartResult, Tables
from wearwatch.tasks.tables import table_of

_KINDS = {
    "individuals": ("Individuals", "value", "moving range"),
    "xbar_r": ("X̄-R", "mean", "range"),
    "xbar_s": ("X̄-S", "mean", "S"),
}
_BASES = {
    "textbook": "These are the standard 3σ limits.",
    "means": "The points vary more than their ranges predict, as autocorrelated readings do, "
    "so σ is taken from the points themselves.",
    "resolution": "The baseline hardly varies, so the limits follow the sensor's resolution.",
}


def chart_of(groups: list[list[float]], baseline: int | None) -> Study:
    if baseline and baseline > len(groups):
        raise InputError(
            f"{option('--baseline', baseline)} is more than the file's {len(groups)} subgroups"
        )
    usual = Counter(map(len, groups)).most_common(1)[0][0]
    if max(map(len, groups)) > LARGEST_SUBGROUP:
        raise InputError(f"a subgroup has over {LARGEST_SUBGROUP} readings; use {option('--size')}")
    return study(groups, ChartSpec(size=usual, baseline=baseline or 25), extend=baseline is None)


def result(chart: Study, found: Subgroups) -> ChartResult:
    findings = _findings(chart)

    def tables() -> Tables:
        beyond, r_beyond = set(chart.beyond), set(chart.r_beyond)
        points = (
            {"subgroup": n, "line": line, "time": time, "beyond": n in beyond}
            | {"r_beyond": n in r_beyond, **point._asdict()}
            for n, (point, (line, time)) in enumerate(
                zip(chart.points, found.starts, strict=True), 1
            )
        )
        return {"points": table_of("subgroup line time mean spread size beyond r_beyond", points)}

    def page() -> Page:
        from wearwatch.plots import studies

        plots = studies.of_chart(chart, _KINDS[chart.status.kind][1:], found.unit or found.name)
        return Page(f"Control chart of {found.name}", findings, {"": plots})

    return ChartResult(findings, tables, page)


def _findings(chart: Study) -> Findings:
    title, point, spread = _KINDS[chart.status.kind]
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
