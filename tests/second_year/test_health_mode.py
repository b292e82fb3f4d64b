"""The health mode, in a plant's second year: refits, dead and new sensors, and upsets."""

import json
import lzma
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.files.support import run
from tests.second_year.worn_pumps import FILES, ORDER, PLANT, WITH_ALARM, Plant, changed, pump
from tests.support.rig import DAY, Rig

NEW_YEAR = datetime(2025, 1, 1, tzinfo=UTC)
QUESTION = "x_inspection"


def recorded(case, folder, plant=WITH_ALARM):
    """The orders and questions of a recorded case: the kind, status and day of each change."""
    (folder / "plant.yaml").write_text(plant, "utf-8")
    (packed,) = FILES.glob(f"{case}-*.xz")
    (folder / packed.stem).write_bytes(lzma.decompress(packed.read_bytes()))
    files = [folder / "plant.yaml", folder / packed.stem, *FILES.glob(f"{case}-events.jsonl")]
    lines = list(map(json.loads, run("replay", *files, "--jsonl").out.splitlines()))
    assert lines[-1]["modes"]["bearing"]["health_index"] is not None
    return [
        (each["kind"], each["status"], (datetime.fromisoformat(each["time"]) - NEW_YEAR).days)
        for each in lines
        if each.get("kind") in (ORDER, QUESTION)
    ]


def late_in_life(days=60, seed=0):
    """A pump that is first seen at 90 days, and whose bearing fails 60 days later."""
    return pump(days, bearing=150, age=90, seed=seed)


def is_ordered_in_time(plant):
    """Once, and between two weeks and three days before that failure."""
    return [46 < day < 57 for day in plant.days()] == [True] and not plant.days(ORDER, "cleared")


# Waiting for readings.


def test_a_refit_orders_no_healthy_part(tmp_path):
    assert recorded("02", tmp_path, PLANT) == []


def test_going_live_orders_nothing_by_age(tmp_path):
    aged = WITH_ALARM.replace('{"*": machine}', "{pump-1: {type: machine, wear: 120 d}}")
    assert recorded("03", tmp_path, aged) == []


def test_nor_does_a_replacement_that_was_recorded_long_before_the_first_reading():
    plant = Plant(pump(6, age=140)).record(-140, "replaced").run()
    assert plant.bearing.age == pytest.approx(24 * 146, abs=2)
    assert plant.days() == []


def test_nor_does_a_repair():
    plant = Plant(pump(12, age=140), age=140).run(6).record(6, "repaired").run()
    assert plant.days() == []


def test_a_part_that_is_worn_at_going_live_is_ordered_within_hours():
    (day,) = Plant(pump(2, bearing=150, age=145), age=145).run().days()
    assert day < 0.5


def test_the_wait_is_bounded_if_its_sensors_never_report():
    columns = {name: values for name, values in pump(8).items() if name in ("load", "ambient")}
    plant = Plant(columns, age=140).run(2)
    assert "sensor_fault" in plant.open()
    assert plant.days() == []
    plant.restart()
    assert plant.run().days()[0] == pytest.approx(3.6, abs=0.2)
    assert "This is by age" in plant.raised(ORDER)[0].reason


def test_a_machine_that_is_never_heard_from_is_ordered_by_age_too():
    rig = Rig(PLANT.replace('"*": machine', "m: {type: machine, installed: 2035-07-01}"))
    rig._apply([("m", None, 0.0, {"action": "expected"})])
    for _ in range(8 * 24):
        rig.clock += DAY / 24
        rig.engine.clock = rig.clock - 1
        rig._apply([])
    assert [alert.kind for alert in rig.raised()] == ["sensor_fault", ORDER]


@pytest.mark.parametrize("sensors", ["sound", "dead"])
def test_an_open_order_outlives_a_refit(sensors):
    columns = late_in_life(63)
    if sensors == "dead":
        columns = changed(columns, 56, vibration=np.nan, bearing_temp=np.nan, current=np.nan)
    plant = Plant(columns, age=90).run(56)
    assert is_ordered_in_time(plant)
    assert is_ordered_in_time(plant.refit().run())


# Dead and frozen sensors.


