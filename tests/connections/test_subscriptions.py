import base64
import email
import email.policy
import json
import signal
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, closing, suppress
from datetime import datetime
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import BaseRequestHandler, ThreadingTCPServer

import httpx
import pytest
import yaml
from aiosmtpd.controller import Controller
from standardwebhooks import Webhook

from tests.support import EXAMPLES, ROOT, cli, eventually, free_port, program
from tests.support.plant_floor import PRESSES, Mosquitto, listens, recipe
from tests.support.rig import START
from tests.support.wall_clock import WallClock

SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()
PUMPS = """\
time_unit: d
types:
  pump:
    sensors: {crack: {unit: mm, manual: true}}
    modes:
      shaft: {model: degradation, sensor: crack, replace_at: 8, limit: 10, life: 300}
      seal: {model: stages, hidden: true, replace_at: 150, stages: [{ends: 400, rate: 0.001}]}
    policy: {inspect_every: 30 d}
assets: {pump-*: pump}
"""


class Alertmanager:
    """A real one. It passes alerts on to `hook` at once."""

    def __init__(self, folder, hook=None):
        self.folder, self.port = folder, free_port()
        self.address = f"127.0.0.1:{self.port}"
        hooks = [{"url": f"http://{hook.address}"}] if hook else []
        config = {
            "global": {"resolve_timeout": "1s"},
            "route": {"receiver": "a", "group_wait": "0s", "group_interval": "1s"},
            "receivers": [{"name": "a", "webhook_configs": hooks}],
        }
        (folder / "alertmanager.yml").write_text(json.dumps(config))
        self.start()

    def start(self):
        command = [
            program("prometheus-alertmanager"),
            f"--config.file={self.folder / 'alertmanager.yml'}",
            f"--storage.path={self.folder}",
            f"--web.listen-address={self.address}",
            "--cluster.listen-address=",
        ]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        eventually(lambda: listens(self.port))

    def close(self):
        self.process.kill()
        self.process.wait()

    def firing(self):
        return httpx.get(f"http://{self.address}/api/v2/alerts", trust_env=False).json()

    def post(self, labels):
        url = f"http://{self.address}/api/v2/alerts"
        httpx.post(url, json=[{"labels": labels}], trust_env=False).raise_for_status()


class MailServer:
    """It refuses the mailboxes in `dead`."""

    def __init__(self):
        self.dead, self.mails = set(), []
        self.server = Controller(self, "127.0.0.1", free_port())
        self.url = f"mailto://127.0.0.1:{self.server.port}?from=wearwatch@example.com"
        self.server.start()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.partition("@")[0] in self.dead:
            return "550 5.1.1 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.mails += [(address.partition("@")[0], mail) for address in envelope.rcpt_tos]
        return "250 OK"

    def to(self, name):
        return [mail for mailbox, mail in self.mails if mailbox == name]

    def statuses(self, name):
        return [mail["subject"].split()[-1] for mail in self.to(name)]


@pytest.fixture
def post_office():
    server = MailServer()
    yield server
    server.server.stop()


@pytest.fixture
def serve():
    """Starts a small server on loopback, and gives its address."""
    with ExitStack() as stack:

        def start(kind, handler):
            server = stack.enter_context(kind(("127.0.0.1", 0), handler))
            threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
            stack.callback(server.shutdown)
            return f"127.0.0.1:{server.server_address[1]}"

        yield start


def scripted(answers, attempts):
    """A webhook's receiver. It gives each status and headers in `answers` once, and then 200."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["content-length"])))
            status, headers = answers.pop(0) if answers else (200, {})
            attempts.append((time.time(), status, body["data"]["asset"]))
            self.send_response_only(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()

    return Handler


def has_begun(alert):
    """By Alertmanager's clock, which is the true one."""
    return datetime.fromisoformat(alert["startsAt"]).timestamp() < time.time()


def errors(service, name):
    return [failure["error"] for failure in service.get(f"subscriptions/{name}")["failures"]]


def act(service, alert, action, **more):
    reply = service.http.post(f"/api/v1/alerts/{alert['id']}/{action}", json={"who": "a", **more})
    assert reply.is_success, reply.text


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
    killed = threading.Event()

    def hang(body):
        killed.wait(60)
        return 500

    flaky.answer, tried = hang, len(flaky.attempts)
    eventually(lambda: len(flaky.attempts) > tried)
    happen(service, "failed", [5])
    eventually(lambda: len(sound.taken) == 11)
    happen(service, "failed", [6])
    service.kill()
    killed.set()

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


