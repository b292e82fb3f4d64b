"""What a reading is evidence of. tests/plant tries the same rules on thousands of histories."""

import json

import numpy as np
import pytest

from tests.support import EXAMPLES, cli
from tests.support.rig import Rig, machine

ORDERS = ("preventive_replacement", "corrective_replacement")


def pump(start=2, replace_at=7, limit=11, more="", policy="{}"):
    body = f"""
    sensors: {{v: {{unit: mm/s}}{more and ", amps: {}"}}}
    modes:
      bearing:
        {{model: degradation, sensor: v, start: {start}, replace_at: {replace_at}, limit: {limit},
         life: 1000}}
    policy: {policy}
    {more}
    """
    return Rig(machine(body, "time_unit: h"))


def noisy(values, sd=0.05, seed=1):
    return (np.asarray(values) + np.random.default_rng(seed).normal(0, sd, len(values))).tolist()


def worn_to(hours, start=2, limit=11):
    return noisy(start + (limit - start) * np.arange(hours) / 1000)


def faults(rig):
    return [alert.evidence["fault"] for alert in rig.raised("sensor_fault")]


def orders(rig):
    return [alert.status for alert in rig.changes if alert.kind in ORDERS]


def test_a_level_that_falls_away_leaves_the_order_and_asks_whether_the_part_was_changed():
    rig = pump().series("v", worn_to(700)).series("v", worn_to(50), start=700)
    (question,) = rig.raised("x_inspection")
    assert (orders(rig), question.evidence["trigger"]) == (["raised"], "fell")
    assert rig.now.mrl.mean < 300
    rig.event(699.5, "replaced")
    assert rig.open() == []
    bearing = rig.now.modes["bearing"]
    assert (bearing.age, bearing.measured) == (49.5, pytest.approx(2.45, abs=0.1))


def test_a_finding_ends_an_order_that_the_sensor_gave():
    rig = pump().series("v", worn_to(600)).event(600, "x_inspection", found={"bearing": 4})
    assert orders(rig) == ["raised", "cleared"]


def test_a_replacement_that_is_dated_a_little_early_is_put_where_the_level_fell():
    rig = (
        pump().series("v", worn_to(700)).event(690, "replaced").series("v", worn_to(50), start=700)
    )
    assert (rig.open(), rig.raised("x_inspection")) == ([], [])


def test_a_level_that_dips_and_comes_back_is_asked_about_once():
    values = np.array(worn_to(560))
    for start in (400, 450, 500):
        values[start : start + 10] -= 2.5
    rig = pump().series("v", values.tolist())
    assert [a.status for a in rig.changes if a.kind == "x_inspection"] == ["raised", "cleared"]


@pytest.mark.parametrize("ends", [(2, 7, 11), (10, 6, 4)])
def test_a_broken_wire_is_a_fault_and_neither_orders_nor_gives_life(ends):
    rig = pump(*ends).series("v", worn_to(300, ends[0], ends[2]))
    before = rig.now.mrl
    rig.series("v", noisy([0.05] * 100, 0.02), start=300)
    assert (faults(rig), orders(rig)) == (["zero"], [])
    assert rig.now.mrl.mean == pytest.approx(before.mean - 100, rel=0.02)
    assert rig.now.mrl.p95 / rig.now.mrl.p05 > before.p95 / before.p05


def test_zero_can_be_declared_a_true_reading():
    rig = Rig(pump(10, 6, 4).source.replace("unit: mm/s", "reads_zero: true"))
    rig.series("v", [*worn_to(300, 10, 4), 0.01, 0.02])
    assert rig.open() == ["corrective_replacement"]


