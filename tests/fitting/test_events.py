"""Stops and replacements in the histories that are fitted."""

import numpy as np
import pytest

from wearwatch.files.histories.levels import read_levels
from wearwatch.files.histories.states import read_states
from wearwatch.files.options import FileOptions


def saved(tmp_path, column, rows):
    (tmp_path / "m.csv").write_text("\n".join([f"time,{column},event", *rows.split()]))
    return tmp_path / "m.csv", FileOptions(), "s"


def test_levels_are_fitted_to_running_time(tmp_path, caplog):
    rows = """0,1, 8,2,stopped 12,0, 16,0, 24,2.1,started 28,3, 32,,stopped 40,4, 48,,started
        50,5, 52,,stopped 60,,replaced 72,,started 75,1.5, 80,2.5,"""
    first, second = read_levels(*saved(tmp_path, "vibration", rows), None, None).histories
    assert np.array(first[1:3]).tolist() == [[0, 8, 12, 16, 18], [1, 2, 3, 4, 5]]
    assert np.array(second[1:3]).tolist() == [[3, 8], [1.5, 2.5]]
    assert "left out 2 readings" in caplog.text


@pytest.mark.parametrize(
    ("change", "born"),
    [
        ("20,bad,replaced", []),
        ("20,bad, 20,,replaced 20,good,", [(15, "good")]),
        ("20,bad, 20,good,replaced", [(15, "good")]),
    ],
)
def test_a_replacement_is_no_transition(tmp_path, change, born):
    rows = f"0,good, 10,fair,stopped 15,,started {change} 30,good, 40,fair,"
    assert read_states(*saved(tmp_path, "state", rows), None)[0] == [
        [(0, "good"), (10, "fair"), (15, "bad")],
        [*born, (25, "good"), (35, "fair")],
    ]
