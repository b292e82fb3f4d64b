"""The Sparkplug source, against Mosquitto and an edge node."""

import json
import time
import zlib
from datetime import datetime

import pytest

from tests.connections.test_sources import asset, connected, has_read, mqtt_plant
from tests.service.test_limits import cap
from tests.support import eventually
from tests.support.edge_node import TEMPLATE, EdgeNode, compressed, fields, metric
from tests.support.plant_floor import publish

pytestmark = pytest.mark.slow

PLANT = """\
types:
  press:
    sensors: {temperature: {}, crack: {}}
    modes: {crack: {model: degradation, sensor: crack, limit: 11}}
assets: {press-*: press}
sources:
  edge:
    type: sparkplug
    url: mqtt://%s
    map:
      - {tag: "Mill/+/{asset}/failed", events: {true: failed}}
      - {tag: "Mill/+/{asset}/new", events: {true: replaced}}
      - {tag: "Mill/+/line/{asset}/bearing/{sensor}"}
      - {tag: "Mill/+/line/{asset}/{sensor}"}
      - Mill/+/{asset}/{sensor}
      - {tag: Mill/named/press-7/level/1, asset: press-7, sensor: crack}
"""


def start(services, mosquitto, more=""):
    return connected(services(PLANT % mosquitto.address + more))


def values(service, name="press-1"):
    sensors = asset(service, name).get("sensors", {})
    return {key: each["value"] for key, each in sensors.items() if each["value"] is not None}


def shows(service, name="press-1", **expected):
    eventually(lambda: values(service, name) == expected, 20)


def detail(service):
    return service.get("sources")["sources"][0]["detail"] or ""


def reasons(service, name=""):
    rejects = service.get("rejects")["rejects"]
    return [reject["reason"] for reject in rejects if name in reject["input"]]


def refusals(service):
    return " ".join(reject["detail"] for reject in service.get("rejects")["rejects"])


def test_births_aliases_signs_qualities_and_deaths(services, mosquitto):
    service = connected(services(mqtt_plant(mosquitto, "Sparkplug B")))
    lossy = EdgeNode(mosquitto, {"temperature": 1.0}, "lossy", "press-2").connect()
    lossy.answers, lossy.seq = False, lossy.seq + 1
    lossy.send("NDATA")
    node = EdgeNode(mosquitto, {"temperature": 20, "crack": 24.1})
    node.changed["crack"] -= 200 * 86400
    node.connect()
    stamp = has_read(service, 2)["crack"]["time"]
    assert time.time() - datetime.fromisoformat(stamp).timestamp() < 60
    node.set("temperature", -12)
    shows(service, temperature=-12, crack=24.1)
    publish(node.client, node.topic("NDEATH"), fields((2, fields((1, "bdSeq"), (11, 255)))))
    # Its clock jumps an hour ahead. The old value must not be left standing.
    node.send("DDATA", metric(None, -13, 1, typed=False, at=time.time() + 3600))
    shows(service, temperature=-13, crack=24.1)
    node.set("temperature", None)
    node.set("crack", 1.0, quality=0)
    eventually(lambda: reasons(service, "press-1") == ["bad_quality"] * 2)
    node.send("DDEATH")
    node.die()
    eventually(lambda: asset(service)["open_alerts"] == {"sensor_fault": 2})
    assert reasons(service, "press-1") == ["bad_quality"] * 6
    eventually(lambda: "Mill/edge is offline" in detail(service))

    # The tags are steady, so the birth is all that is sent.
    node.values = {"temperature": -12, "crack": 24.1}
    node.connect()
    eventually(lambda: not asset(service)["open_alerts"], 30)

    # The node that lost a message, and gave no birth, does not have its value held for ever.
    eventually(lambda: detail(service) == "Mill/lossy has sent no birth", 30)
    eventually(lambda: reasons(service, "press-2") == ["bad_quality"], 10)
    assert lossy.requests > 1