@pytest.mark.parametrize("seconds", [1, 20])
def test_a_run_down_orders_nothing_however_densely_it_is_sampled(seconds):
    rig = pump(10, 6, 4).series("v", worn_to(300, 10, 4))
    rig.series("v", noisy(np.linspace(8.2, 2, 120 // seconds)), start=300, step=seconds / 3600)
    assert rig.event(300.05, "stopped").changes == []


def test_a_real_collapse_orders_once_it_has_outlasted_a_run_down_and_a_stop_leaves_the_order():
    rig = pump(10, 6, 4).series("v", worn_to(300, 10, 4))
    rig.series("v", noisy([3.0] * 12), start=300, step=1 / 60)
    assert rig.event(300.2, "stopped").open() == ["corrective_replacement"]


def test_a_stop_that_is_reported_late_takes_back_what_was_read_at_rest():
    rig = pump(10, 6, 4).series("v", worn_to(300, 10, 4)).series("v", noisy([3.0] * 5), start=300)
    assert rig.event(299.5, "stopped").open() == []
    assert "taken back" in rig.changes[-1].note
    assert rig.now.modes["bearing"].measured == pytest.approx(8.2, abs=0.3)


@pytest.mark.parametrize("seed", range(5))
def test_a_sensor_that_turns_noisy_is_a_fault_and_orders_nothing(seed):
    values = np.array(worn_to(400))
    values[200:300] = noisy(values[200:300], 3, seed)
    rig = pump().series("v", values.tolist())
    assert (orders(rig), rig.open()) == ([], [])
    assert "noisy" in faults(rig)


def test_a_frozen_sensor_stays_a_fault_through_a_stop():
    rig = pump().series("v", worn_to(300)).series("v", [4.7] * 40, start=300).event(340, "stopped")
    rig.series("v", [4.7] * 5, start=341).event(346, "started").series("v", [4.7] * 5, start=347)
    assert [a.status for a in rig.changes] == ["raised"]


def test_stuck_values_are_taken_out_of_a_charts_baseline():
    source, values = machine("sensors: {t: {chart: true}}"), noisy([20.0] * 160, 1)
    frozen = Rig(source).series("t", [*values[:59], *[values[59]] * 46, *values[60:]])
    sound = Rig(source).series("t", values).now.sensors["t"].chart
    assert frozen.now.sensors["t"].chart.r_center == pytest.approx(sound.r_center, rel=0.05)


@pytest.mark.parametrize("dead", [[], [0.02, 0.01, 0.03] * 20, [20.1] * 60])
def test_when_a_stress_sensor_goes_dark_wear_goes_on_at_no_less_than_of_late(dead):
    source = machine(
        """
        sensors: {t: {}, other: {}}
        stresses: {heat: {sensor: t, above: 30, factor: 3}}
        modes: {wear: {model: weibull, shape: 3, scale: 2000, stresses: [heat]}}
        """
    )
    rig = Rig(source)
    heat = noisy(([40.0] * 10 + [20.0] * 10) * 20) + dead
    rig.send(
        [
            rig.reading(s, n, v)
            for s, vs in (("t", heat), ("other", noisy([1.0] * 460)))
            for n, v in enumerate(vs)
        ]
    )
    assert rig.open() == ["sensor_fault", "z_inspection"]
    assert rig.now.acceleration == pytest.approx(2, rel=0.15)
    assert rig.series("t", noisy([20.0] * 5), start=460).now.acceleration == 1


def test_a_dead_sensor_stays_a_fault_however_often_the_machine_stops():
    rig = pump().series("v", worn_to(50))
    for day in range(3, 9):
        rig.event(day * 24, "stopped").event(day * 24 + 16, "started")
    assert [a.status for a in rig.changes] == ["raised"]


@pytest.mark.parametrize("running", ["", "running: {sensor: amps, above: 2}"])
def test_a_machine_that_runs_while_it_is_said_to_be_stopped_is_watched_all_the_same(running):
    rig, values = pump(more=running), worn_to(1050)
    values[200:210] = noisy([0.1] * 10, 0.02)
    items = [rig.reading("v", n, v) for n, v in enumerate(values)]
    if running:
        items += [rig.reading("amps", n, 9.0 if n < 200 else 0.0) for n in range(1050)]
    else:
        items.append({"asset": "m", "time": rig.stamp(199.5), "event": "stopped"})
    rig.send(items)
    assert (faults(rig), rig.open()) == (
        ["contradicted"],
        ["corrective_replacement", "sensor_fault"],
    )
    assert rig.now.age == pytest.approx(1039, abs=1)


def test_a_machine_that_cools_down_at_rest_is_not_taken_to_run():
    rig = pump(60, 45, 40).series("v", worn_to(200, 60, 40)).event(199.5, "stopped")
    cooling = 20 + 36 * np.exp(-np.arange(900) / 10) + 3 * np.sin(np.arange(900) / 4)
    assert rig.series("v", noisy(cooling), start=200).changes == []


@pytest.mark.slow
def test_no_order_flaps_in_the_tutorial(tmp_path):
    cracks, plant = EXAMPLES / "crystallizer_shafts.csv", tmp_path / "plant.yaml"
    fitted = cli("fit", "degradation", cracks, "--limit", 100, "--time-unit", "d")
    plant.write_text(fitted.stdout, "utf-8")
    lines = map(json.loads, cli("replay", plant, cracks, "--jsonl").stdout.splitlines())
    changes = [each for each in lines if each.get("kind") == "preventive_replacement"]
    raised = [each["asset"] for each in changes if each["status"] == "raised"]
    assert (raised.count("shaft-01"), len(raised)) == (1, len(set(raised)))


def test_an_order_by_forecast_ends_when_the_stress_that_gave_it_has_passed():
    source = machine(
        """
        sensors: {t: {}}
        stresses: {heat: {sensor: t, above: 30, factor: 30}}
        modes: {wear: {model: weibull, shape: 3, scale: 20000, stresses: [heat]}}
        policy: {inspect_every: 1000, forecast: present}
        """
    )
    rig = Rig(source).series("t", noisy([40.0] * 30 + [20.0] * 30))
    assert orders(rig) == ["raised", "cleared"]


def seldom_read_gap(levels):
    """A mode with no `life`, whose sensor is read every 8 h. Its level wears on, and jumps back."""
    body = """
    sensors: {gap: {}}
    modes:
      bearing:
        {model: degradation, sensor: gap, start: 106, replace_at: 206, limit: 253, noise: 1.3,
         path: {shape: exponential, growth: 2}}
    policy: {inspect_every: 26}
    """
    wearing = [106.5, 106.8, 106.7, 108.1, 108.6, 110.7, 111.3, 111.4, 114.5, 108.5, 103.4]
    return Rig(machine(body, "time_unit: h")).series("gap", [*wearing, *levels], step=8)


def test_a_level_that_jumps_back_does_not_let_one_noisy_reading_set_the_pace():
    assert orders(seldom_read_gap([121.7, 108.9, 117.0, 118.5])) == []


def test_a_rise_that_goes_on_after_a_jump_back_does_set_the_pace():
    rig = seldom_read_gap([122, 140, 159, 180, 200, 220])
    assert [alert.evidence["trigger"] for alert in rig.raised("preventive_replacement")] == ["mrl"]
