"""`init` chooses a baseline, tries its own plant file, and gives advice that works."""

import json
import re
import shlex

import numpy as np
import pytest

from monitor.engine import Engine
from schemas.errors import InputError
from schemas.times import iso
from tests.files.support import run, saved
from tests.support import public_data
from tests.support.machines import write
from tests.support.rig import START, plant_of

STEP, A_DAY = 600, 144
DAYS = np.arange(22 * A_DAY) / A_DAY
DAILY, WEEKENDS = 10 * np.sin(2 * np.pi * DAYS), -40.0 * (DAYS % 7 >= 5)


def driven(drive, seed=0, **faults):
    chance = np.random.default_rng(seed)
    gains = {"heat": (0.4, 0.5), "current": (1, 1), "flow": (0.1, 0.2), "vibration": (0.02, 0.1)}
    return {
        name: 50 + gain * drive + chance.normal(0, noise, len(drive)) + faults.get(name, 0)
        for name, (gain, noise) in gains.items()
    }


def in_steps(steps, seed=0):
    """Each sensor has a level of its own at each step."""
    chance = np.random.default_rng(seed)
    return {
        name: chance.uniform(0, 50, steps.max() + 1)[steps] + chance.normal(0, 0.3, len(steps))
        for name in "abcd"
    }


def notes_of(done):
    return "\n".join(line for line in done.err.splitlines() if not line.startswith(("Read ", " ")))


def advice(done):
    return shlex.split(re.search(r"[Uu]se (--.*?)\. That was tried", done.err)[1])


def normal_of(done):
    return plant_of(done.out).types["machine"].normal


def raised(done, file):
    """Each alarm's sensor and day, when the plant file is replayed."""
    lines = run("replay", saved(file.parent, done.out, "p.yaml"), file, "--jsonl").out.splitlines()
    return [
        (each["sensor"], (np.datetime64(each["raised"][:19]).astype(int) - START) / 86400)
        for each in map(json.loads, lines)
        if each.get("kind") == "out_of_control" and each["revision"] == 1
    ]


def day(number):
    return iso(START + 86400 * number)[:10]


@pytest.mark.parametrize(
    ("step", "rows", "baseline"),
    [(1200, 1600, "7 d"), (60, 4400, "1 d"), (2, 5500, "1 h"), (60, 1500, 400), (3600, 2500, 400)],
)
def test_the_baseline_is_the_longest_round_that_the_history_has_three_of(
    tmp_path, step, rows, baseline
):
    done = run("init", write(tmp_path / "m.csv", driven(np.zeros(rows)), step=step))
    assert (normal_of(done).baseline, notes_of(done)) == (baseline, "")


def test_a_round_with_too_few_rows_of_running_is_not_enough(tmp_path):
    speed = 1500.0 * (DAYS % 1 < 0.15)
    file = write(tmp_path / "m.csv", driven(speed / 100) | {"running": speed > 0}, step=STEP)
    assert normal_of(run("init", file)).baseline == 400


def test_weekends_that_the_baseline_lacks_are_warned_of_and_the_advice_mends_them(tmp_path):
    drive = WEEKENDS[: 20 * A_DAY]
    file = write(tmp_path / "m.csv", driven(drive) | {"duty": 60 + drive}, step=STEP)
    first = run("init", file)
    assert len(raised(first, file)) >= 3
    assert "comes and goes" in first.err
    assert "cannot be trusted" in first.err
    comments = " ".join(line[2:] for line in first.out.splitlines() if line.startswith("# "))
    assert notes_of(first).replace("\n", " ") in comments
    mended = run("init", file, *advice(first))
    assert raised(mended, file) == []
    assert "Take care" not in mended.err


def test_an_alarm_too_dull_to_see_is_warned_of_and_a_flag_may_be_the_cause(tmp_path):
    data = driven(WEEKENDS, heat=3 * (DAYS > 21.5)) | {"bypass": WEEKENDS < 0}
    first = run("init", file := write(tmp_path / "m.csv", data, step=STEP))
    assert "its silence cannot be trusted" in first.err
    assert (raised(first, file), advice(first)) == ([], ["--conditions", "bypass"])
    assert raised(run("init", file, *advice(first)), file) == [("heat", pytest.approx(21.5, 0.01))]


