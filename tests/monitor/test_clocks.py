"""Stamps that are missing, wrong or used twice."""

import json

import pytest

from monitor.engine.intake.rejects import item_of
from schemas.log import Entry
from schemas.times import iso
from tests.support.rig import DAY, HOUR, START, Rig, machine, plant_of
from wearwatch.files.options import FileOptions
from wearwatch.tasks.replay.run import Replay

BODY = """
    sensors: {t: {silent_after: never}, crack: {unit: mm, manual: true, range: [0, 50]}}
    modes: {life: {model: weibull, shape: 3, scale: 20000}}
    policy: {inspect_every: 720}
    """
PLANT = machine(BODY, "time_unit: h")
HOURS = "clock: elapsed\n" + PLANT
CYCLES = machine(BODY.replace("720", "9000000"), "time_unit: cycles\nclock: elapsed").replace(
    "20000", "90000000"
)
Y2K = 946_684_800.0
WHY = {"who": "fitter", "note": "A typo."}


def reading(time, value=1.0, sensor="t", asset="m"):
    return {"asset": asset, "sensor": sensor, "time": time, "value": value}


def event(time, kind, **more):
    return {"asset": "m", "time": time, "event": kind, **more}


def deliver(rig, items, *, backfill):
    """One request for each item, with a restart after it."""
    for item in items:
        rows, rejects, _ = rig.intake.validate([(1, item)], rig.clock, backfill=backfill)
        outcome = rig.engine.apply(Entry(rig.clock, rows, backfill))
        rig.rejects += [*rejects, *outcome.refused]
        rig.changes += outcome.alerts
        rig.restart()
    return rig


def replayed(folder, source, items):
    path = folder / "history.jsonl"
    path.write_text("\n".join(map(json.dumps, items)), "utf-8")
    run = Replay(plant_of(source))
    return list(run.alerts([path], FileOptions())), run.assessments(), dict(run.tally.counts)


# Corrections, and other values for one time.


def test_a_correction_has_its_stamps_in_seconds_and_is_shown_as_it_was_sent():
    rig, of = Rig(PLANT), {"time": iso(START), "sensor": "crack"}
    item = event(iso(START + 9), "corrected", of=of, to={"time": iso(START + 5), "value": 4.0})
    ((row,), _, _) = rig.intake.validate([(1, item | WHY)], rig.clock)
    assert (row[3]["of"]["time"], row[3]["to"]["time"]) == (START, START + 5)
    assert item_of(rig.plant, row) == item | WHY


@pytest.mark.parametrize(
    ("of", "to", "reason"),
    [
        ({"time": "soon"}, {"value": 4.0}, "bad_time"),
        ({"sensor": "crak"}, {"value": 4.0}, "unknown_sensor"),
        ({}, {"time": START + 9999 * DAY}, "future"),
        ({}, {"time": 12}, "unset_clock"),
        ({}, {"value": 51.0}, "out_of_range"),
        ({"time": START + 1}, {"value": 4.0}, "malformed"),
    ],
)
def test_a_bad_correction_is_refused(of, to, reason):
    rig = Rig(PLANT).read("crack", 0, 14.0)
    rig.event(1, "corrected", of={"time": START, "sensor": "crack"} | of, to=to, **WHY)
    assert (rig.reasons, rig.now.sensors["crack"].value) == ([reason], 14)


def test_another_value_for_the_same_time_is_never_passed_off_as_a_repeat():
    rig = Rig(PLANT).series("t", range(100)).read("t", 99, 5.0).read("t", 3, 5.0)
    assert (rig.reasons, rig.repeats) == (["conflict", "late"], 0)
    assert "compared" in rig.rejects[1].detail


def test_a_batch_sent_again_is_repeats_even_where_it_cannot_be_compared():
    rig = Rig(PLANT).series("t", range(100)).series("t", range(10))
    rig.series("t", range(33, 100), start=33)
    assert (rig.reasons, rig.repeats) == ([], 77)


# No time.


