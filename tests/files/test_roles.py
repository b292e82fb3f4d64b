"""Histories with awkward columns: each is read rightly, or asked about."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from schemas.errors import InputError
from tests.files.support import CHART, assessed, frame_of, run, saved
from tests.support.rig import machine
from wearwatch.files.formats.sources import Frame
from wearwatch.files.histories.runs import HealthRequest, read_runs
from wearwatch.files.histories.states import read_states
from wearwatch.files.histories.survey import Survey
from wearwatch.files.options import FileOptions, UnclearError
from wearwatch.files.rows import account

START = datetime(2026, 3, 14, 8)  # noqa: DTZ001
A, B = [61.5, 62.0, 62.5, 64.0], [1.5, 2.0, 2.5, 4.0]
NEAR = [61.7, 62.2, 63.1, 61.1]


def at(minutes, form="%Y-%m-%d %H:%M"):
    return (START + timedelta(minutes=minutes)).strftime(form)


def two(header, row, names, values=(A, B), *, mixed=False, offset=0):
    """Two series of four. `row` has the places {t}, {n} and {v}."""
    cells = [
        (10 * k + offset * n, name, value)
        for n, (name, own) in enumerate(zip(names, values, strict=True))
        for k, value in enumerate(own)
    ]
    cells.sort(key=lambda each: each[0] * mixed)
    return "|".join([header, *(row.format(t=at(t), n=n, v=v) for t, n, v in cells)])


def one(header, *columns):
    rows = zip(map(at, range(0, 10_000, 10)), *columns, strict=False)
    return "|".join([header, *(",".join(map(str, row)) for row in rows)])


def series(source, **options):
    survey = Survey([source], FileOptions(**options), None)
    return {
        f"{asset}:{name}": list(values)
        for name, sensor in survey.sensors.items()
        for asset, values in sensor.series.items()
    }


def told(source, **options):
    with account.collected() as accounts:
        Survey([source], FileOptions(**options), None)
    return accounts[0]


FOUR = "|".join(
    f"{at(10 * k)},{asset},{name},{own[k] + shift}"
    for k in range(4)
    for asset, shift in (("Nord", 0), ("Süd", 0.25))
    for name, own in (("öl", A), ("lager", B))
)
FOUR_SERIES = {
    f"{asset}:{name}": [value + shift for value in own]
    for asset, shift in (("Nord", 0), ("Süd", 0.25))
    for name, own in (("öl", A), ("lager", B))
}
RIGHT = {
    "numbers under an unknown heading": (
        two("time,gép,v", "{t},{n},{v}", "12"),
        {"1:v": A, "2:v": B},
    ),
    "and with stamps that differ": (
        two("time,gép,v", "{t},{n},{v}", "12", (A, NEAR), offset=1),
        {"1:v": A, "2:v": NEAR},
    ),
    "and taking turns": (two("time,gép,v", "{t},{n},{v}", "12", mixed=True), {"1:v": A, "2:v": B}),
    "names under an unknown heading": (
        two("idő,hely,v", "{t},{n},{v}", ["észak", "dél"], (A, NEAR), mixed=True),
        {"észak:v": A, "dél:v": NEAR},
    ),
    "codes that take turns": (
        two("time,xx,v", "{t},{n},{v}", ["P-1", "P-2"], (A, NEAR), mixed=True, offset=3),
        {"P-1:v": A, "P-2:v": NEAR},
    ),
    "one machine after the other": (
        two("time,Anlagennummer,v", "{t},{n},{v}", "78", (A, NEAR), offset=100),
        {"7:v": A, "8:v": NEAR},
    ),
    "a turbine": (two("Turbine,time,v", "{n},{t},{v}", ["R1", "R2"]), {"R1:v": A, "R2:v": B}),
    "an id": (
        two("id,time,v", "{n},{t},{v}", "12", (A, NEAR), mixed=True),
        {"1:v": A, "2:v": NEAR},
    ),
    "units A and B": (two("Unit,time,v", "{n},{t},{v}", "AB"), {"A:v": A, "B:v": B}),
    "an id and a name": (
        two("time,Machine name,Machine no,v", "{t},pump {n},{n},{v}", "12"),
        {"pump 1:v": A, "pump 2:v": B},
    ),
    "units North and South": (
        two("tag,time,value,Unit", "t,{t},{v},{n}", ["North", "South"]),
        {"North:t": A, "South:t": B},
    ),
    "units in no list": (
        two("tag,time,value,Unit", "{n},{t},{v},{n}U", ["NT", "FN"]),
        {"m:NT": A, "m:FN": B},
    ),
    "a sensor id in a wide table": (
        two("time,sensor_id,v,w", "{t},{n},{v},{v}", ["s1", "s2"]),
        {"s1:v": A, "s1:w": A, "s2:v": B, "s2:w": B},
    ),
    "tags in Russian": (
        two("Время;Параметр;Значение", "{t};{n};{v}", ["т", "в"], mixed=True, offset=3),
        {"m:т": A, "m:в": B},
    ),
    "tags under an unknown heading": (
        two("time,xx,value", "{t},{n},{v}", ["oil", "vib"], mixed=True, offset=3),
        {"m:oil": A, "m:vib": B},
    ),
    "a tag and its reading": (two("Tag,time,xx", "{n},{t},{v}", "ab"), {"m:a": A, "m:b": B}),
    "an unknown sensor column beside an asset": (
        two("asset,time,xx,yy", "p,{t},{n},{v}", ["oil", "vib"]),
        {"p:oil": A, "p:vib": B},
    ),
    "an unknown asset column beside a sensor": (
        two("xx,tag,time,value", "{n},oil,{t},{v}", ["north", "south"]),
        {"north:oil": A, "south:oil": B},
    ),
    "nothing but unknown headings": (f"aa,bb,cc,dd|{FOUR}", FOUR_SERIES),
    "a tag with its description": (
        two("tag,xx,time,value", "{n},about {n},{t},{v}", "ab"),
        {"m:a": A, "m:b": B},
    ),
    "operators who take turns": (one("time,v,xx", A, ["Ana", "Bo"] * 2), {"m:v": A}),
    "batches": (one("time,v,xx", NEAR * 2, ["B1"] * 4 + ["B2"] * 4), {"m:v": NEAR * 2}),
    "one tool after another": (
        two("time,Tool,v", "{t},{n},{v}", ["T1", "T2"], (B, B), offset=99),
        {"T1:v": B, "T2:v": B},
    ),
    "numbered tags": (
        two("tagid,floatvalue,integrity,t_stamp", "{n},{v},192,{t}", "12"),
        {"m:1": A, "m:2": B},
    ),
    "a tag that only labels rows": (
        one("time,v,w,tag", A, B, ["ok", "ok", "x", "ok"]),
        {"m:v": A, "m:w": B},
    ),
    "OPC UA codes": (
        one("time,tag,value,StatusCode", "ttttt", [*A, 9], [0] * 4 + [2**31]),
        {"m:t": A},
    ),
    "an alarm is no quality": (
        one("time,tag,value,status", "tttt", A, ["OK"] * 3 + ["High"]),
        {"m:t": A},
    ),
    "the quality of the air": (one("time,v,Air quality", A, ["Good", "Poor"] * 2), {"m:v": A}),
    "a header after #Fields": (
        "#Fields: date time v|2026-03-14 08:00 1.5|2026-03-14 09:00 2",
        {"m:v": [1.5, 2]},
    ),
    "programmes": (one("time,v,Program No", A + B, ["O1"] * 4 + ["O2"] * 4), {"m:v": A + B}),
    "a pump that is on or off": (one("time,v,pump", A, ["on", "off"] * 2), {"m:v": A}),
    "a flag": (one("time,v,pump", A, "0011"), {"m:v": A, "m:pump": [0, 0, 1, 1]}),
    "a measured quality": (one("time,v,quality", A, NEAR), {"m:v": A, "m:quality": NEAR}),
    "a machine's condition": (one("time,v,condition", A, ["good", "bad"] * 2), {"m:v": A}),
    "a status of bad zeros": (one("time,v,Status", [*A, 0], ["Good"] * 4 + ["Bad"]), {"m:v": A}),
    "an OPC status": (one("time,v,xx", [*A, 9], ["Good"] * 4 + ["BadCommFailure"]), {"m:v": A}),
    "OPC codes": (one("time,tag,value,xx", "ttttt", [*A, 9], [192] * 4 + [24]), {"m:t": A}),
    "a German quality": (one("Zeit,v,Qualität", [*A, 9], ["Gut"] * 4 + ["Schlecht"]), {"m:v": A}),
    "a flag for bad": (one("time,v,IsBad", [*A, 9], "00001"), {"m:v": A}),
    "a quality for each tag": (
        one(
            "time,a,a Quality,b,b Quality",
            [*A, 0],
            ["Good"] * 4 + ["Bad"],
            [0, *B],
            [0] + [192] * 4,
        ),
        {"m:a": A, "m:b": B},
    ),
    "units under an unknown heading": (
        one("time,v,xx", [60, 143.6], ["°C", "°F"]),
        {"m:v": [60, 62]},
    ),
    "the larger unit first": (
        one("time,p", ["1.5 kW", "900 W", "0.002 MW"]),
        {"m:p": [1500, 900, 2000]},
    ),
    "milli is not mega": (one("time,p", ["2 W", "500 mW", "1 MW"]), {"m:p": [2, 0.5, 1e6]}),
    "bare prefixes": (one("time,r", ["950", "1.2k", "3.5M"]), {"m:r": [950, 1200, 3.5e6]}),
    "prefixes under a unit": (
        one("time,i (A)", ["500m", "1.5", "250 mA"]),
        {"m:i": [0.5, 1.5, 0.25]},
    ),
    "kelvin is no prefix": (one("time,v", ["300 K", "301.5 K"]), {"m:v": [300, 301.5]}),
    "decimal commas with units": (
        "time;p|2026-03-14;1,5 bar|2026-03-15;900 mbar",
        {"m:p": [1.5, 0.9]},
    ),
    "a temperature called T": ("cycle,T (°C)|1,61.5|2,62|3,60", {"m:T": [61.5, 62, 60]}),
    "Unix time under any heading": ("xx,v|1773475200,1.5|1773475260,2", {"m:v": [1.5, 2]}),
    "a date of installation first": (
        "|".join(["installed,when,v", *(f"2020-01-05,{at(-k)},{A[k]}" for k in range(4))]),
        {"m:v": A[::-1]},
    ),
    "types under the header": (one("stamp,v|datetime,float", A), {"m:v": A}),
    "a commented header with spaces": ("# made by hand|# time v|1 1.5|2 2.5", {"m:v": [1.5, 2.5]}),
}


@pytest.mark.parametrize(("text", "expected"), RIGHT.values(), ids=RIGHT)
def test_what_a_person_could_read_is_read(tmp_path, text, expected):
    assert series(saved(tmp_path, text)) == expected


SITES = two("site,machine,time,v", "{n},p,{t},{v}", ["north", "south"])
DOUBTS = {
    "a number that may count samples": (
        two("time,xx,v", "{t},{n},{v}", "12", (A, NEAR), mixed=True),
        "--asset-column xx",
        {"asset_column": "xx"},
        {"1:v": A, "2:v": NEAR},
    ),
    "names that take turns, with values apart": (
        two("time,xx,v", "{t},{n},{v}", ["oil", "vib"], mixed=True, offset=5),
        "--sensor-column xx",
        {"sensor_column": "xx"},
        {"m:oil": A, "m:vib": B},
    ),
    "one name at two sites": (
        SITES,
        "--asset-column site,machine",
        {"asset_column": "site,machine"},
        {"north/p:v": A, "south/p:v": B},
    ),
    "bad readings or bad parts": (
        one("time,v,Status", [*A, 70], ["Good"] * 4 + ["Bad"]),
        "--unused Status",
        {"unused": "Status"},
        {"m:v": [*A, 70]},
    ),
    "codes beside zeros": (
        one("time,tag,value,Q", "ttttt", [*A, 0], "GGGGB"),
        "--good 'G'",
        {"quality_column": "Q", "good": "G"},
        {"m:t": A},
    ),
    "a quality of 0": (
        one("time,v,quality", [*A, 9], "00001"),
        "--good",
        {"good": "0"},
        {"m:v": A},
    ),
    "unknown qualities": (
        one("time,v,quality", [*A, 9], ["jó"] * 4 + ["rossz"]),
        "--good",
        {"good": "jó"},
        {"m:v": A},
    ),
    "no header": (
        f"p,{at(0)},1.5|p,{at(5)},2",
        "--columns",
        {"columns": "asset,time,v"},
        {"p:v": [1.5, 2]},
    ),
    "yearly, or year first": (
        "date,v|15/06/21,1|15/06/22,2|15/06/23,3",
        "--dates dmy or --dates ymd",
        {"dates": "dmy"},
        {"m:v": [1, 2, 3]},
    ),
}


@pytest.mark.parametrize(("text", "asked", "answer", "expected"), DOUBTS.values(), ids=DOUBTS)
def test_doubt_gets_a_question_that_an_option_answers(tmp_path, text, asked, answer, expected):
    with pytest.raises(UnclearError, match=asked):
        series(saved(tmp_path, text))
    assert series(tmp_path / "m.csv", **answer) == expected


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M"])
@pytest.mark.parametrize("offset", [0, 3])
def test_a_second_machine_is_found_however_late_and_small(tmp_path, form, offset):
    rows = [f"{at(10 * k, form)},1,{k % 7}.5" for k in range(6000)]
    rows += [f"{at(10 * k + offset, form)},2,3.25" for k in range(4)]
    found = series(saved(tmp_path, "|".join(["time,xx,v", *rows])))
    assert {name: len(values) for name, values in found.items()} == {"1:v": 6000, "2:v": 4}


def test_wear_that_only_grows_under_each_number_shows_several_machines(tmp_path):
    chance = np.random.default_rng(1)
    times = chance.permutation(5000)[:90].reshape(6, 15)
    rows = sorted((t, n + 1, t * (n + 2) / 997) for n, own in enumerate(times) for t in own)
    path = saved(tmp_path, "|".join(["time,xx,v", *(",".join(map(str, row)) for row in rows)]))
    with pytest.raises(UnclearError, match="--asset-column xx"):
        series(path)


@pytest.mark.parametrize("rows_a_step", [1, 10])
def test_the_steps_of_a_cycle_are_not_taken_for_machines(tmp_path, rows_a_step):
    chance, rows = np.random.default_rng(1), np.arange(900)
    step = rows // rows_a_step % (30 // rows_a_step)
    noise = chance.normal(0, 0.3, 900)
    stroke, own_levels = 40 * (rows % 30 // 10) + noise, chance.uniform(0, 99, 30)[step] + noise
    cycle = saved(tmp_path, one("time,xx,v", step, stroke))
    assert (told(cycle).assets, told(cycle).sensors) == (["m"], ["v", "xx"])
    if rows_a_step == 1:
        with pytest.raises(UnclearError, match="--asset-column xx"):
            series(machines := saved(tmp_path, one("time,xx,v", step, own_levels)))
        plant = "version: 1|time_unit: h|assets: {m: m}|types: {m: {sensors: {xx: {}, v: {}}}}"
        assert list(assessed(saved(tmp_path, plant, "p.yaml"), machines)) == ["m"]


def test_sensors_that_read_whole_numbers_are_not_taken_for_names(tmp_path):
    """Two readings come in each minute, an hour repeats, and a counter and a flag change in it."""
    chance = np.random.default_rng(1)
    for minutes in ([k // 2 for k in range(600)], [*range(300), *range(240, 540)]):
        rows = [
            f"{at(t)},{chance.integers(1480, 1520)},{int(k >= 300)},{k // 50},{k / 9 + k % 2:.2f}"
            for k, t in enumerate(minutes)
        ]
        read = told(saved(tmp_path, "|".join(["time,speed,valve,starts,v", *rows])))
        assert (read.assets, read.sensors) == (["m"], ["speed", "starts", "v", "valve"])


@pytest.mark.parametrize(
    "header",
    [
        "a time,a,b time,b",
        "Time,a,Time,b",
        "Time,a,Time.1,b",
        "a Time,a ValueY,b Time,b ValueY",
        "a,,b,|Time,Value,Time,Value",
    ],
)
def test_a_time_for_each_tag(tmp_path, header):
    rows = [f"{at(k)},{A[k]},{f'{at(60 * k)},{B[k]}' if k < 3 else ','}" for k in range(4)]
    path = saved(tmp_path, "|".join([header, *rows]))
    assert (series(path), told(path).last) == ({"m:a": A, "m:b": B[:3]}, "2026-03-14T10:00:00Z")
    assert run("chart", path, "--value", "b", "--json").json["center"] == 2


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("time,v|01/02/26 22:00,1|01/02/26 23:00,2|02/02/26 00:00,3", "2026-02-01", "2026-02-02"),
        ("time,v|01/02/26 22:00,1|01/02/26 23:00,2|01/03/26 00:00,3", "2026-01-02", "2026-01-03"),
        (
            "Date,Time,v|25.03.14,22:00,1|25.03.14,23:00,2|25.03.15,00:00,3",
            "2025-03-14",
            "2025-03-15",
        ),
        (
            "time,v|25/03/30,1|25/03/31,2|25/04/01,3|25/04/30,3|25/05/01,4|25/05/02,4",
            "2025-03-30",
            "2025-05-02",
        ),
        ("time,v|14/03/25,1|15/03/25,2|16/03/25,3", "2025-03-14", "2025-03-16"),
        ("time,v|14/03/25,1|14/04/25,2|14/05/25,3", "2025-03-14", "2025-05-14"),
        ("time,v|2026年3月14日 08:00,1|2026年3月15日 08:00,2", "2026-03-14", "2026-03-15"),
        ("Year,Month,Day,Hour,v|2026,3,14,23,1|2026,3,15,0,2", "2026-03-14T23", "2026-03-15T00"),
        (
            "# Time zone: UTC+2|time,v|2026-03-14 08:00,1|2026-03-14 09:00,2",
            "2026-03-14T06",
            "2026-03-14T07",
        ),
    ],
)
def test_dates(tmp_path, text, first, last):
    read = told(saved(tmp_path, text))
    assert (read.first[: len(first)], read.last[: len(last)]) == (first, last)


def test_the_plant_file_says_whether_names_are_sensors_or_assets(tmp_path):
    history = saved(tmp_path, two("time,xx,yy", "{t},{n},{v}", ["oil", "vib"], offset=100))
    plant = saved(tmp_path, machine(f"sensors: {{oil: {CHART}, vib: {CHART}}}"), "p.yaml")
    assert list(assessed(plant, history)["m"]["sensors"]) == ["oil", "vib"]
    plant.write_text(machine(f"sensors: {{yy: {CHART}}}").replace("'*'", "oil: machine, vib"))
    assert list(assessed(plant, history)) == ["oil", "vib"]


def test_a_series_keeps_its_unit_across_files_and_another_kind_is_rejected(tmp_path):
    first = saved(tmp_path, f"asset,time,p (W)|m,{at(0)},900|m,{at(1)},1000", "a.csv")
    rows = f"asset,time,p (kW)|m,{at(2)},1.1|m,{at(3)},7 bar|m,{at(4)},1.2"
    plant = saved(tmp_path, machine(f"sensors: {{p: {CHART}}}"), "p.yaml")
    found = assessed(plant, first, saved(tmp_path, rows, "b.csv"))["m"]
    assert (found["readings"], found["sensors"]["p"]["chart"]["mean"]) == (4, 1050)


@pytest.mark.parametrize(
    ("heading", "cell", "options"),
    [
        ("Maßnahme", "Ausfall", []),
        ("xx", "failed", []),
        ("xx", "kaputt", ["--failed", "kaputt"]),
        ("xx", "1", ["--event-column", "xx", "--failed", "1"]),
    ],
)
def test_a_failure_under_other_names_on_the_last_row(tmp_path, heading, cell, options):
    rows = [f"{at(k)},{k % 3}.5,{'0' * (cell == '1')}" for k in range(1200)] + [
        f"{at(1200)},,{cell}"
    ]
    history = saved(tmp_path, "|".join([f"time,v,{heading}", *rows]))
    plant = machine("sensors: {v: {}}\nmodes: {m: {model: weibull, shape: 2, scale: 900}}")
    assert assessed(saved(tmp_path, plant, "p.yaml"), history, *options)["m"]["failed"] is True


def test_the_parts_of_a_subgroup_may_share_a_stamp(tmp_path):
    rows = [f"{at(k // 3)},{k // 3},{'abc'[k % 3]},{k % 3 + 1},{k % 4}.5" for k in range(12)]
    path = saved(tmp_path, "|".join(["time,sample,cavity,piece,v", *rows]))
    for option in (["--size", 3], ["--subgroup", "sample"], ["--subgroup", "time"]):
        assert run("chart", path, "--value", "v", "--json", *option).json["subgroups"] == 4


def test_states_in_a_long_table(tmp_path):
    rows = "a,grade,0,good|a,grade,5,worn|b,grade,0,good|b,grade,7,worn"
    path = saved(tmp_path, f"asset,sensor,time,value|{rows}")
    assert [len(life) for life in read_states(path, FileOptions(), "s", None)[0]] == [2, 2]
    path = saved(tmp_path, f"asset,sensor,time,value|{rows}|a,other,6,good")
    with pytest.raises(UnclearError, match="gives an asset several sensors"):
        read_states(path, FileOptions(), "s", None)


def test_a_list_of_work_orders_has_its_own_columns(tmp_path):
    history = saved(tmp_path, two("time,gép,v", "{t},{n},{v}", ["P-1", "P-2"]))
    rows = f"Order,Opened,Closed,xx,yy|7,{at(25)},{at(30)},P-1,ZM02|8,{at(5)},{at(9)},P-2,ZM09"
    wanted = HealthRequest(work_orders=saved(tmp_path, rows, "w.csv"))
    options = FileOptions(failed="ZM02", list_columns="time=Closed")
    runs = read_runs([history], options, wanted).fleet.runs
    assert [(each.name, each.end, each.failed) for each in runs] == [
        ("P-1", 1800, True),
        ("P-2", 1800, False),
    ]


def test_one_column_cannot_have_two_roles(tmp_path):
    with pytest.raises(InputError, match="named both as asset and as unit"):
        series(saved(tmp_path, SITES), asset_column="site", unit_column="site")


def test_a_table_in_memory_may_have_typed_cells():
    times = [START.replace(tzinfo=UTC) + timedelta(hours=k) for k in range(4)]
    frame = frame_of(
        {
            "when": times * 2,
            7: np.repeat([1, 2], 4),
            "v": [*np.float32([61.1, 62, 62.5, 64]), 1.5, None, float("nan"), 4],
            "valid": [True] * 7 + [False],
        }
    )
    assert series(frame, quality_column="valid") == {"1:v": [61.1, 62, 62.5, 64], "2:v": [1.5]}
    read = told(frame, quality_column="valid")
    assert read.roles == {"time": ["when"], "asset": ["7"], "readings": ["v"], "quality": ["valid"]}
    assert (read.rows, read.assets, read.left_out) == (8, ["1", "2"], {"as bad_quality": 1})
    ages = Frame(["age", "v"], [(np.timedelta64(k, "h"), k / 2) for k in range(3)])
    assert (told(ages).last, told(ages).time_unit) == (7200, "s")


def test_the_account_is_on_stderr_and_in_the_report_as_text(tmp_path):
    path = saved(tmp_path, one("time,v,<b>\x1bxx", [*A, "oops"], "abcde") + "|Total,250,")
    done = run("chart", path, "--value", "v", "--report", tmp_path / "r.html")
    lines = [
        f"Read {path}: 6 rows, 1 sensor (v), from 2026-03-14 08:00:00 UTC to 2026-03-14 08:40:00 "
        "UTC; left out: 1 not numbers, 1 of totals.",
        "Columns: time = time; readings = v; unused = <b> xx.",
    ]
    assert "\n  ".join(lines) in done.err
    assert "Read " not in done.out
    assert "<br>".join(lines).replace("<b>", "&lt;b&gt;") in (tmp_path / "r.html").read_text(
        "utf-8"
    )
