import json
from functools import cache

import numpy as np
import pytest

from monitor.fitting.degradation.backtest import backtest, run_live
from monitor.fitting.degradation.fit import fit_degradation
from monitor.fitting.degradation.levels import History
from monitor.fitting.degradation.plant_file import degradation_plant
from monitor.fitting.degradation.scatter import BatchTracker, ScaledHistory
from monitor.fitting.plant_file import Naming
from monitor.fitting.rivals import best_age
from monitor.fitting.scores import score
from monitor.modes.degradation import tracker
from monitor.modes.degradation.paths import Path
from schemas.errors import InputError
from schemas.modes import PathSpec
from schemas.plant import Plant
from tests.support import cli, public_data
from tests.support.load import replayed
from wearwatch.files.histories.levels import read_levels
from wearwatch.files.options import FileOptions

SECONDS = Naming("s")


@cache
def levels(name):
    return read_levels(public_data(f"degradation/{name}.csv"), FileOptions(), "s", None, None)


def accuracy(forecasts):
    low, middle, high = np.transpose(forecasts)
    return 100 * abs(middle - 1).mean(), 100 * ((low <= 1) & (high >= 1)).mean()


def plant_from(histories, limit):
    return Plant.model_validate(
        degradation_plant(fit_degradation(histories, limit, "s"), histories, SECONDS)
    )


def simulated(count, shape=lambda share: share**2, seed=1, until=1.4, noise=0.005):
    """Paths to a limit of 1, read at irregular times, with lives near 1000."""
    chance, fleet = np.random.default_rng(seed), []
    for n in range(count):
        times = np.sort(chance.uniform(0, 1000 * until, 14))
        steps = np.diff(times, prepend=0) / 1000 * chance.lognormal(0, 0.2)
        shares = np.cumsum(steps * chance.lognormal(0, 0.1, 14))
        fleet.append(History(f"a{n}", times, shape(shares) + chance.normal(0, noise, 14)))
    return fleet


@pytest.mark.parametrize(
    ("name", "limit", "most", "baselines"),
    [
        ("virkler", 49.8, 2.5, (5.0, 166)),
        ("alloy_a", 1.25, 3.2, (16.5, 22.2)),
        ("laser", 6, 7.5, (18.5, 7.8)),
    ],
)
@pytest.mark.slow
def test_accuracy_and_coverage_on_real_fleets(name, limit, most, baselines):
    methods = score(backtest(*levels(name)[:1], limit, SECONDS), 2, "s")["methods"]
    assert methods["wearwatch"]["error"] <= most
    assert 83 <= methods["wearwatch"]["coverage"] <= 97
    errors = methods["fleet_mean"]["error"], methods["straight_line"]["error"]
    assert errors == pytest.approx(baselines, rel=0.05)


@pytest.mark.parametrize(("name", "limit"), [("crystallizer_shafts", 70), ("device_b", -0.5)])
@pytest.mark.slow
def test_where_paces_differ_widely_the_error_is_under_half_the_fleet_means(name, limit):
    histories, naming = levels(name)
    methods = score(backtest(histories, limit, naming), 2, "s")["methods"]
    assert methods["wearwatch"]["error"] <= methods["fleet_mean"]["error"] / 2
    assert methods["wearwatch"]["coverage"] >= 80


