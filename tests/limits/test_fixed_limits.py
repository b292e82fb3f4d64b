"""Fixed limits need no learning, and nothing that Wearwatch learns or suspects can silence them."""

import random

import pytest

from monitor.engine.intake.rejects import item_of
from schemas.errors import InputError
from schemas.log import Entry
from schemas.subscriptions import Filter
from tests.support.rig import START, Rig, machine, plant_of

KIND = "limit_exceeded"
HOT = "high: 80, high_high: 95"
FLOW = "flow: {unit: L/s, alarm: {low_low: 10, low: 20}}"
RUNS = "running: {sensor: amps, above: 2}"


def heat(alarm=HOT, keys="", rest=""):
    return machine(f"sensors: {{t: {{unit: °C, alarm: {{{alarm}}}, {keys}}}, amps: {{}}}}\n{rest}")


def about(level, count, spread=0.2, seed=1):
    chance = random.Random(seed)
    return [chance.gauss(level, spread) for _ in range(count)]


def rows(rig, start=0, step=1, **columns):
    """The sensors report together, in the order given."""
    for n, row in enumerate(zip(*columns.values(), strict=True)):
        pairs = zip(columns, row, strict=True)
        rig.send([rig.reading(name, start + n * step, value) for name, value in pairs])
    return rig


def story(rig):
    return [
        (a.status, a.severity, round(rig.minutes(a.time), 2)) for a in rig.changes if a.kind == KIND
    ]


def standing(rig):
    latest = {a.id: a for a in rig.changes if a.kind == KIND}
    return [a for a in latest.values() if a.status != "cleared"]


def severities(rig):
    return [alert.severity for alert in standing(rig)]


@pytest.mark.parametrize(
    ("value", "name", "severity"),
    [
        (9, "low_low", "critical"),
        (19, "low", "warning"),
        (81, "high", "warning"),
        (96, "high_high", "critical"),
    ],
)
def test_the_very_first_reading_can_raise_it(value, name, severity):
    rig = Rig(heat(f"low_low: 10, low: 20, {HOT}")).read("t", 0, value)
    (alert,) = rig.changes
    assert (alert.kind, alert.sensor, alert.severity) == (KIND, "t", severity)
    assert (alert.evidence["exceeded"], alert.evidence["level"]) == (name, value)
    assert rig.now.sensors["t"].exceeded == name


def test_it_says_what_to_do_and_then_todays_numbers():
    rig = Rig(heat()).series("t", [70, 85.5, 88])
    (alert,) = rig.changes
    assert alert.reason == "Check m: t is high. It is 85.5 °C, and its high limit is 80 °C."
    assert rig.engine.current(alert).evidence["level"] == 88
    today = rig.read("t", 3, 60).engine.current(alert)
    assert (today.evidence["level"], today.evidence["limit"]) == (60, 80)
    assert "ends once" in today.summary


def test_a_reading_at_the_limit_is_not_past_it():
    assert not Rig(heat("low: 20, high: 80")).series("t", [20, 80]).changes


def test_the_worst_of_a_subgroup_counts_and_units_are_converted():
    assert severities(Rig(heat()).read("t", 0, [60, 60, 96])) == ["critical"]
    assert severities(Rig(heat()).read("t", 0, 185, unit="°F")) == ["warning"]


# Chatter.


def test_three_readings_within_the_limit_end_it():
    rig = Rig(heat()).series("t", [70, 85, 70, 71, 85, 70, 71, 70])
    assert story(rig) == [("raised", "warning", 1), ("cleared", "warning", 7)]


@pytest.mark.parametrize("step", [1 / 60, 1, 60])
def test_a_level_that_hovers_at_its_limit_is_one_alert(step):
    rig = Rig(heat()).series("t", about(70, 20, 1) + about(79.5, 1500, 1), step=step)
    assert len(rig.raised(KIND)) == 1
    assert not standing(rig.series("t", about(70, 30, 1), 1520 * step, step))


def test_a_limit_that_keeps_coming_back_stays_until_it_has_been_clear_for_an_hour():
    rig = Rig(heat()).series("t", [85, 70, 70, 70, 70] * 50 + about(70, 60))
    assert [time for _, _, time in story(rig)] == [0, 3, 5, 8, 10, 306]


def test_the_delay_passes_over_short_excursions_and_also_delays_the_end():
    short, long = [85] * 5 + [70], [85] * 8 + [70] * 8
    rig = Rig(heat(f"{HOT}, delay: 5")).series("t", short * 3 + long)
    assert story(rig) == [("raised", "warning", 23), ("cleared", "warning", 31)]