def test_a_condition_that_is_seldom_there_is_warned_of_and_dropped(tmp_path):
    data = driven(DAILY[:1100]) | {"load": 60 + DAILY[:1100], "outside": np.sin(DAYS[:1100])}
    data["outside"][:1000] = np.nan
    done = run("init", write(tmp_path / "m.csv", data), "--conditions", "load,outside")
    assert "its silence cannot be trusted" in done.err
    assert advice(done) == ["--conditions", "load"]


def test_a_long_fault_gets_its_date_and_no_advice_that_would_hide_it(tmp_path):
    data = driven(0 * DAYS, vibration=2 * (DAYS > 8))
    done = run("init", write(tmp_path / "m.csv", data, step=STEP))
    assert f"mostly for vibration. Either the machine changed on {day(8)}" in done.err
    assert "No option that was tried mends it" in done.err


@pytest.mark.parametrize(
    "fault",
    [6 * (DAYS > 4), 9 * (abs(DAYS - 4.15) < 0.15), 0.5 * np.maximum(DAYS - 3.5, 0) ** 2],
    ids=["step", "upset", "wear"],
)
def test_the_baseline_ends_before_a_fault(tmp_path, fault):
    file = write(tmp_path / "m.csv", driven(0 * DAYS, heat=fault), step=STEP)
    done = run("init", file)
    assert "and not 7 d, because heat rose" in done.err
    assert raised(done, file)[0] == ("heat", pytest.approx(4.7, abs=0.8))
    given = run("init", file, "--baseline", "7 d")
    assert normal_of(given).baseline == "7 d"
    shorter = re.search(r"learnt as normal: end the baseline before it with (.*?)\. ", given.err)
    assert raised(run("init", file, *shlex.split(shorter[1])), file)[0][0] == "heat"


def test_conditions_that_uncover_a_fault_are_not_offered_with_a_baseline_that_hides_it(tmp_path):
    data = driven(DAILY, heat=6 * (DAYS > 4)) | {"load": 60 + DAILY}
    done = run("init", file := write(tmp_path / "m.csv", data, step=STEP))
    assert f"Its alarms begin on {day(4)}" in done.err
    assert raised(run("init", file, *advice(done)), file) == [("heat", pytest.approx(4, 0.01))]


def test_wear_from_the_first_day_is_remarked_on(tmp_path):
    done = run("init", write(tmp_path / "m.csv", driven(0 * DAYS, flow=-0.3 * DAYS), step=STEP))
    assert re.search(r"flow fell by 1\.\d between .* learnt as normal", done.err)


def test_one_asset_of_several_is_named(tmp_path):
    lines = ["time,asset,heat,current,flow,vibration"]
    for n in range(3):
        table = np.column_stack([*driven(np.zeros(1500), seed=n).values()]).round(3)
        table[700:, 3] += 2 * (n == 1)
        lines += [
            f"{START + 3600 * k},p{n},{','.join(map(str, row))}" for k, row in enumerate(table)
        ]
    said = run("init", saved(tmp_path, "|".join(lines))).err
    assert "on this history p1 would be in alarm for 73%" in said
    assert "Of 3 assets tried, it is the only one" in said


def test_a_recorded_new_normal_is_not_taken_for_a_fault(tmp_path):
    data = driven(np.zeros(2000), heat=6 * (np.arange(2000) > 800))
    file = write(tmp_path / "m.csv", data, events={800: "rebaseline"})
    assert notes_of(run("init", file)) == ""