@pytest.mark.parametrize("gap", ["a restart", "a lost birth", "the broker"])
def test_no_alias_is_trusted_across_a_gap(services, mosquitto, gap):
    service = start(services, mosquitto)
    node = EdgeNode(mosquitto, {"temperature": 54.0, "crack": 2.0}).connect()
    shows(service, temperature=54, crack=2)
    node.aliases, node.answers = {"temperature": 2, "crack": 1}, False
    if gap == "a restart":
        service.kill()
        node.birth()  # The sequence is now just where it was.
        node.flush()
        service.start()  # Until it has connected, its health is the one that it saved.
        eventually(lambda: service.log.read_text().count("edge: connected") == 2)
    elif gap == "the broker":
        mosquitto.stop()
        connected(service, False)
        mosquitto.start()
        connected(service)
        eventually(node.client.is_connected)
    else:
        node.seq += 1
    node.set("temperature", 55.0)
    eventually(lambda: "no birth message" in refusals(service) or values(service)["crack"] != 2)
    assert values(service) == {"temperature": 54, "crack": 2}
    assert "no birth message" in refusals(service)
    if gap != "the broker":  # There the node may have come back after the first request.
        eventually(lambda: node.requests, 10)
    node.birth()
    shows(service, temperature=55, crack=2)
    assert service.alerts(kind="corrective_replacement") == []


def test_templates_and_compressed_payloads(services, mosquitto):
    service = start(services, mosquitto)
    press = {"temperature": -5, "bearing": {"crack": 1.5}}
    node = EdgeNode(mosquitto, {"press-1": press}, device="line", algorithm="GZIP")
    definition = fields((2, metric("crack", 99.0)), (5, 1))
    node.definitions = [fields((1, "press-9"), (4, TEMPLATE), (18, definition))]
    node.connect()
    shows(service, temperature=-5, crack=1.5)
    node.algorithm = "DEFLATE"
    node.set("press-1", {"temperature": -6})
    shows(service, temperature=-6, crack=1.5)
    assert (reasons(service), asset(service, "press-9")["readings"]) == ([], 0)
    node.set("press-1", None)
    eventually(lambda: reasons(service) == ["bad_quality"] * 2, 10)

    deep = {"crack": 1.0}
    for _ in range(20):
        deep = {"inner": deep}
    whole = zlib.compress(fields((2, metric("crack", 3.0))))
    for payload, refusal in [
        (compressed(bytes(9 << 20), "GZIP"), "over 8 MiB"),
        (compressed(fields((2, b"")) * 1_000_000, "GZIP"), "over 100,000 metrics"),
        (compressed(compressed(b"", "GZIP"), "GZIP"), "compressed twice"),
        (fields((4, "SPBV1.0_COMPRESSED"), (5, whole[:-5])), "body is broken"),
        (fields((2, metric("press-1", deep))), "over 8 deep"),
        (fields((2, metric("x" * 600, 1))), "over 500 characters"),
    ]:
        publish(node.client, node.topic("DDATA"), payload)
        eventually(lambda refusal=refusal: refusal in refusals(service), 10)


def test_a_payload_that_unpacks_to_more_than_the_memory_is_refused(services, mosquitto):
    service = services(PLANT % mosquitto.address, start=False).start(preexec_fn=cap)
    node, packer = EdgeNode(mosquitto, {"temperature": 20.0}), zlib.compressobj()
    # After a full flush, the same piece can follow itself. 1,500 of them unpack to 1.5 GB.
    first, piece = (packer.compress(bytes(10**6)) + packer.flush(zlib.Z_FULL_FLUSH) for _ in "ab")
    connected(service)
    node.connect()
    bomb = fields((4, "SPBV1.0_COMPRESSED"), (5, first + piece * 1500))
    publish(node.client, node.topic("DDATA"), bomb)
    eventually(lambda: "over 8 MiB" in refusals(service), 20)
    node.set("temperature", 21.0)
    shows(service, temperature=21)


