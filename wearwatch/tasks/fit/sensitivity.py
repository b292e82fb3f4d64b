"""How far each sensor must shift, and stay, before a fitted joint alarm is raised.

With the names of `monitor/normal/model.py`, a lasting shift d of sensor j gives s = d weight / σ.

    alone        T² and the blame are both s² (C⁻¹)ⱼⱼ, so the lower of their limits decides
    at most      however the others move, T² is at least s² / Cⱼⱼ, and Cⱼⱼ is 1
    widened      drift made σ greater by 1 / √(1 - wander), and the weight widens it further

These hold in the history's season and conditions. Noise makes a smaller shift alarm now and then.
"""

from typing import Any

import numpy as np

from monitor.normal.model import Model
from monitor.wording import some_of
from schemas.errors import option
from wearwatch.findings import FitNote, Rows

# Noise alone gives about 1. At 3, a shift that is plain to the eye on a plot may raise nothing.
_DULL = 3.0
_MOST_SENSORS = 8
# A sensor that only drifts has no noise to compare with.
_LEAST_NOISE = 1e-6


def shifts(model: Model, sensors: list[str]) -> dict[str, dict[str, float]]:
    """For each sensor that is watched, in its own unit."""
    watched = model.sigma > 0
    precision, found = model.precision(watched).diagonal(), {}
    for n in np.flatnonzero(watched):
        size = model.sigma[n] / model.weight[n]
        found[sensors[n]] = {
            "alone": float(size * np.sqrt(min(model.limit, model.lone) / precision[n])),
            "at_most": float(size * np.sqrt(model.limit)),
            "widened": float(max(1 - model.wander[n], _LEAST_NOISE) ** -0.5 / model.weight[n]),
        }
    return found


def table(assets: dict[str, dict[str, Any]], units: dict[str, str | None]) -> Rows:
    """From each asset's `shifts`: the dullest sensors, each on the asset where it is dullest."""
    rows: Rows = [
        ["sensor", "asset", "if it moves alone", "if others move too", "widened by drift"]
    ]
    for sensor, (asset, own) in list(_dullest(assets).items())[:_MOST_SENSORS]:
        alone, most = (
            f"{_rounded(own[key])} {units[sensor] or ''}".strip() for key in ("alone", "at_most")
        )
        rows.append([sensor, asset, alone, f"up to {most}", f"{own['widened']:,.1f} times"])
    return rows


def doubts(assets: dict[str, dict[str, Any]]) -> list[str]:
    dull = {name: own for name, (_, own) in _dullest(assets).items() if own["widened"] >= _DULL}
    if not dull:
        return []
    whose = [
        name for name, own in assets.items() if any(s["widened"] >= _DULL for s in own.values())
    ]
    on = f" on {some_of(whose)}" * (len(assets) > 1)
    most = max(own["widened"] for own in dull.values())
    return [
        FitNote(
            "Take care: slow drift in the history has made the alarm dull%s. The limits of %s are "
            "up to %s times as wide as noise alone would need, so wear may raise no alarm. If the "
            "drift was wear, leave it out with %s or a longer %s. If load or weather caused it, "
            "add that to %s.",
            on,
            some_of(list(dull)),
            f"{most:,.0f}",
            option("--exclude"),
            option("--before-failure"),
            option("--conditions"),
        )
    ]


def _dullest(assets: dict[str, dict[str, Any]]) -> dict[str, tuple[str, dict[str, float]]]:
    every = [(sensor, asset, own) for asset in assets for sensor, own in assets[asset].items()]
    dullest: dict[str, tuple[str, dict[str, float]]] = {}
    for sensor, asset, own in sorted(every, key=lambda each: -each[2]["widened"]):
        dullest.setdefault(sensor, (asset, own))
    return dullest


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"
