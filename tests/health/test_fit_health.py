"""`fit health` and its backtest, on made-up fleets and through the commands."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from monitor.fitting.health.backtest import forecast
from monitor.fitting.health.fit import fit_health
from monitor.fitting.health.regimes import learn_regimes
from monitor.fitting.health.unseen import with_unseen_ages
from schemas.costs import CostsSpec
from schemas.errors import InputError
from schemas.plant import Plant
from tests.support import cli, public_data
from tests.support.fleets import HOUR, Recipe, fleet_of, write
from tests.support.rig import plant_of
from wearwatch.files.histories.runs import HealthRequest, read_runs
from wearwatch.files.options import FileOptions
from wearwatch.tasks.fit import health

COSTS = CostsSpec(replacement=1, failure=10)


def read(tmp_path, text, **wanted):
    (tmp_path / "h.csv").write_text(text.replace(" ", "\n"))
    return read_runs([tmp_path / "h.csv"], FileOptions(), HealthRequest("h", **wanted)).fleet


def dated(hours):
    return (datetime(2024, 1, 1, tzinfo=UTC) + timedelta(hours=hours)).isoformat()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("recipe", "count"),
    [(Recipe(), 3), (Recipe(gaps=0.3, spikes=0.005), 8), (Recipe(watched=1000), 12)],
    ids=["three failures", "gaps and spikes", "censored"],
)
def test_it_beats_age_on_new_lives(recipe, count):
    fit = fit_health(fleet_of(recipe, count, seed=1), "h", COSTS)
    errors, held = {"sensors": [], "age": []}, []
    for run in fleet_of(recipe._replace(watched=np.inf), 20, seed=2).runs:
        for name, each in (("age", fit._replace(mode=None)), ("sensors", fit)):
            curve = forecast(each, run, "h", 0.7 * run.end)
            errors[name].append(abs(curve.quantile(0.5) / run.end - 0.3))
        for share in (0.3, 0.6, 0.9):
            curve = forecast(fit, run, "h", share * run.end)
            held.append(0.05 < curve.risk((1 - share) * run.end) < 0.95)
    assert np.mean(errors["sensors"]) < 0.6 * np.mean(errors["age"])
    # Over many fleets it is near 90%, but one small fleet may be short-lived as a whole.
    assert np.mean(held) >= 0.7


@pytest.mark.parametrize("recipe", [Recipe("none", drift=0.5), Recipe("none", noise=0)], ids=str)
def test_sensors_that_say_nothing_leave_it_to_age(recipe):
    assert fit_health(fleet_of(recipe, 8), "h", COSTS).mode is None


def unseen_hours(fleet, known):
    """The first 500 hours of four lives are cut off. What is then made of each life's start."""
    lost = 500 * HOUR
    cut = [
        run._replace(
            ages=run.ages[kept] - lost,
            conditions=run.conditions[kept],
            readings=run.readings[kept],
            end=run.end - lost,
            from_new=False,
        )
        for run in fleet.runs[:4]
        for kept in [run.ages >= lost]
    ]
    whole = [run._replace(from_new=known and n < 6) for n, run in enumerate(fleet.runs[4:])]
    aged = with_unseen_ages(fleet._replace(runs=cut + whole), "h")
    return [run.unseen / HOUR for run in aged.runs]


@pytest.mark.parametrize("known", [True, False])
def test_lives_that_began_before_the_log_get_their_ages(known):
    """Every machine wears as the square of its share of life, so the wear tells the age."""
    fleet = fleet_of(Recipe("none", sigma=0.2, noise=0.05), 12)
    runs = [
        run._replace(readings=run.readings + (run.ages[:, None] / run.end) ** 2)
        for run in fleet.runs
    ]
    unseen = unseen_hours(fleet._replace(runs=runs), known)
    # Ages are tried in steps of a twentieth of a typical life, which is about 50 hours.
    assert unseen == pytest.approx([500] * 4 + [0] * 8, abs=50)


