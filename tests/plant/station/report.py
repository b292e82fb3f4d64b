"""The table of many pumps' histories."""

from collections import Counter

from tests.plant.station import wolf
from tests.plant.station.designs import CHANGES, TRAITS
from tests.plant.station.makes import KINDS
from tests.plant.station.mishaps import MISHAPS
from tests.plant.station.promises import EXCUSES, PROMISES

_MOST_SEEDS = 25


def report(verdicts):
    by_count = {
        title: [v for v in verdicts if len(v.mishaps) == count]
        for count, title in enumerate(["no mishap", "one mishap", "two mishaps"])
    }
    tables = [
        {"all": verdicts} | by_count,
        {kind: [v for v in verdicts if v.kind == kind] for kind in KINDS},
        {trait: [v for v in verdicts if trait in v.traits] for trait in (*TRAITS, *CHANGES)},
        {name: [v for v in verdicts if name in v.mishaps] for name in MISHAPS},
    ]
    lines = ["The station: histories that broke each promise / that put it to the test"]
    lines += ["Then the shares of quiet time in false alarm, and in false doubt", ""]
    lines.append(_line("", ["histories", *PROMISES, "alarm", "doubt"]))
    for table in tables:
        lines += [*(_row(title, some) for title, some in table.items() if some), ""]
    return "\n".join(lines + _excuses(verdicts) + _bounds(verdicts) + _seeds(verdicts)).rstrip()


def _line(title, cells):
    return f"{title:<17}" + "".join(f"{cell:>11}" for cell in cells)


def _row(title, verdicts):
    cells = [
        f"{sum(p in v.broken for v in verdicts)} / {sum(p in v.tested for v in verdicts)}"
        for p in PROMISES
    ]
    figures = wolf.figures(verdicts)
    shares = [f"{figures[f'quiet time in false {what}']:.1%}" for what in ("alarm", "doubt")]
    return _line(title, [len(verdicts), *cells, *shares])


def _excuses(verdicts):
    counts = Counter(pair for verdict in verdicts for pair in verdict.excused)
    rows = [_line(e, ["", *(counts[p, e] or "-" for p in PROMISES)]) for e in EXCUSES]
    return ["Histories with something excused as unknowable", *rows, ""]


def _bounds(verdicts):
    lines = []
    for title, figure in wolf.figures(verdicts).items():
        bound = wolf.BOUNDS[title][2]
        word = "OVER" if figure > bound else "within"
        lines.append(f"{title.capitalize()}: {figure:.3f}, {word} its bound of {bound:g}")
    return [*lines, ""]


def _seeds(verdicts):
    """Those with the fewest mishaps come first."""
    lines = []
    for promise in PROMISES:
        broken = sorted((v for v in verdicts if promise in v.broken), key=lambda v: len(v.mishaps))
        seeds = " ".join(str(verdict.seed) for verdict in broken[:_MOST_SEEDS])
        more = f" and {len(broken) - _MOST_SEEDS} more" * (len(broken) > _MOST_SEEDS)
        lines += [f"Failing seeds of the station: {promise}: {seeds}{more}"] if broken else []
    return lines
