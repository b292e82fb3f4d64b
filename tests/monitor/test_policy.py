import numpy as np
import pytest

from tests.support import EXAMPLES
from tests.support.rig import HOUR, Rig, machine

HANG9 = EXAMPLES / "moulding_machine.yaml"
SHAFTS = EXAMPLES / "crystallizer_shafts.yaml"
DENSE = machine(
    """
    sensors: {crack: {unit: mm}}
    modes: {crack: {model: degradation, sensor: crack, limit: 100, replace_at: 85, life: 5000}}
    policy: {inspect_every: 200}
    """
)


@pytest.fixture
def hang9():
    return Rig(HANG9, "hang9").series("temperature", [24.0] * 10)


def noise(count, sd, seed=1):
    return np.random.default_rng(seed).normal(0, sd, count)


def statuses(rig, kind):
    return [alert.status for alert in rig.changes if alert.kind == kind]


def test_an_x_inspection_falls_due_at_its_own_time_even_inside_a_gap(hang9):
    hang9.read("temperature", 900, 24.0)
    (alert,) = hang9.raised("x_inspection")
    assert hang9.minutes(alert.time) == pytest.approx(600)
    hang9.event(910, "x_inspection", found={"wear": 640})
    assert hang9.open() == []
    assert (hang9.now.modes["wear"].wear, hang9.now.next_inspection) == (640, 600)
    assert hang9.now.states["wear"]["failed"] == 0


def test_a_hand_measurement_counts_as_an_x_inspection():
    rig = Rig(SHAFTS, "shaft-1").read("crack_mm", 10, 12.0).read("crack_mm", 20, 30.0)
    assert rig.raised() == []
    rig.read("crack_mm", 33, 40.0)
    assert statuses(rig, "x_inspection") == ["raised", "cleared"]


@pytest.mark.parametrize(
    "event",
    [{"event": "z_inspection", "failed": False}, {"event": "x_inspection"}, {"event": "replaced"}],
)
def test_a_z_inspection_stays_open_until_somebody_looks(hang9, event):
    hang9.series("temperature", [33.0] * 20 + [24.0] * 60, start=10)
    assert hang9.open() == ["z_inspection"]
    hang9.event(12, **event)
    assert hang9.open() == ["z_inspection"], "a check from before the stress settles nothing"
    assert hang9.event(90, **event).open() == []
    assert len(hang9.series("temperature", [33.0] * 20, start=91).raised("z_inspection")) == 2


def test_a_value_hovering_at_a_control_limit_is_one_alert(hang9):
    values = (26.205 + noise(500, 0.5)).tolist()
    hang9.series("temperature", values[:250], start=10).event(259.5, "z_inspection", failed=False)
    hang9.series("temperature", values[250:], start=260)
    assert statuses(hang9, "out_of_control") == ["raised"]
    assert statuses(hang9, "z_inspection") == ["raised", "cleared"]


@pytest.mark.parametrize(
    ("level", "kind"), [(85, "preventive_replacement"), (100, "corrective_replacement")]
)
def test_a_level_hovering_at_a_threshold_is_one_alert(level, kind):
    path = np.concatenate([np.linspace(0, level, 3000), np.full(3000, level)])
    rig = Rig(DENSE).series("crack", (path + noise(6000, 1)).tolist())
    assert statuses(rig, kind) == ["raised"]


def test_measured_wear_past_epsilon_orders_a_replacement_and_past_the_limit_a_corrective_one(hang9):
    hang9.event(11, "x_inspection", found={"wear": 4300})
    assert hang9.raised("preventive_replacement")[0].evidence["trigger"] == "damage"
    hang9.event(12, "x_inspection", found={"wear": 4800})
    assert (hang9.open(), hang9.now.mrl.mean) == (["corrective_replacement"], 0)


def test_a_short_residual_life_orders_a_replacement_but_wear_alone_never_a_corrective_one(hang9):
    hang9.series("temperature", [24.0] * 7000, start=10)
    (alert,) = hang9.raised("preventive_replacement")
    assert alert.evidence["trigger"] == "mrl"
    assert 585 < alert.evidence["mrl"] < 600
    assert hang9.raised("corrective_replacement") == []
    assert hang9.now.modes["wear"].overdue
    assert hang9.now.mrl.mean == pytest.approx(1 / 0.01666)


def test_the_policy_may_use_the_stages_own_life():
    rig = Rig(HANG9.read_text("utf-8").replace("forecast: present", "mrl: stage"), "hang9")
    (alert,) = rig.series("temperature", [24.0] * 4300).raised("preventive_replacement")
    assert rig.minutes(alert.time) == pytest.approx(4215, abs=16)


@pytest.mark.parametrize(
    "event",
    [
        {"event": "failed"},
        {"event": "z_inspection", "failed": True},
        {"event": "x_inspection", "failed": True},
    ],
)
def test_a_failure_supersedes_other_orders_and_a_replacement_settles_it(hang9, event):
    hang9.series("temperature", [33.0] * 2000, start=10)
    assert hang9.open() == [
        "out_of_control",
        "preventive_replacement",
        "x_inspection",
        "z_inspection",
    ]
    hang9.event(2010, **event)
    assert hang9.open() == ["corrective_replacement", "out_of_control"]
    assert hang9.now.states["wear"]["failed"] == pytest.approx(1)
    hang9.event(2020, "replaced")
    assert (hang9.open(), hang9.now.modes["wear"].wear) == (["out_of_control"], 0)


def test_a_repair_brings_the_asset_back_as_old_as_it_was(hang9):
    hang9.event(100, "failed").event(300, "repaired")
    assert "corrective_replacement" not in hang9.open()
    assert (hang9.now.failed, hang9.now.modes["wear"].wear) == (False, 100)