@pytest.mark.parametrize("known", [True, False])
def test_where_machines_wear_differently_an_unseen_age_is_only_rough(known):
    """Wear goes as a power of the share of life, which is between 1.5 and 2.5 and is not known.

    Half way through 1,000 hours, the wear is what a power of 2 gives at a share of 0.42 to 0.59.
    With 500 hours still to run, that looks like an age of 360 to 730, so no method could be close.
    With no life known from new, the least age that fits is taken, which falls shorter still.
    """
    unseen = unseen_hours(fleet_of(Recipe(sigma=0.2, noise=0.05), 12), known)
    assert np.median(unseen[:4]) == pytest.approx(500, rel=0.3 if known else 0.5)
    assert min(unseen[:4]) > 100
    assert unseen[4:] == [0] * 8


def test_a_history_is_cut_into_lives(tmp_path):
    fleet = read(
        tmp_path,
        "asset,time,load,v,event a,1,5,1, a,2,,2,failed a,3,5,9, a,4,,,replaced a,5,6,1, "
        "a,6,,,stopped a,16,,,started a,17,,2,replaced a,19,7,1,",
        conditions="Load",
    )
    assert [(run.end / HOUR, run.failed) for run in fleet.runs] == [
        (2, True),
        (3, False),
        (2, False),
    ]
    assert [run.readings.ravel().tolist() for run in fleet.runs] == [[1, 2], [1, 2], [1]]
    assert (fleet.runs[1].ages / HOUR).tolist() == [1, 3]
    assert fleet.runs[1].conditions.ravel().tolist() == [6, 6]


def test_failure_dates_alone_imply_the_replacements_between_them(tmp_path, caplog):
    rows = (f"a,{n},{n},{'failed' * (n in (5, 6, 12))}" for n in range(1, 13))
    fleet = read(tmp_path, f"asset,time,v,event {' '.join(rows)}")
    assert [(run.end / HOUR, run.failed) for run in fleet.runs] == [(5, True), (6, True)]
    assert "no 'replaced' event between" in caplog.text


def test_only_the_chosen_parts_work_ends_a_life(tmp_path):
    text = "asset,time,v,event,part a,1,1,, a,2,2,replaced,seal a,3,3,failed,bearing"
    assert [run.end / HOUR for run in read(tmp_path, text, part="bearing").runs] == [3]
    with pytest.raises(InputError, match="choose one with --part"):
        read(tmp_path, text)


def test_bad_input_names_the_remedy(tmp_path, caplog):
    text = "asset,time,v,event a,1,1, a,2,oops, a,3,2,broke"
    with pytest.raises(InputError, match="--ignore: there are no readings of 'w'"):
        read(tmp_path, text, ignore="w")
    assert "called 'broke'" in caplog.text
    assert "1 bad reading(s) of v" in caplog.text
    with pytest.raises(InputError, match="at least 3 failures, and the history has 0"):
        health.fit(read_runs([tmp_path / "h.csv"], FileOptions(), HealthRequest("h")), COSTS)


@pytest.mark.slow
def test_dated_files_and_work_orders_give_a_plant_that_replays(tmp_path):
    fleet = fleet_of(Recipe(load=2, every=20), 6)
    files = [
        write(tmp_path / f"{n}.csv", fleet._replace(runs=fleet.runs[n::2]), dated, events=False)
        for n in range(2)
    ]
    orders = [f"{run.name},{dated(run.end / HOUR)},Failed,1200" for run in fleet.runs]
    (tmp_path / "work.csv").write_text("\n".join(["asset,date,event,cost", *orders]))
    options = "--conditions", "load", "--work-orders", tmp_path / "work.csv", "--ignore", "s5"
    plant = cli("fit", "health", *files, *options, "--report", tmp_path / "r.html").stdout
    assert "The health index of the lives that failed" in (tmp_path / "r.html").read_text()
    assert plant.startswith("# Verdict: the sensors foretell failure.")
    assert plant_of(plant).types["machine"].modes["health"].sensors == fleet.sensors[:5]
    assert plant.index("policy:") < plant.index("learnt:") > plant.index("assets:")
    (tmp_path / "plant.yaml").write_text(plant)
    done = cli("replay", tmp_path / "plant.yaml", files[0], "--jsonl")
    alerts = [each for each in map(json.loads, done.stdout.splitlines()) if "kind" in each]
    assert sorted((a["kind"], a["asset"]) for a in alerts) == [
        ("preventive_replacement", name) for name in ("m0", "m2", "m4")
    ]
    assert "ejected" not in done.stderr


