"""A paho client, set up for a broker."""

import ssl
from typing import Any
from urllib.parse import urlsplit

from agents.clients.environment import require, secret
from schemas.errors import InputError
from schemas.sources import MqttLogin

PORTS = {"mqtt": 1883, "mqtts": 8883}
UNSUPPORTED_VERSION = 0x84
"""The reason code of a broker that has only 3.1.1, when it is asked for MQTT 5."""


class Broker:
    """An MQTT broker's address and login."""

    def __init__(self, login: MqttLogin, user: str, password: str | None = None) -> None:
        """`user` names the source or subscription in errors."""
        require("mqtt", user)
        parts = urlsplit(login.url)
        self.host, self.port = parts.hostname or "", parts.port or PORTS[parts.scheme]
        self.tls: ssl.SSLContext | None = None
        if parts.scheme == "mqtts":
            try:
                self.tls = ssl.create_default_context(cafile=login.ca_file)
                if login.cert_file:
                    self.tls.load_cert_chain(login.cert_file, login.key_file)
            except OSError as error:
                raise InputError(
                    f"{user} cannot load its certificates ({error}); give PEM files"
                ) from None
        self.username = login.username
        self.password = secret(login.password_env, user) if login.password_env else password

    def client(self, **settings: Any) -> Any:
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        client = Client(CallbackAPIVersion.VERSION2, **settings)
        if self.tls:
            client.tls_set_context(self.tls)
        if self.username:
            client.username_pw_set(self.username, self.password)
        return client
