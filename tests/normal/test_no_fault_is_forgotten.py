"""An entry, a correction or a new fit must not make a standing fault normal."""

import numpy as np
import pytest

from tests.support.pump import ALARM, LIVE, fit_to, pump, send, step, story
from tests.support.rig import Rig


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return fit_to(pump(1500, seed=9), tmp_path_factory.mktemp("fit"))


def not_watched(rig):
    return [each.status for each in rig.changes if each.evidence.get("fault") == "unfamiliar"]


def alarms(rig):
    return [(status, sensor) for status, sensor, _ in story(rig, ALARM)]


def test_a_fault_that_alarms_while_a_new_normal_is_learnt_alarms_the_next_time_too():
    data = pump(1300)
    data["flow"] += step(1300, -6, 600, 700) + step(1300, -6, 1200, 1240)
    rig = send(Rig(LIVE), data, 0, 500).event(499.5, "rebaseline")
    assert alarms(send(rig, data, 500)) == [("raised", "flow"), ("cleared", "flow")] * 2


def test_a_withdrawn_new_normal_is_undone_and_a_later_one_of_another_sensor_is_kept(fitted):
    data = pump(400)
    data["flow"][50:] -= 5
    data["shake"][150:] += 2
    rig = send(Rig(fitted), data, 0, 100).event(99.5, "rebaseline", sensor="flow")
    send(rig, data, 100, 150).event(149.5, "sensor_replaced", sensor="shake")
    entry = {"time": rig.stamp(99.5), "event": "rebaseline"}
    send(rig, data, 150, 200).event(199.5, "withdrawn", of=entry, who="Fitter", note="Mistake")
    send(rig, data, 200)
    assert alarms(rig) == [("raised", "flow"), ("cleared", "flow"), ("raised", "flow")]
    assert set(rig.now.joint.blame) == {"flow"}


def test_replacing_the_sensor_of_a_condition_ends_no_alarm(fitted):
    data = pump(300)
    data["flow"][50:] -= 8
    rig = send(Rig(fitted), data, 0, 100).event(99.5, "sensor_replaced", sensor="load")
    assert alarms(send(rig, data, 100)) == [("raised", "flow")]


def test_a_new_fit_keeps_the_alarm_for_a_second_suspect_that_has_gone_silent(fitted, tmp_path):
    data = pump(300)
    data["flow"][50:150] -= 5
    data["shake"][80:] += 2
    data["shake"][120:] = np.nan
    rig = send(Rig(fitted), data, 0, 140)
    rig.restart(fit_to(pump(1500, seed=8), tmp_path))
    assert "cleared" not in dict(alarms(send(rig, data, 140)))


def test_a_new_fit_that_has_not_learnt_the_sensor_in_alarm_says_so(fitted, tmp_path):
    data, history = pump(300), pump(1500, seed=8)
    data["flow"][50:150] -= 5
    history["flow"][15:] = np.nan
    rig = send(Rig(fitted), data, 0, 100)
    rig.restart(fit_to(history, tmp_path))
    assert alarms(send(rig, data, 100)) == [("raised", "flow")]
    assert not_watched(rig) == ["raised"]


def test_sensors_that_fail_while_they_are_not_watched_are_not_called_keen_again(fitted):
    data = pump(300, load=step(300, -50, 100))
    data["current"][200:] = data["flow"][200:] = np.nan
    assert not_watched(send(Rig(fitted), data)) == ["raised"]
