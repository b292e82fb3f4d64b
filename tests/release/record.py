"""Records a release's fixtures, by running these recorders on that release's own code.

    python -m tests.release.record COMMIT tests/fixtures/v3 [PART ...]

It needs Java and Maven, for Kafka. A fixture is never changed once it is recorded.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import wearwatch
from tests.plant.survey import unpack
from tests.release import learnt, real_time, stored_data, stored_topics
from tests.release.observed import observed
from tests.release.surface import declared
from tests.support import EXAMPLES, ROOT


def record_surface(path):
    parts = []
    for part, owners in (declared() | observed()).items():
        lines = (f"  {json.dumps(owner)}: {json.dumps(owners[owner])}" for owner in sorted(owners))
        parts.append(f' "{part}": {{\n' + ",\n".join(lines) + "\n }")
    path.write_text("{\n" + ",\n".join(parts) + "\n}\n", "utf-8")


def record_examples(folder):
    """The plant and model files that no earlier fixture has."""
    kept = {each.read_bytes() for each in ROOT.glob("tests/fixtures/*/examples/*.yaml")}
    folder.mkdir()
    for example in EXAMPLES.glob("*.yaml"):
        if example.read_bytes() not in kept:
            shutil.copy(example, folder)


PARTS = {
    "surface.json": record_surface,
    "examples": record_examples,
    "learnt": learnt.record,
    "real_time.json.xz": real_time.record,
    "embedded": stored_data.record,
    "kafka": stored_topics.record,
}


def record_from(commit, fixture, parts):
    """Run this module again in that commit, whose tests/release is replaced by this one."""
    with tempfile.TemporaryDirectory() as folder:
        unpack(commit, folder)
        shutil.rmtree(Path(folder, "tests", "release"))
        shutil.copytree(Path(__file__).parent, Path(folder, "tests", "release"))
        command = [sys.executable, "-m", "tests.release.record", "--here", commit, fixture, *parts]
        environment = os.environ | {"PYTHONPATH": folder}
        return subprocess.run(command, cwd=folder, env=environment).returncode


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit")
    parser.add_argument("fixture", type=Path)
    parser.add_argument("parts", nargs="*", help=f"by default all: {', '.join(PARTS)}")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    fixture, parts = given.fixture.resolve(), given.parts or list(PARTS)
    for part in parts:
        if part not in PARTS:
            parser.error(f"there is no part {part}; choose from {', '.join(PARTS)}")
        if (fixture / part).exists():
            parser.error(f"{fixture / part} is recorded already; name a new folder")
    if not given.here:
        sys.exit(record_from(given.commit, fixture, parts))
    assert Path(wearwatch.__file__).is_relative_to(ROOT), "other code was imported"
    fixture.mkdir(exist_ok=True)
    for part in parts:
        PARTS[part](fixture / part)


if __name__ == "__main__":
    main()
