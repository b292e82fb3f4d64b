"""A fit is checked against age alone, says what it found, and is never much worse."""

import numpy as np
import pytest

from monitor.fitting.degradation.backtest import run_live
from monitor.fitting.degradation.checking import check
from monitor.fitting.degradation.fit import fit_degradation
from monitor.fitting.degradation.levels import History
from monitor.fitting.plant_file import USUAL_COSTS, Naming
from schemas.errors import InputError
from schemas.plant import Plant
from tests.support.rig import Rig
from wearwatch import yaml_text
from wearwatch.files.histories.levels import Levels, read_levels
from wearwatch.files.options import FileOptions
from wearwatch.tasks.fit import chain, degradation

SECONDS = Naming("s")


def flat_then_steep(count, seed):
    """Each sensor has an offset of its own, which at first is far more than the wear."""
    chance, fleet = np.random.default_rng(seed), []
    for n in range(count):
        life, offset = 100 * chance.lognormal(0, 0.3), chance.normal(0, 0.08)
        times = np.arange(0, life + 4, 4.0)
        levels = offset + (1 - offset) * (times / life) ** 6 + chance.normal(0, 0.01, len(times))
        fleet.append(History(f"a{n}", times, levels))
    return fleet


@pytest.fixture(scope="module")
def flat():
    return degradation.fit(Levels(flat_then_steep(30, 0), SECONDS), 1)


@pytest.mark.slow
def test_a_life_that_starts_flat_is_forecast_from_the_fleet_and_then_from_its_level(flat):
    assert flat.findings.conclusion.startswith("Verdict: level foretells failure")
    plant, forecasts = Plant.model_validate(flat.plant), []
    for history in flat_then_steep(25, 1):
        if life := history.crossing(1, True):
            forecasts.append(
                [each / life for each in run_live(plant, SECONDS, history, life)[0].values()]
            )
    low, middle, high = np.transpose(forecasts)
    assert abs(middle[0] - 1).mean() < 0.35
    assert abs(middle[-1] - 1).mean() < 0.04
    assert np.mean((low <= 1) & (high >= 1)) > 0.8


def test_an_asset_like_no_past_one_is_not_promised_the_fleets_life(flat):
    rig = Rig(yaml_text.dump(flat.plant)).series("level", np.linspace(0, 0.9, 10))
    assert rig.now.mrl.p50 < 10
    assert "preventive_replacement" in rig.open()


def test_an_asset_first_measured_late_is_forecast_and_survives_a_restart(flat):
    times = np.arange(60, 91, 3.0)
    rig = Rig(yaml_text.dump(flat.plant)).series("level", (times / 100) ** 6, 60, 3)
    before = rig.now
    assert before.mrl.p05 < 10 < before.mrl.p95 < 25
    assert not rig.restart()
    assert rig.now == before


def test_reported_failures_that_the_level_does_not_foretell_give_the_age_model(tmp_path):
    chance, rows = np.random.default_rng(0), ["asset,time,level,event"]
    for n in range(25):
        life = round(100 * chance.weibull(4)) + 0.5
        rows += [f"a{n},{t},{chance.normal(t / 2000, 0.02):.4f}," for t in range(0, int(life), 5)]
        rows += [f"a{n},{life},,failed", f"a{n},{life + 5},0.7,"]
    (path := tmp_path / "h.csv").write_text("\n".join(rows))
    levels = read_levels(path, FileOptions(), "s", None, None)
    assert all(each.times[-1] < each.failed for each in levels.histories)
    result = degradation.fit(levels, 1)
    assert "is not shown to foretell failure" in result.findings.conclusion
    assert "25 more were reported failed short of the limit" in result.findings.words()
    rig = Rig(yaml_text.dump(result.plant)).series("level", [0, 0.01], 0, 5)
    assert rig.now.mrl.p50 == pytest.approx(86, abs=15)
    assert result.plant["types"]["machine"]["modes"]["wear"]["replace_at"] > 0.8


def test_lives_that_ended_together_do_not_vouch_for_each_other():
    """A rig's offset tells the life of its three parts, but two rigs are two facts, not six."""
    rng, fleet = np.random.default_rng(0), []
    for rig, (offset, life) in enumerate([(1.0, 100.0), (3.0, 300.0)]):
        for part in range(3):
            times = np.linspace(0, life + part / 4, 30)
            levels = offset + rng.normal(0, 0.02, 30) + 9 * (times / times[-1]) ** 60
            fleet.append(History(f"{rig}-{part}", times, levels))
    found = check(fleet, fit_degradation(fleet, 9, "s"), "s", USUAL_COSTS)
    assert (found.foretells, found.widths.weight) == (False, 0)


def test_a_fleet_in_which_nothing_has_failed_is_called_unchecked():
    fleet = [History(f"a{n}", np.arange(5.0), np.arange(5) / (9 + n)) for n in range(5)]
    assert "unchecked" in degradation.fit(Levels(fleet, SECONDS), 1).findings.conclusion


@pytest.mark.parametrize("telling", [True, False])
def test_a_chain_says_whether_its_states_know_more_than_age(telling):
    chance, histories = np.random.default_rng(0), []
    for _ in range(120):
        worn = chance.exponential(12 if telling else 3)
        end = worn + chance.exponential(2) if telling else 12 * chance.weibull(8)
        times = range(int(end) + 2)
        histories.append(
            [(t, "failed" if t > end else "worn" if t > worn else "good") for t in times]
        )
    verdict = chain.fit(histories, SECONDS, []).findings.conclusion
    assert ("the states foretell failure" in verdict) == telling
    assert ("fit life" in verdict) != telling


def test_a_level_that_never_moves_points_to_the_fit_that_needs_none(tmp_path):
    rows = [f"a{n},{t},{2 - t / 100}," for n in range(4) for t in range(5)]
    rows += [f"a{n},{5 + n},,failed" for n in range(4)]
    (data := tmp_path / "flat.csv").write_text("\n".join(["asset,time,leak,event", *rows]))
    histories, _ = read_levels(data, FileOptions(), "h", None, None)
    with pytest.raises(InputError, match="'fit health' can go by the failures alone"):
        fit_degradation(histories, 10, "h")
