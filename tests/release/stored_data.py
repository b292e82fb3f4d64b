"""A data directory as a fixture, recorded from a release.

Like the topics, it is what a crash leaves: its log runs on past the last checkpoint. Its answers
are those that the release gave on opening it.
"""

import json
import lzma
import shutil
import sqlite3
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

from tests.release import answers, grown_plant, story
from tests.support.plant_floor import Receiver
from tests.support.service import Service

_FILE = "wearwatch.db"


def restore(fixture, data):
    data.mkdir()
    (data / _FILE).write_bytes(_database(fixture))


def contents(fixture):
    with closing(sqlite3.connect(":memory:")) as db:
        db.deserialize(_database(fixture))
        rows = db.execute("SELECT * FROM records UNION ALL SELECT * FROM settings").fetchall()
        return answers.Contents(
            records={key: json.loads(value) for key, value in rows if not key.startswith("plant/")},
            changes=[json.loads(body) for (body,) in db.execute("SELECT body FROM changes")],
            revisions=sum(key.startswith("plant/") for key, _ in rows),
        )


def _database(fixture):
    return lzma.decompress((fixture / f"{_FILE}.xz").read_bytes())


def record(fixture):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        planner, plants = Receiver(lambda _: 503), grown_plant.plants()
        stack.callback(planner.close)
        service = Service(folder, plants[0], (), story.environment(planner))
        stack.callback(service.kill)
        grown_plant.fill(service.start(), plants)
        stored, live = folder / _FILE, service.data / _FILE
        with closing(sqlite3.connect(live)) as db:
            db.execute("VACUUM INTO ?", [str(stored)])
        grown_plant.send_unassessed(service)
        unbroken = answers.comparable(answers.ask(service))
        service.stop()
        _add_later_log(stored, live)
        _forget_machine(stored)
        fixture.mkdir()
        (fixture / f"{_FILE}.xz").write_bytes(lzma.compress(stored.read_bytes()))
        shutil.rmtree(service.data)
        restore(fixture, service.data)
        answers.check(answers.settled(service.start()), unbroken)
        grown_plant.record_going_on(service, fixture)


def _add_later_log(stored, live):
    with closing(sqlite3.connect(stored)) as db, db:
        db.execute("ATTACH ? AS live", [str(live)])
        db.execute("INSERT OR IGNORE INTO log SELECT * FROM live.log")


def _forget_machine(stored):
    """The time mark names this boot. Without that it opens here as it would anywhere else."""
    with closing(sqlite3.connect(stored, isolation_level=None)) as db:
        (mark,) = db.execute("SELECT value FROM settings WHERE key = 'time'").fetchone()
        mark = json.dumps(json.loads(mark) | {"boot": None}).encode()
        db.execute("UPDATE settings SET value = ? WHERE key = 'time'", [mark])
        db.execute("VACUUM")