@pytest.mark.slow
def test_a_webhook_waits_as_long_as_it_is_asked_to(services, serve):
    # The date is by the receiver's clock, which is far behind.
    dated = {"Date": formatdate(START, usegmt=True)}
    dated["Retry-After"] = formatdate(START + 2, usegmt=True)
    answers = [(429, {"Retry-After": "2"}), (503, dated), (503, {"Retry-After": "soon"})]
    address = serve(ThreadingHTTPServer, scripted(answers, attempts := []))
    plant = recipe("subscriptions.md", "Webhook", {"cmms:8000": address})
    happen(services(plant, CMMS_SECRET=SECRET), "failed", range(3))
    eventually(lambda: sum(status == 200 for _, status, _ in attempts) == 3)
    first, second, third, *_ = (when for when, *_ in attempts)
    assert min(second - first, third - second) >= 2


@pytest.mark.slow
def test_a_webhook_that_is_gone_is_left_alone_until_it_is_mended(services, serve):
    address = serve(ThreadingHTTPServer, scripted(answers := [(410, {})], attempts := []))
    plant = recipe("subscriptions.md", "Webhook", {"cmms:8000": address})
    service = services(plant, CMMS_SECRET=SECRET)
    happen(service, "failed", [1, 2])
    assert "410" in eventually(lambda: errors(service, "cmms"))[0]
    service.stop()
    service.start()
    # A change is counted as waiting only after the outbox has had its turn to send.
    happen(service, "failed", [9])
    eventually(lambda: service.get("subscriptions/cmms")["waiting"] == 3)
    assert len(attempts) == 1
    assert 'subscription_held{subscription="cmms"} 1' in service.http.get("/metrics").text

    def taken():
        return {asset for _, status, asset in attempts if status == 200}

    service.post("subscriptions/cmms/test", None)
    eventually(lambda: {"press-1", "press-2"} <= taken())
    answers.append((410, {}))
    happen(service, "failed", [3])
    eventually(lambda: any("410" in error for error in errors(service, "cmms")) and not answers)
    service.stop()
    service.plant.write_text(plant.replace("/hooks/", "/moved/"), "utf-8")
    service.start()
    eventually(lambda: "press-3" in taken())


def test_an_alert_stays_open_in_alertmanager_until_it_clears(services, tmp_path):
    def firing():
        alerts = server.firing()
        assert all(map(has_begun, alerts))
        return [(alert["labels"]["alertname"], alert["labels"]["asset"]) for alert in alerts]

    def sentinel_has_lapsed():
        alerts = firing()
        assert ("corrective_replacement", "press-1") in alerts
        return len(alerts) == 1

    with closing(Alertmanager(tmp_path)) as server:
        plant = recipe("subscriptions.md", "Alertmanager", {"alertmanager:9093": server.address})
        service = services(plant + "    resend_every: 5 s\n")
        happen(service, "failed", [1])
        eventually(firing)
        # A later alert that gives no end of its own shows when ours would have lapsed.
        server.post({"alertname": "sentinel", "asset": "none"})
        eventually(sentinel_has_lapsed)
        server.close()
        server.start()
        eventually(firing)
        happen(service, "replaced", [1], 1)
        eventually(lambda: not firing())


@pytest.mark.slow
@pytest.mark.parametrize("ahead", [0.5, 3600, -2 * 86400])
def test_alertmanager_follows_an_alert_whatever_our_clock_says(services, tmp_path, ahead):
    with closing(Alertmanager(tmp_path)) as server:
        plant = recipe("subscriptions.md", "Alertmanager", {"alertmanager:9093": server.address})
        service = services(plant, **WallClock(tmp_path / "clock", ahead).environment)
        happen(service, "failed", [1])
        eventually(lambda: any(map(has_begun, server.firing())), 15)
        happen(service, "replaced", [1], 1)
        eventually(lambda: not server.firing(), 15)


@pytest.mark.slow
def test_alertmanager_is_told_of_an_end_again_in_case_it_restarted(services, receivers):
    receiver = receivers()
    plant = recipe("subscriptions.md", "Alertmanager", {"alertmanager:9093": receiver.address})
    service = services(plant + "    resend_every: 1 s\n")
    happen(service, "failed", [1])
    happen(service, "replaced", [1], 1)
    eventually(lambda: sum(b'"cleared"' in body for _, _, body, _ in receiver.taken) > 1, 15)


