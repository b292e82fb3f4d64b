"""However a failure is told, every fit and backtest takes it alike."""

import json
from pathlib import Path

import numpy as np
import pytest

import wearwatch
from schemas.events import EVENTS
from wearwatch.files.histories.levels import read_levels
from wearwatch.files.histories.life_tables import LifeRequest, read_failures
from wearwatch.files.histories.runs import HealthRequest, read_runs
from wearwatch.files.histories.states import read_states
from wearwatch.files.options import FileOptions

CASES = Path(__file__).parent / "cases"
FAILED, WORKS = {"event": "failed"}, {"event": "z_inspection", "failed": False}
FOUND = WORKS | {"failed": True}


def put_right(event, to=None):
    """An event, and the correction that follows it."""
    fix = {"event": "corrected", "to": to} if to else {"event": "withdrawn"}
    return [event, fix | {"of": {"event": event["event"]}, "who": "ana", "note": "a slip"}]


FAILURES = {
    "reported": [FAILED],
    **{
        f"{name} with {key.name}": [{"event": name, key.name: True}]
        for name, kind in EVENTS.items()
        for key in kind.keys
        if key.fails
    },
    "told twice": [FOUND, FAILED],
    "with a finding": [{"event": "x_inspection", "failed": True, "found": {"shaft": 9}}],
    "of a part": [FOUND | {"modes": ["shaft"]}],
    "corrected to failed": put_right(WORKS, {"failed": True}),
    "corrected to fatal": put_right({"event": "shock"}, {"fatal": True}),
    "corrected to a failure": put_right(WORKS, FAILED),
}
NO_FAILURES = {
    "it works": [WORKS],
    "a shock": [{"event": "shock", "fatal": False}],
    "withdrawn": put_right(FOUND),
    "corrected to working": put_right(FOUND, {"failed": False}),
    "corrected to a shock": put_right(FOUND, {"event": "shock"}),
}


def saved(tmp_path, reading, told):
    """Read each second up to 200, with these events at 100.5 and a replacement at 102.5."""
    rows = [{"time": time} | reading(time) for time in range(1, 201) if reading]
    for event in told:
        if "of" in event:
            rows.append(event | {"time": 101, "of": event["of"] | {"time": 100.5}})
        else:
            rows.append(event | {"time": 100.5})
    rows += [{"time": 102.5, "event": "replaced"}, {"time": 200.5, "event": "stopped"}]
    rows.sort(key=lambda row: row["time"])
    (tmp_path / "m.jsonl").write_text("\n".join(json.dumps({"asset": "m"} | row) for row in rows))
    return tmp_path / "m.jsonl"


def level(time):
    return {"sensor": "shaft_play", "value": round(np.sin(time * time), 3)}


def grade(time):
    return {"state": "worn" if 50 < time < 100 else "good"}


def by_levels(path):
    first = read_levels(path, FileOptions(), "s", None, None).histories[0]
    return first.failed


def by_sensors(path):
    first = read_runs([path], FileOptions(), HealthRequest("s")).fleet.runs[0]
    return first.end if first.failed else None


def by_states(path):
    time, state = read_states(path, FileOptions(), "s", None, "shaft")[0][0][-1]
    return time if state == "failed" else None


def by_work_orders(path):
    first = read_failures(path, FileOptions(), LifeRequest("s"))[0].by[0]
    return first if first < np.inf else None


def by_healthy_rows(path):
    """A fifth of that life is left out, up to the replacement."""
    rows = wearwatch.fit_normal(path, time_unit="s").numbers["assets"]["m"]["rows"]
    return {200: None, 178: 100.5}[rows]


READERS = [
    (by_levels, level),
    (by_sensors, level),
    (by_states, grade),
    (by_work_orders, None),
    (by_healthy_rows, level),
]


@pytest.mark.parametrize(("reader", "reading"), READERS)
@pytest.mark.parametrize("way", FAILURES | NO_FAILURES)
def test_every_fit_reads_a_failure_however_it_is_told(tmp_path, reader, reading, way):
    path = saved(tmp_path, reading, (FAILURES | NO_FAILURES)[way])
    assert reader(path) == (100.5 if way in FAILURES else None)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        ("fit_degradation", {"limit": 36}),
        ("fit_life", {"limit": 36}),
        ("fit_health", {}),
        pytest.param("backtest", {"limit": 36}, marks=pytest.mark.slow),
        pytest.param("backtest", {}, marks=pytest.mark.slow),
    ],
)
def test_failures_that_inspections_found_give_the_same_result(function, options):
    reported, found = (
        getattr(wearwatch, function)(CASES / f"lives-{how}.jsonl", time_unit="d", **options)
        for how in ("failed", "found")
    )
    assert reported.numbers == found.numbers
    assert function != "fit_degradation" or "to 36 in 13.6 d" in str(found)


def table(tmp_path, header, rows):
    (tmp_path / "m.csv").write_text("\n".join([header, *rows.split()]))
    return tmp_path / "m.csv"


