"""The list that `backtest --faults` is given."""

from monitor.fitting.normal.backtest import Fault
from schemas.errors import InputError, quoted, suggest
from schemas.plant import Plant
from wearwatch.files.formats.sources import Source
from wearwatch.files.options import FileOptions
from wearwatch.files.roles import Need, assign
from wearwatch.files.rows.export import Export
from wearwatch.files.tables.stamps import Stamps
from wearwatch.files.tables.table import Table
from wearwatch.files.values.headings import tidy


def read_faults(
    path: Source, options: FileOptions, plant: Plant, assets: list[str]
) -> list[tuple[str | None, Fault]]:
    """Columns `start` and `end`; and perhaps `asset`, and `scored` for spans that are in doubt."""
    table = Table(path, options.for_list())
    roles = assign(table, Need("spans", is_asset=assets.__contains__))
    export, scored = Export(table, roles), roles.one("scored")
    start = export.stamps = Stamps(table, roles.all("time"), roles.all("end")[:1])
    end = Stamps(table, roles.all("end"))
    end.order = start.order
    faults: list[tuple[str | None, Fault]] = []
    for number, row in table.readable_rows():
        try:
            first, last = start.time(row, plant.scale), end.time(row, plant.scale)
            if last < first:
                raise ValueError("it ends before it starts")
            asset = (export.asset_in(row) or None) if export.assets else None
            if asset not in (None, *assets):
                raise ValueError(
                    f"there is no asset {quoted(asset)}; {suggest(asset or '', assets)}"
                )
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        doubt = scored is not None and tidy(row[scored]).lower() in ("no", "false", "0")
        faults.append((asset, Fault(first, last, not doubt)))
    times = [time for _, fault in faults for time in fault[:2]]
    export.tell(plant.scale, (asset for asset, _ in faults if asset), (), times, {})
    return faults
