"""The embedded service beside the last release. The two take short turns on the same core."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.ingestion import ROUNDS, delays
from benchmarks.measure import Figure, megabytes, pin, timed
from benchmarks.serving import WARM, serving, throughput
from tests.support.released import released_program
from tests.support.service import Service

_READINGS_IN_A_TURN = 60_000
_RESTARTS = 3


def run(folder: Path) -> Iterator[Figure]:
    release = released_program(folder / "release")
    with _both(folder / "few", release) as both:
        yield (rates := _rates(both, 1000, range(WARM, ROUNDS))).figure(
            "long batches", "readings/s"
        )
        half = min(rates) / 2
        late = Pair(np.percentile(delays(service, half), 99) for service in both)
        yield late.figure("99% of alerts, at the same load", "s")
    with _both(folder / "many", release) as both:
        rates = _rates(both, 10_000, range(WARM, 90))
        yield rates.figure("long batches, 10,000 assets", "readings/s")
        memory = Pair(megabytes(service.process.pid, "VmHWM") for service in both)
        yield memory.figure("most memory, 10,000 assets", "MB")
        restarts = [[_restart(service, n) for service in both] for n in range(_RESTARTS)]
        yield Pair(np.mean(restarts, axis=0)).figure("restart after `kill -9`, 10,000 assets", "s")


class Pair(tuple[float, float]):
    """Ours, and the release's."""

    def figure(self, what: str, unit: str) -> Figure:
        ours, theirs = (f"{each:,.0f}" if each > 50 else f"{each:.2g}" for each in self)
        ratio = self[0] / self[1]
        met = ratio >= 1 if unit == "readings/s" else ratio <= 1
        beside = f"{ratio:.2f} × the release ({theirs})"
        return Figure(f"HTTP: {what}", f"{ours} {unit}", beside, "1 ×", bool(met))


@contextmanager
def _both(folder: Path, release: list[str]) -> Iterator[tuple[Service, Service]]:
    folder.mkdir()
    with serving(folder / "ours") as ours, serving(folder / "theirs", program=release) as theirs:
        yield ours, theirs


def _rates(both: tuple[Service, Service], assets: int, rounds: range) -> Pair:
    step, seconds = _READINGS_IN_A_TURN // (2 * assets), np.zeros(2)
    for service in both:
        throughput(service, assets, range(rounds.start))
    for first in rounds[::step]:
        seconds += [1 / throughput(each, assets, range(first, first + step)) for each in both]
    return Pair(len(rounds[::step]) / seconds)


def _restart(service: Service, number: int) -> float:
    """Each comes after more input than the last, as it must assess again what was not saved."""
    first = 90 + 3 * number * (number + 1)
    throughput(service, 10_000, range(first, first + 6 * (number + 1)))
    service.kill()
    return timed(lambda: service.start(preexec_fn=pin))
