"""Each function gives what its command does, and speaks of keyword arguments."""

import json
import logging

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import wearwatch
from tests.console.conftest import page  # noqa: F401
from tests.files.support import CASES, run
from tests.fitting.test_lives_and_chains import inspections
from tests.support import EXAMPLES, fleets, machines
from wearwatch.files.documents import Document

SHAFTS, MODEL = EXAMPLES / "crystallizer_shafts.csv", EXAMPLES / "common_cause.yaml"
LIVES = pd.DataFrame({"hours": [410, 620, 730, 845, 990], "failed": [1, 1, 0, 1, 0]})


def states(folder):
    rows = [(f"m{n}", *visit) for n, each in enumerate(inspections(1, 8)) for visit in each]
    pd.DataFrame(rows, columns=["asset", "time", "state"]).to_csv(folder / "s.csv", index=False)
    return folder / "s.csv"


def healthy(folder):
    return machines.write(folder / "n.csv", machines.columns(500))


def failing(folder):
    fleets.write(folder / "h.csv", fleets.fleet_of(fleets.Recipe(sensors=3, every=40), 5))
    return folder / "h.csv"


slow = pytest.mark.slow
CALLS = [
    ("chart", SHAFTS, "--asset * --size 5", {"asset": "*", "size": 5}),
    (
        "fit_degradation",
        SHAFTS,
        "--limit 70 --costs 1,20,300",
        {"limit": 70, "costs": (1, 20, 300)},
    ),
    ("fit_life", CASES / "start-stop.csv", "", {}),
    pytest.param("fit_chain", states, "--time-unit d", {"time_unit": "d"}, marks=slow),
    ("fit_normal", healthy, "--conditions load", {"conditions": ["load"]}),
    pytest.param("fit_health", failing, "", {}, marks=slow),
    pytest.param("backtest", failing, "", {}, marks=slow),
    (
        "analyze",
        MODEL,
        "--times 1,5 --set beta=0.1",
        {"times": np.array([1, 5]), "set": {"beta": 0.1}},
    ),
    (
        "analyze",
        MODEL,
        "--times 5 --sweep alpha=0.1,0.2",
        {"times": 5, "sweep": {"alpha": [0.1, 0.2]}},
    ),
    ("simulate", MODEL, "--times 5 --runs 200 --seed 3", {"times": [5], "runs": 200, "seed": 3}),
]


def check_forms(result):
    assert result.conclusion in repr(result)
    assert "<iframe" in result._repr_html_()
    assert " --" not in repr(result)
    assert len(result.to_pandas()) > 0
    for name in result.tables:
        assert result.to_pandas(name).shape == result.to_polars(name).shape
    assert not result.to_pandas().select_dtypes("number").dropna(axis=1, how="all").empty


@pytest.mark.parametrize(("name", "path", "options", "keywords"), CALLS)
def test_a_function_gives_its_commands_numbers(
    tmp_path, capsys, caplog, name, path, options, keywords
):
    path = path(tmp_path) if callable(path) else path
    is_model = path.suffix == ".yaml"
    given = Document.read(path).data if is_model else pd.read_csv(path)
    with caplog.at_level(logging.DEBUG, "wearwatch"):
        result = getattr(wearwatch, name)(given, **keywords)
        check_forms(result)
    assert (*capsys.readouterr(), caplog.text) == ("", "", "")
    assert [each.rows for each in result.read] == ([] if is_model else [len(given)])
    printed = run(*name.split("_"), path, *options.split(), "--json").json
    assert json.loads(json.dumps(result.numbers)) == printed


def test_a_replay_gives_its_commands_alerts():
    plant = EXAMPLES / "crystallizer_shafts.yaml"
    result, heard = wearwatch.replay(Document.read(plant).data, pd.read_csv(SHAFTS)), []
    lines = [each.model_dump_json() for each in (*result.alerts, *result.assessments.values())]
    assert lines == run("replay", plant, SHAFTS, "--jsonl").out.splitlines()
    check_forms(result)
    light = wearwatch.replay(plant, SHAFTS, on_alert=heard.append, keep=False)
    assert (heard, light.alerts) == (result.alerts, [])
    with pytest.raises(wearwatch.InputError, match="no table 'alerts'"):
        light.to_pandas("alerts")


