"""How a fleet's paths scatter about their shape: the settings of `modes/degradation/tracker.py`.

The tracker is run along every history, and the settings are found in three steps:

1. Maximise the likelihood of each next measurement. Only this can tell measurement noise from real
   roughness, but on its own it gave overconfident forecasts.
2. From there, maximise the density that the forecasts gave to each history's real end. With
   z = log(real wear left / median forecast) / σ, each forecast costs
   log(σ sooner + σ later) + (ν + 1)/2 log(1 + z²/ν).
3. If the 90% intervals contain fewer than 90% of the real ends, widen all deviations alike.

Both likelihoods have Student's t tails, with ν degrees of freedom, so that one odd reading or asset
cannot steer the fit. Each setting has a lognormal prior around its starting value.

Source: step 1 is the standard prediction error likelihood of a Kalman filter. The rest is
Wearwatch's own.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from monitor.modes.curve import Array

# The standard normal's 95th percentile: the end of a 90% interval.
_Z95 = 1.6449
# The step of a forward difference, in σ of the prior: small, yet far above rounding error.
_STEP = 1e-5

# The rest, and the widths of the priors, are judgements made with the five public data sets of
# docs/fitting.md in view.

# An asset's forecasts are correlated, and count together as at most this many independent ones.
_FORECASTS_WORTH = 4.0
# The σ of log noise in step 2. It is small because forecasts say little about the noise.
_NOISE_LEEWAY = 0.1
# Forecasts after this share of a history are not scored. So little is left there that a small
# error is a large ratio.
_LAST_FORECAST = 0.93


class ScaledHistory(NamedTuple):
    """One asset's measurements, with wear in typical lives and levels as shares of life."""

    wears: Array
    shares: Array
    slopes: Array
    """The change of share for one unit of measurement noise."""
    end: float
    target: float
    """The share that it had reached at the wear `end`."""
    pace: float
    """Its mean pace over the whole history."""
    part_worn: bool = False
    """Whether its wears count from an unknown age. Its first share can then be anything."""


class ScatterSettings(NamedTuple):
    """The tracker's `Scatter`, with a correction of the life and the measurement noise."""

    life: float
    """As a multiple of the typical life in which wears were given."""
    spread: float
    start_spread: float
    wander: float
    roughness: float
    noise: float
    """As a share of the way from start to limit."""


def learn_scatter(runs: Sequence[ScaledHistory], guess: ScatterSettings) -> ScatterSettings:
    """The best settings near a guess. Staying near it keeps a small fleet's settings sensible."""
    batch = BatchTracker(runs)
    # The σ of each setting's logarithm. That of life is twice the standard error of its mean.
    widths = np.array([max(guess.spread, 0.02) * 2 / np.sqrt(len(runs)), 0.5, 1.0, 1.0, 1.0, 1.0])
    rough = _best(batch.misfit, np.array(guess), widths)
    widths[-1] = _NOISE_LEEWAY
    best = _best(batch.forecast_loss, rough, widths)
    # Scaling every deviation alike widens the intervals and leaves the forecasts where they are.
    best[1:] *= max(batch.widening(best), 1.0)
    return ScatterSettings(*map(float, best))


def _best(cost: Callable[[Array], Array], centre: Array, widths: Array) -> Array:
    """The least cost, under a lognormal prior for each setting."""
    nudges = np.vstack([np.zeros(len(centre)), _STEP * np.eye(len(centre))])

    def with_slope(scores: Array) -> tuple[float, Array]:
        tried = scores + nudges
        costs = cost(centre * np.exp(tried * widths)) + (tried**2).sum(axis=1) / 2
        return costs[0], (costs[1:] - costs[0]) / _STEP

    bounds, options = [(-4, 4)] * len(centre), {"maxiter": 40, "ftol": 1e-5}
    found = minimize(with_slope, np.zeros(len(centre)), jac=True, bounds=bounds, options=options)
    return np.asarray(centre * np.exp(found.x * widths))


