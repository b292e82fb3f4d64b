import random

import numpy as np
import pytest

from monitor.fitting.normal.fit import scores
from monitor.normal.learning import learn
from monitor.normal.score import Score
from schemas.errors import InputError
from schemas.log import pack
from tests.support.machines import PLANT, columns, readings
from tests.support.rig import Rig, machine, plant_of


def run(data, plant=PLANT):
    return Rig(plant).send(readings(data))


def alarms(rig):
    return [alert.sensor for alert in rig.raised("out_of_control")]


def hot(count=700, by=4.0):
    data = columns(count)
    data["heat"][500:] += by
    return data


def withdraw(rig, time, event, of):
    named = {"time": rig.stamp(of), "event": event}
    return rig.event(time, "withdrawn", of=named, who="A", note="a mistake")


def test_a_fault_smaller_than_the_swing_of_the_load_is_blamed_on_its_sensor():
    assert alarms(run(columns(700))) == []
    rig = run(data := hot())
    (alert,) = rig.raised()
    assert alert.sensor == "heat"
    assert 500 < rig.minutes(alert.raised) < 515
    assert "°C is expected when load is" in alert.reason
    assert rig.now.sensors["heat"].expected == pytest.approx(30 + 0.4 * data["load"][-1], abs=0.5)
    assert rig.engine.current(alert).evidence["blame"][0]["sensor"] == "heat"


def test_score_and_blame_agree_with_leaving_a_sensor_out():
    chance = np.random.default_rng(1)
    model = learn(np.zeros((500, 0)), chance.normal(size=(500, 4)) @ chance.normal(size=(4, 4)))[0]
    model, score = model._replace(lone=np.inf), Score(4)
    score.smoothed = model.sigma * [9, -8, 7, 6]
    s, matrix = model.standardised(score.smoothed), 0.9 * model.correlation + 0.1 * np.eye(4)
    whole, blame, _ = score.judge(model, score.now, np.ones(4, bool))
    assert whole * model.limit == pytest.approx(s @ np.linalg.solve(matrix, s))
    rest = score.judge(model, score.now, np.arange(4) > 0)[0]
    assert rest * model.limit == pytest.approx(s[1:] @ np.linalg.solve(matrix[1:, 1:], s[1:]))
    assert blame[0] == pytest.approx(1 - rest / whole)


def test_new_conditions_are_told_and_raise_nothing():
    data = columns(520)
    data["load"][480:] += 100
    data["heat"][480:] += 40 + 15  # Far from the straight line that it learnt.
    data["current"][480:] += 100
    data["flow"][480:] += 10
    rig = Rig(PLANT).send(readings(data, 0, 495))
    assert rig.now.joint.outside == ["load"]
    assert alarms(rig.send(readings(data, 495))) == []


@pytest.mark.parametrize("sensor", ["current", "load"])
@pytest.mark.parametrize("mishap", ["frozen", "silent"])
def test_a_faulty_sensor_is_a_sensor_fault_and_the_rest_are_still_watched(sensor, mishap):
    data = columns(700)
    data[sensor][450:] = data[sensor][450] if mishap == "frozen" else np.nan
    data["flow"][600:] += 5
    rig = run(data)
    assert [(a.kind, a.sensor) for a in rig.raised()] == [
        ("sensor_fault", sensor),
        ("out_of_control", "flow"),
    ]
    assert rig.minutes(rig.raised()[1].raised) > 600


def test_a_flow_that_goes_flat_at_zero_stays_in_alarm():
    data = columns(600)
    data["flow"][500:] = 0
    rig = run(data)
    assert alarms(rig) == ["flow"]
    assert rig.open() == ["out_of_control", "sensor_fault"]


def test_spikes_gaps_and_a_constant_sensor_raise_nothing():
    data, chance = columns(1200), np.random.default_rng(3)
    data["flow"][:] = 7.0
    data["heat"][[100, 600, 900]] = -9999
    for values in data.values():
        values[chance.random(1200) < 0.1] = np.nan
        values[700:800] = np.nan
    rig = run(data)
    assert rig.now.joint.watched
    assert alarms(rig) == []


def test_stops_raise_nothing_wherever_the_run_sensor_comes_in_a_row():
    data, scores = columns(700), []
    for values in data.values():
        values[200:230] = values[550:600] = 0
    for order in (list(data), list(data)[::-1]):
        rig = run({key: data[key] for key in order}, f"{PLANT}    running: {{sensor: load}}")
        assert rig.raised() == []
        scores.append(rig.now.joint.score)
    assert scores[0] == scores[1] > 0


@pytest.mark.parametrize("signalled", [True, False])
@pytest.mark.parametrize(("fault", "blamed"), [(0, []), (-6, ["heat"])])
def test_a_first_start_is_allowed_to_be_cold_but_not_to_stay_so(signalled, fault, blamed):
    data = columns(700)
    data["heat"] = np.random.default_rng(2).normal(60, 0.5, 700)
    data["heat"][550:] += fault - 30 * np.exp(-np.arange(150) / 20)
    for values in data.values():
        values[500:550] = 0 if signalled else np.nan
    plant = PLANT.replace("conditions: [load]", "sensors: [heat]") + "    running: {sensor: load}"
    rig = Rig(plant).send(readings(data, 0, 555))
    rig.restart()
    assert alarms(rig.send(readings(data, 555))) == blamed


def test_a_stop_does_not_excuse_a_fault_that_came_before_it():
    data = hot()
    for values in data.values():
        values[550:600] = 0
    rig = run(data, f"{PLANT}    running: {{sensor: load}}")
    assert (alarms(rig), rig.open()) == (["heat"], ["out_of_control"])


