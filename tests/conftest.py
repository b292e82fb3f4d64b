import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.kafka import Topics, start_broker
from tests.support.service import Service

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def services(tmp_path):
    """Makes service processes, and ends them afterwards."""
    made = []

    def make(plant, *arguments, start=True, **environment):
        made.append(Service(tmp_path, plant, arguments, environment))
        return made[-1].start() if start else made[-1]

    yield make
    for service in made:
        service.kill()


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    broker = start_broker(tmp_path_factory.mktemp("kafka"))
    yield broker
    broker.stop(kill=True)


@pytest.fixture
def topics(broker):
    return Topics(broker)


@pytest.fixture
def own_broker(tmp_path):
    """A broker that the test may stop."""
    broker = start_broker(tmp_path / "kafka")
    yield broker
    broker.stop(kill=True)


@pytest.fixture(params=["embedded", "kafka"])
def transport(request):
    """The arguments that choose a backend."""
    return request.getfixturevalue("topics").arguments if request.param == "kafka" else ()


def pytest_xdist_auto_num_workers():
    """One more than the cores, since the tests of servers spend much of their time waiting."""
    return (os.cpu_count() or 1) + 1


def pytest_collection_modifyitems(items):
    # The longest test goes first, or it may be left to run alone at the end.
    items.sort(key=lambda item: item.path.name != "test_chaos.py")
    for item in items:
        if {"services", "broker", "own_broker", "cluster", "page"} & set(
            getattr(item, "fixturenames", ())
        ):
            item.add_marker("server")
