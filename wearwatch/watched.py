"""What must be said beside "no alert": how much of the time was watched, and what is not now."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from monitor.asset.watching import ENOUGH_WATCHED, lapse_in
from monitor.wording import some_of
from schemas.outputs import Assessment
from schemas.plant import Plant
from schemas.times import SECONDS
from wearwatch.terminal import share


class Watched(NamedTuple):
    time: float | None
    """The share of running time, over all assets that have a joint alarm."""
    caveat: str
    """A sentence or two that may not be left off a conclusion. Empty if all was well watched."""
    notes: list[str]


def of_fleet(assessments: Sequence[Assessment], plant: Plant | None = None) -> Watched:
    """With the plant, it also knows how much of a chart's history went on learning."""
    notes, caveats = [], []
    shares, ran, time = {}, {}, None
    for each in assessments:
        if each.joint and each.joint.time_watched is not None:
            shares[each.asset] = each.joint.time_watched
            ran[each.asset] = each.joint.running_time * SECONDS[each.unit]
    if total := sum(ran.values()):
        time = sum(ran[name] * shares[name] for name in ran) / total
        notes.append(f"The joint alarm watched {share(time)} of running time.")
        if time < 1:
            notes[-1] += " For the rest, sensors were being learnt, were faulty, or were dulled."
    if little := _too_little(shares):
        caveats.append(f"Part of the running time was not watched: {little}.")
    if charted := [each for each in assessments if not each.joint and _has_charts(each)]:
        judged = {}
        if plant:
            judged = {each.asset: _judged(each, plant) for each in charted}
        if little := _too_little(judged):
            caveats.append(f"Charts had no limits yet for many of their points: {little}.")
        notes.append(
            "A chart raises nothing while it learns its limits. Time watched is counted only for "
            "a joint alarm."
        )
    if lapsed := [each.asset for each in assessments if each.heard and lapse_in(each)]:
        caveats.append(f"Not fully watched at the last reading: {some_of(lapsed)}.")
    return Watched(time, " ".join(caveats), notes)


def _too_little(shares: Mapping[str, float]) -> str:
    """The assets that had too little watched, the worst first."""
    names = sorted((n for n in shares if shares[n] < ENOUGH_WATCHED), key=shares.__getitem__)
    return some_of([f"{share(1 - shares[name])} on {name}" for name in names], 3)


def _has_charts(assessment: Assessment) -> bool:
    return any(each.chart for each in assessment.sensors.values())


def _judged(assessment: Assessment, plant: Plant) -> float:
    """The share of its charts' points that came after their first baselines."""
    points = learning = 0
    asset = plant.find(assessment.asset)
    for name, spec in plant.types[asset.type].sensors.items() if asset else ():
        sensor = assessment.sensors.get(name)
        if spec.chart and sensor and sensor.chart:
            points += sensor.chart.points
            learning += 0 if spec.chart.limits else min(sensor.chart.points, spec.chart.baseline)
    return 1 - learning / points if points else 1.0
