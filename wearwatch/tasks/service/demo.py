"""`wearwatch demo`: the service on the example plant, fed over HTTP."""

import asyncio
import logging
import random
import tempfile
import time
from contextlib import aclosing, suppress
from itertools import groupby
from pathlib import Path

from agents.pipeline import Pipeline
from agents.storage.embedded.backend import Embedded
from schemas.errors import InputError
from wearwatch import demo_streams, terminal
from wearwatch.client import Client, connected
from wearwatch.demo_streams import Item
from wearwatch.files.documents import read_plant
from wearwatch.service import Listener, serve

logger = logging.getLogger("wearwatch")

_STEPS = 50
_STEP = 0.2
_LIVE_EVERY = 2.0
_INTRODUCTION = (
    "The demo plant: ten crystallizer shafts (measured cracks), a moulding machine (simulated "
    "temperature) and a bearing (simulated displacement). Their history comes first."
)


def demo(listen: str | None, *, once: bool) -> None:
    plant = read_plant(demo_streams.EXAMPLES / "demo_plant.yaml")
    listener = Listener(listen) if listen else _free_listener(once)

    async def show(pipeline: Pipeline, url: str) -> None:
        logger.info("%s The console is at %s", _INTRODUCTION, url)
        positions = [0]
        printing = asyncio.create_task(_print_alerts(pipeline, positions))
        try:
            async with aclosing(Client(url)) as client:
                await feed_history(client, 0.0 if once else _STEP)
                while positions != await pipeline.backend.alert_store.positions(1):  # noqa: ASYNC110
                    await asyncio.sleep(0.02)
                fleet = [each async for each in pipeline.fleet.assessments(pipeline.fleet.names())]
                print(f"\n{terminal.fleet_table(fleet)}\n", flush=True)
                if not once:
                    logger.info("Readings now go on in real time: see %s. Ctrl-C stops.", url)
                    await feed_live(client)
        finally:
            printing.cancel()

    with tempfile.TemporaryDirectory(prefix="wearwatch-demo-") as directory:
        asyncio.run(
            serve(plant, listener, lambda: Embedded(Path(directory), plant.retention), show)
        )


def feed(url: str, *, once: bool) -> None:
    """Feed a service that runs examples/demo_plant.yaml."""

    @connected
    async def send(client: Client) -> None:
        if not any(each["heard"] for each in (await client.get("/api/v1/assets"))["assets"]):
            await feed_history(client, 0.0 if once else _STEP)
        if not once:
            await feed_live(client)

    logger.info(_INTRODUCTION)
    with suppress(KeyboardInterrupt):
        send(url)


async def feed_history(client: Client, pause: float) -> None:
    streams = demo_streams.history(time.time())
    for step in range(_STEPS):
        items = [
            item
            for stream in streams
            for item in stream[len(stream) * step // _STEPS : len(stream) * (step + 1) // _STEPS]
        ]
        await _send(client, items)
        await asyncio.sleep(pause)


async def feed_live(client: Client) -> None:
    chance, began = random.Random(), time.time()
    while True:
        await asyncio.sleep(_LIVE_EVERY - time.time() % _LIVE_EVERY)
        await _send(client, demo_streams.present(round(time.time()), began, chance))


async def _send(client: Client, items: list[Item]) -> None:
    for _, alike in groupby(items, key=lambda item: "event" in item):
        for reject in (await client.send(list(alike))).rejects[:1]:
            logger.warning("The service rejected %s: %s.", reject.input, reject.detail)


async def _print_alerts(pipeline: Pipeline, positions: list[int]) -> None:
    async for alert in pipeline.notify.follow(positions):
        if alert:
            print(terminal.alert_line(alert), flush=True)


def _free_listener(once: bool) -> Listener:
    if not once:
        with suppress(InputError):
            return Listener("127.0.0.1:8080")
    return Listener("127.0.0.1:0")