def test_noise_does_not_keep_restarting_the_delay():
    values = about(70, 64, 1) + about(81, 200, 1)
    assert all(min(values[n : n + 60]) < 80 for n in range(len(values) - 60))
    assert severities(Rig(heat(f"{HOT}, delay: 60")).series("t", values)) == ["warning"]


def test_the_delay_is_in_cycles_where_time_is():
    plant = machine(
        "sensors: {t: {alarm: {high: 80, delay: 3}}}", "clock: elapsed\ntime_unit: cycles"
    )
    rig = Rig(plant).series("t", [70, 85, 85, 85]).wait(60)
    assert not rig.changes
    assert [a.time for a in rig.series("t", [85] + [70] * 4, 4).changes] == [4, 8]


def test_a_sensor_whose_clock_is_behind_gets_its_whole_delay():
    rig = Rig(heat(f"{HOT}, delay: 5")).read("amps", 60, 1).series("t", [70, 85, 85]).wait(120)
    assert not standing(rig)
    assert standing(rig.wait(130))


# Growing worse.


@pytest.mark.parametrize("answer", [{}, {"action": "acknowledge"}, {"action": "shelve"}])
def test_a_warning_that_grows_critical_is_heard_again(answer):
    rig = Rig(heat()).series("t", [70, 85])
    if answer:
        rig.act(rig.changes[0], until=rig.clock + 1e6, **answer)
    (alert,) = standing(rig.read("t", 2, 99))
    assert (alert.status, alert.severity, alert.revision) == ("raised", "critical", 1)


def test_a_subscriber_to_critical_limits_hears_of_the_start_and_the_end():
    wanted = Filter(kinds=[KIND], severity="critical")
    rig = Rig(heat()).series("t", [85, 99, 70, 71, 70])
    assert [alert.status for alert in rig.changes if wanted.admits(alert)] == ["raised", "cleared"]


def test_it_steps_down_and_can_be_critical_anew():
    rig = Rig(heat()).series("t", [99, 85, 86, 85, 99, 85, 70, 71, 70])
    assert [(a.severity, rig.minutes(a.time)) for a in rig.raised()] == [
        *[("critical", 0), ("warning", 3), ("critical", 4)]
    ]
    assert not standing(rig)


def test_a_high_alert_does_not_hide_a_low_level():
    rig = Rig(heat(f"low: 20, {HOT}")).series("t", [99, 15])
    assert severities(rig) == ["critical", "warning"]


# What cannot silence it.


def test_neither_a_new_normal_nor_a_false_alarm_nor_a_replacement_ends_it():
    rig = Rig(heat(keys="chart: true", rest="normal: {baseline: 100}"))
    rows(rig, t=about(70, 300) + about(85, 30), amps=about(5, 330, seed=2))
    for event in ("false_alarm", "rebaseline", "replaced"):
        rig.event(330, event)
    rows(rig, 331, t=about(85, 300), amps=about(5, 300, seed=2))
    assert not rig.rejects
    assert story(rig) == [("raised", "warning", 300)]


def test_a_warm_up_does_not_hide_it():
    rig = Rig(heat(f"low: 20, {HOT}", rest="running: {warm_up: 60}"))
    rig.event(0, "stopped").event(1, "started").series("t", [15, 15, 99], 2)
    assert severities(rig) == ["warning", "critical"]


def test_a_jump_that_the_mode_doubts_counts_at_once():
    mode = "modes: {wear: {model: degradation, sensor: t, start: 40, limit: 90, life: 1e6}}"
    rig = Rig(heat(rest=mode)).series("t", [*about(40, 50), 500])
    assert rig.open() == [KIND]


def test_a_sensor_that_sticks_past_its_limit_keeps_its_alert():
    rig = Rig(heat()).series("t", about(70, 50) + [85] * 100)
    assert rig.now.sensors["t"].fault == "stuck"
    assert story(rig) == [("raised", "warning", 50)]


@pytest.mark.parametrize(
    ("values", "more"),
    [([], {}), ([0] * 99, {}), ([70] * 99, {"quality": "bad"}), ([-9999] * 99, {})],
)
def test_a_sensor_that_dies_past_its_limit_does_not_end_the_alert(values, more):
    rig = Rig(heat(keys="range: [0, 150]")).series("t", [*about(70, 50), 85])
    rig.send([rig.reading("t", 51 + n, value, **more) for n, value in enumerate(values)])
    (alert,) = standing(rig.read("amps", 200, 1))
    assert "the alert stays" in rig.engine.current(alert).summary
    assert not standing(rig.series("t", about(70, 6), 201))


@pytest.mark.parametrize(("keys", "before"), [("reads_zero: true", []), ("", [0, 0])])
def test_zero_ends_it_on_a_sensor_that_reads_zero(keys, before):
    rig = Rig(heat("high: 0.5", keys)).series("t", [*before, 1, 0, 0, 0])
    assert [status for status, _, _ in story(rig)] == ["raised", "cleared"]


