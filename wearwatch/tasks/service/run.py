"""`wearwatch run`: the service."""

import asyncio
import logging
import os
import signal
import sys
from functools import partial
from pathlib import Path

from agents.pipeline import StuckError
from agents.sources.kafka import follow_readings
from agents.storage.embedded.backend import Embedded
from agents.storage.kafka.backend import Kafka
from agents.storage.kafka.cluster import Cluster
from wearwatch.files.documents import read_plant
from wearwatch.service import Listener, serve

logger = logging.getLogger("wearwatch")


def run(path: Path, listen: str, directory: Path, broker: str | None, *, trust_clock: bool) -> None:
    if hasattr(signal, "SIGHUP"):
        # Until the service takes it, so that an early one does not end the process.
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    plant = read_plant(path)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", force=True)
    cluster = Cluster.parse(broker, os.environ) if broker is not None else None
    start = partial(
        serve, plant, Listener(listen), read_again=lambda: read_plant(path), trust_clock=trust_clock
    )
    try:
        if cluster is None:
            asyncio.run(start(lambda: Embedded(directory, plant.retention)))
        else:
            # While a broker is away, these log each attempt to reach it. The worker says so once.
            for name in ("aiokafka", "faust", "mode", "agents"):
                logging.getLogger(name).setLevel(logging.CRITICAL)
            backend = partial(Kafka, cluster, plant.retention)
            asyncio.run(start(backend, lambda pipeline, _: follow_readings(pipeline, cluster)))
    except StuckError as error:
        logger.error("%s", error)
        sys.stderr.flush()
        # Whatever is stuck may hold a thread that would keep the process from ending.
        os._exit(1)
