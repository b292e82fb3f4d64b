"""The order in which assets pass through their states, from new to failed."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import combinations

import numpy as np

DOWN_WORDS = ("failed", "failure", "down", "broken", "dead")


def in_order(lives: Iterable[Iterable[str]]) -> list[str]:
    """A state comes early if many others follow it, directly or through further states.

    The state that a life is first seen in says little, since the log may begin in mid-life.

    >>> in_order([["worn", "failed"], ["fair", "worn"], ["fair"], ["new", "fair"]])
    ['new', 'fair', 'worn', 'failed']
    """
    places: dict[str, list[int]] = defaultdict(list)
    before: Counter[tuple[str, str]] = Counter()
    for life in lives:
        states = list(dict.fromkeys(life))
        before.update(combinations(states, 2))
        for place, state in enumerate(states):
            places[state].append(place)
    following = {a: {a} | {b for b in places if before[a, b] > before[b, a]} for a in places}
    for between in places:
        for later in following.values():
            if between in later:
                later |= following[between]

    def rank(state: str) -> tuple[bool, int, float, str]:
        # Repairs can close a circle of states. Then their usual place in a life decides.
        down = state.lower() in DOWN_WORDS
        return down, -len(following[state]), float(np.mean(places[state])), state

    return sorted(places, key=rank)
