"""`wearwatch analyze` and `simulate`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from monitor.modes.curve import Array
from monitor.systems import analysis, simulation
from monitor.systems.analysis import Results
from schemas.errors import InputError
from schemas.systems import System
from wearwatch import remarks
from wearwatch.files.models import ModelFile, numbers
from wearwatch.findings import Findings, Rows, number

# Judgements. Sensitivities take two more solutions for each parameter, and each state shown takes
# a column of the table.
_MOST_STATES_FOR_SENSITIVITY = 2000
_MOST_STATES_SHOWN = 20


def analyze(file: ModelFile, times_given: str, sweep: str | None) -> Findings:
    model, times = file.model, _times(times_given)
    if sweep:
        return _swept(file, sweep, lambda variant: analysis.analyze(variant, times))
    results = analysis.analyze(model, times)
    columns = [key for key in ("availability", "reliability", "profit") if key in results]
    tables = {"Over time": _by_time(results["times"], {key: results[key] for key in columns})}
    notes = [f"{results['working_states']:,} of its {results['state_count']:,} states work."]
    if results["steady_availability"] is not None:
        notes.append(f"Its long-run availability is {number(results['steady_availability'])}.")
    if results["mean_down_time"] is not None:
        notes.append(f"Its mean down time is {_span(results['mean_down_time'], model)}.")
    if results["state_count"] <= _MOST_STATES_SHOWN:
        tables["State probabilities"] = _by_time(results["times"], results["states"])
    if model.plans:
        plans = results["plans"] = analysis.compare_plans(model, file.variant, times)
        tables["Profit by plan"] = _by_time(
            results["times"], {n: plan["profit"] for n, plan in plans.items()}
        )
        best = max(plans, key=lambda name: plans[name]["profit"][-1])
        notes.append(f"The plan '{best}' has the highest profit at the last time given.")
    if results["state_count"] > _MOST_STATES_FOR_SENSITIVITY and model.parameters:
        notes.append(
            "With so many states sensitivities are left out; --sweep shows a parameter's effect."
        )
    elif found := analysis.sensitivities(model, file.variant, times):
        results["sensitivity"] = found
        tables["Sensitivity: the change for a unit change of each parameter"] = [
            ["parameter", "MTTF", "long-run availability", *(f"R({time:g})" for time in times)],
            *(
                [name, d["mttf"], d["steady_availability"], *d["reliability"]]
                for name, d in found.items()
            ),
        ]
    results.pop("profit_spans", None)
    return Findings(_conclusion(results, model), tables, results, notes)


def simulate(
    file: ModelFile, times_given: str, sweep: str | None, runs: int, seed: int
) -> Findings:
    times = _times(times_given)

    def run(model: System) -> Results:
        with remarks.progress_bar("Simulating") as progress:
            return simulation.simulate(model, times, runs, seed, progress)

    if sweep:
        return _swept(file, sweep, run)
    results, columns = run(file.model), dict[str, Any]()
    for key in ("availability", "reliability"):
        low, high = zip(*results[f"{key}_interval"], strict=True)
        columns |= {key: results[key], f"{key} low": low, f"{key} high": high}
    notes = [f"This is from {runs:,} histories with seed {seed}; intervals are 95%."]
    if results["mttf"] is None:
        notes.append("The MTTF is left out: system failures are too rare to simulate it.")
    else:
        ends = (_span(end, file.model) for end in results["mttf_interval"])
        notes.append(f"The MTTF lies between {' and '.join(ends)}.")
    return Findings(
        _conclusion(results, file.model),
        {"Over time": _by_time(results["times"], columns)},
        results,
        notes,
    )


def curves(model: System, runs: int | None = None, seed: int = 0) -> Callable[[Array], Results]:
    """How to get the results at other times, for a plot."""
    if runs is None:
        return lambda times: analysis.analyze(model.model_copy(update={"step": None}), times)
    return lambda times: simulation.simulate(model, times, min(runs, 100_000), seed, mttf=False)


def _swept(file: ModelFile, sweep: str, run: Callable[[System], Results]) -> Findings:
    name, values = file.assignment("--sweep", sweep)
    every = [run(file.variant({name: value})) for value in values]
    rows: Rows = [[name, "time", "availability", "reliability", "mttf"]]
    for value, results in zip(values, every, strict=True):
        each = zip(results["times"], results["availability"], results["reliability"], strict=True)
        rows += [[value, *row, results["mttf"]] for row in each]
    last = [results["reliability"][-1] for results in every]
    conclusion = (
        f"Over these values of {name}, reliability at {_span(every[0]['times'][-1], file.model)} "
        f"ranges from {number(min(last))} to {number(max(last))}."
    )
    listed = [{"value": value} | r for value, r in zip(values, every, strict=True)]
    return Findings(conclusion, {"Sweep": rows}, {"parameter": name, "sweep": listed})


def _times(text: str) -> Array:
    times = np.unique(numbers("--times", text))
    if times[0] < 0 or len(times) > 10_000:
        raise InputError("--times takes up to 10,000 values, none of them negative")
    return times


def _by_time(times: list[float], columns: dict[str, Any]) -> Rows:
    return [["time", *columns], *map(list, zip(times, *columns.values(), strict=True))]


def _span(time: float, model: System) -> str:
    plural = "s" * (model.time_unit in ("week", "month") and time != 1)
    return f"{number(time)} {model.time_unit or ''}{plural}".rstrip()


def _conclusion(results: Results, model: System) -> str:
    mean = results["mttf"]
    return (
        f"At time {_span(results['times'][-1], model)} the system's reliability (the chance "
        f"that it has never been down) is {number(results['reliability'][-1])}, and its "
        f"availability is {number(results['availability'][-1])}."
        + (f" Its mean time to failure is {_span(mean, model)}." if mean is not None else "")
    )
