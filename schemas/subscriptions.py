"""Who is told of alerts: as the plant file declares it, and as the API takes it."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from schemas.base import Name, Strict, matches
from schemas.errors import KeyedError
from schemas.outputs import Alert, AlertKind, AlertStatus, Severity
from schemas.sources import MqttLogin, Variable, checked_url
from schemas.times import Duration

_RANK: dict[Severity, int] = {"info": 0, "warning": 1, "critical": 2}


def _web_address(url: str) -> str:
    return checked_url(url, "http", "https")


def _topic(topic: str) -> str:
    if "+" in topic or "#" in topic or not topic.isprintable():
        raise ValueError("a topic to publish to has no + or #; remove them")
    return topic


WebAddress = Annotated[str, Field(max_length=2000), AfterValidator(_web_address)]
Topic = Annotated[str, Field(min_length=1, max_length=500), AfterValidator(_topic)]


class Filter(Strict):
    assets: list[Name] = Field(["*"], max_length=1000)
    """Names or patterns."""
    kinds: list[AlertKind] | None = None
    severity: Severity = "info"
    """The least."""
    statuses: list[AlertStatus] | None = None
    """Left out: raised and cleared for people, and every change for programs."""

    def admits(self, alert: Alert) -> bool:
        return (
            not alert.backfill
            and _RANK[alert.severity] >= _RANK[self.severity]
            and (self.kinds is None or alert.kind in self.kinds)
            and (self.statuses is None or alert.status in self.statuses)
            and any(matches(alert.asset, pattern) for pattern in self.assets)
        )


class _Web(Filter):
    url: WebAddress | None = None
    url_env: Variable | None = None
    """In place of `url`, where that is a secret."""

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise ValueError("give either url or url_env")
        return self


class Webhook(_Web):
    """Signed as Standard Webhooks specifies."""

    type: Literal["webhook"]
    secret_env: Variable


class Alertmanager(_Web):
    type: Literal["alertmanager"]
    resend_every: Duration = "1 min"

    @model_validator(mode="after")
    def _hears_of_every_change(self) -> Self:
        if self.statuses is not None:
            raise KeyedError(("statuses",), "Alertmanager must hear of every change; remove this")
        return self


class MqttTarget(Filter, MqttLogin):
    type: Literal["mqtt"]
    topic: Topic = "wearwatch/alerts/{asset}"


class Apprise(Filter):
    """Email and chat. A flood is sent as a digest."""

    type: Literal["apprise"]
    url_env: Variable
    statuses: list[AlertStatus] | None = ["raised", "cleared"]


SubscriptionSpec = Annotated[
    Webhook | Alertmanager | MqttTarget | Apprise, Field(discriminator="type")
]


class NewSubscription(Filter):
    """One made through the API. It can name no variable and no file of the service's."""

    name: Name
    type: Literal["webhook", "alertmanager", "mqtt"]
    url: Annotated[str, Field(max_length=2000)]
    secret: Annotated[str, Field(max_length=200)] | None = None
    """A webhook's signing secret, or an MQTT password. It is never shown again."""
    username: Name | None = None
    topic: Topic = "wearwatch/alerts/{asset}"

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        try:
            checked_url(
                self.url, *(("mqtt", "mqtts") if self.type == "mqtt" else ("http", "https"))
            )
        except ValueError as error:
            raise KeyedError(("url",), str(error)) from None
        if self.type == "webhook" and not self.secret:
            raise KeyedError(
                ("secret",), "a webhook needs one: whsec_ and 24 or more random bytes in base64"
            )
        if self.type == "alertmanager" and self.statuses is not None:
            raise KeyedError(("statuses",), "Alertmanager must hear of every change; remove this")
        return self
