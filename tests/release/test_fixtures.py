"""The second release's fixtures hold what the other tests rely on. Else they would prove little."""

from collections import defaultdict

import pytest
from ruamel.yaml import YAML

from tests.release import answers, stored_data, stored_topics
from tests.release.answers import FIXTURES

FIXTURE = FIXTURES / "v2"


class Backend:
    def __init__(self, name, recorder):
        self.stored = recorder.contents(FIXTURE / name)
        self.states = self.stored.states()
        self.opened = answers.read(FIXTURE / name / "answers.json.xz")
        self.further = answers.read(FIXTURE / name / "further_answers.json.xz")

    def open_alerts(self, asset):
        return open_in(self.states[asset])

    def ever(self, asset, kind):
        """Once the further input has come."""
        return [
            a for a in answers.alerts_in(self.further) if (a["asset"], a["kind"]) == (asset, kind)
        ]


@pytest.fixture(
    scope="module",
    params=[("embedded", stored_data), ("kafka", stored_topics)],
    ids=lambda each: each[0],
)
def backend(request):
    return Backend(*request.param)


def open_in(state):
    return [alert for alert, *_ in state["ledger"]["episodes"]]


def faults(alerts):
    return {each["evidence"]["fault"] for each in alerts if each["kind"] == "sensor_fault"}


def vibration(state, *keys):
    found = state["channels"]["vibration"]
    for key in keys:
        found = found[key]
    return found


# For each fault, how its assets' names begin, and what shows in a state that is half-way to it.
HALF_WAY = {
    "silent": ("motor-silent", lambda s: vibration(s, "rhythm", "last") < s["latest"] - 50),
    "unheard": ("motor-unheard", lambda s: s["readings"] and not vibration(s, "rhythm", "count")),
    "stuck": ("motor-stuck", lambda s: vibration(s, "health", "same") > 10),
    "bad": ("motor-bad", lambda s: vibration(s, "health", "bad") == 2),
    "zero": ("motor-zero", lambda s: vibration(s, "health", "zeros") == 2),
    "noisy": ("motor-noisy", lambda s: vibration(s, "gauges", "bearing", "jump", "wild") == 2),
    "contradicted": ("motor-contradicted", lambda s: s["run"]["watches"]["vibration"][4] == 2),
    "counter_restarted": ("motor-counter", lambda s: s["counter"][1] is not None),
    "unfamiliar": ("fan-unfamiliar", lambda s: any(s["pools"]["bearing"]["unusable"])),
}


@pytest.mark.parametrize("fault", HALF_WAY)
def test_each_fault_is_stored_open_and_later_clears(backend, fault):
    asset = f"{HALF_WAY[fault][0]}-open"
    assert faults(backend.open_alerts(asset)) == {fault}
    assert [each["status"] for each in backend.ever(asset, "sensor_fault")] == ["cleared"]


@pytest.mark.parametrize("fault", HALF_WAY)
def test_each_fault_is_stored_half_way_and_later_found(backend, fault):
    prefix, shows = HALF_WAY[fault]
    asset = f"{prefix}-half"
    assert shows(backend.states[asset])
    assert not faults(backend.open_alerts(asset))
    assert faults(backend.ever(asset, "sensor_fault")) == {fault}


def test_joint_alarms_are_stored_at_every_stage(backend):
    def stage(asset):
        joint = backend.opened[f"assets/{asset}"]["joint"]
        return joint["model"], joint["out_of_control"]

    assert stage("fan-worn") == ("fitted", True)
    assert stage("blower-alarmed") == ("adapting", True)
    assert stage("blower-learning") == ("learning", False)
    assert backend.states["blower-excused"]["joint"]["score"]["excuses"]
    assert backend.states["blower-renewed"]["joint"]["learner"]["earlier"]
    for asset in ("blower-learning", "blower-rising", "blower-excused", "blower-renewed"):
        assert not backend.open_alerts(asset)
        assert "raised" in {each["status"] for each in backend.ever(asset, "out_of_control")}


def test_a_health_mode_is_stored_with_its_order_and_a_dark_sensor(backend):
    (order,) = (a for a in backend.open_alerts("fan-worn") if a["kind"] == "preventive_replacement")
    assert order["evidence"]["health_index"] > 0.5
    assert backend.opened["assets/fan-dark"]["modes"]["bearing"]["dark"] == ["heat"]


def test_held_values_and_jumps_are_stored_unconfirmed(backend):
    assert backend.states["valve-1"]["feed"]["holds"]["leak"]["value"] == 8
    assert vibration(backend.states["motor-jump-half"], "gauges", "bearing", "jump", "values")
    for asset in ("valve-1", "motor-jump-half"):
        assert not backend.open_alerts(asset)
        assert backend.ever(asset, "preventive_replacement")


def test_what_people_did_is_stored(backend):
    entries = backend.states["shaft-4"]["work"]["entries"]
    assert {status for _, _, _, status, _ in entries} == {"current", "corrected", "withdrawn"}
    statuses = {alert["status"] for name in backend.states for alert in backend.open_alerts(name)}
    assert statuses == {"raised", "acknowledged"}
    assert {"outbox/spares", "outbox/planner"} <= backend.stored.records.keys()
    assert any(each["severity"] == "critical" for each in backend.stored.changes)


def test_revisions_are_stored_and_an_asset_that_left_comes_back(backend):
    assert (backend.stored.revisions, backend.further["revision"]) == (3, 4)
    assert "groups/shafts" in backend.opened
    assert "assets/retired" not in backend.opened
    assert backend.further["assets/retired"]["readings"] == 2


def test_the_log_runs_on_past_the_stored_state(backend):
    assert backend.states["pump-1"]["latest"] < backend.opened["assets/pump-1"]["time"]


def test_faults_in_real_time_are_stored_open_and_half_way():
    fixture = answers.read(FIXTURE / "real_time.json.xz")
    stored = {name: faults(open_in(state)) for name, state in fixture["assets"].items()}
    assert {name: kinds for name, kinds in stored.items() if kinds} == {
        "motor-silent-open": {"silent"},
        "meter-open": {"unheard"},
        "source:cell": {"source_down"},
    }
    assert open_in(fixture["assets"]["meter-open"])[0]["status"] == "shelved"
    raised = defaultdict(set)
    for each in fixture["answers"]["alerts"]:
        if each["status"] == "raised":
            raised[each["evidence"].get("fault", each["kind"])].add(each["asset"])
    assert raised == {
        "silent": {"motor-silent-half", "motor-source-down-open"},
        "bad": {"motor-held-bad-half"},
        "unheard": {"meter-half", "meter-open"},
        "source_down": {"source:yard", "source:modbus"},
        "preventive_replacement": {"motor-held"},
    }


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("init", ["normal", "baseline"]),
        ("normal", ["normal", "learnt"]),
        ("health", ["modes", "health", "learnt"]),
        ("degradation", ["modes", "wear", "life"]),
        ("precedents", ["modes", "wear", "precedents"]),
        ("life", ["stresses", "temperature", "arrhenius"]),
        ("chain", ["modes", "condition", "transitions"]),
    ],
)
def test_each_kind_of_learnt_file_is_there(name, keys):
    found = YAML(typ="safe").load(FIXTURE / "learnt" / f"{name}.yaml")["types"]["machine"]
    for key in keys:
        found = found[key]
    assert found
