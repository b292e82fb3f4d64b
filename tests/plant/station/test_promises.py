"""A sample of the station. `python -m tests.plant --only station --seed N` explains a failure."""

from itertools import count, islice

import pytest

from tests.plant.station import wolf
from tests.plant.station.history import plan
from tests.plant.survey import pump_verdict_of

pytestmark = pytest.mark.slow

# Fitting takes most of the time. These are a fit on one shift, a live model, and both models.
MAKES = ("D", "J", "Q")


def test_the_promises_hold():
    seeds = (seed for seed in count() if plan(seed)[0].make.name in MAKES)
    verdicts = [pump_verdict_of(seed) for seed in islice(seeds, 20)]
    for promise in ("unheard", "cleared", "needless", "unwarned"):
        assert sum(promise in verdict.tested for verdict in verdicts) >= 3
    assert not {verdict.seed: verdict.broken for verdict in verdicts if verdict.broken}
    assert not wolf.exceeded(verdicts)
