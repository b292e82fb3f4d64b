"""A real broker, and plain clients that are not Wearwatch's."""

import asyncio
import json
import uuid

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from deploy.kafka.local import Broker
from tests.support import cli, free_port, program
from tests.support.load import replayed


def start_broker(folder, settings=None, ports=None):
    program("java"), program("mvn")
    return Broker(folder, *(ports or (free_port(), free_port())), settings).start()


class Topics:
    """One installation's topics, under a prefix of their own."""

    def __init__(self, broker, partitions=4):
        self.server = f"127.0.0.1:{broker.port}"
        self.prefix = f"test-{uuid.uuid4().hex[:8]}"
        self.partitions = partitions
        self.url = f"kafka://{self.server}/{self.prefix}?partitions={partitions}"
        self.arguments = ("--broker", self.url)

    def admin(self, work):
        async def run():
            client = AIOKafkaAdminClient(bootstrap_servers=self.server)
            await client.start()
            try:
                return await work(client)
            finally:
                await client.close()

        return asyncio.run(run())

    def produce(self, topic, values, partition=0, **settings):
        async def run():
            async with AIOKafkaProducer(bootstrap_servers=self.server, **settings) as producer:
                for value in values:
                    await producer.send(f"{self.prefix}.{topic}", value, b"key", partition)

        asyncio.run(run())

    def consume(self, topic, isolation="read_committed"):
        async def run():
            places = [TopicPartition(f"{self.prefix}.{topic}", n) for n in range(self.partitions)]
            settings = {"auto_offset_reset": "earliest", "isolation_level": isolation}
            async with AIOKafkaConsumer(bootstrap_servers=self.server, **settings) as consumer:
                consumer.assign(places)
                ends, values = await consumer.end_offsets(places), []
                while any([await consumer.position(place) < ends[place] for place in places]):
                    for batch in (await consumer.getmany(timeout_ms=200)).values():
                        values += [json.loads(message.value) for message in batch]
                return values

        return asyncio.run(run())

    def replay(self, plant):
        """The exported log's rows, and the alert changes and assessments of its replay."""
        log, path = cli("export", *self.arguments).stdout, plant.with_name("log.jsonl")
        path.write_text(log, "utf-8")
        rows = [row for line in log.splitlines() for row in json.loads(line)["rows"]]
        return rows, *replayed(cli("replay", plant, path, "--jsonl").stdout)
