"""Orders to replace, before failure (preventive) and after it (corrective).

An order names the parts that it is for. It ends with work on one of them, with a correction, or
with sound evidence that lasts. It never ends because a sensor has stopped telling the truth.
"""

from collections.abc import Collection
from typing import Any

from monitor.life import damage
from monitor.life.forecast import Forecast
from monitor.policy.ledger import Episode, Ledger
from monitor.policy.triggers import failure, order_for, reasons_to_replace
from monitor.saved import NEVER
from monitor.sensors.evidence import Evidence
from monitor.wording import Reason, listed
from schemas.outputs import AlertKind

# An order stands until the forecast is better than its trigger by this factor, which is more
# than one measurement usually moves it.
HYSTERESIS = 1.5
# With no inspection interval, an order that would be back within this share of a life stands.
_HORIZON_OF_LIFE = 0.1
# In σ. A level that has gone back by more is suspect, since damage does not heal.
_GONE_BACK = 3.0
_PREVENTIVE: AlertKind = "preventive_replacement"
_INSPECTIONS = ("z_inspection", "x_inspection")
_REPLACED = "It was replaced."
_SUPERSEDED = "It has failed: the order to replace it supersedes this."
_REVISED = "What it rested on was corrected or taken back."


def review_corrective(ledger: Ledger, forecast: Forecast, time: float, revised: bool) -> None:
    """`revised` says whether the asset's history has been corrected since the last review."""
    kind: AlertKind = "corrective_replacement"
    cause = failure(forecast) if forecast.failed else None
    if episode := ledger.find(kind):
        renewed, failed = _renewed(episode, forecast), cause.evidence["modes"] if cause else []
        left = [name for name in episode.basis["born"] if name in failed and name not in renewed]
        if _replaced(episode, forecast) or (renewed and not left):
            ledger.clear(kind, time, _REPLACED)
        elif revised and (cause is None or _mistaken(episode, cause)):
            ledger.clear(kind, time, _REVISED)
        elif cause is None:
            ledger.clear(kind, time, "It is repaired, or later evidence shows that it works.")
        elif renewed or set(failed) - set(episode.basis["born"]):
            _amend(ledger, episode, forecast, time, failed)
    if cause is None:
        return
    for (other, sensor), each in list(ledger.episodes.items()):
        if other in _INSPECTIONS and each.alert.evidence.get("trigger") != "fell":
            ledger.clear(other, time, _SUPERSEDED, sensor)
    if (earlier := ledger.find(_PREVENTIVE)) and not _still_due(earlier, forecast):
        ledger.clear(_PREVENTIVE, time, _SUPERSEDED)
    if not ledger.find(kind):
        _raise(ledger, kind, forecast, time, cause, "now")


def review_preventive(
    ledger: Ledger,
    forecast: Forecast,
    time: float,
    evidence: Evidence,
    revised: Collection[str],
    awaited: Collection[str] = (),
) -> None:
    """`revised` are the parts whose history has been corrected since the last review.

    Those whose first readings are `awaited` get no new order, and keep one that they have.
    """
    cause = reasons_to_replace(forecast, without=awaited)
    if episode := ledger.find(_PREVENTIVE):
        # An inspection that draws near may hold back a new order, but does not end an old one.
        standing = cause
        if cause is None and forecast.type.spec.policy.costs:
            standing = reasons_to_replace(forecast, ordered=True)
        named, left = set(episode.basis["born"]), _still_due(episode, forecast)
        unnamed = "modes" not in episode.alert.evidence
        if _replaced(episode, forecast) or (_renewed(episode, forecast) and (unnamed or not left)):
            ledger.clear(_PREVENTIVE, time, _REPLACED)
        elif not left:
            ledger.clear(_PREVENTIVE, time, "Its part has left the plant file.")
        elif named & set(revised) - set(awaited) and (
            standing is None or _mistaken(episode, standing)
        ):
            ledger.clear(_PREVENTIVE, time, _REVISED)
        elif standing is None and _refuted(episode, forecast, time, evidence):
            ledger.clear(_PREVENTIVE, time, "Its outlook has improved.")
        elif set(parts := [*left, *(cause.evidence["modes"] if cause else ())]) != named:
            _amend(ledger, episode, forecast, time, parts)
    if cause and not ledger.find(_PREVENTIVE):
        if why := _why_by_age(cause, forecast, evidence):
            cause = cause._replace(text=f"{cause.text}. This is by age, as {why}")
        _raise(ledger, _PREVENTIVE, forecast, time, cause, "before it fails")


def _why_by_age(cause: Reason, forecast: Forecast, evidence: Evidence) -> str | None:
    if cause.evidence["trigger"] == "damage":
        return None
    for n in forecast.type.indexes(cause.evidence["modes"]):
        sensor, condition = forecast.type.modes[n].sensor, forecast.conditions[n]
        if sensor and evidence.channels[sensor].fault:
            return f"{sensor} is faulty"
        if condition.by_age or condition.unread:
            return "too few of its readings can be used"
    return None


def _raise(
    ledger: Ledger, kind: AlertKind, forecast: Forecast, time: float, cause: Reason, when: str
) -> None:
    life, named = forecast.life, cause.evidence["modes"]
    basis = {"born": _births(forecast, named or None), "asset": life.born, "checked": life.checked}
    basis |= _shown(forecast, named, {})
    text = f"{order_for(forecast, ledger.asset, named)} {when}: {cause.text}."
    ledger.open(kind, time, Reason(text, cause.evidence), basis=basis)


