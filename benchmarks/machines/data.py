"""The public files, their labels, and the sets that they are pooled into."""

import csv
import json
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

DATA = Path(__file__).parents[3] / "shared" / "data"
MONTH, YEAR = 720, 8760


@dataclass(frozen=True)
class Table:
    """Rows of one machine. A blank cell is NaN."""

    columns: list[str]
    times: Any
    values: Any

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice) -> "Table":
        return Table(self.columns, self.times[rows], self.values[rows])

    def __add__(self, later: "Table") -> "Table":
        times = np.append(self.times, later.times)
        return Table(self.columns, times, np.vstack([self.values, later.values]))

    def of(self, names: list[str]) -> Any:
        return self.values[:, [self.columns.index(name) for name in names]]

    def plus(self, sensor: str, added: Any) -> "Table":
        values = self.values.copy()
        values[:, self.columns.index(sensor)] += added
        return replace(self, values=values)

    def rows_of(self, start: str, end: str) -> range:
        """From one stamp to another, with both."""
        first = self.times.searchsorted(np.datetime64(start))
        return range(first, self.times.searchsorted(np.datetime64(end), "right"))

    def write(self, path: Path) -> Path:
        lines = [",".join(["time", *self.columns])]
        for time, row in zip(self.times.astype(str), self.values.tolist(), strict=True):
            lines.append(",".join([time, *(f"{each:.12g}" for each in row)]).replace("nan", ""))
        path.write_text("\n".join(lines))
        return path


@dataclass(frozen=True)
class Machine:
    """One file, cut after its healthy rows. The spans are of the `later` rows."""

    baseline: Table
    later: Table
    conditions: list[str]
    faults: list[range]
    unscored: list[range]
    phase: str | None = None

    @property
    def sensors(self) -> list[str]:
        return [each for each in self.later.columns if each not in (*self.conditions, self.phase)]

    def by_phase(self, phase: str) -> "Machine":
        others = [each for each in self.conditions if each != phase]
        return replace(self, conditions=others, phase=phase)


@cache
def labels() -> dict[str, Any]:
    found = {}
    for folder in ("machines", "plants"):
        if (path := DATA / folder / "labels.json").exists():
            own = json.loads(path.read_text())
            found |= {f"{folder}/{name}": each for name, each in own.items()}
    return found


def read(name: str, healthy: int | None = None) -> Machine:
    with (DATA / name).open() as file:
        header, *rows = csv.reader(file)
    times = np.array([row[0] for row in rows], "datetime64[s]")
    values = np.array([[cell or "nan" for cell in row[1:]] for row in rows], float)
    whole, label = Table(header[1:], times, values), labels()[name]
    healthy = healthy or label["healthy_rows"]
    later = whole[healthy:]
    spans = ([later.rows_of(*each) for each in label[key]] for key in ("faults", "unscored"))
    return Machine(whole[:healthy], later, label["conditions"], *spans)


def files(prefix: str) -> list[Machine]:
    return [read(name) for name in labels() if name.startswith(prefix)]


def turbine_years() -> Machine:
    """2012, after the whole of 2011."""
    first, second = files("machines/gas_turbine")
    baseline, later = first.baseline + first.later, second.baseline + second.later
    return replace(first, baseline=baseline, later=later)


def turbine_months() -> list[Machine]:
    """Each year again, from 30 days that begin 60, 120 and 180 days later."""
    return [
        replace(year, baseline=year.later[first : first + MONTH], later=year.later[first + MONTH :])
        for year in files("machines/gas_turbine")
        for first in (MONTH, 3 * MONTH, 5 * MONTH)
    ]


SETS = {
    "pump": lambda: files("machines/pump"),
    "process": lambda: files("machines/process"),
    "bearings": lambda: files("machines/bearings"),
    "transformer": lambda: files("machines/transformer"),
    "turbine-2011": lambda: files("machines/gas_turbine_2011"),
    "turbine-2012": lambda: files("machines/gas_turbine_2012"),
    "transformer-year": lambda: [read("machines/transformer.csv", YEAR)],
    "turbine-year": lambda: [turbine_years()],
    "wells": lambda: files("plants/wells"),
    "bioreactor": lambda: files("plants/bioreactor"),
    "air-handler": lambda: files("plants/air_handler"),
    "waterworks": lambda: files("plants/waterworks"),
    "rig": lambda: files("plants/hydraulic_rig"),
    "rig-phase": lambda: [read("plants/hydraulic_rig.csv").by_phase("second")],
    "etcher": lambda: files("plants/etcher"),
    "etcher-phase": lambda: [read("plants/etcher.csv").by_phase("second")],
}
USUAL_SETS = list(SETS)
"""Those that chose the defaults, and that choose the rivals' margins."""
SETS["turbine-months"] = turbine_months
