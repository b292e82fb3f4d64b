"""Upgrading the first release's workers under load. It needs the git history: `make chaos`."""

import threading

import pytest

from tests.kafka.test_chaos import ASSETS, Fed
from tests.support import eventually, load
from tests.support.released import released_program


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """The command that runs the release."""
    return released_program(tmp_path_factory.mktemp("release"))


@pytest.mark.parametrize("as_documented", [True, False], ids=["stopped first", "left running"])
def test_an_upgrade_under_load_loses_nothing(services, topics, released, as_documented):
    old, new = ([services(load.PLANT, *topics.arguments, start=False) for _ in "ab"] for _ in "ab")
    for worker in old:
        worker.program = released
        worker.start()
    assert old[0].http.get("/api/v1/health").status_code == 404
    plant = Fed([*old, *new])
    (feeder := threading.Thread(target=plant.feed, daemon=True)).start()
    eventually(lambda: plant.assessed(old[0]) > 20)
    for worker in old if as_documented else ():
        worker.stop()
    for worker in new:
        worker.start()
    for worker in () if as_documented else old:
        assert worker.process.wait(120) != 0
        assert "has format version 2, and this Wearwatch reads up to 1" in worker.log.read_text()
    then = plant.acknowledged
    eventually(lambda: plant.acknowledged > then + 20)
    plant.finished = True
    feeder.join()
    for worker in new:
        eventually(lambda worker=worker: plant.assessed(worker) == plant.acknowledged)
    assets = new[0].get("assets")["assets"]
    assert [each["readings"] for each in assets] == [2 * plant.acknowledged] * ASSETS
    published = [(each["id"], each["revision"]) for each in topics.consume("alerts")]
    assert len(set(published)) == len(published) > 0
    _, changes, _ = topics.replay(new[0].plant)
    assert set(published) == {(each["id"], each["revision"]) for each in changes}

    old[0].log.unlink()
    assert old[0].launch().process.wait(60) != 0
    assert "upgrade Wearwatch" in old[0].log.read_text()
