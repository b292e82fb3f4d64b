"""Ordinary mishaps, each as a made-up history. 14 and 17 are in tests/systems and tests/fitting."""

import json
import math
from pathlib import Path

import pytest

from wearwatch.files.documents import read_plant
from wearwatch.files.options import FileOptions
from wearwatch.tasks.replay.run import Replay

HERE = Path(__file__).parent


def folder(number):
    return next(HERE.glob(f"{number:02}-*"))


class Run:
    def __init__(self, number, history=None):
        replay = Replay(read_plant(folder(number) / "plant.yaml"))
        self.changes = list(
            replay.alerts([history or folder(number) / "history.jsonl"], FileOptions())
        )
        self.assets = {each.asset: each for each in replay.assessments()}
        self.asset = next(iter(self.assets.values()))
        self.groups, self.rejected = replay.groups(), dict(replay.tally.counts)

    def raised(self, kind):
        return [a for a in self.changes if a.revision == 1 and a.kind == kind]

    def open(self, kind):
        cleared = {a.id for a in self.changes if a.status == "cleared"}
        return [a for a in self.raised(kind) if a.id not in cleared]


def test_a_run_sensor_that_dies_in_a_stop_is_a_fault_and_the_orders_still_come():
    run = Run(1)
    assert [a.sensor for a in run.raised("sensor_fault")] == ["current"]
    assert run.raised("preventive_replacement")
    assert (len(run.open("corrective_replacement")), run.asset.running) == (1, True)


def test_shutting_a_failed_pump_down_leaves_its_order():
    run = Run(2)
    assert run.open("corrective_replacement") == run.raised("corrective_replacement") != []
    assert set(run.asset.open_alerts) == {"corrective_replacement"}


def test_a_frozen_sensor_leaves_the_order_and_gives_no_life():
    run = Run(3)
    assert run.open("preventive_replacement") == run.raised("preventive_replacement") != []
    assert [a.evidence["fault"] for a in run.open("sensor_fault")] == ["stuck"]
    assert (run.asset.mrl.mean < 200, run.asset.modes["bearing"].by_age) == (True, True)


def test_a_stamp_from_an_unset_clock_is_refused():
    run = Run(4)
    assert (run.asset.age, run.changes, run.rejected) == (47, [], {"unset_clock": 1})


def test_a_group_counts_its_members_hidden_failures():
    run = Run(5)
    assert run.groups[0].reliability == pytest.approx(0.2446, abs=1e-4)
    assert run.open("group_reliability")


def test_a_standby_is_started_after_a_trip():
    run = Run(6)
    assert run.assets["p2"].age == pytest.approx(7999, abs=0.6)
    assert run.groups[0].reliability == pytest.approx(0.30, abs=0.005)


def test_a_member_that_is_never_heard_is_as_old_as_its_group():
    assert Run(7).groups[0].reliability == pytest.approx(0.8465, abs=1e-4)


@pytest.mark.parametrize("stamp", ["00:06:00", "00:00:00"])
def test_a_typo_is_put_right_by_the_next_entry(tmp_path, stamp):
    history = tmp_path / "history.jsonl"
    history.write_text((folder(8) / "history.jsonl").read_text().replace("00:06:00", stamp))
    run = Run(8, history)
    assert (run.asset.open_alerts, run.rejected) == ({}, {})
    assert run.asset.mrl.mean == pytest.approx(184, abs=0.5)


def test_changing_the_bearing_does_not_renew_the_seal():
    run = Run(9)
    assert (run.asset.modes["seal"].wear, run.asset.modes["bearing"].wear) == (12_000, 24)
    (order,) = run.open("preventive_replacement")
    assert (order.evidence["modes"], order.reason[:22]) == (["seal"], "Replace seal on pump-1")


def test_an_oil_sample_is_no_inspection_of_the_crack():
    run = Run(10)
    (due,) = run.open("x_inspection")
    assert due.raised.startswith("2025-02-05")
    assert run.asset.states["trip"]["failed"] == pytest.approx(-math.expm1(-364 / 500))


def test_a_sensor_that_shows_a_worn_state_and_then_a_broken_one_sends_somebody_to_look():
    run = Run(11)
    assert [a.evidence["state"] for a in run.raised("z_inspection")] == ["worn", "broken"]
    assert [a.severity for a in run.open("z_inspection")] == ["critical"]


def test_wear_far_past_the_last_stage_is_an_order_with_no_inspection_interval():
    assert [a.evidence["trigger"] for a in Run(12).open("preventive_replacement")] == ["overdue"]


def test_a_sensor_that_never_reports_is_a_fault():
    (fault,) = Run(13).open("sensor_fault")
    assert (fault.sensor, fault.raised) == ("vibration", "2025-01-06T01:00:00Z")


def test_a_replacement_is_accepted_late_after_many_stops(services):
    service = services(folder(15) / "plant.yaml")
    for name in ("first", "then"):
        lines = (folder(15) / f"{name}.jsonl").read_text().splitlines()
        assert service.post("events", list(map(json.loads, lines)))["accepted"] == len(lines)
    assert service.get("assets/pump-1")["age"] == 34


def test_a_cycle_counter_that_restarts_is_refused_with_the_remedy(caplog):
    run = Run(16)
    assert (run.asset.age, sum(run.rejected.values())) == (0, 3)
    assert "counter" in caplog.text


def test_a_stopped_member_leaves_the_whole_load_to_the_other():
    assert Run(18).assets["p1"].mrl.mean == pytest.approx(779, abs=1)
