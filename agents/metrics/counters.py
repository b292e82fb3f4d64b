"""The pipeline's own metrics."""

from functools import partial
from typing import get_args

import prometheus_client as prometheus

from schemas.outputs import AlertKind, RejectReason

# Seconds. Prometheus's usual steps, extended to the minutes that a recovery may take.
_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)


class Counters:
    """One worker's counters and gauges, in a registry of their own."""

    def __init__(self) -> None:
        prometheus.disable_created_metrics()
        self.registry = prometheus.CollectorRegistry()
        prometheus.ProcessCollector(registry=self.registry)
        counter = partial(prometheus.Counter, namespace="wearwatch", registry=self.registry)
        gauge = partial(prometheus.Gauge, namespace="wearwatch", registry=self.registry)
        self.readings = counter("readings", "Readings applied.")
        self.repeats = counter("repeats", "Repeated input, ignored.")
        self.rejects = counter("rejects", "Input rejected.", ["reason"])
        self.alerts = counter("alerts", "Alerts raised.", ["kind"])
        self.latency = prometheus.Histogram(
            "wearwatch_latency_seconds",
            "Time from a batch's arrival to its assessment.",
            buckets=_BUCKETS,
            registry=self.registry,
        )
        self.lag = gauge(
            "lag_seconds",
            "How far assessment is behind real time, in this worker's slowest partition.",
        )
        self.partitions = gauge("partitions", "Partitions that this worker assesses.")
        self.log_partitions = gauge("log_partitions", "Partitions that the input log has.")
        self.ready = gauge("ready", "Whether this worker is ready.")
        self.lost = {
            why: counter(f"{why}_entries", f"Entries of the log {text}.")
            for why, text in (
                ("expired", "that retention removed before they were assessed"),
                ("truncated", "that a broker lost after acknowledging them"),
            )
        }
        self.hurried = counter("hurried_rows", "Rows that left a full reorder window early.")
        self.revision = gauge("plant_revision", "The revision of the plant in force.")
        self.skew = gauge(
            "clock_skew_seconds", "How far this machine's clock is ahead of the plant's date."
        )
        self.warnings = gauge(
            "warning", "Whether /api/v1/health has a warning of this kind.", ["kind"]
        )
        self.source_up = gauge("source_up", "Whether a source is connected.", ["source"])
        self.source_values = counter("source_values", "Values from a source.", ["source"])
        self.deliveries = counter(
            "deliveries", "Attempts to reach a subscriber.", ["subscription", "result"]
        )
        self.held = gauge(
            "subscription_held",
            "Whether a subscriber has asked for a pause, or for nothing more.",
            ["subscription"],
        )
        for reason in get_args(RejectReason):
            self.rejects.labels(reason)
        for kind in get_args(AlertKind):
            self.alerts.labels(kind)
