"""Runs commands in this process, which is far quicker than starting one."""

import io
import json
import logging
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import NamedTuple

from typer.main import get_command

from wearwatch.cli import app
from wearwatch.files.formats.sources import Frame

CASES = Path(__file__).parent / "cases"
# A chart of fixed limits, whose last point shows the mean of a sensor's last four readings.
CHART = "{chart: {size: 4, limits: {lcl: -9000, center: 0, ucl: 9000}}}"


class Done(NamedTuple):
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@cache
def _command():
    return get_command(app)


def run(*arguments):
    """Bad input raises InputError."""
    out, err, logger = io.StringIO(), io.StringIO(), logging.getLogger("wearwatch")
    handler, level = logging.StreamHandler(err), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with redirect_stdout(out), redirect_stderr(err):
            _command().main([*map(str, arguments)], standalone_mode=False)
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
    return Done(out.getvalue(), err.getvalue())


def assessed(plant, *more):
    """Each asset's assessment at the end of a replay."""
    lines = map(json.loads, run("replay", plant, *more, "--jsonl").out.splitlines())
    return {each["asset"]: each for each in lines if "readings" in each}


def weibull(path, *more):
    """Units, failures, shape and scale."""
    fit = run("fit", "life", path, "--distribution", "weibull", "--json", *more).json
    shape, scale = (fit["estimates"][key]["value"] for key in ("shape", "scale"))
    return fit["units"], fit["failures"], shape, scale


def frame_of(columns):
    return Frame(list(columns), list(zip(*columns.values(), strict=True)))


def saved(folder, text, name="m.csv"):
    """A bar stands for the end of a line."""
    (folder / name).write_text(text.replace("|", "\n"), "utf-8")
    return folder / name
