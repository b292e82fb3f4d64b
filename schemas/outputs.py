"""What Wearwatch answers with: assessments, alerts, and the fate of its input."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from schemas.times import Stamp, TimeUnit

AlertKind = Literal[
    "out_of_control",
    "z_inspection",
    "x_inspection",
    "preventive_replacement",
    "corrective_replacement",
    "sensor_fault",
    "group_reliability",
    "limit_exceeded",
]
AlertStatus = Literal["raised", "acknowledged", "shelved", "cleared"]
Severity = Literal["info", "warning", "critical"]
LimitName = Literal["low_low", "low", "high", "high_high"]
LimitBasis = Literal["given", "textbook", "means", "resolution"]
RejectReason = Literal[
    "malformed",
    "unknown_asset",
    "unknown_sensor",
    "bad_time",
    "bad_unit",
    "future",
    "late",
    "not_finite",
    "bad_quality",
    "out_of_range",
    "internal_error",
    "conflict",
    "unset_clock",
]
SensorFault = Literal["silent", "stuck", "bad", "zero", "noisy", "unheard", "contradicted"]


class Output(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True, defer_build=True)


class ResidualLife(Output):
    """Running time left, given that the asset works now."""

    mean: float
    p05: float
    p50: float
    p95: float
    unit: TimeUnit
    nominal: float
    """The mean if all stress ended now."""
    present: float
    """The mean if the present stress lasted."""
    learning: bool
    """Every mode is still learning, so these numbers are a guess, and the policy ignores them."""


class ModeStatus(Output):
    """One failure mode of an asset. Durations are in the assessment's `unit`."""

    wear: float
    acceleration: float
    mrl: float
    stage_mrl: float | None = None
    """For `stages`: the present stage's own 1/λ, at the forecast's pace."""
    measured: float | str | None = None
    """The damage last measured: a level, a wear, or a state's name."""
    overdue: bool = False
    learning: bool = False
    """It has too few readings to go by, and is left out of the asset's residual life."""
    age: float = 0.0
    """Running time since this part was new."""
    next_inspection: float | None = None
    """Running time until this part's X-inspection is due; negative when it is overdue."""
    by_age: bool = False
    """Its sensor cannot be believed just now, so its forecast goes on by age alone."""
    health_index: float | None = None
    """For `health`: 0 when new, and 1 at a typical failure."""
    drivers: dict[str, float] = {}
    """The sensors that add most to that index, and how much, the largest first."""
    dark: list[str] = []
    """Its sensors that are faulty, or under conditions that it never saw. They widen it."""


class ChartStatus(Output):
    """A chart's last point and the limits for it. `r_` is the range, or S for `xbar_s`."""

    kind: Literal["individuals", "xbar_r", "xbar_s"]
    points: int
    learning: bool
    out_of_control: bool
    basis: LimitBasis | None = None
    mean: float | None = None
    r: float | None = None
    center: float | None = None
    lcl: float | None = None
    ucl: float | None = None
    r_center: float | None = None
    r_lcl: float | None = None
    r_ucl: float | None = None


class SensorStatus(Output):
    time: Stamp | None
    value: float | None
    unit: str | None
    fault: SensorFault | str | None
    """A later release may know faults that are not listed here."""
    chart: ChartStatus | None
    heard: bool = True
    """False until its first good reading."""
    stale: bool = False
    """The value may be out of date: its source is down, or no longer vouches for it."""
    expected: float | None = None
    """What it should read under the present conditions, if the joint alarm watches it."""
    measured: float | None = None
    """What to compare with `expected`: its mean over the same row. `value` may be newer."""
    exceeded: LimitName | None = None
    """The gravest of its fixed limits that is in alarm."""


class JointStatus(Output):
    """A machine's joint alarm, as of its latest row."""

    model: Literal["learning", "adapting", "learnt", "fitted"]
    """`learning` raises no alarm yet. `adapting` watches, and still learns new conditions."""
    rows: int
    score: float | None
    """Over its limit: above 1 raises the alarm, and under 0.5 clears it."""
    out_of_control: bool
    blame: dict[str, float]
    """While the score is over 0.5: the share of it that would go with each sensor, most first."""
    watched: int
    """How many sensors the score rests on."""
    conditions: dict[str, float | None]
    outside: list[str]
    """The conditions that are outside what was learnt. They dull what depends on them."""
    rows_outside: int
    running_time: float = 0.0
    """Since its first row, in the assessment's `unit`."""
    time_watched: float | None = None
    """The share of that time in which a sensor was watched, on average over the sensors.

    A sensor is not watched while it is being learnt, is faulty, or is `dulled`.
    """
    dulled: dict[str, float | None] = {}
    """The sensors that must now move at least three times as far as was promised, to raise the
    alarm. Each has how many times; or null, if nothing would raise it."""


