"""Archives, Parquet and LabVIEW: read as CSV is, and refused beyond their limits."""

import gzip
import sys
import tempfile
import tracemalloc
import zipfile
from datetime import UTC, datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from schemas.errors import InputError
from tests.files.support import CASES, run
from tests.files.test_roles import series, told
from tests.support.rig import machine, plant_of
from wearwatch.api.bodies import csv_items
from wearwatch.files.formats import archives, parquet
from wearwatch.files.options import UnclearError

TEXT = b"time,v\n2026-03-14 08:00,1.5\n2026-03-14 09:00,2.5\n"


def zipped(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Where files are unpacked."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_gzip_keeps_the_asset_s_name_and_the_user_s_path(tmp_path):
    (path := tmp_path / "pump.csv.gz").write_bytes(gzip.compress(TEXT))
    assert series(path) == {"pump:v": [1.5, 2.5]}
    path.write_bytes(gzip.compress(TEXT + "é".encode() + b"\xff"))
    with pytest.raises(InputError, match=r"pump.csv.gz, line 4: this is not UTF-8"):
        series(path)


def test_a_zip_of_several_files(tmp_path):
    members = {"../../a.csv": TEXT, "x/b.csv": TEXT, "README.txt": b"Hi", "__MACOSX/._a.csv": b"\0"}
    path = zipped(tmp_path / "all.zip", members)
    assert list(series(path)) == ["a:v", "b:v"]
    with pytest.raises(UnclearError, match="name one with --member"):
        run("chart", path)
    assert run("chart", path, "--member", "b.csv", "--json").json["center"] == 2
    assert [each.name for each in tmp_path.iterdir()] == ["all.zip"]


def test_what_unpacks_too_far_is_refused_and_leaves_nothing(tmp_path, scratch, monkeypatch):
    bomb = TEXT * 500_000
    (packed := tmp_path / "a.gz").write_bytes(gzip.compress(bomb, 6))
    refusals = {
        packed: "250 times its size",
        zipped(tmp_path / "a.zip", {"a.csv": bomb}): "250 times its size",
        zipped(tmp_path / "b.zip", {f"{n}.csv": b"" for n in range(1001)}): "over 1,000 files",
        zipped(tmp_path / "c.zip", {"a.csv": TEXT}, zipfile.ZIP_BZIP2): "usual way",
        zipped(tmp_path / "d.zip", {"a.csv.gz": gzip.compress(TEXT)}): "not read here",
    }
    tracemalloc.start()
    for path, message in refusals.items():
        with pytest.raises(InputError, match=message):
            series(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(bomb) / 3
    monkeypatch.setattr(archives, "MOST_MB", 1)
    with pytest.raises(InputError, match="over 1 MB"):
        series(packed)
    assert list(scratch.iterdir()) == []


@pytest.mark.parametrize("name", ["a.gz", "a.zip", "a.parquet"])
def test_a_file_that_was_cut_short_is_refused(tmp_path, name):
    whole = {
        "a.gz": gzip.compress(TEXT),
        "a.zip": zipped(tmp_path / "b.zip", {"a.csv": TEXT}).read_bytes(),
        "a.parquet": (CASES / "readings.parquet").read_bytes(),
    }[name]
    (tmp_path / name).write_bytes(whole[:-12])
    with pytest.raises(InputError, match=name):
        series(tmp_path / name)


def test_the_service_unpacks_nothing():
    plant = plant_of(machine("sensors: {v: {}}"))
    for body in (gzip.compress(TEXT), (CASES / "readings.parquet").read_bytes()):
        with pytest.raises(InputError, match="the body is packed"):
            csv_items(plant, body)


def test_parquet_s_types(tmp_path):
    first = int(datetime(2026, 3, 14, 8, tzinfo=UTC).timestamp()) * 10**9
    columns = {
        "at": pa.array([first + 1, first + 10**9], pa.timestamp("ns", "Europe/Rome")),
        "machine": pa.array(["p", "p"]).dictionary_encode(),
        "a": pa.array([61.1, None], pa.float32()),
        "b": pa.array([Decimal("1.25"), Decimal("2.5")]),
        "c": pa.array([float("nan"), 3.0]),
        "event": pa.array([None, None], pa.string()),
        "__index_level_0__": [4, 9],
    }
    pq.write_table(pa.table(columns), path := tmp_path / "m.parquet")
    assert series(path) == {"p:a": [61.1], "p:b": [1.25, 2.5], "p:c": [3]}
    assert told(path).first == "2026-03-14T08:00:00Z"


def test_parquet_with_one_long_text_in_every_row_is_refused(tmp_path):
    text = pa.DictionaryArray.from_arrays(pa.array([0] * 30_000, pa.int32()), ["x" * 100_000])
    pq.write_table(pa.table({"time": range(30_000), "a": text}), tmp_path / "m.parquet")
    with pytest.raises(InputError, match="very long texts"):
        series(tmp_path / "m.parquet")


def test_parquet_beyond_its_limits_or_without_its_extra(monkeypatch):
    monkeypatch.setattr(parquet, "MOST_CELLS", 5)
    with pytest.raises(InputError, match="over 5 cells"):
        series(CASES / "readings.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"pip install 'wearwatch\[parquet\]'"):
        series(CASES / "readings.parquet")


def segment(clock, names, *rows):
    facts = ["Date\t2026/03/14", f"Time\t{clock}", "X0\t0,0E+0", "Delta_X\t0,5"]
    return ["\t", *facts, "***End_of_Header***", names, *rows]


@pytest.mark.parametrize(
    ("names", "row"),
    [
        ("X_Value\ta\tb\tComment", "{x}\t{v}\t{v}"),
        ("X_Value\ta\tb\tComment", "\t{v}\t{v}"),
        ("X_Value\ta\tX_Value\tb\tComment", "{x}\t{v}\t{x}\t{v}"),
    ],
)
def test_labview_s_segments_and_time_columns(tmp_path, names, row):
    lines = ["LabVIEW Measurement\t", "Decimal_Separator\t,", "***End_of_Header***"]
    for clock in ("08:00:00,2500000000001", "09:00:00,25"):
        lines += segment(
            clock, names, row.format(x="0,0", v="1,500"), row.format(x="0,5", v="2,250")
        )
    (path := tmp_path / "m.lvm").write_text("\r\n".join(lines))
    assert series(path) == {"m:a": [1.5, 2.25] * 2, "m:b": [1.5, 2.25] * 2}
    assert (told(path).first[11:], told(path).last[11:]) == ("08:00:00.250000Z", "09:00:00.750000Z")