def test_the_other_sensors_bring_the_order_when_the_best_is_silent(tmp_path):
    ((kind, status, day),) = recorded("07", tmp_path)
    assert (kind, status) == (ORDER, "raised")
    assert 85 < day < 98


@pytest.mark.parametrize("fault", ["silent", "stuck", "strange"])
def test_a_lost_ambient_leaves_the_sensors_that_do_not_depend_on_it(fault):
    columns = late_in_life()
    columns["ambient"][24 * 35 :] = {"silent": np.nan, "stuck": -2, "strange": 55}[fault]
    if fault == "strange":
        columns["ambient"] += np.random.default_rng(0).normal(0, 0.2, 24 * 60)
    plant = Plant(columns, PLANT.replace("°C, stuck_after: never", "°C"), age=90).run()
    assert {"vibration", "current"}.isdisjoint(plant.bearing.dark)
    assert "bearing_temp" in plant.bearing.dark
    assert not plant.bearing.by_age
    assert is_ordered_in_time(plant)
    assert "ambient" in plant.raised("sensor_fault")[0].reason


def test_a_forecast_that_rests_on_age_alone_is_not_brought_forward():
    blind = Plant(changed(pump(3), 0, load=np.nan), age=57).run()
    by_age = Plant({}, age=60).record(0, "started")
    assert blind.bearing.by_age
    assert blind.now.mrl.p05 == pytest.approx(by_age.now.mrl.p05, rel=0.1)


@pytest.mark.parametrize("reads", ["as running", "as stopped", "its last values"])
def test_a_start_that_nobody_recorded_is_asked_about(reads):
    columns = pump(14)
    for name, values in columns.items():
        if reads == "its last values":
            values[24 * 5 :] = values[24 * 5]
        elif reads == "as stopped" and name != "ambient":
            values[24 * 5 :] *= 0.01
    columns = changed(columns, 10, vibration=20)
    by_events = PLANT.replace("    running: {sensor: load, above: 10}\n", "")
    plant = Plant(columns, by_events).run(5).record(5, "stopped").run(7)
    plant.restart()
    asked = [alert.reason for alert in plant.run(12).raised()]
    assert len(asked) == len(plant.open()) == (reads == "as running")
    assert all(text.startswith("If m is running, record when it started") for text in asked)
    assert plant.record(6, "started").open() == []


@pytest.mark.parametrize(("started", "ends"), [(12, 12), (14, 19.2)])
def test_a_later_run_ends_that_question_only_once_it_has_been_read(started, ends):
    columns = changed(pump(22), 12, started, load=-200)
    by_events = PLANT.replace("    running: {sensor: load, above: 10}\n", "")
    plant = Plant(columns, by_events).run(5).record(5, "stopped").run(started)
    plant.record(started, "started").run()
    assert plant.days("sensor_fault", "cleared") == [pytest.approx(ends, abs=0.7)]


# New sensors.


def test_a_new_normal_for_one_sensor_is_no_wear(tmp_path):
    assert recorded("10", tmp_path) == []


@pytest.mark.parametrize(
    ("sensor", "step", "day", "dated"),
    [
        ("vibration", 2.5, 20, 20),
        ("vibration", 9, 20, 19.5),
        ("vibration", -1.2, 45, 45),
        ("ambient", -8, 20, 20),
    ],
)
def test_a_new_sensor_neither_brings_the_order_forward_nor_puts_it_off(sensor, step, day, dated):
    plant = Plant(changed(late_in_life(), day, **{sensor: step}), age=90).run(dated)
    assert is_ordered_in_time(plant.record(dated, "sensor_replaced", sensor=sensor).run())
    assert plant.bearing.health_index == pytest.approx(0.8, abs=0.1)


def test_a_new_sensor_that_confirms_the_wear_withdraws_no_order():
    plant = Plant(late_in_life(), age=90).run(55)
    for sensor in ("vibration", "bearing_temp", "current"):
        plant.record(55, "sensor_replaced", sensor=sensor)
    assert is_ordered_in_time(plant.run())


def test_a_sensor_that_was_long_dead_with_no_stand_in_is_taken_at_its_word():
    dead = dict.fromkeys(("vibration", "bearing_temp", "current"), np.nan)
    plant = Plant(changed(late_in_life(), 25, 52, **dead), age=90).run(52)
    for sensor in dead:
        plant.record(52, "sensor_replaced", sensor=sensor)
    assert plant.run().bearing.health_index > 0.5