class Assessment(Output):
    """What Wearwatch believes about one asset."""

    type: Literal["assessment"] = "assessment"
    asset: str
    time: Stamp
    readings: int
    """How many readings have been applied."""
    running: bool
    failed: bool
    stressed: bool
    acceleration: float
    """The fastest mode's present pace of wear, 1 being nominal."""
    states: dict[str, dict[str, float]]
    mrl: ResidualLife | None
    unit: TimeUnit
    age: float
    """Running time since the asset was new."""
    next_inspection: float | None
    """Running time until an X-inspection is due; negative when it is overdue."""
    modes: dict[str, ModeStatus]
    sensors: dict[str, SensorStatus]
    open_alerts: dict[str, int]
    """How many alerts are open, by kind."""
    heard: bool = True
    """False for an asset that the plant file names, and that has had no input."""
    joint: JointStatus | None = None


class GroupAssessment(Output):
    """What Wearwatch believes about a group, supposing that nothing is repaired."""

    type: Literal["group"] = "group"
    group: str
    time: Stamp
    working: bool
    reliability: float
    """The chance that it works throughout the next `interval` of running."""
    interval: float
    floor: float | None
    mrl: float | None
    """Null if it is not known to wear out."""
    unit: TimeUnit
    members: dict[str, Literal["running", "standby", "failed"]]
    open_alerts: dict[str, int]


class Current(Output):
    """How the matter of an open alert stands now."""

    time: Stamp
    summary: str
    evidence: dict[str, Any]
    """With the same keys as the alert's own evidence, where they still apply."""


class Alert(Output):
    """An episode, as of one change to it. `id` and `revision` together name the change."""

    type: Literal["alert"] = "alert"
    id: str
    revision: int
    asset: str
    sensor: str | None = None
    kind: AlertKind
    status: AlertStatus
    severity: Severity
    time: Stamp
    """When this change happened, in the asset's own time."""
    raised: Stamp
    reason: str
    """What to do and why, as of when it was raised."""
    evidence: dict[str, Any]
    who: str | None = None
    note: str | None = None
    """The operator's note, or why the alert cleared."""
    amendment: Literal["more", "fewer"] | None = None
    """Set on the one change that gives an open order more parts, or fewer."""
    shelved_until: str | None = None
    backfill: bool = False
    """It arose in history that is being filled in, and no subscriber is told."""
    current: Current | None = None
    """Today's numbers. Given when an open alert is looked up, and not with its changes."""


class Correction(Output):
    """Who corrected or withdrew an entry, when and why."""

    time: Stamp
    who: str | None
    """Null if another value was simply sent for the same time."""
    note: str | None


class WorkEntry(Output):
    """A hand measurement or an event, as it was entered."""

    time: Stamp
    sensor: str | None
    """With `value`, for a hand measurement."""
    value: float | list[float] | None
    event: dict[str, Any] | None
    """The event's keys, less its asset and time."""
    status: Literal["current", "corrected", "withdrawn"]
    """Only a current entry counts. What a corrected one should have said is an entry too."""
    correction: Correction | None = None


class Reject(Output):
    """A reading or an event that was not applied."""

    reason: RejectReason
    detail: str
    input: str
    """The row, cut short if it is long."""
    row: int | None = None
    """Its place in the request or its line in the file, from 1."""
    received: str | None = None


class Receipt(Output):
    """What became of a request's rows."""

    accepted: int
    repeats: int
    rejected: int
    rejects: list[Reject]


class SourceStatus(Output):
    name: str
    type: str
    connected: bool | None
    """Null for a source that connects to Wearwatch."""
    detail: str | None
    received: int
    """Readings and events since this worker took the source on."""
    ignored: int
    """Messages that no rule matched, or that were retained."""
    last: str | None


class Failure(Output):
    """A change to an alert that has not arrived yet."""

    id: str
    revision: int
    asset: str
    kind: AlertKind
    attempts: int
    error: str
    since: str


class SubscriptionStatus(Output):
    name: str
    type: str
    target: str
    declared: bool
    """Whether it is in the plant file."""
    assets: list[str]
    kinds: list[AlertKind] | None
    severity: Severity
    statuses: list[AlertStatus] | None
    waiting: int
    failures: list[Failure]
