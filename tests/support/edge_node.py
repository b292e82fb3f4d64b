"""A Sparkplug B edge node, written from the specification and sharing no code with the source."""

import gzip
import json
import struct
import threading
import time
import zlib

from tests.support import eventually

INT32, INT64, FLOAT, BOOLEAN, STRING, TEMPLATE = 3, 4, 9, 11, 12, 19


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def fields(*pairs):
    """Protobuf from field numbers and values. None is left out."""
    out = []
    for number, value in pairs:
        if isinstance(value, str | bytes):
            value = value.encode() if isinstance(value, str) else value
            out.append(varint(number << 3 | 2) + varint(len(value)) + value)
        elif isinstance(value, float):
            out.append(varint(number << 3 | 5) + struct.pack("<f", value))
        elif value is not None:
            out.append(varint(number << 3) + varint(value))
    return b"".join(out)


def metric(name, value, alias=None, *, typed=True, at=None, historical=None, quality=None):
    """A dict is an instance of a template, and None is a null."""
    if isinstance(value, dict):
        members = [(2, metric(key, each, typed=typed)) for key, each in value.items()]
        datatype, content = TEMPLATE, (18, fields(*members, (4, "Press"), (5, 0)))
    elif isinstance(value, bool):
        datatype, content = BOOLEAN, (14, value)
    elif isinstance(value, int):
        datatype, content = INT32, (10, value % 2**32)
    else:
        datatype, content = FLOAT, (7, 1) if value is None else (12, value)
    good = None if quality is None else fields((1, "Quality"), (2, fields((1, 3), (3, quality))))
    head = (1, name), (2, alias), (3, at and round(at * 1000)), (4, datatype if typed else None)
    return fields(*head, (5, historical), (9, good), content)


def compressed(payload, algorithm):
    body = gzip.compress(payload) if algorithm == "GZIP" else zlib.compress(payload)
    named = fields((1, "algorithm"), (4, STRING), (15, algorithm))
    return fields((2, named), (4, "SPBV1.0_COMPRESSED"), (5, body))


class EdgeNode:
    """A node with one device. It reports by exception and by alias, and answers rebirth requests.

    With `host`, it is online only while that primary host is, and stores and forwards.
    """

    def __init__(self, broker, values, name="edge", device="press-1", host=None, algorithm=None):
        self.broker, self.name, self.device, self.host = broker, name, device, host
        self.values, self.algorithm = dict(values), algorithm
        self.changed = dict.fromkeys(values, time.time())
        self.aliases = {key: n for n, key in enumerate(values, 1)}
        self.definitions, self.stored, self.states = [], [], []
        self.bd_seq, self.seq, self.requests = -1, 0, 0
        self.answers, self.online = True, False
        self.lock = threading.RLock()

    def connect(self):
        from paho.mqtt.client import CallbackAPIVersion, Client

        self.bd_seq += 1
        self.client = client = Client(CallbackAPIVersion.VERSION2)
        client.will_set(self.topic("NDEATH"), self.death(), 1)
        topics = [(self.topic("NCMD"), 1), (f"spBv1.0/STATE/{self.host}", 1)]
        ready = threading.Event()
        client.on_connect = lambda *_: client.subscribe(topics)
        client.on_subscribe = lambda *_: ready.set()
        client.on_message = lambda _, __, message: self.hear(message)
        client.connect("127.0.0.1", self.broker.port)
        client.loop_start()
        self.broker.clients.append(client)
        assert ready.wait(30)
        if not self.host:
            self.birth()
            self.flush()
        return self

    def flush(self):
        """Wait until the broker has all that was sent."""
        self.client.publish("flush", qos=1).wait_for_publish(30)

    def die(self):
        self.online = False
        self.client.publish(self.topic("NDEATH"), self.death(), 1).wait_for_publish(30)
        self.client.disconnect()
        eventually(lambda: not self.client.is_connected())

    def topic(self, kind):
        return f"spBv1.0/Mill/{kind}/{self.name}" + f"/{self.device}" * kind.startswith("D")

    def life(self):
        return fields((1, "bdSeq"), (4, INT64), (11, self.bd_seq))

    def death(self):
        return fields((2, self.life()))

    def send(self, kind, *metrics):
        with self.lock:
            self.seq = 0 if kind == "NBIRTH" else (self.seq + 1) % 256
            time.sleep(0.002)  # So that no two messages have one stamp.
            stamp = (1, round(time.time() * 1000))
            payload = fields(stamp, *((2, each) for each in metrics), (3, self.seq))
            payload = compressed(payload, self.algorithm) if self.algorithm else payload
            self.client.publish(self.topic(kind), payload)

    def birth(self):
        with self.lock:
            control = metric("Node Control/Rebirth", False)
            self.send("NBIRTH", self.life(), control, *self.definitions)
            self.send(
                "DBIRTH",
                *(
                    metric(k, v, self.aliases[k], at=self.changed[k])
                    for k, v in self.values.items()
                ),
            )
            self.online = True
            while self.stored:
                self.send("DDATA", self.stored.pop(0))

    def set(self, name, value, **more):
        with self.lock:
            time.sleep(0.002)  # So that no two changes have one stamp.
            self.values[name], self.changed[name] = value, time.time()
            more |= {"typed": False, "at": self.changed[name]}
            if self.online:
                self.send("DDATA", metric(None, value, self.aliases[name], **more))
            else:
                self.stored.append(metric(None, value, self.aliases[name], historical=1, **more))

    def hear(self, message):
        if "/STATE/" in message.topic:
            self.states.append(state := json.loads(message.payload))
            if state["online"] and not self.online:
                self.birth()
            elif self.online and not state["online"]:
                self.online = False
                self.client.publish(self.topic("NDEATH"), self.death(), 1)
        elif b"Node Control/Rebirth" in message.payload and fields((14, 1)) in message.payload:
            self.requests += 1
            if self.answers and self.online:
                self.birth()
