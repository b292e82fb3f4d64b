import functools
import math

import numpy as np
import pytest
from scipy import linalg, stats

from monitor.fitting.chain.fit import fit_chain
from monitor.fitting.life.fit import CovariateColumn, Lives, fit_lives, with_likelihood_ratios
from monitor.modes.base import NOMINAL
from monitor.modes.weibull import Weibull
from schemas.modes import WeibullSpec
from tests.files.support import CASES, run
from tests.support import EXAMPLES, cli, public_data
from tests.support.rig import Rig
from wearwatch import yaml_text

CHI_SQUARED = stats.chi2.ppf(0.95, 1)


def fit_life(path, *options):
    fit = run("fit", "life", path, "--json", *options).json
    return fit, {name: estimate["value"] for name, estimate in fit["estimates"].items()}


def live_median(fit, **sensors):
    rig = Rig(yaml_text.dump(fit["plant"]))
    return rig.send([rig.reading(name, 0, value) for name, value in sensors.items()]).now.mrl.p50


def test_motorettes(tmp_path):
    # The published fit is above 150 °C, and takes 0 °C as 273.2 K.
    rows = [row.split(",") for row in public_data("life/motorettes.csv").read_text().split()[1:]]
    kept = [f"{int(temp) + 273.2},{time},{status}" for temp, time, status in rows if temp != "150"]
    (tmp_path / "m.csv").write_text("\n".join(["temp (K),time,status", *kept]))
    _, found = fit_life(tmp_path / "m.csv", "--distribution", "lognormal")
    assert [found[k] for k in ("intercept", "slope on 1000/K of temp", "sigma")] == pytest.approx(
        [-10.471, 8.322, 0.604], abs=6e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize("law", ["weibull", "lognormal"])
def test_capacitors_and_the_plant_that_comes_of_them(law):
    options = ["--distribution", law, "--covariate", "temperature", "--covariate", "voltage"]
    fit, found = fit_life(public_data("life/capacitors.csv"), *options)
    line = [
        found[key] for key in ("intercept", "slope on temperature", "slope on voltage", "sigma")
    ]
    if law == "weibull":
        assert line == pytest.approx([13.40702, -0.028905, -0.005911, 0.36381], rel=5e-5)
    middle = math.log(math.log(2)) if law == "weibull" else 0
    expected = math.exp(np.dot(line, [1, 180, 350, middle]))
    assert live_median(fit, temperature=180.0, voltage=350.0) == pytest.approx(expected, rel=1e-3)


def test_device_a():
    fit, found = fit_life(public_data("life/device_a.csv"))
    assert fit["distribution"] == "lognormal"
    assert [found["activation energy, eV"], found["sigma"]] == pytest.approx(
        [0.6279, 0.9778], abs=5e-5
    )
    assert fit["log_likelihood"] == pytest.approx(-321.70, abs=0.005)
    expected = math.exp(found["intercept"] + found["slope on 1000/K of celsius"] * 1000 / 283.15)
    assert live_median(fit, celsius=10.0) == pytest.approx(expected, rel=1e-3)


def test_the_shafts_power_laws_and_their_weibull():
    options = ["--limit", 100, "--time-unit", "d", "--distribution", "weibull"]
    fit, found = fit_life(EXAMPLES / "crystallizer_shafts.csv", *options)
    days = [112.1, 48.0, 236.7, 27.8, 81.3, 33.0, 235.4, 50.9, 202.4, 176.3]
    assert list(fit["failure_times"].values()) == pytest.approx(days, abs=0.06)
    assert list(fit["mean_path"].values()) == pytest.approx([11.78, 8.42, 0.513], rel=1e-3)
    assert [found["shape"], found["scale"]] == pytest.approx([1.378, 122.73], rel=4e-4)


def test_the_printed_weibull_gives_the_printed_reliability():
    mode = Weibull(WeibullSpec(model="weibull", shape=1.412, scale=120.509), "s")
    assert 1 - mode.curve(mode.new(), NOMINAL).risk(90) == pytest.approx(0.5157, abs=2e-4)


@pytest.mark.slow
def test_interval_censoring_with_counts_matches_scipy(tmp_path):
    (tmp_path / "l.csv").write_text("from,to,count\n,10,3\n10,20,9\n20,30,11\n25,25,1\n30,,16\n")
    data = stats.CensoredData(
        [25], left=[10] * 3, right=[30] * 16, interval=[[10, 20]] * 9 + [[20, 30]] * 11
    )
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    _, found = fit_life(tmp_path / "l.csv", "--distribution", "weibull")
    assert [found["shape"], found["scale"]] == pytest.approx([shape, scale], rel=1e-4)


def test_an_exponential_life_is_the_time_on_test_over_the_failures(tmp_path):
    (tmp_path / "l.csv").write_text("hours,censored\n100,no\n250,0\n400,yes\n50,1\n")
    fit, found = fit_life(tmp_path / "l.csv", "--distribution", "exponential")
    assert found["scale"] == pytest.approx(400, rel=1e-5)
    for bound in ("low", "high"):
        ratio = 400 / fit["estimates"]["scale"][bound]
        assert 2 * 2 * (ratio - 1 - math.log(ratio)) == pytest.approx(CHI_SQUARED, rel=1e-4)


@pytest.mark.parametrize(
    ("law", "expected", "log_likelihood"),
    [
        ("weibull", [7.20707, -0.66038, math.exp(-0.83605)], -273.475026),
        ("lognormal", [7.29357, -0.95928, math.exp(-0.28804)], -281.677025),
    ],
)
def test_late_entry_with_a_covariate_matches_lifelines(law, expected, log_likelihood):
    # The figures are from lifelines 0.30.3: WeibullAFTFitter and LogNormalAFTFitter with entry_col.
    fit, found = fit_life(
        CASES.parent / "late_entry.csv", "--distribution", law, "--covariate", "x"
    )
    assert [found[key] for key in ("intercept", "slope on x", "sigma")] == pytest.approx(
        expected, rel=1e-4
    )
    assert fit["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-5)


def test_late_entry_in_the_exponential_and_in_kaplan_meier_matches_lifelines():
    entry, ages, failed, _ = np.loadtxt(
        CASES.parent / "late_entry.csv", delimiter=",", skiprows=1
    ).T
    lives = Lives(ages, np.where(failed, ages, np.inf), np.ones(len(ages)), (), entry)
    (fit,) = fit_lives(lives, ("exponential",))
    assert fit.scale.value == pytest.approx(621.0256, rel=1e-5)
    # The plotted shares are the middles of the steps, so the top is found by undoing that.
    top = functools.reduce(lambda below, middle: 2 * middle - below, fit.plotted[1], 0.0)
    assert top == pytest.approx(0.73718441)


@pytest.mark.parametrize("name", ["weight", "entry"])
def test_likelihood_ratio_intervals_match_the_extremes_of_the_joint_region(name):
    """An independent way: scipy's own Weibull, on a fine grid of shapes."""
    table = np.loadtxt(CASES / f"{name}.csv", delimiter=",", skiprows=1).T
    entry, ages, failed = table if name == "entry" else (0 * table[0], *table[:2])
    fit, _ = fit_life(CASES / f"{name}.csv", "--distribution", "weibull")
    shapes, scales = np.geomspace(0.02, 9, 500)[:, None], np.geomspace(5, 2e4, 900)

    def log_likelihood(shape, scale):
        law = stats.weibull_min(shape[..., None], scale=scale[..., None])
        return (np.where(failed, law.logpdf(ages), law.logsf(ages)) - law.logsf(entry)).sum(-1)

    inside = 2 * (fit["log_likelihood"] - log_likelihood(shapes, scales)) <= CHI_SQUARED
    grids = {"shape": shapes + 0 * scales, "scale": scales + 0 * shapes}
    grids["b10"] = scales * (-math.log(0.9)) ** (1 / shapes)
    for key, grid in grids.items():
        found = fit["estimates"][key]
        assert [found["low"], found["high"]] == pytest.approx(
            [grid[inside].min(), grid[inside].max()], rel=0.03
        ), key


def test_a_slope_s_likelihood_ratio_interval_matches_the_normal_regression_s():
    """With no censoring, twice the log ratio is n log(1 + t² / (n - 2)), where t is Student's."""
    x = np.arange(9.0)
    ages = np.exp(5 - 0.2 * x + np.random.default_rng(1).normal(0, 0.3, 9))
    lives = Lives(ages, ages, np.ones(9), (CovariateColumn("x", "linear", x),))
    fit = with_likelihood_ratios(fit_lives(lives, ("lognormal",))[0], lives)
    line, t = stats.linregress(x, np.log(ages)), math.sqrt(7 * math.expm1(CHI_SQUARED / 9))
    for found, value, error in (
        (fit.slopes[0], line.slope, line.stderr),
        (fit.intercept, line.intercept, line.intercept_stderr),
    ):
        assert found == pytest.approx((value, value - t * error, value + t * error), rel=1e-4)


@pytest.mark.slow
def test_intervals_hold_and_a_mixture_is_called_a_poor_fit():
    chance, held = np.random.default_rng(1), []
    for _ in range(600):
        ages = 100 * chance.weibull(2, 60)
        (fit,) = fit_lives(
            Lives(np.minimum(ages, 110), np.where(ages < 110, ages, np.inf), np.ones(60)),
            ("weibull",),
        )
        held.append(
            [
                fit.scale.low < 100 < fit.scale.high,
                fit.sigma.low < 0.5 < fit.sigma.high,
                fit.distance < fit.tolerable,
            ]
        )
    assert min(np.mean(held, axis=0)) >= 0.92
    mixed = np.concatenate([chance.normal(10, 1, 60), chance.normal(100, 5, 60)])
    (fit,) = fit_lives(Lives(mixed, mixed, np.ones(120)), ("weibull",))
    assert fit.distance > fit.tolerable


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("time,status\n100,0\n200,0\n", "none of the 2 units has failed"),
        ("time,status\n100,1\n200,maybe\n", "line 3: the status 'maybe' is unclear"),
        ("time,status\n100,1\n-5,1\n", "line 3: time must be a number from 0 up"),
        ("time,status,temp\n9,1,80\n8,1,80\n99,0,20\n", "to determine the parameters"),
    ],
)
def test_records_that_cannot_be_fitted_give_no_parameters(tmp_path, rows, message):
    (tmp_path / "l.csv").write_text(rows)
    done = cli("fit", "life", tmp_path / "l.csv", status=2)
    assert (message in done.stderr, done.stdout) == (True, "")