def test_one_sensor_among_two_hundred_is_found_from_a_short_baseline():
    chance = np.random.default_rng(0)
    values = chance.normal(size=(1500, 200)) + chance.normal(size=(1500, 1))
    values[1400:, 7] += 4
    model = learn(np.zeros((400, 0)), values[:400]).model
    level, deviations = scores(model, np.zeros((1100, 0)), values[400:])
    assert 1000 <= np.argmax(level > 1) < 1020
    assert np.abs(deviations[-1]).argmax() == 7


def test_rows_do_not_depend_on_batches_order_or_restarts():
    data = hot()
    data["flow"][np.arange(700) % 3 > 0] = np.nan
    items = readings(data)
    for item in items:
        item["time"] += 20 * (item["sensor"] == "current")
    items.sort(key=lambda item: item["time"])
    whole, parts, chance = Rig(PLANT).send(items), Rig(PLANT), random.Random(1)
    items.sort(key=lambda item: (item["time"], chance.random()))
    for first in range(0, len(items), 13):
        batch = items[first : first + 13]
        for name in chance.sample(list(data), 4):
            parts.send([item for item in batch if item["sensor"] == name])
        if first % 130 == 0:
            assert parts.restart() == []
    assert whole.wait(6).now.joint == parts.wait(6).now.joint
    assert whole.now.joint.rows == 701  # The first minute gives two, as no interval is known.
    assert whole.changes == parts.changes
    assert alarms(whole) == ["heat"]


def test_a_new_normal_is_learnt_and_can_be_withdrawn():
    data = hot(1100)
    rig = Rig(PLANT).send(readings(data, 0, 600)).event(599.5, "rebaseline")
    assert (rig.open(), rig.now.joint.model) == ([], "learning")
    rig.send(readings(data, 600, 1050)).restart()
    assert (rig.open(), rig.now.joint.watched) == ([], 3)
    withdraw(rig, 1049.5, "rebaseline", 599.5).send(readings(data, 1050))
    assert alarms(rig) == ["heat", "heat"]


def test_a_new_normal_for_one_sensor_leaves_the_others_watched():
    data = hot(1100)
    data["flow"][650:700] += 3
    rig = Rig(PLANT).send(readings(data, 0, 600)).event(599.5, "rebaseline", sensor="heat")
    rig.send(readings(data, 600))
    assert (alarms(rig), rig.open(), rig.now.joint.watched) == (["heat", "flow"], [], 3)


def test_a_false_alarm_excuses_that_deviation_and_no_greater_one():
    data = hot(900)
    data["heat"][800:] += 4
    rig = Rig(PLANT).send(readings(data, 0, 450)).event(449.5, "false_alarm")
    assert rig.reasons == ["malformed"]
    rig.send(readings(data, 450, 600)).event(599.5, "false_alarm").send(readings(data, 600, 700))
    assert (alarms(rig), rig.open()) == (["heat"], [])
    withdraw(rig, 699.5, "false_alarm", 599.5).send(readings(data, 700, 750))
    assert rig.open() == ["out_of_control"]
    rig.event(749.5, "false_alarm").send(readings(data, 750))
    assert 800 < rig.minutes(rig.raised()[2].raised) < 820


def test_an_unanswered_fault_is_never_learnt():
    assert run(hot(2500)).open() == ["out_of_control"]


def test_a_chart_and_a_stress_can_follow_the_excess():
    plant = PLANT.replace("{unit: °C}", "{unit: °C, chart: {of: excess}}")
    plant += "    stresses: {hot: {sensor: heat, of: excess, above: 2}}"
    data = columns(800)
    data["heat"][700:] += 4
    rig = Rig(plant).send(readings(data, 0, 700))
    assert rig.raised() == []
    assert rig.now.sensors["heat"].chart.ucl == pytest.approx(3 * 0.5 / 5**0.5, abs=0.25)
    rig.send(readings(data, 700)).restart()
    assert rig.now.open_alerts == {"out_of_control": 2, "z_inspection": 1}
    assert sum("excess" in alert.reason for alert in rig.raised()) == 2


def test_a_changed_plant_keeps_the_model_unless_its_sensors_changed():
    rig = run(hot())
    assert rig.restart(PLANT.replace("[load]", "[load], tolerance: 1.5")) == []
    assert rig.open() == ["out_of_control"]
    assert "joint alarm" in rig.restart(PLANT.replace("[load]", "[load], sensors: [heat]"))[0]
    assert (rig.open(), rig.now.joint.model) == ([], "learning")


def test_state_is_bounded_through_a_long_baseline():
    rig, data, sizes = Rig(PLANT.replace("[load]", "[load], baseline: 30 d")), columns(13_000), []
    for first in (0, 6500):
        rig.send(readings(data, first, first + 6500))
        sizes.append(len(pack(rig.engine.save_asset("m"))))
    assert max(sizes) < 150_000


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        ("normal: {conditions: [lod]}", "load"),
        ("normal: {baseline: 30}", "100 rows or more"),
        ("normal: {conditions: [load], sensors: [load]}", "named twice"),
        ("stresses: {s: {sensor: heat, of: excess, above: 1}}", "add 'normal'"),
    ],
)
def test_a_wrong_plant_file_is_told_the_remedy(keys, remedy):
    with pytest.raises(InputError, match=remedy):
        plant_of(machine(f"sensors: {{load: {{}}, heat: {{}}}}\n{keys}"))
