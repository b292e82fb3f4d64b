"""One history in many layouts, under many headings: every command reads the same, or asks.

What a command has read is caught where it hands over to the mathematics, and is compared with the
history as it was made. Half of the headings mean nothing in any list of words.
"""

import csv
import gzip
import json
import random
import zipfile
from datetime import UTC, datetime, timedelta

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.files.support import run
from tests.support.rig import machine
from wearwatch.files.options import UnclearError
from wearwatch.tasks.backtest import alarms, forecasts
from wearwatch.tasks.chart import summary as chart
from wearwatch.tasks.fit import degradation, health, normal
from wearwatch.tasks.plant_file import first as init
from wearwatch.tasks.replay import run as replay

HEADINGS = {
    "time": ["time", "Timestamp", "Zeitstempel", "Fecha y hora", "t_stamp", "aika", "idő", "when"],
    "asset": ["asset", "machineID", "Unit", "Anlage", "Pump No", "laite", "gép", "kone"],
    "sensor": ["sensor", "Tagname", "Parameter", "Messstelle", "anturi", "jel"],
    "value": ["value", "Reading", "Messwert", "Значение", "arvo", "érték"],
    "unit": ["unit of measure", "UoM", "Einheit", "yksikkö"],
    "quality": ["quality", "DataQuality", "Status", "Qualität", "laatu"],
    "event": ["event", "Ereignis", "Action", "tapahtuma"],
    "remark": ["Comment", "Operator", "Site", "huom"],
}
NAMES = [("1", "2", "3"), ("P-101", "P-102", "P-103"), ("east", "north", "west")]
DATES = [
    "%Y-%m-%dT%H:%M:%SZ",
    "%d.%m.%Y %H:%M",
    "%m/%d/%y %I:%M %p",
    "%y/%m/%d %H:%M",
    "%d-%b-%Y %H:%M",
]
START, COUNT = datetime(2025, 3, 14, 13, tzinfo=UTC), 16
PLANT = machine(
    "sensors: {wear: {unit: mm}, oil: {unit: °C}}\n"
    "modes: {m: {model: weibull, shape: 2, scale: 99}}"
)


def history(chance):
    """Readings by asset, sensor and time; and when each asset failed."""
    names, apart = chance.choice(NAMES), chance.choice([0, 0, 7])
    readings, failures = {}, {}
    for n, asset in enumerate(names):
        for k in range(COUNT):
            time = START + timedelta(hours=k, minutes=apart * n)
            readings[asset, "wear", time] = round(0.3 + k * (0.4 + n / 20) + chance.random() / 9, 2)
            readings[asset, "oil", time] = round(60 + chance.random() * 4, 1)
        failures[asset] = time
    return readings, failures


def long_rows(chance, readings, failures):
    units, rows = chance.choice(["column", "cell"]), []
    for (asset, sensor, time), value in readings.items():
        unit = "mm" if sensor == "wear" else "°C"
        if sensor == "wear" and START + timedelta(hours=4) < time < START + timedelta(hours=9):
            value, unit = float(round(value * 1000)), "µm"
        row = {"asset": asset, "sensor": sensor, "time": time, "quality": "Good", "event": ""}
        rows.append(
            row
            | (
                {"value": value, "unit": unit}
                if units == "column"
                else {"value": f"{value} {unit}"}
            )
        )
    rows.append(
        rows[4] | {"time": rows[4]["time"] + timedelta(minutes=1), "value": 0.0, "quality": "Bad"}
    )
    blank = dict.fromkeys(rows[0], "")
    return rows + [blank | {"asset": a, "time": t, "event": "failed"} for a, t in failures.items()]


def wide_rows(chance, readings, failures):
    own = chance.random() < 0.25
    return [
        {"asset": asset}
        | ({"wear time": time} if own else {"time": time})
        | {"wear (mm)": value}
        | ({"oil time": time} if own else {})
        | {"oil (°C)": readings[asset, "oil", time], "event": "failed" * (time == failures[asset])}
        for (asset, sensor, time), value in readings.items()
        if sensor == "wear"
    ]


def write(chance, folder, readings, failures):
    """Returns the file, and the options that say all about it."""
    rows = chance.choice([long_rows, wide_rows])(chance, readings, failures)
    order, when = (
        chance.choice(["asset", "time", "newest", "none"]),
        next(k for k in rows[0] if "time" in k),
    )
    chance.shuffle(rows)
    if order != "none":
        rows.sort(
            key=lambda row: (row["asset"] * (order == "asset"), row[when]),
            reverse=order == "newest",
        )
    remarks = chance.choice([None, ["Hall"], ["Ana", "Bo"], ["", "", "", "checked"]])
    rows = [row | {"remark": chance.choice(remarks)} for row in rows] if remarks else rows
    keys = list(rows[0])
    if when == "time":
        chance.shuffle(keys)
    names = {key: chance.choice(HEADINGS.get(key, [key])) for key in keys}
    answers = [
        x for k in keys if k in HEADINGS and k != "remark" for x in (f"--{k}-column", names[k])
    ]
    answers += ["--unused", names["remark"]] if remarks else []
    form = chance.choice(
        ["csv", "csv", "semicolons", "gzip", "zip", "bare", "jsonl", "xlsx", "parquet"]
    )
    dates, header = chance.choice(DATES), list(names.values())
    if form not in ("xlsx", "parquet"):
        answers += ["--dates", "ymd" if dates[1] in "Yy" else "mdy" if dates[1] == "m" else "dmy"]
    cells = [[_cell(row[key], form, dates) for key in keys] for row in rows]
    needed = ["--columns", ",".join(header)] * (form == "bare")
    return _saved(folder / "history", form, header, cells), needed, answers


