"""The plant that is measured: a charted temperature, a crack and a stages mode on each asset."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import orjson

from schemas.times import iso

START = 1_735_689_600
PERIOD = 10
BATCH = 1000
LOG_MB = 100
PLANT = """\
time_unit: min
types:
  press:
    sensors:
      temperature: {unit: °C, chart: {limits: {lcl: 21.9, center: 24.05, ucl: 26.2}}}
      crack: {unit: mm}
    stresses:
      heat: {sensor: temperature, factor: 1.76}
    modes:
      wear:
        model: stages
        stresses: [heat]
        stages:
          [{ends: 12000, rate: 2.8e-5}, {ends: 36000, rate: 8.3e-5}, {ends: 48000, rate: 0.0015}]
      crack: {model: degradation, sensor: crack, limit: 100, replace_at: 85, life: 50000}
    policy: {inspect_every: 600, risk: 0.2}
assets:
  press-*: press
"""
PLANT += f"retention: {{log_mb: {LOG_MB}}}\n"


def readings(
    assets: int, rounds: range, period: int = PERIOD
) -> Iterator[tuple[str, str, str, float]]:
    """Every asset reports both its sensors in each round, before any reports again."""
    names = [f"press-{n}" for n in range(assets)]
    for n in rounds:
        chance, stamp = np.random.default_rng(n), iso(START + n * period)
        temperatures = chance.normal(24.05, 1.6, assets).round(2).tolist()
        cracks = chance.normal(n * period / 30_000, 0.3, assets).round(3).tolist()
        for name, temperature, crack in zip(names, temperatures, cracks, strict=True):
            yield name, "temperature", stamp, temperature
            yield name, "crack", stamp, crack


def bodies(assets: int, rounds: range, period: int = PERIOD) -> Iterator[bytes]:
    """The same as requests of 1,000 readings."""
    items = (
        {"asset": asset, "sensor": sensor, "time": stamp, "value": value}
        for asset, sensor, stamp, value in readings(assets, rounds, period)
    )
    while batch := list(islice(items, BATCH)):
        yield orjson.dumps(batch)


def write_csv(path: Path, assets: int, rounds: range, period: int = PERIOD) -> None:
    with path.open("w") as file:
        file.write("asset,sensor,time,value\n")
        file.writelines(f"{a},{s},{t},{v}\n" for a, s, t, v in readings(assets, rounds, period))
