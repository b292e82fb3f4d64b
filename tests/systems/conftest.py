import numpy as np
import pytest

from monitor.systems.analysis import analyze
from tests.support import EXAMPLES
from wearwatch.files.models import ModelFile


@pytest.fixture
def example():
    """Solves an example at some times, with some parameters changed."""

    def solve(name, times, **changes):
        model = ModelFile(EXAMPLES / f"{name}.yaml", []).variant(changes)
        return analyze(model, np.array(times, float))

    return solve
