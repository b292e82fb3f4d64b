"""Many seeds, on all cores, with this checkout's core or another's."""

import multiprocessing
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from itertools import count, islice
from pathlib import Path

from tests.plant.history import history_of, plan
from tests.plant.station import history as station
from tests.plant.station import story as station_story
from tests.plant.story import story

ROOT = Path(__file__).parents[2]
RELEASE = "af436b7"
SAMPLE = range(200)
RELEASE_COUNTS = Path(__file__).with_name("release.json")
_MOST_SEEDS_TRIED = 100_000


def select(wanted, first=0, mishaps=(), kinds=(), plan=plan):
    """Seeds with any of these mishaps (or "none"), on any of these kinds of machine."""

    def suits(seed):
        if not (mishaps or kinds):
            return True
        design, names = plan(seed)
        has_mishap = not mishaps or set(mishaps) & set(names or ["none"])
        return has_mishap and (not kinds or design.kind in kinds)

    return list(islice(filter(suits, islice(count(first), _MOST_SEEDS_TRIED)), wanted))


def verdict_of(seed):
    # Imported late, so that a worker can first choose its checkout.
    from tests.plant.core import trial

    return trial(history_of(seed))[0]


def story_of(seed, rows):
    from tests.plant.core import item_of, trial

    history = history_of(seed)
    return story(history, *trial(history), item_of if rows else None)


def pump_verdict_of(seed):
    from tests.plant.station.core import trial

    return trial(station.history_of(seed))[0]


def pump_story_of(seed, rows):
    from tests.plant.station.core import trial

    history = station.history_of(seed)
    return station_story.story(history, *trial(history), rows=rows)


@contextmanager
def workers(against=None, jobs=None):
    """A pool whose core is that of a commit or a folder; by default, this checkout's."""
    with tempfile.TemporaryDirectory(prefix="wearwatch-plant-") as temporary:
        folder = Path(against or ROOT).resolve()
        if not (folder / "monitor").is_dir():
            folder = Path(temporary)
            unpack(against, folder, "monitor", "schemas", "agents", "wearwatch")
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(jobs, context, _use, (str(folder),)) as pool:
            yield pool


def survey(seeds, against=None, jobs=None, judge=verdict_of):
    with workers(against, jobs) as pool:
        return list(pool.map(judge, seeds, chunksize=10))


def unpack(commit, folder, *packages):
    command = ["git", "-C", ROOT, "archive", commit, *packages]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        raise SystemExit(f"{commit} is neither a checkout nor a commit here; try git fetch")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)


def _use(folder):
    sys.path.insert(0, folder)
    import monitor

    assert Path(monitor.__file__).is_relative_to(folder), "another core was imported first"
