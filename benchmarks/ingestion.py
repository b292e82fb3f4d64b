"""Durable HTTP input through to assessment, embedded, and the delay of its alerts."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import orjson

from benchmarks import bare, fleet
from benchmarks.measure import Figure
from benchmarks.serving import WARM, paced, post, serving, throughput
from tests.support.service import Service

ROUNDS = 600
_PROBES = 500


def run(folder: Path) -> Iterator[Figure]:
    peer = bare.rate(folder)
    with serving(folder) as service:
        yield from measure(service, "HTTP, embedded", peer)


def measure(service: Service, what: str, peer: float) -> Iterator[Figure]:
    throughput(service, 1000, range(WARM))
    rate = throughput(service, 1000, range(WARM, ROUNDS))
    yield Figure(
        what,
        f"{rate:,.0f} readings/s",
        f"1/{peer / rate:.0f} of a bare Faust agent with equal batches ({peer:,.0f}/s)",
        "",
        None,
    )
    median, late = np.percentile(delays(service, rate / 2), [50, 99])
    yield Figure(
        f"{what}: alert delay at half load",
        f"99% in {late:.2f} s",
        f"{late / median:.1f} × the median",
        "1 s",
        late <= 1,
    )


def delays(service: Service, rate: float) -> list[float]:
    """Each request brings one more asset, with a crack past its limit."""
    bodies, sent, heard = (
        list(fleet.bodies(1000, range(ROUNDS, ROUNDS + _PROBES // 2))),
        {},
        {},
    )

    def listen() -> None:
        with service.http.stream("GET", "/api/v1/alerts/stream") as reply:
            for line in reply.iter_lines():
                if line.startswith("data: ") and "press-probe" in line:
                    heard.setdefault(orjson.loads(line[6:])["asset"], time.perf_counter())
                if len(heard) == _PROBES:
                    return

    # Each half of the plant has its sender, as in `throughput`.
    senders, posts = [ThreadPoolExecutor(1), ThreadPoolExecutor(1)], []
    with ThreadPoolExecutor(1) as pool, senders[0], senders[1]:
        listener = pool.submit(listen)
        time.sleep(0.5)
        began = time.perf_counter()
        for n, body in enumerate(paced(bodies, rate)):
            name = f"press-probe-{n}"
            # From when it was due to be sent, so that a slow answer cannot hide a delay.
            sent[name] = began + n * fleet.BATCH / rate
            probe = {"asset": name, "sensor": "crack", "time": fleet.START, "value": 120.0}
            probed = body[:-1] + b"," + orjson.dumps(probe) + b"]"
            posts.append(senders[n % 2].submit(post, service, probed))
        for each in posts:
            each.result()
        listener.result(60)
    return [heard[name] - sent[name] for name in sent]
