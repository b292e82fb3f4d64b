"""The file reader: one table, however it was saved."""

import json
import random
from contextlib import closing
from datetime import datetime

import openpyxl
import pytest

from monitor.engine.columns import Columns
from monitor.engine.intake import Intake
from monitor.life.asset_type import asset_types
from schemas.errors import InputError
from schemas.inputs import Unreadable
from schemas.times import iso
from tests.support import cli, public_data
from tests.support.load import replayed
from tests.support.rig import machine, plant_of
from wearwatch.files.histories.survey import Survey
from wearwatch.files.options import FileOptions
from wearwatch.files.rows import ordering, row_reader
from wearwatch.files.rows.export import Export
from wearwatch.files.rows.history import Tally, sorted_rows
from wearwatch.files.rows.naming import Named
from wearwatch.files.rows.ordering import TimeOrder
from wearwatch.files.tables.table import Table
from wearwatch.tasks.plant_file.first import plant_for

PLAIN = "asset,time,temp\nSüd,2026-01-13 08:00:00,1204.5\nSüd,2026-01-13 20:30:00,-3.25\n"
READINGS = [
    ("Süd", "temp", "2026-01-13T08:00:00Z", 1204.5),
    ("Süd", "temp", "2026-01-13T20:30:00Z", -3.25),
]


@pytest.fixture
def read(tmp_path):
    def read(content, name="Süd.csv", plant=None, **options):
        path = tmp_path / name
        if content is not None:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        plant = plant_of(plant or plant_for(Survey([path], FileOptions(**options), None)))
        named = Named(plant, export := Export(Table(path, FileOptions(**options))))
        read.plant = plant
        read.items = [item for _, row in export.table.rows() for item in named.items_in(row)]
        return [
            (item["asset"], item["sensor"], iso(plant.scale.parse(item["time"])[0]), item["value"])
            for item in read.items
            if isinstance(item, dict)
        ]

    return read


def dated(first, second):
    return f'time,temp\n"{first}",1204.5\n"{second}",-3.25\n'