@pytest.mark.slow
def test_the_bearings_get_the_age_model_and_an_alarm():
    plant = cli("fit", "health", public_data("fleets/bearings.csv"), "--time-unit", "h").stdout
    machine = plant_of(plant).types["machine"]
    assert plant.startswith("# Verdict: the sensors do not foretell failure.")
    assert (machine.modes["health"].model, machine.watched()) == ("lognormal", ["vibration"])


@pytest.mark.slow
def test_the_backtest_on_milling_tools(tmp_path):
    tools, page = public_data("fleets/milling_tools.csv"), tmp_path / "page.html"
    found = json.loads(
        cli("backtest", tools, "--time-unit", "min", "--json", "--report", page).stdout
    )
    ours, costs = found["methods"]["wearwatch"], found["costs"]
    assert ours["error"] < found["methods"]["age_alone"]["error"] / 2
    assert ours["coverage"] > 83
    assert (
        costs["perfect_foresight"]["cost"] < costs["wearwatch"]["cost"] < costs["fixed_age"]["cost"]
    )
    assert "Forecast against truth" in page.read_text()


@pytest.mark.slow
def test_ten_engines_forecast_the_official_test_set():
    train, test = (
        read_runs(
            [public_data(f"fleets/engines_fd001_{name}.csv")],
            FileOptions(),
            HealthRequest("cycles"),
        )
        for name in ("train", "test")
    )
    fit = fit_health(train.fleet._replace(runs=train.fleet.runs[:10]), "cycles", COSTS)
    truth = np.loadtxt(
        public_data("fleets/engines_fd001_truth.csv"), delimiter=",", skiprows=1, usecols=1
    )
    curves = [forecast(fit, run, "cycles", run.end) for run in test.fleet.runs]
    low, middle, high = np.array([[each.quantile(p) for each in curves] for p in (0.05, 0.5, 0.95)])
    assert np.sqrt(np.mean((middle.clip(max=125) - truth.clip(max=125)) ** 2)) < 15
    assert np.mean((low <= truth) & (truth <= high)) >= 0.85


@pytest.mark.parametrize(
    ("spans", "count"), [([(50, 90)], 1), ([(0, 0), (50, 90)], 2), ([(10, 11), (50, 51)], 2)]
)
def test_only_a_gap_divides_the_conditions_into_regimes(spans, count):
    random, runs = np.random.default_rng(0), []
    for run in fleet_of(Recipe(every=2), 4).runs:
        low, high = random.choice(spans, len(run.ages)).T
        runs.append(run._replace(conditions=random.uniform(low, high)[:, None]))
    regimes, reach = learn_regimes(runs, 1000 * HOUR)
    assert len(regimes) == count
    assert count > 1 or reach == [pytest.approx(20, abs=0.1)]


def test_short_lives_with_useless_sensors_give_a_plant_that_runs(tmp_path):
    path = write(tmp_path / "h.csv", fleet_of(Recipe(wear="none", every=40), 4))
    result = health.fit(read_runs([path], FileOptions(), HealthRequest("h")), COSTS)
    machine = Plant.model_validate(result.plant).types["machine"]
    assert (machine.modes["health"].model, machine.normal.baseline) == ("lognormal", 100)
