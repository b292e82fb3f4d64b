from contextlib import ExitStack, closing

import pytest

from tests.support.plant_floor import Mosquitto, Receiver


@pytest.fixture
def mosquitto(tmp_path):
    with closing(Mosquitto(tmp_path)) as broker:
        yield broker


@pytest.fixture
def receivers():
    with ExitStack() as stack:
        yield lambda *arguments, **more: stack.enter_context(closing(Receiver(*arguments, **more)))
