"""What a new user is told when a history cannot give what they expect."""

import numpy as np
import pytest

from tests.files.support import assessed, run, saved
from tests.support.machines import columns, write
from tests.support.rig import plant_of


def test_init_warns_of_a_baseline_that_is_short_or_that_the_file_cannot_fill(tmp_path):
    short, long = write(tmp_path / "a.csv", columns(316)), write(tmp_path / "b.csv", columns(400))
    assert "takes 400 rows of running, and the file has fewer for a (316)" in run("init", short).err
    assert " baseline " not in run("init", long).err
    assert "(about 120 rows) is short" in run("init", long, "--baseline", "2h").err


def test_a_unit_of_speed_shows_stops_under_any_name(tmp_path):
    data = columns(600)
    data["load"][200:240] = 0
    speed = data.pop("load")
    file = write(tmp_path / "m.csv", data | {"Drehzahl (rpm)": speed})
    spec = plant_of(run("init", file).out).types["machine"]
    assert (spec.running.sensor, spec.normal.conditions) == ("Drehzahl", ["Drehzahl"])
    heater = write(tmp_path / "m.csv", data | {"Heizung (kW)": speed})
    assert plant_of(run("init", heater).out).types["machine"].running.sensor is None


def test_a_fit_says_what_shift_will_alarm_and_when_drift_has_dulled_it(tmp_path):
    data = columns(1000)
    fit = ("fit", "normal", write(tmp_path / "m.csv", data), "--conditions", "load")
    assert "alarm dull" not in run(*fit).out
    data["heat"] += 3 * np.sin(np.arange(1000) / 40)
    write(tmp_path / "m.csv", data)
    text, shift = run(*fit).out, run(*fit, "--json").json["assets"]["*"]["shifts"]["heat"]
    assert "alarm dull. The limits of heat are" in text
    (plant := tmp_path / "p.yaml").write_text(text, "utf-8")
    for share in (0.8, 1.2):
        later = columns(200, seed=1)
        # It is there from the first, as a step of this size would be a sudden change.
        later["heat"] += share * shift["alone"]
        joint = assessed(plant, write(tmp_path / "n.csv", later))["n"]["joint"]
        assert joint["out_of_control"] == (share > 1)


@pytest.mark.parametrize(
    ("events", "warned"),
    [
        ("2026-03-02,p,failed", True),
        ("2026-03-08,p,failed", False),
        ("2026-03-02,p,failed|2026-03-03,p,replaced", False),
    ],
)
def test_replay_says_why_a_machine_that_runs_on_stays_failed(tmp_path, events, warned):
    plant = "version: 1|time_unit: h|assets: {p: m}|types: {m: {sensors: {heat: {}}}}"
    readings = "time,asset,heat|" + "|".join(f"2026-03-0{n},p,{n}.5" for n in range(1, 10))
    files = saved(tmp_path, readings), saved(tmp_path, f"time,asset,event|{events}", "e.csv")
    said = run("replay", saved(tmp_path, plant, "p.yaml"), *files).err
    assert ("stay failed and get no forecast: p (since 2026-03-02" in said) == warned
    assert ("stay failed" in said) == warned
