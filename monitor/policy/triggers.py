"""The reasons to replace, each as a clause with its numbers and the parts that are to blame."""

from collections.abc import Callable, Collection
from typing import Any

from monitor.life.forecast import Forecast
from monitor.life.parts import Measured
from monitor.policy.waiting import money, waiting_for
from monitor.wording import Reason, listed, percent
from schemas.events import EVENTS
from schemas.times import SECONDS, spoken

_REPORTS = {
    "plant_file": "it had failed before the plant file was changed",
    **{name: kind.failure for name, kind in EVENTS.items()},
}


def order_for(forecast: Forecast, asset: str, parts: list[str]) -> str:
    """An order's first words. An asset with one mode is its own one part."""
    several = parts and len(forecast.type.modes) > 1
    return f"Replace {listed(parts)} on {asset}" if several else f"Replace {asset}"


def failure(forecast: Forecast) -> Reason:
    """Why an asset that has failed is known to have."""
    life, modes = forecast.life, forecast.type.modes
    failed = [n for n, condition in enumerate(forecast.conditions) if condition.failed]
    parts = list(dict.fromkeys([*(life.failed_parts or ()), *(modes[n].name for n in failed)]))
    if life.failed:
        return Reason(
            _REPORTS[life.failed], {"trigger": "event", "event": life.failed, "modes": parts}
        )
    text, evidence = _measured(forecast, failed[0])
    return Reason(text, evidence | {"modes": parts})


def reasons_to_replace(
    forecast: Forecast,
    margin: float = 1.0,
    *,
    ordered: bool = False,
    only: list[str] | None = None,
    without: Collection[str] = (),
) -> Reason | None:
    """All that calls for a preventive replacement, were the policy `margin` times stricter.

    `ordered` says that an order is open already. `only` names the parts to look at, and `without`
    those not to.
    """
    unfailed = [n for n in forecast.unfailed if forecast.type.modes[n].name not in without]
    if only:
        unfailed = [n for n in unfailed if forecast.type.modes[n].name in only]
    triggers = _by_damage(forecast, unfailed)
    # A part whose level has fallen away may well be new. It has been asked about instead.
    counted = [n for n in forecast.trusted if n in unfailed and not forecast.life.parts[n].fallen]
    if counted:
        triggers |= _by_cost(forecast, counted, margin, ordered)
        triggers |= _by_interval(forecast, counted, margin)
        triggers |= _by_overdue(forecast, counted)
        triggers |= _by_hazard(forecast, counted, margin)
    if not triggers:
        return None
    evidence: dict[str, Any] = {"trigger": next(iter(triggers)), "triggers": list(triggers)}
    for reason in triggers.values():
        evidence = reason.evidence | evidence
    parts = (name for reason in triggers.values() for name in reason.evidence["modes"])
    text = "; and ".join(reason.text for reason in list(triggers.values())[:2])
    named = list(dict.fromkeys(parts))
    if shown := indicated(forecast, named):
        text, evidence = f"{text}; {shown.text}", evidence | shown.evidence
    return Reason(text, evidence | {"modes": named})


def indicated(forecast: Forecast, parts: list[str]) -> Reason | None:
    """The health index of the first of these parts that has one, and the sensors behind it."""
    for n in forecast.type.indexes(parts):
        if shown := forecast.type.modes[n].model.indication(forecast.life.modes[n]):
            numbers = {"health_index": shown.level, "drivers": shown.drivers}
            return Reason(f"its {shown.text}", numbers)
    return None


def outlook_numbers(forecast: Forecast, counted: list[int]) -> dict[str, Any]:
    """Mean residual life, and the risk within the inspection interval."""
    asset_type, per = forecast.type, SECONDS[forecast.type.unit]
    curve, interval = forecast.outlook().of(counted), asset_type.interval
    by_stage = asset_type.spec.policy.mrl == "stage"
    mrl = _stage_mrl(forecast, counted) if by_stage else curve.mean()
    within = {"risk": curve.risk(interval), "interval": interval / per} if interval else {}
    return {"mrl": mrl / per, **within, "unit": asset_type.unit}


def entry_of(forecast: Forecast, index: int, measured: Measured) -> dict[str, Any]:
    """For a person's measurement, the `of` by which a correction would name it."""
    mode, time = forecast.type.modes[index], forecast.type.scale.show(measured.time)
    if measured.event:
        return {"entry": {"time": time, "event": measured.event}}
    return {"entry": {"time": time, "sensor": mode.sensor}} if mode.by_hand else {}


def _by_damage(forecast: Forecast, unfailed: list[int]) -> dict[str, Reason]:
    worn = [n for n in unfailed if forecast.conditions[n].worn]
    if not worn:
        return {}
    text, evidence = _measured(forecast, worn[0])
    return {"damage": Reason(text, evidence | {"modes": _names(forecast, worn)})}


