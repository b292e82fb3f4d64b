"""A group's reliability from its members' forecasts, and the alert when it is too low."""

from collections.abc import Callable
from itertools import compress

from monitor.asset import Asset
from monitor.groups.membership import Membership
from monitor.life.forecast import Forecast
from monitor.policy.ledger import Ledger
from monitor.policy.orders import HYSTERESIS
from monitor.saved import NEVER
from monitor.systems.survival import Member, reliability
from monitor.wording import Reason, listed, percent
from schemas.times import SECONDS, TimeUnit, seconds, spoken

# A smaller chance of hidden failure still counts, but would only crowd the alert.
_WORTH_NAMING = 0.01


def outlooks(
    membership: Membership, time: float, time_of: Callable[[Asset], float]
) -> dict[str, Member]:
    """Each member's survival curve at the group's `time`; `time_of` gives a member's own."""
    members = {}
    spares = {name for block in membership.spec.blocks() for name in block.standby or ()}
    for asset in membership:
        # With an elapsed clock each member counts from its own installation. One that has
        # had no input is taken to be as old as the group, unless it may have stood by.
        if membership.elapsed and asset.latest > -NEVER:
            forecast = asset.forecast(time_of(asset))
        elif membership.elapsed and asset.name in spares:
            forecast = asset.forecast(0.0)
        else:
            forecast = asset.forecast(max(time, asset.latest))
        members[asset.name] = Member(
            forecast.outlook().of(forecast.trusted) if forecast.trusted else None,
            forecast.failed,
            running=asset.journal.timeline.running,
            resting=asset.name in membership.resting,
            hidden=_hidden_failure(forecast),
        )
    return members


def _hidden_failure(forecast: Forecast) -> float:
    """The chance that some mode has failed already, with nobody knowing."""
    works = 1.0
    for index in forecast.trusted:
        states = forecast.type.modes[index].model.states.values()
        works *= sum(compress(forecast.probabilities(index), states))
    return max(1 - works, 0.0)


def review_reliability(ledger: Ledger, membership: Membership, unit: TimeUnit, time: float) -> None:
    spec, members = membership.spec, outlooks(membership, time, lambda asset: asset.now)
    floor, chance = spec.floor, reliability(spec, members, seconds(spec.interval, unit))
    # The alert stands until the chance is better than the floor by a preventive order's margin.
    if floor is None or (1 - chance) * HYSTERESIS <= 1 - floor:
        ledger.clear("group_reliability", time, "It is reliable enough again.")
    elif chance < floor and not ledger.find("group_reliability"):
        ledger.open("group_reliability", time, _reason(ledger.asset, membership, members, unit))


def standing(membership: Membership, members: dict[str, Member], unit: TimeUnit) -> Reason:
    """How the group stands, in a sentence and in numbers."""
    spec = membership.spec
    interval = seconds(spec.interval, unit)
    chance, allowed = reliability(spec, members, interval), 1 - (spec.floor or 0.0)
    text = f"It is down, with {listed(membership.failed)} failed."
    if membership.works():
        text = (
            f"The group's chance of failing within {spoken(interval, unit)} is "
            f"{percent(1 - chance, allowed)}, {'above' if 1 - chance > allowed else 'within'} "
            f"the {percent(allowed, 1 - chance)} allowed."
        )
    hidden = {n: m.hidden for n, m in members.items() if m.hidden >= _WORTH_NAMING and not m.failed}
    evidence = {"reliability": chance, "floor": spec.floor, "failed": membership.failed}
    more = {"interval": interval / SECONDS[unit], "unit": unit, "hidden_failure": hidden}
    return Reason(text, evidence | more)


def _reason(
    group: str, membership: Membership, members: dict[str, Member], unit: TimeUnit
) -> Reason:
    spec, (text, evidence) = membership.spec, standing(membership, members, unit)
    inspected = {name: member._replace(hidden=0.0) for name, member in members.items()}
    if not membership.works():
        action = f"Restore {group} now"
    elif membership.failed:
        action = f"Replace {listed(membership.failed)} in {group}"
    elif reliability(spec, inspected, seconds(spec.interval, unit)) >= evidence["floor"]:
        suspects = evidence["hidden_failure"] or [max(members, key=lambda n: members[n].hidden)]
        action = f"Inspect {listed(suspects)} in {group} for a hidden failure"
    else:
        action = f"Renew the most worn member of {group}"
    return Reason(f"{action}: {text[0].lower()}{text[1:]}", evidence)
