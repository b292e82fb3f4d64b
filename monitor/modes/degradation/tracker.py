"""A Kalman filter for the share of life that an asset has used, and its pace of using it.

`paths.py` turns a measured level into a share s: 0 when new, and 1 at the limit. Wear is counted
here in typical lives, so a typical asset has the pace v = ds/d(wear) = 1. An asset with s = 0.5
after a wear of 0.25 has a pace near 2, and about 0.25 of wear left.

The model, with the names of `Scatter`. Over a wear Δ the expected progress is u = v Δ, and:

    when new     s ~ N(0, start_spread²)      v = p, where log p ~ N(0, spread²)
    prediction   s ← s + v Δ + noise          v ← v + noise
    its noise    Q = (wander v)² u [[Δ²/3, Δ/2], [Δ/2, 1]] + roughness² u [[1, 0], [0, 0]]
    measurement  y = s + N(0, variance)

The first pace p is lognormal because assets differ by factors: a normal law fails where one wears
ten times as fast as another. Given p, and with Q taken at the estimated pace, the model is linear
and normal. So one filter runs with p unknown, and each of its estimates has the form
`a + gain * p`. With the innovation e - g p and its variance F, each measurement adds

    information += g² / F        evidence += g e / F

and the log-likelihood of p is `evidence * p - information * p² / 2`. `_first_pace` combines that
with the prior by numerical integration. `passage` then gives the wear until a share is reached.

Source: the standard local linear trend model, and the augmented Kalman filter for an unknown
initial state. The lognormal first pace, the handling of jumps and the passage formula are
Wearwatch's own. docs/fitting.md gives their accuracy.
"""

import math
from typing import NamedTuple

import numpy as np

# The standard normal's 95th percentile: the end of a 90% interval.
_Z95 = 1.6449
# Integration nodes, in σ. Half a σ apart is ample for a smooth, bell-shaped density.
_NODES = np.linspace(-6, 6, 25)

# The rest are judgements, not derived values. The filter was developed on the five public data
# sets of docs/fitting.md, so those are no independent test of them.

# A measurement further than this from its forecast, in σ, is a jump. It is far above the usual
# 3σ because real errors have heavier tails than the model's.
SURPRISING = 6.0
# At a jump, the share's σ becomes five times the miss, so the measurement decides the new share.
_JUMP_VARIANCE = 25
# A σ of log pace this large (a factor of 7) means that the pace is unknown. A mode with no `life`
# starts above it.
_UNKNOWN_PACE_DOUBT = 2.0
# Under a quarter of the typical pace, an asset counts as having stood still.
_STALLED_PACE = 0.25
# A step is done again if it changes the pace by more than about √2, either way.
_MUCH_SLOWER = 0.7
_MUCH_FASTER = 1.4
# In lives. It bounds the process noise over a very long gap between measurements.
_MOST_PROGRESS = 3.0
# The σ of log pace is taken as σ / pace, which grows without bound as the pace nears 0.
_MOST_PACE_DOUBT = 1.5
# The level's error alone may shorten a passage to a twentieth, but not to 0, which has no log.
_LEAST_LEFT = 0.05
# The errors of level and pace may offset each other, but never cancel completely.
_LEAST_CORRELATION = -0.9


class Scatter(NamedTuple):
    """Standard deviations, as the plant file names them."""

    spread: float
    """Of log pace, between assets."""
    start_spread: float
    """Of the share when new."""
    wander: float
    """Of one asset's relative change of pace, over a life."""
    roughness: float
    """Of irregular progress in the share, over a life."""


class Track(NamedTuple):
    """The filter's state. It is stored as a list, so the order of the fields is fixed.

    Given the first pace p, the estimates are `share + share_gain * p` and `pace + pace_gain * p`,
    and the next three fields are their covariance matrix.
    """

    share: float
    pace: float
    share_gain: float
    pace_gain: float
    share_variance: float
    covariance: float
    pace_variance: float
    information: float
    evidence: float
    first: float
    """The estimate of p: its geometric mean, given the measurements."""
    doubt: float
    """The standard deviation of log p."""


