"""The part of Sparkplug B's protobuf payload that Wearwatch reads."""

import zlib
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from agents.sources.mapping import from_float32

# The limits bound the time and memory that one message can take. They are judgements: the birth
# of a large gateway, with 50,000 metrics of 100 bytes, is well within them.
LARGEST_UNPACKED = 8 * 2**20
MOST_METRICS = 100_000
DEEPEST_TEMPLATE = 8
# The codes of data types and of good quality, and the field numbers, are Sparkplug B's own.
TEMPLATE = 19
_BOOLEAN = 11
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_GOOD = 192
# Eclipse Tahu's mark on a payload whose body is another payload, compressed.
_COMPRESSED = b"SPBV1.0_COMPRESSED"
# Each field's number and type. A type in brackets is repeated. Repeated messages are declared as
# bytes, which look the same on the wire, so that they can be counted before they are parsed.
_MESSAGES = {
    "PropertyValue": {"int_value": (3, "uint32"), "long_value": (4, "uint64")},
    "PropertySet": {"keys": (1, "[bytes]"), "values": (2, "[bytes]")},
    "Template": {"metrics": (2, "[bytes]"), "is_definition": (5, "bool")},
    "Metric": {
        "name": (1, "bytes"),
        "alias": (2, "uint64"),
        "timestamp": (3, "uint64"),
        "datatype": (4, "uint32"),
        "is_historical": (5, "bool"),
        "is_null": (7, "bool"),
        "properties": (9, "PropertySet"),
        "int_value": (10, "uint32"),
        "long_value": (11, "uint64"),
        "float_value": (12, "float"),
        "double_value": (13, "double"),
        "boolean_value": (14, "bool"),
        "string_value": (15, "bytes"),
        "template": (18, "Template"),
    },
    "Payload": {
        "timestamp": (1, "uint64"),
        "metrics": (2, "[bytes]"),
        "seq": (3, "uint64"),
        "uuid": (4, "bytes"),
        "body": (5, "bytes"),
    },
}
_VALUES = [name for name in _MESSAGES["Metric"] if name.endswith("_value")]
# Properties of one metric that are searched for its quality. Real metrics have a few dozen at most.
_MOST_PROPERTIES = 200


class PayloadError(ValueError):
    """A payload that cannot be read. The message gives the cause and the remedy."""


class Metric(NamedTuple):
    """A template's member takes the template's time and quality, unless it has its own."""

    name: str
    alias: int | None
    time: float
    """In seconds, or 0 if the payload has none."""
    datatype: int
    raw: Any
    fault: str | None
    historical: bool
    members: "list[Metric] | None"
    """None unless it is an instance of a template."""

    def value(self, datatype: int) -> Any:
        """Signed integers arrive in unsigned fields, as two's complement."""
        if type(self.raw) is int and (bits := _SIGNED_BITS.get(datatype)):
            half = 1 << (bits - 1)
            return (self.raw + half) % (2 * half) - half
        return self.raw


class Payload(NamedTuple):
    time: float
    seq: int | None
    metrics: list[Metric]

    @property
    def bd_seq(self) -> Any:
        """The birth/death sequence number, which pairs a node's death with its birth."""
        return next((m.raw for m in self.metrics if m.name == "bdSeq"), None)


def decode(data: bytes) -> Payload:
    """Raises PayloadError."""
    try:
        outer = payload = _classes()["Payload"].FromString(data)
        if outer.uuid == _COMPRESSED:
            payload = _classes()["Payload"].FromString(_unpacked(outer.body))
        if payload.uuid == _COMPRESSED:
            raise PayloadError("it is compressed twice; compress it once")
        time = (payload.timestamp or outer.timestamp) / 1000
        seq = next((each.seq for each in (payload, outer) if each.HasField("seq")), None)
        whole = Metric("", None, time, 0, None, None, False, None)
        return Payload(time, seq, _MetricReader().read(payload.metrics, whole, 0))
    except DecodeError:
        raise PayloadError("this is not a Sparkplug B payload; check its sender") from None


def rebirth_request(now: float) -> bytes:
    classes = _classes()
    stamp = int(now * 1000)
    metric = classes["Metric"](
        name=b"Node Control/Rebirth", timestamp=stamp, datatype=_BOOLEAN, boolean_value=True
    )
    command = classes["Payload"](timestamp=stamp, metrics=[metric.SerializeToString()])
    return bytes(command.SerializeToString())


class _MetricReader:
    """Parses the metrics of one payload, within the limits."""

    def __init__(self) -> None:
        self._count = 0

    def read(self, encoded: Sequence[bytes], parent: Metric, depth: int) -> list[Metric]:
        self._count += len(encoded)
        if self._count > MOST_METRICS:
            raise PayloadError(f"it has over {MOST_METRICS:,} metrics; share them among devices")
        if depth > DEEPEST_TEMPLATE:
            raise PayloadError(f"its templates are over {DEEPEST_TEMPLATE} deep; flatten them")
        metrics = []
        for each in map(_classes()["Metric"].FromString, encoded):
            metric = Metric(
                each.name.decode(errors="replace"),
                each.alias if each.HasField("alias") else None,
                each.timestamp / 1000 or parent.time,
                each.datatype,
                _raw_value(each),
                _fault(each) or parent.fault,
                each.is_historical or parent.historical,
                None,
            )
            if not each.HasField("template"):
                metrics.append(metric)
            elif not each.template.is_definition:  # A definition's values are only defaults.
                members = self.read(each.template.metrics, metric, depth + 1)
                metrics.append(metric._replace(members=members))
        return metrics


def _unpacked(body: bytes) -> bytes:
    """GZIP or DEFLATE. Their headers tell them apart, so the `algorithm` metric is not read."""
    unpacker = zlib.decompressobj(wbits=32 + zlib.MAX_WBITS)
    try:
        data = unpacker.decompress(body, LARGEST_UNPACKED + 1)
    except zlib.error:
        data = b""
    if len(data) > LARGEST_UNPACKED:
        raise PayloadError(f"it unpacks to over {LARGEST_UNPACKED >> 20} MiB; send less at once")
    if not unpacker.eof:
        raise PayloadError("its compressed body is broken; use GZIP or DEFLATE")
    return data


def _raw_value(metric: Any) -> Any:
    field = next(filter(metric.HasField, _VALUES), None)
    if field == "string_value":
        return metric.string_value.decode(errors="replace")
    if field == "float_value":
        return from_float32(metric.float_value)
    return field and getattr(metric, field)


def _fault(metric: Any) -> str | None:
    """What is wrong with a metric's quality, if anything."""
    properties = metric.properties
    for key, value in zip(properties.keys[:_MOST_PROPERTIES], properties.values, strict=False):
        if key == b"Quality":
            quality = _classes()["PropertyValue"].FromString(value)
            if (code := quality.int_value or quality.long_value) != _GOOD:
                return f"Sparkplug quality {code}"
    return "null" if metric.is_null else None


@cache
def _classes() -> dict[str, Any]:
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", package="spb")
    for name, fields in _MESSAGES.items():
        message = file.message_type.add(name=name)
        for key, (number, kind) in fields.items():
            label = "LABEL_REPEATED" if kind.startswith("[") else "LABEL_OPTIONAL"
            kind = kind.strip("[]")
            typed = (
                {"type_name": f".spb.{kind}"}
                if kind in _MESSAGES
                else {"type": f"TYPE_{kind.upper()}"}
            )
            message.field.add(name=key, number=number, label=label, **typed)
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return {
        name: message_factory.GetMessageClass(pool.FindMessageTypeByName(f"spb.{name}"))
        for name in _MESSAGES
    }
