"""`backtest --proof`: made-up faults, and how large one must be."""

import json

import numpy as np
import pytest

import wearwatch
from benchmarks.machines import run
from monitor.fitting.normal import starts
from monitor.fitting.normal.trials import Start, Trials
from schemas.errors import InputError
from schemas.times import iso
from tests.support.machines import PLANT, columns, write
from tests.support.rig import START, machine
from wearwatch.files.options import FileOptions
from wearwatch.tasks.backtest import alarms

HEAT = machine("""
    sensors: {load: {}, heat: {unit: °C}, current: {}, flow: {}}
    normal: {conditions: [load], sensors: [heat, flow]}
""")


@pytest.fixture(autouse=True)
def few_starts(monkeypatch):
    monkeypatch.setattr(starts, "_EFFORTS", [(5, 1008)])


def plant_file(folder, text):
    (path := folder / "plant.yaml").write_text(text)
    return path


def proved(folder, data, plant=HEAT, **more):
    file = write(folder / "m.csv", data)
    return wearwatch.backtest(file, proof=True, plant=plant_file(folder, plant), **more)


def row_of(result, sensor, shape="step"):
    return next(r for r in result.numbers["proof"] if (r["sensor"], r["shape"]) == (sensor, shape))


def trials_at(folder, data, plant, rows, length=48):
    """Runs a step of heat at each of these rows."""
    file = write(folder / "m.csv", data)
    (asset,) = alarms.Tested(
        file, FileOptions(), None, plant_file(folder, plant), None, None
    ).assets.values()
    times = START + 60.0 * np.arange(len(data["heat"]))
    running = times[asset.history.is_running(times)]
    begun = [Start(asset.history, running[running >= times[n]], 1, asset.episodes) for n in rows]
    trials = Trials(begun)
    return lambda size: [trials.run(each, "heat", np.full(length, size)) for each in begun]


def test_the_size_found_alarms_in_a_real_replay_and_a_third_of_it_does_not(tmp_path):
    result = proved(tmp_path, columns(900))
    heat = row_of(result, "heat")
    assert heat["sigma"] == pytest.approx(columns(900)["heat"].std())
    assert heat["size"] == pytest.approx(heat["sigmas"] * heat["sigma"])
    assert (heat["unit"], heat["duration"], heat["blamed"]) == ("°C", 48, heat["caught"])
    assert 0 < heat["delay"] < row_of(result, "heat", "ramp")["delay"]

    def blamed(size):
        data = columns(900)
        data["heat"][600:648] += size
        replay = wearwatch.replay(tmp_path / "plant.yaml", write(tmp_path / "f.csv", data))
        return {each.sensor for each in replay.alerts}

    assert (blamed(1.5 * heat["size"]), blamed(heat["size"] / 3)) == ({"heat"}, set())
    assert result.numbers["not_tried"] == ["current"]
    assert "No alarm watches current." in result.notes


def test_a_trial_alarms_at_the_very_row_that_an_unbroken_replay_does(tmp_path):
    plant = HEAT + "    running: {sensor: load, above: 5}\n"
    healthy = columns(900)
    for values in healthy.values():
        values[610:640] = 0
    rows = [450, 600, 700]
    catches = trials_at(tmp_path, healthy, plant, rows)(1.3)
    assert any(catches)
    for first, catch in zip(rows, catches, strict=True):
        data = {name: values.copy() for name, values in healthy.items()}
        running = first + np.flatnonzero(data["load"][first:] > 5)[:48]
        data["heat"][running] += 1.3
        alerts = wearwatch.replay(tmp_path / "plant.yaml", write(tmp_path / "f.csv", data)).alerts
        raised = [each.raised for each in alerts if each.kind == "out_of_control"]
        assert raised[:1] == ([iso(START + 60 * running[catch.rows])] if catch else [])


def test_an_alarm_that_was_open_or_was_coming_anyway_catches_nothing(tmp_path):
    data = columns(1200)
    data["heat"][600:700] += 4
    data["flow"][900:1100] += 1.2
    trial = trials_at(tmp_path, data, HEAT, [500, 580, 620, 880])
    assert trial(0.0) == [None] * 4
    clear, coming, open_already, of_another = trial(30.0)
    assert (coming, open_already) == (None, None)
    assert (clear.blamed, of_another.blamed) == (True, True)


def test_known_faults_are_scored_and_are_not_healthy(tmp_path):
    data = columns(1100)
    data["heat"][600:900] += 40
    faults = tmp_path / "faults.csv"
    faults.write_text(f"start,end\n{iso(START + 60 * 600)},{iso(START + 60 * 980)}")
    unaware, aware = proved(tmp_path, data), proved(tmp_path, data, faults=faults)
    assert row_of(unaware, "heat")["size"] is None
    assert "No step of heat" in unaware.conclusion
    assert unaware.numbers["false_alarms"] > aware.numbers["false_alarms"] == 0
    assert row_of(aware, "heat")["size"] < 3
    assert row_of(aware, "heat")["sigma"] < 8
    assert aware.conclusion.startswith("It caught 1 of 1 fault.")
    assert list(aware.tables)[:2] == ["proof", "faults"]


