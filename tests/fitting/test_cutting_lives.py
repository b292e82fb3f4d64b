"""The cutter of lives, against the rule as it would be put for each instant alone."""

import math
from itertools import pairwise

import numpy as np
import pytest

from wearwatch.files.histories.lives import cut_lives
from wearwatch.files.histories.records import Record

FAILURES = [
    {"event": "failed"},
    {"event": "z_inspection", "failed": True},
    {"event": "x_inspection", "failed": True},
    {"event": "shock", "fatal": True},
]
REPLACED, REPAIRED = {"event": "replaced"}, {"event": "repaired"}
OTHERS = [{"event": "z_inspection", "failed": False}, {"event": "shock"}, {"event": "painted"}]
DAYS = 40


def history(seed):
    """Whole days, so that there are many ties, and events in no order."""
    chance = np.random.default_rng(seed)
    kinds = [*FAILURES, *OTHERS, REPLACED, REPLACED, REPAIRED]
    events = [
        Record.of_event(line, "a", float(chance.integers(DAYS)), kinds[chance.integers(len(kinds))])
        for line in range(chance.integers(16))
    ]
    readings = np.flatnonzero(chance.random(DAYS * 2) < chance.random()) / 2
    return events, None if seed % 4 == 0 else readings


def by_the_rule(events, readings, renewal):
    """Each life's birth, how it began, and its failure. No state is carried from day to day."""
    failures, replacements, repairs = (
        sorted({event.time for event in events if event.keys in kinds})
        for kinds in (FAILURES, [REPLACED], [REPAIRED])
    )
    births = {-math.inf: "log"} | dict.fromkeys(replacements, "replacement")
    if renewal != "only if replaced":
        work = replacements + repairs
        for day in repairs:
            if any(f <= day and not any(f <= w < day for w in work) for f in failures):
                births.setdefault(day, "repair")
        for one, other in pairwise([*failures, math.inf]):
            if any(one <= day < other for day in work):
                continue
            if other == math.inf:
                renewed = renewal == "always"
            elif readings is None:
                renewed = True
            else:
                born = max(day for day in births if day < one)
                failed = min(day for day in failures if day > born)
                before = sum(born < day <= failed for day in readings)
                renewed = sum(one < day <= other for day in readings) > max(2, before / 10)
            if renewed:
                births[one] = "failure"
    return [
        (births[born], born, min((f for f in failures if born < f <= until), default=None), until)
        for born, until in pairwise([*sorted(births), math.inf])
    ]


@pytest.mark.parametrize("renewal", ["only if replaced", "if it ran on", "always"])
def test_lives_are_cut_by_the_rule(renewal):
    beginnings = set()
    for seed in range(400):
        events, readings = history(seed)
        lives = cut_lives("a", events, readings, renewal=renewal)
        assert [life[1:] for life in lives] == by_the_rule(events, readings, renewal), seed
        assert len({life.name for life in lives}) == len(lives)
        beginnings |= {life.began for life in lives}
    assert len(beginnings) == (2 if renewal == "only if replaced" else 4)


def test_a_reading_is_of_one_life_unless_the_asset_is_down():
    days = np.arange(DAYS, dtype=float)
    for seed in range(200):
        events, readings = history(seed)
        lives = cut_lives("a", events, readings)
        of_new = np.random.default_rng(seed).random(DAYS) < 0.5
        held = np.array([life.holds(days, of_new) for life in lives])
        for day in range(DAYS):
            moment = day + (0.1 if of_new[day] else -0.1)
            last = max(n for n, life in enumerate(lives) if life.born < moment)
            down = lives[last].failed is not None and lives[last].failed < day
            assert np.flatnonzero(held[:, day]).tolist() == ([] if down else [last]), seed


def test_a_failure_by_the_start_ends_no_life():
    events = [Record.of_event(1, "a", time, FAILURES[0]) for time in (3.0, 5.0, 9.0)]
    assert cut_lives("a", events, None, 5.0) == [("a", "log", 5, 9, math.inf)]


def test_a_replacement_at_the_start_makes_no_empty_life():
    events = [Record.of_event(1, "a", 0.0, REPLACED)] * 2
    assert cut_lives("a", events, None, 0.0) == [("a", "replacement", 0, None, math.inf)]
