"""10,000 assets, beside 1,000."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks import fleet
from benchmarks.measure import Figure, megabytes, pin, timed
from benchmarks.serving import WARM, post, serving, throughput
from tests.support import program
from tests.support.service import Service

_ROUNDS = 180
_TARGETS = {
    "cost of a reading": ("µs", None),
    "most memory": ("MB", 600),
    "scrape under full load": ("s", 2),
    "longest request during that scrape": ("s", 1),
    "fleet page in Chromium": ("s", 2),
    "restart after `kill -9`": ("s", 10),
}


def run(folder: Path) -> Iterator[Figure]:
    few, many = (_measure(folder / str(assets), assets) for assets in (1000, 10_000))
    for (what, (unit, target)), small, large in zip(_TARGETS.items(), few, many, strict=True):
        yield Figure(
            f"10,000 assets: {what}",
            f"{large:.3g} {unit}",
            f"{large / small:.1f} × that at 1,000",
            f"{target} {unit}" if target else "1.5 ×",
            large <= (target or 1.5 * small),
        )


def _measure(folder: Path, assets: int) -> list[float]:
    with serving(folder) as service:
        throughput(service, assets, range(WARM))
        cost = 1e6 / throughput(service, assets, range(WARM, _ROUNDS))
        bodies, waits = iter(list(fleet.bodies(assets, range(_ROUNDS, _ROUNDS + 100)))), []
        with ThreadPoolExecutor(1) as pool:
            scrape = pool.submit(timed, lambda: service.http.get("/metrics").raise_for_status())
            while not scrape.done():
                waits.append(post(service, next(bodies)))
        page, memory = _page(service), megabytes(service.process.pid, "VmHWM")
        service.kill()
        restart = timed(lambda: service.start(preexec_fn=pin))
    return [cost, memory, scrape.result(), max(waits), page, restart]


def _page(service: Service) -> float:
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program("chromium")).new_page()
        return timed(lambda: (page.goto(service.url), page.wait_for_selector("tbody tr a")))