@pytest.mark.slow
def test_the_rules_go_by_an_alerts_own_severity_and_skip_the_shelved(services, tmp_path):
    group = "groups: {pumps: {series: [pump-1, pump-2], interval: 1, floor: 0.5}}\n"
    service = services(PUMPS + group)
    failed = [{"asset": f"pump-{n}", "time": START + 1, "event": "failed"} for n in (1, 3)]
    service.post("events", [{"asset": "pump-2", "time": START, "event": "started"}, *failed])
    service.post("readings", {"asset": "pump-4", "sensor": "crack", "time": START, "value": 85})
    act(service, service.alerts(asset="pump-3")[0], "shelve")
    eventually(lambda: service.alerts(asset="pump-3")[0]["status"] == "shelved")
    lines = [line.rpartition(" ") for line in service.http.get("/metrics").text.splitlines()]
    series = [
        {"series": name, "values": f"{value}x5"}
        for name, _, value in lines
        if name.startswith("wearwatch_") and "alerts{" in name
    ]
    assert 'wearwatch_open_alerts{asset="pump-3",kind="corrective_replacement"}' in str(series)
    firing = [
        ("WearwatchAssetFailed", "pump-1", "corrective_replacement", "critical"),
        ("WearwatchAssetAlert", "pumps", "group_reliability", "critical"),
        ("WearwatchAssetAlert", "pump-4", "x_inspection", "critical"),
    ]
    labels = '{{alertname="{}", asset="{}", kind="{}", severity="{}"}}'
    check = {
        "expr": 'count by (alertname, asset, kind, severity) (ALERTS{asset!=""})',
        "eval_time": "2m",
        "exp_samples": [{"labels": labels.format(*each), "value": 1} for each in firing],
    }
    test = {"interval": "1m", "input_series": series, "promql_expr_test": [check]}
    rules = str(ROOT / "deploy" / "prometheus" / "rules.yml")
    (file := tmp_path / "test.yml").write_text(yaml.dump({"rule_files": [rules], "tests": [test]}))
    done = subprocess.run([program("promtool"), "test", "rules", file], capture_output=True)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()


@pytest.mark.slow
def test_every_subscriber_hears_that_an_order_is_amended(
    services, receivers, mosquitto, post_office, tmp_path
):
    hook, pager, listener = receivers(), receivers(), mosquitto.client("#")

    def happens(after, event, **more):
        body = {"asset": "pump-1", "time": START + after, "event": event, **more}
        assert service.post("events", body)["accepted"] == 1

    def all_hear(note):
        eventually(lambda: note in [alert["note"] for alert in hook.alerts()])
        eventually(lambda: note in [json.loads(each.payload)["note"] for each in listener.heard])
        eventually(lambda: any(note in each["annotations"]["summary"] for each in server.firing()))
        eventually(lambda: any(note in " ".join(text().split()) for text in texts()))

    def texts():
        return [mail.get_body(("plain",)).get_content for mail in post_office.to("crew")]

    with closing(Alertmanager(tmp_path, pager)) as server:
        subscriptions = {
            "a": {"type": "webhook", "url": f"http://{hook.address}", "secret_env": "KEY"},
            "b": {"type": "alertmanager", "url": f"http://{server.address}"},
            "c": {"type": "mqtt", "url": f"mqtt://{mosquitto.address}"},
            "d": {"type": "apprise", "url_env": "CREW"},
        }
        only = {"kinds": ["preventive_replacement"]}
        plant = PUMPS + yaml.dump(
            {"subscriptions": {k: v | only for k, v in subscriptions.items()}}
        )
        service = services(plant, KEY=SECRET, CREW=post_office.url + "&to=crew@example.com")
        happens(0, "x_inspection", found={"shaft": 8.5})
        eventually(lambda: pager.taken)
        happens(1, "x_inspection", found={"seal": 160})
        all_hear("Replace seal too.")
        eventually(lambda: any(b"Replace seal too." in body for _, _, body, _ in pager.taken))

        # The operator's note takes the place of the amendment's.
        note = "It now stands for a week."  # It only sounds like an amendment.
        act(service, hook.alerts()[0], "acknowledge", note=note)
        eventually(lambda: [a["annotations"].get("note") for a in server.firing()] == [note])
        assert "stands for shaft and seal" in server.firing()[0]["annotations"]["summary"]
        happens(2, "replaced", modes=["shaft"])
        all_hear("It now stands for seal.")
        happens(3, "replaced", modes=["seal"])
        eventually(lambda: not server.firing() and len(texts()) == 4)
    assert post_office.statuses("crew") == ["raised", "amended", "amended", "cleared"]