ROWS = np.arange(3000)
PHASES = {
    "recipes": np.array([0, 3, 1, 4, 2, 1, 0])[ROWS // 50 % 7],
    "steps": np.searchsorted([20, 35, 80, 95], ROWS % 120, "right"),
    "seconds": ROWS % 40,
}


@pytest.mark.parametrize("kind", PHASES)
def test_a_phase_is_found_by_its_readings_and_shows_a_fault_that_was_missed(tmp_path, kind):
    data = in_steps(PHASES[kind] // (8 if kind == "seconds" else 1)) | {"xx": PHASES[kind] + 1.0}
    data["b"][2900:] += 2
    first = run("init", file := write(tmp_path / "m.csv", data, step=10))
    assert (advice(first), raised(first, file)) == (["--phase", "xx"], [])
    phased = run("init", file, "--phase", "XX")
    assert (normal_of(phased).phase, normal_of(phased).sensors) == ("xx", [*"abcd"])
    assert [sensor for sensor, _ in raised(phased, file)] == ["b"]
    assert "Use --phase xx." in run("fit", "normal", file).out
    fitted = run("fit", "normal", file, "--phase", "xx", "--exclude", f"{iso(START + 28000)}..")
    assert [sensor for sensor, _ in raised(fitted, file)] == ["b"]
    faults = saved(tmp_path, f"start,end|{iso(START + 29000)},{iso(START + 30000)}", "f.csv")
    assert run("backtest", file, "--faults", faults, "--phase", "xx", "--json").json["caught"] == 1


def test_cycles_with_no_column_for_them_are_pointed_out(tmp_path):
    file = write(tmp_path / "m.csv", in_steps(PHASES["steps"]), step=10)
    assert "repeat about every 20 min" in run("init", file).err


def test_a_whole_number_that_explains_nothing_or_only_a_slope_is_no_phase(tmp_path):
    data = driven(DAILY) | {"shift": DAYS * 3 // 1 % 5, "outside": DAILY.round()}
    assert "--phase" not in run("init", write(tmp_path / "m.csv", data, step=STEP)).err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--phase", "xy"], "--phase: there is no sensor 'xy'"),
        (["--phase", "xx,a"], "--phase is one column"),
        (["--phase", "xx", "--conditions", "xx"], "both the phase and a condition"),
        (["--phase", "recipe"], "--phase: 'recipe' holds no numbers"),
    ],
)
def test_a_wrong_phase_is_refused(tmp_path, options, words):
    rows = [f"{START + 60 * n},{n % 7}.5,{n % 3}.5,{n // 9 % 3},{'AB'[n // 50]}" for n in range(99)]
    with pytest.raises(InputError, match=words):
        run("init", saved(tmp_path, "|".join(["time,a,b,xx,recipe", *rows])), *options)


def test_a_long_history_is_tried_by_stretches_from_all_over_it(tmp_path, monkeypatch):
    applied, apply = [], Engine.apply_history
    monkeypatch.setattr("wearwatch.tasks.plant_file.bench._READINGS", 16_000)
    monkeypatch.setattr(
        Engine, "apply_history", lambda self, rows: applied.append(len(rows)) or apply(self, rows)
    )
    days = np.arange(40 * 720) / 720
    done = run(
        "init", write(tmp_path / "m.csv", driven(0 * days, vibration=2 * (days > 30)), step=120)
    )
    assert 25 <= int(re.search(r"in alarm for (\d+)%", done.err)[1]) <= 36
    assert re.search(f"changed on ({day(30)}|{day(31)}|{day(32)}|{day(33)})", done.err)
    assert sum(applied) < 4 * len(days) / 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bioreactor", "hydraulic_rig", "waterworks"])
def test_on_real_plants_it_warns_and_its_advice_works(tmp_path, name):
    file = public_data("plants") / f"{name}.csv"
    labels = json.loads(file.with_name("labels.json").read_text())[file.name]
    first = run("init", file)
    assert "cannot be trusted" in first.err
    plant = saved(tmp_path, run("init", file, *advice(first)).out, "p.yaml")
    spans = [f"{a},{b},{k == 'faults'}" for k in ("faults", "unscored") for a, b in labels[k]]
    faults = saved(tmp_path, "|".join(["start,end,scored", *spans]), "f.csv")
    found = run("backtest", file, "--faults", faults, "--plant", plant, "--json").json
    assert found["healthy_in_alarm"] < 0.1
    assert found["caught"]
