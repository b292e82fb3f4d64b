"""Data directories that releases wrote, each beside what that release answered. Never edit them."""

import shutil
from contextlib import closing

import pytest

from tests.release import answers, corrected, stored_data, story
from tests.release.answers import FIXTURES, LATER_RELEASES
from tests.support import cli, load
from tests.support.plant_floor import Receiver


@pytest.mark.parametrize("release", LATER_RELEASES)
def test_a_data_directory_opens_whole_and_work_goes_on(services, tmp_path, release):
    fixture = FIXTURES / release / "embedded"
    stored_data.restore(fixture, tmp_path / "data")
    with closing(Receiver()) as planner:
        service = services(
            (fixture / "plant.yaml").read_text("utf-8"), **story.environment(planner)
        )
        answers.check_opens_and_goes_on(
            service, fixture, stored_data.contents(fixture).changes, planner
        )
        served = service.alerts()
        service.stop()

    # The log alone, with the release's entries and revisions in it, gives the same alerts.
    (tmp_path / "log.jsonl").write_text(cli("export", "--data-dir", service.data).stdout, "utf-8")
    changes, _ = load.replayed(
        cli("replay", service.plant, tmp_path / "log.jsonl", "--jsonl").stdout
    )
    replayed = load.last_revisions(changes)
    # The release stored no score for sudden changes, so a replay may raise a joint alarm sooner.
    sooner, later = _without(replayed, served), _without(served, replayed)
    assert corrected.check_joint_alarms(sooner, later) == ([], [])


def _without(alerts, others):
    known = set(map(answers.change, others))
    return [each for each in alerts if answers.change(each) not in known]


def test_the_first_release_s_directory_opens_whole_and_work_goes_on(services, tmp_path):
    fixture = FIXTURES / "v1"
    shutil.copytree(fixture / "data", tmp_path / "data")
    service = services(fixture / "plant.yaml")
    for path, answer in answers.read(fixture / "answers.json").items():
        answers.check({path: service.http.get(path).json()}, {path: answer})
    reading = {"asset": "a", "sensor": "crack", "value": 40.26}
    receipt = service.post("readings", [reading | {"time": 400}, reading | {"time": 401}])
    assert (receipt["repeats"], receipt["accepted"]) == (1, 1)
    service.stop()
    (tmp_path / "log.jsonl").write_text(cli("export", "--data-dir", service.data).stdout, "utf-8")
    assert (
        '"readings":801' in cli("replay", service.plant, tmp_path / "log.jsonl", "--jsonl").stdout
    )
