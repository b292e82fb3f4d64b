"""When an inspection falls due: Z (does it still work?) and X (measure the damage)."""

from collections.abc import Iterable
from typing import get_args

from monitor.life.forecast import Forecast
from monitor.policy.held import held_readings
from monitor.policy.ledger import Episode, Ledger
from monitor.policy.questions import doubts
from monitor.saved import NEVER
from monitor.sensors.channel import Channel
from monitor.stress.stress import Stress
from monitor.wording import Reason, amount, listed
from schemas.outputs import Severity
from schemas.times import SECONDS, spoken

# A smaller acceleration is not worth a sentence.
_WORTH_SAYING = 1.005
_RANKS = get_args(Severity)


def review_z(ledger: Ledger, forecast: Forecast, channels: Iterable[Channel], time: float) -> None:
    """One is wanted while some spell of stress began after its parts were last checked."""
    spells = [
        (stress, channel)
        for channel in channels
        for stress in channel.stresses
        if stress.onset > -NEVER and stress.onset > _checked(forecast, stress)
    ]
    if not spells:
        ledger.clear("z_inspection", time, _settled_by(forecast))
    elif not ledger.find("z_inspection"):
        stress, channel = max(spells, key=lambda spell: spell[0].onset)
        unit, level, threshold = channel.spec.unit, stress.onset_level, stress.threshold
        factor = acceleration(forecast)
        excess = "'s excess over what is expected" * channel.stressed_by_excess
        text = (
            f"Check whether {ledger.asset} still works: {channel.name}{excess} has reached "
            f"{amount(level, unit, threshold)}, and stress begins at "
            f"{amount(threshold, unit, level)}."
        )
        if factor > _WORTH_SAYING:
            text += f" It now wears {factor:.3g} times as fast."
        evidence = {
            "stress": stress.rule.name,
            "sensor": channel.name,
            "level": level,
            "threshold": threshold,
            "level_unit": unit,
            "acceleration": factor,
            "modes": [forecast.type.modes[n].name for n in _hurried(forecast, stress)],
        }
        ledger.open("z_inspection", time, Reason(text, evidence))


def acceleration(forecast: Forecast) -> float:
    """How much faster than nominal the most hurried mode wears now."""
    duties = zip(forecast.duties("present"), forecast.duties("nominal"), strict=True)
    ratios = (
        forecast.pace(n, now) / forecast.pace(n, calm) for n, (now, calm) in enumerate(duties)
    )
    return max(ratios, default=1.0)


def since_inspected(forecast: Forecast) -> float:
    """The running time of the part that has gone longest without an X-inspection."""
    life = forecast.life
    return life.age - min(
        (life.parts[n].inspected for n in forecast.type.inspected), default=life.inspected
    )


def review_x(
    ledger: Ledger, forecast: Forecast, channels: Iterable[Channel], time: float, revised: bool
) -> float:
    """Returns the running time until one falls due."""
    asset_type, life, since = forecast.type, forecast.life, since_inspected(forecast)
    # A measurement made exactly when it falls due is on time.
    interval = (asset_type.inspect_every or NEVER) * (
        1 + (1e-6 if asset_type.has_manual_sensor else -1e-9)
    )
    held, wait = held_readings(ledger.asset, asset_type, channels, time)
    questions = [*doubts(ledger.asset, forecast), *held]
    question = max(questions, key=lambda each: _RANKS.index(each[1]), default=None)
    basis = [max([life.born, *(part.born for part in life.parts)]), life.age - since]
    episode = ledger.find("x_inspection")
    if episode and question:
        evidence = question[0].evidence
        if "entry" in evidence and evidence != episode.alert.evidence:
            ledger.clear("x_inspection", time, "It was measured, but the reading is in doubt.")
        elif _hides(episode, *question):
            ledger.clear("x_inspection", time, "It goes on as a new alert, about the last reading.")
    elif episode and not episode.basis:
        ledger.clear("x_inspection", time, "The doubt is settled.")
    elif episode and since < interval:
        if abs(episode.basis[0] - basis[0]) + abs(episode.basis[1] - basis[1]) > 1e-3:
            ledger.clear("x_inspection", time, _settled_by(forecast))
        elif revised or (since < interval / 2 and time >= episode.raised):
            ledger.clear("x_inspection", time, "Later news shows that it is not due.")
    if not ledger.find("x_inspection"):
        if question:
            ledger.open("x_inspection", time, question[0], severity=question[1])
        elif since >= interval:
            ledger.open("x_inspection", time, due(ledger.asset, forecast), basis=basis)
    if since >= interval or not asset_type.inspect_every:
        return wait
    return min(wait, max(interval * (1 + 1e-12), asset_type.inspect_every) - since)


def _hides(episode: Episode, question: Reason, severity: Severity) -> bool:
    """Whether an open inspection asks less urgently, or about another part."""
    alert = episode.alert
    if _RANKS.index(severity) > _RANKS.index(alert.severity):
        return True
    return question.evidence["modes"][0] not in alert.evidence.get("modes", ())


def due(asset: str, forecast: Forecast) -> Reason:
    asset_type, life = forecast.type, forecast.life
    since, interval, unit = since_inspected(forecast), asset_type.interval or 0.0, asset_type.unit
    least = min(since, interval) * (1 - 1e-6)
    parts = [n for n in asset_type.inspected if life.age - life.parts[n].inspected >= least]
    things = listed(asset_type.modes[n].measure.name for n in parts)
    task = f"Measure {things} on" if things else "Inspect"
    new = (
        all(life.parts[n].inspected == life.parts[n].new_at for n in parts)
        if parts
        else not life.inspected
    )
    text = (
        f"{task} {asset}: it has run {spoken(since, unit)} since "
        f"{'it was new' if new else 'its last inspection'}, and one is due every "
        f"{spoken(interval, unit)}."
    )
    numbers = {"since": since / SECONDS[unit], "interval": interval / SECONDS[unit], "unit": unit}
    names = [asset_type.modes[n].name for n in parts]
    return Reason(text, {"trigger": "due", **numbers, "modes": names})


def _hurried(forecast: Forecast, stress: Stress) -> list[int]:
    return [n for n, mode in enumerate(forecast.type.modes) if stress.rule in mode.stresses]


def _checked(forecast: Forecast, stress: Stress) -> float:
    life = forecast.life
    return min((life.parts[n].checked for n in _hurried(forecast, stress)), default=life.checked)


def _settled_by(forecast: Forecast) -> str:
    life = forecast.life
    last = max([(life.checked, life.born), *((part.checked, part.born) for part in life.parts)])
    return "It was replaced." if last[0] == last[1] else "It was inspected."