class BatchTracker:
    """The tracker's filter on arrays, for all assets and several settings at once.

    It is simplified for speed. It takes the first pace at its mode in place of integrating, scales
    the process noise by the asset's mean pace, and does not look for jumps. A test checks that its
    forecast agrees with the tracker's, so change the two together.
    """

    def __init__(self, runs: Sequence[ScaledHistory]) -> None:
        longest = max(len(run.wears) for run in runs)

        def table(arrays: list[Array]) -> Array:
            return np.array([np.pad(each, (0, longest - len(each)), "edge") for each in arrays]).T

        self.wears = table([run.wears for run in runs])
        self.shares = table([run.shares for run in runs])
        self.slopes = table([run.slopes for run in runs])
        self.ends, self.targets, self.paces = np.array([run[3:6] for run in runs]).T
        self.part_worn = np.array([run.part_worn for run in runs])
        self.seen = np.arange(longest)[:, None] < np.array([len(run.wears) for run in runs])
        forecast = self.seen & (self.wears < _LAST_FORECAST * self.ends)
        self.weights = (
            forecast * _FORECASTS_WORTH / np.maximum(forecast.sum(axis=0), _FORECASTS_WORTH)
        )

    def misfit(self, settings: Array) -> Array:
        """The negative log-likelihood of each next measurement."""
        # A first level is often written down, not measured, and would make the noise look like 0.
        misfits = self.forecasts(settings)[3] * self.seen[:, None]
        return np.asarray(misfits[1:].sum(axis=(0, 2)))

    def forecast_loss(self, settings: Array) -> Array:
        """The negative log-density that the forecasts gave to the real ends."""
        scores, widths = self._scores(settings)
        # Student's t with ν = 20, a judgement: close to normal, but tolerant of one odd asset.
        each = np.log(widths) + 10.5 * np.log1p(scores**2 / 20)
        return np.asarray((each * self.weights[:, None]).sum(axis=(0, 2)))

    def widening(self, settings: Array) -> float:
        """The factor by which the 90% intervals must grow to contain 90% of the real ends."""
        if not self.weights.any():
            return 1.0
        scores = abs(self._scores(settings[None])[0][:, 0])
        return float(np.quantile(scores, 0.9, method="inverted_cdf", weights=self.weights)) / _Z95

    def _scores(self, settings: Array) -> tuple[Array, Array]:
        median, sooner, later, _ = self.forecasts(settings)
        ratio = np.log(np.maximum(self.ends - self.wears, 1e-9)[:, None] / median)
        return ratio / np.where(ratio < 0, sooner, later), sooner + later

    def forecasts(self, settings: Array) -> Array:
        """The passage to the target (median, sooner, later), and the measurement's misfit.

        Each of the four is indexed by measurement, setting and asset.
        """
        life, spread, start_spread, wander, roughness, noise = settings.T[:, :, None]
        zero = np.zeros((len(settings), len(self.ends)))
        share = pace = share_gain = p01 = p11 = information = evidence = zero
        pace_gain, own = zero + 1, self.paces * life
        p00 = np.where(self.part_worn, 1.0, start_spread**2)
        first, doubt, results = zero + 1, zero + spread, []
        steps = np.diff(self.wears, axis=0, prepend=0.0)
        for step, measured, slope in zip(steps, self.shares, self.slopes, strict=True):
            wear = step / life
            drift = (wander * own) ** 2 * own * wear
            share, share_gain = share + pace * wear, share_gain + pace_gain * wear
            p00 = p00 + wear * (2 * p01 + wear * (p11 + drift / 3)) + roughness**2 * own * wear
            p01, p11 = p01 + wear * (p11 + drift / 2), p11 + drift
            variance, miss = (noise * slope) ** 2 + 1e-10, measured - share
            total = p00 + variance
            expected = total + (share_gain * first * doubt) ** 2
            # Student's t with ν = 5, a judgement: single readings are often outliers.
            misfit = np.log(expected) / 2 + 3 * np.log1p(
                (miss - share_gain * first) ** 2 / expected / 5
            )
            information = information + share_gain**2 / total
            evidence = evidence + share_gain * miss / total
            # Gauss-Newton steps toward the most likely log p, from the last measurement's.
            for _ in range(3):
                precision = information * first**2 + 1 / spread**2
                climb = first * (evidence - information * first) - np.log(first) / spread**2
                first = first * np.exp(np.clip(climb / precision, -1, 1))
            doubt, kept, to_pace = precision**-0.5, variance / total, p01 / total
            share, pace = measured - kept * miss, pace + to_pace * miss
            share_gain, pace_gain = share_gain * kept, pace_gain - to_pace * share_gain
            p00, p01, p11 = p00 * kept, p01 * kept, np.maximum(p11 - to_pace * p01, 0)
            sd = first * doubt
            results.append(
                [
                    *(share + share_gain * first, p00 + (share_gain * sd) ** 2),
                    *(pace + pace_gain * first, p11 + (pace_gain * sd) ** 2),
                    *(p01 + share_gain * pace_gain * sd**2, misfit),
                ]
            )
        share, share_variance, pace, pace_variance, covariance, misfit = np.swapaxes(results, 0, 1)
        # From here on, as `tracker.estimate` and `tracker.passage`, which explain the numbers.
        pace = np.maximum(pace, np.sqrt(pace_variance) / 4 + 1e-9)
        left = np.maximum(self.targets - share, np.sqrt(share_variance) / 3 + 1e-4)
        of_level = _Z95 * np.sqrt(share_variance + roughness**2 * left) / left
        of_pace = _Z95 * np.sqrt(pace_variance / pace**2 + wander**2 * left / 3)
        correlation = np.clip(_Z95**2 * covariance / (pace * left * of_level * of_pace), -0.9, 1)
        levels = np.array([-np.log(np.maximum(1 - of_level, 0.05)), np.log1p(of_level)])
        sooner, later = np.sqrt(levels**2 + of_pace**2 + 2 * correlation * levels * of_pace) / _Z95
        return np.array([left / pace * life, sooner, later, misfit])