def test_where_false_alarms_hide_every_size_the_size_between_them_is_given(tmp_path, monkeypatch):
    monkeypatch.setattr(starts, "_EFFORTS", [(10, 168)])
    data = columns(1400)
    data["heat"][500:750] += 6
    heat = row_of(proved(tmp_path, data, ignore="flow"), "heat")
    assert (heat["holds"], heat["size"] < 3) == ("between false alarms", True)
    assert heat["trials"] / 10 <= heat["usual_caught"] < 0.8


def test_a_fixed_limit_is_tried_from_the_first_row_and_on_its_own_side(tmp_path):
    level = np.random.default_rng(0).normal(10, 1, 80)
    found = proved(tmp_path, {"level": level}, machine("sensors: {level: {alarm: {high: 20}}}"))
    row = row_of(found, "level")
    assert (row["holds"], 8 < row["size"] < 16) == ("upward only", True)


def test_it_tests_inits_plant_and_gives_the_same_answer_each_time(tmp_path):
    file = write(tmp_path / "m.csv", columns(520))
    words = ["backtest", file, "--proof", "--conditions", "load", "--ignore", "flow,current"]
    found = run(*words, "--json")
    assert found == run(*words, "--json")
    assert {each["sensor"] for each in json.loads(found)["proof"]} == {"heat"}
    assert "The smallest step that is caught four times in five" in run(*words)


def test_a_chart_is_tried_only_once_it_has_its_limits(tmp_path):
    noise = np.random.default_rng(0).normal(10, 1, 400)
    plant = machine("sensors: {level: {chart: {size: 5}}}")
    result = proved(tmp_path, {"level": noise}, plant)
    level = row_of(result, "level")
    assert (level["usual_caught"], 1 <= level["sigmas"] <= 2) == (1, True)
    assert "0 false alarms in 27" in result.notes[0]


def test_subgroups_get_the_fault_in_every_reading(tmp_path):
    groups = np.random.default_rng(0).normal(10, 1, (150, 5)).tolist()
    lines = (
        json.dumps({"asset": "m", "sensor": "bore", "time": iso(START + 60 * n), "values": values})
        for n, values in enumerate(groups)
    )
    (file := tmp_path / "m.jsonl").write_text("\n".join(lines))
    plant = plant_file(tmp_path, machine("sensors: {bore: {chart: {size: 5}}}"))
    assert 0.5 < row_of(wearwatch.backtest(file, proof=True, plant=plant), "bore")["size"] < 2.5


def test_a_fleet_shares_its_starts_and_names_the_asset_that_misses(tmp_path):
    lines = ["asset,time,load,heat,current,flow"]
    for seed, name in enumerate("abcde"):
        data = columns(520, seed)
        data["heat"] += 100 * seed + (name == "d") * np.random.default_rng(9).normal(0, 9, 520)
        for n, row in enumerate(zip(*data.values(), strict=True)):
            lines.append(",".join(map(str, [name, iso(START + 60 * n), *row])))
    (file := tmp_path / "fleet.csv").write_text("\n".join(lines))
    result = wearwatch.backtest(file, proof=True, plant=plant_file(tmp_path, HEAT), ignore="flow")
    heat = row_of(result, "heat")
    assert ([each["asset"] for each in heat["missed"]], heat["sigma"] < 10) == (["d"], True)


def test_a_sensor_that_never_moved_has_a_size_but_no_sigma(tmp_path):
    flat = HEAT.replace("heat: {unit: °C}", "heat: {stuck_after: never}")
    heat = row_of(proved(tmp_path, columns(520) | {"heat": np.full(520, 50.1)}, flat), "heat")
    assert (heat["sigma"], heat["sigmas"], 0 < heat["size"] < 50) == (0, None, True)


def test_the_work_is_bounded_however_many_sensors_there_are(tmp_path, monkeypatch):
    monkeypatch.setattr(starts, "_EFFORTS", [(20, 1008), (5, 168)])
    monkeypatch.setattr(starts, "_BUDGET", 5 * (48 + 59) * 4 + 99)
    result = proved(tmp_path, columns(520), PLANT)
    assert [each["trials"] for each in result.numbers["proof"]] == [5, 5]
    assert result.numbers["not_tried"] == ["current", "flow"]
    assert any("current and flow, name others in `ignore`" in each for each in result.notes)


def test_a_plant_that_was_fitted_to_this_history_is_doubted(tmp_path):
    fit = wearwatch.fit_normal(write(tmp_path / "m.csv", columns(420)), conditions="load")
    result = proved(tmp_path, columns(420), fit.text, ignore="flow,current")
    assert any("these figures flatter it" in each for each in result.notes)


@pytest.mark.parametrize(
    ("rows", "plant", "more", "message"),
    [
        (430, HEAT, {}, "needs well over 48 rows of healthy running"),
        (300, HEAT, {}, "no alarm was ever armed"),
        (99, machine("sensors: {load: {}, heat: {}, current: {}, flow: {}}"), {}, "no sensor with"),
        (500, HEAT, {"ignore": "heet"}, "no sensor 'heet'.*heat"),
        (500, HEAT, {"limit": 3}, "`limit` is for forecasts, and `proof` tests alarms"),
    ],
)
def test_what_cannot_be_proved_is_refused_with_its_remedy(tmp_path, rows, plant, more, message):
    with pytest.raises(InputError, match=message):
        proved(tmp_path, columns(rows), plant, **more)
