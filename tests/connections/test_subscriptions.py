import base64
import email
import email.policy
import json
import subprocess
import time
from datetime import datetime

import httpx
import pytest
from aiosmtpd.controller import Controller
from standardwebhooks import Webhook

from tests.support import EXAMPLES, cli, eventually, free_port, program
from tests.support.plant_floor import PRESSES, listens, recipe
from tests.support.rig import START

SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()


def happen(service, event, numbers, time=0):
    service.post(
        "events", [{"asset": f"press-{n}", "time": START + time, "event": event} for n in numbers]
    )


def hooked(receiver, plant=None):
    text = recipe("subscriptions.md", "Webhook", {"cmms:8000": receiver.address})
    return text.replace(PRESSES, plant or PRESSES)


def changes(receiver):
    return list(dict.fromkeys((a["asset"], a["status"]) for a in receiver.alerts()))


def test_every_alert_arrives_in_the_end_and_nobody_else_waits(services, receivers, transport):
    flaky, sound = receivers(listening=False), receivers()
    other = f"  sound: {{type: webhook, url: 'http://{sound.address}', secret_env: CMMS_SECRET}}\n"
    service = services(hooked(flaky) + other, *transport, CMMS_SECRET=SECRET)
    happen(service, "failed", range(5))
    eventually(lambda: len(sound.taken) == 5)
    failures = eventually(lambda: service.get("subscriptions/cmms")["failures"])
    assert "cannot connect" in failures[0]["error"]

    flaky.answer = lambda body: 500
    flaky.start()
    happen(service, "replaced", range(5), 1)
    eventually(lambda: flaky.attempts and len(sound.taken) == 10)
    flaky.answer, tried = lambda body: time.sleep(30) or 500, len(flaky.attempts)
    eventually(lambda: len(flaky.attempts) > tried)
    happen(service, "failed", [5])
    eventually(lambda: len(sound.taken) == 11)
    happen(service, "failed", [6])
    service.kill()

    flaky.answer = lambda body: 200
    service.start()
    eventually(lambda: len(changes(flaky)) == len(changes(sound)) == 12, 120)
    for n in range(5):
        assert [s for name, s in changes(flaky) if name == f"press-{n}"] == ["raised", "cleared"]
    assert {a["id"] for a in flaky.alerts()} == {a["id"] for a in service.alerts()}
    for _, headers, body, _ in flaky.attempts:
        alert = Webhook(SECRET).verify(body, headers)["data"]
        assert headers["webhook-id"] == f"{alert['id']}-{alert['revision']}"
    eventually(lambda: service.get("subscriptions/cmms")["waiting"] == 0)
    assert SECRET not in service.log.read_text()


def test_one_alert_that_is_refused_does_not_block_the_others(services, receivers):
    receiver = receivers(lambda body: 400 if b"press-0" in body else 200)
    service = services(hooked(receiver), CMMS_SECRET=SECRET)
    happen(service, "failed", range(4))
    eventually(lambda: len(receiver.taken) == 3)
    eventually(
        lambda: [f["asset"] for f in service.get("subscriptions/cmms")["failures"]] == ["press-0"]
    )
    assert "cmms: FAILING (it answered 400)" in cli("status", "--url", service.url).stdout


def test_an_alert_stays_open_in_alertmanager_until_it_clears(services, tmp_path):
    port, config = free_port(), tmp_path / "alertmanager.yml"
    config.write_text("global: {resolve_timeout: 1s}\nroute: {receiver: a}\nreceivers: [{name: a}]")
    command = [
        program("prometheus-alertmanager"),
        f"--config.file={config}",
        f"--storage.path={tmp_path}",
    ]
    command += [f"--web.listen-address=127.0.0.1:{port}", "--cluster.listen-address="]

    def start():
        process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        eventually(lambda: listens(port))
        return process

    def firing():
        alerts = httpx.get(f"http://127.0.0.1:{port}/api/v2/alerts", trust_env=False).json()
        assert all(datetime.fromisoformat(a["startsAt"]).timestamp() < time.time() for a in alerts)
        return [(alert["labels"]["alertname"], alert["labels"]["asset"]) for alert in alerts]

    plant = recipe("subscriptions.md", "Alertmanager", {"alertmanager:9093": f"127.0.0.1:{port}"})
    alertmanager = start()
    try:
        service = services(plant + "    resend_every: 5 s\n")
        happen(service, "failed", [1])
        eventually(firing)
        for _ in range(12):
            time.sleep(0.25)
            assert firing() == [("corrective_replacement", "press-1")]
        alertmanager.kill()
        alertmanager.wait()
        alertmanager = start()
        eventually(firing)
        happen(service, "replaced", [1], 1)
        eventually(lambda: not firing())
    finally:
        alertmanager.kill()
        alertmanager.wait()


def test_mqtt_keeps_a_name_to_one_level(services, mosquitto):
    listener = mosquitto.client("alerts/+/+")
    service = services(recipe("subscriptions.md", "MQTT", {"broker:1883": mosquitto.address}))
    happen(service, "failed", ["a/#"])
    (message,) = eventually(lambda: listener.heard)
    assert message.topic == "alerts/press-a%2F%23/corrective_replacement"
    assert json.loads(message.payload)["asset"] == "press-a/#"


