"""Assets and groups as Prometheus metrics.

The text is formatted here, because prometheus-client would take seconds for a large plant.
"""

import asyncio
import math
from collections import Counter
from collections.abc import AsyncIterable, Iterable, Iterator
from functools import lru_cache

from prometheus_client import generate_latest

from agents.metrics.counters import Counters
from agents.waiting import ASSETS_AT_ONCE
from monitor.asset import Asset
from monitor.asset.plot_history import outlook_row
from monitor.asset.watching import has_learnt_alarm, lapse_of
from monitor.engine import Engine
from monitor.policy.ledger import Ledger
from monitor.saved import NEVER
from monitor.sensors.channel import Channel
from schemas.outputs import GroupAssessment
from schemas.times import SECONDS

# With more assets than this, a scrape gives each one's last forecast instead of making a new one,
# so that it ends well within Prometheus's timeout. A judgement.
_MOST_FORECASTS = 1000
_SENSOR = ("asset", "sensor", "unit")
_FAMILIES = {
    "mrl_seconds": ("Mean residual life, in running time.", ("asset",)),
    "mrl_cycles": ("Mean residual life, where time is in cycles.", ("asset",)),
    "residual_life_seconds": ("Percentiles of residual life.", ("asset", "percentile")),
    "residual_life_cycles": ("Percentiles of residual life in cycles.", ("asset", "percentile")),
    "state_probability": ("The probability of a mode's state.", ("asset", "mode", "state")),
    "health_index_ratio": ("From 0 when new to 1 at a typical failure.", ("asset", "mode")),
    "health_driver_ratio": ("What a sensor adds to that index.", ("asset", "mode", "sensor")),
    "heard": ("Whether the asset has ever had input.", ("asset",)),
    "running": ("Whether the asset is running.", ("asset",)),
    "stressed": ("Whether the asset is under stress.", ("asset",)),
    "acceleration_ratio": ("The fastest mode's pace of wear, over nominal.", ("asset",)),
    "open_alerts": ("Open alerts. Kinds with none are left out.", ("asset", "kind")),
    "unshelved_alerts": (
        "Open alerts that are not shelved, by their own severity.",
        ("asset", "kind", "severity"),
    ),
    "group_reliability": ("A group's chance of working through its interval.", ("group",)),
    "group_mrl_seconds": ("A group's mean residual life.", ("group",)),
    "group_mrl_cycles": ("A group's mean residual life in cycles.", ("group",)),
    "sensor_value": ("The last reading, in the sensor's unit.", _SENSOR),
    "sensor_expected": ("What the sensor should read under the present conditions.", _SENSOR),
    "sensor_limit": ("A fixed limit, in the sensor's unit.", (*_SENSOR, "line")),
    "limit_exceeded": ("Whether that limit is in alarm.", ("asset", "sensor", "line")),
    "joint_score_ratio": ("The joint score over its limit. Above 1 it alarms.", ("asset",)),
    "joint_blame_ratio": ("A sensor's share of a high joint score.", ("asset", "sensor")),
    "joint_learning": ("Whether the joint alarm is still learning, and so silent.", ("asset",)),
    "joint_dulled_ratio": ("How many times duller than promised a sensor is.", ("asset", "sensor")),
    "joint_running_seconds_total": ("Running time since the joint alarm's first row.", ("asset",)),
    "joint_running_cycles_total": ("The same, where time is in cycles.", ("asset",)),
    "joint_watched_seconds_total": (
        "Running time in which it was armed, and not dull.",
        ("asset",),
    ),
    "joint_watched_cycles_total": ("The same, where time is in cycles.", ("asset",)),
    "watched": ("Whether its joint alarm and charts are all armed, and none is dull.", ("asset",)),
    "outside_conditions": ("Whether conditions are outside what was learnt.", ("asset",)),
    "chart_mean": ("The last subgroup's mean.", _SENSOR),
    "chart_mean_limit": ("The lines of the chart of means.", (*_SENSOR, "line")),
    "chart_spread": ("The last subgroup's range, moving range or S.", _SENSOR),
    "chart_spread_limit": ("The lines of the chart of spreads.", (*_SENSOR, "line")),
}
_LINES = ("lower", "center", "upper")

Sample = tuple[str, tuple[str, ...], float | None]


class _Page:
    """Collects lines by metric, since Prometheus needs each metric's lines together."""

    def __init__(self) -> None:
        self.lines: dict[str, list[str]] = {name: [] for name in _FAMILIES}

    def add(self, subject: str, samples: Iterable[Sample]) -> None:
        subject, lines = _escaped(subject), self.lines
        for name, labels, value in samples:
            if value is not None:
                before, after = _around(name, labels)
                lines[name].append(f"{before}{subject}{after}{value:.15g}\n")

    def compact(self) -> None:
        """Join the short strings, which take far more memory than their text."""
        for lines in self.lines.values():
            fresh = next((n for n, line in enumerate(lines) if len(line) < 1000), len(lines))
            if lines[fresh:]:
                lines[fresh:] = ["".join(lines[fresh:])]

    def text(self) -> bytes:
        return b"".join(
            f"# HELP wearwatch_{name} {_FAMILIES[name][0]}\n# TYPE wearwatch_{name} {_type(name)}\n"
            f"{''.join(lines)}".encode()
            for name, lines in self.lines.items()
            if lines
        )


def _type(name: str) -> str:
    return "counter" if name.endswith("_total") else "gauge"


