"""A single-node Apache Kafka on loopback, for `make kafka` and the tests. Needs Java and Maven."""

import fcntl
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

POM = Path(__file__).with_name("pom.xml")
HOME = POM.parents[2] / ".kafka"


def jars() -> Path:
    """The folder of Kafka's jars, fetched from Maven Central the first time."""
    libs, fetched = HOME / "libs", HOME / "fetched.xml"
    HOME.mkdir(exist_ok=True)
    with (HOME / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not fetched.exists() or fetched.read_bytes() != POM.read_bytes():
            shutil.rmtree(libs, ignore_errors=True)
            goal = ["dependency:copy-dependencies", f"-DoutputDirectory={libs}"]
            subprocess.run(["mvn", "--quiet", "--batch-mode", "--file", POM, *goal], check=True)
            shutil.copy(POM, fetched)
    return libs


class Broker:
    def __init__(
        self, folder: Path, port: int, controller: int, settings: dict[str, object] | None = None
    ) -> None:
        self.port = port
        self.log = folder / "kafka.log"
        self.config = folder / "server.properties"
        self.process: subprocess.Popen[bytes] | None = None
        own: dict[str, object] = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@127.0.0.1:{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"PLAINTEXT://127.0.0.1:{port},CONTROLLER://127.0.0.1:{controller}",
            "log.dirs": folder / "data",
            "auto.create.topics.enable": "false",
            "group.initial.rebalance.delay.ms": 0,
            "offsets.topic.num.partitions": 1,
            "offsets.topic.replication.factor": 1,
            "transaction.state.log.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
        }
        folder.mkdir(parents=True, exist_ok=True)
        self.config.write_text("".join(f"{k}={v}\n" for k, v in (own | (settings or {})).items()))
        storage = [
            "format",
            "--ignore-formatted",
            "-t",
            "d2VhcndhdGNoLWxvY2FsAA",
            "-c",
            self.config,
        ]
        subprocess.run(_java("kafka.tools.StorageTool", *storage), check=True, capture_output=True)

    def start(self) -> "Broker":
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                _java("kafka.Kafka", self.config), stdout=log, stderr=log
            )
        while self.process.poll() is None:
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.port), 1):
                return self
            time.sleep(0.1)
        raise RuntimeError(f"Kafka did not start; see {self.log}")

    def stop(self, *, kill: bool = False) -> None:
        if self.process:
            self.process.kill() if kill else self.process.terminate()
            self.process.wait()


def _java(*arguments: object) -> list[str]:
    options = ["-Xmx768m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
    quiet = "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"
    return ["java", *options, quiet, "-cp", f"{jars()}/*", *map(str, arguments)]


def main() -> None:
    if not (shutil.which("java") and shutil.which("mvn")):
        sys.exit("Kafka needs Java 17 or later and Maven: apt install default-jre-headless maven")
    with suppress(OSError), socket.create_connection(("127.0.0.1", 9092), 1):
        sys.exit("Something already listens on 127.0.0.1:9092; stop it first.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    broker = Broker(HOME / "local", 9092, 9093).start()
    print("Kafka is at kafka://127.0.0.1:9092, with its data in .kafka/local. Ctrl-C stops it.")
    sys.stdout.flush()
    with suppress(KeyboardInterrupt):
        while broker.process and broker.process.poll() is None:
            time.sleep(1)
    broker.stop()


if __name__ == "__main__":
    main()