def test_no_time_on_a_calendar_is_the_arrival():
    rig = Rig(PLANT).send([reading(None), reading(None, 2.0), {"asset": "m", "event": "shock"}])
    assert (rig.rejects, rig.now.readings) == ([], 2)
    assert rig.engine.assets["m"].latest == pytest.approx(rig.clock, abs=0.01)


@pytest.mark.parametrize("head", ["", "reorder_window: 4 s\n"])
def test_no_time_on_an_elapsed_clock_is_the_assets_present(head):
    rig = Rig(head + HOURS).read("t", 100, 1.0).wait(HOUR / 2).send([event(None, "replaced")])
    assert rig.wait(4).engine.assess("m").time == pytest.approx(100.5, abs=0.002)
    assert (rig.rejects, rig.now.age) == ([], 0)


def test_in_cycles_each_input_with_no_time_is_new():
    rig = Rig(CYCLES).read("crack", 500, 9.0).wait(10)
    rig.send([event(None, kind) for kind in ("stopped", "started", "stopped")])
    assert not rig.now.running
    rig.send([reading(None, value, sensor) for sensor in ("t", "crack") for value in (1.0, 2.0)])
    assert (rig.rejects, rig.repeats, rig.now.readings) == ([], 0, 5)
    assert rig.now.time == pytest.approx(500, abs=0.01)


def test_history_needs_its_times_but_a_correction_does_not(tmp_path):
    of = {"time": iso(START), "sensor": "crack"}
    items = [event(None, "corrected", of=of, to={"value": 4.0}, **WHY), reading(None)]
    _, (asset,), rejected = replayed(tmp_path, PLANT, [reading(iso(START), 14, "crack"), *items])
    assert (asset.sensors["crack"].value, sum(rejected.values())) == (4, 1)
    assert deliver(Rig(PLANT), [reading(None)], backfill=True).reasons == ["malformed"]


# Unset clocks.

REAL = [reading(START + n * HOUR, float(n)) for n in range(3)]
UNSET = ["1970-01-01T00:00:12Z", "1980-01-06T00:00:00Z", "2000-01-01T00:00:03+01:00", "1904-01-01"]


@pytest.mark.parametrize("backfill", [False, True])
@pytest.mark.parametrize("place", [0, 2])
@pytest.mark.parametrize("stamp", UNSET)
@pytest.mark.parametrize("wrong", [reading(0), event(0, "started"), event(0, "failed")], ids=str)
def test_an_unset_clock_costs_the_asset_nothing(wrong, stamp, place, backfill):
    items = [*REAL[:place], wrong | {"time": stamp}, *REAL[place:]]
    rig = deliver(Rig(PLANT), items, backfill=backfill)
    assert (rig.reasons, rig.now) == (["unset_clock"], Rig(PLANT).send(REAL).now)
    assert {alert.kind for alert in rig.changes} <= {"corrective_replacement"}


def test_alerts_from_an_unset_clock_are_cleared_and_their_ids_never_come_again():
    rig = Rig(PLANT).send([event(Y2K, "failed")]).send([event(START, "failed")])
    assert [alert.status for alert in rig.changes] == ["raised", "cleared", "raised"]
    assert rig.engine.assets["m"].ledger.count == 2


def test_an_unset_clock_in_a_file(tmp_path):
    items = [*REAL, *(reading(stamp) for stamp in UNSET)]
    items = [item | {"time": iso(item["time"])} for item in items[:3]] + items[3:]
    alerts, (asset,), rejected = replayed(tmp_path, PLANT, items)
    assert (alerts, asset.age, rejected) == ([], 2, {"unset_clock": 4})


@pytest.mark.parametrize("first", [0.0, Y2K, Y2K - 30 * DAY])
@pytest.mark.parametrize("days", [20, 4000])
def test_real_old_history_loads(first, days):
    times = [first + n * days * DAY / 20 for n in range(21)]
    items = [reading(time, time) for time in times] + [reading(first, 1.0, "crack")]
    rig = deliver(Rig(PLANT), items, backfill=True)
    assert (rig.rejects, rig.now.age) == ([], days * 24)