SAME = {
    "utf-8 with a mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "cp1252": PLAIN.encode("cp1252"),
    "windows line ends": PLAIN.replace("\n", "\r\n"),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "grouped thousands": PLAIN.replace(",", ";").replace(".", ",").replace("1204", "1.204"),
    "a declared separator": "sep=|\n" + PLAIN.replace(",", "|"),
    "titles and blank rows": "Plant report\nExported,2026-02-01\n\n"
    + PLAIN.replace("\n", "\n,,\n"),
    "a row of units": PLAIN.replace("temp\n", "temp\n,,°C\n"),
    "units in cells": PLAIN.replace("5\n", "5 °C\n"),
    "a total": PLAIN + "Total,,1201.25\n",
    "a repeated header": PLAIN.replace("5\n", "5\nasset,time,temp\n"),
    "row numbers and text": (
        ",Time,temp,Remark\n0,2026-01-13 08:00,1204.5,ok\n1,2026-01-13 20:30,-3.25,hm\n"
    ),
    "date and time apart": "Date;Time;temp\n13.01.2026;08:00;1204,5\n13.01.2026;20:30;-3,25\n",
    "a zone in the header": dated("2026-01-13 09:00", "2026-01-13 21:30").replace(
        "time", "time (UTC+1)"
    ),
    "a named zone": dated("2026-01-13 09:00", "2026-01-13 21:30").replace(
        "time", "time [Europe/Rome]"
    ),
    "month first": dated("1/13/26 8:00 AM", "1/13/26 8:30 PM"),
    "day first": dated("13/01/2026 08:00", "13/01/2026 20:30"),
    "month names": dated("13-Jan-2026 08:00:00", "January 13, 2026 9:30 PM GMT+1"),
    "milliseconds": dated(1768291200000, 1768336200000),
    "serial dates": dated(46035.33333333333, 46035.854166666664),
    "long": "Machine,Tag,Timestamp,Value\n"
    + "".join(",".join(map(str, r)) + "\n" for r in READINGS),
    "json lines": "\n".join(
        json.dumps({"time": time, "temp": value}) for *_, time, value in READINGS
    ),
    "a json array": json.dumps(
        [dict(zip(("asset", "sensor", "time", "value"), r, strict=True)) for r in READINGS],
        indent=1,
    ),
    "campbell toa5": (
        '"TOA5","Station","CR1000","1234","CR1000.Std.32","CPU:a.CR1","5678","Table1"\n'
        '"TIMESTAMP","RECORD","temp"\n"TS","RN","Deg C"\n"","","Avg"\n'
        '"2026-01-13 08:00:00",0,1204.5\n"2026-01-13 20:30:00",1,-3.25\n'
    ),
    "hobo": (
        '"Plot Title: 2041"\n'
        '"#","Date Time, GMT-05:00","temp, °F (LGR S/N: 2041, SEN S/N: 2041)",'
        '"Stopped (LGR S/N: 2041)"\n'
        "1,01/13/26 03:00:00 AM,1204.5,\n2,01/13/26 03:30:00 PM,-3.25,Logged\n"
    ),
    "influxdb": (
        "#group,false,false,true,true,false,false,true,true,true\n"
        "#datatype,string,long,dateTime,dateTime,dateTime,"
        "double,string,string,string\n"
        "#default,_result,,,,,,,,\n"
        ",result,table,_start,_stop,_time,_value,_field,_measurement,host\n"
        ",,0,2026-01-01T00:00:00Z,2026-02-01T00:00:00Z,2026-01-13T08:00:00Z,1204.5,temp,plant,Süd\n\n"
        ",result,table,_start,_stop,_time,_value,_field,_measurement,cell,host\n"
        ",,1,2026-01-01T00:00:00Z,2026-02-01T00:00:00Z,2026-01-13T20:30:00Z,-3.25,temp,plant,a,Süd\n"
    ),
    "wincc": (
        '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"\n'
        '"temp";"13.01.2026 08:00:00";1204,5;1;46035333333,3333\n'
        '"$RT_OFF$";"13.01.2026 09:00:00";0;2;46035375000\n'
        '"temp";"13.01.2026 20:30:00";-3,25;1;46035854166,6667\n"$RT_COUNT$";4;;;\n'
    ).encode("utf-16"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_same_readings_however_they_were_saved(read, content):
    assert read(content) == READINGS


def test_a_workbook(read, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Plant report"], [], ["Time", "temp (°C)"]):
        book.active.append(row)
    for *_, time, value in READINGS:
        book.active.append([datetime.fromisoformat(time[:-1]), value])
    book.save(tmp_path / "Süd.xlsx")
    assert read(None, "Süd.xlsx") == READINGS
    book.create_sheet("Notes").append(["a"])
    book.save(tmp_path / "Süd.xlsx")
    with pytest.raises(InputError, match="--sheet: Sheet, Notes"):
        read(None, "Süd.xlsx")
    assert read(None, "Süd.xlsx", sheet="Sheet") == READINGS


@pytest.mark.parametrize(
    ("name", "unit"), [("hobo", "°F"), ("campbell toa5", "°C"), ("a row of units", "°C")]
)
def test_units_reach_the_plant_file(read, name, unit):
    read(SAME[name])
    assert read.plant.types["machine"].sensors["temp"].unit == unit


@pytest.mark.parametrize(
    ("content", "message", "options", "first"),
    [
        (
            dated("01/02/2026", "02/02/2026"),
            "--dates dmy or --dates mdy",
            {"dates": "mdy"},
            "2026-01-02T00:00:00Z",
        ),
        ('time,temp\n2026-01-13,"1,204"\n', "--decimal", {"decimal": "."}, 1204.0),
        (
            PLAIN.replace("Süd", "Насос").encode("cp1251"),
            "--encoding",
            {"encoding": "cp1251"},
            "Насос",
        ),
        ("run,temp\n1,20.5\n2,20.7\n", "--time-column", {"time_column": "run"}, 20.5),
    ],
)
def test_doubt_is_an_error_that_names_the_option_which_settles_it(
    read, content, message, options, first
):
    with pytest.raises(InputError, match=message):
        read(content)
    assert first in read(content, **options)[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no data"),
        ("time,temp\n", "has no data"),
        ("1,2\n3,4\n5,6\n", "has no header"),
        ("time,temp,temp\n1,2,3\n", "two columns named 'temp'"),
        ("time,temp\n08:00,2\n09:00,3\n", "add a column of dates"),
        (bytes(range(256)) * 4, "not UTF-8|not a text file|not utf-8"),
        (b"PK\x03\x04 broken", "not a readable workbook"),
        (PLAIN.encode() + b"S\xfcd,2026-01-14,1\n", "line 4: this is not utf-8"),
    ],
)
def test_an_unreadable_file_gets_a_message(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_markers_and_ragged_rows_are_passed_on_to_be_rejected(read):
    values = [value for *_, value in read(PLAIN + "Süd,2026-01-14,Bad Input\nSüd,2026-01-15,1,5\n")]
    assert values == [1204.5, -3.25, "Bad Input"]
    assert isinstance(read.items[-1], Unreadable)


def test_names_match_the_plants_in_any_case_and_hours_become_its_unit(read):
    plant = machine("sensors: {oil_temp: }", "clock: elapsed\ntime_unit: d").replace(
        "'*'", "Pump A"
    )
    read("ASSET,Time (h),Oil Temp\npump a,36,5\n", plant=plant)
    assert read.items == [{"asset": "Pump A", "time": 1.5, "sensor": "oil_temp", "value": 5.0}]


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
def test_the_repeated_hour_in_a_file_oldest_or_newest_first(tmp_path, order):
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    rows = [f"2026-10-25 {clock},{n}\n" for n, clock in enumerate(clocks)][::order]
    (tmp_path / "m.csv").write_text("time,t\n" + "".join(rows))
    (tmp_path / "p.yaml").write_text(
        machine("sensors: {t: {chart: {size: 1}}}", "timezone: Europe/Berlin")
    )
    _, (now,) = replayed(cli("replay", tmp_path / "p.yaml", tmp_path / "m.csv", "--jsonl").stdout)
    assert (now["readings"], now["age"], now["sensors"]["t"]["chart"]["r"]) == (6, 2.5, 1)


@pytest.mark.slow
def test_the_pump_rig_works_as_it_is(tmp_path):
    data, plant = public_data("telemetry/pump_valve.csv"), tmp_path / "plant.yaml"
    plant.write_text(cli("init", data).stdout, "utf-8")
    done = cli("replay", plant, data, "--jsonl")
    _, (now,) = replayed(done.stdout)
    assert (now["readings"], len(done.stderr.splitlines())) == (11470, 2)
    assert "1,147 rows, 1 asset (pump_valve), 10 sensors" in done.stderr
    assert now["joint"]["watched"] == 8


@pytest.mark.parametrize("in_order", [False, True])
def test_sorting_on_disk_keeps_ties_in_order(in_order, monkeypatch):
    monkeypatch.setattr(ordering, "_PIECE", 16)
    monkeypatch.setattr(ordering, "_BATCH", 40)
    chance = random.Random(1)
    times = [n // 30 if in_order else chance.randrange(50) for n in range(1000)]
    rows = [
        (f"m{n % 3}", "t", float(t), float(n) if n % 90 else [1.0, n]) for n, t in enumerate(times)
    ]
    with closing(TimeOrder(lambda asset: asset, run=200)) as order:
        for n in range(0, 1000, 70):
            order.add(Columns.of(rows[n : n + 70]))
        sizes, rows = order.partitions(), sorted(rows, key=lambda row: row[2])
        assert [row for batch in order.batches(sizes) for row in batch.rows()] == rows
        alone = [row for batch in order.batches([0]) for row in batch.rows()]
    assert alone == [row for row in rows if row[0] == "m0"] and sizes == {0: 334, 1: 333, 2: 333}


@pytest.mark.parametrize("separator", [",", ";"])
def test_the_short_cut_gives_what_the_full_checks_give(tmp_path, separator):
    chance, plant = (
        random.Random(1),
        plant_of(machine("sensors: {a: {range: [0, 9]}, b: {unit: mm}, c: {unit: mm}}")),
    )
    cells = ["1", "2.5", "0", "77", "", "NaN", "1_0", "Bad", "3 in", "1e40"]
    lines = ["asset,time,a,b (mm),c (in)"]
    for n in range(400):
        start = [chance.choice(["m", "n ", ""]), chance.choice([str(1e9 + n // 2)] * 9 + ["soon"])]
        lines.append(",".join([*start, *chance.choices(cells, [9, 9, 9] + [1] * 7, k=3)]))
    for width in (4, 5):
        text = "\n".join(",".join(line.split(",")[:width]) for line in lines)
        (tmp_path / "m.csv").write_text(
            text if separator == "," else text.replace(",", ";").replace(".", ",")
        )
        export, kinds, tally = Export(Table(tmp_path / "m.csv")), asset_types(plant), Tally()
        items = [
            (n, item)
            for n, row in export.table.rows()
            for item in Named(plant, export).items_in(row)
        ]
        rows, rejects, _ = Intake(plant, kinds).validate(items)
        (quick,) = sorted_rows(plant, kinds, [tmp_path / "m.csv"], FileOptions(), tally, "")
        assert (quick, tally.counts.total()) == (rows, len(rejects))
        assert len(rows) > 300 and len(rejects) > 100


def test_a_wide_row_is_read_as_its_cells_would_be_one_by_one(tmp_path, monkeypatch):
    chance, plant = random.Random(2), plant_of(machine("sensors: {a: {}, b: {}, c: {}, d: {}}"))
    odd = [
        "+1.5",
        ".5",
        "1.",
        "01",
        "1E3",
        "1e400",
        "1e31",
        "true",
        "null",
        '"1,5"',
        "[1",
        "2]",
        "",
    ]
    lines = ["time,a,b,c,d"]
    for n in range(3000):
        cells = [repr(chance.gauss(0, 10.0 ** chance.randint(-9, 20))) for _ in "abcd"]
        cells = [chance.choice(odd) if n and chance.random() < 0.05 else each for each in cells]
        lines.append(",".join([str(1e9 + n), *cells]))
    (path := tmp_path / "m.csv").write_text("\n".join(lines))

    def read():
        rows = sorted_rows(plant, asset_types(plant), [path], FileOptions(), tally := Tally(), "")
        return list(rows), tally.counts

    together = read()
    monkeypatch.setattr(row_reader, "_WIDE", 99)
    assert together == read() and together[1].total() > 100


def test_a_reading_comes_before_its_rows_event_and_an_unknown_event_is_not_dropped(tmp_path):
    plant, history = tmp_path / "plant.yaml", tmp_path / "pump.csv"
    plant.write_text(
        machine("sensors: {v: {}}\nmodes: {m: {model: degradation, sensor: v, limit: 11}}")
    )
    history.write_text("time,v,event\n2026-06-01,12,replaced\n2026-06-02,,mishap\n")
    done = cli("replay", plant, history, "--jsonl")
    assert json.loads(done.stdout.splitlines()[-1])["failed"] is False
    assert "line 3: rejected" in done.stderr


def test_replay_names_a_date_that_is_yet_to_come(tmp_path):
    plant, history = tmp_path / "plant.yaml", tmp_path / "pump.csv"
    plant.write_text(machine("sensors: {v: {}}"))
    history.write_text("time,v\n2026-06-01,1\n2162-06-02,2\n")
    assert "dated 2162-06-02" in cli("replay", plant, history).stderr


PARTS = machine(
    """
    sensors: {temp: {manual: true}}
    modes:
      bearing: {model: weibull, shape: 2, scale: 900}
      seal: {model: weibull, shape: 2, scale: 900}
    """,
    "clock: elapsed",
)


def rows_of(path, text):
    path.write_text(text, "utf-8")
    plant, tally = plant_of(PARTS), Tally()
    batches = sorted_rows(plant, asset_types(plant), [path], FileOptions(), tally, "Reading")
    rows = [row for batch in batches for row in batch]
    assert not tally.counts
    return rows


@pytest.mark.parametrize("heading", ["modes", "Part"])
@pytest.mark.parametrize(
    "cell", ["bearing;seal", '"Bearing, seal"', "bearing + SEAL", "bearing|seal"]
)
def test_an_event_s_parts_are_passed_on(tmp_path, caplog, heading, cell):
    lines = ["1,20,,", f"2,,replaced,{cell}", "3,,replaced,", "4,,stopped,seal", "5,,failed,seal"]
    rows = rows_of(tmp_path / "m.csv", "\n".join([f"time,temp,event,{heading}", *lines]))
    assert [row[3].get("modes") for row in rows[1:]] == [["bearing", "seal"], None, None, ["seal"]]
    assert not caplog.text


def test_json_lines_pass_on_parts_and_corrections(tmp_path):
    why = {"who": "Ana", "note": "It was the seal."}
    events = [
        {"event": "replaced", "modes": ["bearing"]},
        {"event": "corrected", "of": {"time": 1, "event": "replaced"}, "to": {"modes": ["Seal"]}},
    ]
    lines = [json.dumps({"asset": "m", "time": n, **e, **why}) for n, e in enumerate(events, 1)]
    path = tmp_path / "m.jsonl"
    path.write_text("\n".join(lines), "utf-8")
    export = Export(Table(path))
    named = Named(plant_of(PARTS), export)
    first, second = (item for _, row in export.table.rows() for item in named.items_in(row))
    assert first["modes"] == ["bearing"]
    assert (second["of"], second["to"]) == (events[1]["of"], {"modes": ["seal"]})


def test_columns_of_numbers_named_part_or_to_are_still_sensors(read):
    rows = read("time,part,to,event\n2026-01-13,7,80,\n2026-01-14,8,81,\n")
    assert {sensor for _, sensor, *_ in rows} == {"part", "to"}


def test_a_part_column_that_names_no_mode_is_left_out(tmp_path, caplog):
    (tmp_path / "w.csv").write_text("asset,time,event,part\nm,5,replaced,6205-ZZ\n")
    export = Export(Table(tmp_path / "w.csv", FileOptions()))
    (item,) = Named(plant_of(PARTS), export).items_in(export.table.sample[0])
    assert (item["event"], "modes" in item) == ("replaced", False)
    assert "names none of the plant's modes" in caplog.text