@pytest.mark.parametrize(("value", "name"), [(170, "high_high"), (-0.3, "low"), (9999, None)])
def test_a_value_off_the_scale_is_past_the_limits_unless_it_is_an_error_code(value, name):
    rig = Rig(heat(f"low: 20, {HOT}", "range: [0, 150]")).series("t", [70, value])
    assert (rig.reasons, rig.now.sensors["t"].exceeded) == (["out_of_range"], name)
    rig.series("t", [value] * 3, 2)
    assert rig.raised("sensor_fault")[0].evidence["cause"] == "out_of_range"


def test_a_value_off_the_scale_keeps_its_meaning_in_the_log_and_when_sent_on():
    rig = Rig(heat(f"{HOT}, delay: 2", "range: [0, 150]"))
    logged = rig.intake.validate((n, rig.reading("t", n, 170)) for n in range(3)).rows
    assert Entry.decode(Entry(START, logged).encode()).rows == logged
    (alert,) = standing(rig.send([item_of(rig.plant, row) for row in logged]))
    assert "off the scale, over 150 °C" in alert.reason


# Stops.


@pytest.mark.parametrize("order", [("flow", "amps"), ("amps", "flow")])
def test_a_low_flow_limit_does_not_cry_at_stops_or_starts(order):
    shifts = {"flow": ([50] * 9 + [0] * 9 + [0]) * 4, "amps": ([9] * 9 + [0] * 9 + [9]) * 4}
    rig = Rig(machine(f"sensors: {{{FLOW}, amps: {{}}}}\n{RUNS}"))
    assert not rows(rig, **{name: shifts[name] for name in order}).changes
    rows(rig, 76, **{name: [{"flow": 0, "amps": 9}[name]] for name in order})
    assert story(rig) == [("raised", "critical", 76)]


def test_a_dead_run_sensor_is_not_waited_for_long():
    rig = rows(
        Rig(machine(f"sensors: {{{FLOW}, amps: {{}}}}\n{RUNS}")), flow=[50] * 9, amps=[9] * 9
    )
    assert story(rig.series("flow", [5] * 9, 9)) == [("raised", "critical", 12)]


def test_a_low_limit_waits_for_the_run_down_that_the_plant_file_gives():
    rig = Rig(machine(f"sensors: {{{FLOW}, amps: {{}}}}\n{RUNS[:-1]}, run_down: 3}}"))
    rows(rig, flow=[50, 50, 15, 8, 2, 0, 50, 15, 15, 15, 15], amps=[9] * 5 + [0] + [9] * 5)
    assert story(rig) == [("raised", "warning", 10)]


def test_a_stop_that_is_recorded_late_explains_the_low_flow():
    rig = Rig(machine(f"sensors: {{{FLOW}}}")).series("flow", [50] + [0] * 30)
    assert not standing(rig.event(2, "stopped"))
    rig.event(40, "started").series("flow", [50, 0], 41).event(42, "stopped").read("flow", 43, 0)
    assert len(rig.raised(KIND)) == 1


@pytest.mark.parametrize(("sensor", "bad", "at_rest"), [("flow", 5, 0), ("t", 99, 20)])
def test_stopping_the_machine_does_not_end_the_alert(sensor, bad, at_rest):
    rig = Rig(machine(f"sensors: {{{FLOW}, t: {{alarm: {{{HOT}}}}}, amps: {{}}}}\n{RUNS}"))
    rows(rig, amps=[9] * 2 + [0] * 20, **{sensor: [50, bad] + [at_rest] * 20})
    assert severities(rig) == ["critical"]
    assert not standing(rows(rig, 22, amps=[9] * 4, **{sensor: about(50, 4)}))


@pytest.mark.parametrize("value", [99, -15])
def test_a_stopped_machine_can_still_be_too_hot_or_frozen(value):
    rig = Rig(heat(f"low: -10, {HOT}")).event(0, "stopped").series("t", [20, value, 20, 21, 20], 1)
    assert [(status, time) for status, _, time in story(rig)] == [("raised", 2), ("cleared", 5)]


# Held values.


@pytest.mark.parametrize("held", ["true", "10 s"])
def test_a_held_value_raises_and_ends_it_with_no_further_reading(held):
    rig = Rig(heat(f"{HOT}, delay: 2", f"by_exception: {held}"))
    rig.series("t", [70, 71, 70, 71, 70, 85], step=600).wait(110)
    assert not standing(rig)
    rig.wait(20).read("t", 3010, 79.9).wait(130)
    assert story(rig) == [("raised", "warning", 3002), ("cleared", "warning", 3012)]


