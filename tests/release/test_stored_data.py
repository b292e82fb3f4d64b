"""Data directories that releases wrote, each beside what that release answered. Never edit them."""

import json
import shutil

import pytest

from tests.support import ROOT, cli

FIXTURES = ROOT / "tests" / "fixtures"
# A format has its fixtures once it has been released.
RELEASED = sorted(int(path.name[1:]) for path in FIXTURES.glob("v*") if (path / "data").exists())


def holds(now, then):
    """A later release may add keys to an answer."""
    if isinstance(then, dict):
        return all(holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == (pytest.approx(then, rel=1e-6) if isinstance(then, float) else then)


@pytest.mark.parametrize("version", RELEASED)
def test_a_data_directory_opens_whole_and_work_goes_on(services, tmp_path, version):
    fixture = FIXTURES / f"v{version}"
    shutil.copytree(fixture / "data", tmp_path / "data")
    service = services(fixture / "plant.yaml")
    for path, answer in json.loads((fixture / "answers.json").read_text("utf-8")).items():
        assert holds(service.http.get(path).json(), answer), path
    reading = {"asset": "a", "sensor": "crack", "value": 40.26}
    receipt = service.post("readings", [reading | {"time": 400}, reading | {"time": 401}])
    assert (receipt["repeats"], receipt["accepted"]) == (1, 1)
    service.stop()
    (tmp_path / "log.jsonl").write_text(cli("export", "--data-dir", service.data).stdout, "utf-8")
    assert (
        '"readings":801' in cli("replay", service.plant, tmp_path / "log.jsonl", "--jsonl").stdout
    )
