"""`wearwatch fit life`, in words."""

from typing import get_args

import numpy as np

from monitor.fitting.degradation.fit import FEWEST_ASSETS
from monitor.fitting.degradation.part_worn import mark_part_worn
from monitor.fitting.degradation.power_law import PowerLaw, fit_power_law
from monitor.fitting.life.fit import Distribution, LifeFit, Lives, fit_lives, with_likelihood_ratios
from monitor.fitting.life.plant_file import life_plant, reference_of
from monitor.fitting.likelihood import Interval
from monitor.fitting.plant_file import Naming
from schemas.costs import CostsSpec
from schemas.errors import InputError, option
from schemas.sensors import KELVIN_PER_EV
from schemas.times import SECONDS, spoken
from wearwatch.files.histories.levels import Levels
from wearwatch.findings import Findings
from wearwatch.plots import studies
from wearwatch.tasks.fit.common import Fit, checked_limit, notes_of_costs
from wearwatch.tasks.tables import table_by_name

# Below this many failures the summary adds a caution. A rule of thumb.
_FEW_FAILURES = 10
# From this many failures on, Wald's intervals are near the likelihood ratio's, and far quicker.
_FAILURES_FOR_WALD = 50


def fit(
    lives: Lives, naming: Naming, law: Distribution | None, costs: CostsSpec | None = None
) -> Fit:
    per = SECONDS[naming.time_unit]
    fits = fit_lives(lives, (law,) if law else get_args(Distribution))
    failures = float(lives.counts[np.isfinite(lives.by)].sum())
    small = failures < _FAILURES_FOR_WALD
    best = with_likelihood_ratios(fits[0], lives) if small else fits[0]
    estimates = _estimates(best, lives)
    conditions = [f"{c.name} {reference_of(c, naming):.6g}" for c in lives.columns]
    conclusion = (
        f"Life is {best.law.replace('weibull', 'Weibull')}: a tenth fail by "
        f"{spoken(best.b10.value * per, naming.time_unit)}"
        + (f", at {' and '.join(conditions)}." if conditions else ".")
    )
    notes = [f"The fit uses {lives.counts.sum():g} units, of which {failures:g} failed."]
    if best.distance > best.tolerable:
        notes.append(
            "Take care: the distribution does not fit well. "
            "The units may fail in more than one way."
        )
    if lives.entry is not None:
        late = lives.counts[lives.entry > 0].sum()
        notes.append(f"{late:g} came under observation late, and count only from that age.")
    if small:
        rough = " With so few failures, even these are a little narrow." * (
            failures < _FEW_FAILURES
        )
        notes.append(f"The intervals are by likelihood ratio.{rough}")
    notes += notes_of_costs(costs)
    rows = [[name, *(f"{x:.6g}" for x in interval)] for name, interval in estimates.items()]
    laws = [[f.law, f"{f.log_likelihood:.2f}", f"{f.aic:.2f}", f"{f.distance:.3f}"] for f in fits]
    tables = {
        "Estimates": [[f"(time in {naming.time_unit})", "estimate", "95% low", "95% high"], *rows],
        "Goodness of fit": [
            ["distribution", "log-likelihood", "AIC", "largest gap to Kaplan-Meier"],
            *laws,
        ],
    }
    goodness = {each.law: {"aic": each.aic, "distance": each.distance} for each in fits}
    intervals = {name: interval._asdict() for name, interval in estimates.items()}
    numbers = {
        "distribution": best.law,
        "unit": naming.time_unit,
        "log_likelihood": best.log_likelihood,
        "estimates": intervals,
        "intervals": "likelihood ratio" if small else "Wald",
        "units": float(lives.counts.sum()),
        "failures": failures,
        "goodness": goodness,
    }
    return Fit(
        life_plant(best, lives, naming, costs),
        Findings(conclusion, tables, numbers, notes),
        {
            "estimates": table_by_name("name value low high", intervals),
            "goodness": table_by_name("distribution aic distance", goodness),
        },
        lambda: studies.of_life(best, naming),
        notes_of_costs(costs),
    )


def extrapolated(
    levels: Levels, limit: float, law: Distribution | None, costs: CostsSpec | None = None
) -> Fit:
    """Extrapolate each asset's own power law to the limit, and fit a distribution to the times."""
    histories, naming = levels
    if checked_limit(limit) == 0:
        raise InputError(
            f"a power law starts from 0, so {option('--limit')} cannot be 0; use 'fit degradation'"
        )
    # A path's onset cannot be found from far beyond it.
    marked = zip(histories, mark_part_worn(histories, limit, limit > 0, 0.0), strict=True)
    worn = {a.name for a, b in marked if (a.began, b.began) == ("first reading", "part worn")}
    left_out = worn if len(histories) - len(worn) >= FEWEST_ASSETS else set()
    histories = [each for each in histories if each.name not in left_out]
    paths = [fit_power_law(each, limit, SECONDS[naming.time_unit]) for each in histories]
    times = np.array([path.growth_time(limit) for path in paths])
    result = fit(Lives(times, times, np.ones(len(times))), naming, law, costs)
    mean = PowerLaw(*np.mean(paths, axis=0).tolist())
    ends = {
        each.name: path.onset + time
        for each, path, time in zip(histories, paths, times, strict=True)
    }
    rows = [
        [name, *(f"{x:.4g}" for x in (*path, end))]
        for (name, end), path in zip(ends.items(), paths, strict=True)
    ]
    result.findings.notes.append(
        f"Lives are extrapolated, and count from each path's onset t0. The mean path is "
        f"{mean.scale:.4g} (t - {mean.onset:.3g})^{mean.exponent:.3g}."
    )
    if worn:
        outcome = "they are left out" if left_out else "take care: their onsets are guesses"
        result.findings.notes.append(f"{len(worn)} lives began before the log, so {outcome}.")
    result.findings.tables["Paths"] = [["asset", "b", "t0", "a", "reaches the limit at"], *rows]
    result.findings.numbers.update(mean_path=mean._asdict(), failure_times=ends)
    return result


def _estimates(fit: LifeFit, lives: Lives) -> dict[str, Interval]:
    estimates = {"median" if fit.law == "lognormal" else "scale": fit.scale}
    if fit.law == "weibull":
        estimates["shape"] = fit.sigma.through(lambda sigma: 1 / sigma)
    if fit.law != "exponential":
        estimates["sigma"] = fit.sigma
    estimates |= {"b10": fit.b10, "intercept": fit.intercept}
    for column, slope in zip(lives.columns, fit.slopes, strict=True):
        term = {"arrhenius": "1000/K of ", "power": "log ", "linear": ""}[column.effect]
        estimates[f"slope on {term}{column.name}"] = slope
        if column.effect == "arrhenius":
            estimates["activation energy, eV"] = slope.through(lambda x: 1000 * x / KELVIN_PER_EV)
    return estimates
