"""Assets as Prometheus metrics."""

import asyncio
from collections.abc import Iterable, Iterator

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily

from agents.pipeline import Pipeline
from schemas.outputs import Assessment, GroupAssessment, SensorStatus
from schemas.times import SECONDS

_SENSOR = ("asset", "sensor", "unit")
_FAMILIES = {
    "mrl_seconds": ("Mean residual life, in running time.", ("asset",)),
    "mrl_cycles": ("Mean residual life, where time is in cycles.", ("asset",)),
    "residual_life_seconds": ("Percentiles of residual life.", ("asset", "percentile")),
    "residual_life_cycles": ("Percentiles of residual life in cycles.", ("asset", "percentile")),
    "state_probability": ("The probability of a mode's state.", ("asset", "mode", "state")),
    "running": ("Whether the asset is running.", ("asset",)),
    "stressed": ("Whether the asset is under stress.", ("asset",)),
    "acceleration_ratio": ("The fastest mode's pace of wear, over nominal.", ("asset",)),
    "open_alerts": ("Open alerts. Kinds with none are left out.", ("asset", "kind")),
    "group_reliability": ("A group's chance of working through its interval.", ("group",)),
    "group_mrl_seconds": ("A group's mean residual life.", ("group",)),
    "group_mrl_cycles": ("A group's mean residual life in cycles.", ("group",)),
    "sensor_value": ("The last reading, in the sensor's unit.", _SENSOR),
    "chart_mean": ("The last subgroup's mean.", _SENSOR),
    "chart_mean_limit": ("The lines of the chart of means.", (*_SENSOR, "line")),
    "chart_spread": ("The last subgroup's range, moving range or S.", _SENSOR),
    "chart_spread_limit": ("The lines of the chart of spreads.", (*_SENSOR, "line")),
}
_LINES = ("lower", "center", "upper")

Sample = tuple[str, tuple[str, ...], float | None]


class _Assets:
    def __init__(self) -> None:
        self.families = {
            name: GaugeMetricFamily(f"wearwatch_{name}", text, labels=labels)
            for name, (text, labels) in _FAMILIES.items()
        }

    def add(self, owner: str, samples: Iterable[Sample]) -> None:
        for name, labels, value in samples:
            if value is not None:
                self.families[name].add_metric((owner, *labels), value)

    def collect(self) -> Iterable[GaugeMetricFamily]:
        return [family for family in self.families.values() if family.samples]


async def exposition(pipeline: Pipeline) -> bytes:
    """The pipeline's metrics, and those of the assets that this worker owns."""
    assets, registry = _Assets(), CollectorRegistry(auto_describe=False)
    async for assessment in pipeline.fleet.assessments(pipeline.fleet.own_names()):
        assets.add(assessment.asset, _samples(assessment))
    async for group in pipeline.fleet.groups(pipeline.fleet.own_groups()):
        assets.add(group.group, _group_samples(group))
    registry.register(assets)
    ProcessCollector(registry=registry)
    own = generate_latest(pipeline.counters.registry)
    return own + await asyncio.to_thread(generate_latest, registry)


def _samples(assessment: Assessment) -> Iterator[Sample]:
    if (mrl := assessment.mrl) and not mrl.learning:
        unit, scale = "cycles" if mrl.unit == "cycles" else "seconds", SECONDS[mrl.unit]
        yield f"mrl_{unit}", (), mrl.mean * scale
        for percentile, value in (("5", mrl.p05), ("50", mrl.p50), ("95", mrl.p95)):
            yield f"residual_life_{unit}", (percentile,), value * scale
    for mode, states in assessment.states.items():
        for state, chance in states.items():
            yield "state_probability", (mode, state), chance
    yield "running", (), assessment.running
    yield "stressed", (), assessment.stressed
    yield "acceleration_ratio", (), assessment.acceleration
    for kind, count in assessment.open_alerts.items():
        yield "open_alerts", (kind,), count
    for name, sensor in assessment.sensors.items():
        yield from _sensor_samples((name, sensor.unit or ""), sensor)


def _group_samples(group: GroupAssessment) -> Iterator[Sample]:
    yield "group_reliability", (), group.reliability
    if group.mrl is not None:
        unit = "cycles" if group.unit == "cycles" else "seconds"
        yield f"group_mrl_{unit}", (), group.mrl * SECONDS[group.unit]
    for kind, count in group.open_alerts.items():
        yield "open_alerts", (kind,), count


def _sensor_samples(labels: tuple[str, ...], sensor: SensorStatus) -> Iterator[Sample]:
    yield "sensor_value", labels, sensor.value
    if chart := sensor.chart:
        yield "chart_mean", labels, chart.mean
        yield "chart_spread", labels, chart.r
        for line, value in zip(_LINES, (chart.lcl, chart.center, chart.ucl), strict=True):
            yield "chart_mean_limit", (*labels, line), value
        for line, value in zip(_LINES, (chart.r_lcl, chart.r_center, chart.r_ucl), strict=True):
            yield "chart_spread_limit", (*labels, line), value
