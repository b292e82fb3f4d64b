"""Creates missing topics, and checks the partitions and cleanup policy of existing ones."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Any, NamedTuple

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.conn import create_conn
from aiokafka.errors import (
    AuthenticationFailedError,
    InvalidReplicationFactorError,
    KafkaConnectionError,
    SaslAuthenticationFailed,
    TopicAlreadyExistsError,
    UnsupportedSaslMechanismError,
    for_code,
)

from agents.storage.backend import UnavailableError
from agents.storage.kafka.clients import LARGEST_MESSAGE, within
from agents.storage.kafka.cluster import Cluster
from agents.storage.workarounds import close_apart
from monitor.wording import listed
from schemas.errors import InputError

# In milliseconds.
_DAY = 86_400_000
# The default. It divides evenly among 1, 2, 3 or 6 workers.
_PARTITIONS = 6
# The retentions and sizes are judgements, and an operator may change them. Input must outlast any
# outage. It must not be compacted, because a gap in its offsets is taken as lost input.
_SETTINGS: dict[str, dict[str, Any]] = {
    "input": {"cleanup.policy": "delete", "retention.ms": 7 * _DAY},
    "state": {
        "cleanup.policy": "compact",
        "max.message.bytes": LARGEST_MESSAGE,
        # The open segment is never compacted, and a worker must read it all to start.
        "segment.bytes": 16_000_000,
        "segment.ms": 600_000,
    },
    "alerts": {"cleanup.policy": "delete", "retention.ms": 90 * _DAY},
    "rejects": {
        "cleanup.policy": "delete",
        "retention.bytes": 16_000_000,
        "segment.bytes": 4_000_000,
    },
    "readings": {"cleanup.policy": "delete", "retention.ms": 7 * _DAY},
    "plant": {
        "cleanup.policy": "delete",
        "retention.ms": -1,
        "retention.bytes": -1,
        "max.message.bytes": LARGEST_MESSAGE,
    },
    "clock": {
        "cleanup.policy": "compact",
        "message.timestamp.type": "LogAppendTime",
        "segment.ms": 3_600_000,
    },
}
# With any other value for these, data would be lost.
_ESSENTIAL = {
    **dict.fromkeys(("input", "state", "alerts"), ("cleanup.policy",)),
    "plant": ("cleanup.policy", "retention.ms", "retention.bytes"),
    "clock": ("cleanup.policy", "message.timestamp.type"),
}
_SINGLE = ("rejects", "plant", "clock")
# Each says how many brokers the cluster is meant to have, at the least.
_REPLICATION = ("default.replication.factor", "offsets.topic.replication.factor")
# Partition n of each of these belongs to the same assets, so their counts must be equal.
_ALIGNED = ("input", "state", "alerts")
_REFUSED = (AuthenticationFailedError, SaslAuthenticationFailed, UnsupportedSaslMechanismError)


class Prepared(NamedTuple):
    partitions: int
    weakness: str | None
    """How the topics are less safe than the cluster could make them."""


async def prepare(cluster: Cluster) -> Prepared:
    """Create and check the topics."""
    async with _admin(cluster) as admin:
        counts = await _counts(admin, cluster)
        if len(counts) < len(_SETTINGS):
            await _check(admin, cluster, counts)
            await _create(admin, cluster, counts)
            counts = await _counts(admin, cluster)
        await _check(admin, cluster, counts)
        return Prepared(counts["input"], await _weakness(admin, cluster))


async def existing(cluster: Cluster) -> dict[str, int]:
    """The number of partitions of each topic that there is. None is created."""
    async with _admin(cluster) as admin:
        return await _counts(admin, cluster)


async def members(cluster: Cluster) -> list[str]:
    """The client id of each worker in the group."""
    async with _admin(cluster) as admin:
        responses = await admin.describe_consumer_groups([cluster.prefix])
    return [each[1] for response in responses for group in response.groups for each in group[5]]


@asynccontextmanager
async def _admin(cluster: Cluster) -> AsyncIterator[AIOKafkaAdminClient]:
    # To create topics takes a broker longer than anything else that is asked of it.
    admin = AIOKafkaAdminClient(**cluster.client() | {"request_timeout_ms": 10_000})
    try:
        async with within(30):
            try:
                await admin.start()
            except KafkaConnectionError:
                await _diagnose(cluster)
                raise
            yield admin
    finally:
        await close_apart(admin.close())


async def _diagnose(cluster: Cluster) -> None:
    """Find out why a connection failed. The client hides the cause, so open one directly."""
    host, _, port = cluster.servers[0].rpartition(":")
    settings = {key: value for key, value in cluster.client().items() if key != "bootstrap_servers"}
    try:
        (await create_conn(host.strip("[]"), int(port), **settings)).close()
    except _REFUSED as error:
        raise InputError(
            f"Kafka refused the login ({error}); check WEARWATCH_KAFKA_USERNAME, PASSWORD and "
            "SASL_MECHANISM"
        ) from None
    except ssl.SSLCertVerificationError as error:
        raise InputError(
            f"Kafka's certificate is not trusted ({error.verify_message}); "
            "check WEARWATCH_KAFKA_CA_FILE"
        ) from None


async def _counts(admin: AIOKafkaAdminClient, cluster: Cluster) -> dict[str, int]:
    # Asking for all topics cannot make a broker create one with its own defaults.
    found = {each["topic"]: len(each["partitions"]) for each in await admin.describe_topics()}
    return {name: count for name in _SETTINGS if (count := found.get(cluster.topic(name)))}


async def _create(admin: AIOKafkaAdminClient, cluster: Cluster, counts: dict[str, int]) -> None:
    missing = [name for name in _SETTINGS if name not in counts]
    known = next((counts[name] for name in _ALIGNED if name in counts), None)
    partitions = known or cluster.partitions or _PARTITIONS
    replicas = cluster.replicas or min(await _brokers(admin, cluster), 3)
    safety = {"min.insync.replicas": 2 if replicas > 2 else 1}
    topics = [
        NewTopic(
            cluster.topic(name),
            1 if name in _SINGLE else partitions,
            replicas,
            topic_configs={key: str(value) for key, value in (_SETTINGS[name] | safety).items()},
        )
        for name in missing
    ]
    for topic, code, *why in (await admin.create_topics(topics)).topic_errors:
        if for_code(code) is InvalidReplicationFactorError and not cluster.replicas:
            raise UnavailableError(
                f"the topics need {replicas} brokers, and some are away (or add ?replicas=N)"
            )
        if code and for_code(code) is not TopicAlreadyExistsError:
            raise InputError(
                f"Kafka would not create the topic {topic} ({why[0] or for_code(code).__name__}); "
                "correct that, or create the topics as docs/kafka.md describes"
            )
    while len(await _counts(admin, cluster)) < len(_SETTINGS):  # noqa: ASYNC110
        await asyncio.sleep(0.1)


async def _check(admin: AIOKafkaAdminClient, cluster: Cluster, counts: dict[str, int]) -> None:
    aligned = [name for name in _ALIGNED if name in counts]
    for name in aligned:
        if counts[name] != (wanted := cluster.partitions or counts[aligned[0]]):
            raise InputError(
                f"the topic {cluster.topic(name)} has {counts[name]} partitions, not {wanted}; the "
                "input, state and alerts topics must have the same number. Use their "
                "number in --broker, or start again under another prefix"
            )
    for name in (name for name in _ESSENTIAL if name in counts):
        topic = cluster.topic(name)
        found = await _configs(admin, ConfigResourceType.TOPIC, topic, _ESSENTIAL[name])
        for key, value in found.items():
            if value != str(_SETTINGS[name][key]):
                raise InputError(
                    f"the topic {topic} has {key}={value}, which would lose data; set it to "
                    f"{_SETTINGS[name][key]}"
                )


async def _brokers(admin: AIOKafkaAdminClient, cluster: Cluster) -> int:
    """How many the cluster has. It lists only those that are up, so other signs count too."""
    up = (await admin.describe_cluster())["brokers"]
    found = await _configs(admin, ConfigResourceType.BROKER, str(up[0]["node_id"]), _REPLICATION)
    return max(len(up), len(set(cluster.servers)), *map(int, found.values()))


async def _weakness(admin: AIOKafkaAdminClient, cluster: Cluster) -> str | None:
    """A single broker can do no better, and is no news."""
    names, weak = {cluster.topic(name) for name in (*_ALIGNED, "plant")}, []
    if await _brokers(admin, cluster) < 3:
        return None
    for each in (each for each in await admin.describe_topics() if each["topic"] in names):
        key = "min.insync.replicas"
        found = await _configs(admin, ConfigResourceType.TOPIC, each["topic"], [key])
        if min(int(found.get(key, 2)), *(len(p["replicas"]) for p in each["partitions"])) < 2:
            weak.append(each["topic"])
    if not weak:
        return None
    return (
        f"{listed(sorted(weak))} acknowledge what only one broker has, so the loss of that broker "
        "can lose input. Give them three replicas and min.insync.replicas=2, with Kafka's tools."
    )


async def _configs(
    admin: AIOKafkaAdminClient, kind: ConfigResourceType, name: str, keys: Sequence[str]
) -> dict[str, str]:
    """Nothing, where this login may not read them."""
    asked = ConfigResource(kind, name, dict.fromkeys(keys))
    return {
        key: value
        for response in await admin.describe_configs([asked])
        for *_, settings in response.resources
        for key, value, *_ in settings
        if value is not None
    }
