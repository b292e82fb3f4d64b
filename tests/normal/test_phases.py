"""Machines that work in cycles, steps or recipes."""

import numpy as np
import pytest

from monitor.normal.learning import learn
from monitor.normal.model import Model
from monitor.normal.regression import follow, followed
from schemas.errors import InputError
from tests.support.machines import readings
from tests.support.rig import Rig, machine, plant_of

SENSORS = "sensors: {step: {stuck_after: never}, air: {}, pressure: {}, heat: {}}\n"
PLANT = machine(SENSORS + "normal: {phase: step, conditions: [air]}")
PRESSURES = np.array([5.0, 150, 20, 90, 150, 0, 60, 60, 170])


def press(steps, seed=0):
    chance, count = np.random.default_rng(seed), len(steps)
    air = 20 + 2 * np.sin(np.arange(count) / 10) + chance.normal(0, 0.3, count)
    return {
        "step": steps.astype(float),
        "air": air,
        "pressure": PRESSURES[steps] + chance.normal(0, 0.3, count),
        "heat": 30 + 2 * air + steps % 3 + chance.normal(0, 0.2, count),
    }


def test_a_fault_that_is_small_beside_the_cycle_is_found_only_with_its_phase():
    data = press(np.arange(700) % 8)
    data["pressure"][600:] -= 2
    rig = Rig(PLANT).send(readings(data, 0, 550))
    rig.restart()
    (alert,) = rig.send(readings(data, 550)).raised()
    assert (alert.sensor, "step" in alert.evidence["conditions"]) == ("pressure", True)
    assert 600 < rig.minutes(alert.raised) < 610
    as_a_condition = machine(SENSORS + "normal: {conditions: [air, step]}")
    assert Rig(as_a_condition).send(readings(data)).raised() == []


def test_a_fault_of_one_step_is_one_alarm_until_that_step_is_sound_again():
    steps = np.arange(3200) // 15 % 8
    data = press(steps)
    data["pressure"][1000:2400] -= 6 * (steps[1000:2400] == 3)
    rig = Rig(PLANT.replace("[air]", "[air], baseline: 900")).send(readings(data, 0, 1500))
    rig.restart()
    raised, cleared = rig.send(readings(data, 1500)).changes
    assert 1000 < rig.minutes(raised.time) < 1020
    assert (cleared.status, steps[round(rig.minutes(cleared.time))]) == ("cleared", 3)
    assert rig.minutes(cleared.time) > 2400


def test_a_fault_of_one_short_step_is_not_raised_anew_in_every_cycle():
    steps = np.minimum(np.arange(2500) % 40 // 2, 7)
    data = press(steps)
    data["pressure"][1000:] -= 4 * (steps[1000:] == 3)
    rig = Rig(PLANT.replace("[air]", "[air], baseline: 900")).send(readings(data))
    assert (len(rig.raised()), rig.open()) == (3, ["out_of_control"])


def test_a_recipe_that_was_never_seen_is_told_and_is_no_alarm():
    steps = np.append(np.arange(400) // 5 % 8, np.full(1600, 8))
    plant = PLANT.replace("[air]", "[air], baseline: 400")
    rig = Rig(plant).send(readings(data := press(steps), 0, 420))
    assert (rig.now.joint.outside, "pressure" in rig.now.joint.dulled) == (["step"], True)
    assert rig.send(readings(data, 420)).raised("out_of_control") == []


def test_a_dead_phase_is_one_sensor_fault():
    data = press(np.arange(2200) % 8)
    data["step"][500:] = np.nan
    rig = Rig(PLANT).send(readings(data))
    assert [(alert.kind, alert.sensor) for alert in rig.raised()] == [("sensor_fault", "step")]


@pytest.mark.parametrize("seed", range(3))
def test_slopes_agree_with_least_squares_on_a_column_for_each_phase(seed):
    """The condition rises with the phase, so neither can be fitted first."""
    chance, steps = np.random.default_rng(seed), np.arange(4000) % 8
    load = 3 * steps + chance.normal(0, 2, 4000)
    values = PRESSURES[steps] + 1.5 * load + chance.normal(0, 0.3, 4000)
    causes = np.column_stack([load, steps])
    inputs = followed(follow(None, causes[0], 1), causes, 1)
    model = Model.of(learn(inputs, values[:, None]).model.numbers())
    columns = np.column_stack([load, np.eye(8)[steps]])
    theirs = columns @ np.linalg.lstsq(columns, values)[0]
    assert np.std(model.regression.expected(inputs)[:, 0] - theirs) < 0.1


def test_a_time_within_the_cycle_need_not_repeat_exactly():
    chance = np.random.default_rng(0)
    seconds = chance.uniform(0, 60, (6000, 1))
    values = np.interp(seconds, [0, 10, 20, 40, 60], [0, 100, 100, 30, 0])
    model = learn(seconds[:5000], (values + chance.normal(0, 0.5, values.shape))[:5000]).model
    assert np.std(model.regression.expected(seconds[5000:]) - values[5000:]) < 0.4
    assert model.regression.profile.is_new(np.array([30.123, 75, np.nan])).tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [("{phase: stap}", "did you mean 'step'"), ("{phase: air, conditions: [air]}", "named twice")],
)
def test_a_wrong_phase_is_told_the_remedy(keys, remedy):
    with pytest.raises(InputError, match=remedy):
        plant_of(machine(f"{SENSORS}normal: {keys}"))
