"""One asset's alerts. Each is an episode: raised once, and cleared once."""

from collections.abc import Iterable
from hashlib import blake2b
from typing import Any, NamedTuple

from monitor.saved import NEVER, State
from monitor.wording import Reason
from schemas.outputs import Alert, AlertKind, Severity
from schemas.times import TimeScale, iso

SEVERITIES: dict[AlertKind, Severity] = {
    "out_of_control": "warning",
    "z_inspection": "warning",
    "x_inspection": "info",
    "preventive_replacement": "warning",
    "corrective_replacement": "critical",
    "sensor_fault": "warning",
    "group_reliability": "critical",
    "limit_exceeded": "warning",
}


_BY_URGENCY = (
    *("corrective_replacement", "group_reliability", "preventive_replacement", "z_inspection"),
    *("limit_exceeded", "out_of_control", "sensor_fault", "x_inspection"),
)
CALM = len(_BY_URGENCY)


def urgency(kinds: Iterable[str]) -> int:
    """Less is more urgent; CALM with no alert."""
    return min(map(_BY_URGENCY.index, kinds), default=CALM)


def urgency_of(alert: Alert) -> int:
    """An inspection that asks whether a part has failed, or is worn, ranks just below the order."""
    if alert.severity == SEVERITIES[alert.kind] or alert.severity == "info":
        return urgency([alert.kind])
    return urgency(["group_reliability" if alert.severity == "critical" else "z_inspection"])


JOINT = "\njoint"
"""Stands for the sensor of a joint alarm, as a chart may have its own alert on the one blamed."""
BLIND = "blind"
"""The `cause` of the `sensor_fault` which says that a joint alarm cannot see."""


def of_mode(name: str) -> str:
    """Stands for the sensor of an alert that is about all of a mode's sensors together."""
    return f"mode:{name}"


def of_limit(sensor: str, side: str) -> str:
    """Stands for the sensor of a `limit_exceeded`, as it may have one that is high and one low."""
    return f"{sensor}\n{side}"


def key_of(alert: Alert) -> tuple[AlertKind, str | None]:
    if alert.kind == "limit_exceeded":
        return alert.kind, of_limit(alert.sensor or "", alert.evidence["side"])
    return alert.kind, JOINT if alert.evidence.get("cause") in ("joint", BLIND) else alert.sensor


class Episode(NamedTuple):
    """An open alert."""

    alert: Alert
    raised: float
    basis: Any
    """Whatever the rule that raised it needs in order to clear it."""
    shelved_until: float = NEVER


class AlertChanges(list[Alert]):
    """Where ledgers put their changes."""

    backfill = False
    """Whether history is being filled in just now."""
    date_ahead = 0.0
    """What turns a reading of the engine's steady clock into a date."""


