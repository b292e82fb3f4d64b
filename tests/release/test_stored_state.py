"""What releases stored and learnt, given to the core with no service. Never edit a fixture."""

import json

import pytest

from monitor.engine import Engine
from schemas.log import VERSION, pack
from tests.release import answers, corrected, learnt, real_time, stored_data, stored_topics
from tests.release.answers import FIXTURES, LATER_RELEASES
from tests.support.rig import plant_of

BACKENDS = {"embedded": stored_data, "kafka": stored_topics}


def check_saved_again(engine, states):
    """Whatever a release has stored is still stored, under the same key."""
    again = json.loads(pack({name: engine.save_asset(name) for name in states}))
    answers.check(again, states)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("release", LATER_RELEASES)
def test_no_stored_state_is_dropped(release, backend):
    fixture = FIXTURES / release / backend
    stored = BACKENDS[backend].contents(fixture)
    engine = Engine(plant_of(fixture / "plant.yaml"))
    for name, state in json.loads(json.dumps(stored.states())).items():
        assert engine.load_asset(name, state) == [], "nothing starts afresh"
    assert engine.take_alerts() == []
    # An earlier format is migrated, so only its answers can be compared.
    if stored.records["partition"]["v"] == VERSION:
        check_saved_again(engine, stored.states())


@pytest.mark.parametrize("release", LATER_RELEASES)
def test_sources_held_values_and_waits_go_on_as_they_would_have(release):
    fixture = answers.read(FIXTURES / release / "real_time.json.xz")
    then = fixture["answers"]
    then["alerts"] = list(map(answers.without_new_words, then["alerts"]))
    answers.check(real_time.go_on(fixture), then)
    if fixture["log"][0]["v"] == VERSION:
        engine = real_time.restored(fixture)
        check_saved_again(engine, fixture["assets"])
        answers.check(engine.save(), fixture["state"])


@pytest.mark.parametrize(
    "plant",
    sorted(FIXTURES.glob("*/learnt/*.yaml")),
    ids=lambda path: f"{path.parts[-3]}-{path.stem}",
)
def test_a_learnt_plant_file_gives_the_release_s_numbers_and_alerts(plant):
    then = answers.read(plant.with_suffix(".json.xz"))
    lines = [answers.without_new_words(e) if e["type"] == "alert" else e for e in then["lines"]]
    assert {each["type"] for each in lines} == {"alert", "assessment"}
    now = learnt.replayed(plant, plant.with_name(then["history"]))
    answers.check(*corrected.check_joint_alarms(now, lines))


@pytest.mark.parametrize(
    ("now", "found"),
    [
        ({"a": [1.0000001, {"b": "x", "new": 1}], "new": 2}, []),
        ({"a": [1.001, {"b": "x"}]}, ["/a/0 was 1.0, and is 1.001"]),
        ({"a": [None, {}]}, ["/a/0 was 1.0, and is None", "/a/1/b is gone"]),
        ({"a": [1.0]}, ["/a was [1.0, {'b': 'x'}], and is [1.0]"]),
    ],
)
def test_only_new_keys_and_rounding_pass(now, found):
    assert list(answers.differences(now, {"a": [1.0, {"b": "x"}]})) == found
