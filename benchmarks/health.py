"""The figures in docs/health.md. `make health` runs them all, or give the names of some.

The whole public fleets go through the commands, as a user's would. The draws of a few engines and
the made-up fleets are fitted in this process, and forecast by the same mode.
"""

import csv
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from monitor.fitting.health.backtest import forecast
from monitor.fitting.health.fit import HealthFit, fit_health
from monitor.fitting.health.runs import Fleet, Run
from monitor.fitting.scores import SHARES
from schemas.costs import CostsSpec
from schemas.log import pack
from tests.support import ROOT, WEARWATCH
from tests.support.fleets import Recipe, fleet_of
from tests.support.rig import plant_of
from wearwatch.files.histories.runs import HealthRequest, read_runs
from wearwatch.files.options import FileOptions
from wearwatch.tasks.replay.run import Replay

FLEETS = ROOT.parent / "shared" / "data" / "fleets"
CYCLES = ("--time-unit", "cycles")
FLIGHT = ("--conditions", "op1,op2,op3")
# As is usual for C-MAPSS, no forecast or truth counts for more than this.
CAP = 125
CHANCES = (0.05, 0.5, 0.95)
COSTS = CostsSpec(replacement=1, failure=10)
RECIPES = {
    "steady wear": Recipe(),
    "flat until 200 h before the end": Recipe("late"),
    "two ways to fail": Recipe("two ways"),
    "wear in jumps": Recipe("rough"),
    "a load 5 times the wear": Recipe(load=5),
    "2 telling sensors in 40": Recipe(sensors=40, telling=2),
    "30% gaps, 1% spikes": Recipe(gaps=0.3, spikes=0.01),
    "8 readings a life": Recipe(every=125, noise=0.05),
    "lives from 270 to 3,700 h": Recipe(sigma=0.8),
    "watched for 1,100 h": Recipe(watched=1100),
    "sensors that only drift": Recipe("none", drift=0.5),
}


