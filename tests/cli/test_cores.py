"""A replay gives one result on any number of cores: that of one pass over the sorted rows."""

import json
import os
import random
import resource
import signal
import subprocess
import sys
import threading
import time
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

import wearwatch
from monitor.engine import Engine
from monitor.engine.unheard import expected_row, named_assets
from monitor.life.asset_type import asset_types
from schemas.errors import InputError
from schemas.log import Entry
from schemas.plant import Plant
from tests.plant.core import item_of
from tests.plant.history import history_of
from tests.support import ROOT, cli, eventually
from tests.support.rig import machine, plant_of
from wearwatch import remarks
from wearwatch.cores import forked_map
from wearwatch.files.formats import sections
from wearwatch.files.options import FileOptions
from wearwatch.files.rows import account, ordering
from wearwatch.files.rows.history import Tally, read_history, sorted_rows
from wearwatch.tasks.replay import assessing
from wearwatch.tasks.replay.run import Replay

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux shares the work")
PLANT = machine("sensors: {a: {range: [0, 9]}, b: {}, c: {}, d: {}}", "timezone: Europe/Berlin")


@pytest.fixture(autouse=True)
def _small_is_large(monkeypatch):
    monkeypatch.setattr(sections, "_SIZE", 2500)
    monkeypatch.setattr(assessing, "_FEWEST_ROWS", 0)


def awkward(seed):
    """An export through the hour that repeats, with all that makes one row bear on the next."""
    chance, moment = random.Random(seed), datetime.fromisoformat("2026-10-24T19:00Z")
    order = heads = ["asset", "time", "a", "b", "c", "d", "note"]
    lines, units = ["Plant export", ",".join(heads)], ["kW", "W"]
    for n in range(1500):
        moment += timedelta(minutes=n % 3 == 0)
        local = moment.astimezone(ZoneInfo("Europe/Berlin")).replace(tzinfo=None)
        row = {name: f"{chance.uniform(0, 9):.2f}" for name in "abcd"}
        row |= {"asset": f"m{n % 3 + n // 500}", "time": local.isoformat(), "note": "ok"}
        odd = chance.random()
        if odd < 0.03:
            row[chance.choice("abcd")] = chance.choice(["", "Bad", "77", "NaN", "1_0"])
        elif odd < 0.05:
            row["d"] += f" {chance.choice(units)}"
        elif odd < 0.08:
            row["note"] = chance.choice(
                ['"see\nm0,2026-10-25T00:00:00,1,1,1,1,ok\nlog"', '5" pipe']
            )
        elif odd < 0.085:
            lines.append(chance.choice(["Total,,1,2,3,4,", "", "m0,1,2,3,4,5,6,7,8"]))
        elif odd < 0.087 and n > 1000:
            order = chance.choice([heads, heads[::-1]])
            lines.append(",".join(order))
        lines.append(",".join(row[name] for name in order))
    return chance.choice(["\n", "\r\n"]).join(lines)


def as_read(path, cores):
    plant, tally = plant_of(PLANT), Tally()
    with remarks.kept() as warnings, account.collected() as accounts:
        blocks = list(read_history(plant, asset_types(plant), [path], FileOptions(), tally, cores))
    return len(blocks), [row for block in blocks for row in block.rows()], warnings, accounts


@pytest.mark.parametrize("seed", range(6))
def test_an_export_is_read_alike_whole_in_sections_and_on_three_cores(tmp_path, monkeypatch, seed):
    path = tmp_path / "export.csv"
    path.write_bytes(awkward(seed).encode(("utf-8", "utf-8-sig")[seed % 2]))
    (count, *one), (_, *three) = as_read(path, 1), as_read(path, 3)
    monkeypatch.setattr(sections, "_SIZE", 10**6)
    blocks, *whole = as_read(path, 3)
    assert blocks == 1 and count > 5 and len(whole[0]) > 5900 and whole[1]
    assert one == whole and three == whole


def test_a_question_that_arises_in_another_process_is_asked(tmp_path):
    rows = [f"m\t{1e9 + n:.0f}\t{n if n != 1900 else '1,234'}" for n in range(2000)]
    (path := tmp_path / "export.tsv").write_text("\n".join(["asset\ttime\tb", *rows]))
    with pytest.raises(InputError, match="may mark decimals or thousands"):
        as_read(path, 2)


def test_a_point_is_not_read_as_a_decimal_mark_before_that_is_settled(tmp_path):
    cells = ["998"] * 1200 + ["997", "999,5", "1.476"] * 400
    rows = [f"m{n % 3 == 1:d};{1e9 + n:.0f};{cell}" for n, cell in enumerate(cells)]
    (path := tmp_path / "export.csv").write_text("\n".join(["asset;time;b", *rows]))
    for cores in (1, 2):
        assert {row[3] for row in as_read(path, cores)[1]} == {997, 998, 999.5, 1476}