def test_alarms_are_tested_against_a_frame_of_faults(tmp_path):
    frame = pd.read_csv(healthy(tmp_path))
    fit = wearwatch.fit_normal(frame, conditions="load")
    frame.loc[300:349, "heat"] += 8
    faults = pd.DataFrame({"start": [frame.iloc[300, 0]], "end": [frame.iloc[349, 0]]})
    result = wearwatch.backtest(frame, faults=faults, plant=fit)
    assert result.to_polars().select("result", "sensor").rows() == [("caught", "heat")]
    check_forms(result)


def test_fits_merge_with_no_file_as_they_do_with_one(tmp_path):
    LIVES.to_csv(lives := tmp_path / "lives.csv", index=False)
    belt = wearwatch.fit_life(lives, part="belt")
    belt.save(tmp_path / "belt.yaml")
    assert (tmp_path / "belt.yaml").read_text("utf-8") == run(
        "fit", "life", lives, "--part", "belt"
    ).out
    both = run("fit", "life", lives, "--part", "seal", "--into", tmp_path / "belt.yaml", "--json")
    assert list(both.json["plant"]["types"]["machine"]["modes"]) == ["belt", "seal"]
    for into in (belt, belt.plant, str(tmp_path / "belt.yaml")):
        assert wearwatch.fit_life(LIVES, part="seal", into=into).plant == both.json["plant"]
    assert list(belt.plant["types"]["machine"]["modes"]) == ["belt"]


@pytest.mark.parametrize(
    ("policy", "is_told"),
    [({}, True), ({"inspect_every": 5}, True), ({"inspect_every": 5, "risk": 0.01}, False)],
)
def test_a_merged_fit_speaks_only_of_a_policy_that_is_in_force(tmp_path, policy, is_told):
    plant = wearwatch.fit_life(LIVES, part="belt").plant
    plant["types"]["machine"]["policy"] = policy
    assert ("first guess" in wearwatch.fit_life(LIVES, into=plant).text) == is_told
    merged = wearwatch.fit_health(failing(tmp_path), into=plant)
    assert ("takes a failure to cost" in merged.text) == is_told


def test_a_question_names_the_keywords_that_answer_it():
    frame = LIVES.rename(columns={"failed": "E"})
    with pytest.raises(wearwatch.InputError, match=r"with status_column='E', failed=\.\.\., or"):
        wearwatch.fit_life(frame)
    assert wearwatch.fit_life(frame, status_column="E", failed=0).numbers["failures"] == 2


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: wearwatch.chart(LIVES, size=0), ValueError, "`size` cannot be 0"),
        (lambda: wearwatch.chart(LIVES, dates="ydm"), ValueError, "'dmy', 'mdy' or 'ymd'"),
        (lambda: wearwatch.fit_life(LIVES, time_unit="hour"), ValueError, "`time_unit`"),
        (lambda: wearwatch.fit_life(LIVES, costs=[1, 2]), ValueError, "`costs` is three"),
        (lambda: wearwatch.fit_life(LIVES, status="a"), TypeError, "mean 'status_column'"),
        (lambda: wearwatch.fit_degradation(LIVES), TypeError, "limit"),
        (lambda: wearwatch.replay({"version": 1, "tipes": {}}, LIVES), ValueError, "the plant: t"),
        (lambda: wearwatch.replay(LIVES, LIVES), ValueError, "must be a path, a dict or a fit"),
        (lambda: wearwatch.analyze(wearwatch.fit_life(LIVES), times=1), ValueError, "replay"),
    ],
)
def test_a_bad_argument_is_named(call, error, message):
    with pytest.raises(error, match=message) as raised:
        call()
    assert isinstance(raised.value, wearwatch.InputError | TypeError)


def test_a_cell_draws_its_plots_offline_and_markup_stays_text(page):  # noqa: F811
    markup = "</iframe><img src=x>\"'&lt;"
    frame = pd.DataFrame({"time": range(30), markup: np.sin(range(30))})
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.set_content(wearwatch.chart(frame)._repr_html_())
    expect(page.locator("body")).to_contain_text(markup)
    inner = page.frames[1]
    expect(inner.locator(".uplot canvas")).to_have_count(2)
    assert inner.evaluate("document.documentElement.scrollHeight <= innerHeight")
    assert inner.evaluate("origin") == "null"
    assert (page.locator("img").count(), inner.locator("img").count(), fetched) == (0, 0, [])