def _cell(value, form, dates):
    if isinstance(value, datetime):
        return value.replace(tzinfo=None) if form in ("xlsx", "parquet") else value.strftime(dates)
    return str(value).replace(".", ",") if form == "semicolons" else value


def _saved(path, form, header, cells):
    if form == "jsonl":
        path.write_text("\n".join(json.dumps(dict(zip(header, row, strict=True))) for row in cells))
    elif form == "xlsx":
        book = openpyxl.Workbook()
        for row in (header, *cells):
            book.active.append(row)
        book.save(path)
    elif form == "parquet":
        columns = [[None if c == "" else c for c in column] for column in zip(*cells, strict=True)]
        texts = [any(isinstance(cell, str) for cell in column) for column in columns]
        columns = [
            [c if c is None or not text else str(c) for c in column]
            for column, text in zip(columns, texts, strict=True)
        ]
        pq.write_table(pa.table(columns, header), path)
    else:
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, delimiter=";" if form == "semicolons" else ",")
            writer.writerows([header] * (form != "bare") + cells)
        content = path.read_bytes()
        if form == "gzip":
            path.write_bytes(gzip.compress(content))
        elif form == "zip":
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr("history.csv", content)
    return path


class CaughtError(Exception):
    """Carries what a command has read."""


def _catch(see):
    def caught(*arguments, **_):
        raise CaughtError(see(*arguments))

    return caught


def _in_mm(values):
    """Wear is kept in the first unit that the file gives it, which may be µm."""
    return [round(value / 1000, 9) if min(values) > 100 else float(value) for value in values]


def _surveyed(survey, *_):
    return {
        (asset, name, datetime.fromtimestamp(time, UTC)): value
        for name, sensor in survey.sensors.items()
        for asset in sensor.series
        for time, value in zip(sensor.times[asset], _in_mm(sensor.series[asset]), strict=True)
    }


def _logged(_, order, cores):
    rows = [row for batch in order.batches(order.partitions()) for row in batch.rows()]
    rows = [
        (a, s, datetime.fromtimestamp(t, UTC), v) for a, s, t, v in rows if not isinstance(v, str)
    ]
    return {r[:3]: r[3] for r in rows if r[1]}, {r[0]: r[2] for r in rows if not r[1]}


def _levels(levels, *_):
    return {h.name: (h.times.tolist(), _in_mm(h.levels), h.failed) for h in levels.histories}


def _runs(fleet, *_):
    wear, oil = map(fleet.sensors.index, ("wear", "oil"))
    return len(fleet.sensors), {
        r.name: ([_in_mm(r.readings[:, n]) for n in (wear, oil)], r.end, r.failed)
        for r in fleet.runs
    }


@pytest.fixture
def catching(monkeypatch):
    for module, name, see in [
        (init, "plant_for", _surveyed),
        (normal, "running_rule", _surveyed),
        (alarms, "plant_for", _surveyed),
        (replay, "assess_history", _logged),
        (chart, "chart_of", lambda groups, _: _in_mm([value for (value,) in groups])),
        (degradation, "fit", _levels),
        (forecasts, "of_level", _levels),
        (forecasts, "check_enough", _runs),
        (health, "check_enough", _runs),
    ]:
        monkeypatch.setattr(module, name, _catch(see))


def commands(plant, readings, failures):
    """Each with what it should read."""

    def own(asset, sensor):
        return [value for (a, s, _), value in readings.items() if (a, s) == (asset, sensor)]

    ages, last = [3600.0 * k for k in range(COUNT)], list(failures)[-1]
    levels = {asset: (ages, own(asset, "wear"), ages[-1]) for asset in failures}
    runs = 2, {a: ([own(a, "wear"), own(a, "oil")], ages[-1], True) for a in failures}
    return [
        (["init"], readings),
        (["fit", "normal"], readings),
        (["backtest", "--faults", "unread.csv"], readings),
        (["replay", plant], (readings, failures)),
        (["chart", "--asset", last, "--sensor", "wear"], own(last, "wear")),
        (["fit", "degradation", "--limit", 6, "--level", "wear"], levels),
        (["backtest", "--limit", 6, "--level", "wear"], levels),
        (["fit", "health"], runs),
        (["backtest"], runs),
    ]


def read_by(command):
    try:
        run(*command)
    except CaughtError as caught:
        return caught.args[0]
    raise AssertionError("it never reached the mathematics")


def try_layout(folder, seed):
    """Returns how many commands asked."""
    chance, asked = random.Random(seed), 0
    readings, failures = history(chance)
    path, needed, answers = write(chance, folder, readings, failures)
    (plant := folder / "plant.yaml").write_text(PLANT, "utf-8")
    for command, expected in commands(plant, readings, failures):
        try:
            found = read_by([*command, path, *needed])
        except UnclearError as question:
            assert " --" in str(question)
            found, asked = read_by([*command, path, *needed, *answers]), asked + 1
        assert found == expected, (seed, command)
    return asked


@pytest.mark.slow
@pytest.mark.usefixtures("catching")
def test_no_command_reads_a_layout_differently_and_few_ask(tmp_path):
    asked = [try_layout(tmp_path, seed) for seed in range(80)]
    assert sum(map(bool, asked)) <= len(asked) / 5