def test_a_held_flow_that_stays_at_zero_after_a_start_raises_it():
    rig = Rig(machine("sensors: {flow: {by_exception: true, alarm: {low: 20}}}"))
    rig.series("flow", [50, 51, 50, 51, 50], step=600).event(3000, "stopped").read("flow", 3000, 0)
    rig.event(3100, "started").read("flow", 3100, 50).wait(60)
    assert not rig.changes
    rig.event(3200, "stopped").read("flow", 3200, 0).event(3300, "started").wait(10)
    assert severities(rig) == ["warning"]


def test_a_sensor_that_dies_during_the_delay_still_raises_it():
    rig = Rig(heat(f"{HOT}, delay: 5")).series("t", [70, 85])
    rig.restart()
    assert story(rig.wait(310)) == [("raised", "warning", 6)]


# Hand measurements.

WHY = {"who": "fitter", "note": "a slip"}


def test_a_manual_sensor_goes_by_its_latest_measurement_even_in_a_stop():
    rig = (
        Rig(heat("low: 20", "manual: true")).event(0, "stopped").read("t", 10, 15).read("t", 5, 50)
    )
    assert severities(rig) == ["warning"]
    assert not standing(rig.read("t", 20, 21).read("t", 15, 1))


def test_correcting_a_measurement_corrects_the_alert():
    rig = Rig(heat(keys="manual: true")).read("t", 1, 85).read("t", 2, 710)
    of = standing(rig)[0].evidence["entry"]
    assert not standing(rig.event(3, "corrected", of=of, to={"value": 71}, **WHY))
    assert severities(rig.event(4, "withdrawn", of=of, **WHY)) == ["warning"]
    assert not standing(rig.read("t", 1, 58))


def test_a_replacement_ends_the_alert_of_a_measurement_until_it_is_withdrawn():
    rig = Rig(heat(keys="manual: true")).read("t", 1, 85).event(2, "replaced")
    assert not standing(rig)
    assert standing(
        rig.event(3, "withdrawn", of={"event": "replaced", "time": rig.stamp(2)}, **WHY)
    )


def test_withdrawing_an_automatic_reading_ends_only_the_alert_that_it_alone_raised():
    rig = Rig(heat()).series("t", [70, 85]).read("t", 9000, 99)
    rig.event(2, "withdrawn", of={"sensor": "t", "time": rig.stamp(9000)}, **WHY)
    assert severities(rig) == ["warning"]
    assert not standing(rig.series("t", [70, 71, 70], 3))


# The plant file.


@pytest.mark.parametrize(
    ("alarm", "expected"),
    [
        ("high: 80, high_high: 95, low: 1", [("warning", True)]),
        ("high: 82, delay: 60", [("warning", True)]),
        ("high: 70, high_high: 84, delay: 60", [("critical", False)]),
        ("high_high: 80", [("critical", False)]),
        ("high: 90", []),
        ("low: 90", [("warning", False)]),
    ],
)
def test_changed_limits_apply_at_once(alarm, expected):
    rig = Rig(heat()).series("t", [70, 85])
    first = rig.changes[0].id
    rig.restart(heat(alarm))
    assert [(a.severity, a.id == first) for a in standing(rig)] == expected


@pytest.mark.parametrize("manual", ["true", "false"])
@pytest.mark.parametrize("without", ["t: {unit: °C, manual: %s}", "other: {manual: %s}"])
def test_limits_can_be_added_and_removed(manual, without):
    rig = Rig(machine(f"sensors: {{t: {{unit: °C, manual: {manual}}}}}")).series("t", [70, 85])
    rig.restart(heat(keys=f"manual: {manual}"))
    assert severities(rig) == ["warning"]
    rig.restart(machine(f"sensors: {{{without % manual}}}"))
    assert not standing(rig)


@pytest.mark.parametrize(
    ("alarm", "keys", "words"),
    [
        ("high: 95, high_high: 80", "", "80 is not above high, which is 95"),
        ("low_low: 5, high: 5", "", "the limits must rise"),
        ("delay: 5", "", "give at least one"),
        ("hihg: 5", "", "high"),
        ("high: 200", "range: [0, 150]", "outside the sensor's range"),
        ("high: 5, delay: 1", "manual: true", "counts at once"),
        ("high: 5, delay: 9 cycles", "", "cycles and time"),
    ],
)
def test_limits_that_make_no_sense_are_refused(alarm, keys, words):
    with pytest.raises(InputError, match=words):
        plant_of(heat(alarm, keys))


@pytest.mark.parametrize("delay", ["0", "0 s"])
def test_a_delay_of_zero_is_none(delay):
    assert standing(Rig(heat(f"{HOT}, delay: {delay}")).read("t", 0, 85))