@pytest.mark.slow
@pytest.mark.parametrize(("name", "limit"), [("virkler", 49.8), ("alloy_a", 1.25), ("laser", 6)])
def test_a_noisy_sensor_fifty_times_denser_is_no_less_accurate(name, limit):
    fleet, chance, results = levels(name).histories, np.random.default_rng(1), ([], [])
    sparse = [
        History(h.name, h.times[n], h.levels[n])
        for h in fleet
        for n in [
            np.unique(
                np.searchsorted(h.times, np.linspace(0, h.times[-1], 12)).clip(max=len(h.times) - 1)
            )
        ]
    ]
    for n in range(0, len(fleet), 1 + len(fleet) // 25):
        plant, truth = plant_from(sparse[:n] + sparse[n + 1 :], limit), fleet[n]
        times = np.linspace(0, truth.times[-1], 50 * len(sparse[n].times))
        noise = chance.normal(0, (limit - truth.levels[0]) / 100, len(times))
        dense = History(truth.name, times, np.interp(times, truth.times, truth.levels) + noise)
        life = truth.crossing(limit, True)
        for result, history in zip(results, (sparse[n], dense), strict=True):
            result += [
                forecast / life for forecast in run_live(plant, SECONDS, history, life)[0].values()
            ]
    (sparse_error, _), (dense_error, coverage) = map(accuracy, results)
    assert dense_error <= sparse_error
    assert 83 <= coverage <= 97


def test_a_fitted_model_ignores_one_wild_reading_and_follows_a_real_step():
    plant, times = plant_from(levels("laser").histories, 6), np.arange(0, 1500, 5.0)
    path = times / 500 + np.random.default_rng(1).normal(0, 0.03, len(times))

    def ordered(change):
        return run_live(plant, SECONDS, History("a", times, path + change), None)[1]

    assert ordered(0) is ordered(4.5 * (times == 1000)) is ordered(50 * (times == 1000)) is None
    assert ordered(3.7 * (times >= 1000)) == 1005


@pytest.mark.slow
@pytest.mark.parametrize(("stretch", "scale", "shift"), [(3600, 25.4, 32), (1e-2, -1000, 0)])
def test_changing_the_units_changes_nothing(stretch, scale, shift):
    fleet = levels("laser").histories[:5]
    other = [History(h.name, h.times * stretch, h.levels * scale + shift) for h in fleet]
    one, two = (
        backtest(f, limit, SECONDS) for f, limit in ((fleet, 6), (other, 6 * scale + shift))
    )
    for a, b in zip(one.trials, two.trials, strict=True):
        assert b.forecasts["wearwatch"] / stretch == pytest.approx(
            a.forecasts["wearwatch"], rel=1e-3
        )


@pytest.mark.parametrize(
    ("shape", "names"),
    [
        (lambda share: share, {"linear"}),
        (lambda share: np.expm1(3 * share) / np.expm1(3), {"exponential", "table"}),
        (lambda share: np.interp(share, [0, 0.2, 0.8, 1, 9], [0, 0.4, 0.55, 1, 19]), {"table"}),
    ],
)
def test_cross_validation_finds_the_shape_and_the_life(shape, names):
    fitted = fit_degradation(simulated(80, shape, seed=2), 1, "s")
    assert fitted.mode["path"]["shape"] in names
    assert fitted.mode["life"] + fitted.mode["onset"] == pytest.approx(1000, rel=0.1)
    path = Path(PathSpec(**fitted.mode["path"]), fitted.mode["start"], 1)
    assert [path.share(shape(s)) for s in (0.3, 0.6, 0.9)] == pytest.approx(
        [0.3, 0.6, 0.9], abs=0.03
    )
    assert fitted.mode["spread"] == pytest.approx(0.2, abs=0.08)


def test_a_fleet_that_never_reached_the_limit_is_extrapolated():
    fitted = fit_degradation(simulated(20, lambda share: share, until=0.5), 1, "s")
    assert (fitted.reached, fitted.mode["life"]) == (0, pytest.approx(1000, rel=0.15))


@pytest.mark.slow
def test_intervals_from_three_assets_still_hold():
    forecasts = []
    for seed in range(40):
        *fleet, new = simulated(4, seed=seed, until=1.8, noise=0.02)
        if life := new.crossing(1, True):
            found, _ = run_live(plant_from(fleet, 1), SECONDS, new, life)
            forecasts += [forecast / life for forecast in found.values()]
    assert accuracy(forecasts)[1] >= 83


def test_the_activation_energy_is_recovered_even_when_the_temperature_changes():
    chance, fleet = np.random.default_rng(1), []
    for n in range(30):
        kelvins = np.repeat(chance.uniform(300, 340, 2), 10)
        paces = np.exp(0.6 * 11604.5 * (1 / 320 - 1 / kelvins)) * chance.lognormal(0, 0.1)
        fleet.append(History(f"a{n}", np.arange(20.0), np.cumsum([0, *paces[:-1]]) / 15, kelvins))
    assert fit_degradation(fleet, 1, "s").heat.energy == pytest.approx(0.6, abs=0.03)


@pytest.mark.parametrize(
    ("fleet", "limit", "message"),
    [(simulated(1), 1, "at least 2 assets"), (simulated(5), -1, "do not move toward the limit")],
)
def test_data_that_cannot_be_fitted_gets_a_message(fleet, limit, message):
    with pytest.raises(InputError, match=message):
        fit_degradation(fleet, limit, "s")


def test_the_fits_own_filter_agrees_with_the_live_one():
    wears, shares = np.array([0, 0.1, 0.25, 0.4, 0.6]), np.array([0, 0.12, 0.27, 0.46, 0.66])
    scatter = tracker.Scatter(spread=0.15, start_spread=0.01, wander=0.1, roughness=0.04)
    fleet = BatchTracker([ScaledHistory(wears, shares, np.ones(5), 0.9, 1.0, 1.1)])
    track = tracker.begin(scatter)
    for step, share in zip(np.diff(wears, prepend=0), shares, strict=True):
        track, _ = tracker.update(track, scatter, step, share, 0.01**2)
    live = tracker.passage(tracker.estimate(track), scatter, 1.0)
    assert fleet.forecasts(np.array([[1, *scatter, 0.01]]))[:3, -1, 0, 0] == pytest.approx(
        live, rel=0.01
    )


def test_the_best_fixed_age_matches_the_closed_form():
    lives = np.random.default_rng(1).uniform(0, 1, 20_000)
    # For uniform lives and a cost ratio of 5, 2a² + a - 1 = 0.
    assert best_age(lives, np.ones(len(lives), bool), 5) == pytest.approx(0.5, abs=0.08)


@pytest.mark.slow
def test_fit_prints_a_plant_that_runs_on_any_name_and_backtest_scores_the_policy(tmp_path):
    data, plant = public_data("degradation/device_b.csv"), tmp_path / "plant.yaml"
    fitted = cli("fit", "degradation", data, "--limit", -0.5, "--time-unit", "h")
    plant.write_text(fitted.stdout, "utf-8")
    assert "activation energy" in fitted.stderr
    changes, assessments = replayed(cli("replay", plant, data, "--jsonl").stdout)
    assert len(assessments) == 34
    assert sum(a["kind"] == "corrective_replacement" for a in changes) == 27
    lasers = public_data("degradation/laser.csv")
    policies = json.loads(
        cli("backtest", lasers, "--limit", 6, "--time-unit", "h", "--json").stdout
    )["policies"]
    assert policies["wearwatch"]["caught"] == 15
    assert policies["wearwatch"]["life_wasted"] < policies["fixed_age"]["life_wasted"]


def test_dated_logs_are_split_at_replacements(tmp_path):
    rows = [
        f"p,2026-{month:02}-{day:02},{(day - 1) * (3 + month) / 10},"
        for month in (1, 2, 3)
        for day in (1, 8, 15, 22)
    ]
    rows += [f"p,2026-{month:02}-01,,replaced" for month in (2, 3)]
    (tmp_path / "log.csv").write_text("\n".join(["asset,date,gap (mm),event", *rows]))
    histories, naming = read_levels(tmp_path / "log.csv", FileOptions(), None, None, None)
    assert [(len(each.times), each.times[0], each.levels[0]) for each in histories] == [
        (4, 0, 0)
    ] * 3
    assert naming[:4] == ("d", False, "gap", "mm")


def test_a_slip_of_the_pen_is_named(tmp_path):
    rows = [f"g{a},{t},{t * (1 + a / 10):.1f}" for a in range(4) for t in range(1, 15)]
    path = tmp_path / "cracks.csv"
    path.write_text("\n".join(["asset,days,crack", *rows]).replace("g0,9,9.0", "g0,9,90"))
    assert "g0 goes back from 90 to 10" in cli("fit", "degradation", path, "--limit", 20).stderr
