"""The health mode in the engine: what the crew hears."""

import numpy as np
import pytest

from monitor.fitting.health.backtest import forecast
from schemas.errors import InputError
from tests.support.fleets import HOUR, Recipe, life_of
from tests.support.rig import Rig, plant_of

SENSORS = [f"s{n}" for n in range(6)]
ORDER = "preventive_replacement"


def life(hours, seed=1, **recipe):
    return life_of(Recipe(load=2, **recipe), "m", np.random.default_rng(seed), hours)


def feed(rig, run, after=0, until=np.inf, start=0, **changed):
    """`changed` gives a sensor's value in place of the true one; None leaves it out."""
    for age, load, row in zip(run.ages / HOUR, run.conditions[:, 0], run.readings, strict=True):
        if after < age <= until:
            values = {"load": load, **dict(zip(SENSORS, row, strict=True)), **changed}
            rig.send(
                [rig.reading(k, start + age, float(v)) for k, v in values.items() if v is not None]
            )
    return rig


def percentiles(rig):
    return np.array([rig.now.mrl.p05, rig.now.mrl.p50, rig.now.mrl.p95])


def test_live_forecasts_are_the_backtests_even_in_an_unfinished_block(fitted):
    (fit, plant), run = fitted, life(700, every=4)
    rig, before = Rig(plant()), 0
    for age in (4, 200, 516, 520, 524):
        feed(rig, run, before, before := age)
        curve = forecast(fit, run, "h", age * HOUR)
        expected = [curve.quantile(chance) / HOUR for chance in (0.05, 0.5, 0.95)]
        assert percentiles(rig) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("elapsed", [True, False])
def test_one_order_comes_in_time_and_names_the_sensors(fitted, elapsed):
    rig = feed(Rig(fitted[1](elapsed)), life(700))
    (order,) = rig.raised()
    hours = order.time if elapsed else rig.minutes(order.time) / 60
    assert (order.kind, rig.open()) == (ORDER, [ORDER])
    assert 480 < hours < 690
    assert set(order.evidence["drivers"]) <= {"s0", "s1", "s2"}
    assert "health index" in order.reason
    assert next(iter(order.evidence["drivers"])) in order.reason
    assert rig.now.modes["health"].health_index == pytest.approx(1, abs=0.25)
    assert rig.now.states["health"]["critical"] > 0.8
    assert not rig.now.failed
    assert rig.now.next_inspection is None


def test_sensors_that_read_as_failed_order_a_replacement_with_no_policy(fitted):
    plant = fitted[1]()
    plant = plant[: plant.index("    policy:")] + plant[plant.index("    modes:") :]
    run = life(1000)
    worn = run._replace(readings=run.readings + np.array([1.4, -1.4, 1.4, 0, 0, 0]))
    rig = feed(feed(Rig(plant), run, until=200), worn, 200, 400)
    assert [alert.evidence["trigger"] for alert in rig.raised()] == ["damage"]
    assert not rig.now.failed


@pytest.mark.parametrize("fault", [None, 0.0, 20.4], ids=["silent", "zero", "stuck"])
def test_a_faulty_sensor_widens_the_forecast(fitted, fault):
    run = life(1000, every=4)
    sound = feed(Rig(fitted[1]()), run, until=750)
    faulty = feed(feed(Rig(fitted[1]()), run, until=500), run, 500, 750, s0=fault)
    (low, middle, high), (usual_low, usual, usual_high) = percentiles(faulty), percentiles(sound)
    assert faulty.now.modes["health"].dark == ["s0"]
    assert "sensor_fault" in faulty.open()
    assert high / low > usual_high / usual_low
    assert 0.6 * usual < middle < 1.05 * usual


@pytest.mark.parametrize(
    "fault",
    [dict.fromkeys(SENSORS[:3]), {"load": None}, {"load": 50}, dict.fromkeys(SENSORS[:3], 0)],
    ids=str,
)
def test_going_dark_withdraws_no_order_and_promises_no_more_life(fitted, fault):
    run = life(700)
    rig = feed(Rig(fitted[1]()), run, until=680)
    before = rig.now.mrl.p50
    feed(rig, life(5000, seed=2), 680, 1200, **fault)
    assert [a.status for a in rig.changes if a.kind == ORDER] == ["raised"]
    assert rig.now.modes["health"].by_age
    assert rig.now.mrl.p50 <= before


def test_one_telling_sensor_carries_the_forecast_but_withdraws_no_order(fitted):
    rig = feed(Rig(fitted[1]()), life(700), until=680)
    feed(rig, life(5000, seed=2), 680, 1200, s0=0, s2=0)
    assert [a.status for a in rig.changes if a.kind == ORDER] == ["raised"]
    assert "x_inspection" in rig.open()


def test_a_replacement_that_nobody_recorded_withdraws_no_order(fitted):
    rig = feed(feed(Rig(fitted[1]()), life(700), until=660), life(1000), until=300, start=660)
    assert sorted(rig.open()) == [ORDER, "x_inspection"]
    assert rig.raised()[-1].reason.startswith("Was m changed? Its health index has gone back")
    assert rig.event(660, "replaced").open() == []


