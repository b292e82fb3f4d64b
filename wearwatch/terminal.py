"""Results as a person reads them in a terminal."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from monitor.asset.watching import lapse_in
from monitor.wording import printable
from schemas.outputs import Alert, Assessment, GroupAssessment
from schemas.times import SECONDS, Stamp, TimeUnit, spoken


def table(rows: Sequence[Sequence[str]]) -> str:
    """Columns of plain text, which no markup in a name can disturb."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    padded = (
        (c + " " * (w - cell_len(c)) for c, w in zip(row, widths, strict=True)) for row in rows
    )
    return "\n".join("  ".join(cells).rstrip() for cells in padded)


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "asset"), counted(1200, "false alarm")
    ('1 asset', '1,200 false alarms')
    """
    return f"{count:,} {noun}{'s' * (count != 1)}"


def share(part: float) -> str:
    """In whole percent, and never rounded to all or to none.

    >>> share(0.624), share(0.999), share(1.0), share(0.001), share(0.0)
    ('62%', 'over 99%', '100%', 'under 1%', '0%')
    """
    if 0.99 < part < 1:
        return "over 99%"
    if 0 < part < 0.01:
        return "under 1%"
    return f"{part:.0%}"


def first_few(names: Iterable[str], most: int = 5) -> str:
    listed = list(names)
    return ", ".join(listed[:most]) + ", …" * (len(listed) > most)


def span(length: float, unit: TimeUnit) -> str:
    """A length of time that is given in this unit."""
    return spoken(length * SECONDS[unit], unit)


def when(stamp: Stamp, unit: str = "") -> str:
    if isinstance(stamp, str):
        return f"{stamp[:10]} {stamp[11:19]} UTC"
    return f"{stamp:,.6g} {unit}".rstrip() if stamp < 1e6 else f"{stamp:,.0f} {unit}".rstrip()


def alert_line(alert: Alert, unit: str = "") -> str:
    news = alert.reason if alert.status == "raised" else f"{alert.asset}: {alert.note or alert.who}"
    if alert.status == "raised" and alert.note:
        news = f"{alert.asset}: {alert.note}" if alert.amendment else f"{news} {alert.note}"
    news = printable(news)
    return f"{when(alert.time, unit)}  {alert.status:<7}  {alert.kind:<22}  {news}"


def fleet_table(assessments: Iterable[Assessment], groups: Iterable[GroupAssessment] = ()) -> str:
    return table(fleet_rows(assessments, groups))


def fleet_rows(
    assessments: Iterable[Assessment], groups: Iterable[GroupAssessment]
) -> Sequence[Sequence[str]]:
    """The column for time watched is there if any asset has a joint alarm."""
    assessments = list(assessments)
    rows = [["asset", "readings", "state", "residual life (90% interval)", "open alerts"]]
    rows += [
        [each.asset, f"{each.readings:,}", _state(each), _life(each), ", ".join(each.open_alerts)]
        for each in assessments
    ]
    for group in groups:
        life = "-" if not group.mrl else span(group.mrl, group.unit)
        state = f"reliability {group.reliability:.4f}" if group.working else "down"
        rows.append([group.group, "group", state, life, ", ".join(group.open_alerts)])
    if any(each.joint for each in assessments):
        cells = ["time watched", *map(time_watched, assessments)]
        cells += ["-"] * (len(rows) - len(cells))
        for row, cell in zip(rows, cells, strict=True):
            row.insert(3, cell)
    return rows


def time_watched(assessment: Assessment) -> str:
    if assessment.joint is None or assessment.joint.time_watched is None:
        return "-"
    return share(assessment.joint.time_watched)


def _state(assessment: Assessment) -> str:
    if not assessment.heard:
        return "never heard from"
    if assessment.failed:
        return "failed"
    words = [max(states, key=states.__getitem__) for states in assessment.states.values()]
    words = ["probably failed" if word == "failed" else word for word in words]
    words += ["stressed"] * assessment.stressed + ["stopped"] * (not assessment.running)
    if assessment.joint and assessment.joint.outside and assessment.running:
        words.append("outside the conditions learnt")
    if lapse := lapse_in(assessment):
        words.append(f"{lapse.extent} ({lapse.why})")
    return ", ".join(words) or "running"


def _life(assessment: Assessment) -> str:
    mrl = assessment.mrl
    if mrl is None or assessment.failed:
        return "-"
    if mrl.learning:
        return "still learning"
    mean, low, high = (span(x, mrl.unit) for x in (mrl.mean, mrl.p05, mrl.p95))
    return f"{mean} ({low} to {high})"