NAMES = ["good", "fair", "poor", "failed"]
RATES = {
    ("good", "fair"): 0.02,
    ("fair", "poor"): 0.04,
    ("poor", "failed"): 0.05,
    ("fair", "good"): 0.01,
}


def inspections(seed, assets=120):
    generator, chance = np.zeros((4, 4)), np.random.default_rng(seed)
    for (a, b), rate in RATES.items():
        generator[NAMES.index(a), NAMES.index(b)] = rate
    steps = {
        gap: linalg.expm((generator - np.diag(generator.sum(axis=1))) * gap) for gap in (7, 10, 21)
    }
    for _ in range(assets):
        time, state, history = 0, 0, [(0, "good")]
        while state < 3 and time < 200:
            gap = int(chance.choice(list(steps)))
            time, state = time + gap, chance.choice(4, p=steps[gap][state])
            history.append((time, NAMES[state]))
        yield history


@pytest.mark.slow
def test_fit_chain_recovers_simulated_rates_within_its_intervals():
    fits = [fit_chain(list(inspections(seed))) for seed in range(15)]
    held = [
        fit.rates[arc].low < rate < fit.rates[arc].high
        for fit in fits
        for arc, rate in RATES.items()
    ]
    assert np.mean(held) >= 0.88
    assert all(fit.seen["good", "poor"] and fit.down == ["failed"] for fit in fits)
    assert sum(fit.rates.keys() == RATES.keys() for fit in fits) >= 11, "skips are not transitions"


@pytest.mark.slow
def test_fit_chain_prints_a_plant_that_runs(tmp_path):
    rows = [f"m{n},{time},{state}" for n, each in enumerate(inspections(1)) for time, state in each]
    (tmp_path / "s.csv").write_text("\n".join(["asset,time,state", *rows]))
    rig = Rig(cli("fit", "chain", tmp_path / "s.csv", "--time-unit", "d").stdout)
    assert rig.event(0, "x_inspection", found={"condition": "poor"}).now.mrl.mean == pytest.approx(
        20, rel=0.2
    )
