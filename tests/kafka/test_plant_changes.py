"""Several workers, and plant files that differ."""

import asyncio
import json

from agents.clock import clock
from agents.pipeline import Pipeline
from agents.plants.revisions import PlantRevisions
from agents.storage.kafka.backend import Kafka
from agents.storage.kafka.cluster import Cluster
from monitor.engine.reload.revisions import logged_keys
from schemas.log import Entry
from tests.kafka.test_workarounds import until
from tests.monitor.test_changeover import PAIR
from tests.service.test_reload import WITH_FAN, counts, feed
from tests.support import eventually, load
from tests.support.rig import plant_of

FEWER = WITH_FAN.replace("press-*: press", "press-0: press\n  press-1: press\n  press-2: press")
FOREIGN = "types: {fan: {sensors: {v: {}}}}\nassets: {fan-9: fan}\n"


def restart(worker, plant):
    worker.stop()
    worker.plant.write_text(plant, "utf-8")
    return worker.start().get("health")


def test_a_file_changes_in_turn_and_a_wrong_one_takes_nothing_over(services, topics, tmp_path):
    first, second = (services(tmp_path / f"{n}.yaml", *topics.arguments, start=False) for n in "ab")
    for worker in (first, second):
        worker.plant.write_text(load.PLANT, "utf-8")
        worker.start()
    feed(first, range(10))
    assert restart(first, WITH_FAN)["revision"] == 2
    feed(first, range(10, 20), with_fan=True)
    feed(second, range(20, 30), with_fan=True)
    assert "changed since" in second.get("health")["warnings"]["plant_file"]

    for n, (plant, words) in enumerate([(load.PLANT, "stale"), (FOREIGN, "another plant's")]):
        health = restart(second, plant)
        assert (health["revision"], words in health["warnings"]["plant_file"]) == (2, True)
        assert words in second.reload(status=400)["detail"]
        feed(second, range(30 + 10 * n, 40 + 10 * n), with_fan=True)
    everything = {"fan-1": 40, **{f"press-{n}": 100 for n in range(4)}}
    eventually(lambda: counts(first) == counts(second) == everything)
    assert not [alert for alert in first.alerts() if "plant file" in (alert["note"] or "")]

    first.stop()
    assert "once all workers" in restart(second, FEWER)["warnings"]["plant_file"]
    assert first.start().get("health")["revision"] == 2
    # Its successor starts before it stops.
    old, first = first, services(second.plant, *topics.arguments)
    assert first.get("health")["revision"] == 2
    old.stop()
    eventually(lambda: first.get("health")["revision"] > 2 and not second.get("health")["warnings"])
    assert second.reload(WITH_FAN + PAIR)["added"][-1] == "the group pair"
    feed(first, range(50, 60), with_fan=True)
    eventually(
        lambda: (
            counts(first)
            == counts(second)
            == {k: v * 1.25 if k == "fan-1" else v * 1.2 for k, v in everything.items()}
        )
    )
    _, changes, assessments = topics.replay(second.plant)
    assert first.get("assets")["assets"] == assessments
    assert sorted(map(json.dumps, topics.consume("alerts"))) == sorted(map(json.dumps, changes))


def test_a_write_that_a_change_of_groups_overtakes_is_applied_once(topics):
    class Slow(Kafka):
        hold = None

        async def append(self, entries, rejects):
            if any(entry.rows for _, entry in entries) and (hold := self.hold):
                self.hold = None
                await hold()
            return await super().append(entries, rejects)

    async def run():
        cluster, plant = Cluster.parse(topics.url, {}), plant_of(load.PLANT)
        pipeline = Pipeline(plant, backend := Slow(cluster, plant.retention))
        await pipeline.start()
        await until(lambda: not pipeline.unready())
        await pipeline.submit(list(enumerate(load.minute(0, 4), 1)))

        async def overtake():
            """As another worker would, while this one's write is on its way."""
            await PlantRevisions(backend).publish(logged_keys(plant_of(load.PLANT + PAIR)))
            tick = Entry(clock.now(), []).stamped(clock.steady(), 2)
            await backend.append([(n, tick) for n in range(4)], [])
            await until(lambda: all(each.revision == 2 for each in pipeline.assess.partitions()))

        backend.hold = overtake
        for minute in (1, 2):
            await pipeline.submit(list(enumerate(load.minute(minute, 4), 1)))
        names = [f"press-{n}" for n in range(4)]
        await until(lambda: {pipeline.fleet.assessment(name).readings for name in names} == {6})
        rejects = await backend.alert_store.rejects(None, 10)
        await pipeline.stop()
        return rejects, pipeline.counters.registry.get_sample_value("wearwatch_repeats_total")

    rejects, repeats = asyncio.run(run())
    assert (rejects, repeats > 0) == ([], True)
