"""Files of history as rows of the input log, in order of time."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice

from monitor.engine.clocks.counters import RowOrder
from monitor.engine.columns import Columns, SeriesName
from monitor.engine.intake.rejects import reject_row
from monitor.life.asset_type import AssetType
from schemas.errors import option
from schemas.log import Row
from schemas.outputs import Reject
from schemas.plant import Plant
from wearwatch import remarks, terminal
from wearwatch.files.formats.archives import expanded
from wearwatch.files.formats.sources import Source
from wearwatch.files.options import FileOptions
from wearwatch.files.rows.blocks import BlockReader
from wearwatch.files.rows.export import Export
from wearwatch.files.rows.naming import Named, Units, need_of
from wearwatch.files.rows.ordering import TimeOrder
from wearwatch.files.tables.table import Table

EXAMPLES = 3


class Tally:
    """Counts rejects by reason, and warns of the first few of each."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()

    def add(self, reject: Reject, path: Source | None = None) -> None:
        self.counts[reject.reason] += 1
        if self.counts[reject.reason] <= EXAMPLES:
            where = f"{path}, line {reject.row}" if path else reject.input
            remarks.warn("%s: rejected (%s): %s.", where, reject.reason, reject.detail)

    def report(self, repeats: int) -> None:
        if self.counts:
            counts = ", ".join(f"{count:,} {reason}" for reason, count in self.counts.items())
            remarks.warn("Rejected in all: %s.", counts)
        if repeats:
            remarks.warn(
                "%s repeats (same asset, sensor and time) were applied once.", f"{repeats:,}"
            )


def warn_of_repeats(count: int) -> None:
    if count:
        remarks.warn(
            "%s readings have the asset, sensor and time of another. If they are of another "
            f"machine or sensor, name its column with {option('--asset-column')} or "
            f"{option('--sensor-column')}.",
            f"{count:,}",
        )


def sorted_rows(
    plant: Plant,
    kinds: dict[str, AssetType],
    sources: Sequence[Source] | Sequence[Export],
    options: FileOptions,
    tally: Tally,
    doing: str,
) -> Iterator[list[Row]]:
    """The files' rows in order of time, in batches, with a progress bar for `doing` them."""
    with closing(TimeOrder()) as order:
        for block in read_history(plant, kinds, sources, options, tally):
            order.add(block)
        done = 0
        with remarks.progress_bar(doing) as progress:
            for batch in order.batches(order.partitions()):
                yield list(batch.rows())
                progress((done := done + len(batch)) / order.count)


def read_history(
    plant: Plant,
    kinds: dict[str, AssetType],
    sources: Sequence[Source] | Sequence[Export],
    options: FileOptions,
    tally: Tally,
    cores: int = 1,
) -> Iterator[Columns]:
    """The files' rows as they stand, in blocks. Each file's account is given at its end."""
    order = RowOrder(plant.scale)
    units: Units = {}
    for export in _exports(plant, sources, options):
        reader, source = BlockReader(Named(plant, export, units), kinds), export.table.source
        series: set[SeriesName] = set()
        span: list[float] = []
        left_out: Counter[str] = Counter()
        with remarks.progress_bar(f"Reading {source.name}") as progress:
            for read in reader.blocks(progress, cores):
                block = read.columns()
                series.update(block.names)
                span += (float(block.times.min()), float(block.times.max())) if len(block) else ()
                kept, refused = order.sift(list(block.rows())) if plant.scale.elapsed else ([], [])
                restarts = [reject_row(plant, each, None) for each in refused]
                for each in (*read.rejects, *restarts):
                    left_out[f"as {each.reason}"] += 1
                    tally.add(each, None if each.row is None else source)
                yield Columns.of(kept) if refused else block
        assets, sensors = {asset for asset, _ in series}, {name for _, name in series if name}
        export.tell(plant.scale, assets, sensors, span, left_out)
    for asset, reached in islice(order.unexplained.items(), EXAMPLES):
        remarks.warn(
            "The times of %s fall back after %s, and its rows are sorted into one life. If "
            "its counter started again there, add that to the later counts.",
            *(asset, terminal.when(plant.scale.show(reached), plant.time_unit)),
        )


def _exports(
    plant: Plant, sources: Sequence[Source] | Sequence[Export], options: FileOptions
) -> Iterator[Export]:
    for each in sources:
        if isinstance(each, Export):
            yield each
            continue
        for source in expanded([each], options.member):
            yield Export(Table(source, options), need_of(plant))
