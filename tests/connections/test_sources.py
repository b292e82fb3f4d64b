import random
import struct
import subprocess
import threading
import time
from contextlib import closing
from datetime import UTC, datetime

from asyncua import ua
from asyncua.sync import Server

from schemas.times import iso
from tests.support import cli, eventually, free_port, program
from tests.support.plant_floor import PRESSES, Mosquitto, certificate, publish, recipe
from tests.support.rig import START


def connected(service, state=True):
    eventually(lambda: service.get("sources")["sources"][0]["connected"] is state)
    return service


def asset(service, name="press-1"):
    reply = service.http.get(f"/api/v1/assets/{name}")
    return reply.json() if reply.is_success else {"readings": 0, "running": None}


def has_read(service, count, name="press-1"):
    eventually(lambda: asset(service, name)["readings"] >= count)
    now = asset(service, name)
    assert now["readings"] == count
    return now["sensors"]


def reasons(service):
    return [reject["reason"] for reject in service.get("rejects")["rejects"]]


def mqtt_plant(mosquitto, heading="MQTT"):
    return recipe("sources.md", heading, {"broker:1883": mosquitto.address})


def test_mqtt_takes_every_documented_payload_and_ignores_a_retained_one(services, mosquitto):
    client = mosquitto.client()
    publish(client, "plant/press-9/temperature", "99", retain=True)
    service = connected(services(mqtt_plant(mosquitto)))
    publish(client, "plant/press-1/temperature", {"value": 77, "unit": "°F", "time": iso(START)})
    assert has_read(service, 1)["temperature"]["value"] == 25
    publish(
        client,
        "plant/press-1",
        {"temperature": 26, "crack": 3.2, "ts": (START + 1) * 1000, "rssi": -70},
    )
    assert has_read(service, 3)["crack"]["time"] == iso(START + 1)
    publish(client, "plant/press-1", [{"sensor": "crack", "time": START + 2, "value": 3.3}])
    publish(client, "plant/press-1/temperature", "24.1")
    assert has_read(service, 5)["temperature"]["value"] == 24.1
    publish(client, "plant/press-1/run", "false")
    publish(client, "plant/press-2", {"event": "failed"})
    eventually(
        lambda: asset(service)["running"] is False and asset(service, "press-2").get("failed")
    )
    deep = '{"value": 1, "unit": ' + "[" * 1000 + "]" * 1000 + "}"
    for payload in (deep, "{broken", "Bad Input", {"value": 1, "quality": "bad"}):
        publish(client, "plant/press-3/temperature", payload)
    eventually(
        lambda: sorted(reasons(service)) == ["bad_quality", *["malformed"] * 2, "not_finite"]
    )
    assert asset(service, "press-9")["readings"] == 0
    assert "floor: connected" in cli("status", "--url", service.url).stdout


def test_restarts_in_mid_stream_lose_no_reading_and_repeat_none(services, mosquitto, transport):
    service, client = connected(services(mqtt_plant(mosquitto), *transport)), mosquitto.client()
    chance, sent = random.Random(1), 0

    def burst(client):
        nonlocal sent
        for _ in range(400):
            # Bare values have no stamp by which to know a redelivery.
            publish(client, "plant/press-1/temperature", str(sent % 7))
            sent += 1

    for _ in range(1 if transport else 4):
        before, sender = asset(service)["readings"], threading.Thread(target=burst, args=[client])
        sender.start()
        eventually(lambda before=before: asset(service)["readings"] > before)
        time.sleep(chance.uniform(0, 0.05))
        service.kill()
        sender.join()
        connected(service.start())
    burst(client)
    mosquitto.stop()
    connected(service, False)
    mosquitto.start()
    burst(mosquitto.client())
    has_read(service, sent)
    assert set(reasons(service)) <= {"late"}


