"""Upgrading each release's workers under load. It needs the git history: `make chaos`."""

import threading

import pytest

from schemas.log import VERSION
from tests.kafka.test_chaos import ASSETS, Fed
from tests.support import eventually, load
from tests.support.released import FORMATS, released_program


@pytest.fixture(scope="session", params=FORMATS)
def release(request, tmp_path_factory):
    """The command that runs it, and its stored format."""
    commit = request.param
    return released_program(tmp_path_factory.mktemp(commit), commit), FORMATS[commit]


def await_progress(plant, worker):
    then = plant.acknowledged
    eventually(lambda: plant.assessed(worker) > then + 20, 150)


@pytest.mark.parametrize("stop_first", [True, False], ids=["stopped first", "left running"])
def test_an_upgrade_under_load_loses_nothing(services, topics, release, stop_first):
    """Old workers leave if the format has changed. If not, they share the work until stopped."""
    program, stored = release
    old, new = ([services(load.PLANT, *topics.arguments, start=False) for _ in "ab"] for _ in "ab")
    for worker in old:
        worker.program = program
        worker.start()
    if stored == 1:
        assert old[0].http.get("/api/v1/health").status_code == 404
    plant = Fed([*old, *new])
    (feeder := threading.Thread(target=plant.feed, daemon=True)).start()
    eventually(lambda: plant.assessed(old[0]) > 20)
    for worker in old if stop_first else ():
        worker.stop()
    for worker in new:
        worker.start()
    for worker in () if stop_first else old:
        if stored < VERSION:
            assert worker.process.wait(120) != 0
            refusal = f"has format version {VERSION}, and this Wearwatch reads up to {stored}"
            assert refusal in worker.log.read_text()
        else:
            eventually(lambda: all(each.metric("wearwatch_partitions") for each in new))
            await_progress(plant, worker)
            worker.stop()
    await_progress(plant, new[0])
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

    if stored < VERSION:
        old[0].log.unlink()
        assert old[0].launch().process.wait(60) != 0
        assert "upgrade Wearwatch" in old[0].log.read_text()
