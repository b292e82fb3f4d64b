"""What every model's check and backtest share, tried with no model at all."""

import numpy as np
import pytest

from monitor.fitting.folds import deal, deal_by_failure, fitted_without
from monitor.fitting.scores import Backtest, Outcome, Trial, score
from schemas.costs import CostsSpec
from schemas.errors import InputError


@pytest.mark.parametrize("seed", range(20))
def test_each_life_is_left_out_once_and_each_fold_has_its_share_of_failures(seed):
    chance = np.random.default_rng(seed)
    lives = list(range(chance.integers(2, 80)))
    failed = [n == 1 or chance.random() < 0.3 for n in lives]
    folds = deal_by_failure(lives, chance.random(len(lives)).tolist(), failed)
    assert sorted(n for fold in folds for n in fold.left_out) == lives
    for fold in folds:
        assert fold.others == [n for n in lives if n not in fold.left_out]
    counts = [sum(failed[n] for n in fold.places) for fold in folds]
    assert max(counts) - 1 <= min(counts) > 0
    assert len(folds) == (sum(failed) if sum(failed) <= 12 else 5)


def test_a_fold_is_passed_over_if_the_others_cannot_be_fitted():
    def fit(others):
        if "b" not in others:
            raise InputError("nothing fails")
        return "".join(others)

    fits = fitted_without(deal("abc", 5), fit)
    assert [(fold.left_out, model) for fold, model in fits] == [(["a"], "bc"), (["c"], "ab")]


def test_a_backtest_is_scored_from_forecasts_and_orders_alone():
    trials = [
        Trial("a", 0.5, 100, 3, {"ours": np.array([80.0, 110.0, 120.0])}),
        Trial("b", 0.9, 200, 3, {"ours": np.array([100.0, 140.0, 160.0])}),
        Trial("b", 0.3, 200, 1, {"ours": np.array([1.0, 2.0, 3.0])}),
    ]
    outcomes = [Outcome(100, True, 75), Outcome(200, True, 210), Outcome(90, False, 25)]
    costs = CostsSpec(inspection=2, replacement=1, failure=10)
    scores = score(Backtest(trials, outcomes, 50, costs), 2, "s")
    ours = scores["methods"]["ours"]
    assert ours.pop("by_share")["0.9"]["error"] == pytest.approx(30)
    assert ours == pytest.approx({"forecasts": 2, "error": 20, "coverage": 50, "width": 35})
    assert scores["policies"]["wearwatch"] == {
        "caught": 1,
        "median_warning": 25,
        "least_warning": 25,
        "life_wasted": 25,
        "survivors_replaced": 1,
    }
    assert scores["costs"]["wearwatch"]["cost"] == pytest.approx(12 / 300 + 2 / 50)
