"""The spans around a history's failures, which `fit normal` must not take for health."""

from collections.abc import Sequence
from contextlib import suppress

from monitor.modes.curve import Array
from schemas.times import TimeScale
from wearwatch.files.histories.corrections import corrected, names_a_reading
from wearwatch.files.histories.lives import cut_lives
from wearwatch.files.histories.parts import of_part
from wearwatch.files.histories.records import Record, by_asset
from wearwatch.files.rows.export import Export


def read_events(exports: Sequence[Export], scale: TimeScale) -> dict[str, list[Record]]:
    """Each asset's, as corrected. A row that cannot be read is left to the survey to count."""
    events = []
    for export in (each for each in exports if each.event is not None):
        records = []
        for line, row in export.table.rows():
            with suppress(ValueError):
                if isinstance(row, list) and (event := export.event_in(row, scale)):
                    records.append(Record.of_row(export, line, row, event, scale))
        records = [record for record in records if not names_a_reading(record)]
        events += corrected(records, scale, export.table.source)
    return by_asset(events)


def around_failures(
    events: list[Record], times: Array, lead: float | None
) -> list[tuple[float, float]]:
    """A span for each failure of any part of one asset, whose readings have these times.

    It runs from `lead` before the failure, or else from the last fifth of that life's readings,
    until the repair; or for as long again, if none is recorded.
    """
    spans: dict[float, tuple[float, float]] = {}
    # No part has the empty name, so that one stands for the asset as a whole.
    for part in dict.fromkeys(["", *(part for event in events for part in event.parts)]):
        lives = cut_lives("", of_part(events, part), times)
        mended = [life.born for life in lives if life.began != "failure"]
        if not part:
            # The work that follows a failure often names the part, where the failure did not.
            mended = sorted(event.time for event in events if event.kind.mends)
        for life in (each for each in lives if each.failed is not None):
            before = max(life.end - max(life.born, times[0]), 0) / 5 if lead is None else lead
            until = next((time for time in mended if time >= life.end), life.end + before)
            spans.setdefault(life.end, (life.end - before, until))
    return list(spans.values())
