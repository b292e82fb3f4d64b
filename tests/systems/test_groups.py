import math
import random

import numpy as np
import pytest
from scipy import special

from monitor.systems.analysis import analyze
from schemas.errors import InputError
from schemas.systems import System
from tests.support import eventually
from tests.support.rig import HOUR, START, Rig, plant_of

PLANT = """\
time_unit: h
types:
  pump:
    sensors: {flow: {silent_after: never}}
    modes: {life: {model: weibull, shape: %s, scale: 100}}
assets: {"*": pump}
groups:
  pumps: {%s, interval: 10, floor: 0.9}
"""
PAIR = PLANT % (1.5, "sharing: [a, b], load: 4, exponent: 1.5")


def send(rig, time, event, *assets):
    return rig.send([{"asset": a, "time": rig.stamp(time), "event": event} for a in assets])


def group(rig):
    return rig.engine.assess_group("pumps")


def mrl(age, strain):
    spent = strain * (age / 100) ** 1.5
    return (
        100
        / strain ** (2 / 3)
        * math.exp(spent)
        * special.gammaincc(2 / 3, spent)
        * special.gamma(5 / 3)
    )


def test_a_new_pair_has_the_printed_reliability():
    now = group(send(Rig(PAIR), 0, "replaced", "a", "b"))
    assert now.reliability == pytest.approx(0.9804, abs=5e-5)
    assert now.mrl == pytest.approx(42.5966, rel=1e-3)


@pytest.mark.parametrize(
    "block",
    [
        {"series": ["a", "b", "c"]},
        {"of": ["a", "b", "c"], "need": 2},
        {"sharing": ["a", "b", "c", "d"], "need": 2, "exponent": 2},
        {"standby": ["a", "b", "c"]},
        {"standby": ["a", "b", "c", "d"], "need": 2},
        {"series": ["a", {"parallel": ["b", {"standby": ["c", "d"]}]}]},
    ],
)
def test_a_live_group_agrees_with_the_analysis_of_its_diagram(block):
    names = [name for name in "abcd" if f"'{name}'" in str(block)]
    now = group(send(Rig(PLANT % (1, str(block)[1:-1])), 0, "replaced", *names))
    exact = analyze(
        System(units={name: {"stages": 0.01} for name in names}, system=block), np.array([10.0])
    )
    assert now.reliability == pytest.approx(exact["reliability"][0], abs=1e-6)
    assert now.mrl == pytest.approx(exact["mttf"], rel=1e-3)


def test_load_moves_to_the_survivor_and_back():
    rig = send(Rig(PAIR, "b"), 0, "replaced", "a", "b").read("flow", 5, 1.0)
    assert (rig.now.mrl.mean, rig.raised()) == (pytest.approx(mrl(5, 2**1.5), rel=1e-3), [])
    send(rig, 5, "failed", "a").restart()
    assert rig.now.mrl.mean == pytest.approx(mrl(5, 8), rel=1e-3)
    (alert,) = rig.raised("group_reliability")
    assert alert.evidence["reliability"] == pytest.approx(
        math.exp(-8 * (0.15**1.5 - 0.05**1.5)), rel=1e-3
    )
    assert alert.reason.startswith("Replace a in pumps")
    rig.act(alert, "acknowledge")
    send(rig, 5.001, "replaced", "a")
    assert [a.status for a in rig.changes if a.id == alert.id] == [
        "raised",
        "acknowledged",
        "cleared",
    ]
    assert rig.now.mrl.mean == pytest.approx(mrl(5, 2**1.5), rel=1e-3)


def test_ageing_alone_raises_the_alert():
    rig = send(Rig(PAIR, "a"), 0, "replaced", "a", "b").series("flow", [1.0] * 80)
    (alert,) = rig.raised()
    assert 0.89 < alert.evidence["reliability"] < 0.9


def test_a_standby_waits_cold_is_started_and_is_relieved():
    rig = send(Rig(PLANT % (1.5, "standby: [a, b]"), "b"), 0, "replaced", "a").read("flow", 0, 0.0)
    assert (rig.read("flow", 20, 0.0).now.age, group(rig).members["b"]) == (0, "standby")
    send(rig, 20, "failed", "a").read("flow", 27, 1.0).restart()
    assert (rig.now.age, group(rig).members) == (7, {"a": "failed", "b": "running"})
    assert group(send(rig, 28, "replaced", "a")).members == {"a": "standby", "b": "running"}
    assert not group(send(rig, 29, "failed", "b", "a")).working


