"""What a plant's history must not teach the joint alarm."""

import numpy as np
import pytest

from schemas.times import iso
from tests.files.support import run, saved
from tests.support.machines import columns, write
from tests.support.rig import START

HOUR, FAILS = 3600, 2000


@pytest.fixture
def history(tmp_path):
    """A bearing runs hotter and hotter until it fails, and the next one is sound."""
    data = columns(3000)
    data["heat"][:FAILS] += 16 * (np.arange(FAILS) / FAILS) ** 12
    return write(tmp_path / "pump.csv", data, step=HOUR)


def fitted(history, *work):
    rows = [f"{iso(START + HOUR * hour)},pump,{event},{part}" for hour, event, part in work]
    orders = saved(history.parent, "|".join(["time,asset,event,part", *rows]), "work.csv")
    done = run("fit", "normal", history, orders, "--conditions", "load", "--json")
    assert "whole asset" not in done.err
    return done.json["assets"]["pump"]


@pytest.mark.parametrize("failed", ["bearing", ""])
def test_a_seal_change_does_not_let_bearing_wear_into_the_baseline(history, failed):
    bearing = (FAILS - 0.5, "failed", failed), (FAILS - 0.2, "replaced", "bearing")
    alone, both = fitted(history, *bearing), fitted(history, (1900, "replaced", "seal"), *bearing)
    assert alone["rows"] == both["rows"] == 3000 - FAILS // 5
    assert both["shifts"] == alone["shifts"]
    assert both["shifts"]["heat"]["alone"] < 3


def test_a_change_of_the_whole_machine_does_begin_a_life(history):
    bearing = (FAILS - 0.5, "failed", "bearing"), (FAILS - 0.2, "replaced", "bearing")
    assert fitted(history, (1000, "replaced", ""), *bearing)["rows"] == 3000 - 200
