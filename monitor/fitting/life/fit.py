"""Life distributions from failure records, by maximum likelihood.

    log life = μ + σ ε,    μ = intercept + slopes · covariates

ε is standard normal for a lognormal life. For a Weibull life it has the smallest extreme value
distribution, and then shape = 1/σ and scale = exp(μ). An exponential life is a Weibull with σ = 1.
With the density f and the survival function S, each unit contributes to the likelihood:

    failed at t                f(t)
    still working at t         S(t)
    failed between a and b     S(a) - S(b)

A unit that came under observation at the age e is in the table only because it lasted until then.
So its contribution is divided by S(e). That is late entry, or left truncation.

The distribution with the least AIC = 2 * parameters - 2 * log-likelihood is best. Its fit is
checked by its largest distance from the Kaplan-Meier estimate.

Source: the standard accelerated failure time model, with censoring and truncation.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from scipy import special, stats

from monitor.fitting.likelihood import Interval, maximise, profile
from monitor.modes.curve import Array
from schemas.errors import InputError, option

Distribution = Literal["weibull", "lognormal", "exponential"]
Effect = Literal["arrhenius", "linear", "power"]

# A fit with σ outside this range is refused. A judgement: it is a Weibull shape from 50 to 0.2.
_SIGMAS = (0.02, 5.0)
# Over √n, the Kolmogorov-Smirnov test's 5% critical value. It is lenient here, because the
# parameters come from the same data.
_KOLMOGOROV = 1.358


class CovariateColumn(NamedTuple):
    """A covariate, with its value for each record."""

    name: str
    effect: Effect
    values: Array
    """In kelvin, for Arrhenius."""

    def scaled(self, values: Array | float) -> Array:
        """What the slope multiplies: 1000/T, the value, or its logarithm."""
        if self.effect == "arrhenius":
            return np.asarray(1000 / values)
        return np.asarray(np.log(values) if self.effect == "power" else values)

    @property
    def reference(self) -> float:
        """A value that the data have, near their middle."""
        return float(np.quantile(self.values, 0.5, method="lower"))


class Lives(NamedTuple):
    """Each unit failed between `after` and `by`, which is infinite if it has not yet."""

    after: Array
    by: Array
    counts: Array
    columns: tuple[CovariateColumn, ...] = ()
    entry: Array | None = None
    """The age from which each was watched, if any was not watched from new."""


class LifeFit(NamedTuple):
    law: Distribution
    log_likelihood: float
    aic: float
    intercept: Interval
    slopes: list[Interval]
    sigma: Interval
    scale: Interval
    """exp(μ) at the columns' references: the Weibull's η, or the lognormal's median."""
    b10: Interval
    """The age by which 10% have failed, at the references."""
    plotted: Array
    """Two rows: failure ages, converted to the references, and the Kaplan-Meier share failed."""
    distance: float
    """The largest gap between that share and the fitted law's."""
    tolerable: float
    """The gap that chance alone would exceed at most 5% of the time."""

    def chance(self, ages: Array) -> Array:
        """The chance of failing by these ages, at the references."""
        scores = np.log(ages / self.scale.value) / self.sigma.value
        return np.asarray(-np.expm1(_log_survival(self.law, scores)))


def fit_lives(lives: Lives, laws: tuple[Distribution, ...]) -> list[LifeFit]:
    """A fit for each law that the data can determine, the best first."""
    if not np.isfinite(lives.by).any():
        raise InputError(
            f"none of the {lives.counts.sum():g} units has failed, and no life distribution can be "
            "fitted without a failure; fit their degradation instead, or wait for failures"
        )
    for column in lives.columns:
        if np.ptp(column.values) == 0:
            raise InputError(
                f"every unit has the same {column.name}, so it has no effect to fit; leave it out"
            )
    fits = [fit for law in laws if (fit := _fit(lives, law))]
    if not fits:
        raise InputError(
            "the failures are too few, or too much alike in age or conditions, to determine the "
            f"parameters; try fewer covariates, or {option('--distribution', 'exponential')}"
        )
    return sorted(fits, key=lambda fit: fit.aic)


def _log_survival(law: Distribution, scores: Array) -> Array:
    return np.asarray(
        special.log_ndtr(-scores) if law == "lognormal" else -np.exp(np.minimum(scores, 300))
    )


def with_likelihood_ratios(fit: LifeFit, lives: Lives) -> LifeFit:
    """The same fit, with likelihood-ratio intervals in place of Wald's."""
    model = _Model(lives, fit.law)
    slopes = np.array([slope.value for slope in fit.slopes]) * model.widths
    best = np.array([math.log(fit.scale.value), *slopes, *[math.log(fit.sigma.value)] * model.free])

    def solved(wald: Interval, place: int, rest: Callable[[Array], float]) -> Interval:
        """Of a quantity that is the parameter at `place`, plus `rest` of the others."""

        def held(quantity: float, others: Array) -> float:
            values = np.insert(others, place, 0.0)
            values[place] = quantity - rest(values)
            return model.log_likelihood(values)

        return profile(held, wald, np.delete(best, place), fit.log_likelihood)

    def positive(wald: Interval, place: int, rest: Callable[[Array], float]) -> Interval:
        return solved(wald.through(math.log), place, rest).through(lambda x: math.exp(min(x, 700)))

    def slope(n: int) -> Interval:
        width = float(model.widths[n])
        scaled = solved(fit.slopes[n].through(lambda x: x * width), n + 1, lambda values: 0.0)
        return scaled.through(lambda x: x / width)

    shift, tenth = -model.references / model.widths, _tenth(fit.law)
    return fit._replace(
        intercept=solved(fit.intercept, 0, lambda values: shift @ values[1 : len(shift) + 1]),
        slopes=[slope(n) for n in range(len(fit.slopes))],
        sigma=positive(fit.sigma, len(best) - 1, lambda values: 0.0) if model.free else fit.sigma,
        scale=positive(fit.scale, 0, lambda values: 0.0),
        b10=positive(fit.b10, 0, lambda values: tenth * model.sigma(values)),
    )


