"""Whatever dulls the joint alarm is narrow and bounded, is told, and ends no alarm."""

import numpy as np
import pytest

import wearwatch
from monitor.normal.learning import learn
from monitor.normal.regression import follow, followed
from tests.support.machines import write
from tests.support.pump import ALARM, FAULT, LIVE, fit_to, pump, send, step, stop, story
from tests.support.rig import Rig


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return fit_to(pump(1500, seed=9), tmp_path_factory.mktemp("fit"))


def test_a_strange_condition_dulls_only_what_depends_on_it_and_is_told_after_a_day(fitted):
    data = pump(400, load=step(400, -50, 100, 300))
    data["shake"][200:] += 0.6
    rig = send(Rig(fitted), data, 0, 250)
    (blind,) = rig.raised(FAULT)
    assert 124 <= rig.minutes(blind.time) / 60 <= 130
    assert (blind.evidence["fault"], blind.evidence["why"]) == ("unfamiliar", "conditions")
    assert blind.evidence["outside"] == ["load"]
    assert {*blind.evidence["dulled"]} == {*rig.now.joint.dulled} == {"current", "flow"}
    assert rig.engine.current(blind).evidence["dulled"] == rig.now.joint.dulled
    assert story(rig, ALARM) == [("raised", "shake", pytest.approx(203, abs=3))]
    assert rig.now.joint.running_time == pytest.approx(249, abs=1)
    assert rig.now.joint.time_watched == pytest.approx(1 - 150 / 250 * 2 / 4, abs=0.02)
    rig.restart()
    assert story(send(rig, data, 250), FAULT)[1:] == [("cleared", None, pytest.approx(345, abs=20))]


def test_a_few_hours_at_an_odd_load_are_no_news(fitted):
    rig = send(Rig(fitted), pump(300, load=step(300, -50, 100, 104)))
    assert rig.raised() == []
    assert 0.9 < rig.now.joint.time_watched < 1


def test_no_condition_is_strange_enough_to_excuse_more_than_is_extrapolated(fitted):
    data = pump(400, load=step(400, -50, 100))
    data["current"][200:] += np.arange(200) / 8
    ((_, sensor, hour),) = story(send(Rig(fitted), data), ALARM)
    assert sensor == "current"
    assert (hour - 200) / 8 < 0.4 * 50


def test_a_condition_that_reads_wildly_is_told_and_the_machine_is_not_blamed(fitted):
    data = pump(300)
    data["load"][100:] += 300
    (blind,) = send(Rig(fitted), data).raised()
    assert (blind.kind, blind.evidence["outside"]) == (FAULT, ["load"])


def test_a_step_is_found_at_once_in_a_dulled_sensor_and_stands(fitted):
    data = pump(900, air=step(900, 40, 100))
    data["heat"][400:] += 8
    rig = send(Rig(fitted), data, 0, 400)
    assert rig.now.joint.dulled["heat"] > 20
    send(rig, data, 400, 600).restart()
    assert story(send(rig, data, 600), ALARM) == [("raised", "heat", pytest.approx(403, abs=3))]


@pytest.mark.parametrize("doubt", ["strange load", "dead load", "dead sensor", "stops"])
def test_doubt_ends_no_alarm_but_sound_readings_do(fitted, doubt):
    data = pump(700, load=step(700, -50 * (doubt == "strange load"), 300, 450))
    data["current"][50:550] += np.minimum(np.arange(500) / 100, 1.5)
    if doubt == "stops":
        stop(data, np.flatnonzero(step(700, 1, 300, 450) * (np.arange(700) % 6 < 4)))
    elif doubt != "strange load":
        data["load" if doubt == "dead load" else "current"][300:450] = np.nan
    (raised, cleared) = story(send(Rig(fitted), data), ALARM)
    assert raised[:2] == ("raised", "current")
    assert 550 < cleared[2] < 590


@pytest.mark.parametrize("mended", [False, True])
def test_a_new_fit_ends_an_alarm_only_once_it_has_seen_the_sensor(fitted, tmp_path, mended):
    data = pump(200)
    data["flow"][50 : 100 if mended else None] -= 5
    rig = send(Rig(fitted), data, 0, 100)
    rig.restart(fit_to(pump(1500, seed=8), tmp_path))
    assert rig.open() == [ALARM]
    assert [each[0] for each in story(send(rig, data, 100), ALARM)][1:] == ["cleared"] * mended
    assert rig.now.joint.running_time > 190


