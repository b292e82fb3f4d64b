import json

import numpy as np
import pytest

from benchmarks import charts
from benchmarks.machines import made_up, run
from benchmarks.machines.results import of_ours
from schemas.errors import InputError
from schemas.times import iso
from tests.support import public_data
from tests.support.machines import columns, write
from tests.support.rig import START, plant_of


def replayed(plant, text, history):
    plant.write_text(text)
    *changes, last = map(json.loads, run("replay", plant, history, "--jsonl").splitlines())
    return [each["sensor"] for each in changes if each["revision"] == 1], last


def test_a_fit_runs_on_another_file_and_scores_its_last_row(tmp_path):
    text = run("fit", "normal", write(tmp_path / "may.csv", columns(600)), "--conditions", "LOAD")
    later = columns(200, seed=1)
    later["heat"][100:] += 4
    later["flow"][-1] = np.nan
    blamed, last = replayed(tmp_path / "p.yaml", text, write(tmp_path / "june.csv", later))
    assert (blamed, last["joint"]["model"], last["joint"]["rows"]) == (["heat"], "fitted", 200)
    assert "does not cover the seasons" in text


def test_a_fit_leaves_out_stops_failures_and_named_spans_and_warns_of_the_rest(tmp_path):
    data = columns(2000)
    data["heat"][300:380] += 6
    data["flow"][1400:1500] += 9
    for values in data.values():
        values[800:900] = values[1700:1800] = 0
    file = write(tmp_path / "m.csv", data, events={1499: "failed", 1510: "replaced"})

    def fitted(*more):
        found = json.loads(run("fit", "normal", file, "--conditions", "load", "--json", *more))
        return found["assets"]["*"]

    assert [span["sensor"] for span in fitted()["suspect"]] == ["heat"]
    clean = fitted("--exclude", f"{iso(START + 60 * 300)}..{iso(START + 60 * 379)}")
    assert (clean["suspect"], clean["false_alarms"]) == ([], 0)
    assert clean["rows"] == 2000 - 200 - 80 - 311
    with pytest.raises(InputError, match="ends before it starts"):
        fitted("--exclude", "2026-02-01..2026-01-01")


def test_a_fit_suggests_conditions_and_merges_into_a_plant(tmp_path):
    file, plant = write(tmp_path / "m.csv", columns(500)), tmp_path / "p.yaml"
    assert json.loads(run("fit", "normal", file, "--json"))["suggested"] == ["load"]
    plant.write_text(run("init", file))
    merged = run("fit", "normal", file, "--conditions", "load", "--into", plant)
    assert "# For residual life" in merged
    assert list(plant_of(merged).types["machine"].normal.learnt) == ["*"]


def test_out_of_season_a_fit_allows_only_for_sensors_that_wander(tmp_path):
    def history(days_later, **shifts):
        data = columns(720, seed=days_later)
        data["heat"] += 2 * np.sin(np.arange(720) / 25)
        data = {name: values + shifts.get(name, 0) for name, values in data.items()}
        before = np.full(24 * days_later, np.nan)
        data = {name: np.append(before, values) for name, values in data.items()}
        return write(tmp_path / "m.csv", data, step=3600)

    text, plant = run("fit", "normal", history(0), "--conditions", "load"), tmp_path / "p.yaml"
    assert replayed(plant, text, history(150, heat=12))[0] == []
    assert replayed(plant, text, history(150, flow=0.8))[0] == ["flow"]
    assert replayed(plant, text, history(365, heat=12))[0] == ["heat"]


def test_a_load_that_shows_stops_is_a_condition_unless_others_are_named(tmp_path):
    data = columns(600)
    data["load"][200:240] = 0
    file = write(tmp_path / "m.csv", data)
    for options, conditions in (([], ["load"]), (["--conditions", "flow"], ["flow"])):
        spec = plant_of(run("init", file, *options)).types["machine"]
        assert (spec.running.sensor, spec.normal.conditions) == ("load", conditions)


def test_init_tells_levels_from_counters_flags_and_cracks(tmp_path):
    data, count = columns(600), np.arange(600.0)
    data |= {"starts": count // 50, "valve": count // 100 % 2, "crack_mm": 1 + count / 99}
    text = run("init", file := write(tmp_path / "m.csv", data), "--conditions", "load")
    spec = plant_of(text).types["machine"]
    assert (spec.watched(), spec.sensors["crack_mm"].unit) == (["heat", "current", "flow"], "mm")
    assert "fit degradation FILE --level crack_mm" in text
    blamed, last = replayed(tmp_path / "p.yaml", text, file)
    assert (blamed, last["joint"]["watched"]) == ([], 3)


def test_backtest_counts_caught_missed_and_false(tmp_path):
    data = columns(1400)
    data["heat"][600:700] += 4
    data["flow"][900:950] += 3
    faults = tmp_path / "faults.csv"
    spans = [f"{iso(START + 60 * a)},{iso(START + 60 * b)}" for a, b in ((600, 699), (1200, 1249))]
    faults.write_text("\n".join(["start,end", *spans]))
    options = [
        "--faults",
        faults,
        "--conditions",
        "load",
        "--json",
        "--report",
        tmp_path / "r.html",
    ]
    found = json.loads(run("backtest", write(tmp_path / "m.csv", data), *options))
    assert [each["result"] for each in found["faults"]] == ["caught", "missed"]
    assert 1.4 < found["faults"][0]["warning_time"] < 99 / 60
    assert found["false_alarms_a_month"] == pytest.approx(30 * 1440 / 850)


@pytest.mark.slow
def test_the_headline_figures_on_the_pumps_and_the_bearings(tmp_path):
    public_data("machines")
    pumps = of_ours("pump", "init", tmp_path).tally
    assert (pumps.f1 >= 0.82, pumps.false_share <= 0.08, pumps.caught) == (True, True, 14)
    bearings = of_ours("bearings", "fit", tmp_path).tally
    assert (bearings.caught, bearings.false) == (1, 0)


@pytest.mark.slow
def test_the_headline_figures_on_the_gas_turbine(tmp_path):
    public_data("machines")
    for name, method, most in (("turbine-2011", "init", 0.035), ("turbine-2012", "fit", 0.025)):
        assert of_ours(name, method, tmp_path, with_made_up=False).tally.false_share <= most
    ramps = of_ours("turbine-year", "fit", tmp_path).catches[made_up.SEASON.name]
    blamed = {each.sensor for each in ramps if each.alarm and each.alarm.sensor == each.sensor}
    assert blamed >= {"TIT", "TAT", "CDP"}


@pytest.mark.slow
@pytest.mark.parametrize("memory", [0.0, 0.3])
def test_a_chart_that_learns_its_limits_keeps_its_claim(memory):
    assert charts.false_alerts(memory, charts=150, length=2000) < 1