class Ledger:
    """Holds the open episodes, and appends every change of one to `changes`.

    An id depends only on the asset, its count of alerts so far, the kind and the time, so the
    same input always gives the same ids.
    """

    __slots__ = ("asset", "scale", "changes", "count", "episodes")

    def __init__(self, asset: str, scale: TimeScale, changes: AlertChanges) -> None:
        self.asset = asset
        self.scale = scale
        self.changes = changes
        self.count = 0
        self.episodes: dict[tuple[AlertKind, str | None], Episode] = {}

    def find(self, kind: AlertKind, sensor: str | None = None) -> Episode | None:
        return self.episodes.get((kind, sensor))

    def open(
        self,
        kind: AlertKind,
        time: float,
        reason: Reason,
        sensor: str | None = None,
        basis: Any = None,
        severity: Severity | None = None,
    ) -> None:
        self.count += 1
        name = f"{self.asset}\n{self.count}\n{kind}\n{time:.3f}"
        stamp = self.scale.show(time)
        alert = Alert(
            id=blake2b(name.encode(), digest_size=10).hexdigest(),
            revision=1,
            asset=self.asset,
            sensor=sensor,
            kind=kind,
            status="raised",
            severity=severity or SEVERITIES[kind],
            time=stamp,
            raised=stamp,
            reason=reason.text,
            evidence=reason.evidence,
            backfill=self.changes.backfill,
        )
        self.episodes[key_of(alert)] = Episode(alert, time, basis)
        self.changes.append(alert)

    def clear(self, kind: AlertKind, time: float, why: str, sensor: str | None = None) -> None:
        """Clear the episode, if there is one."""
        if episode := self.episodes.get((kind, sensor)):
            self._revise(episode, time, NEVER, status="cleared", who=None, note=why)
            del self.episodes[kind, sensor]

    def clear_fault(self, fault: str, time: float, why: str) -> None:
        """Clear the `sensor_fault` that names no sensor, if this is its fault."""
        episode = self.find("sensor_fault")
        if episode and episode.alert.evidence["fault"] == fault:
            self.clear("sensor_fault", time, why)

    def amend(self, episode: Episode, time: float, note: str, basis: Any, *, anew: bool) -> None:
        """Tell of a change to what an alert asks. `anew` also ends any shelving."""
        episode = episode._replace(basis=basis)
        if anew:
            more = {"status": "raised", "who": None, "amendment": "more"}
            self._revise(episode, time, NEVER, note=note, **more)
        else:
            self._revise(episode, time, episode.shelved_until, note=note, amendment="fewer")

    def clear_all(self, why: str) -> None:
        """Clear every episode as of its last change, whatever clock that was on."""
        for episode in self.episodes.values():
            last = episode.alert
            update = {"status": "cleared", "who": None, "note": why, "shelved_until": None}
            revised = {"revision": last.revision + 1, "amendment": None}
            self.changes.append(last.model_copy(update={**update, **revised}))
        self.episodes.clear()

    def act(self, alert_id: str, time: float, who: str, note: str | None, until: float) -> bool:
        """Acknowledge an alert, or shelve it `until` a steady time. False if it is not open."""
        for episode in self.episodes.values():
            if (alert := episode.alert).id == alert_id:
                status = "shelved" if until < NEVER else "acknowledged"
                same = (alert.status, alert.who, alert.note) == (status, who, note)
                if not (same and episode.shelved_until == until):
                    self._revise(episode, time, until, status=status, who=who, note=note)
                return True
        return False

    def unshelve(self, time: float, clock: float) -> None:
        """Raise again whatever was shelved until `clock` or before."""
        for episode in list(self.episodes.values()):
            if episode.shelved_until <= clock:
                note = "Its shelving has ended."
                self._revise(episode, time, NEVER, status="raised", who=None, note=note)

    def end_backfill(self, time: float) -> None:
        """Repeat each alert that history has left open, so that subscribers now hear of it."""
        for episode in list(self.episodes.values()):
            if episode.alert.backfill:
                note = "It is still open at the end of the history that was filled in."
                self._revise(episode, time, episode.shelved_until, backfill=False, note=note)

    def shelved_until(self) -> float:
        return min((episode.shelved_until for episode in self.episodes.values()), default=NEVER)

    def _revise(self, episode: Episode, time: float, until: float, **changes: object) -> None:
        alert = episode.alert.model_copy(
            update={
                "amendment": None,
                **changes,
                "revision": episode.alert.revision + 1,
                "time": self.scale.show(max(time, episode.raised)),
                "shelved_until": iso(until + self.changes.date_ahead) if until < NEVER else None,
            }
        )
        self.episodes[key_of(alert)] = episode._replace(alert=alert, shelved_until=until)
        self.changes.append(alert)

    def save(self) -> State:
        episodes = [
            [episode.alert.model_dump(exclude={"current"}), *episode[1:]]
            for episode in self.episodes.values()
        ]
        return {"count": self.count, "episodes": episodes}

    def load(self, state: State) -> None:
        self.count = state["count"]
        for saved, *rest in state["episodes"]:
            alert = Alert(**saved)
            self.episodes[key_of(alert)] = Episode(alert, *rest)
