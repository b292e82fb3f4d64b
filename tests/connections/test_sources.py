import random
import subprocess
import threading
import time
from contextlib import closing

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
        time.sleep(chance.uniform(0, 0.05))  # Not a wait: it varies where the kill falls.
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
