"""Histories that name parts, or that put earlier entries right."""

import json

import pytest

from schemas.errors import InputError
from tests.support import cli
from tests.support.rig import plant_of
from wearwatch.files.histories.levels import read_levels
from wearwatch.files.histories.states import read_states
from wearwatch.files.options import FileOptions

WORK = "0,0,, 10,1,, 15,,replaced,seal 20,2,, 25,,replaced,Bearing+seal 30,0.5,, 40,1.5,,"


def saved(tmp_path, column, rows):
    (tmp_path / "m.csv").write_text("\n".join([f"time,{column},event,part", *rows.split()]))
    return tmp_path / "m.csv", FileOptions(), "s"


def pairs(levels):
    return [list(zip(h.times.tolist(), h.levels.tolist(), strict=True)) for h in levels.histories]


def test_replacing_another_part_begins_no_new_life(tmp_path):
    levels = read_levels(*saved(tmp_path, "play", WORK), None, None, "bearing")
    assert pairs(levels) == [[(0, 0), (10, 1), (20, 2)], [(5, 0.5), (15, 1.5)]]


def test_a_part_that_is_never_named_is_renewed_only_with_the_whole_asset(tmp_path, caplog):
    levels = read_levels(
        *saved(tmp_path, "play", f"{WORK} 45,,replaced, 50,0,,"), None, None, "hub"
    )
    assert [len(each.times) for each in levels.histories] == [5, 1]
    assert "but not hub" in caplog.text


def test_it_asks_which_part_unless_the_column_says(tmp_path):
    with pytest.raises(InputError, match=r"\(Bearing, seal\). Which part .* --part"):
        read_levels(*saved(tmp_path, "play", WORK), None, None)
    assert read_levels(*saved(tmp_path, "seal_leak", WORK), None, None).naming.part == "seal"


def test_a_part_column_can_say_which_part_was_measured(tmp_path):
    rows = "0,1,,pad 0,7,,disc 10,2,,pad 10,8,replaced,disc 20,3,,pad"
    levels = read_levels(*saved(tmp_path, "wear", rows), None, None, "pad")
    assert pairs(levels) == [[(0, 1), (10, 2), (20, 3)]]


def test_a_chain_follows_its_own_part(tmp_path):
    rows = "0,good,, 10,fair,replaced,seal 20,bad,, 25,,replaced,gear 30,good,,"
    lives, naming = read_states(*saved(tmp_path, "state", rows), None, "gear")
    assert (lives, naming.part) == (
        [[(0, "good"), (10, "fair"), (20, "bad")], [(30, "good")]],
        "gear",
    )


def test_the_printed_mode_is_named_after_the_part(tmp_path):
    path = saved(tmp_path, "play", WORK)[0]
    done = cli("fit", "degradation", path, "--limit", 3, "--time-unit", "d", "--part", "bearing")
    assert list(plant_of(done.stdout).types["machine"].modes) == ["Bearing"]


def reading(time, value):
    return {"time": time, "sensor": "crack", "value": value}


def correction(of, to=None, time=100):
    event = {"event": "corrected", "to": to} if to else {"event": "withdrawn"}
    return {"time": time, "of": of, "who": "Ana", "note": "typo", **event}


def jsonl(tmp_path, items):
    (tmp_path / "m.jsonl").write_text("\n".join(json.dumps({"asset": "m", **i}) for i in items))
    return tmp_path / "m.jsonl", FileOptions(), "s"


AT_20, REPLACED = {"time": 20, "sensor": "crack"}, {"time": 15, "event": "replaced"}
ONE_LIFE = [[(0, 0), (10, 1), (20, 2)]]


@pytest.mark.parametrize(
    ("more", "lives"),
    [
        ([reading(20, 12), correction(AT_20, {"value": 2.0})], ONE_LIFE),
        ([reading(20, 12), reading(20, 2)], ONE_LIFE),
        ([reading(20, 12), reading(20, 9), correction(AT_20)], [[(0, 0), (10, 1)]]),
        ([reading(2, 2), correction({"time": 2, "sensor": "crack"}, {"time": 20})], ONE_LIFE),
        (
            [
                reading(20, 2),
                correction(AT_20, {"value": 8.0}, 90),
                correction({"time": 90, "event": "corrected"}),
            ],
            ONE_LIFE,
        ),
        ([REPLACED, reading(20, 2), correction(REPLACED)], ONE_LIFE),
        ([REPLACED, reading(20, 2), correction(REPLACED, {"modes": ["seal"]})], ONE_LIFE),
        ([REPLACED, reading(20, 2), correction(REPLACED, {"event": "shock"})], ONE_LIFE),
        (
            [
                REPLACED | {"modes": ["seal"]},
                reading(20, 2),
                correction(REPLACED, {"modes": [], "time": 12}),
            ],
            [[(0, 0), (10, 1)], [(8, 2)]],
        ),
    ],
)
def test_a_fit_takes_the_history_as_corrected(tmp_path, more, lives):
    file = jsonl(tmp_path, [reading(0, 0), reading(10, 1), *more])
    assert pairs(read_levels(*file, None, None, "shaft")) == lives


def test_what_is_left_out_is_named(tmp_path, caplog):
    file = jsonl(tmp_path, [reading(0, 0), reading(10, 11), reading(10, 1), correction(AT_20)])
    read_levels(*file, None, None)
    assert "line 2 (line 3 takes its place)" in caplog.text
    assert "line 4: the entry that this names is not in the file" in caplog.text


def test_a_chain_takes_the_history_as_corrected(tmp_path):
    found = [(0, "good"), (10, "bad"), (10, "fair"), (20, "good"), (30, "bad")]
    items = [{"time": time, "event": "x_inspection", "state": state} for time, state in found]
    items += [REPLACED, correction(REPLACED), correction({"time": 20, "event": "x_inspection"})]
    assert read_states(*jsonl(tmp_path, items), None)[0] == [
        [(0, "good"), (10, "fair"), (30, "bad")]
    ]
