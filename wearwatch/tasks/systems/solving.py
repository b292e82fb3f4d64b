"""`wearwatch analyze` and `simulate`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from monitor.modes.curve import Array
from monitor.systems import analysis, simulation
from monitor.systems.analysis import Results
from schemas.errors import InputError, option
from schemas.systems import System
from wearwatch import remarks
from wearwatch.files.models import ModelFile, numbers
from wearwatch.findings import Findings, Rows, number
from wearwatch.plots import Plot, line, plot
from wearwatch.report import Page
from wearwatch.results import Result, Tables

# Judgements. Sensitivities take two more solutions for each parameter, and each state shown takes
# a column of the table.
_MOST_STATES_FOR_SENSITIVITY = 2000
_MOST_STATES_SHOWN = 20


def analyze(file: ModelFile, times_given: str, sweep: str | None) -> Result:
    times, unstepped = _times(times_given), file.model.model_copy(update={"step": None})
    if sweep:
        findings = _swept(file, sweep, lambda variant: analysis.analyze(variant, times))
    else:
        findings = _of_analysis(file, times)
    return _result("Analysis", file, findings, lambda more: analysis.analyze(unstepped, more))


def _of_analysis(file: ModelFile, times: Array) -> Findings:
    model = file.model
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
            f"With so many states sensitivities are left out; {option('--sweep')} shows a "
            "parameter's effect."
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


def simulate(file: ModelFile, times_given: str, sweep: str | None, runs: int, seed: int) -> Result:
    times = _times(times_given)

    def run(model: System) -> Results:
        with remarks.progress_bar("Simulating") as progress:
            return simulation.simulate(model, times, runs, seed, progress)

    def curves(more: Array) -> Results:
        return simulation.simulate(file.model, more, min(runs, 100_000), seed, mttf=False)

    if sweep:
        findings = _swept(file, sweep, run)
    else:
        findings = _of_simulation(file.model, run(file.model), runs, seed)
    return _result("Simulation", file, findings, curves)


def _of_simulation(model: System, results: Results, runs: int, seed: int) -> Findings:
    columns: dict[str, Any] = {}
    for key in ("availability", "reliability"):
        low, high = zip(*results[f"{key}_interval"], strict=True)
        columns |= {key: results[key], f"{key} low": low, f"{key} high": high}
    notes = [f"This is from {runs:,} histories with seed {seed}; intervals are 95%."]
    if results["mttf"] is None:
        notes.append("The MTTF is left out: system failures are too rare to simulate it.")
    else:
        ends = (_span(end, model) for end in results["mttf_interval"])
        notes.append(f"The MTTF lies between {' and '.join(ends)}.")
    tables = {"Over time": _by_time(results["times"], columns)}
    return Findings(_conclusion(results, model), tables, results, notes)


def _result(
    title: str, file: ModelFile, findings: Findings, solve: Callable[[Array], Results]
) -> Result:
    """For the plots, `solve` gives the results at many more times than were asked for."""
    found = findings.numbers

    def tables() -> Tables:
        """The summary's own tables hold numbers already."""
        names = {"Over": "times", "Sweep": "times", "State": "states", "Profit": "plans"}
        return {
            names.get(heading.split()[0], "sensitivity"): {
                str(name): [row[n] for row in rows] for n, name in enumerate(header)
            }
            for heading, (header, *rows) in findings.tables.items()
        }

    def page() -> Page:
        from wearwatch.plots import studies

        if "sweep" in found:
            plots = [_plot_of_sweep(found, key) for key in ("reliability", "availability")]
        else:
            times = np.unique(np.linspace(0, found["times"][-1], 61))
            plots = studies.of_system(solve(times), file.model.time_unit)
        return Page(f"{title} of {file.name}", findings, {"": plots})

    return Result(findings, tables, page)


def _plot_of_sweep(found: dict[str, Any], key: str) -> Plot:
    sweep, last = found["sweep"], found["sweep"][0]["times"][-1]
    values, chances = [each["value"] for each in sweep], [each[key][-1] for each in sweep]
    title = f"{key.capitalize()} at {last:g}"
    return plot(title, (found["parameter"], "probability"), line(key, values, chances, "joined"))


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
    times = np.unique(numbers(option("--times"), text))
    if times[0] < 0 or len(times) > 10_000:
        raise InputError(f"{option('--times')} takes up to 10,000 values, none of them negative")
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
