"""No command says that all was quiet without saying how much of the time was watched."""

import json

import numpy as np
import pytest

import wearwatch
from benchmarks.machines import run
from tests.support.machines import PLANT, columns, write
from tests.support.rig import machine

CHART = machine("sensors: {level: {chart: {size: 5}}}")


def files(folder, plant, data):
    (folder / "plant.yaml").write_text(plant)
    (folder / "none.csv").write_text("start,end\n2020-01-01,2020-01-02")
    return folder / "plant.yaml", write(folder / "m.csv", data)


def fitted(folder):
    return wearwatch.fit_normal(write(folder / "m.csv", columns(600)), conditions="load").text


def test_a_well_watched_machine_has_its_share_and_no_caveat(tmp_path):
    plant, history = files(tmp_path, fitted(tmp_path), columns(300, seed=1))
    result = wearwatch.replay(plant, history)
    assert result.conclusion == "No alert is open at the end, on 1 asset."
    assert result.numbers["time_watched"] > 0.95
    assert any(note.startswith("The joint alarm watched") for note in result.notes)
    assert "not watched" not in run("replay", plant, history)


def test_a_baseline_is_time_that_was_not_watched(tmp_path):
    plant, history = files(tmp_path, PLANT, columns(500))
    result = wearwatch.replay(plant, history)
    assert result.conclusion.endswith("Part of the running time was not watched: 80% on m.")
    assert result.numbers["time_watched"] == pytest.approx(0.2, abs=0.01)
    assert result.tables["assets"]["time_watched"] == [result.numbers["time_watched"]]
    result.save_report(tmp_path / "r.html")
    assert "<td>20%</td>" in (tmp_path / "r.html").read_text("utf-8")
    printed = run("replay", plant, history)
    assert "time watched" in printed
    assert "80% on m" in printed


def test_a_machine_that_is_still_learning_is_said_not_to_be_watched(tmp_path):
    plant, history = files(tmp_path, PLANT, columns(100))
    assert "not watched (still learning what is normal)" in run("replay", plant, history)
    assert (
        "Not fully watched at the last reading: m." in wearwatch.replay(plant, history).conclusion
    )


def test_no_false_alarms_does_not_stand_alone_under_strange_conditions(tmp_path):
    data = columns(600, seed=1)
    for name, slope in {"load": 1, "heat": 0.4, "current": 1, "flow": 0.1}.items():
        data[name][200:] += 300 * slope
    plant, history = files(tmp_path, fitted(tmp_path), data)
    words = ["backtest", history, "--plant", plant, "--faults", tmp_path / "none.csv"]
    found = json.loads(run(*words, "--json"))
    assert found["time_watched"] == found["assets"][0]["time_watched"] < 0.5
    first = run(*words).splitlines()[0]
    assert "Part of the running time was not watched" in first
    assert "1 more came before the alarm was armed, or had no readings." in first
    assert "may raise no alarm" in run("replay", plant, history)


def test_a_chart_owns_to_the_points_that_it_spent_learning(tmp_path):
    level = np.random.default_rng(0).normal(10, 1, 2000)
    learning, short, long = (
        wearwatch.replay(*files(tmp_path, CHART, {"level": level[:n]})) for n in (100, 250, 2000)
    )
    assert "Not fully watched at the last reading: m." in learning.conclusion
    assert short.conclusion.endswith("no limits yet for many of their points: 50% on m.")
    assert long.conclusion == "No alert is open at the end, on 1 asset."
    assert long.numbers["time_watched"] is None
    assert any("counted only for a joint alarm" in note for note in long.notes)


def test_a_backtest_says_when_the_plant_file_has_no_alarm(tmp_path):
    plant, history = files(tmp_path, machine("sensors: {level: {}}"), {"level": np.arange(50.0)})
    result = wearwatch.backtest(history, plant=plant, faults=tmp_path / "none.csv")
    assert "The plant file gives no alarm to m." in result.notes
