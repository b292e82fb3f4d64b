"""The running service: the pipeline and its HTTP server, started and stopped together."""

import asyncio
import logging
import os
import signal
import socket
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

import uvicorn

from agents.connections import Connections
from agents.pipeline import Pipeline
from agents.storage.backend import Backend, UnavailableError
from schemas.errors import InputError
from schemas.plant import Plant
from schemas.reloading import ReloadRequest
from wearwatch.api.access import Access
from wearwatch.api.app import build

logger = logging.getLogger("wearwatch")

Companion = Callable[[Pipeline, str], Awaitable[None]]
"""A task that runs once the service is ready, given the pipeline and the service's URL."""


class Listener:
    """A listening socket, with the access rules for its address."""

    def __init__(self, address: str) -> None:
        host, _, port = address.rpartition(":")
        if not (host and port.isdecimal() and int(port) < 65536):
            raise InputError(f"--listen {address} is not HOST:PORT; write it as 127.0.0.1:8080")
        self.access = Access(host.strip("[]"), os.environ)
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self.socket = socket.create_server((host.strip("[]"), int(port)), family=family)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
            raise InputError(f"cannot listen on {address} ({cause}); change --listen") from None
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.url = f"http://{host}:{self.socket.getsockname()[1]}"


class _Server(uvicorn.Server):
    """A uvicorn server that leaves signals to its caller."""

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        # The pipeline must outlive the server, so `serve` takes the signals.
        yield


async def serve(
    plant: Plant,
    listener: Listener,
    make_backend: Callable[[], Backend],
    companion: Companion | None = None,
    *,
    read_again: Callable[[], Plant] | None = None,
    trust_clock: bool = False,
) -> None:
    """Run until a signal comes, the pipeline fails, or the companion returns."""
    stop, hangup = asyncio.Event(), asyncio.Event()
    # With no file to read again, as in the demo, a hangup means that the terminal has gone.
    for name, event in (
        ("SIGINT", stop),
        ("SIGTERM", stop),
        ("SIGHUP", hangup if read_again else stop),
    ):
        with suppress(NotImplementedError, AttributeError):
            asyncio.get_running_loop().add_signal_handler(getattr(signal, name), event.set)
    # The core imports these at their first use, which must not hold up an alert.
    for module in ("scipy.special", "scipy.linalg"):
        import_module(module)
    pipeline = Pipeline(plant, make_backend())
    pipeline.own_file.read, pipeline.trust_clock = read_again, trust_clock
    connections = Connections(pipeline)
    config = uvicorn.Config(
        build(connections, listener.access),
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=5,
    )
    # The server comes first, so that probes are answered during recovery.
    server = _Server(config)
    serving = asyncio.create_task(server.serve([listener.socket]))
    working = asyncio.create_task(_work(connections, listener.url, companion, hangup))
    stopping = asyncio.create_task(stop.wait())
    try:
        ends: list[asyncio.Future[Any]] = [serving, working, stopping, pipeline.failure]
        await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in (working, stopping):
            task.cancel()
        await asyncio.wait([working])
        server.should_exit = True
        pipeline.notify.close()
        await serving
        await pipeline.stop()
    if pipeline.failure.done():
        raise pipeline.failure.result()
    if not working.cancelled():
        working.result()


async def _work(
    connections: Connections, url: str, companion: Companion | None, hangup: asyncio.Event
) -> None:
    pipeline = connections.pipeline
    await connections.start()
    pipeline.spawn(_reload_on(hangup, pipeline))
    while pipeline.unready():  # noqa: ASYNC110
        await asyncio.sleep(0.02)
    logger.info("Wearwatch is ready at %s", url)
    await (companion(pipeline, url) if companion else asyncio.Future())


async def _reload_on(hangup: asyncio.Event, pipeline: Pipeline) -> None:
    while await hangup.wait():
        hangup.clear()
        try:
            if not (await pipeline.reload(ReloadRequest())).applied:
                logger.info("The plant file is already in force.")
        except InputError:
            pass  # It is logged, and shown in health.
        except UnavailableError:
            await asyncio.sleep(1)
            hangup.set()
        except Exception:
            logger.exception("The plant file could not be reloaded. The service goes on.")
