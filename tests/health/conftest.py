import functools

import pytest

from monitor.fitting.health.fit import fit_health
from monitor.fitting.health.plant_file import health_plant
from monitor.fitting.plant_file import Naming
from schemas.costs import CostsSpec
from tests.support.fleets import Recipe, fleet_of
from wearwatch import yaml_text


@pytest.fixture(scope="session")
def fitted():
    """A fit to eight lives under a changing load, and its plant file for either clock."""
    costs, fleet = CostsSpec(replacement=1, failure=10), fleet_of(Recipe(load=2), 8)
    fit = fit_health(fleet, "h", costs)
    units = dict.fromkeys([*fleet.conditions, *fleet.sensors])

    @functools.cache
    def plant(elapsed=True):
        return yaml_text.dump(health_plant(fit, Naming("h", elapsed), units, costs))

    return fit, plant
