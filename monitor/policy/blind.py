"""The alert that says that a joint alarm can no longer see what was promised, and why."""

import numpy as np

from monitor.normal.sight import Why
from monitor.policy.ledger import BLIND, JOINT, Ledger
from monitor.sensors.rows.joint import JointWatch
from monitor.wording import Reason, listed, some_of

_REFIT = "fit the model again, with recent healthy history"
_RELEARN = "record a new normal, so that it is learnt again"
# Why it cannot see, and what mends that.
_WORDS: dict[Why, str] = {
    "conditions": "It is running outside what was learnt of {outside}. If that is right, {learn}.",
    "season": "The model was learnt at another time of year. To mend that, {learn}.",
    "start": (
        "It has been far from normal since it started. That may be a fault, so look. If it only "
        "stops before it is warm, {learn}."
    ),
    "drift": (
        "Its readings changed while they were being learnt. That may be a fault, so look. If it "
        "is sound, {learn}."
    ),
    "new normal": "Its new normal is still being learnt.",
    "unlearnt": "There were too few readings to learn from. With a longer baseline, {learn}.",
    "late": "Readings of {causes} are often late, missing or flat. Check their source.",
    "missing": "Its readings are often missing or flat. Check their source.",
    "stopped": (
        "It is said to be stopped or warming up, but reads as it does when running. If it runs, "
        "record its start, or check the sensor that shows that."
    ),
}


def review_sight(ledger: Ledger, watch: JointWatch | None, time: float, why: str) -> None:
    """Make the alert agree with the joint alarm's sight. `why` is what to say if it clears."""
    if watch is None or not watch.sight.is_blind:
        ledger.clear("sensor_fault", time, why, JOINT)
    elif not ledger.find("sensor_fault", JOINT):
        text, evidence = blind_reason(watch)
        ledger.open("sensor_fault", time, Reason(f"Check {ledger.asset} by hand: {text}", evidence))


def blind_reason(watch: JointWatch) -> Reason:
    """As it stands now."""
    dulled = dulled_of(watch)
    evidence = {"fault": "unfamiliar", "cause": BLIND, "dulled": dulled}
    evidence |= {"outside": list(watch.outside)}
    if not dulled:
        return Reason("it is watched again. This ends if that lasts.", evidence | {"why": None})
    why, most = _why(watch, watch.sight.dulled[0][0]), next(iter(dulled.values()))
    names = f"{some_of(list(dulled))} {'is' if len(dulled) == 1 else 'are'}"
    text = f"{names} not watched."
    if most is not None:
        times = f"{'up to ' * (len(dulled) > 1)}{most:,.0f} times"
        text = f"{names} hardly watched, and a fault must be {times} as large as usual to alarm."
    words = _WORDS[why].format(
        outside=listed(watch.outside) or " or ".join(watch.plan.causes),
        causes=listed(watch.plan.causes),
        learn=_REFIT if watch.learner.fitted else _RELEARN,
    )
    return Reason(f"{text} {words}", evidence | {"why": why})


def dulled_of(watch: JointWatch) -> dict[str, float | None]:
    return {watch.plan.sensors[place]: times for place, times in watch.sight.dulled}


def _why(watch: JointWatch, sensor: int) -> Why:
    """What dulls this sensor most."""
    learner, model = watch.learner, watch.learner.model
    if watch.sight.why:
        return watch.sight.why
    if model is None or learner.promised is None or learner.levels.unknown()[sensor]:
        return "new normal"
    if not model.sigma[sensor]:
        return "unlearnt"
    if watch.sight.dulled[0][1] is None:
        return "missing"
    season = watch.for_season(model, watch.time)[sensor]
    standing_in = np.broadcast_to(learner.allowance(), model.sigma.shape)[sensor]
    allowed = watch.score.allowed[sensor] - standing_in
    sizes: dict[Why, float] = {
        "conditions": max(allowed**2 - season**2, 0.0) ** 0.5,
        "season": season,
        "start": abs(watch.score.warm_up.cold[sensor]),
        "drift": learner.shifts[sensor] - learner.promised[sensor],
        "new normal": standing_in,
    }
    return max(sizes, key=sizes.__getitem__)