@pytest.mark.slow
def test_a_dead_mailbox_troubles_nobody_else(services, post_office, receivers):
    chat = receivers(lambda body: 500)
    post_office.dead = {"left", "full"}
    url = f"{post_office.url}&to=ann@example.com,left@example.com&cc=full@example.com"
    url += f"&bcc=bob@example.com json://{chat.address}"
    service = services(recipe("subscriptions.md", "Email and chat", {}), CREW_URL=url)
    happen(service, "failed", [1])
    happen(service, "replaced", [1], 1)
    eventually(lambda: all("cleared" in post_office.statuses(n) for n in ("ann", "bob")), 15)
    eventually(lambda: "".join(errors(service, "crew")).count("recipient") == 3)
    assert "2 of 5 (le…)" in errors(service, "crew")[0]
    assert "example.com" not in json.dumps(service.get("subscriptions"))

    # One mailbox is emptied, and another is replaced. Each gets what it missed.
    service.stop()
    post_office.dead, chat.answer = set(), lambda body: 200
    service.environment["CREW_URL"] = url.replace("left@", "new@")
    service.start()
    eventually(lambda: service.get("subscriptions/crew")["waiting"] == 0)
    for name in ("ann", "bob", "full", "new"):
        assert post_office.statuses(name) == ["raised", "cleared"]
    assert len(chat.taken) == 2


@pytest.mark.slow
def test_a_publish_that_the_broker_denies_is_not_delivered(services, tmp_path):
    (acl := tmp_path / "acl").write_text("topic read #\n")
    with closing(Mosquitto(tmp_path, f"acl_file {acl}\n")) as broker:
        service = services(recipe("subscriptions.md", "MQTT", {"broker:1883": broker.address}))
        assert service.http.post("/api/v1/subscriptions/scada/test").status_code == 502
        listener = broker.client("alerts/#")
        happen(service, "failed", [1])
        assert "Not authorized" in eventually(lambda: errors(service, "scada"))[0]
        acl.write_text("topic readwrite #\n")
        broker.process.send_signal(signal.SIGHUP)
        assert json.loads(eventually(lambda: listener.heard)[0].payload)["asset"] == "press-1"


@pytest.mark.slow
def test_a_broker_without_mqtt_5_is_still_served(services, serve, mosquitto):
    def front(refusal):
        class OldBroker(BaseRequestHandler):
            """Refuses MQTT 5, and passes 3.1.1 on to Mosquitto."""

            def handle(self):
                if b"MQTT\x05" in (data := self.request.recv(4096)):
                    self.request.sendall(refusal)
                    return
                broker = socket.create_connection(("127.0.0.1", mosquitto.port), 10)
                with broker, suppress(OSError):
                    while data:
                        broker.sendall(data)
                        self.request.sendall(broker.recv(4096))
                        data = self.request.recv(65536)

        return {"type": "mqtt", "url": f"mqtt://{serve(ThreadingTCPServer, OldBroker)}"}

    listener = mosquitto.client("#")
    subscriptions = {"answers": front(b"\x20\x02\x00\x01"), "hangs-up": front(b"")}
    happen(services(PRESSES + yaml.dump({"subscriptions": subscriptions})), "failed", [1])
    eventually(lambda: len(listener.heard) == 2, 15)


def test_mqtt_keeps_a_name_to_one_level(services, mosquitto):
    listener = mosquitto.client("alerts/+/+")
    service = services(recipe("subscriptions.md", "MQTT", {"broker:1883": mosquitto.address}))
    happen(service, "failed", ["a/#"])
    (message,) = eventually(lambda: listener.heard)
    assert message.topic == "alerts/press-a%2F%23/corrective_replacement"
    assert json.loads(message.payload)["asset"] == "press-a/#"


def test_a_flood_reaches_people_as_a_digest(services, post_office):
    url = post_office.url + "&to=crew@example.com"
    service = services(recipe("subscriptions.md", "Email and chat", {}), CREW_URL=url)
    happen(service, "failed", ["<b>x</b>", *range(39)])
    eventually(lambda: len(post_office.mails) == 11)
    mails = post_office.to("crew")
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
    lines = cli("alerts", "--url", service.url).stdout.splitlines()
    assert sum(not line.startswith("    Now: ") for line in lines) == len(receiver.taken) == 7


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