def test_two_workers_do_not_double_up_and_one_takes_over(services, mosquitto, topics):
    workers = [services(mqtt_plant(mosquitto), *topics.arguments) for _ in range(2)]
    client = mosquitto.client()

    def readers():
        return [w for w in workers if 'source_up{source="floor"} 1' in w.http.get("/metrics").text]

    (reader,) = eventually(readers)
    for n in range(100):
        publish(client, "plant/press-1/temperature", str(n))
        if n == 50:
            workers.remove(reader)
            reader.stop()
    has_read(workers[0], 100)
    assert readers() == workers


def test_mqtt_with_tls_and_a_login(services, tmp_path):
    cert, key = certificate(tmp_path, "broker", "IP:127.0.0.1")
    subprocess.run(
        [program("mosquitto_passwd"), "-c", "-b", tmp_path / "users", "mill", "s3cret"], check=True
    )
    port = free_port()
    guarded = f"password_file {tmp_path}/users\nlistener {port} 127.0.0.1\n"
    guarded += f"certfile {cert}\nkeyfile {key}\n"
    source = f"type: mqtt, url: 'mqtts://127.0.0.1:{port}', username: mill, password_env: PW"
    plant = (
        PRESSES + f"sources:\n  floor: {{{source}, map: ['{{asset}}/{{sensor}}'], ca_file: {cert}}}"
    )
    with closing(Mosquitto(tmp_path, guarded)) as broker:
        for text, password, trouble in [
            (plant, "guess", "check its login"),
            (plant.replace(f", ca_file: {cert}", ""), "s3cret", "certificate verify"),
        ]:
            service = services(text, PW=password)
            eventually(
                lambda s=service, t=trouble: t in (s.get("sources")["sources"][0]["detail"] or "")
            )
            service.stop()
            assert password not in service.log.read_text()
        service = connected(services(plant, PW="s3cret"))
        publish(broker.client(), "press-1/crack", "1")
        has_read(service, 1)
    assert (
        "variable PW"
        in cli("run", service.plant, "--listen", "127.0.0.1:0", status=2, cwd=tmp_path).stderr
    )


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def fields(*pairs):
    """Protobuf, written out from Sparkplug's field numbers."""
    out = b""
    for number, value in pairs:
        if isinstance(value, bytes):
            out += varint(number << 3 | 2) + varint(len(value)) + value
        elif isinstance(value, float):
            out += varint(number << 3 | 5) + struct.pack("<f", value)
        else:
            out += varint(number << 3) + varint(value)
    return out


NAME, ALIAS, DATATYPE, IS_NULL, PROPERTIES, INT, LONG, FLOAT = 1, 2, 4, 7, 9, 10, 11, 12


def test_sparkplug_births_aliases_signs_and_deaths(services, mosquitto):
    service = connected(services(mqtt_plant(mosquitto, "Sparkplug B")))
    client, clock = mosquitto.client("spBv1.0/Mill/NCMD/#"), iter(range(999))

    def send(topic, *metrics):
        tick = next(clock)
        header = [(1, int(time.time() - 60 + tick) * 1000), (3, tick)]
        publish(
            client, f"spBv1.0/Mill/{topic}", fields(*header, *((2, fields(*m)) for m in metrics))
        )

    def life(number):
        return [(NAME, b"bdSeq"), (DATATYPE, 4), (LONG, number)]

    send("NBIRTH/edge", life(7))
    send(
        "DBIRTH/edge/press-1",
        [(NAME, b"temperature"), (ALIAS, 1), (DATATYPE, 3), (INT, 20)],
        [(NAME, b"crack"), (ALIAS, 2), (DATATYPE, 9), (FLOAT, 24.1)],
    )
    assert has_read(service, 2)["crack"]["value"] == 24.1
    service.kill()
    send("DDATA/edge/press-1", [(ALIAS, 1), (INT, 2**32 - 12)])
    assert has_read(service.start(), 3)["temperature"]["value"] == -12
    quality = fields((1, b"Quality"), (2, fields((1, 3), (3, 0))))
    send(
        "DDATA/edge/press-1",
        [(ALIAS, 1), (IS_NULL, 1)],
        [(ALIAS, 2), (FLOAT, 1.0), (PROPERTIES, quality)],
    )
    send("DDATA/edge/press-1", [(ALIAS, 55), (INT, 1)])
    eventually(
        lambda: client.heard and sorted(reasons(service)) == ["bad_quality"] * 2 + ["malformed"]
    )
    assert (client.heard[0].topic, b"Node Control/Rebirth" in client.heard[0].payload) == (
        "spBv1.0/Mill/NCMD/edge",
        True,
    )
    send("NDEATH/edge", life(6))
    send("DDEATH/edge/press-1")
    send("NDEATH/edge", life(7))
    eventually(lambda: asset(service)["open_alerts"] == {"sensor_fault": 2})
    assert reasons(service).count("bad_quality") == 6