def test_leaving_a_group_takes_its_load_off():
    rig = send(Rig(PAIR, "b"), 0, "replaced", "a", "b")
    send(rig, 0, "failed", "a").restart(PAIR.split("groups:")[0])
    assert rig.now.mrl.mean == pytest.approx(mrl(0, 1), rel=1e-3)
    assert rig.changes[-1].status == "cleared"


@pytest.mark.parametrize(("old", "new"), [("0.9}", "0.99}"), ("scale: 100", "scale: 40")])
def test_a_changed_plant_file_is_applied_to_a_group_at_once(old, new):
    rig = send(Rig(PAIR), 0, "replaced", "a", "b")
    for source, statuses in ((PAIR, []), (PAIR.replace(old, new), ["raised"]), (PAIR, ["cleared"])):
        rig.changes.clear()
        rig.restart(source)
        assert [alert.status for alert in rig.wait(2).changes] == statuses


def test_a_group_ages_while_its_input_has_stopped():
    source = (PLANT % (2, "series: [a, b]")).replace("time_unit: h", "time_unit: min")
    rig = send(Rig(source, "a"), 0, "replaced", "a", "b").wait(50 * 60)
    now = rig.engine.assess_group("pumps", present=True)
    assert now.reliability == pytest.approx(math.exp(-2 * (0.6**2 - 0.5**2)), rel=1e-3)
    (alert,) = rig.raised()
    assert rig.minutes(alert.time) == pytest.approx(21.3, abs=0.6)
    rig.act(alert, "acknowledge")
    assert rig.minutes(rig.changes[-1].time) == 50


def test_on_an_elapsed_clock_a_member_with_no_input_is_as_old_as_its_group():
    rig = Rig("clock: elapsed\n" + PLANT % (2, "parallel: [a, b]"), "a").read("flow", 100, 1.0)
    assert group(rig).reliability == pytest.approx(1 - math.expm1(-0.21) ** 2, rel=1e-3)


@pytest.mark.parametrize("clock", ["calendar", "elapsed"])
@pytest.mark.parametrize("block", ["sharing: [a, b, c], need: 2", "standby: [a, b, c], need: 2"])
def test_restarts_change_nothing_for_a_group(block, clock):
    source = f"clock: {clock}\n" + (PLANT % (2, block)).replace("time_unit: h", "time_unit: s")

    def run(seed, restart):
        chance, rig, time = random.Random(seed), Rig(source), 0
        for _ in range(40):
            time, rig.asset = time + chance.randrange(1, 12), chance.choice("abc")
            if event := chance.choice(["failed", "replaced", "replaced", "stopped", "", "", ""]):
                rig.event(time, event)
            else:
                rig.read("flow", time, chance.random())
            if restart:
                rig.restart()
            rig.wait(chance.choice([0, 0, 2, 8]))
        return rig.changes, rig.engine.assess_group("pumps", present=True)

    for seed in range(3):
        changes, _ = plain = run(seed, False)
        assert run(seed, True) == plain
        assert any(alert.kind == "group_reliability" for alert in changes)


def test_an_asset_is_in_one_group_at_most():
    with pytest.raises(InputError, match="'a' is in 'more' too"):
        plant_of(PAIR + "  more: {series: [a, c], interval: 1}")


def test_a_live_pair(services, transport):
    service = services(PAIR.split("groups:")[0], *transport)
    service.post("events", [{"asset": name, "time": START, "event": "replaced"} for name in "ab"])
    service.post("readings", {"asset": "b", "sensor": "flow", "time": START + 5 * HOUR, "value": 1})
    eventually(lambda: [each["readings"] for each in service.get("assets")["assets"]] == [0, 1])
    service.stop()
    # On Kafka, forming the group moves its members to another partition.
    service.plant.write_text(PAIR)
    workers = [service.start(), *([services(PAIR, *transport)] if transport else [])]
    service.post("events", {"asset": "a", "time": START + 5 * HOUR, "event": "failed"})
    for worker in workers:
        (alert,) = eventually(lambda worker=worker: worker.alerts(kind="group_reliability"))
        eventually(
            lambda w=worker: w.get("assets/b")["mrl"]["mean"] == pytest.approx(mrl(5, 8), rel=1e-3)
        )
        eventually(
            lambda w=worker: [g["members"]["a"] for g in w.get("groups")["groups"]] == ["failed"]
        )
    assert (
        service.post(f"alerts/{alert['id']}/acknowledge", {"who": "x"})["status"] == "acknowledged"
    )
    assert (
        sum('group_reliability{group="pumps"}' in w.http.get("/metrics").text for w in workers) == 1
    )
