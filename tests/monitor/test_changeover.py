"""Changing the plant at an entry of the log, in the core."""

import json
import random

import pytest

from monitor.engine import Engine, reorder
from monitor.engine.log_replay import LogReplay
from monitor.engine.placement import moves, partition_of
from monitor.engine.reload import backlog
from monitor.engine.reload.changeover import Changeover, Place
from monitor.engine.reload.differences import differences, is_foreign
from monitor.engine.reload.revisions import Revision, logged_keys
from schemas.errors import InputError
from schemas.log import Entry, pack
from schemas.plant import Plant
from tests.support import EXAMPLES, ROOT, load
from tests.support.rig import START, plant_of

ASSETS = 12
PAIR = "groups: {pair: {series: [press-1, press-2, press-3], interval: 50, floor: 0.99}}"
FAHRENHEIT = load.PLANT.replace("°C", "°F").replace(
    "21, center: 24, ucl: 27", "70, center: 75, ucl: 81"
)
FILES = [*EXAMPLES.glob("*.yaml"), *ROOT.glob("tests/situations/*/plant.yaml")]


def revisions(*texts):
    return {n: Revision(n, logged_keys(plant_of(text))) for n, text in enumerate(texts, 1)}


def rows_of(minute):
    return [(r["asset"], r["sensor"], r["time"], r["value"]) for r in load.minute(minute, ASSETS)]