def test_opcua_securely_with_source_times_status_codes_and_a_restart(services, tmp_path):
    port, served = free_port(), certificate(tmp_path, "server", "URI:urn:freeopcua:python:server")
    certificate(tmp_path, "client", "URI:urn:wearwatch")

    def write(node, value, second, status=ua.StatusCodes.Good):
        moment = datetime.fromtimestamp(START + second, UTC)
        node.write_value(
            ua.DataValue(ua.Variant(value), ua.StatusCode(status), SourceTimestamp=moment)
        )

    def serve(second):
        server = Server()
        server.set_endpoint(f"opc.tcp://127.0.0.1:{port}")
        server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
        server.tloop.post(server.aio_obj.load_certificate(served[0]))
        server.tloop.post(server.aio_obj.load_private_key(served[1]))
        server.register_namespace("urn:mill")
        add = server.nodes.objects.add_variable
        nodes = add("ns=2;s=Temperature", "2:T", 0.0), add("ns=2;s=Running", "2:R", True)
        write(nodes[0], 20.5 + second, second)
        write(nodes[1], True, second)
        server.start()
        return server, *nodes

    hosts = {"plc:4840": f"127.0.0.1:{port}", "_file: ": f"_file: {tmp_path}/"}
    server, temperature, running = serve(0)
    try:
        service = connected(services(recipe("sources.md", "OPC UA", hosts)))
        assert has_read(service, 1)["temperature"]["time"] == iso(START)
        write(temperature, 21.0, 1, ua.StatusCodes.BadSensorFailure)
        eventually(lambda: reasons(service) == ["bad_quality"])
        write(temperature, 22.0, 2)
        write(running, False, 3)
        eventually(lambda: asset(service)["running"] is False)
        assert has_read(service, 2)["temperature"]["value"] == 22
        (subscription,) = server.aio_obj.iserver.subscription_service.subscriptions.values()
        server.tloop.post(
            subscription.enqueue_statuschange(ua.StatusCode(ua.StatusCodes.BadTimeout))
        )
        write(running, False, 4, ua.StatusCodes.GoodLocalOverride)  # It publishes only with data.
        connected(connected(service, False))
        server.stop()
        connected(service, False)
        server, *_ = serve(10)
        assert has_read(connected(service), 3)["temperature"]["value"] == 30.5
    finally:
        server.stop()


def test_telegraf(services):
    service = services(recipe("sources.md", "Telegraf", {}))

    def post(second, replaced):
        values = {"temperature": 20 + second, "replaced": replaced}
        metric = {
            "name": "modbus",
            "tags": {"name": "press-1"},
            "fields": values,
            "timestamp": (START + 3600 * second) * 1000,
        }
        other = {"name": "cpu", "fields": {"idle": 1}, "timestamp": 1}
        return service.post("sources/modbus", {"metrics": [metric, other]})["accepted"]

    assert [post(n, flag) for n, flag in enumerate([1, 0, 1, 1])] == [1, 1, 2, 1]
    assert [post(1, 0), post(2, 1)] == [0, 0]
    assert (asset(service)["age"], has_read(service, 4)["temperature"]["value"]) == (1, 23)
    assert service.post("sources/modbus", {"a": 1})["rejected"] == 1
    assert service.get("sources")["sources"][0]["ignored"] == 6
