"""One subscription's outbox: a lane for each recipient, and the record of how far each has got.

The alert store already keeps every alert change, in order. So a lane needs only its position in
that list, and the changes that it has read from it but not yet delivered. Lanes are independent,
so a dead mailbox neither holds up the other recipients nor makes them hear anything twice.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

from agents.clock import clock
from agents.delivery.base import Sender, fingerprint
from agents.delivery.lane import Lane, LaneState, Parcel
from agents.pipeline import Pipeline
from agents.singletons import SingletonState
from schemas.outputs import Alert, Failure
from schemas.subscriptions import NewSubscription, SubscriptionSpec
from schemas.times import iso


@dataclass
class Outbox:
    """Runs a subscription's lanes, and saves them together."""

    name: str
    spec: SubscriptionSpec | NewSubscription
    sender: Sender
    pipeline: Pipeline
    start: list[int]
    """Each partition's position in the list of changes when the subscription began."""
    resumed: Callable[[], bytes]

    async def run(self, saved: SingletonState) -> None:
        """Deliver until cancelled."""
        recipients, counters = self.sender.recipients(), self.pipeline.counters
        progress = self._restore(saved.state, list(recipients))
        save = partial(self._save, saved, progress)
        lanes = [
            Lane(self.name, self.spec, sender, self.pipeline, progress[key], self._consent, save)
            for key, sender in recipients.items()
        ]
        for result in ("delivered", "failed"):
            counters.deliveries.labels(self.name, result)
        counters.held.labels(self.name).set_function(lambda: any(lane.held() for lane in lanes))
        tasks = [asyncio.create_task(lane.run()) for lane in lanes]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            with suppress(KeyError):
                counters.held.remove(self.name)
            save()

    def backlog(self, state: dict[str, Any]) -> tuple[int, list[Failure]]:
        """How many changes somebody awaits in a saved state, and those of them that have failed."""
        pending = [each for lane in self._lanes(state).values() for each in lane["parcels"]]
        failed: dict[str, list[dict[str, Any]]] = {}
        for each in pending:
            if each["error"]:
                failed.setdefault(_change(each["alert"]), []).append(each)
        return len({_change(each["alert"]) for each in pending}), [
            Failure(
                **{key: same[0]["alert"][key] for key in ("id", "revision", "asset", "kind")},
                attempts=max(each["attempts"] for each in same),
                error=". ".join(dict.fromkeys(each["error"] for each in same)),
                since=iso(round(clock.date_of(min(each["taken"] for each in same)))),
            )
            for same in failed.values()
        ]

    def is_gone(self, state: dict[str, Any]) -> bool:
        """Whether, in a saved state, the subscriber has said that it wants no more."""
        return any(lane.get("gone") == self._consent() for lane in self._lanes(state).values())

    def _consent(self) -> str:
        """It changes with the subscriber's address, and when the subscription is resumed."""
        return fingerprint(self.sender.address, self.resumed())

    def _lanes(self, state: dict[str, Any]) -> dict[str, dict[str, Any]]:
        """The fields of each recipient's `LaneState` in a saved state."""
        if state.get("start") != self.start:
            return {}  # It is new, or a deleted subscription of the same name left this behind.
        if "lanes" not in state:
            # Format 1 served all the recipients as one.
            whole = {key: state[key] for key in ("positions", "parcels", "sent")}
            return dict.fromkeys(self.sender.recipients(), whole)
        return {
            key: lane
            | {"parcels": [p | {"alert": state["alerts"][p["alert"]]} for p in lane["parcels"]]}
            for key, lane in state["lanes"].items()
        }

    def _restore(self, state: dict[str, Any], recipients: list[str]) -> dict[str, LaneState]:
        """A recipient that takes another's place, as when a typo is corrected, gets its backlog.

        One that is simply added starts where the others have got to.
        """
        lanes = self._lanes(state)
        departed = [lane | {"held_until": 0.0} for k, lane in lanes.items() if k not in recipients]
        reached = zip(self.start, *(lane["positions"] for lane in lanes.values()), strict=True)
        fresh = {"positions": [max(each) for each in reached], "parcels": []}
        progress = {}
        for key in recipients:
            lane = deepcopy(lanes.get(key) or (departed.pop(0) if departed else fresh))
            parcels = [Parcel(**p | {"alert": Alert(**p["alert"])}) for p in lane.pop("parcels")]
            progress[key] = LaneState(**lane, parcels=parcels)
        return progress

    def _save(self, saved: SingletonState, progress: dict[str, LaneState]) -> None:
        """Each change is stored once, however many recipients await it."""
        alerts: dict[str, Alert] = {}
        lanes = {}
        for key, lane in progress.items():
            parcels = []
            for parcel in lane.parcels:
                change = _change(vars(parcel.alert))
                alerts[change] = parcel.alert
                parcels.append(vars(parcel) | {"alert": change})
            lanes[key] = vars(lane) | {"positions": list(lane.positions), "parcels": parcels}
        dumped = {change: alert.model_dump() for change, alert in alerts.items()}
        state = {"start": self.start, "lanes": lanes, "alerts": dumped}
        if state != saved.state:
            saved.state = state
            saved.save_soon()


def _change(alert: dict[str, Any]) -> str:
    return f"{alert['id']}-{alert['revision']}"
