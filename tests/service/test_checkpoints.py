"""A whole checkpoint that an alert cuts short, and the recovery from any commit."""

import asyncio

import pytest

from agents import pipeline
from agents.storage import records
from agents.storage.embedded.backend import Embedded
from agents.storage.partition import Partition
from monitor.engine import Engine
from schemas.log import Entry, pack
from tests.support.rig import START, machine, plant_of

PLANT = plant_of(machine("sensors: {v: {}}\nmodes: {m: {model: degradation, sensor: v, limit: 9}}"))
NAMES = [f"m{n}" for n in range(450)]
LOG = [
    *(Entry(START + n, [(name, "v", START + n, 1 + n / 99) for name in NAMES]) for n in range(3)),
    *(Entry(START + 3, [(f"new{n}", "v", START + 3, 10.0)]) for n in range(8)),
]


def partition():
    return Partition(0, 1, Engine(PLANT), 1)


def states(of):
    return {name: pack(of.engine.save_asset(name)) for name in of.engine.assets}


async def commits():
    """An alert is raised during each."""
    first, made = partition(), []
    first.apply(0, LOG[0])
    made.append(await first.checkpoint(whole=True, last=False))
    for offset, entry in enumerate(LOG[1:], 1):
        if offset < 3:
            first.apply(offset, entry)
            continue
        saving = asyncio.create_task(first.checkpoint(whole=offset == 3, last=False))
        await asyncio.sleep(0)
        first.apply(offset, entry)
        made.append(await saving)
    return first, made


def test_an_alert_goes_ahead_and_the_checkpoint_still_ends():
    _, (_, *later) = asyncio.run(commits())
    assert [alert.asset for alert in later[0].alerts] == ["new0"]
    assert len(later[0].records) < 110
    assert [each.assessed for each in later[:5]] == [None, None, None, None, 3]
    assert [records.PARTITION in each.records for each in later[:5]] == [False] * 4 + [True]


@pytest.mark.parametrize("count", range(1, 8))
def test_a_crash_after_any_commit_loses_and_repeats_nothing(count):
    async def recovered():
        first, made = await commits()
        second = partition()
        await second.restore({k: v for each in made[:count] for k, v in each.records.items()}, {})
        alerts = [alert for each in made[:count] for alert in each.alerts]
        for offset in range(second.next, len(LOG)):
            outcome = second.apply(offset, LOG[offset])
            alerts += outcome.alerts
            assert not outcome.repeats and not outcome.refused
        assert [alert.asset for alert in alerts] == [f"new{n}" for n in range(8)]
        assert states(second) == states(first)

    asyncio.run(recovered())


def test_a_slow_restore_does_not_leave_the_start_waiting(tmp_path, monkeypatch):
    """The start waits for a tick of its own, which is then applied as a part of the recovery."""

    class Slow(Embedded):
        async def restore(self, partition):
            await asyncio.sleep(0.5)
            return await super().restore(partition)

    async def start():
        started = pipeline.Pipeline(PLANT, Slow(tmp_path, PLANT.retention))
        try:
            async with asyncio.timeout(30):
                await started.start()
            await started.submit([])
            return started.unready()
        finally:
            await started.stop()

    monkeypatch.setattr(pipeline, "_TIMEOUT", 60)
    assert asyncio.run(start()) is None
