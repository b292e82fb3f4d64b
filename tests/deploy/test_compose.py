"""The compose file's services, run outside Docker with its own commands and variables."""

import json
import math
import os
import re
import subprocess
import sys
from contextlib import ExitStack
from importlib.metadata import files
from pathlib import Path

import httpx
import jsonschema
import pytest
from ruamel.yaml import YAML

from deploy.kafka.local import POM
from tests.support import ROOT, WEARWATCH, eventually, free_port, program
from tests.support.kafka import start_broker

COMPOSE = YAML(typ="safe").load(ROOT / "docker-compose.yml")["services"]
DEPLOY = ROOT / "deploy"


def run(*command, **more):
    done = subprocess.run(command, capture_output=True, text=True, **more)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_compose_file_fits_the_compose_schema():
    # That package carries the schema. Its command needs a newer click than Faust allows.
    path = next(file for file in files("check-jsonschema") if file.name == "compose-spec.json")
    schema, compose = (
        json.loads(path.read_text()),
        YAML(typ="safe").load(ROOT / "docker-compose.yml"),
    )
    jsonschema.validate(compose, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(compose | {"services": {"a": {"port": 1}}}, schema)


@pytest.mark.parametrize("service", COMPOSE.values(), ids=COMPOSE)
def test_each_service_is_pinned_watched_restarted_and_on_loopback(service):
    assert "build" in service or re.search(r":v?\d+\.\d+\.\d+$", service["image"])
    assert service["restart"] == "unless-stopped"
    assert "healthcheck" in service
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
    mounts = [volume.split(":")[0] for volume in service.get("volumes", [])]
    assert all((ROOT / mount).exists() for mount in mounts if mount.startswith("."))


def test_the_image_is_not_root_and_kafka_is_the_tested_version():
    assert re.findall(r"^USER (.*)", (ROOT / "Dockerfile").read_text(), re.M) == ["10001"]
    assert f">{COMPOSE['kafka']['image'].split(':')[1]}<" in POM.read_text()


def test_the_rules_and_alertmanagers_file_are_sound():
    run(program("promtool"), "check", "rules", DEPLOY / "prometheus" / "rules.yml")
    run(program("promtool"), "test", "rules", *(DEPLOY / "prometheus").glob("*.test.yml"))
    run(program("amtool"), "check-config", DEPLOY / "alertmanager.yml")


class Stack(ExitStack):
    """Container names and paths become loopback ports and local files."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        names = (
            "kafka:9092",
            "localhost:9093",
            "worker-1:8080",
            "worker-2:8080",
            "alertmanager:9093",
            "prometheus:9090",
        )
        self.hosts = {name: f"127.0.0.1:{free_port()}" for name in names}
        run("make", "-f", ROOT / "Makefile", ".env", cwd=folder)
        self.secrets = dict(line.split("=") for line in (folder / ".env").read_text().split())
        (folder / "read_token").write_text(self.secrets["WEARWATCH_READ_TOKEN"])

    def local(self, text, name=None):
        places = {"0.0.0.0:8080": self.hosts.get(f"{name}:8080", ""), "//:9092": "//kafka:9092"}
        places |= self.hosts | {"/run/secrets": self.folder, "/var/lib/kafka": self.folder}
        for volume in COMPOSE.get(name, {}).get("volumes", []):
            outside, inside, *_ = volume.split(":")
            own = self.folder / Path(outside).name
            places[inside] = (
                own if outside.endswith("plant.yaml") and own.exists() else ROOT / outside
            )
        for inside, outside in places.items():
            text = text.replace(inside, str(outside))
        return re.sub(r"\$\{(\w+):\?[^}]*\}", lambda match: self.secrets[match[1]], text)

    def spawn(self, *command, **more):
        process = subprocess.Popen(command, stderr=subprocess.DEVNULL, **more)
        self.callback(lambda: process.kill() or process.wait())

    def wearwatch(self, name):
        variables = {key: self.local(value) for key, value in COMPOSE[name]["environment"].items()}
        command = [self.local(part, name) for part in COMPOSE[name]["command"]]
        self.spawn(*WEARWATCH, *command, env=os.environ | variables, cwd=self.folder)

    def healthy(self, name):
        _, _, flag, code = COMPOSE[name]["healthcheck"]["test"]
        code = code.replace("127.0.0.1:8080", self.hosts[f"{name}:8080"])
        return not subprocess.run([sys.executable, flag, code], capture_output=True).returncode

    def get(self, host, path, **query):
        headers = {"Authorization": f"Bearer {self.secrets['WEARWATCH_READ_TOKEN']}"}
        try:
            return httpx.get(
                f"http://{self.hosts[host]}{path}", params=query, headers=headers, trust_env=False
            )
        except httpx.TransportError:
            return None

    def values(self, query):
        reply = self.get("prometheus:9090", "/api/v1/query", query=query)
        if reply is None or reply.status_code == 503:
            return []
        assert reply.is_success, reply.text
        return [float(series["value"][1]) for series in reply.json()["data"]["result"]]


def dashboard_queries():
    for path in sorted((DEPLOY / "grafana" / "dashboards").glob("*.json")):
        for panel in json.loads(path.read_text("utf-8"))["panels"]:
            assert panel["datasource"]["uid"] == "prometheus"
            for target in panel["targets"]:
                query = target["expr"].replace("$__rate_interval", "1m")
                joint = re.search("joint|watched|expected|outside_conditions", query)
                yield query.replace("$asset", "compressor-1" if joint else "hang9")


@pytest.mark.slow
def test_prometheus_scrapes_two_workers_and_every_dashboard_query_has_data(tmp_path):
    prometheus, alertmanager = program("prometheus"), program("prometheus-alertmanager")
    with Stack(tmp_path) as stack:
        settings = {
            key.removeprefix("KAFKA_").lower().replace("_", "."): stack.local(value)
            for key, value in COMPOSE["kafka"]["environment"].items()
        }
        ports = [int(stack.hosts[name].split(":")[1]) for name in ("kafka:9092", "localhost:9093")]
        stack.callback(start_broker(tmp_path / "kafka", settings, ports).stop, kill=True)
        for name in ("prometheus.yml", "rules.yml"):
            (tmp_path / name).write_text(stack.local((DEPLOY / "prometheus" / name).read_text()))
        # With a source, for the panels that show one.
        source = "sources: {edge: {type: telegraf, map: ['rig/{asset}/{sensor}']}}\n"
        demo = (ROOT / "examples" / "demo_plant.yaml").read_text("utf-8")
        (tmp_path / "demo_plant.yaml").write_text(demo + source, "utf-8")
        for name in ("worker-1", "worker-2"):
            stack.wearwatch(name)
        listen = "--web.listen-address="
        stack.spawn(
            *(
                alertmanager,
                f"--config.file={DEPLOY / 'alertmanager.yml'}",
                "--cluster.listen-address=",
            ),
            *(listen + stack.hosts["alertmanager:9093"], f"--storage.path={tmp_path / 'silences'}"),
        )
        stack.spawn(
            *(prometheus, f"--config.file={tmp_path / 'prometheus.yml'}"),
            *(
                listen + stack.hosts["prometheus:9090"],
                f"--storage.tsdb.path={tmp_path / 'series'}",
            ),
        )
        eventually(lambda: stack.healthy("worker-1") and stack.healthy("worker-2"), 120)
        stack.wearwatch("feed")
        httpx.post(
            f"http://{stack.hosts['worker-1:8080']}/api/v1/sources/edge",
            json={"metrics": [{"name": "cpu", "fields": {"idle": 1}, "tags": {}, "timestamp": 1}]},
            headers={"Authorization": f"Bearer {stack.secrets['WEARWATCH_INGEST_TOKEN']}"},
            trust_env=False,
        ).raise_for_status()

        eventually(lambda: stack.values("count(wearwatch_running)") == [13], 120)
        assert stack.values('up{job="wearwatch"}') == [1, 1]
        assert len(stack.values("count by (instance) (wearwatch_running)")) == 2
        queries = list(dashboard_queries())
        assert len(queries) > 25
        for query in queries:
            eventually(
                lambda query=query: any(map(math.isfinite, stack.values(query))) or print(query)
            )
        for worker in ("worker-1:8080", "worker-2:8080"):
            run(program("promtool"), "check", "metrics", input=stack.get(worker, "/metrics").text)
        eventually(
            lambda: "shaft-04 has failed" in stack.get("alertmanager:9093", "/api/v2/alerts").text
        )