class Estimate(NamedTuple):
    """The share and the pace at the last measurement, with the uncertainty of p included."""

    share: float
    share_sd: float
    pace: float
    pace_doubt: float
    """The standard deviation of log pace."""
    covariance: float
    """Of the share and log pace."""


class Passage(NamedTuple):
    """The wear needed to reach a share: lognormal, with a different σ on each side of the median.

    `sooner` is the σ of log wear below the median, and `later` is the σ above it.
    """

    median: float
    sooner: float
    later: float

    def score(self, wear: float) -> float:
        """The z for which Φ(z) is the chance of reaching the share within this wear."""
        ratio = math.log(max(wear / self.median, 1e-300))
        return ratio / (self.sooner if ratio < 0 else self.later)


def begin(scatter: Scatter) -> Track:
    """The state of a new asset."""
    variance = scatter.start_spread**2
    return Track(0.0, 0.0, 0.0, 1.0, variance, 0.0, 0.0, 0.0, 0.0, 1.0, scatter.spread)


def estimate(track: Track) -> Estimate:
    """Put the estimate of the first pace into the filter's state."""
    first, sd = track.first, track.first * track.doubt
    variance = track.pace_variance + (track.pace_gain * sd) ** 2
    # A level that stands still or falls back has a small pace, never a negative one: a quarter
    # of the pace's σ (a judgement), which is too slow for the measurements to rule out.
    floor = min(math.sqrt(variance), first) / 4 + first * 1e-6
    pace = max(track.pace + track.pace_gain * first, floor)
    return Estimate(
        track.share + track.share_gain * first,
        math.sqrt(track.share_variance + (track.share_gain * sd) ** 2),
        pace,
        min(math.sqrt(variance) / pace, max(track.doubt, _MOST_PACE_DOUBT)),
        (track.covariance + track.share_gain * track.pace_gain * sd**2) / pace,
    )


def update(
    track: Track, scatter: Scatter, wear: float, share: float, variance: float
) -> tuple[Track, float]:
    """Take a measured share, `wear` after the last one. Returns also its surprise, in σ."""
    pace = estimate(track).pace
    ahead = _predict(track, scatter, wear, pace)
    after, surprise = _correct(ahead, scatter, share, variance)
    if not _MUCH_SLOWER < (shown := estimate(after).pace) / pace < _MUCH_FASTER:
        # The process noise depends on the pace, which was wrong. Repeat with the new estimate.
        after, surprise = _correct(_predict(track, scatter, wear, shown), scatter, share, variance)
    if surprise > SURPRISING:
        # A jump moves the level. Whether the pace changed too is left to later measurements.
        miss = share - ahead.share - ahead.share_gain * ahead.first
        ahead = ahead._replace(share_variance=ahead.share_variance + _JUMP_VARIANCE * miss**2)
        after, _ = _correct(ahead, scatter, share, variance)
        # Allow the pace to have changed by half. If it was unknown or near 0, half of it is too
        # little: allow for the pace that would explain the whole jump.
        change = pace / 2
        if scatter.spread >= _UNKNOWN_PACE_DOUBT or pace < _STALLED_PACE:
            explaining = abs(miss) / max(wear, 1e-12)
            if miss < 0:
                # Damage does not heal, so a jump back shows at most that wear has stopped. To
                # allow more would let the next noisy reading set any pace at all.
                explaining = min(explaining, pace)
            change = max(change, explaining)
        after = after._replace(pace_variance=after.pace_variance + change**2 * (wear > 0))
    return after, surprise