@pytest.mark.parametrize("hours", [3, 8])
@pytest.mark.parametrize(("sensor", "by"), [("flow", -15), ("shake", 4)])
def test_a_fault_that_begins_during_a_stop_gains_nothing_from_short_runs(fitted, hours, sensor, by):
    data = pump(24 * 16)
    data[sensor][24 * 5 :] += by
    stop(data, np.arange(24 * 16) % 24 >= hours)
    ((status, named, hour),) = story(send(Rig(fitted), data), ALARM)
    assert (status, named) == ("raised", sensor)
    assert 0 <= (hour // 24 - 5) * hours <= 16


def test_test_runs_that_never_get_warm_raise_no_alarm(fitted):
    data, hours = pump(24 * 40), np.arange(24 * 40)
    data["heat"] -= 25 * 0.8 ** (hours % 48)
    stop(data, (hours % 48 >= 3) | (hours < 3))
    rig = send(Rig(fitted), data)
    assert story(rig, ALARM) == []
    assert "heat" in rig.raised(FAULT)[0].evidence["dulled"]


def test_an_alarm_that_comes_hours_before_a_trip_outlasts_the_stop(fitted):
    data = pump(120)
    data["shake"][97:] += 5
    stop(data, slice(100, None))
    assert send(Rig(fitted), data).open() == [ALARM]


@pytest.mark.parametrize("truly", [False, True])
def test_a_machine_that_is_only_said_to_be_stopped_is_not_watched(fitted, truly):
    data = pump(200)
    data["load"][100:] = 0
    if truly:
        stop(data, slice(100, None))
    rig = send(Rig(fitted), data)
    assert [each.evidence["why"] for each in rig.raised()] == ["stopped"] * (not truly)


def test_a_condition_that_keeps_dropping_out_is_told(tmp_path):
    plant = LIVE.replace("[load, air]", "[load, air], sensors: [heat]")
    data = pump(700)
    data["air"][450:][np.arange(250) % 20 < 5] = np.nan
    (blind,) = send(Rig(plant), data).raised()
    assert (blind.evidence["why"], list(blind.evidence["dulled"])) == ("late", ["heat"])


def test_a_frozen_condition_is_blamed_and_not_the_machine(fitted):
    data = pump(600, air=np.arange(600) / 200)
    data["air"][100:] = data["air"][100]
    assert [(a.kind, a.sensor) for a in send(Rig(fitted), data).raised()] == [(FAULT, "air")]


def test_a_short_fit_says_when_the_season_has_dulled_it(tmp_path):
    history = pump(720, seed=9)
    history["shake"] += 0.3 * np.sin(np.arange(720) / 12)
    rig = Rig(fit_to(history, tmp_path))
    data = {name: np.append(np.zeros(4400), each) for name, each in pump(100).items()}
    data["shake"][4400:] += 0.3 * np.sin(np.arange(100) / 12)
    assert 1 < send(rig, data, 4400).engine.assets["m"].joint.watch.score.allowed[3] < 5
    assert rig.raised(ALARM) == []


def test_a_second_fault_is_told_and_keeps_the_alarm_open_while_its_sensor_is_dead(fitted):
    data = pump(600)
    data["flow"][50:300] -= 3
    data["current"][150:] += 20
    data["current"][200:400] = np.nan
    data["current"][400:] -= 20
    rig = send(Rig(fitted), data, 0, 100)
    rig.act(rig.raised()[0], "acknowledge")
    send(rig, data, 100, 153).restart()
    _, _, more, cleared, *_ = [a for a in send(rig, data, 153).changes if a.kind == ALARM]
    assert (more.status, more.amendment, "current is" in more.note) == ("raised", "more", True)
    assert rig.minutes(more.time) / 60 < 160
    assert (cleared.status, rig.minutes(cleared.time) / 60 > 400) == ("cleared", True)
    assert rig.open() == []


def test_a_new_normal_for_one_sensor_hands_the_alarm_to_another_that_shows_the_fault(fitted):
    data = pump(100)
    data["flow"][50:] -= 30
    data["current"][70:] += 10
    rig = send(Rig(fitted), data).event(99.5, "rebaseline", sensor="flow")
    assert ([alert.sensor for alert in rig.raised()], rig.open()) == (["flow", "current"], [ALARM])


@pytest.mark.parametrize("was_the_sensor", [False, True])
def test_a_new_sensor_settles_its_alarm_by_what_it_reads(fitted, was_the_sensor):
    data = pump(300)
    data["shake"][50 : 100 if was_the_sensor else None] += 1
    rig = send(Rig(fitted), data, 0, 100).event(99.5, "sensor_replaced", sensor="shake")
    assert rig.open() == [ALARM]
    assert send(rig, data, 100).open() == [ALARM] * (not was_the_sensor)


def test_a_new_sensor_for_a_condition_moves_only_the_levels_that_depend_on_it(fitted):
    data = pump(300)
    data["air"][100:] -= 3
    data["flow"][101:] -= 5
    rig = send(Rig(fitted), data, 0, 100).event(99.5, "sensor_replaced", sensor="air")
    assert [alert.sensor for alert in send(rig, data, 100).raised()] == ["flow"]
    assert list(rig.now.joint.blame) == ["flow"]


def test_a_step_toward_a_doubtful_expected_value_is_a_fault_too(fitted):
    data = pump(1200, load=step(1200, -55, 50))
    data["current"][50:1000] += 8
    ((status, sensor, hour),) = story(send(Rig(fitted), data), ALARM)
    assert (status, sensor, 1000 <= hour < 1006) == ("raised", "current", True)


def test_with_a_dead_run_sensor_a_stop_neither_raises_nor_ends_an_alarm(fitted):
    data = pump(400)
    data["heat"][20:] += 10
    stop(data, (np.arange(400) > 96) & (np.arange(400) % 24 >= 8))
    data["load"][60:] = np.nan
    assert [each[:2] for each in story(send(Rig(fitted), data), ALARM)] == [("raised", "heat")]


# Learning live.


@pytest.mark.parametrize("row", [170, 350, 390])
def test_a_fault_that_begins_during_a_live_baseline_is_told(row):
    data = pump(460)
    data["current"][row:] += 25
    rig = send(Rig(LIVE), data)
    assert "current" in rig.raised()[0].reason
    assert rig.open()


def test_a_first_baseline_that_must_begin_again_is_told():
    rig = send(Rig(LIVE), data := pump(900), 0, 350).event(349.5, "sensor_replaced", sensor="flow")
    assert [each.evidence["why"] for each in send(rig, data, 350, 400).raised()] == ["new normal"]
    assert send(rig, data, 400).open() == []


def test_wear_in_a_live_baseline_is_told():
    data = pump(500)
    data["shake"] += np.arange(500) / 100
    (blind,) = send(Rig(LIVE), data).raised(FAULT)
    assert (blind.evidence["why"], list(blind.evidence["dulled"])) == ("drift", ["shake"])


@pytest.mark.slow
def test_wear_that_keeps_pace_with_a_new_season_is_not_learnt():
    hours = np.arange(4000)
    healthy = pump(4000, air=hours / 200)
    assert send(Rig(LIVE), healthy).open() == []
    worn = healthy | {"shake": healthy["shake"] + np.maximum(hours - 400, 0) / 2000}
    rig = send(Rig(LIVE), worn)
    assert ALARM in rig.open()
    assert {alert.sensor for alert in rig.raised(ALARM)} == {"shake"}


@pytest.mark.parametrize("live", [False, True])
def test_a_new_normal_is_watched_while_it_is_learnt(fitted, live):
    data = pump(1200)
    data["flow"][500:] += 10
    data["heat"][501:] -= 20 * 0.3 ** np.arange(699)
    data["current"][520:560] += 6
    rig = send(Rig(LIVE if live else fitted), data, 0, 501).event(500.5, "rebaseline")
    send(rig, data, 501, 515).restart()
    assert story(send(rig, data, 515), ALARM) == [
        ("raised", "current", pytest.approx(522, abs=2)),
        ("cleared", "current", pytest.approx(575, abs=15)),
    ]
    assert rig.now.sensors["flow"].expected == pytest.approx(data["flow"][-1], abs=2)


def test_a_false_alarm_is_not_excused_again_about_a_new_normal(fitted):
    data = pump(300)
    data["shake"][50:] += 2
    data["shake"][200:] += 1
    rig = send(Rig(fitted), data, 0, 100).event(99.5, "false_alarm")
    send(rig, data, 100, 120).event(119.5, "rebaseline")
    assert story(send(rig, data, 120), ALARM)[2:] == [
        ("raised", "shake", pytest.approx(203, abs=3))
    ]


def test_a_second_new_normal_gives_up_a_model_that_no_longer_fits():
    data = pump(1200)
    data["flow"][500:] = 100 - 2 * data["flow"][500:]
    rig = send(Rig(LIVE), data, 0, 500).event(499.5, "rebaseline")
    assert ALARM in send(rig, data, 500, 560).open()
    send(rig.event(559.5, "rebaseline"), data, 560, 700)
    assert rig.raised(FAULT)[-1].evidence["why"] == "new normal"
    assert rig.open() == [FAULT]
    assert (send(rig, data, 700).open(), rig.now.joint.watched) == ([], 4)


# The mathematics.


@pytest.mark.parametrize("seed", range(5))
def test_the_baseline_needs_no_allowance_and_a_line_is_extrapolated_by_its_slope(seed):
    chance = np.random.default_rng(seed)
    causes, slopes = chance.uniform(0, 10, (2000, 2)), chance.uniform(1, 5, 2)
    inputs = followed(follow(None, causes[0], 2), causes, 2)
    readings = causes * slopes + chance.normal(0, 0.1, causes.shape)
    model = learn(inputs, readings).model
    regression = model.regression
    assert not regression.excess(inputs, model.edge).any()
    far = follow(None, np.array([5.0, 30.0]), 2)
    extrapolated = regression.extrapolated(regression.excess(far, model.edge))
    assert extrapolated == pytest.approx([0, 20 * slopes[1]], rel=0.03, abs=0.5)


def test_a_condition_that_is_hardly_ever_on_can_be_fitted(tmp_path):
    chance = np.random.default_rng(0)
    data = {"standby": step(8760, 1, 1745, 1750), "a": chance.normal(10, 1, 8760)}
    data["b"] = chance.normal(5, 1, 8760)
    path = write(tmp_path / "m.csv", data, step=3600)
    fit = wearwatch.fit_normal(path, conditions="standby", running="always")
    assert wearwatch.replay(fit, path).alerts == []
    assert fit.numbers["assets"]["*"]["shifts"]["a"]["alone"] < 3
