"""Plant files as a release learnt them, each with a history and what that release made of it."""

import json
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from tests.files.support import run
from tests.release import answers, samples
from tests.support import EXAMPLES

# Each plant file's command, and the history to replay.
_PLANTS = {
    "init": ("init recent.csv --conditions load --baseline 100", "recent.csv"),
    "normal": ("fit normal healthy.csv --conditions load", "recent.csv"),
    "health": ("fit health failing.csv --conditions load --into normal.yaml", "recent.csv"),
    "degradation": (
        "fit degradation shafts.csv --limit 70 --time-unit d",
        "shafts.csv",
    ),
    "precedents": ("fit degradation knees.csv --limit 70 --time-unit d", "knees.csv"),
    "life": ("fit life lives.csv --time-unit d --temperature temperature", "heat.jsonl"),
    "chain": ("fit chain states.csv --time-unit d --costs 1,10,100", "visits.jsonl"),
}


def replayed(plant, history):
    return [json.loads(line) for line in run("replay", plant, history, "--jsonl").out.splitlines()]


def record(fixture):
    fixture.mkdir()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        samples.write(Path(folder))
        shutil.copy(EXAMPLES / "crystallizer_shafts.csv", "shafts.csv")
        for name, (command, history) in _PLANTS.items():
            plant = Path(f"{name}.yaml")
            plant.write_text(run(*command.split()).out, "utf-8")
            answers.write(
                fixture / f"{name}.json.xz", {"history": history, "lines": replayed(plant, history)}
            )
            for each in (plant, history):
                shutil.copy(each, fixture)
