"""What `fit health` makes of sensors that stand still, or were changed."""

import numpy as np
import pytest

from monitor.fitting.health.learning import learn
from monitor.fitting.health.standing import stuck_after
from schemas.times import iso
from tests.files.support import run, saved
from tests.support.fleets import HOUR, Recipe, fleet_of, write
from tests.support.rig import START, Rig, machine, plant_of
from wearwatch.files.histories.runs import HealthRequest, read_runs
from wearwatch.files.options import FileOptions

RANDOM = np.random.default_rng(0)
HOURS = np.arange(4000)
WEATHER = (
    14 - 9 * np.cos(HOURS / 700) - 4 * np.cos(HOURS * np.pi / 12) + RANDOM.normal(0, 0.2, 4000)
)
MEASURED = {
    "fine": WEATHER.round(1),
    "in whole degrees": WEATHER.round(),
    "refreshed twice a day": WEATHER[::12].repeat(12).round(2),
}
SET = {
    "a set point": RANDOM.choice([60.0, 70, 80], 4000),
    "set by hand": RANDOM.uniform(40, 90, 400).round(1).repeat(RANDOM.geometric(0.1, 400)),
    "held at full load": (85 + 20 * np.sin(HOURS / 100) * np.sin(HOURS / 333)).clip(0, 100),
    "constant": np.full(4000, 50.0),
}


def faults_of(values):
    """Under the fit's limit: when its history is followed by standing still for a long time."""
    limit = stuck_after([values], may_be_set=True)
    rig = Rig(machine(f"sensors: {{x: {{stuck_after: {limit}}}}}"))
    rig.series("x", [*values.tolist(), *[values[-1].item()] * 500])
    return [rig.minutes(alert.time) - len(values) for alert in rig.raised()]


@pytest.mark.parametrize("name", MEASURED)
def test_a_measured_condition_is_called_stuck_only_when_it_freezes(name):
    (after,) = faults_of(MEASURED[name])
    assert 20 < after < 100


@pytest.mark.parametrize("name", SET)
def test_a_condition_that_is_set_may_stand_still(name):
    assert faults_of(SET[name]) == []


def test_the_plant_file_watches_a_condition_that_is_read_less_often_than_the_rest(tmp_path):
    fleet = fleet_of(Recipe(load=0.1), 4)
    for life in fleet.runs:
        life.conditions[RANDOM.random(len(life.ages)) < 0.7] = np.nan
    history = write(tmp_path / "fleet.csv", fleet)
    text = run("fit", "health", history, "--conditions", "load", "--time-unit", "h").out
    assert plant_of(text).types["machine"].sensors["load"].stuck_after == "auto"


def dated(hours):
    return iso(START + HOUR * hours)


def learnt(folder, fleet, *orders):
    history = write(folder / "fleet.csv", fleet, dated)
    new = [f"{dated(0)},{life.name},replaced," for life in fleet.runs]
    work = saved(folder, "|".join(["time,asset,event,sensor", *new, *orders]), "work.csv")
    wanted = HealthRequest(conditions="load", work_orders=work)
    return learn(read_runs([history], FileOptions(), wanted).fleet, "h")


def rise(mode):
    """Of the first sensor, from new to failed, in its own unit."""
    return mode.fusion.trend[0] * mode.learnt.regimes[0].scale[0]


@pytest.mark.parametrize("dead_before", [0, 300])
def test_a_recorded_change_of_sensor_is_not_learnt_as_wear(tmp_path, dead_before):
    fleet, orders = fleet_of(Recipe(load=2, every=4, sigma=0.2), 8), []
    sound = learnt(tmp_path, fleet)
    for life, hours in zip(fleet.runs, (0, 400, 500, 600, 650), strict=False):
        life.readings[life.ages > hours * HOUR, 0] += 3
        life.readings[abs(life.ages / HOUR - hours + dead_before / 2) < dead_before / 2, 0] = np.nan
        orders.append(f"{dated(hours)},{life.name},sensor_replaced,S0")
    assert rise(learnt(tmp_path, fleet)) > 2 * rise(sound)
    assert rise(learnt(tmp_path, fleet, *orders)) == pytest.approx(rise(sound), rel=0.15)


def test_the_fit_says_if_it_cannot_tell_which_sensor_was_changed(tmp_path, caplog):
    learnt(tmp_path, fleet_of(Recipe(load=2), 3), f"{dated(300)},m0,sensor_replaced,s9")
    assert "it is not clear which" in caplog.text
