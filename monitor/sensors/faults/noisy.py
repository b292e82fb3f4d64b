"""A sensor whose readings leap about. Its gauges count the spikes (`sensors/jumps.py`)."""

from monitor.sensors.faults.detector import EVERY_VALUE, Band, Detector
from monitor.sensors.gauge import Gauge
from monitor.sensors.jumps import WILD
from monitor.wording import Reason

# So many wild spikes, close together, make a sensor noisy.
_SPIKES = 4
# It is sound again after this many readings in a row with no step of half that size.
_CALM = 8


class Noisy(Detector):
    labels = {"noisy": "leaps up and down"}
    example = [9.0, 5.0] * (_SPIKES + 1)
    __slots__ = ()

    def has_spiked(self, gauge: Gauge) -> bool:
        """Take a gauge that has weighed a reading. If it is noisy, what it held is dropped."""
        if gauge.jump.wild < _SPIKES:
            return False
        gauge.jump.values = []
        return True

    def read(self, time: float, value: float) -> bool:
        sensor = self.sensor
        if sensor.fault != "noisy" or sensor.zero.has_lasted():
            return False
        step = abs(value - (sensor.value or 0.0))
        stands = False
        for gauge in sensor.gauges:
            jump = gauge.jump
            if jump.wild >= _SPIKES:
                jump.calm = jump.calm + 1 if step < WILD * gauge.span / 2 else 0
                if jump.calm < _CALM:
                    stands = True
                else:
                    jump.values, jump.spikes, jump.wild, jump.calm = [], 0, 0, 0
        return stands

    def harmless(self) -> Band:
        return EVERY_VALUE

    def suspects(self) -> bool:
        return any(gauge.jump.values or gauge.jump.spikes for gauge in self.sensor.gauges)

    def reason(self, time: float) -> Reason:
        text = "its readings leap up and down by more than a fifth of the way to failure"
        return Reason(text, {})