def test_installed_vouches_for_an_old_date_or_speaks_against_it():
    def rig_of(installed):
        source = PLANT.replace("machine}", f"{{type: machine, installed: {installed}}}}}")
        return deliver(Rig(source), [event(Y2K, "replaced"), *REAL], backfill=True)

    assert (rig_of("1999-06-01").reasons, rig_of("2020-06-01").reasons) == ([], ["unset_clock"])


@pytest.mark.parametrize("place", [0, 1])
def test_one_members_unset_clock_does_not_age_its_group(place):
    source = PLANT + "\ngroups: {pair: {standby: [n, m], interval: 100, floor: 0.9}}"
    items = [*REAL[:place], reading(Y2K, asset="n"), *REAL[place:]]
    rig, clean = deliver(Rig(source), items, backfill=False), Rig(source).send(REAL)
    assert (rig.reasons, rig.changes) == (["unset_clock"], [])
    assert rig.engine.assess_group("pair") == clean.engine.assess_group("pair")


# A counter that starts again.


def lives(sensor, new, replaced=81000):
    old = [reading(time, time / 1e4, sensor) for time in range(0, 81000, 10000)]
    return old, [event(replaced, "replaced"), *(reading(time, 0.01, sensor) for time in new)]


@pytest.mark.parametrize("requests", ["one", "two", "many"])
@pytest.mark.parametrize("sensor", ["t", "crack"])
@pytest.mark.parametrize("new", [(500, 10500, 70500), (0, 10000, 80000)])
def test_a_counter_that_starts_again_is_refused(new, sensor, requests):
    rig, (old, later) = Rig(CYCLES), lives(sensor, new)
    if requests == "many":
        deliver(rig, old + later, backfill=False)
    else:
        rig.send(old + later) if requests == "one" else rig.send(old).send(later)
    assert (rig.reasons, rig.now.readings) == (["unset_clock"] * 3, 9)
    assert "add 81,000 to the new counts" in rig.rejects[0].detail
    assert requests == "one" or rig.open() == ["sensor_fault"]
    assert (rig.read(sensor, 81500, 0.01).now.age, rig.open()) == (500, [])


@pytest.mark.parametrize("replaced", [81000, 0])
def test_a_counter_that_starts_again_in_a_file(tmp_path, replaced):
    old, later = lives("crack", (500, 10500, 90000), replaced)
    _, (asset,), rejected = replayed(tmp_path, CYCLES, old + later)
    assert (asset.readings, rejected) == (9, {"unset_clock": 3})


def test_with_no_replaced_row_a_file_gets_a_warning(tmp_path, caplog):
    old, later = lives("crack", (500, 10500))
    replayed(tmp_path, CYCLES, old + later[1:])
    assert "fall back after 80,000 cycles" in caplog.text


@pytest.mark.parametrize("order", ["newest first", "events first", "events last"])
def test_other_orders_of_rows_are_no_restart(tmp_path, order):
    old, (replaced, *new) = lives("crack", (81500, 91500))
    items = {
        "newest first": [*old, replaced, *new][::-1],
        "events first": [replaced, *old, *new],
        "events last": [*old, *new, replaced],
    }[order]
    _, (asset,), rejected = replayed(tmp_path, CYCLES, items)
    rig = Rig(CYCLES).send(items)
    assert (asset.age, rejected, rig.now.age, rig.rejects) == (10500, {}, 10500, [])


@pytest.mark.parametrize("sensor", ["t", "crack"])
def test_a_life_sent_again_and_its_late_last_measurement_are_no_restart(sensor):
    old, replaced = lives(sensor, ())
    rig = Rig(CYCLES).send(old + replaced).send(old + replaced).read("crack", 80900, 8.1)
    assert (rig.rejects, rig.repeats) == ([], 10)


def test_downtime_in_seconds_excuses_no_silence_in_cycles():
    rig = Rig(
        machine("sensors: {a: {silent_after: 50}, b: {}}", "clock: elapsed\ntime_unit: cycles")
    )
    rig.series("a", [1, 2, 3]).series("b", [1, 2, 3])
    rig.clock += 86400
    rig.series("b", range(60), start=3)
    assert [(alert.sensor, alert.time) for alert in rig.raised("sensor_fault")] == [("a", 52)]
