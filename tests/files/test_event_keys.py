"""The columns that hold an event's keys."""

import pytest

from schemas.times import TimeScale
from tests.files.support import saved
from wearwatch.files.rows.export import Export
from wearwatch.files.tables.table import Table

NEW_NORMAL = {"event": "rebaseline", "sensor": "heat"}


def items(folder, text, name="m.csv", elapsed=True):
    export, scale = Export(Table(saved(folder, text, name))), TimeScale("h", elapsed)
    return [item for _, row in export.table.rows() for item in export.items_in(row, scale)]


@pytest.mark.parametrize(
    "text",
    [
        "time,heat,flow,event,sensor|1,60,5,,|2,61,6,,|3,,,rebaseline,heat",
        "time,heat,event,sensor|1,60,,|2,61,,|3,,rebaseline,heat",
        "time,sensor,value,event|1,heat,60,|2,heat,61,|3,heat,,rebaseline",
        "time,sensor,value,event|3,heat,,rebaseline",
        "time,event,sensor|2,stopped,heat|3,rebaseline,heat",
    ],
)
def test_a_new_normal_is_for_the_sensor_that_its_row_names(tmp_path, text):
    *others, last = items(tmp_path, text)
    assert last == {"asset": "m", "time": 3, **NEW_NORMAL}
    assert all(("value" in item) == bool(item.get("sensor")) for item in others)


def test_a_correction_names_a_time_as_rows_with_a_date_and_a_time_of_day_do(tmp_path):
    day = '{"date": "2026-01-05", '
    stopped = day + '"time": "08:00", "event": "stopped"}'
    of = '"of": {"time": "2026-01-05 08:00", "event": "stopped"}'
    withdrawn = day + '"time": "09:30", "event": "withdrawn", ' + of + "}"
    entry, correction = items(tmp_path, f"{stopped}|{withdrawn}", "m.jsonl", elapsed=False)
    assert correction["of"]["time"] == entry["time"]
