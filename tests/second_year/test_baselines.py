"""What a plant's history must not teach the joint alarm."""

import re

import numpy as np
import pytest

from schemas.times import iso
from tests.files.support import assessed, run, saved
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


def fit_of(file, *more):
    """What it says, and the shift of heat that raises the alarm."""
    said = run("fit", "normal", file, "--conditions", "load", *more).err
    return said, float(re.search(r"^heat +\S+ +([\d.]+)", said, re.M)[1])


AGES = np.arange(3000) / 3000


@pytest.mark.parametrize(
    "wear",
    [3 * AGES, 3 * AGES**4, 2 * (AGES > 0.6), 3 * (AGES / 0.7) ** 3 * (AGES < 0.7)],
    ids=["steady", "quickening", "step", "repaired"],
)
def test_wear_with_no_failure_is_remarked_on_with_the_option_that_leaves_it_out(tmp_path, wear):
    data = columns(3000)
    data["heat"] += wear
    said, dull = fit_of(file := write(tmp_path / "m.csv", data, step=HOUR))
    span = re.search(r"heat rose by .* learnt as normal: add --exclude '(.*?)'", said)[1]
    assert fit_of(file, "--exclude", span)[1] < dull / 2


def test_weekends_and_seasons_are_not_taken_for_wear(tmp_path):
    data = columns(3000)
    data["flow"] += 2 * (np.arange(3000) // 24 % 7 > 4)
    data["load"] += 30 * AGES
    data["heat"] += 12 * AGES
    data["current"] += 30 * AGES
    data["flow"] += 3 * AGES
    assert "learnt as normal" not in fit_of(write(tmp_path / "m.csv", data, step=HOUR))[0]


def with_event(folder, hour, event, sensor):
    data = columns(3000)
    data["heat"][hour + 1 :] += 5
    orders = f"time,asset,event,sensor|{iso(START + HOUR * (hour + 0.5))},pump,{event},{sensor}"
    return write(folder / "pump.csv", data, step=HOUR), saved(folder, orders, "work.csv")


@pytest.mark.parametrize(("event", "sensor"), [("sensor_replaced", "Heat"), ("rebaseline", "")])
def test_a_fit_takes_the_level_since_a_new_sensor_or_a_new_normal(tmp_path, event, sensor):
    files = with_event(tmp_path, 2500, event, sensor)
    said, shift = fit_of(*files)
    assert re.search(f"Since the '{event}'.* heat reads 5 higher", said)
    assert shift < 1.5 < 5 < fit_of(files[0])[1]
    plant = saved(tmp_path, run("fit", "normal", *files, "--conditions", "load").out, "p.yaml")
    for level in (5, 0):
        later = columns(200, seed=1)
        later["heat"] += level
        joint = assessed(plant, write(tmp_path / "pump.csv", later, step=HOUR))["pump"]["joint"]
        assert joint["out_of_control"] == (level == 0)


def test_a_fit_says_when_it_cannot_allow_for_a_new_sensor(tmp_path):
    late = with_event(tmp_path, 2990, "sensor_replaced", "heat")
    assert "too few readings follow the 'sensor_replaced' of heat" in fit_of(*late)[0]
    said, _ = fit_of(*with_event(tmp_path, 2000, "sensor_replaced", "load"))
    assert re.search(r"learns across the 'sensor_replaced' of load.* --exclude 'pump@\.\.", said)
