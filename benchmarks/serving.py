"""A service on one core, and a sender that loads it."""

import http.client
import re
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import orjson

from benchmarks import fleet
from benchmarks.measure import pin
from tests.support import WEARWATCH, eventually
from tests.support.service import Service

# Every asset's first readings cost more, as its sensors' rhythm and noise are learnt.
WARM = 30
_SENDERS = 4


@contextmanager
def serving(
    folder: Path, *arguments: str, plant: Path | str = fleet.PLANT, program: list[str] = WEARWATCH
) -> Iterator[Service]:
    folder.mkdir(exist_ok=True)
    service = Service(folder, plant, arguments)
    service.program = program
    try:
        yield service.start(preexec_fn=pin)
    finally:
        service.kill()


@cache
def _connection(port: int, sender: threading.Thread) -> http.client.HTTPConnection:
    """Each sender keeps its own open, as a plant's gateway does."""
    return http.client.HTTPConnection("127.0.0.1", port)


def post(service: Service, body: bytes) -> float:
    """Returns how long the answer took."""
    began = time.perf_counter()
    connection = _connection(service.port, threading.current_thread())
    connection.request("POST", "/api/v1/readings", body)
    reply = connection.getresponse()
    receipt = orjson.loads(reply.read())
    if reply.status != 200 or receipt["rejected"] or receipt["repeats"]:
        raise RuntimeError(f"the service answered {reply.status}: {str(receipt)[:300]}")
    return time.perf_counter() - began


def paced(bodies: Iterable[bytes], rate: float) -> Iterator[bytes]:
    """At so many readings a second."""
    began = time.perf_counter()
    for n, body in enumerate(bodies):
        time.sleep(max(began + n * fleet.BATCH / rate - time.perf_counter(), 0))
        yield body


def assessed(service: Service) -> int:
    found = re.findall(r"\nwearwatch_readings_total (.*)", service.http.get("/metrics").text)
    return round(float(found[0]))


def throughput(service: Service, assets: int, rounds: range) -> float:
    """Readings a second, from the first request until the last reading has been assessed."""
    bodies = list(fleet.bodies(assets, rounds))
    # Each sender has assets of its own, so that every sensor's readings stay in order.
    senders = min(_SENDERS, 2 * assets // fleet.BATCH)
    shares = [bodies[n::senders] for n in range(senders)]
    expected, began = assessed(service) + len(bodies) * fleet.BATCH, time.perf_counter()
    with ThreadPoolExecutor(senders) as pool:
        list(pool.map(lambda share: [post(service, body) for body in share], shares))
    ended = time.perf_counter()
    # Embedded, an answer waits for the assessment. On Kafka it does not.
    eventually(lambda: assessed(service) == expected, 60 if service.arguments else 0)
    return (
        len(bodies) * fleet.BATCH / ((time.perf_counter() if service.arguments else ended) - began)
    )