def test_a_node_that_was_online_first_is_found_and_its_death_is_noticed(services, mosquitto):
    named = EdgeNode(mosquitto, {"level/1": 1.0}, "named", "press-7").connect()
    busy = EdgeNode(mosquitto, {"temperature": 20.0}).connect()
    deaf = EdgeNode(mosquitto, {"temperature": 20.0}, "deaf", "press-2").connect()
    quiet = EdgeNode(mosquitto, {"temperature": 20.0}, "quiet", "press-3").connect()
    deaf.answers = False
    service = start(services, mosquitto)
    shows(service, "press-7", crack=1)
    busy.send("DDATA", metric("temperature", 21.0))
    deaf.send("DDATA", metric("temperature", 22.0))
    shows(service, "press-2", temperature=22)
    eventually(lambda: busy.requests, 10)
    for node in (named, busy, deaf, quiet):
        node.die()
    eventually(lambda: reasons(service) == ["bad_quality"] * 3, 10)
    eventually(lambda: detail(service).count("is offline") == 4, 10)


def test_a_primary_host_has_its_nodes_store_and_forward(services, mosquitto):
    node = EdgeNode(mosquitto, {"temperature": 0.0, "failed": False}, host="ww").connect()
    service = start(services, mosquitto, "    host_id: ww\n")
    has_read(service, 1)
    watcher = mosquitto.client("spBv1.0/STATE/ww")
    (retained,) = eventually(lambda: watcher.heard)
    born = json.loads(retained.payload)
    assert (retained.retain, retained.qos, born["online"]) == (True, 1, True)

    service.kill()
    eventually(lambda: not node.online)
    assert node.states == [born, born | {"online": False}]
    for n in range(1, 31):
        node.set("temperature", float(n))
    node.set("failed", True)
    node.set("failed", False)
    service.start()
    shows(service, temperature=30)
    assert asset(service)["failed"]
    eventually(lambda: asset(service)["readings"] >= 32, 10)
    assert reasons(service) == []

    # It contradicts a stale will, and says when it stops.
    newer = node.states[-1]
    assert newer["timestamp"] > born["timestamp"]
    node.states.clear()
    publish(watcher, "spBv1.0/STATE/ww", born | {"online": False})
    eventually(lambda: node.states[1:], 10)
    assert node.states[1:] == [newer]
    service.stop()
    publish(watcher, "spBv1.0/STATE/ww", last := {"online": False, "timestamp": 0})
    eventually(lambda: last in node.states, 10)
    assert node.states[2:] == [newer | {"online": False}, last]  # Its will did not follow.


def test_history_after_a_birth_counts_and_a_standing_flag_does_not(services, mosquitto):
    service = start(services, mosquitto)
    node = EdgeNode(mosquitto, {"temperature": 0.0, "crack": 1.0, "new": True}).connect()
    has_read(service, 2)
    node.die()
    for n in range(1, 11):
        node.set("temperature", float(n))
    node.connect()
    shows(service, temperature=10, crack=1)
    assert set(reasons(service)) == {"bad_quality"}
    has_read(service, 14)

    node.set("crack", 25.0)
    node.set("crack", 25.1)
    (order,) = eventually(lambda: service.alerts(kind="corrective_replacement"), 30)
    node.set("new", True, quality=0)
    node.set("new", True)
    node.set("crack", 26.0)
    shows(service, temperature=10, crack=26)
    assert [(a["id"], a["status"]) for a in service.alerts(kind="corrective_replacement")] == [
        (order["id"], "raised")
    ]


def test_a_flood_of_names_is_refused_and_known_nodes_go_on(services, mosquitto):
    service = start(services, mosquitto)
    node = EdgeNode(mosquitto, {"temperature": 1.0}).connect()
    shows(service, temperature=1)
    for n in range(10_001):
        node.client.publish(f"spBv1.0/Mill/NBIRTH/invented-{n}", b"")
    node.set("temperature", 2.0)
    shows(service, temperature=2)
    assert "over 10,000 nodes" in refusals(service)
