"""Prometheus Alertmanager, through its v2 API.

Alertmanager ends an alert only when told of an end that is past by its own clock. An end that is
still to come loses to the later one that it already has. So times are given by its clock, which
the `Date` of each answer shows.
"""

from collections.abc import Sequence
from typing import Any, Self

import orjson

from agents.clock import clock
from agents.delivery.web import WebSender, http_date, url_of
from agents.delivery.wording import summary
from schemas.outputs import Alert
from schemas.subscriptions import Alertmanager, NewSubscription
from schemas.times import iso, seconds

# Alertmanager resolves an alert that has not been sent again for this many seconds. A day, so
# that an outage of Wearwatch does not look like a repair. A judgement.
_EXPIRY = 86400.0
# An API request cannot set `resend_every`, so it gets the plant file's default, in seconds.
_RESEND_EVERY = 60.0
# `Date` is in whole seconds and takes time to arrive, so a smaller difference means nothing.
_CLOCK_TOLERANCE = 2.0
# Starts and ends are dated back by more than that, so that they are surely past.
_BACKDATE = 5.0
# Seconds for which an amendment's own alert outlasts its last sending: three times
# Alertmanager's default `group_interval`, so that it is certain to be passed on.
_AMENDMENT_EXPIRY = 900.0


class AlertmanagerSender(WebSender):
    """Posts each change, and repeats open alerts, which Alertmanager forgets at a restart."""

    in_words = True

    def __init__(self, url: str, resend_every: float, *, trusted: bool) -> None:
        super().__init__(url, trusted=trusted)
        self.resend_every: float = resend_every
        self._clock_ahead = 0.0
        """Alertmanager's clock, less ours."""
        self._amendments: dict[str, int] = {}
        """The revision of each order whose amendment is firing."""

    @classmethod
    def from_plant(cls, spec: Alertmanager, user: str) -> Self:
        return cls(url_of(spec, user), seconds(spec.resend_every, "s"), trusted=True)

    @classmethod
    def from_api(cls, request: NewSubscription) -> Self:
        return cls(request.url, _RESEND_EVERY, trusted=False)

    async def send(self, alerts: Sequence[Alert]) -> None:
        if not await self._post_in_time(alerts):
            await self._post_in_time(alerts)
        for alert in alerts:
            if alert.amendment == "more":
                self._amendments[alert.id] = alert.revision
            else:
                self._amendments.pop(alert.id, None)

    async def _post_in_time(self, alerts: Sequence[Alert]) -> bool:
        """Post, and return whether the times in it were by Alertmanager's clock."""
        now = clock.now() + self._clock_ahead - _BACKDATE
        body = [entry for alert in alerts for entry in self._entries(alert, now)]
        url = self.address.rstrip("/").removesuffix("/api/v2/alerts") + "/api/v2/alerts"
        date = http_date((await self._post(url, orjson.dumps(body), {})).get("date", ""))
        if date is None or abs(date - clock.now() - self._clock_ahead) <= _CLOCK_TOLERANCE:
            return True
        self._clock_ahead = date - clock.now()
        return False

    def _entries(self, alert: Alert, now: float) -> list[dict[str, Any]]:
        """Alertmanager tells nobody of changed text, so an amendment is also an alert by itself."""
        labels = {
            "alertname": alert.kind,
            "asset": alert.asset,
            "severity": alert.severity,
            "id": alert.id,
        } | ({"sensor": alert.sensor} if alert.sensor else {})
        annotations = {"summary": summary(alert), "status": alert.status}
        annotations |= {"note": alert.note} if alert.note else {}

        def entry(lasts: float, **more: str) -> dict[str, Any]:
            # It must outlast a resend or two, however rare those are.
            end = now + max(lasts, 3 * self.resend_every) if lasts else now
            times = {"startsAt": iso(now), "endsAt": iso(end)}
            return {"labels": labels | more, "annotations": annotations, **times}

        entries = [entry(_EXPIRY * (alert.status in ("raised", "acknowledged")))]
        if (earlier := self._amendments.get(alert.id, alert.revision)) != alert.revision:
            entries.append(entry(0, amendment=str(earlier)))
        if alert.amendment == "more":
            entries.append(entry(_AMENDMENT_EXPIRY, amendment=str(alert.revision)))
        return entries