def test_a_found_state_can_order_a_replacement():
    body = """
    modes:
      seal:
        model: chain
        states: {tight: up, weeping: degraded, burst: down}
        transitions:
          [{from: tight, to: weeping, rate: 0.001}, {from: weeping, to: burst, rate: 0.002}]
        replace_at: [weeping]
    """
    rig = Rig(machine(body)).event(0, "x_inspection", found={"seal": "weeping"})
    assert rig.open() == ["preventive_replacement"]
    assert rig.now.mrl.mean == pytest.approx(500, rel=1e-5)
    assert rig.event(5, "x_inspection", found={"seal": "burst"}).open() == [
        "corrective_replacement"
    ]


def test_one_wild_reading_orders_nothing_and_a_real_step_does_at_once():
    path = np.linspace(0, 40, 2000) + noise(2000, 0.5)
    clean = Rig(DENSE).series("crack", path.tolist())
    path[[700, 1500]] = 400, 95
    rig = Rig(DENSE).series("crack", path.tolist())
    assert [alert.kind for alert in rig.raised()] == ["x_inspection"]
    assert rig.now.mrl.mean == pytest.approx(clean.now.mrl.mean, rel=0.01)
    assert "preventive_replacement" in rig.series("crack", [90.0, 90.4], start=2000).open()


def test_a_slip_of_the_pen_asks_for_a_second_measurement():
    rig = Rig(SHAFTS, "shaft-1").read("crack_mm", 10, 12.0).read("crack_mm", 20, 310.0)
    assert [alert.evidence["trigger"] for alert in rig.raised()] == ["doubt"]
    assert rig.read("crack_mm", 20.1, 31.0).open() == []


def test_an_alert_is_acknowledged_shelved_raised_again_and_cleared_under_one_id(hang9):
    (alert,) = hang9.event(11, "failed").raised()
    hang9.act(alert, "acknowledge")
    hang9.act(alert, "acknowledge")
    hang9.act(alert, "shelve", until=hang9.clock + 60)
    hang9.wait(58)
    assert hang9.changes[-1].status == "shelved"
    hang9.wait(4).event(30, "replaced")
    hang9.act(alert, "acknowledge")
    assert [(a.id, a.revision, a.status) for a in hang9.changes] == [
        (alert.id, n, status)
        for n, status in enumerate(["raised", "acknowledged", "shelved", "raised", "cleared"], 1)
    ]
    assert hang9.event(31, "failed").changes[-1].id != alert.id


def test_a_stopped_machine_neither_wears_nor_raises_alerts(hang9):
    hang9.event(10, "stopped").series("temperature", [5.0] * 50, start=11).wait(2 * HOUR)
    hang9.event(5000, "started").series("temperature", [24.0] * 11, start=5000)
    assert (hang9.raised(), hang9.now.modes["wear"].wear) == ([], 20)


def test_a_sensor_can_say_when_the_machine_runs_and_charts_wait_for_warmth():
    rig = Rig(
        machine(
            """
            sensors: {amps: {}, t: {chart: {size: 1, limits: {lcl: 50, center: 60, ucl: 70}}}}
            running: {sensor: amps, above: 2, warm_up: 10}
            modes: {wear: {model: weibull, shape: 2, scale: 9000}}
            """
        )
    )
    day = [(9.0, 60.0)] * 30 + [(0.0, 20.0)] * 100 + [(9.0, 30.0)] * 10 + [(9.0, 60.0)] * 21
    rig.send(
        [
            rig.reading(s, n, v)
            for n, pair in enumerate(day)
            for s, v in zip(("amps", "t"), pair, strict=True)
        ]
    )
    assert (rig.raised(), rig.now.age, rig.now.running) == ([], 60, True)
    assert rig.series("t", [30.0] * 2, start=161).open() == ["out_of_control"]


UNKNOWN_LIFE = machine(
    """
    sensors: {v: {}}
    modes: {bearing: {model: degradation, sensor: v, start: 2, limit: 11}}
    policy: {inspect_every: 5}
    """,
    "time_unit: d",
)


@pytest.mark.parametrize(("step", "noise", "error"), [(1 / 48, 0.5, 0.05), (1, 0.0, 0.01)])
def test_a_decline_after_a_long_healthy_spell_is_forecast_at_its_own_pace(step, noise, error):
    """Rising by 0.3 a day from day 30, the level reaches 11 on day 60.

    A line fitted to the last week of the noisy readings would miss what is left by 6% (one σ).
    """
    days = np.arange(0, 46, step)
    levels = (
        2 + 0.3 * np.maximum(days - 30, 0) + np.random.default_rng(0).normal(0, noise, len(days))
    )
    rig = Rig(UNKNOWN_LIFE).series("v", levels.tolist(), step=step)
    assert rig.now.mrl.p50 == pytest.approx(60 - days[-1], rel=error)
    assert not rig.raised("preventive_replacement")


def test_a_noisy_sensors_first_readings_order_nothing():
    rig = Rig(UNKNOWN_LIFE).series("v", [1.37, 2.09, 2.11, 3.73], step=1 / 48)
    assert not rig.changes


def test_a_doubted_measurement_is_not_hidden_by_the_inspection_that_was_due():
    rig = Rig(UNKNOWN_LIFE.replace("v: {}", "v: {manual: true}"))
    rig.read("v", 1, 2.5).read("v", 9, 108.0)
    assert [a.evidence["trigger"] for a in rig.raised("x_inspection")] == ["due", "doubt"]
