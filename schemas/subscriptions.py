"""Who is told of alerts: as the plant file declares it, and as the API takes it."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from schemas._checks import either
from schemas.base import Name, Strict, matches
from schemas.errors import KeyedError
from schemas.outputs import Alert, AlertKind, AlertStatus, Severity
from schemas.sources import MqttLogin, Variable, checked_url
from schemas.times import Duration

_RANK: dict[Severity, int] = {"info": 0, "warning": 1, "critical": 2}
ORDERS: tuple[AlertKind, ...] = ("preventive_replacement", "corrective_replacement")


def _web_address(url: str) -> str:
    return checked_url(url, "http", "https")


def _topic(topic: str) -> str:
    if "+" in topic or "#" in topic or not topic.isprintable():
        raise ValueError("a topic to publish to has no + or #; remove them")
    return topic


WebAddress = Annotated[str, Field(max_length=2000), AfterValidator(_web_address)]
Topic = Annotated[str, Field(min_length=1, max_length=500), AfterValidator(_topic)]


class Filter(Strict):
    """Which alert changes a subscription receives."""

    assets: list[Name] = Field(["*"], max_length=1000)
    """Names or patterns."""
    kinds: list[AlertKind] | None = None
    severity: Severity = "info"
    """The lowest severity to send."""
    statuses: list[AlertStatus] | None = None
    """By default, people get raised and cleared, and programs get every change."""

    def admits(self, alert: Alert) -> bool:
        return (
            not alert.backfill
            and _RANK[alert.severity] >= _RANK[self.severity]
            and (self.kinds is None or alert.kind in self.kinds)
            and (
                self.statuses is None
                or alert.status in self.statuses
                # Whoever was told of an order must hear that it has changed.
                or ("raised" in self.statuses and alert.amendment is not None)
            )
            and any(matches(alert.asset, pattern) for pattern in self.assets)
        )


class _Web(Filter):
    """A subscriber that is reached over HTTP."""

    url: WebAddress | None = None
    url_env: Variable | None = None
    """In place of `url`, where that is a secret."""

    _one_address = either("url", "url_env")


class Webhook(_Web):
    """An HTTP POST for each change, signed as Standard Webhooks specifies."""

    type: Literal["webhook"]
    secret_env: Variable

    @staticmethod
    def check_request(request: "NewSubscription") -> None:
        _check_request_url(request, "http", "https")
        if not request.secret:
            raise KeyedError(
                ("secret",), "a webhook needs one: whsec_ and 24 or more random bytes in base64"
            )


class Alertmanager(_Web):
    """Prometheus Alertmanager. Open alerts are sent again every `resend_every`."""

    type: Literal["alertmanager"]
    resend_every: Duration = "1 min"

    @model_validator(mode="after")
    def _receives_every_change(self) -> Self:
        _refuse_status_filter(self)
        return self

    @staticmethod
    def check_request(request: "NewSubscription") -> None:
        _check_request_url(request, "http", "https")
        _refuse_status_filter(request)


class MqttTarget(Filter, MqttLogin):
    """An MQTT topic, to which each change is published as JSON."""

    type: Literal["mqtt"]
    topic: Topic = "wearwatch/alerts/{asset}"

    @staticmethod
    def check_request(request: "NewSubscription") -> None:
        _check_request_url(request, "mqtt", "mqtts")


class Apprise(Filter):
    """Email and chat. A flood is sent as a digest."""

    type: Literal["apprise"]
    url_env: Variable
    statuses: list[AlertStatus] | None = ["raised", "cleared"]


SubscriptionSpec = Annotated[
    Webhook | Alertmanager | MqttTarget | Apprise, Field(discriminator="type")
]
# The same classes by their `type`. Those that the API offers have a `check_request`.
_SPECS: dict[str, Any] = {
    get_args(spec.model_fields["type"].annotation)[0]: spec
    for spec in get_args(get_args(SubscriptionSpec)[0])
}


class NewSubscription(Filter):
    """A subscription made through the API. It cannot use the service's variables or files."""

    name: Name
    type: Literal["webhook", "alertmanager", "mqtt"]
    url: Annotated[str, Field(max_length=2000)]
    secret: Annotated[str, Field(max_length=200)] | None = None
    """A webhook's signing secret, or an MQTT password. It is never shown again."""
    username: Name | None = None
    topic: Topic = "wearwatch/alerts/{asset}"

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        _SPECS[self.type].check_request(self)
        return self


def _check_request_url(request: NewSubscription, *schemes: str) -> None:
    try:
        checked_url(request.url, *schemes)
    except ValueError as error:
        raise KeyedError(("url",), str(error)) from None


def _refuse_status_filter(spec: Filter) -> None:
    """Alertmanager would keep an alert firing if it missed the change that ends it."""
    if spec.statuses is not None:
        raise KeyedError(("statuses",), "Alertmanager must receive every change; remove this")
