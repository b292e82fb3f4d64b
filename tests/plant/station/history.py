"""One seed's pump, truth and input. A seed means the same whatever options select it."""

from random import Random

from tests.plant.history import History, befall
from tests.plant.station.designs import Design
from tests.plant.station.feeds import feed
from tests.plant.station.floor import simulate
from tests.plant.station.makes import MAKES
from tests.plant.station.mishaps import MISHAPS, Scene, can_befall

# A dead or frozen sensor can be any of many, so it comes up more often.
_ODDS = {"frozen": 3, "dead": 3, "broken-wire": 2, "partial-record": 3}
_WEIGHTS = [1.5 if make.modes else 1 for make in MAKES]


def plan(seed):
    """The design, and the names of the mishaps to try on it."""
    rng = Random(f"station plan {seed}")
    design, names = Design(rng, rng.choices(MAKES, _WEIGHTS)[0]), []
    for _ in range(rng.choices([0, 1, 2], [35, 45, 20])[0]):
        left = [name for name in MISHAPS if name not in names and can_befall(name, design)]
        names += rng.choices(left, [_ODDS.get(name, 1) for name in left])
    # Whatever else is sent while the service is down must wait too.
    return design, sorted(names, key=lambda name: name == "restart")


def history_of(seed):
    design, names = plan(seed)
    pump, clean = simulate(Random(f"station truth {seed}"), design)
    clean = feed(Random(f"station feed {seed}"), design, clean, names)
    scene = Scene(Random(f"station mishaps {seed}"), design, pump, clean)
    return History(seed, design, [pump], clean, *befall(scene, names, MISHAPS))
