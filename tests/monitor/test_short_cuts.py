"""Plain readings take quicker ways, which must give what the full checks give."""

import json
import random

import pytest

from agents import ingest
from monitor.engine.intake.wide import Wide, count_of
from monitor.engine.reload.revisions import Revision, logged_keys
from monitor.policy import triggers
from schemas.log import Entry
from schemas.payloads import Plain, items_in, parse, readings_in
from tests.plant.core import Run
from tests.plant.history import history_of
from tests.support.rig import START, Rig, machine
from wearwatch.api import bodies

PLANT = machine("sensors: {a: {range: [0, 9]}, b: {}}")
CHOICES = {
    "asset": ["m", "n", "", "m\n"],
    "sensor": ["a", "b", "c"],
    "time": [START, int(START) + 1, "2026-01-05T08:00:02Z", "soon", "2999-01-01", 10**30],
    "value": [0, 3, 2.5, -1.0, 9, 10**25, 1e31, 10**400],
}


def sifted(items):
    rig = Rig(PLANT)
    rows, rejects, places = rig.intake.validate(items, rig.clock)
    return repr(rows), [*map(places.of, rows)], [(r.row, r.reason, r.detail) for r in rejects]


def test_plain_readings():
    chance = random.Random(1)
    items = [{key: chance.choice(some) for key, some in CHOICES.items()} for _ in range(2000)]
    body = json.dumps(items).encode()
    quick = readings_in(body)
    assert {type(item) for _, item in quick} == {Plain}
    in_full = sifted([(n, {**item, "quality": "good"}) for n, item in enumerate(items, 1)])
    assert sifted(quick) == sifted(items_in(body)) == in_full
    assert len(in_full[1]) > 200 < len(in_full[2])


@pytest.mark.parametrize("rest", [b"true", b'"7"', b"NaN", b"1e999", b'1, "unit": "K"', b"null"])
def test_one_other_reading_sends_its_batch_the_long_way(rest):
    start = b'{"asset": "m", "sensor": "a", "time": 1, "value": '
    body = b"[%b1}, %b%b}]" % (start, start, rest)
    assert repr(readings_in(body)) == repr(items_in(body))


@pytest.mark.parametrize("backfill", [False, True])
@pytest.mark.parametrize("value", [2.5, [1.0, 2.0], "bad_quality"])
def test_entries(value, backfill):
    stored = Entry(START, [("m", "a", 1.0, 0.1), ("m", "a", 2.0, value)], backfill).encode()
    assert Entry.decode(stored).encode() == Entry.of(parse(stored)).encode() == stored


@pytest.mark.parametrize(
    ("version", "row", "cause"),
    [(1, '["m","a",1.0,1e31]', "a row"), (1, '["m",null,1.0,1.0]', "a row"), (99, "", "upgrade")],
)
def test_a_wrong_entry_is_refused(version, row, cause):
    with pytest.raises(Exception, match=cause):
        Entry.decode(f'{{"v":{version},"arrived":1.0,"rows":[{row}]}}'.encode())


def test_plain_wide_rows(monkeypatch):
    chance, plant = random.Random(2), Rig(PLANT).plant
    values = [*CHOICES["value"], None, True, "3", [1, 2]]
    items = [
        (n, {key: chance.choice(CHOICES.get(key, values)) for key in ("asset", "time", *keys)})
        for n in range(2000)
        for keys in [chance.choice(["a", "ab", "ba", "abc"])]
    ]
    quick = bodies.widened(plant, items)
    assert sum(type(item) is Wide for _, item in quick) > 100
    monkeypatch.setattr(bodies, "_plain", lambda *_: None)
    assert sifted(quick) == sifted(slow := bodies.widened(plant, items))
    assert count_of(quick) == len(slow)


def test_a_life_that_surely_lasts_would_have_passed_the_full_test(monkeypatch):
    """In the simulated plant, at every review that took the short cut."""
    surely, checked = triggers._surely_lasts, []

    def both(forecast, counted, interval, margin):
        if lasts := surely(forecast, counted, interval, margin):
            curve, allowed = forecast.outlook().of(counted), forecast.type.spec.policy.risk or 1
            checked.append(curve.mean() >= interval * margin)
            checked.append(curve.risk(interval) <= allowed / margin)
        return lasts

    monkeypatch.setattr(triggers, "_surely_lasts", both)
    for history in map(history_of, range(20)):
        Run(history.design).play(history.messages)
    assert all(checked) and len(checked) > 500


def test_a_large_request_is_cut_between_rows_and_keeps_each_asset_s_order():
    sensors = [f"s{n}" for n in range(30)]
    plant = machine(f"sensors: {json.dumps({name: {} for name in sensors})}\nnormal: {{}}")
    rows = [
        (f"m{a}", name, START + t, 1.0) for t in range(50) for a in range(5) for name in sensors
    ]
    revision = Revision(1, logged_keys(Rig(plant).plant))
    entries = list(ingest._in_entries(ingest._in_stretches(rows, revision)))
    assert [len(each) for each in entries] == [1980, 1980, 1980, 1560]
    assert [row for each in entries for row in each] == sorted(rows, key=lambda row: row[0])
    with_event = [*rows, ("m0", None, START + 50, {"event": "failed"})]
    assert ingest._in_stretches(with_event, revision) == with_event