def passage(now: Estimate, scatter: Scatter, target: float) -> Passage:
    """The wear from the last measurement until the share reaches a target.

    The median is left / pace, where left = target - share. Two relative errors widen it, each taken
    at its 95th percentile:

        a = 1.645 √(share_sd² + roughness² left) / left      in the distance left
        b = 1.645 √(pace_doubt² + wander² left / 3)          in the mean pace over that distance

    The 3 is there because the mean of a random walk has a third of the variance of its end. On the
    log scale, a becomes c = -log(1 - a) on the early side and c = log(1 + a) on the late side. With
    the correlation ρ of the two errors, each side has σ = √(c² + b² + 2 ρ c b) / 1.645.
    """
    # At or past the target, a third of the share's σ is taken to be left, so the result is > 0.
    left = max(target - now.share, now.share_sd / 3, 1e-4)
    of_level = _Z95 * math.sqrt(now.share_sd**2 + scatter.roughness**2 * left) / left
    of_pace = _Z95 * math.sqrt(now.pace_doubt**2 + scatter.wander**2 * left / 3)
    both = _Z95**2 * now.covariance / left
    correlation = max(min(both / (of_level * of_pace + 1e-300), 1.0), _LEAST_CORRELATION)

    def deviation(level: float) -> float:
        square = level**2 + of_pace**2 + 2 * correlation * level * of_pace
        return max(math.sqrt(square) / _Z95, 1e-4)

    sooner, later = -math.log(max(1 - of_level, _LEAST_LEFT)), math.log1p(of_level)
    return Passage(left / now.pace, deviation(sooner), deviation(later))


def _predict(track: Track, scatter: Scatter, wear: float, pace: float) -> Track:
    """The Kalman prediction step. p00, p01 and p11 are the covariance matrix of share and pace."""
    share, speed, share_gain, pace_gain, p00, p01, p11, *rest = track
    progress = min(pace * wear, _MOST_PROGRESS)
    drift = (scatter.wander * pace) ** 2 * progress
    return Track(
        share + speed * wear,
        speed,
        share_gain + pace_gain * wear,
        pace_gain,
        p00 + wear * (2 * p01 + wear * (p11 + drift / 3)) + scatter.roughness**2 * progress,
        p01 + wear * (p11 + drift / 2),
        p11 + drift,
        *rest,
    )


def _correct(
    track: Track, scatter: Scatter, measured: float, variance: float
) -> tuple[Track, float]:
    """The Kalman correction step, and the measurement's surprise in σ."""
    share, pace, share_gain, pace_gain, p00, p01, p11, information, evidence, first, doubt = track
    total, miss = max(p00, 0.0) + variance, measured - share
    information += share_gain**2 / total
    evidence += share_gain * miss / total
    median, deviation = _first_pace(information, evidence, scatter.spread)
    # A large move in the estimate of p adds to the surprise, unless p was unknown.
    moved = math.log(median / first) / doubt if 0 < doubt < _UNKNOWN_PACE_DOUBT else 0.0
    surprise = math.hypot((miss - share_gain * median) / math.sqrt(total), moved)
    kept, to_pace = variance / total, p01 / total
    return Track(
        measured - kept * miss,
        pace + to_pace * miss,
        share_gain * kept,
        pace_gain - to_pace * share_gain,
        max(p00, 0.0) * kept,
        p01 * kept,
        max(p11 - to_pace * p01, 0.0),
        information,
        evidence,
        median,
        deviation,
    ), surprise


def _first_pace(information: float, evidence: float, spread: float) -> tuple[float, float]:
    """The geometric mean of p and the σ of log p, by the trapezoid rule over log p."""
    if spread < 1e-9 or information < 1e-30:
        return 1.0, spread
    # Nodes cover both the prior and the likelihood, either of which may be the narrower.
    likely = evidence / information + _NODES / math.sqrt(information)
    logs = np.concatenate([spread * _NODES, np.log(likely[likely > 0])])
    logs.sort()
    paces = np.exp(logs)
    density = paces * (evidence - information / 2 * paces) - logs**2 / (2 * spread**2)
    weights = np.exp(density[1:-1] - density[1:-1].max()) * (logs[2:] - logs[:-2] + 1e-300)
    weights /= weights.sum()
    mean = float(weights @ logs[1:-1])
    return math.exp(mean), max(math.sqrt(weights @ (logs[1:-1] - mean) ** 2), 1e-6)
