"""Kafka's topics as a fixture: recorded from a release, and written to a broker again.

The fixture is what a crash leaves. Its input topic runs on past the last checkpoint, and its
answers are those that the release gave once it had assessed all of that input.
"""

import asyncio
import base64
import json
import tempfile
from collections import defaultdict
from contextlib import ExitStack
from itertools import groupby
from pathlib import Path

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from tests.release import answers, grown_plant, story
from tests.support.kafka import Topics, start_broker
from tests.support.plant_floor import Receiver
from tests.support.service import Service

PARTITIONS = 2
_TOPICS = ("input", "state", "alerts", "rejects", "readings", "plant", "clock")
# Kafka's code for a setting that was made for the topic itself.
_OWN_SETTING = 1


def records_in(fixture):
    (path,) = fixture.glob("records.jsonl*")
    return [json.loads(line) for line in answers.text_of(path).splitlines()]


def contents(fixture):
    topics = defaultdict(list)
    for each in records_in(fixture):
        topics[each["topic"]].append(each)
    return answers.Contents(
        records={
            each["key"]: json.loads(each["value"]) for each in topics["state"] if each["value"]
        },
        changes=[json.loads(each["value"]) for each in topics["alerts"]],
        revisions=len(topics["plant"]),
    )


def restore(fixture, topics):
    """Make the fixture's topics, and put each record at the offset that it had."""
    shapes = json.loads((fixture / "topics.json").read_text("utf-8"))
    new = [
        NewTopic(f"{topics.prefix}.{name}", shape["partitions"], 1, topic_configs=shape["settings"])
        for name, shape in shapes.items()
    ]
    made = topics.admin(lambda client: client.create_topics(new))
    assert not any(code for _, code, *_ in made.topic_errors), made
    asyncio.run(_write(topics, records_in(fixture)))


async def _write(topics, records):
    plain = AIOKafkaProducer(bootstrap_servers=topics.server, enable_idempotence=True)
    atomic = AIOKafkaProducer(bootstrap_servers=topics.server, transactional_id=topics.prefix)
    async with plain, atomic:
        for (topic, *_), run in groupby(enumerate(records), lambda each: _run_of(*each)):
            batch = [record for _, record in run]
            # Subscriptions and stream ids hold offsets of the alerts topic, in which the end of
            # each transaction takes one up.
            if topic == "alerts":
                async with atomic.transaction():
                    await _send(atomic, topics.prefix, batch)
            else:
                await _send(plain, topics.prefix, batch)


def _run_of(place, record):
    """The same for records whose offsets follow one another, or do not matter."""
    gaps = record["offset"] - place if "offset" in record else None
    return record["topic"], record["partition"], gaps


async def _send(producer, prefix, records):
    sent = [
        await producer.send(
            f"{prefix}.{record['topic']}",
            _value_of(record),
            record["key"] and record["key"].encode(),
            record["partition"],
            headers=[(name, value.encode()) for name, value in record["headers"].items()],
        )
        for record in records
    ]
    for record, place in zip(records, await asyncio.gather(*sent), strict=True):
        assert record.get("offset", place.offset) == place.offset


def _value_of(record):
    if record["topic"] == "plant":
        return base64.b64decode(record["value"])
    return record["value"] and record["value"].encode()


def _text_of(topic, value):
    """A plant is compressed. All else is JSON."""
    if topic == "plant":
        return base64.b64encode(value).decode()
    return value and value.decode()


def record(fixture):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker, planner = start_broker(folder / "kafka"), Receiver(lambda _: 503)
        stack.callback(broker.stop, kill=True)
        stack.callback(planner.close)
        topics, plants = Topics(broker, partitions=PARTITIONS), grown_plant.plants()
        service = Service(folder, plants[0], topics.arguments, story.environment(planner))
        stack.callback(service.kill)
        grown_plant.fill(service.start(), plants)
        shapes = {name: _shape(topics, name) for name in _TOPICS}
        records = _compacted(_read(topics, "state", shapes))
        for name in ("alerts", "rejects", "plant"):
            records += _read(topics, name, shapes)
        grown_plant.send_unassessed(service)
        records += _read(topics, "input", shapes) + _compacted(_read(topics, "clock", shapes))
        fixture.mkdir()
        grown_plant.record_going_on(service, fixture)
    lines = (json.dumps(each, separators=(",", ":")) + "\n" for each in records)
    answers.write_text(fixture / "records.jsonl.xz", "".join(lines))
    answers.write(fixture / "topics.json", shapes)


def _shape(topics, name):
    async def ask(client):
        topic = f"{topics.prefix}.{name}"
        (found,) = await client.describe_topics([topic])
        (reply,) = await client.describe_configs([ConfigResource(ConfigResourceType.TOPIC, topic)])
        settings = {each[0]: each[1] for each in reply.resources[0][-1] if each[3] == _OWN_SETTING}
        return {"partitions": len(found["partitions"]), "settings": settings}

    return topics.admin(ask)


def _read(topics, name, shapes):
    async def run():
        count, messages = shapes[name]["partitions"], []
        places = [TopicPartition(f"{topics.prefix}.{name}", n) for n in range(count)]
        settings = {"auto_offset_reset": "earliest", "isolation_level": "read_committed"}
        async with AIOKafkaConsumer(bootstrap_servers=topics.server, **settings) as consumer:
            consumer.assign(places)
            ends = await consumer.end_offsets(places)
            while any([await consumer.position(place) < ends[place] for place in places]):
                for batch in (await consumer.getmany(timeout_ms=200)).values():
                    messages += batch
        return sorted(messages, key=lambda message: (message.partition, message.offset))

    return [
        {
            "topic": name,
            "partition": message.partition,
            **({"offset": message.offset} if name in ("input", "alerts") else {}),
            "key": message.key and message.key.decode(),
            "headers": {header: value.decode() for header, value in message.headers},
            "value": _text_of(name, message.value),
        }
        for message in asyncio.run(run())
    ]


def _compacted(records):
    """Each key's last record, as the broker would leave them."""
    last = {(each["partition"], each["key"]): each for each in records}
    return [each for each in records if last[each["partition"], each["key"]] is each]
