"""A program written against a release keeps working. Never edit a recorded surface."""

import json

import pytest
from ruamel.yaml import YAML

from monitor.engine import Engine
from schemas.log import Entry
from schemas.plant import Plant
from tests.release.answers import FIXTURES, LATER_RELEASES
from tests.release.observed import observed
from tests.release.surface import broken, declared
from tests.support import cli

RELEASES = ["v1", *LATER_RELEASES]


def recorded(release):
    return json.loads((FIXTURES / release / "surface.json").read_text("utf-8"))


def check(then, now):
    faults = [
        f"{part}: {fault}"
        for part in now
        for fault in broken(then.get(part, {}), now[part], ordered=part == "python")
    ]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("release", RELEASES)
def test_released_commands_file_keys_python_names_and_signatures_remain(release):
    check(recorded(release), declared(recorded(release)))


@pytest.mark.slow
def test_released_routes_metrics_printed_fields_and_results_remain():
    now = observed()
    for release in RELEASES:
        check(recorded(release), now)


@pytest.mark.parametrize(
    ("now", "faults"),
    [
        ({"f": ["a@1", "b@2", "c@3", "d", "e"], "g": ["x!"]}, []),
        ({}, ["f is gone"]),
        ({"f": ["a@1!", "b@2", "c"]}, ["f has lost d"]),
        ({"f": ["a@1!", "b@2!", "c", "d"]}, ["f now requires b"]),
        ({"f": ["a@1!", "b@2", "c", "d", "e!"]}, ["f now requires e"]),
        ({"f": ["a@1!", "e@2", "b@3", "c", "d"]}, ["f no longer has b at position 2"]),
        ({"f": ["a@1!", "b@2", "d", "c"]}, ["f has changed its order"]),
    ],
)
def test_only_additions_and_looser_demands_pass(now, faults):
    assert list(broken({"f": ["a@1!", "b@2", "c", "d"]}, now, ordered=True)) == faults


@pytest.mark.slow
@pytest.mark.parametrize(
    "example",
    sorted(FIXTURES.glob("*/examples/*.yaml")),
    ids=lambda path: f"{path.parts[-3]}-{path.stem}",
)
def test_a_released_example_still_runs(example):
    keys = YAML(typ="safe").load(example).keys()
    if "types" in keys:
        assert "is valid" in cli("check", example).stdout
    elif keys & {"inspection", "hazard_limit"}:
        assert json.loads(cli("optimize", example, "--json").stdout)["best"]
    else:
        command = ("analyze",) if "chain" in keys else ("simulate", "--runs", 100)
        assert json.loads(cli(*command, example, "--times", 0.056, "--json").stdout)


def test_a_program_that_drives_the_first_release_s_engine_still_runs():
    mode = {"model": "degradation", "sensor": "crack", "replace_at": 85, "limit": 100, "life": 100}
    shaft = {"sensors": {"crack": {"unit": "mm", "manual": True}}, "modes": {"crack": mode}}
    plant = {"clock": "elapsed", "types": {"shaft": shaft}, "assets": {"shaft-*": "shaft"}}
    engine = Engine(Plant.model_validate(plant))
    rows = [("shaft-1", "crack", 3600.0 * hour, float(hour)) for hour in range(10, 100, 10)]

    alerts, refused, repeats, readings = engine.apply(Entry(None, [*rows, rows[-1]]))
    (order,) = alerts
    assert (order.asset, order.kind, order.status) == (
        "shaft-1",
        "preventive_replacement",
        "raised",
    )
    assert (refused, repeats, readings) == ([], rows[-1:], 9)
    assessment = engine.assess("shaft-1")
    assert (assessment.age, assessment.open_alerts) == (90, {"preventive_replacement": 1})
    assert assessment.mrl.mean == pytest.approx(10, rel=0.2)
    assert not engine.assets["shaft-1"].failed

    restored = Engine(engine.plant)
    restored.load(engine.save())
    restored.load_asset("shaft-1", engine.save_asset("shaft-1"))
    assert restored.assess("shaft-1") == assessment

    rows = [("shaft-1", None, 3600.0 * 95, {"event": "replaced"}), ("fan", "speed", 0.0, 1.0)]
    outcome = restored.apply(Entry(None, rows))
    assert [(alert.id, alert.status) for alert in outcome.alerts] == [(order.id, "cleared")]
    assert [(each.row, each.reason) for each in outcome.refused] == [(rows[1], "unknown_asset")]
