"""Wearwatch as a user runs it: `fit normal` or `init`, and then `replay`."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from typer.testing import CliRunner

from benchmarks.machines.data import Machine, Table
from benchmarks.machines.scoring import Alarm, Heard
from wearwatch.cli import app

_ONE_MACHINE = ("--asset-column", "none")


def run(*words: object) -> str:
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    if result.exit_code:
        raise RuntimeError(result.output)
    return result.stdout


def options_for(machine: Machine) -> list[str]:
    options = list(_ONE_MACHINE)
    if machine.conditions:
        options += ["--conditions", ",".join(machine.conditions)]
    if machine.phase:
        options += ["--phase", machine.phase]
    return options


class Fitted:
    """`fit normal` sees only the healthy rows."""

    def __init__(self, machine: Machine, folder: Path) -> None:
        self.plant, self.file = folder / "plant.yaml", folder / "machine.csv"
        baseline = machine.baseline.write(self.file)
        self.plant.write_text(run("fit", "normal", baseline, *options_for(machine)))

    def hear(self, later: Table) -> Heard:
        return _replay(self.plant, later.write(self.file), later)


class Live:
    """`init` sees the whole file, and its plant file learns from the first rows."""

    def __init__(self, machine: Machine, folder: Path) -> None:
        self.plant, self.file = folder / "plant.yaml", folder / "machine.csv"
        self.baseline = machine.baseline
        whole = (machine.baseline + machine.later).write(self.file)
        self.plant.write_text(run("init", whole, *self.options(machine)))
        self.before = _replay(self.plant, self.baseline.write(self.file), self.baseline)

    def options(self, machine: Machine) -> list[str]:
        return options_for(machine)

    def hear(self, later: Table) -> Heard:
        alarms, ran, watched = _replay(self.plant, (self.baseline + later).write(self.file), later)
        return Heard(alarms, ran - self.before.ran, watched - self.before.watched)


class Bare(Live):
    """`init` with no options."""

    def options(self, machine: Machine) -> list[str]:
        return []


def _replay(plant: Path, file: Path, scored: Table) -> Heard:
    *changes, assessment = map(
        json.loads, run("replay", plant, file, "--jsonl", *_ONE_MACHINE).splitlines()
    )
    latest = {each["id"]: each for each in changes if each["kind"] == "out_of_control"}
    joint = assessment["joint"] or {}
    ran = joint.get("running_time") or 0.0
    watched = ran * (joint.get("time_watched") or 0.0)
    return Heard([_alarm(each, scored.times) for each in latest.values()], ran, watched)


def _alarm(alert: dict[str, Any], times: Any) -> Alarm:
    """One that was raised before these rows starts at row -1."""
    raised, changed = (np.datetime64(alert[key][:19]) for key in ("raised", "time"))
    start, stop = int(times.searchsorted(raised)), len(times)
    if raised < times[0]:
        start = -1
    if alert["status"] == "cleared":
        stop = int(times.searchsorted(changed))
    return Alarm(range(start, stop), alert["sensor"])