def _amend(
    ledger: Ledger, episode: Episode, forecast: Forecast, time: float, parts: list[str]
) -> None:
    """The order stands, for other parts than before. A further part calls for attention again."""
    added = [name for name in parts if name not in episode.basis["born"]]
    note = f"Replace {listed(added)} too." if added else f"It now stands for {listed(parts)}."
    # The alert's reason is about the first part. A measured level speaks for itself; a forecast
    # or a health index needs its own reason.
    why = reasons_to_replace(forecast, only=added) if added else None
    if why and (why.evidence["trigger"] != "damage" or "health_index" in why.evidence):
        note += f" {why.text[0].upper()}{why.text[1:]}."
    basis = episode.basis | {"born": _births(forecast, parts)}
    basis |= _shown(forecast, added, episode.basis)
    ledger.amend(episode, time, note, basis, anew=bool(added))


def _shown(forecast: Forecast, parts: list[str], basis: dict[str, Any]) -> dict[str, Any]:
    """For an order's basis: the health index of each of its parts whose sensors show wear."""
    shown = {name: index for name, index in basis.get("shown", {}).items() if name not in parts}
    for n in forecast.type.indexes(parts):
        index = _health_index(forecast, n)
        if index > damage.NOTABLE and not forecast.conditions[n].by_age:
            shown[forecast.type.modes[n].name] = index
    return {"shown": shown} if shown or "shown" in basis else {}


def _health_index(forecast: Forecast, index: int) -> float:
    indication = forecast.type.modes[index].model.indication(forecast.life.modes[index])
    return indication.level if indication else 0.0


def _births(forecast: Forecast, parts: list[str] | None) -> dict[str, float]:
    asset_type = forecast.type
    return {
        asset_type.modes[n].name: forecast.life.parts[n].born for n in asset_type.indexes(parts)
    }


def _still_due(episode: Episode, forecast: Forecast) -> list[str]:
    """The order's parts that have neither been replaced nor failed."""
    if forecast.failed and "modes" not in episode.alert.evidence:
        return []  # Format 1 named no parts, so any failure may be the one that it foresaw.
    sound = {forecast.type.modes[n].name for n in forecast.unfailed}
    return [name for name in episode.basis["born"] if name in sound - _renewed(episode, forecast)]


def _mistaken(episode: Episode, now: Reason) -> bool:
    """After a correction there is still cause. Whether it is not the one that the order gives."""
    then = episode.alert.evidence
    if now.evidence.get("event") == "plant_file":
        return False
    if "entry" in then and then["entry"] == now.evidence.get("entry"):
        return bool(then["measured"] != now.evidence["measured"])
    return then["trigger"] in ("damage", "event") and then["trigger"] != now.evidence["trigger"]


def _replaced(episode: Episode, forecast: Forecast) -> bool:
    """Whether the whole asset has been, since the order was raised."""
    return bool(forecast.life.checked >= forecast.life.born > episode.basis["asset"])


def _renewed(episode: Episode, forecast: Forecast) -> set[str]:
    """The order's parts that have been replaced since it named them."""
    parts, index = forecast.life.parts, forecast.type.mode_index
    return {
        name
        for name, born in episode.basis["born"].items()
        if name in index and parts[index[name]].checked >= parts[index[name]].born > born
    }


def _refuted(episode: Episode, forecast: Forecast, time: float, evidence: Evidence) -> bool:
    """Whether sound evidence shows that the order is not needed, and will not be soon."""
    asset_type, life = forecast.type, forecast.life
    # Readings that catch up after a gap do not refute an order given further on in it.
    if time < episode.raised and life.checked == episode.basis["checked"]:
        return False
    unsure = evidence.unsure_parts()
    for n in asset_type.indexes(list(episode.basis["born"])):
        mode, part = asset_type.modes[n], life.parts[n]
        just_found = part.found > episode.basis["checked"] or part.found >= episode.raised
        if just_found and not (part.doubted or (part.last and part.last.time > part.found)):
            continue
        if mode.name in unsure or part.fall or part.doubted or n not in forecast.trusted:
            return False
        if forecast.conditions[n].unsure or forecast.conditions[n].unread:
            return False
        # Sensors that show as much wear as when it was given do not refute it.
        if _health_index(forecast, n) >= episode.basis.get("shown", {}).get(mode.name, NEVER):
            return False
        # A change of the plant file has taken away the readings that it may have rested on.
        if mode.name in episode.basis.get("unwatched", ()) and not just_found:
            return False
        if levels := mode.levels:
            if part.last is None and episode.alert.evidence["trigger"] == "damage":
                return False
            way = levels.way(part.last.level) if part.last else 0.0
            gone_back = part.peak - way > _GONE_BACK * levels.noise / abs(levels.span)
            if gone_back or max(way, part.peak) > levels.first_threshold - damage.NOTABLE:
                return False
        elif mode.sensor and not just_found:
            # A sensor that only points to a state cannot show that damage has gone.
            return False
    horizon = asset_type.interval or _HORIZON_OF_LIFE * asset_type.life
    return not (
        reasons_to_replace(forecast, HYSTERESIS, ordered=True)
        or reasons_to_replace(forecast.later(horizon), ordered=True)
    )
