"""Alerts published to an MQTT broker.

MQTT 5 is tried first, because its acknowledgement says whether the broker took the message. Under
3.1.1, a broker may acknowledge one that its access list has thrown away.
"""

import asyncio
import secrets
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self
from urllib.parse import quote

from agents.clients.mqtt import UNSUPPORTED_VERSION, Broker
from agents.delivery.base import TIMEOUT, DeliveryError, Sender, origin, root_cause
from schemas.outputs import Alert
from schemas.sources import MqttLogin
from schemas.subscriptions import MqttTarget, NewSubscription

# The protocol levels of MQTT 5 and 3.1.1.
_MQTT_5, _MQTT_3 = 5, 4


class _VersionError(DeliveryError):
    """The broker may not speak this version of MQTT."""


class MqttSender(Sender):
    """Publishes each change as JSON with QoS 1, on a new connection."""

    def __init__(self, broker: Broker, url: str, topic: str) -> None:
        self.broker, self.topic, self.target = broker, topic, origin(url)
        self._spoke_5 = False
        # paho blocks. On a thread of its own, a slow broker delays no other subscriber.
        self._thread = ThreadPoolExecutor(1, "delivery")

    @classmethod
    def from_plant(cls, spec: MqttTarget, user: str) -> Self:
        return cls(Broker(spec, user), spec.url, spec.topic)

    @classmethod
    def from_api(cls, request: NewSubscription) -> Self:
        login = MqttLogin(url=request.url, username=request.username)
        broker = Broker(login, "this subscription", request.secret)
        return cls(broker, request.url, request.topic)

    async def send(self, alerts: Sequence[Alert]) -> None:
        await asyncio.wrap_future(self._thread.submit(self._publish, *alerts))

    def _publish(self, alert: Alert) -> None:
        # Percent-encode the name, so that a / in it adds no level to the topic.
        asset = quote(alert.asset, safe=" :")
        topic = self.topic.replace("{kind}", alert.kind).replace("{asset}", asset)
        payload = alert.model_dump_json()
        try:
            self._publish_by(_MQTT_5, topic, payload)
        except _VersionError:
            self._publish_by(_MQTT_3, topic, payload)

    def _publish_by(self, version: int, topic: str, payload: str) -> None:
        # Every broker must accept an id of up to 23 letters and digits, but not an empty one.
        client = self.broker.client(protocol=version, client_id=f"wearwatch{secrets.token_hex(7)}")
        deadline = time.monotonic() + TIMEOUT
        heard: dict[str, tuple[Any, Any]] = {}
        # Each callback ends with a reason code and the properties.
        client.on_connect = lambda *given: heard.update(connect=given[-2:])
        client.on_publish = lambda *given: heard.update(publish=given[-2:])

        def answer(to: str) -> tuple[Any, Any]:
            while to not in heard and time.monotonic() < deadline and not client.loop(0.1):
                pass
            return heard.get(to, (None, None))

        try:
            client.connect(self.broker.host, self.broker.port)
            self._check_connection(version, *answer("connect"))
            client.publish(topic, payload, qos=1)
            reason, _ = answer("publish")
        except (OSError, ValueError, RuntimeError) as error:
            raise DeliveryError(f"cannot connect ({root_cause(error)})") from None
        finally:
            client.disconnect()
        if reason is None or reason.is_failure:
            raise DeliveryError(
                f"the broker did not accept the message ({reason or 'no answer'}); check that "
                "this login may publish to the topic, and the broker's limit on size"
            )

    def _check_connection(self, version: int, reason: Any, properties: Any) -> None:
        if reason is None or reason.is_failure:
            # Some old brokers just hang up. But one that has spoken MQTT 5 is only in trouble.
            too_new = not self._spoke_5 if reason is None else reason.value == UNSUPPORTED_VERSION
            raise (_VersionError if too_new else DeliveryError)(
                f"the broker did not accept the connection ({reason or 'no answer'}); check the "
                "URL and the login"
            )
        self._spoke_5 = version == _MQTT_5
        if getattr(properties, "MaximumQoS", 1) < 1:
            raise DeliveryError("the broker allows only QoS 0, which confirms nothing; allow QoS 1")