@pytest.mark.parametrize("step", [2.5, 9])
def test_it_can_be_recorded_late_corrected_and_withdrawn(step):
    plant = Plant(changed(pump(45), 15, vibration=step)).run(26)
    unexplained = plant.bearing.health_index
    plant.record(23, "sensor_replaced", sensor="vibration").run(29)
    assert plant.open() == [ORDER]
    assert plant.put_right(23, "sensor_replaced", to=15).run(34).open() == []
    assert plant.bearing.health_index < 0.1
    plant.put_right(15, "sensor_replaced").run()
    assert plant.bearing.health_index >= unexplained
    assert ORDER in plant.open()


def test_an_offset_outlives_a_restart_a_refit_and_a_new_bearing():
    columns = changed(pump(40, age=100, renewed=30), 8, vibration=2.5)
    plant, twin = (Plant(columns, age=100).run(8) for _ in range(2))
    for each in (plant, twin):
        each.record(8, "sensor_replaced", sensor="vibration")
    for day in (8.5, 9.5, 12):
        assert plant.run(day).restart() == []
    assert plant.run(15).now == twin.run(15).now
    assert plant.refit().run(30).bearing.health_index < 0.1
    assert plant.record(30, "replaced", modes=["bearing"]).run().bearing.health_index < 0.1
    assert plant.days() == []


def test_rows_that_come_one_by_one_give_the_same():
    columns = changed(pump(16), 6, vibration=9)
    whole, single = (
        Plant(columns).run(6).record(6, "sensor_replaced", sensor="vibration") for _ in range(2)
    )
    for hour in range(6 * 24 + 1, 16 * 24 + 1):
        single.run(hour / 24)
    assert single.bearing.mrl == pytest.approx(whole.run().bearing.mrl, rel=1e-4)


@pytest.mark.parametrize("until", [None, 25], ids=["a step", "an upset"])
def test_a_part_that_is_found_good_overrules_one_sensor_and_is_still_watched(until):
    plant = Plant(changed(late_in_life(), 12, until, vibration=2.5), age=90).run(20)
    assert plant.open() == [ORDER]
    assert plant.record(20, "x_inspection", found={"bearing": "good"}).open() == []
    _, again = plant.run().days()
    assert 46 < again < 57


def test_it_does_not_overrule_sensors_that_agree():
    plant = Plant(late_in_life(), age=90).run(45)
    assert is_ordered_in_time(plant.record(45, "x_inspection", found={"bearing": "good"}).run())


# Upsets.


def test_an_order_ends_when_the_upset_has_passed(tmp_path):
    raised, cleared = recorded("11", tmp_path)
    assert (raised[:2], cleared[:2]) == ((ORDER, "raised"), (ORDER, "cleared"))
    assert 56 < cleared[2] < 63


def test_the_failure_after_an_upset_is_still_foretold():
    plant = Plant(changed(late_in_life(), 12, 18, vibration=3.5), age=90).run()
    (_, again), (cleared,) = plant.days(), plant.days(ORDER, "cleared")
    assert 18 < cleared < 25
    assert 46 < again < 57


def test_an_upset_has_not_passed_because_its_sensor_has_died():
    columns = changed(changed(pump(40), 12, vibration=3.5), 18, vibration=np.nan)
    assert ORDER in Plant(columns).run().open()


@pytest.mark.parametrize(
    ("until", "steps"),
    [(50, {"vibration": 2.5}), (28, {"vibration": 4, "bearing_temp": 22, "current": 3})],
    ids=["long", "as at failure"],
)
def test_an_upset_that_may_have_been_wear_is_asked_about_within_a_week(until, steps):
    plant = Plant(changed(pump(until + 8), 12, until, **steps)).run()
    assert plant.open() == [ORDER, QUESTION]
    assert plant.record(until + 8, "x_inspection", found={"bearing": "good"}).open() == []


def test_a_part_that_reads_lower_than_the_fleet_raises_no_question(tmp_path):
    assert recorded("16", tmp_path) == []
