"""Each of these fails if its workaround is taken out."""

import asyncio

import pytest
from aiokafka.errors import ProducerFenced

from agents import ticker
from agents.pipeline import Pipeline, StuckError
from agents.storage.backend import Checkpoint, PartitionLostError
from agents.storage.embedded.backend import Embedded
from agents.storage.kafka import clients
from agents.storage.kafka.backend import Kafka
from agents.storage.kafka.cluster import Cluster
from agents.storage.workarounds import EmbeddedApp, GroupApp, abandon, values
from tests.support import load
from tests.support.kafka import Topics
from tests.support.rig import plant_of

PLANT = plant_of(load.PLANT)


async def until(probe):
    async with asyncio.timeout(60):
        while not probe():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


def test_an_embedded_app_lets_messages_flow_and_makes_no_folder(tmp_path, monkeypatch):
    async def run():
        app = EmbeddedApp()
        channel = app.channel()
        await app.start()
        await asyncio.wait_for(channel.send(value=1), 10)
        await app.stop()

    monkeypatch.chdir(tmp_path)
    asyncio.run(run())
    assert list(tmp_path.iterdir()) == []


def test_a_rebalance_neither_pauses_nor_empties_our_own_channels():
    async def run():
        app = GroupApp("wearwatch", ["127.0.0.1:1"])
        channel = app.channel()
        reader = values(app.stream(channel))
        first = asyncio.ensure_future(anext(reader))
        await asyncio.wait_for(channel.send(value="before"), 10)
        app.flow_control.suspend()
        app.flow_control.clear()
        await asyncio.wait_for(channel.send(value="during"), 10)
        return [await asyncio.wait_for(each, 10) for each in (first, anext(reader))]

    assert asyncio.run(run()) == ["before", "during"]


def test_a_producer_can_be_ended_while_its_broker_is_gone(own_broker):
    async def run():
        cluster = Cluster.parse(Topics(own_broker).url, {})
        await Kafka(cluster, PLANT.retention).open()
        producer = await clients.producer(cluster)
        await producer.send_and_wait(cluster.topic("readings"), b"1", partition=0)
        own_broker.stop(kill=True)
        await producer.send(cluster.topic("readings"), b"2", partition=0)
        await asyncio.wait_for(abandon(producer), 30)
        return producer.client._conns

    assert not any(connection.connected() for connection in asyncio.run(run()).values())


class Lossy(Kafka):
    """Skips and repeats messages, as Faust may around a rebalance."""

    async def entries(self, stream):
        async for logged in super().entries(stream):
            for _ in range(logged.offset % 3):
                yield logged


def test_messages_that_faust_skips_or_repeats_are_applied_once(topics):
    async def run():
        pipeline = Pipeline(PLANT, Lossy(Cluster.parse(topics.url, {}), PLANT.retention))
        await pipeline.start()
        await until(lambda: not pipeline.unready())
        for n in range(20):
            await pipeline.submit(list(enumerate(load.minute(n, 1), 1)))
        await until(lambda: (now := pipeline.fleet.assessment("press-0")) and now.readings == 40)
        await pipeline.stop()
        return pipeline.counters.registry.get_sample_value("wearwatch_repeats_total")

    assert asyncio.run(run()) == 0


class Silent(Embedded):
    """Stays alive and delivers nothing, as Faust does after a fatal group error."""

    async def entries(self, stream):
        async for logged in stream:
            if logged.offset < 2:
                yield logged


def test_a_stuck_worker_fails_liveness_and_then_ends_itself(tmp_path, monkeypatch):
    async def run():
        pipeline = Pipeline(PLANT, Silent(tmp_path, PLANT.retention))
        await pipeline.start()
        assert pipeline.dead() is None
        await until(pipeline.dead)
        assert "nothing is assessed" in pipeline.dead()
        await until(pipeline.failure.done)
        await pipeline.stop()
        raise pipeline.failure.result()

    monkeypatch.setattr(ticker, "TICK", 0.02)
    with pytest.raises(StuckError):
        asyncio.run(run())


def test_a_worker_may_leave_its_group_just_as_a_rebalance_ends(topics):
    async def run():
        backend = Kafka(Cluster.parse(topics.url, {}), PLANT.retention)
        pipeline, app = Pipeline(PLANT, backend), backend.app
        await pipeline.start()
        await until(lambda: not pipeline.unready())
        held = dict.fromkeys(app.consumer.assignment(), 0)
        assert await app.consumer._commit(held)
        await app.leave_group()
        await app.consumer.perform_seek()
        assert not await app.consumer._commit(held)
        app.consumer.verify_event_path(0, next(iter(held)))
        app.consumer.highwater(next(iter(held)))
        assert backend.fault() is None
        await app.rejoin_group(backend.cluster.topic("input"))
        await until(app.consumer.assignment)
        await pipeline.submit(list(enumerate(load.minute(0, 1), 1)))
        await until(lambda: pipeline.fleet.assessment("press-0"))
        await pipeline.stop()
        return pipeline.fleet.assessment("press-0").readings

    assert asyncio.run(run()) == 2


def test_a_worker_that_is_fenced_off_half_way_through_a_commit_only_loses_the_partition(topics):
    async def run():
        old, new = (Kafka(Cluster.parse(topics.url, {}), PLANT.retention) for _ in "ab")
        for backend in (old, new):
            await backend.open()
            backend._settled.set()
            await backend.restore(0)
        send = old._send

        async def send_after_a_refusal(producer, messages):
            with pytest.raises(ProducerFenced):
                await send(producer, messages[:1])
            return await send(producer, messages[1:])

        old._send = send_after_a_refusal
        with pytest.raises(PartitionLostError):
            await old.commit(0, Checkpoint({"a0": b"1"}))
        kept = await new.restore(0)
        await asyncio.gather(old.close(), new.close())
        return kept

    assert "a0" not in asyncio.run(run())
