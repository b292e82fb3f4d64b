"""A sensor fault that Wearwatch does not have. Run this file for a command line that has it."""

from monitor.sensors.faults.detector import IN_A_ROW, Detector
from monitor.sensors.faults.diagnostics import DETECTORS
from monitor.wording import Reason

FULL_SCALE = 14.0


class Pegged(Detector):
    labels = {"pegged": "is at the top of its scale"}
    example = [14.1, 14.2, 14.3, 14.2]
    kept = ("at_top",)

    def begin(self):
        self.at_top = 0

    def read(self, time, value):
        self.at_top = self.at_top + 1 if self.rules_out(value) else 0
        return self.at_top >= IN_A_ROW

    def rules_out(self, value):
        return value >= FULL_SCALE

    def suspects(self):
        return self.at_top > 0

    def reason(self, time):
        return Reason(f"it is pegged at {self.sensor.shown_value()}", {"readings": self.at_top})


if __name__ == "__main__":
    from wearwatch.cli import main

    DETECTORS.append(Pegged)
    main()
