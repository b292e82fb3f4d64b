"""Real servers on loopback, and the recipes in the docs that point at them."""

import json
import re
import socket
import subprocess
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support import ROOT, eventually, free_port, program

PRESSES = """\
types:
  press:
    sensors: {temperature: {unit: °C, silent_after: never}, crack: {silent_after: never}}
assets: {press-*: press}
"""


def recipe(page, heading, hosts):
    """A plant file with the first YAML block under a heading of the docs."""
    text = (ROOT / "docs" / page).read_text("utf-8").split(f"\n## {heading}\n")[1]
    block = re.search(r"```yaml\n(.*?)```", text, re.DOTALL)[1]
    for name, local in hosts.items():
        block = block.replace(name, str(local))
    return PRESSES + block


def listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True


def certificate(folder, name, alternative):
    command = "req -x509 -newkey rsa:2048 -nodes -addext extendedKeyUsage=serverAuth,clientAuth"
    usage = "keyUsage=digitalSignature,nonRepudiation,keyEncipherment,dataEncipherment,keyCertSign"
    files = folder / f"{name}.pem", folder / f"{name}-key.pem"
    more = ["-subj", f"/CN={name}", "-addext", f"subjectAltName={alternative}", "-addext", usage]
    more += ["-out", files[0], "-keyout", files[1]]
    subprocess.run([program("openssl"), *command.split(), *more], check=True, capture_output=True)
    return files


class Mosquitto:
    def __init__(self, folder, more=""):
        self.port, self.config = free_port(), folder / "mosquitto.conf"
        self.address, self.clients = f"127.0.0.1:{self.port}", []
        self.config.write_text(
            f"user root\npersistence true\npersistence_location {folder}/\nmax_queued_messages 0\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n{more}"
        )
        self.start()

    def start(self):
        self.process = subprocess.Popen(
            [program("mosquitto"), "-c", self.config], stderr=subprocess.DEVNULL
        )
        eventually(lambda: listens(self.port))

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def close(self):
        for client in self.clients:
            client.disconnect()
        self.stop()

    def client(self, topic=None):
        """A connected client. What it hears on `topic` goes into its `heard`."""
        client, ready = Client(CallbackAPIVersion.VERSION2), threading.Event()
        client.heard = []
        client.on_message = lambda _, __, message: client.heard.append(message)
        client.on_connect = lambda *_: client.subscribe(topic, 1) if topic else ready.set()
        client.on_subscribe = lambda *_: ready.set()
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        assert ready.wait(30)
        self.clients.append(client)
        return client


def publish(client, topic, payload, **more):
    body = payload if isinstance(payload, bytes | str) else json.dumps(payload)
    client.publish(topic, body, qos=1, **more).wait_for_publish(30)


class Receiver:
    """A webhook's receiver. `answer` gives each request's status, and may take its time."""

    def __init__(self, answer=lambda body: 200, listening=True):
        self.port, self.answer, self.server = free_port(), answer, None
        self.address, self.attempts, self.taken = f"127.0.0.1:{self.port}", [], []
        if listening:
            self.start()

    def start(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["content-length"]))
                request = (self.path, dict(self.headers), body, time.monotonic())
                receiver.attempts.append(request)
                if (status := receiver.answer(body)) == 200:
                    receiver.taken.append(request)
                with suppress(OSError):
                    self.send_response(status)
                    self.send_header("Location", "/elsewhere")
                    self.end_headers()

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self.server.serve_forever, daemon=True).start()

    def alerts(self):
        return [json.loads(body)["data"] for _, _, body, _ in self.taken]

    def close(self):
        if self.server:
            self.server.shutdown()
            self.server.server_close()
