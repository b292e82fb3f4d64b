"""Whether an asset's silence means "watched, and normal" just now. If not, why not."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from monitor.asset.asset import Asset
from monitor.wording import some_of
from schemas.outputs import Assessment, JointStatus

# Of running time. With less watched than this, no summary may say only that all was quiet.
ENOUGH_WATCHED = 0.9


class Lapse(NamedTuple):
    extent: Literal["not watched", "partly watched"]
    why: str


def has_learnt_alarm(asset: Asset) -> bool:
    """A joint alarm or a chart. Fixed limits need no learning, and are never dull."""
    return bool(asset.joint.watch) or any(each.chart for each in asset.channels.values())


def lapse_of(asset: Asset) -> Lapse | None:
    charts = {name: bool(c.chart.limits) for name, c in asset.channels.items() if c.chart}
    return _lapse(asset.joint.status(), charts, running=asset.journal.timeline.running)


def lapse_in(assessment: Assessment) -> Lapse | None:
    sensors = assessment.sensors.items()
    charts = {name: each.chart.center is not None for name, each in sensors if each.chart}
    return _lapse(assessment.joint, charts, running=assessment.running)


def _lapse(joint: JointStatus | None, charts: Mapping[str, bool], *, running: bool) -> Lapse | None:
    """`charts` says of each whether it has its limits."""
    watching, whys = any(charts.values()), []
    if joint and joint.model == "learning":
        whys.append("still learning what is normal")
    elif joint and running and not joint.rows:
        whys.append("no whole row of readings yet")
    elif joint and running and joint.dulled:
        whys.append(f"a fault of {some_of(list(joint.dulled), 3)} may raise no alarm")
        watching |= sum(times is not None for times in joint.dulled.values()) < joint.watched
    elif joint:
        watching = True
    if not all(charts.values()):
        whys.append("chart still learning")
    if not whys:
        return None
    return Lapse("partly watched" if watching else "not watched", "; ".join(whys))
