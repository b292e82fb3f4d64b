"""An alert's life: its id and revisions, and what the crew's answers do to it."""

from hashlib import blake2b

from monitor.policy.ledger import urgency
from schemas.log import Entry
from schemas.times import iso
from tests.policy.support import ASSET, BY_HAND, FAILURE, ORDER, Press, crack, modes, plant

KEYS = BY_HAND, modes(shaft=crack("depth"), bush=crack("play"))


def ordered():
    rig = Press(*KEYS).find(800, shaft=85)
    return rig, rig.raised()[0]


def last(rig):
    alert = rig.changes[-1]
    return alert.revision, alert.status, alert.who, alert.amendment, alert.shelved_until


def test_an_id_follows_from_the_asset_its_count_of_alerts_the_kind_and_the_time():
    """Subscribers tell a repeat by its id, so another version must give the same."""
    rig, _ = ordered()
    rig.restart()
    names = [f"{ASSET}\n1\n{ORDER}\n2880000.000", f"{ASSET}\n2\n{FAILURE}\n2883600.000"]
    assert [alert.id for alert in rig.event(801, "failed").raised()] == [
        blake2b(name.encode(), digest_size=10).hexdigest() for name in names
    ]


def test_an_acknowledgement_is_told_once_and_again_if_it_says_something_new():
    rig, order = ordered()
    rig.run_to(805)
    for note in ("seen", "seen", "part on order"):
        rig.act(order, "acknowledge", note=note)
    assert [(a.status, a.who, a.note, a.time, a.raised) for a in rig.changes[1:]] == [
        ("acknowledged", "fitter", note, 805, 800) for note in ("seen", "part on order")
    ]
    assert last(rig.event(806, "replaced")) == (4, "cleared", None, None, None)


def test_an_answer_is_for_one_alert_only():
    rig, order = ordered()
    failure = rig.event(801, "failed", modes=["bush"]).changes[-1]
    rig.act(failure, "acknowledge")
    assert (rig.standing(ORDER), rig.standing(FAILURE)[0].status) == ([order], "acknowledged")


def test_a_shelved_alert_comes_back_at_its_time_even_after_a_restart():
    rig, order = ordered()
    rig.act(order, "shelve", until=rig.clock + 100)
    rig.act(order, "shelve", until=(until := rig.clock + 10))
    rig.restart()
    assert last(rig.wait(8)) == (3, "shelved", "fitter", None, iso(until))
    assert last(rig.wait(2)) == (4, "raised", None, None, None)
    assert rig.changes[-1].note
    assert len(rig.wait(200).changes) == 4


def test_a_shelving_ends_at_a_date_whatever_the_steady_clock_reads():
    rig, steady = Press(*KEYS), 1000.0
    rig.engine.apply(Entry(rig.clock, []).stamped(steady, 0))
    rows = rig.intake.validate([(1, rig.reading("depth", 800, 85.0))], rig.clock)[0]
    (order,) = rig.engine.apply(Entry(rig.clock, rows).stamped(steady, 0)).alerts
    until = rig.clock + 60
    shelve = {"action": "shelve", "id": order.id, "who": "a", "note": None, "until": until}
    entry = Entry(rig.clock, [(ASSET, None, 0.0, shelve)]).stamped(steady, 0)
    assert rig.engine.apply(entry).alerts[0].shelved_until == iso(until)


def test_each_shelved_alert_comes_back_at_its_own_time():
    rig, order = ordered()
    failure = rig.event(801, "failed", modes=["bush"]).changes[-1]
    rig.act(order, "shelve", until=rig.clock + 100)
    rig.act(failure, "shelve", until=rig.clock + 10)
    rig.wait(10)
    assert [rig.standing(kind)[0].status for kind in (ORDER, FAILURE)] == ["shelved", "raised"]


def test_a_further_part_ends_the_shelving_and_one_fewer_does_not():
    rig, order = ordered()
    rig.act(order, "shelve", until=rig.clock + 100)
    assert last(rig.find(801, bush=90)) == (3, "raised", None, "more", None)
    rig.act(order, "shelve", until=(until := rig.clock + 100))
    assert last(rig) == (4, "shelved", "fitter", None, iso(until))
    rig.event(802, "replaced", modes=["bush"])
    assert last(rig) == (5, "shelved", "fitter", "fewer", iso(until))


def test_an_alert_from_history_that_is_still_open_is_told_at_the_end_of_it():
    rig = Press(*KEYS)
    rows = rig.intake.validate([(1, rig.reading("depth", 800, 85.0))], rig.clock)[0]
    rig.changes += rig.engine.apply(Entry(rig.clock, rows, backfill=True)).alerts
    assert rig.changes[0].backfill
    rig.run_to(810)
    for _ in range(2):
        rig.act(rig.changes[0], "end_backfill")
    (_, told) = rig.changes
    assert (told.revision, told.status, told.backfill, told.time) == (2, "raised", False, 810)
    assert told.note


def test_the_alerts_of_an_asset_that_leaves_the_plant_are_cleared():
    rig, order = ordered()
    rig.act(order, "shelve", until=rig.clock + 100)
    rig.restart(plant(*KEYS).replace("'*'", "another"))
    assert last(rig) == (3, "cleared", None, None, None)
    assert rig.changes[-1].note


def test_an_amendment_is_not_told_again_when_the_asset_leaves():
    rig = ordered()[0].find(801, bush=90)
    rig.restart(plant(*KEYS).replace("'*'", "another"))
    assert last(rig) == (3, "cleared", None, None, None)


def test_an_asset_is_as_urgent_as_its_most_urgent_alert():
    assert urgency(["x_inspection", FAILURE]) < urgency([ORDER]) < urgency(["x_inspection"])
    assert urgency(["x_inspection"]) < urgency([])


def test_an_inspection_that_asks_whether_a_part_has_failed_ranks_just_below_the_order():
    rig = Press(*KEYS)
    levels = {
        "failed": 100,
        "maybe failed": 310,
        "worn": 85,
        "maybe worn": 5,
        "odd": -300,
        "ok": 50,
    }
    for rig.asset, level in levels.items():
        rig.measure("depth", {400: 40, 500: 50, 1000: level})
    ranks = [rig.engine.brief(name).urgency for name in levels]
    assert ranks == sorted(set(ranks))
