"""Lives that began before the log."""

import numpy as np
import pytest

from monitor.fitting.chain.fit import fit_chain
from monitor.fitting.chain.plant_file import chain_plant
from monitor.fitting.degradation.backtest import backtest
from monitor.fitting.degradation.fit import fit_degradation
from monitor.fitting.degradation.levels import History
from monitor.fitting.plant_file import Naming
from monitor.fitting.scores import score
from tests.support import ROOT
from wearwatch.files.histories.levels import Levels, read_levels
from wearwatch.files.histories.states import read_states
from wearwatch.files.options import FileOptions
from wearwatch.tasks.fit import degradation, life

SITUATION = ROOT / "tests" / "situations" / "17-fit-half-worn" / "history.csv"


def fleet(worn, whole, level=lambda share: share, began="first reading"):
    """Lives near 1000, read every 30. The first ones are seen from these shares of life on."""
    chance, lives = np.random.default_rng(1), []
    for n, used in enumerate([*worn, *[0] * whole]):
        life = 1000 * chance.lognormal(0, 0.1)
        times = np.arange(0, (1.1 - used) * life, 30.0)
        levels = level(used + times / life) + chance.normal(0, 0.003, len(times))
        lives.append(History(f"a{n}", times, levels, began=began if n < len(worn) else "replaced"))
    return lives


def test_a_log_that_begins_in_mid_life_gives_the_whole_life():
    result = degradation.fit(read_levels(SITUATION, FileOptions(), None, None, None), 10)
    mode = result.plant["types"]["machine"]["modes"]["wear"]
    assert mode["start"] == pytest.approx(0, abs=0.05)
    assert mode["life"] == pytest.approx(1000, rel=0.05)
    assert mode["start_spread"] < 0.02
    assert "12 of these lives began before the log" in result.findings.words()


@pytest.mark.parametrize("began", ["first reading", "installed"])
@pytest.mark.parametrize("whole", [2, 6])
@pytest.mark.parametrize(
    ("level", "start", "limit"),
    [(lambda s: s, 0, 1), (lambda s: 5 - s, 5, 4), (lambda s: np.expm1(2 * s) / np.expm1(2), 0, 1)],
)
def test_part_worn_lives_bias_neither_start_nor_life(level, start, limit, whole, began):
    fitted = fit_degradation(fleet(np.linspace(0.2, 0.7, 10), whole, level, began), limit, "s")
    assert fitted.mode["start"] == pytest.approx(start, abs=0.01)
    assert fitted.mode["life"] == pytest.approx(1000, rel=0.07)
    assert fitted.unseen["a9"] == pytest.approx(700, rel=0.25)


def estimates(fit):
    return dict(zip(*fit.tables["estimates"].values(), strict=True))


@pytest.mark.slow
def test_with_no_replacement_it_asks_for_the_level_when_new():
    levels = Levels(fleet(np.linspace(0.2, 0.7, 10), 0), Naming("s"))
    guessed, told = degradation.fit(levels, 1), degradation.fit(levels, 1, start=0)
    assert "--start" in guessed.findings.words()
    assert estimates(guessed)["start"] < 0.3
    assert "--start" not in told.findings.words()
    assert estimates(told)["life"] == pytest.approx(1000, rel=0.07)


def test_a_dated_log_of_new_assets_has_no_part_worn_lives():
    assert not fit_degradation(fleet([0] * 10, 0), 1, "s").unseen
    assert not fit_degradation(fleet([0] * 5, 5), 1, "s").unseen


@pytest.mark.slow
def test_a_backtest_scores_whole_lives():
    result = backtest(fleet(np.linspace(0.2, 0.7, 6), 3), 1, Naming("s"))
    methods = score(result, 2, "s")["methods"]
    assert min(each.end for each in result.outcomes if each.failed) > 800
    assert methods["wearwatch"]["error"] < 2
    assert methods["wearwatch"]["coverage"] >= 80
    assert methods["fleet_mean"]["error"] < 20


def test_extrapolated_lives_leave_out_the_part_worn():
    result = life.extrapolated(Levels(fleet([0.6, 0.7], 4), Naming("s")), 1, "lognormal")
    assert list(result.findings.numbers["failure_times"]) == ["a2", "a3", "a4", "a5"]


def test_a_chain_starts_in_the_state_of_a_new_part(tmp_path):
    rows = ["asset,time,state,event"]
    for asset in "abc":
        rows += [f"{asset},0,fair,", f"{asset},10,fair,", f"{asset},20,poor,", f"{asset},30,poor,"]
        rows += [f"{asset},40,failed,", f"{asset},50,good,replaced", f"{asset},60,good,"]
    rows += ["a,70,good,", "a,80,fair,"]
    (tmp_path / "s.csv").write_text("\n".join(rows))
    lives, naming = read_states(tmp_path / "s.csv", FileOptions(), "s", None)
    fitted = fit_chain(lives)
    assert ("failed", "good") not in fitted.seen
    states = chain_plant(fitted, naming)["types"]["machine"]["modes"]["condition"]["states"]
    assert list(states) == ["good", "fair", "poor", "failed"]