def test_a_flood_reaches_people_as_a_digest(services):
    mails = []

    class Inbox:
        async def handle_DATA(self, server, session, envelope):
            mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(Inbox(), "127.0.0.1", free_port())
    server.start()
    try:
        url = f"mailto://127.0.0.1:{server.port}?from=wearwatch@example.com&to=crew@example.com"
        service = services(recipe("subscriptions.md", "Email and chat", {}), CREW_URL=url)
        happen(service, "failed", ["<b>x</b>", *range(39)])
        eventually(lambda: len(mails) == 11)
    finally:
        server.stop()
    assert mails[0]["subject"] == "press-<b>x</b>: corrective replacement raised"
    assert "<b>" not in getattr(mails[0].get_body(("html",)), "get_content", str)()
    assert mails[10]["subject"] == "Digest of 30 alerts: 30 critical"
    assert "example.com" not in json.dumps(service.get("subscriptions"))


def test_backfill_pages_only_for_what_stays_open_and_a_late_reading_still_pages(
    services, receivers
):
    receiver, files = receivers(), EXAMPLES / "crystallizer_shafts.csv"
    plant = (EXAMPLES / "crystallizer_shafts.yaml").read_text("utf-8")
    service = services(hooked(receiver, plant), CMMS_SECRET=SECRET)
    assert "100 readings" in cli("send", files, "--url", service.url).stdout
    still_open = service.alerts(status="open")
    assert (len(still_open), len(service.alerts())) == (6, 11)
    service.post("readings", {"asset": "shaft-11", "sensor": "crack_mm", "time": 5, "value": 101})
    eventually(lambda: ("shaft-11", "raised") in changes(receiver))
    assert sorted(a["id"] for a in receiver.alerts()[:-1]) == sorted(a["id"] for a in still_open)
    assert "100 repeats" in cli("send", files, "--url", service.url).stderr
    assert len(cli("alerts", "--url", service.url).stdout.splitlines()) == len(receiver.taken) == 7


def test_subscriptions_through_the_api(services, receivers, transport):
    allowed, other = receivers(), receivers()
    service = services(
        recipe("subscriptions.md", "Through the API", {"cmms:8000": allowed.address}), *transport
    )
    wanted = {
        "name": "a/b",
        "type": "webhook",
        "url": f"http://{allowed.address}/token",
        "secret": SECRET,
    }
    wanted |= {"assets": ["press-1*"], "severity": "critical"}

    def subscribe(**changed):
        reply = service.http.post("/api/v1/subscriptions", json=wanted | changed)
        assert SECRET[6:30] not in reply.text
        assert "token" not in reply.text
        return reply.status_code

    assert subscribe(url=f"http://{other.address}") == 403
    assert subscribe(url=f"http://{allowed.address}@{other.address}") == 403
    assert (
        subscribe(secret=SECRET * 9)
        == subscribe(secret_env="HOME")
        == subscribe(type="apprise")
        == 422
    )
    assert subscribe(secret=SECRET[:30]) == 400
    assert (subscribe(), subscribe()) == (201, 409)
    assert service.post("subscriptions/a/b/test", None) == {"status": "delivered"}
    allowed.answer = lambda body: 307
    assert "no redirect" in service.http.post("/api/v1/subscriptions/a/b/test").text
    allowed.answer = lambda body: 200
    service.stop()
    happen(service.start(), "failed", [2, 1])
    eventually(lambda: ("press-1", "raised") in changes(allowed))
    assert ("press-2", "raised") not in changes(allowed)
    assert {path for path, *_ in allowed.attempts} == {"/token"}
    assert service.http.delete("/api/v1/subscriptions/a/b").status_code == 204
    assert (service.get("subscriptions"), other.attempts) == ({"subscriptions": []}, [])


@pytest.mark.parametrize(
    ("secret", "message"), [("", "variable CMMS_SECRET"), ("hunter2", "24 or more random bytes")]
)
def test_a_missing_or_weak_secret_stops_the_start(services, receivers, secret, message, tmp_path):
    service = services(hooked(receivers()), start=False, CMMS_SECRET=secret)
    done = cli(
        "run",
        service.plant,
        "--listen",
        "127.0.0.1:0",
        status=2,
        env=service.environment,
        cwd=tmp_path,
    )
    assert message in done.stderr
    assert "hunter2" not in done.stderr


def test_a_pattern_of_addresses_admits_no_name(services):
    service = services(PRESSES + "allowed_hosts: ['127.0.0.*']")
    # Both filter out every alert, so nothing is ever sent.
    wanted = {"name": "a", "type": "alertmanager", "assets": ["none"]}
    statuses = [
        service.http.post("/api/v1/subscriptions", json=wanted | {"url": url}).status_code
        for url in ("http://127.0.0.1.invalid", "http://127.0.0.1")
    ]
    assert statuses == [403, 201]
