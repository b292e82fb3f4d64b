"""Fuzzes one of our parsers with atheris. Any exception but the one for bad input is a fault.

python fuzz/parsers.py TARGET [libFuzzer's options]
"""

import gzip
import io
import logging
import sys
import tempfile
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import atheris

with atheris.instrument_imports(include=["schemas", "monitor", "agents", "wearwatch"]):
    from agents.sources.mqtt.session import Message
    from agents.sources.mqtt.source import Mqtt
    from agents.sources.sparkplug.source import Sparkplug
    from monitor.engine import Engine
    from monitor.engine.intake import Intake
    from monitor.life.asset_type import asset_types
    from schemas.errors import InputError
    from schemas.log import Entry
    from schemas.payloads import readings_in
    from schemas.plant import Plant
    from schemas.sources import MqttSource, SparkplugSource
    from schemas.systems import System
    from schemas.times import TimeScale
    from wearwatch.files.documents import Document
    from wearwatch.files.formats import sections
    from wearwatch.files.histories.life_tables import LifeRequest, read_failures
    from wearwatch.files.options import FileOptions
    from wearwatch.files.rows.export import Export
    from wearwatch.files.rows.history import Tally, read_history
    from wearwatch.files.tables.table import Table

NOW = 1_767_600_000.0
EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.yaml"))
CASES = Path(__file__).parents[1] / "tests" / "files" / "cases"
PLANT = Document(
    """
    assets: {p: press}
    types:
      press:
        sensors: {t: {unit: °C, chart: true}, c: {unit: mm}}
        modes: {crack: {model: degradation, sensor: c, limit: 9}}
        policy: {inspect_every: 5}
    """,
    "plant",
).validated(Plant)
KINDS = asset_types(PLANT)
INTAKE = Intake(PLANT, KINDS)
PIPELINE = SimpleNamespace(plant=PLANT, intake=INTAKE)
READINGS = [
    b'[{"asset":"p","sensor":"c","time":"2026-01-05T08:00:00Z","value":1.5,"unit":"in"},'
    b'{"asset":"p","sensor":"t","time":1767600000,"values":[1,2],"quality":"good"}]',
    b'{"asset":"p","time":1767600000,"event":"x_inspection","found":{"crack":3}}\n{"t":1,"ts":5}',
]
TABLES = [
    b"asset,sensor,time,value,event\np,t,2026-01-05 08:00,1.5,\np,,2026-01-06,,failed\n",
    b"Title\nDate;Time, GMT+01:00;t (F)\n13.01.2026;08:00;1,5\n14.01.2026;8:00 PM;Bad\n",
    *READINGS,
    *(path.read_bytes() for path in sorted(CASES.iterdir()) if path.suffix in (".csv", ".lvm")),
]
LINES = [b"p,%d,%d.5,1,%s\n" % (NOW + n, n, b'"a\nb"' if n % 50 == 9 else b"") for n in range(120)]
LIVES = ["censor-flag", "entry", "freq", "minus-one", "start-stop", "work-orders", "years"]


def assess(items: list) -> None:
    rows = INTAKE.validate(enumerate(items, 1), NOW).rows
    for refused in Engine(PLANT, KINDS).apply(Entry(NOW, rows)).refused:
        if refused.reason == "internal_error":
            raise RuntimeError(refused.detail)


def body(data: bytes) -> None:
    assess([item for _, item in readings_in(data)])


def table(data: bytes) -> None:
    path = Path(folder) / "p.csv"
    path.write_bytes(data)
    export = Export(Table(path, FileOptions()))
    assess([item for _, row in export.table.rows() for item in export.items_in(row, TimeScale())])


def history(data: bytes) -> None:
    """Cut into sections, a file must give the rows that it gives whole."""
    (path := Path(folder) / "p.csv").write_bytes(data)
    found = []
    for sections._SIZE in (1 << 20, 700):
        blocks = read_history(PLANT, KINDS, [path], FileOptions(), tally := Tally())
        found.append(([row for block in blocks for row in block.rows()], tally.counts))
    if found[0] != found[1]:
        raise RuntimeError("its sections were read differently")


def archive(data: bytes) -> None:
    """Few changes leave a checksum right, so each input is also tried freshly packed."""
    for packed in (data, gzip.compress(data), zipped(data)):
        with suppress(InputError):
            table(packed)


def zipped(content: bytes) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("p.csv", content)
    return packed.getvalue()


def lives(data: bytes) -> None:
    path = Path(folder) / "p.csv"
    path.write_bytes(data)
    read_failures(path, FileOptions(), LifeRequest())


def document(data: bytes) -> None:
    for model in (Plant, System):
        with suppress(InputError):
            Document(data.decode(errors="replace"), "file").validated(model)


def mqtt(data: bytes) -> None:
    spec = MqttSource(type="mqtt", url="mqtt://unused", map=["{asset}/{sensor}", "{asset}"])
    for topic in ("p/t", "p"):
        assess(Mqtt("m", PIPELINE, spec).items(Message(topic, data, False, NOW)))


def sparkplug(data: bytes) -> None:
    rules = ["g/{asset}/{sensor}", "g/{asset}/u/{sensor}"]
    spec = SparkplugSource(type="sparkplug", url="mqtt://unused", map=rules, rebirth=False)
    source = Sparkplug("s", PIPELINE, spec)
    # Few changes to a compressed body leave it whole, so each input is also tried compressed.
    for payload in (data, compressed(data)):
        for seconds, kind in enumerate(("NBIRTH", "NDATA", "NDEATH")):
            message = Message(f"spBv1.0/g/{kind}/p", payload, False, NOW + 30 * seconds)
            assess(source.items(message))


def field(number: int, content: bytes) -> bytes:
    """A protobuf field that has a length."""
    return varint(number << 3 | 2) + varint(len(content)) + content


def varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def compressed(payload: bytes) -> bytes:
    return field(4, b"SPBV1.0_COMPRESSED") + field(5, zlib.compress(payload))


def births() -> list[bytes]:
    metric = field(1, b"t") + bytes([2 << 3, 1, 4 << 3, 3, 10 << 3, 12])  # Alias 1, Int32, 12.
    template = field(1, b"u") + field(18, field(2, metric))
    historical = metric + bytes([5 << 3, 1])
    stamp = bytes([1 << 3]) + varint(int(NOW * 1000))
    plain = [stamp + field(2, each) for each in (metric, template, historical)]
    return [*plain, compressed(plain[0])]


def attempt(data: bytes) -> None:
    with suppress(InputError):
        target(data)


target, seeds = {
    "body": (body, READINGS),
    "table": (table, TABLES),
    "history": (history, [b"asset,time,t,c,note\n" + b"".join(LINES), *TABLES[:2]]),
    "archive": (archive, [gzip.compress(TABLES[0]), zipped(TABLES[0]), TABLES[0]]),
    "parquet": (table, [(CASES / "readings.parquet").read_bytes()]),
    "lives": (lives, [(CASES / f"{name}.csv").read_bytes() for name in LIVES]),
    "document": (document, [path.read_bytes() for path in EXAMPLES]),
    "mqtt": (mqtt, [*READINGS, b"1.5"]),
    "sparkplug": (sparkplug, births()),
}[sys.argv[1]]
logging.disable()
with tempfile.TemporaryDirectory() as folder:
    corpus = Path(folder) / "corpus"
    corpus.mkdir()
    for number, seed in enumerate(seeds):
        attempt(seed)
        (corpus / str(number)).write_bytes(seed)
    atheris.Setup([sys.argv[0], str(corpus), "-timeout=20", *sys.argv[2:]], attempt)
    atheris.Fuzz()
