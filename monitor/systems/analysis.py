"""Exact results for a system model, and their sensitivity to its parameters.

`space.py` turns the model into a Markov chain, and `solvers.py` gives its probabilities p(t):

    availability    A(t) = Σ p(t) over the up states
    reliability     R(t) = the same, with no return from a down state
    MTTF            ∫ R(t) dt
    mean down time  long-run P(down) / long-run rate of going from up to down
    profit          (revenue ∫ A dt - cost t) / period
    sensitivity     the derivative by a parameter, as a central difference

Source: the standard Markov measures, as in Ram and Manglik, Cogent Engineering 3, 2016.
docs/papers.md says where the results differ from that paper's.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from monitor.modes.curve import Array
from monitor.systems import solvers
from monitor.systems.space import space_of
from schemas.errors import InputError
from schemas.systems import System

Results = dict[str, Any]
Variant = Callable[[Mapping[str, float]], System]
"""The model with some parameters changed. It raises InputError if they are not valid."""

# A judgement: a longer list of probabilities would swamp the output.
_MOST_STATES_LISTED = 200
# Relative. Small enough for a derivative, and large beside the solvers' rounding errors.
_SENSITIVITY_STEP = 1e-4
_SENSITIVE = ("availability", "reliability", "mttf", "steady_availability")


def analyze(model: System, times: Array) -> Results:
    """Reliability is the chance of not having been down. The times must be in rising order."""
    space = space_of(model)
    flows, up, start = space.flows(), space.up, space.start
    within = {shape: generator[up][:, up] for shape, generator in flows.items()}

    def over_time(flows: solvers.Flows, start: Array) -> tuple[Array, Array]:
        if model.step and model.step.length:
            return solvers.stepped(flows, start, times, model.step)
        return solvers.transient(flows, start, times)

    if not up.any():
        raise InputError("every state is down; mark the working ones up")
    chances, integrals = over_time(flows, start)
    results: Results = {
        "times": times.tolist(),
        "availability": np.clip(chances @ up, 0, 1).tolist(),
        "reliability": np.clip(over_time(within, start[up])[0].sum(axis=1), 0, 1).tolist(),
        "mttf": solvers.mean_time_within(within, start[up]),
        "steady_availability": None,
        "mean_down_time": None,
        "state_count": len(up),
        "working_states": int(up.sum()),
    }
    if len(up) <= _MOST_STATES_LISTED:
        results["states"] = dict(zip(space.names, np.clip(chances, 0, 1).T.tolist(), strict=True))
    if len(flows) == 1:
        steady = solvers.steady_state(flows[1.0], start)
        failing = float(steady[up] @ flows[1.0][up][:, ~up].sum(axis=1))
        results["steady_availability"] = float(np.clip(steady @ up, 0, 1))
        results["mean_down_time"] = float(steady @ ~up) / failing if failing > 1e-300 else None
        if "states" in results:
            results["steady_state"] = dict(zip(space.names, steady.tolist(), strict=True))
    if profit := model.profit:
        spans = integrals.sum(axis=1)
        earned = profit.revenue * integrals @ up - profit.cost * spans
        results["profit"] = (earned / profit.period).tolist()
        results["profit_spans"] = spans.tolist()
    return results


def compare_plans(model: System, variant: Variant, times: Array) -> Results:
    """Each plan's availability, and its profit less its own cost."""
    plans = {}
    for name, plan in model.plans.items():
        results = analyze(variant(plan.set), times)
        spent = plan.cost / plan.every * np.array(results["profit_spans"])
        profit = np.array(results["profit"]) - spent
        plans[name] = {"availability": results["availability"], "profit": profit.tolist()}
    return plans


def sensitivities(model: System, variant: Variant, times: Array) -> Results:
    """The derivative of each result by each parameter that can be changed slightly."""
    found = {}
    for name, value in model.parameters.items():
        step = abs(value) * _SENSITIVITY_STEP or 1e-8
        values = (value - step if value else 0.0, value + step)
        try:
            low, high = (analyze(variant({name: each}), times) for each in values)
        except InputError:
            continue  # A count, a length of step, or a value at the end of its range.
        found[name] = {
            key: None
            if None in (low[key], high[key])
            else (np.subtract(high[key], low[key]) / (values[1] - values[0])).tolist()
            for key in _SENSITIVE
        }
    return found
