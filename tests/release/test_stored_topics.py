"""Kafka topics that releases wrote, each beside what that release answered. Never edit them."""

from contextlib import closing

import pytest

from tests.release import answers, story
from tests.release.answers import FIXTURES, LATER_RELEASES, change
from tests.release.stored_topics import PARTITIONS, contents, restore
from tests.support import eventually
from tests.support.kafka import Topics
from tests.support.plant_floor import Receiver


@pytest.mark.parametrize("release", LATER_RELEASES)
def test_topics_open_whole_and_work_goes_on(services, broker, release):
    fixture, topics = FIXTURES / release / "kafka", Topics(broker, partitions=PARTITIONS)
    plant = (fixture / "plant.yaml").read_text("utf-8")
    restore(fixture, topics)
    with closing(Receiver()) as planner:
        service = services(plant, *topics.arguments, **story.environment(planner))
        answers.check_opens_and_goes_on(service, fixture, contents(fixture).changes, planner)
        service.stop()
    check_published_once(topics)


def check_published_once(topics):
    published = [change(alert) for alert in topics.consume("alerts")]
    assert len(published) == len(set(published))


def check_alerts(service, answered, stored):
    """Stored changes keep their words. Those of the unassessed input are worded by today's code."""
    wanted, kept = {change(alert): alert for alert in answered}, set(map(change, stored))
    assert wanted.keys() - kept, "some input must be left to assess"
    eventually(lambda: wanted.keys() <= set(map(change, service.alerts())))
    alerts = {change(alert): alert for alert in service.alerts()}
    assert alerts.keys() == wanted.keys()
    for key, then in wanted.items():
        answers.check(alerts[key], answers.without_new_words(then, kept))


def check_work_goes_on(service):
    before = service.get("assets/pump-2")["readings"]
    (order,) = service.alerts(asset="pump-3", kind="corrective_replacement", status="open")
    service.post("readings", [story.reading("pump-2", "temperature", t, 40.0) for t in (445, 450)])
    service.post("events", [story.event("pump-3", 455, "replaced")])
    eventually(lambda: service.get("assets/pump-2")["time"] == 450)
    assert service.get("assets/pump-2")["readings"] == before + 1, "the first is a repeat"
    eventually(lambda: service.get(f"alerts/{order['id']}")["status"] == "cleared")
    assert service.get(f"alerts/{order['id']}")["revision"] == order["revision"] + 1


def test_the_first_release_s_topics_open_whole_and_work_goes_on(services, broker, tmp_path):
    fixture, topics = FIXTURES / "v1" / "kafka", Topics(broker, partitions=PARTITIONS)
    answered, stored = answers.read(fixture / "answers.json"), contents(fixture).changes
    plant = (fixture / "plant.yaml").read_text("utf-8")
    restore(fixture, topics)
    with closing(Receiver()) as planner:
        service = services(plant, *topics.arguments, **story.environment(planner))
        check_alerts(service, answered.pop("alerts")["alerts"], stored)
        # It left out the chance of a hidden failure, which these pumps have.
        then, now = answered["groups"]["groups"][0], service.get("groups")["groups"][0]
        assert 0.95 < now["reliability"] / then.pop("reliability") < 1
        assert 0.95 < now["mrl"] / then.pop("mrl") < 1
        answers.check({path: service.get(path) for path in answered}, answered)

        # The release could deliver none of these.
        owed = {change(alert) for alert in stored if alert["severity"] == "critical"}
        eventually(lambda: owed <= set(map(change, planner.alerts())))

        check_work_goes_on(service)
        assets = service.get("assets")["assets"]
        service.stop()
        assert service.start().get("assets")["assets"] == assets
        service.stop()

    check_published_once(topics)
    rows, *_ = topics.replay(tmp_path / "plant.yaml")
    assert len(rows) > len(story.history())
