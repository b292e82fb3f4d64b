"""A few words for each `fault` that a `sensor_fault` can give, from the files that find them."""

from monitor.engine.clocks import counters
from monitor.engine.feeds import outage
from monitor.sensors.faults.contradicted import Contradiction
from monitor.sensors.faults.diagnostics import DETECTORS
from monitor.sensors.faults.unfamiliar import Unfamiliar


def fault_labels() -> dict[str, str]:
    labels = counters.LABELS | outage.LABELS | Contradiction.labels | Unfamiliar.labels
    for detector in DETECTORS:
        labels |= detector.labels
    return labels