def run(*arguments: object) -> tuple[str, float]:
    """A command's output, and its seconds of processor time."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run([*WEARWATCH, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return done.stdout, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def against_truth(said: dict[str, list[float]], name: str) -> tuple[float, float]:
    """RMSE of the median, and coverage of the 90% interval."""
    with (FLEETS / f"engines_{name}_truth.csv").open() as file:
        truths = {row["asset"]: float(row["remaining"]) for row in csv.DictReader(file)}
    low, middle, high = np.transpose([said[asset] for asset in truths])
    truth = np.array(list(truths.values()))
    error = np.sqrt(np.mean((np.minimum(middle, CAP) - np.minimum(truth, CAP)) ** 2))
    return error, 100 * np.mean((low <= truth) & (truth <= high))


def engines(folder: Path) -> None:
    for name, options in (("fd001", ()), ("fd002", FLIGHT)):
        train, test = (FLEETS / f"engines_{name}_{each}.csv" for each in ("train", "test"))
        plant, seconds = run("fit", "health", train, *CYCLES, *options)
        (folder / "plant.yaml").write_text(plant)
        lines, replay = run("replay", folder / "plant.yaml", test, "--jsonl")
        found = [each for each in map(json.loads, lines.splitlines()) if "mrl" in each]
        said = {each["asset"]: [each["mrl"][p] for p in ("p05", "p50", "p95")] for each in found}
        error, coverage = against_truth(said, name)
        print(f"{name}: RMSE {error:.2f}, coverage {coverage:.0f}%", end="; ")
        print(f"fit in {seconds:.0f} s, and replayed in {replay:.0f} s")


def few(_: Path) -> None:
    train, test = (_engines(f"fd001_{name}") for name in ("train", "test"))
    for count in (10, 5, 3):
        draws = []
        for seed in range(5):
            chosen = np.random.default_rng(seed).choice(len(train.runs), count, replace=False)
            fit = fit_health(train._replace(runs=[train.runs[n] for n in chosen]), "cycles", COSTS)
            curves = {life.name: forecast(fit, life, "cycles", life.end) for life in test.runs}
            said = {name: [each.quantile(p) for p in CHANCES] for name, each in curves.items()}
            draws.append(against_truth(said, "fd001"))
        error, coverage = np.mean(draws, axis=0)
        print(f"{count} engines: RMSE {error:.1f}, coverage {coverage:.0f}%")


def _engines(name: str) -> Fleet:
    return read_runs([FLEETS / f"engines_{name}.csv"], FileOptions(), HealthRequest("cycles")).fleet


def backtests(_: Path) -> None:
    for name, options in (
        ("cells", (*CYCLES, "--ignore", "capacity")),
        ("engines_fd001_train", CYCLES),
        ("engines_fd002_train", (*CYCLES, *FLIGHT)),
        ("milling_tools", ("--time-unit", "min")),
        ("bearings", ("--time-unit", "h")),
    ):
        text, seconds = run("backtest", FLEETS / f"{name}.csv", *options, "--json")
        found = json.loads(text)
        errors = (
            f"{k} {m['error']:.1f} / {m['coverage']:.0f}" for k, m in found["methods"].items()
        )
        costs = (f"{k} {each['over_foresight']:.3f}" for k, each in found["costs"].items())
        print(f"{name}, {seconds:.0f} s: error / coverage {', '.join(errors)}")
        print(f"  {found['under_first_percentile']:.1f}% under p1; cost {', '.join(costs)}")


def made_up(_: Path) -> None:
    print("error / coverage (age alone's error; fits of 3 by sensors), from 5 and from 20 lives")
    for name, recipe in RECIPES.items():
        unseen, cells = fleet_of(recipe._replace(watched=np.inf), 30, seed=99).runs, []
        for count in (5, 20):
            fleets = (fleet_of(recipe, count, seed) for seed in range(20))
            enough = [each for each in fleets if sum(run.failed for run in each.runs) >= 3][:3]
            fits = [fit_health(each, "h", COSTS) for each in enough]
            error, coverage = _scores(fits, unseen)
            by_age = _scores([fit._replace(mode=None) for fit in fits], unseen)[0]
            used = sum(fit.mode is not None for fit in fits)
            cells.append(f"{error:.0f} / {coverage:.0f} ({by_age:.0f}; {used})")
        print(f"| {name} | {' | '.join(cells)} |")


def _scores(fits: Sequence[HealthFit], runs: Sequence[Run]) -> tuple[float, float]:
    shares = []
    for fit, life, share in ((f, r, s) for f in fits for r in runs for s in SHARES):
        curve = forecast(fit, life, "h", share * life.end)
        shares.append([share + curve.quantile(chance) / life.end for chance in CHANCES])
    low, middle, high = np.transpose(shares)
    return 100 * abs(middle - 1).mean(), 100 * np.mean((low <= 1) & (high >= 1))


def memory(folder: Path) -> None:
    """The whole process, with 1,000 engines at the end of life: ten, each restored 100 times."""
    header, *rows = (FLEETS / "engines_fd001_train.csv").read_text().splitlines()
    history = folder / "ten.csv"
    history.write_text("\n".join([header, *(row for row in rows if row < "train-011")]))
    plant = plant_of(run("fit", "health", history, *CYCLES)[0])
    history.write_text(history.read_text().replace(",failed", ","))
    replay = Replay(plant)
    list(replay.alerts([history], FileOptions()))
    (engine,) = replay.engines.values()
    for name, saved in [(name, pack(engine.save_asset(name))) for name in engine.assets]:
        for copy in (f"{name} {n}" for n in range(99)):
            engine.load_asset(copy, json.loads(saved))
            engine.assess(copy)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{len(engine.assets):,} assets: {peak:.0f} MB; {len(saved) / 1000:.0f} kB each when saved"
    )


if __name__ == "__main__":
    every = {each.__name__: each for each in (memory, engines, few, backtests, made_up)}
    with tempfile.TemporaryDirectory() as scratch:
        for wanted in sys.argv[1:] or every:
            began = time.monotonic()
            every[wanted](Path(scratch))
            print(f"({wanted} took {time.monotonic() - began:.0f} s)\n", flush=True)
