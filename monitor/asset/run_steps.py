"""The steps of a start or a stop, whether a reading shows it or an event says so."""

from monitor.asset.joint_steps import JointSteps
from monitor.asset.limit_steps import LimitSteps
from monitor.asset.schedule import Schedule
from monitor.policy.sensors import review_chart
from monitor.sensors.channel import Channel
from monitor.sensors.rhythm import FIRST_READINGS


class RunSteps:
    """Has `Evidence` switch the run state, and ends the alarms that a run-down raised."""

    __slots__ = ("evidence", "ledger", "joint", "limits", "schedule")

    def __init__(self, joint: JointSteps, limits: LimitSteps, schedule: Schedule) -> None:
        self.evidence, self.ledger = joint.reviewer.evidence, joint.reviewer.ledger
        self.joint, self.limits, self.schedule = joint, limits, schedule

    def read(self, channel: Channel, time: float, value: float) -> bool:
        """Take a reading that may show a start or a stop. Returns True if a review is wanted."""
        evidence = self.evidence
        signal = evidence.run_sensor
        fault = signal and signal.fault
        if switch := evidence.switch_by(channel, time, value):
            self.switch(*switch)
        elif channel is signal and evidence.run.resting_readings == FIRST_READINGS:
            self.schedule.watch_by(time)
        return switch is not None or fault != (signal and signal.fault)

    def switch_by_event(self, time: float, running: bool | None) -> None:
        run = self.evidence.run
        if self.evidence.run_sensor is None:
            run.contradiction.end()
        run.assumed = False
        self.switch(time, running)

    def switch(self, time: float, running: bool | None) -> None:
        """The machine started or stopped; or, with None, did not."""
        evidence = self.evidence
        evidence.switch(time, running)
        self.limits.switch(time, running)
        if running is False:
            self.joint.stop(time)
        for channel in evidence.channels.values():
            episode, chart = self.ledger.find("out_of_control", channel.name), channel.chart
            if episode and chart and not (channel.manual or evidence.run.steady_at(episode.raised)):
                chart.alarm = None
                why = "It was stopped or warming up."
                review_chart(self.ledger, channel, self.schedule.now, why)