def _by_cost(
    forecast: Forecast, counted: list[int], margin: float, ordered: bool
) -> dict[str, Reason]:
    asset_type, unit = forecast.type, forecast.type.unit
    if not (costs := asset_type.spec.policy.costs) or not (interval := asset_type.interval):
        return {}
    waits = {n: waiting_for(forecast, n, margin, ordered=ordered) for n in counted}
    due = sorted((n for n in counted if waits[n].due), key=lambda n: waits[n].worth - waits[n].cost)
    if not due:
        return {}
    wait, parts = waits[due[0]], _names(forecast, due)
    of = f" of {parts[0]}" if len(asset_type.modes) > 1 else ""
    text = (
        f"waiting {spoken(interval, unit)} is expected to cost {money(wait.cost, wait.worth)}, and "
        f"to gain running time worth only {money(wait.worth, wait.cost)}. The chance of a "
        f"failure{of} by then is {percent(wait.risk)}, and one costs "
        f"{money(costs.failure - costs.replacement)} more than a replacement"
    )
    numbers = {"cost_of_waiting": wait.cost, "worth_of_waiting": wait.worth, "modes": parts}
    return {"cost": Reason(text, numbers | outlook_numbers(forecast, counted))}


def _by_interval(forecast: Forecast, counted: list[int], margin: float) -> dict[str, Reason]:
    asset_type, triggers = forecast.type, dict[str, Reason]()
    policy, unit, per = asset_type.spec.policy, asset_type.unit, SECONDS[asset_type.unit]
    if not (interval := asset_type.interval) or (policy.mrl == "never" and not policy.risk):
        return triggers
    if policy.mrl != "stage" and _surely_lasts(forecast, counted, interval, margin):
        return triggers
    numbers = outlook_numbers(forecast, counted)
    mrl, risk, within = numbers["mrl"] * per, numbers["risk"], spoken(interval, unit)
    if policy.mrl != "never" and mrl < interval * margin:
        parts = _to_blame(
            forecast,
            counted,
            lambda n: interval / (per * outlook_numbers(forecast, [n])["mrl"] or 1e-300),
        )
        led = f", set mostly by {parts[0]}," if len(asset_type.modes) > 1 else ""
        triggers["mrl"] = Reason(
            f"its mean residual life{led} is {spoken(mrl, unit)}, less than the {within} between "
            "inspections",
            numbers | {"modes": parts},
        )
    if (limit := policy.risk) and risk > limit / margin:
        curves = forecast.outlook().curves
        parts = _to_blame(forecast, counted, lambda n: curves[n].risk(interval) / limit)
        triggers["risk"] = Reason(
            f"its chance of failing within {within} is {percent(risk, limit)}, above the "
            f"{percent(limit, risk)} allowed",
            numbers | {"risk_limit": limit, "modes": parts},
        )
    return triggers


def _surely_lasts(forecast: Forecast, counted: list[int], interval: float, margin: float) -> bool:
    """A quick proof that neither the mean life nor the risk is near its limit.

    The mean residual life is at least t S(t), for any t; and the parts' risks at most add up.
    """
    curves, horizon = forecast.outlook().curves, 2 * interval * max(margin, 1.0)
    allowed = min((forecast.type.spec.policy.risk or 1.0) / margin, 0.5)
    return sum(curves[n].risk(horizon) for n in counted) < 0.99 * allowed


def _by_overdue(forecast: Forecast, counted: list[int]) -> dict[str, Reason]:
    overdue = [n for n in counted if forecast.conditions[n].overdue and forecast.conditions[n].rate]
    if not overdue:
        return {}
    parts = _names(forecast, overdue)
    numbers = outlook_numbers(forecast, counted) | {"mode": parts[0], "modes": parts}
    return {
        "overdue": Reason(f"its estimated {parts[0]} is past the last stage of its model", numbers)
    }


def _by_hazard(forecast: Forecast, counted: list[int], margin: float) -> dict[str, Reason]:
    unit, limit = forecast.type.unit, forecast.type.spec.policy.hazard_limit
    if not limit:
        return {}
    outlook = forecast.outlook("present")
    hazard = outlook.of(counted).hazard() * SECONDS[unit]
    if hazard < limit / margin * (1 - 1e-9):
        return {}
    parts = _to_blame(
        forecast, counted, lambda n: outlook.curves[n].hazard() * SECONDS[unit] / limit
    )
    text = f"its hazard of {hazard:.3g} per {unit} has reached the limit of {limit:.3g}"
    numbers = {"hazard": hazard, "hazard_limit": limit, "unit": unit, "modes": parts}
    return {"hazard": Reason(text, numbers)}


def _to_blame(forecast: Forecast, counted: list[int], excess: Callable[[int], float]) -> list[str]:
    """The parts that pass a limit by themselves, the worst first; or else the nearest to it."""
    if len(counted) == 1:
        return _names(forecast, counted)
    ranked = sorted(((excess(n), n) for n in counted), reverse=True)
    return _names(forecast, [n for over, n in ranked if over >= 1] or [ranked[0][1]])


def _names(forecast: Forecast, indexes: list[int]) -> list[str]:
    return [forecast.type.modes[n].name for n in indexes]


def _stage_mrl(forecast: Forecast, counted: list[int]) -> float:
    lives = [life for n in counted if (life := forecast.stage_mrl(n)) is not None]
    if others := [n for n in counted if forecast.conditions[n].rate is None]:
        lives.append(forecast.outlook().of(others).mean())
    return min(lives)


def _measured(forecast: Forecast, index: int) -> Reason:
    """What was measured of a mode that is worn or failed."""
    mode, condition = forecast.type.modes[index], forecast.conditions[index]
    clause, numbers = mode.model.damage(mode.measure, condition)
    evidence = {"trigger": "damage", "mode": mode.name, "measured": condition.measured}
    last = forecast.life.parts[index].last
    return Reason(clause, evidence | numbers | (entry_of(forecast, index, last) if last else {}))