def test_a_long_spell_at_an_unfamiliar_load_is_news_and_a_short_one_is_not(fitted):
    run = life(1000, every=2)
    rig = feed(feed(Rig(fitted[1]()), run, until=200), run, 200, 210, load=50)
    assert feed(rig, run, 210, 300).raised() == []
    (alert,) = feed(rig, run, 300, 360, load=50).raised()
    assert (alert.kind, alert.evidence["fault"]) == ("sensor_fault", "unfamiliar")
    assert alert.reason.startswith("Check load on m:")
    assert feed(rig, run, 360, 400).open() == []


def test_a_late_replacement_counts_at_its_own_time_and_can_be_withdrawn(fitted):
    def two_lives(on_time):
        rig = feed(Rig(fitted[1](False)), life(700), until=650)
        if on_time:
            rig.event(655, "replaced")
        return feed(rig, life(900, seed=3), until=600, start=655)

    on_time, late = two_lives(True), two_lives(False)
    unreplaced = percentiles(late)
    late.event(655, "replaced")
    assert late.open() == []
    assert percentiles(late) == pytest.approx(percentiles(on_time), rel=0.1)
    assert on_time.now.mrl.p05 < 300 < on_time.now.mrl.p95
    late.event(
        1256,
        "withdrawn",
        of={"time": late.stamp(655), "event": "replaced"},
        who="fitter",
        note="wrong asset",
    )
    assert late.reasons == []
    assert percentiles(late) == pytest.approx(unreplaced, rel=0.1)


def test_a_restart_changes_nothing_and_a_new_fit_keeps_the_age(fitted):
    run, plant = life(900, seed=3, every=4), fitted[1]()
    rig = feed(Rig(plant), run, until=410)
    assert rig.restart() == []
    assert feed(rig, run, 410, 600).now == feed(Rig(plant), run, until=600).now
    assert rig.restart(plant.replace("failed_at: 1", "failed_at: 2"))
    assert (rig.now.age, rig.now.modes["health"].health_index) == (600, None)
    assert feed(rig, run, 600, 800).now.mrl.p05 < 100 < rig.now.mrl.p95


def test_an_asset_first_seen_when_worn_is_not_taken_for_new(fitted):
    rig = feed(Rig(fitted[1](False)), life(1000), after=800, until=900)
    assert rig.now.age == 90
    assert rig.now.mrl.p50 < 250


@pytest.mark.parametrize("every", [1, 50])
def test_another_sampling_rate_than_the_fits(fitted, every):
    rig = feed(Rig(fitted[1]()), life(800, every=every), until=600)
    assert rig.now.mrl.p05 < 200 < rig.now.mrl.p95 < 650


def test_the_state_is_bounded(fitted):
    rig = feed(Rig(fitted[1]()), life(4000, every=25, wear="none"))
    asset = rig.engine.assets["m"]
    assert len(asset.journal.facts) < 120
    assert len(asset.forecast(asset.now).life.modes[0].blocks) < 30


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("          version: 1", "          version: 2", "reads version 1"),
        ("sensors: [s0, ", "sensors: [", "was learnt from 6"),
        ("sensors: [s0, ", "sensors: [s1, ", "named twice"),
        ("reach: [", "reach: [1, ", "in place of 2"),
        ("reach: [", "reach: [.nan, ", "finite"),
        ("s0: {}", "s0: {manual: true}", "measured by hand"),
    ],
)
def test_a_damaged_model_is_refused(fitted, right, wrong, complaint):
    with pytest.raises(InputError, match=complaint):
        plant_of(fitted[1]().replace(right, wrong))


def test_a_silent_condition_is_one_fault_and_not_two(fitted):
    run = life(1000)
    rig = feed(feed(Rig(fitted[1]()), run, until=200), run, 200, 500, load=None)
    faults = [(a.sensor, a.evidence["fault"]) for a in rig.raised() if a.kind == "sensor_fault"]
    assert faults.count(("load", "silent")) == 1
    assert ("mode:health", "unfamiliar") not in faults[faults.index(("load", "silent")) :]


@pytest.mark.parametrize("changed", [650, 660, 670])
def test_the_question_about_a_fall_dates_the_change(fitted, changed):
    rig = feed(Rig(fitted[1]()), life(700), until=changed)
    since = feed(rig, life(1000), until=300, start=changed).raised()[-1].evidence["since"]
    assert changed < since <= changed + 40
    assert rig.event(since, "replaced").open() == []


def test_a_part_that_joins_an_open_order_brings_its_own_reason(fitted):
    belt = "    modes:\n      belt: {model: weibull, shape: 4, scale: 200}\n"
    rig = feed(Rig(fitted[1]().replace("    modes:\n", belt)), life(700), until=690)
    first, last = [alert for alert in rig.changes if alert.kind == ORDER]
    assert first.reason.startswith("Replace belt on m")
    assert last.note.startswith("Replace health too. Waiting ")
    assert "driven by s" in last.note