def _tenth(law: Distribution) -> float:
    """The 10th percentile of ε."""
    return float(stats.norm.ppf(0.1)) if law == "lognormal" else math.log(-math.log(0.9))


class _Model:
    """Its parameters are μ at the references, each slope times its column's spread, and log σ."""

    def __init__(self, lives: Lives, law: Distribution) -> None:
        after, by, self._counts, columns, entry = lives
        self.law, self.free = law, law != "exponential"
        self.references = np.array([column.scaled(column.reference) for column in columns])
        scaled = np.array([c.scaled(c.values) for c in columns]).reshape(-1, len(after)).T
        self.widths = scaled.std(axis=0)
        self.design = np.column_stack(
            [np.ones(len(after)), (scaled - self.references) / self.widths]
        )
        self._exact, self._ended = after == by, np.isfinite(by)
        with np.errstate(divide="ignore"):
            self._first, self._last = np.log(after), np.log(by)
            self._entry = None if entry is None else np.log(entry)

    def sigma(self, values: Array) -> float:
        return math.exp(values[-1]) if self.free else 1.0

    def log_likelihood(self, values: Array) -> float:
        law, middle, sigma = (
            self.law,
            self.design @ values[: self.design.shape[1]],
            self.sigma(values),
        )
        low, high = (self._first - middle) / sigma, (self._last - middle) / sigma
        density = -(low**2 + math.log(2 * math.pi)) / 2 if law == "lognormal" else low - np.exp(low)
        alive = _log_survival(law, low)
        between = alive + np.log(-np.expm1(_log_survival(law, high) - alive))
        unseen = np.where(self._ended, between, alive)
        each = np.where(self._exact, density - math.log(sigma) - self._first, unseen)
        if self._entry is not None:
            each = each - _log_survival(law, (self._entry - middle) / sigma)
        return float(self._counts @ each)


def _fit(lives: Lives, law: Distribution) -> LifeFit | None:
    after, by, counts, columns, entry = lives
    model = _Model(lives, law)
    design, free, references, widths = model.design, model.free, model.references, model.widths
    watched = np.where(after > 0, after, by / 2)
    if entry is not None:
        watched = np.maximum(watched - entry, watched / 100)
    start = np.zeros(design.shape[1] + free)
    start[0] = math.log(counts @ watched / counts[np.isfinite(by)].sum())
    values, reached, covariance = maximise(model.log_likelihood, start)
    if covariance is None or (free and not _SIGMAS[0] < math.exp(values[-1]) < _SIGMAS[1]):
        return None
    known: Array = covariance

    def along(*weights: float, value: float | None = None) -> Interval:
        """The interval of a weighted sum of the parameters. Missing weights are 0."""
        direction = np.pad(weights, (0, len(values) + 1 - len(weights)))[: len(values)]
        return Interval.normal(
            float(direction @ values) if value is None else value, direction @ known @ direction
        )

    sigma = along(*[0] * design.shape[1], 1).through(math.exp)
    tenth = _tenth(law) * sigma.value
    fit = LifeFit(
        law,
        reached,
        2 * len(values) - 2 * reached,
        along(1, *(-references / widths)),
        [along(*[0] * (n + 1), 1 / width) for n, width in enumerate(widths)],
        sigma,
        along(1).through(math.exp),
        along(1, *[0] * len(columns), tenth, value=values[0] + tenth).through(math.exp),
        np.zeros((2, 0)),
        0.0,
        0.0,
    )
    return _with_goodness(fit, lives, np.exp(design[:, 1:] @ values[1 : design.shape[1]]))


def _with_goodness(fit: LifeFit, lives: Lives, stretch: Array) -> LifeFit:
    failed, exact = np.isfinite(lives.by), lives.after == lives.by
    # A failure within an interval is counted at its end, which is when it was known.
    ages = np.where(failed, lives.by, lives.after) / stretch
    order = np.lexsort((~failed, ages))
    ages, failed, counts = ages[order], failed[order], lives.counts[order]
    at_risk = counts[::-1].cumsum()[::-1]
    before = 0.0
    if lives.entry is not None:
        entries = lives.entry / stretch
        late = np.argsort(entries)
        waiting = np.append(lives.counts[late][::-1].cumsum()[::-1], 0.0)
        at_risk = np.maximum(at_risk - waiting[np.searchsorted(entries[late], ages)], counts)
        # The data say nothing of the ages before the first entry, so the fit speaks for those.
        before = float(fit.chance(entries.min())) if entries.min() else 0.0
    shares = 1 - (1 - before) * np.cumprod(1 - counts * failed / at_risk)
    last = failed & np.append((np.diff(ages) > 0) | ~failed[1:], True)
    ages, shares = ages[last], shares[last]
    middles = (shares + np.append(before, shares[:-1])) / 2 if exact.any() else shares
    distance = float(abs(middles - fit.chance(ages)).max())
    tolerable = _KOLMOGOROV / math.sqrt(max(counts[failed].sum(), 1))
    return fit._replace(plotted=np.array([ages, middles]), distance=distance, tolerable=tolerable)
