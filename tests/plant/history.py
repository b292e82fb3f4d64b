"""One seed's plant, truth and input. A seed means the same whatever options select it."""

from dataclasses import dataclass
from operator import attrgetter
from random import Random

from tests.plant.designs import KINDS, Design
from tests.plant.floor import simulate
from tests.plant.mishaps import MISHAPS, Mishap, Scene, can_befall
from tests.plant.truth import Machine, Message

# The kinds with the most ways to go wrong come up more often, and groups, being slow, less.
_ODDS = {"rising": 2, "falling": 2, "two-parts": 2, "parallel": 0.5, "standby": 0.6, "sharing": 0.4}
_WEIGHTS = [_ODDS.get(kind, 1) for kind in KINDS]


@dataclass
class History:
    seed: int
    design: Design
    machines: list[Machine]
    clean: list[Message]
    """What would have been sent with no mishap."""
    messages: list[Message]
    """In order of arrival."""
    mishaps: list[Mishap]

    def sent_by(self, machine):
        return (message for message in self.messages if message.machine == machine.name)


def plan(seed):
    """The design, and the names of the mishaps to try on it."""
    rng = Random(f"plan {seed}")
    count = rng.choices([0, 1, 2], [25, 45, 30])[0]
    names = [rng.choice(list(MISHAPS))] if count else []
    while True:
        design = Design(rng, rng.choices(KINDS, _WEIGHTS)[0])
        if all(can_befall(name, design) for name in names):
            break
    if count == 2:
        names.append(rng.choice([n for n in MISHAPS if n not in names and can_befall(n, design)]))
    return design, names


def history_of(seed):
    return unfold(seed, *plan(seed))


def unfold(seed, design, names):
    machines, clean = simulate(Random(f"truth {seed}"), design)
    rng = Random(f"mishaps {seed}")
    scene = Scene(rng, design, rng.choice(machines), clean)
    return History(seed, design, machines, clean, *befall(scene, names, MISHAPS))


def befall(scene, names, known):
    """Returns the messages as they arrive, and the mishaps that found something to befall."""
    mishaps = [
        mishap._replace(name=name, machine=scene.machine.name)
        for name in names
        if (mishap := known[name](scene))
    ]
    arrived = (message for message in scene.messages if message.arrives < scene.design.steps)
    return sorted(arrived, key=attrgetter("arrives", "time")), mishaps
