"""The whole fit: learn, check on lives left out, and pick the policy that would have cost least."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from monitor.fitting import costs as policies
from monitor.fitting.folds import Progress
from monitor.fitting.health.checking import LeftOut, Verdict, judge, trials
from monitor.fitting.health.learning import (
    FEWEST_FAILURES,
    NothingToLearnError,
    learn,
    life_distribution,
    trusting,
    typical_life,
)
from monitor.fitting.health.runs import Fleet
from monitor.fitting.health.unseen import with_unseen_ages
from monitor.fitting.plant_file import rounded
from monitor.modes.base import NOMINAL
from monitor.modes.curve import Array, Curve
from monitor.modes.health.mode import Health
from monitor.modes.lognormal import Lognormal
from schemas.costs import CostsSpec
from schemas.errors import InputError, option
from schemas.health import Trust
from schemas.modes import LognormalSpec
from schemas.times import SECONDS, TimeUnit

# Where age alone decides, an order gives this share of a life as notice.
_NOTICE_BY_AGE = 0.1
# With few failures, luck picks the shortest interval. So an order gives at least this share of a
# life as notice, divided by the root of their number.
_NOTICE_OF_ONE = 0.15
_AT_ONCE = Curve(np.array([0.0, 1e-9]), np.array([0.0, 40.0]))


class HealthFit(NamedTuple):
    fleet: Fleet
    """With the ages that were found for lives that began before the log."""
    mode: Health | None
    """None where the sensors do not foretell failure."""
    by_age: LognormalSpec
    verdict: Verdict | None
    obstacle: str
    """Why there is no verdict, if there is none."""
    interval: float
    """The policy's τ, in seconds."""


def check_enough(fleet: Fleet, fewest: int = FEWEST_FAILURES) -> None:
    if (failures := sum(run.failed for run in fleet.runs)) < fewest:
        raise InputError(
            f"this needs at least {fewest} failures, and the history has {failures}. Mark each "
            f"with 'failed' in an event column, or list them with {option('--work-orders')}. With "
            "no failures, use 'fit normal' for an alarm, or 'fit degradation' for a level with a "
            "known limit"
        )


def fit_health(
    fleet: Fleet,
    unit: TimeUnit,
    costs: CostsSpec,
    progress: Progress = lambda _: None,
    effort: float = 1.0,
) -> HealthFit:
    fleet, per = with_unseen_ages(fleet, unit), SECONDS[unit]
    life = typical_life(fleet.runs)
    notice = rounded(_NOTICE_BY_AGE * life / per, 2) * per
    fit = HealthFit(fleet, None, _age_model(fleet, life, per), None, "", notice)
    try:
        mode = learn(fleet, unit)
    except NothingToLearnError as error:
        return fit._replace(obstacle=str(error))
    checked = list(trials(fleet, unit, progress, effort))
    if (verdict := judge(checked)) is None:
        return fit._replace(obstacle="too few of the lives that failed have readings to check on")
    if not verdict.foretells:
        return fit._replace(verdict=verdict)
    gap = float(np.median(np.concatenate([np.diff(run.ages) for run in fleet.runs] + [[life]])))
    least = max(gap, _NOTICE_OF_ONE * life / np.sqrt(verdict.failures))
    courses = [course(each, verdict.trust) for each in checked]
    choice = policies.pick(courses, costs, policies.intervals_to_try(life, least, per))
    mode = trusting(mode, verdict.trust, unit)
    return fit._replace(mode=mode, verdict=verdict, interval=choice.interval)


def course(trial: LeftOut, trust: Trust) -> policies.Course:
    run, mode, ages, evidence, worn = trial
    new = mode.curve(mode.new(), NOMINAL)
    curves = [
        _AT_ONCE if ordered else _in_seconds(mode, chances)
        for chances, ordered in zip(mode.library.chances(evidence, trust), worn, strict=True)
    ]
    return policies.Course(run.end, run.failed, [0.0, *ages.tolist()], [new, *curves], new)


def course_by_age(spec: LognormalSpec, unit: TimeUnit, end: float, failed: bool) -> policies.Course:
    mode, ages = Lognormal(spec, unit), np.linspace(0, end, 20, endpoint=False).tolist()
    curves: Sequence[Curve] = [
        mode.curve(mode.advance(mode.new(), age, NOMINAL), NOMINAL) for age in ages
    ]
    return policies.Course(end, failed, ages, curves, curves[0])


def _in_seconds(mode: Health, chances: Array) -> Curve:
    times, hazards = mode.library.curve(chances)
    return Curve(times * mode.life, hazards)


def _age_model(fleet: Fleet, life: float, per: float) -> LognormalSpec:
    """The lognormal with the same 90% interval as the fleet's life distribution."""
    lives = life_distribution(fleet.runs, life)
    sigma = np.clip(lives.sigma * stdtrit(lives.freedom, 0.95) / ndtri(0.95), 0.01, 5)
    median = rounded(lives.median * life / per, 4)
    return LognormalSpec(model="lognormal", median=median, sigma=rounded(sigma, 3))