def test_the_part_that_an_inspection_found_failed_is_one_to_choose_from(tmp_path):
    rows = "1,1,,, 2,2,z_inspection,true,seal 3,3,,, 4,4,failed,,bearing"
    path = table(tmp_path, "time,v,event,failed,part", rows)
    with pytest.raises(wearwatch.InputError, match=r"names parts \(bearing, seal\)"):
        read_runs([path], FileOptions(), HealthRequest("s"))


@pytest.mark.parametrize(
    ("rows", "last"),
    [
        ("15,,failed", [(15, "failed")]),
        ("15,,failed 20,kaputt,", [(15, "kaputt")]),
        ("15,kaputt,failed 20,kaputt,", [(15, "kaputt")]),
        ("12,Broken, 15,,failed", [(12, "Broken")]),
    ],
)
def test_a_failure_puts_a_chain_in_its_own_down_state(tmp_path, rows, last):
    path = table(tmp_path, "time,state,event", f"0,good, 10,worn, {rows} 25,,replaced 30,good,")
    lives = read_states(path, FileOptions(), "s", None)[0]
    assert lives == [[(0, "good"), (10, "worn"), *last], [(30, "good")]]


def test_a_repair_after_a_failure_begins_a_life_but_is_no_new_level(tmp_path, caplog):
    rows = "1,1, 2,2,repaired 3,3,failed 4,3, 5,,repaired 6,3, 7,4, 8,5, 9,6,"
    path = table(tmp_path, "time,v,event", rows)
    runs = read_runs([path], FileOptions(), HealthRequest("s")).fleet.runs
    assert [(run.end, run.failed, len(run.ages)) for run in runs] == [(3, True, 3), (4, False, 4)]
    assert "left out" not in caplog.text
    (only,) = read_levels(path, FileOptions(), "s", None, None).histories
    assert (only.times.tolist(), only.failed) == ([1, 2, 3], 3)
    assert "m has 5 readings after it failed" in caplog.text


def test_a_failure_before_a_new_parts_first_reading_ends_its_life(tmp_path, caplog):
    rows = "1,1, 2,2, 3,,replaced 4,,failed 5,7, 6,7, 7,7, 8,,replaced 9,1,"
    path = table(tmp_path, "time,v,event", rows)
    histories = read_levels(path, FileOptions(), "s", None, None).histories
    assert [each.levels.tolist() for each in histories] == [[1, 2], [1]]
    assert "m has 3 readings after it failed" in caplog.text


@pytest.mark.parametrize("heading", ["event", "type", "what"])
@pytest.mark.parametrize(("event", "key"), [("z_inspection", "failed"), ("shock", "fatal")])
def test_a_column_of_inspections_is_found_under_any_heading(tmp_path, heading, event, key):
    path = table(tmp_path, f"time,v,{heading},{key}", f"1,1,, 2,2,, 3,3,, 4,4,, 5,,{event},true")
    assert by_levels(path) == by_sensors(path) == 5


def test_work_on_another_part_does_not_make_a_failed_machine_healthy(tmp_path):
    seal = {"event": "replaced", "modes": ["seal"]}
    path = saved(tmp_path, level, [FAILED | {"modes": ["shaft"]}, seal])
    assert by_healthy_rows(path) == 100.5


@pytest.mark.parametrize("found", [{"seal": 9}, {"seal": "failed", "shaft": 1}])
def test_an_inspection_that_finds_another_part_failed_does_not_end_this_one(tmp_path, found):
    path = saved(tmp_path, level, [{"event": "x_inspection", "failed": True, "found": found}])
    failures = [
        read_levels(path, FileOptions(), "s", None, None, part).histories[0].failed
        for part in ("shaft", "seal")
    ]
    assert failures == [None, 100.5]


def test_work_that_says_that_the_part_had_failed_ends_one_life_and_begins_the_next(tmp_path):
    path = table(tmp_path, "time,v,event,failed", "1,1,, 2,2,, 3,,replaced,true 4,1,, 5,2,,")
    histories = read_levels(path, FileOptions(), "s", None, None).histories
    assert [(each.failed, len(each.times)) for each in histories] == [(3, 2), (None, 2)]


def test_an_unknown_event_that_says_failed_is_not_called_left_out(tmp_path, caplog):
    path = table(tmp_path, "time,v,event,failed", "1,1,, 2,2,, 3,,leaktest,true")
    assert read_levels(path, FileOptions(), "s", None, None).histories[0].failed == 3
    assert "left out" not in caplog.text


def test_a_grade_in_which_it_ran_is_not_down_for_being_in_a_failure_s_row(tmp_path):
    path = table(tmp_path, "time,state,event", "0,good, 10,worn, 15,worn,failed")
    assert read_states(path, FileOptions(), "s", None)[0] == [
        [(0, "good"), (10, "worn"), (15, "failed")]
    ]


def test_a_chain_passes_over_a_failure_with_which_its_log_opens(tmp_path):
    path = table(tmp_path, "time,state,event", "0,,failed 5,good, 10,worn,")
    assert read_states(path, FileOptions(), "s", None)[0] == [[(5, "good"), (10, "worn")]]