async def exposition(
    counters: Counters, engines: list[Engine], groups: AsyncIterable[GroupAssessment]
) -> bytes:
    """The pipeline's metrics, and those of the assets that this worker owns."""
    page = _Page()
    assets = [(e, asset) for e in engines for name in e.assets if (asset := e.listed(name))]
    for count, (engine, asset) in enumerate(assets, 1):
        page.add(asset.name, _samples(engine, asset, fresh=len(assets) <= _MOST_FORECASTS))
        if count % ASSETS_AT_ONCE == 0:
            page.compact()
            await asyncio.sleep(0)
    async for group in groups:
        page.add(group.group, _group_samples(group))
    for engine in engines:
        for name, each in engine.groups.items():
            page.add(name, _unshelved(each.ledger))
    return generate_latest(counters.registry) + page.text()


def _samples(engine: Engine, asset: Asset, *, fresh: bool) -> Iterator[Sample]:
    yield "heard", (), asset.latest > -NEVER
    if asset.ledger.episodes:
        for kind, count in Counter(kind for kind, _ in asset.ledger.episodes).items():
            yield "open_alerts", (kind,), count
        yield from _unshelved(asset.ledger)
    if not engine.has_age(asset):
        return
    row = asset.history.outlooks.latest() if asset.history and not fresh else []
    if not row:
        time = engine.present(asset)
        row = outlook_row(time, asset.forecast(time))
    _, mean, low, middle, high, pace, *chances = row
    unit = "cycles" if asset.type.unit == "cycles" else "seconds"
    if asset.type.modes and not math.isnan(mean):  # It is NaN while the asset is being learnt.
        yield f"mrl_{unit}", (), mean
        for percentile, value in (("5", low), ("50", middle), ("95", high)):
            yield f"residual_life_{unit}", (percentile,), value
    states = ((mode.name, state) for mode in asset.type.modes for state in mode.model.states)
    for labels, chance in zip(states, chances, strict=True):
        yield "state_probability", labels, chance
    if asset.reviewer.pools:
        yield from _health_samples(asset, engine.present(asset))
    yield "running", (), asset.journal.timeline.running
    yield "stressed", (), asset.stressed
    yield "acceleration_ratio", (), pace
    for name, channel in asset.channels.items():
        yield from _sensor_samples((name, channel.spec.unit or ""), channel)
    if has_learnt_alarm(asset):
        yield "watched", (), lapse_of(asset) is None
    yield from _joint_samples(asset, unit)


def _joint_samples(asset: Asset, unit: str) -> Iterator[Sample]:
    if watch := asset.joint.watch:
        yield f"joint_running_{unit}_total", (), watch.sight.ran
        yield f"joint_watched_{unit}_total", (), watch.sight.watched
    if joint := asset.joint.status():
        for name, times in joint.dulled.items():
            yield "joint_dulled_ratio", (name,), math.inf if times is None else times
        yield "joint_score_ratio", (), joint.score
        yield "joint_learning", (), joint.model == "learning"
        yield "outside_conditions", (), bool(joint.outside)
        for name, share in joint.blame.items():
            yield "joint_blame_ratio", (name,), share
        for name, channel in asset.channels.items():
            yield "sensor_expected", (name, channel.spec.unit or ""), asset.joint.expected(name)


def _unshelved(ledger: Ledger) -> Iterator[Sample]:
    """A shelved alert gives 0, so that a rule can tell it from a worker without this metric."""
    counts = Counter[tuple[str, str]]()
    for episode in ledger.episodes.values():
        counts[episode.alert.kind, episode.alert.severity] += episode.alert.status != "shelved"
    for labels, count in counts.items():
        yield "unshelved_alerts", labels, count


def _health_samples(asset: Asset, time: float) -> Iterator[Sample]:
    """These need no survival curve, so they are fresh however many assets there are."""
    for mode, state in zip(asset.type.modes, asset.forecast(time).life.modes, strict=True):
        if shown := mode.model.indication(state):
            yield "health_index_ratio", (mode.name,), shown.level
            for sensor, part in shown.drivers.items():
                yield "health_driver_ratio", (mode.name, sensor), part


def _sensor_samples(labels: tuple[str, ...], channel: Channel) -> Iterator[Sample]:
    yield "sensor_value", labels, channel.diagnostics.value
    if channel.limits:
        for limit in channel.limits.each:
            yield "sensor_limit", (*labels, limit.name), limit.level
            yield "limit_exceeded", (channel.name, limit.name), limit.on
    if (chart := channel.chart) and chart.last:
        yield "chart_mean", labels, chart.last.mean
        yield "chart_spread", labels, chart.last.spread
    if chart and chart.limits:
        limits = chart.limits_for(chart.last.size) if chart.last else chart.limits
        for n, line in enumerate(_LINES):
            yield "chart_mean_limit", (*labels, line), limits[n]
            yield "chart_spread_limit", (*labels, line), limits[3 + n]


def _group_samples(group: GroupAssessment) -> Iterator[Sample]:
    yield "group_reliability", (), group.reliability
    if group.mrl is not None:
        unit = "cycles" if group.unit == "cycles" else "seconds"
        yield f"group_mrl_{unit}", (), group.mrl * SECONDS[group.unit]
    for kind, count in group.open_alerts.items():
        yield "open_alerts", (kind,), count


@lru_cache(maxsize=10_000)
def _around(name: str, labels: tuple[str, ...]) -> tuple[str, str]:
    """A line's text before and after the name of its asset."""
    subject, *keys = _FAMILIES[name][1]
    rest = "".join(f',{key}="{_escaped(value)}"' for key, value in zip(keys, labels, strict=True))
    return f'wearwatch_{name}{{{subject}="', f'"{rest}}} '


def _escaped(value: str) -> str:
    """A name has no line break, so these two are all that need it."""
    return value.replace("\\", "\\\\").replace('"', '\\"')