def in_one_pass(plant, path):
    engine, kinds = Engine(plant), asset_types(plant)
    rows = [r for b in sorted_rows(plant, kinds, [path], FileOptions(), Tally(), "") for r in b]
    alerts = engine.apply(Entry(None, rows)).alerts
    span = 0.0 if plant.scale.elapsed else next(r[2] for r in rows if r[2] > 1.1e9), rows[-1][2]
    alerts += engine.apply(Entry(None, [expected_row(n, span) for n in named_assets(plant)])).alerts
    engine.end_history()
    found = filter(None, map(engine.assess, sorted(engine.assets)))
    return (
        [*alerts, *engine.take_alerts()],
        list(found),
        list(map(engine.assess_group, plant.groups)),
    )


def fleet_of(seed, path):
    """A simulated plant with its mishaps, and a twin of each machine that is a little behind."""
    history = history_of(seed)
    keys, lines = history.design.plant_file(), []
    for message in history.messages:
        item = item_of(history.design, message)
        twin = item | {"asset": f"{item['asset']}-twin"}
        lines += [twin] * (message.time > 3) + [item]
    keys["assets"] |= {f"{name}-twin": spec for name, spec in keys["assets"].items()}
    path.write_text("\n".join(map(json.dumps, lines)))
    return Plant.model_validate(keys)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 24))))
def test_plants_with_mishaps_replay_alike_on_any_cores(tmp_path, seed):
    plant = fleet_of(seed, path := tmp_path / "history.jsonl")
    results = []
    for cores in (1, 2):
        with remarks.kept() as warnings:
            run = Replay(plant, 8, cores)
            alerts = list(run.alerts([path], FileOptions()))
        plots = {name: asset.history.save() for name, asset in run.engines[0].assets.items()}
        results.append((alerts, run.assessments(), run.groups(), warnings, plots))
    assert results[0] == results[1] and len(results[0][1]) > 1
    assert results[0][:3] == in_one_pass(plant, path)


def test_a_joint_alarm_and_its_report_are_alike_on_any_cores(tmp_path):
    history = [ROOT / "examples/pumps" / name for name in ("history.csv", "recent.csv")]
    plant = plant_of(cli("init", history[0], "--conditions", "load,ambient").stdout)
    one, two = (wearwatch.replay(plant, history, cores=cores) for cores in (1, 2))
    assert (one.alerts, one.assessments) == (two.alerts, two.assessments)
    assert all(each.joint.score for each in one.assessments.values())
    one.save_report(tmp_path / "one.html")
    two.save_report(tmp_path / "two.html")
    assert (tmp_path / "one.html").read_text() == (tmp_path / "two.html").read_text()


def test_the_assets_that_come_first_in_time_get_the_room(tmp_path):
    rows = [f"m{n},{1e9 + 10 * k - n:.0f},{k}" for n in range(4) for k in range(300)]
    (path := tmp_path / "history.csv").write_text("\n".join(["asset,time,b", *rows]))
    result = wearwatch.replay(plant_of(f"max_assets: 2\n{PLANT}"), path, cores=2)
    assert list(result.assessments) == ["m2", "m3"]
    assert "Rejected in all: 600 unknown_asset." in result.warnings


def test_a_full_temporary_folder_is_named(tmp_path, monkeypatch):
    (path := tmp_path / "m.csv").write_text("time,b\n" + "".join(f"{n},1\n" for n in range(9999)))
    monkeypatch.setattr(ordering.TimeOrder.__init__, "__defaults__", (str, 100))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        with pytest.raises(InputError, match="set TMPDIR"):
            wearwatch.replay(plant_of(machine("sensors: {b: {}}", "clock: elapsed")), path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_process_that_is_killed_is_an_error_and_no_part_result():
    with pytest.raises(InputError, match="was killed"):
        list(forked_map(lambda n: n == 5 and os.kill(os.getpid(), signal.SIGKILL), range(9), 2))


def test_a_process_that_ends_in_the_middle_of_its_answer_leaves_nobody_waiting():
    def work(n):
        if n:
            threading.Timer(0.2, os._exit, [1]).start()
        return bytes(n * 50_000_000)

    results = forked_map(work, [0, 1, 1], 2)
    with pytest.raises(InputError, match="was killed"):
        for _ in results:
            time.sleep(1)


def test_an_error_in_another_process_is_raised_here():
    with pytest.raises(ZeroDivisionError):
        list(forked_map(lambda n: 1 / n, [1, 0], 2))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_the_command(how):
    work = "lambda n: (os.write(1, b'%d\\n' % os.getpid()), time.sleep(600))"
    code = f"import os, time, wearwatch.cores as c; list(c.forked_map({work}, [1, 2], 2))"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT, **pipes) as parent:
        children = [Path(f"/proc/{int(parent.stdout.readline())}/cmdline") for _ in range(2)]
        time.sleep(0.2)
        parent.send_signal(how)

        def have_ended():
            try:
                return not any(each.exists() and each.read_bytes() for each in children)
            except OSError:
                return False

        assert eventually(have_ended, 20)