def log_of(plants, partitions, minutes_each=30):
    """For each partition, its entries: a minute of readings each second, and the plants in turn."""
    logs = [[] for _ in range(partitions)]
    for minute in range(minutes_each * len(plants)):
        revision, now = plants[minute // minutes_each + 1], START + 1e6 + minute
        for number, log in enumerate(logs):
            key = revision.plant.key
            own = [r for r in rows_of(minute) if partition_of(key(r[0]), partitions) == number]
            log += [Entry(now, rows).stamped(now, revision.number) for rows in (own, [])]
    return logs


def replayed(plants, logs, order=None):
    run, waiting = LogReplay(plants, len(logs), 8), [iter(log) for log in logs]
    order = order or [n for n, log in enumerate(logs) for _ in log]
    outcomes = [each for n in order for each in run.apply(n, next(waiting[n]))]
    assert list(run.finish()) == []
    engines = run.engines.values()
    assessed = {name: each.assess(name) for each in engines for name in each.assets}
    alerts = sorted((a for each in outcomes for a in each.alerts), key=lambda a: (a.id, a.revision))
    return assessed, alerts, [row for each in outcomes for row in each.refused]


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_the_log_holds_a_plant_exactly(path):
    if "\ntypes:" in (text := f"\n{path.read_text('utf-8')}"):
        keys = logged_keys(plant := plant_of(text))
        assert Plant.model_validate(keys).model_dump() == plant.model_dump()
        assert logged_keys(Plant.model_validate(keys)) == keys


def test_a_subscribers_url_is_not_in_the_log():
    hook = "subscriptions: {cmms: {type: alertmanager, url: 'https://u:pw@cmms/t0ken'}}"
    text = str(logged_keys(plant_of(load.PLANT + hook)))
    assert "cmms" in text
    assert "t0ken" not in text
    assert "pw@" not in text


@pytest.mark.parametrize("window", ["", "reorder_window: 3 s\n"])
def test_assets_keep_everything_as_groups_take_them_from_partition_to_partition(window):
    plain = window + load.PLANT
    plants = revisions(plain, plain + PAIR, plain + PAIR.replace("pair", "set"), plain)
    assert all(moves(plants[n].plant, plants[n + 1].plant, 4) for n in (1, 2, 3))
    logs = log_of(plants, 4)
    order = [n for n, log in enumerate(logs) for _ in log]
    random.Random(0).shuffle(order)
    assessed, alerts, refused = replayed(plants, logs)
    assert replayed(plants, logs, order) == (assessed, alerts, refused)
    # Rows that are handed over begin their wait again, which may bring a group's alert later.
    compared = 1 if window else 2
    assert replayed(plants, log_of(plants, 1))[:compared] == (assessed, alerts)[:compared]
    assert {each.readings for each in assessed.values()} == {2 * (120 - 3 * bool(window))}
    assert {alert.asset for alert in alerts} >= {"pair", "set", "press-1"}
    assert refused == []


def test_a_change_that_bears_on_no_asset_changes_no_result():
    more = load.PLANT.replace("assets:", "  fan: {sensors: {speed: {}}}\nassets:\n  fan-1: fan")
    same, changed = revisions(load.PLANT, load.PLANT), revisions(load.PLANT, more)
    assert replayed(changed, log_of(changed, 2)) == replayed(same, log_of(same, 2))


def test_an_asset_that_is_dropped_and_returns_has_its_age():
    fewer = load.PLANT.replace("press-*", "press-1*")
    plants = revisions(load.PLANT, fewer, load.PLANT)
    assessed, alerts, refused = replayed(plants, log_of(plants, 3))
    assert (assessed["press-2"].readings, assessed["press-2"].age) == (120, 89)
    assert assessed["press-1"].readings == 180
    assert {row.reason for row in refused} == {"unknown_asset"}
    assert "It has left the plant file." in {alert.note for alert in alerts}


@pytest.mark.parametrize("waits", [False, True], ids=["on its way", "in the reorder window"])
def test_a_reading_in_the_old_unit_is_converted(waits):
    window = "reorder_window: 3 s\n" * waits
    plants, row = (
        revisions(window + load.PLANT, window + FAHRENHEIT),
        ("press-0", "temperature", START, 25.0),
    )
    entries = [([row], 1), ([], 2)] if waits else [([], 2), ([row], 1)]
    log = [
        Entry(START + 9 * n, rows).stamped(START + 9 * n, number)
        for n, (rows, number) in enumerate(entries)
    ]
    assessed, _, refused = replayed(plants, [log])
    assert assessed["press-0"].sensors["temperature"].value == pytest.approx(77)
    assert refused == []


def test_a_date_that_jumps_ages_nothing_and_ends_no_shelving():
    engine = Engine(plant_of(load.PLANT))
    (alert, *_), now = (
        engine.apply(
            Entry(START, rows_of(0) + rows_of(1) + rows_of(2) + rows_of(3)).stamped(START, 1)
        ).alerts,
        START,
    )
    action = {"action": "shelve", "id": alert.id, "who": "x", "note": None, "until": now + 100}
    engine.apply(Entry(now, [(alert.asset, None, 0.0, action)]).stamped(now, 1))
    for second in range(1, 100):
        assert (
            engine.apply(Entry(now + second + 30 * 86400, []).stamped(now + second, 1)).alerts == []
        )
    assert engine.assess("press-0", present=True).age == 4
    (back,) = engine.apply(Entry(now + 100 + 30 * 86400, []).stamped(now + 100, 1)).alerts
    assert back.note == "Its shelving has ended."


def test_a_dry_run_says_what_is_added_changed_reset_and_dropped():
    new = (
        FAHRENHEIT.replace("limit: 100", "limit: 90")
        .replace("inspect_every: 100", "inspect_every: 50")
        .replace("press-*: press", "press-1*: press\n  spare: press")
    )
    old, new = revisions(load.PLANT + PAIR, new).values()
    changes = differences(old, new, ["press-1", "press-2"])
    assert changes.added == ["spare, of the type press", "the asset pattern press-1*"]
    assert changes.changed == ["policy, on press-1"]
    assert [text.split(",")[0] for text in changes.reset] == [
        "the sensor temperature",
        "the mode crack",
    ]
    assert changes.dropped[0].startswith("press-2 and press-3 (open alerts are cleared")
    assert changes.dropped[1:] == ["the asset pattern press-*", "the group pair"]


def test_a_plant_is_foreign_if_it_would_lose_most_of_the_assets():
    old, names = plant_of(load.PLANT), ["press-1", "press-2", "press-10"]
    assert not is_foreign(old, plant_of(load.PLANT.replace("press-*", "press-1*")), names)
    assert is_foreign(old, plant_of(load.PLANT.replace("press-*", "press-2")), names)
    assert is_foreign(old, plant_of("types: {fan: {sensors: {v: {}}}}\nassets: {'*': fan}"), names)


@pytest.mark.parametrize("restart_at", [21, 22, 24, 27])
def test_assets_that_wait_their_turns_give_the_same_alerts_across_a_restart(
    monkeypatch, restart_at
):
    monkeypatch.setattr(backlog, "AT_ONCE", 2)
    stricter = load.PLANT.replace("inspect_every: 100", "inspect_every: 15").replace("2000", "30")
    old, new = revisions(load.PLANT, stricter).values()

    def run(restart_at):
        engine, alerts = Engine(old.plant), []
        for n in range(40):
            if n == 20:
                alerts += Changeover(engine, new, Place(0, 1)).apply({}).alerts
                assert len(engine.backlog.layouts) == ASSETS - 2
            if n == restart_at:
                saved = pack([engine.save(), {k: engine.save_asset(k) for k in engine.assets}])
                (own, states), engine = json.loads(saved), Engine(new.plant)
                engine.load(own)
                for name, state in states.items():
                    engine.load_asset(name, state)
            # After the change, only one asset has input. Ticks are two seconds apart.
            rows = [row for row in rows_of(n) if n < 20 or row[0] == "press-8"]
            for each in (rows, []):
                alerts += engine.apply(Entry(2.0 * n, each)).alerts
        assessed = {name: engine.assess(name, present=True) for name in engine.assets}
        return assessed, sorted(alerts, key=lambda alert: (alert.id, alert.revision))

    assessed, alerts = run(None)
    assert len({alert.asset for alert in alerts if alert.kind == "x_inspection"}) == ASSETS
    assert run(restart_at) == (assessed, alerts)


def test_a_full_reorder_window_lets_its_oldest_rows_go_early_and_counts_them(monkeypatch):
    monkeypatch.setattr(reorder, "MOST_WAITING", 3 * 2 * ASSETS)
    engine = Engine(plant_of("reorder_window: 1 h\n" + load.PLANT))
    applied = [engine.apply(Entry(START + n, rows_of(n))).readings for n in range(5)]
    assert (applied, engine.reorder.hurried) == ([0, 0, 0, 24, 24], 48)


def test_another_plant_is_given_the_logs_readings_in_its_own_units():
    plants, row = revisions(load.PLANT, FAHRENHEIT), ("press-0", "temperature", START, 77.0)
    (other,) = revisions(load.PLANT.replace("100}", "50}")).values()
    run = LogReplay(plants, 1, instead=other)
    list(run.apply(0, Entry(START, [row]).stamped(START, 2)))
    assert run.engines[0].assess("press-0").sensors["temperature"].value == pytest.approx(25)
    with pytest.raises(InputError, match="groups"):
        LogReplay(revisions(load.PLANT, load.PLANT + PAIR), 4, instead=other)
