"""`wearwatch fit`: a model from history, as a plant file and in words."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, get_args

import numpy as np
from pydantic import ValidationError

from monitor.fitting.chain.checking import check_chain
from monitor.fitting.chain.fit import Inspections, fit_chain
from monitor.fitting.chain.plant_file import chain_plant
from monitor.fitting.degradation.checking import as_checked, as_mode, check
from monitor.fitting.degradation.fit import FEWEST_ASSETS, fit_degradation
from monitor.fitting.degradation.part_worn import mark_part_worn
from monitor.fitting.degradation.plant_file import degradation_plant
from monitor.fitting.degradation.power_law import PowerLaw, fit_power_law
from monitor.fitting.life.fit import Distribution, LifeFit, Lives, fit_lives, with_likelihood_ratios
from monitor.fitting.life.plant_file import life_plant, reference_of
from monitor.fitting.likelihood import Interval
from monitor.fitting.plant_file import USUAL_COSTS, Keys, Naming
from monitor.fitting.scores import QUANTILES
from monitor.modes.base import Duty
from schemas.base import LARGEST_VALUE
from schemas.costs import CostsSpec
from schemas.errors import InputError
from schemas.faults import summary
from schemas.plant import Plant
from schemas.sensors import KELVIN_PER_EV
from schemas.times import SECONDS, spoken
from schemas.units import convert
from wearwatch import merging, yaml_text
from wearwatch.files.histories.levels import Levels
from wearwatch.findings import Findings
from wearwatch.tasks.fit import costs as cost_words
from wearwatch.tasks.fit import verdicts

# Below these counts the summary adds a caution. Both are rules of thumb.
_FEW_ASSETS = 8
_FEW_FAILURES = 10
# From this many failures on, Wald's intervals are near the likelihood ratio's, and far quicker.
_FAILURES_FOR_WALD = 50


class Result(NamedTuple):
    plant: Keys
    findings: Findings
    fit: tuple[Any, Any]
    """The fit itself, and what its plots need beside it."""
    of_costs: Sequence[str] = ()
    """Those of the notes that say what its policy decides by. Another policy makes them false."""


def written(result: Result, into: merging.Target | None) -> Findings:
    """With the plant file as the snippet, and its keys among the numbers."""
    try:
        Plant.model_validate(result.plant)
    except ValidationError as error:
        faults = summary(error, result.plant)
        raise InputError(f"the fitted model cannot run ({faults}); check the data") from None
    findings = result.findings
    if into is None:
        text, keys, notes = yaml_text.dump(result.plant), result.plant, findings.notes
    else:
        merged = merging.merge(result.plant, into)
        untrue = result.of_costs if merged.file_decides else ()
        notes = [note for note in findings.notes if note not in untrue] + merged.notes
        text, keys = merged.text, merged.keys
    return replace(findings, notes=notes, snippet=text, numbers=findings.numbers | {"plant": keys})


def costs_of(text: str | None, ratio: float | None = None) -> CostsSpec:
    """From --costs or --cost-ratio. With neither, the currency is one replacement."""
    if text is not None and ratio is not None:
        raise InputError("--costs and --cost-ratio say the same thing; give one")
    values = (
        text.split(",")
        if text is not None
        else [0, 1, USUAL_COSTS.failure if ratio is None else ratio]
    )
    try:
        return CostsSpec.model_validate(dict(zip(CostsSpec.model_fields, values, strict=True)))
    except ValueError:
        raise InputError(
            "--cost-ratio must be a finite number"
            if text is None
            else "--costs is three numbers, for an inspection, a replacement and a failure, such "
            "as 50,2000,30000; a replacement costs more than 0, and a failure at least as much"
        ) from None


def checked_limit(limit: float) -> float:
    if not abs(limit) <= LARGEST_VALUE:
        raise InputError("--limit must be a finite number")
    return limit


def checked_start(start: float | None) -> float | None:
    if start is not None and not abs(start) <= LARGEST_VALUE:
        raise InputError("--start must be a finite number")
    return start


def degradation(
    levels: Levels, limit: float, start: float | None = None, costs: CostsSpec = USUAL_COSTS
) -> Result:
    histories, naming = levels
    fit = fit_degradation(histories, checked_limit(limit), naming.time_unit, checked_start(start))
    checked = check(histories, fit, naming.time_unit, costs, start)
    fit = as_checked(fit, histories, checked, naming.time_unit)
    mode, per = fit.mode, SECONDS[naming.time_unit]
    typical, low, high = (
        spoken(
            (mode.get("onset", 0) + mode["life"] * math.exp(z * mode["spread"])) * per,
            naming.time_unit,
        )
        for z in (0, -1.645, 1.645)  # The median, and the 5th and 95th percentiles.
    )
    way = f"from {mode['start']:.6g} to {limit:g}"
    proviso = ", if each keeps its initial pace"
    if "precedents" in mode:
        new = as_mode(fit, naming.time_unit)
        curve, proviso = new.curve(new.new(), Duty()), ""
        low, typical, high = (spoken(curve.quantile(q), naming.time_unit) for q in QUANTILES)
    notes = [
        f"A typical asset's {naming.sensor} goes {way} in {typical}.",
        f"90% of assets should last between {low} and {high}{proviso}.",
        f"The fit uses {fit.assets} assets, of which {fit.reached} reached the limit.",
        *verdicts.of_failures(histories, limit, limit > mode["start"], naming.sensor),
        *verdicts.of_method(checked, naming.sensor),
    ]
    if "replace_at" in mode:
        notes.append(f"As an alarm, a replacement is ordered at {mode['replace_at']:.6g}.")
    if fit.unseen:
        notes.append(
            f"{len(fit.unseen)} of these lives began before the log. They count for the path and "
            "the pace, but not for the level when new."
        )
    if fit.unseen and start is None and not any(each.began == "replaced" for each in histories):
        notes.append(
            "Take care: no life is seen from a replacement, so the least worn are taken as new. "
            "If they were not, give the level when new with --start."
        )
    if fit.heat:
        reference = convert(fit.heat.reference, "K", naming.thermometer_unit)
        notes.append(
            f"Lives are at {reference:.4g} {naming.thermometer_unit}; heat accelerates wear, with "
            f"an activation energy of {fit.heat.energy:.3g} eV."
        )
    elif histories[0].temperatures is not None:
        notes.append(
            f"The data do not show that {naming.thermometer} accelerates wear, so it is left out."
        )
    if fit.reach < 0.95:
        notes.append(
            f"Take care: the readings cover only {fit.reach:.0%} of the way to the limit. "
            "The rest of the path is extrapolated."
        )
    if fit.assets < _FEW_ASSETS:
        notes.append("With so few assets the fit is uncertain, so forecast intervals are widened.")
    notes += [cost_words.sentence(checked.costs, costs)] if checked else []
    notes += _of_costs(costs)
    shapes = [["path", "error of fit, % of life", ""]] + [
        [name, f"{100 * error:.1f}", "chosen" * (name == fit.shape.path.shape)]
        for name, error in fit.shape.errors.items()
    ]
    plant = degradation_plant(fit, histories, naming, costs, checked.interval if checked else None)
    tables = {"Shapes, by cross-validation": shapes} if fit.shape.errors else {}
    numbers: dict[str, Any] = {"unit": naming.time_unit, "check": None}
    if checked:
        tables |= cost_words.table(checked.costs, naming.time_unit)
        figures = ("foretells", "lives", "error", "age_error", "coverage", "costs")
        numbers["check"] = {key: getattr(checked, key) for key in figures}
    findings = Findings(verdicts.of_level(checked, naming.sensor), tables, numbers, notes)
    aged = [each._replace(times=each.times + fit.unseen.get(each.name, 0.0)) for each in histories]
    return Result(plant, findings, (fit, Levels(aged, naming)), _of_costs(costs))


def _of_costs(costs: CostsSpec | None) -> list[str]:
    if costs is None:
        return ["The policy's risk is a first guess; give --costs to decide in money."]
    if costs != USUAL_COSTS:
        return []
    return ["The policy takes a failure to cost ten replacements; give your own with --costs."]


def life(
    lives: Lives, naming: Naming, law: Distribution | None, costs: CostsSpec | None = None
) -> Result:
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
    notes += _of_costs(costs)
    rows = [[name, *(f"{x:.6g}" for x in interval)] for name, interval in estimates.items()]
    laws = [[f.law, f"{f.log_likelihood:.2f}", f"{f.aic:.2f}", f"{f.distance:.3f}"] for f in fits]
    tables = {
        "Estimates": [[f"(time in {naming.time_unit})", "estimate", "95% low", "95% high"], *rows],
        "Goodness of fit": [
            ["distribution", "log-likelihood", "AIC", "largest gap to Kaplan-Meier"],
            *laws,
        ],
    }
    numbers = {
        "distribution": best.law,
        "unit": naming.time_unit,
        "log_likelihood": best.log_likelihood,
        "estimates": {name: interval._asdict() for name, interval in estimates.items()},
        "intervals": "likelihood ratio" if small else "Wald",
        "units": float(lives.counts.sum()),
        "failures": failures,
        "goodness": {fit.law: {"aic": fit.aic, "distance": fit.distance} for fit in fits},
    }
    return Result(
        life_plant(best, lives, naming, costs),
        Findings(conclusion, tables, numbers, notes),
        (best, naming),
        _of_costs(costs),
    )


def extrapolated_life(
    levels: Levels, limit: float, law: Distribution | None, costs: CostsSpec | None = None
) -> Result:
    """Extrapolate each asset's own power law to the limit, and fit a distribution to the times."""
    histories, naming = levels
    if checked_limit(limit) == 0:
        raise InputError("a power law starts from 0, so --limit cannot be 0; use 'fit degradation'")
    # A path's onset cannot be found from far beyond it.
    marked = zip(histories, mark_part_worn(histories, limit, limit > 0, 0.0), strict=True)
    worn = {a.name for a, b in marked if (a.began, b.began) == ("first reading", "part worn")}
    left_out = worn if len(histories) - len(worn) >= FEWEST_ASSETS else set()
    histories = [each for each in histories if each.name not in left_out]
    paths = [fit_power_law(each, limit, SECONDS[naming.time_unit]) for each in histories]
    times = np.array([path.growth_time(limit) for path in paths])
    result = life(Lives(times, times, np.ones(len(times))), naming, law, costs)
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


def chain(
    histories: Sequence[Inspections],
    naming: Naming,
    down: Sequence[str],
    costs: CostsSpec | None = None,
) -> Result:
    fit, per = fit_chain(histories, down), SECONDS[naming.time_unit]
    rates = {arc: rate.through(lambda x: x * per) for arc, rate in fit.rates.items()}
    checked = check_chain(histories, fit)
    size = (
        f"{len(rates)} rates among {len(fit.states)} states were fitted to {fit.seen.total():,} "
        f"pairs of inspections in {len(histories):,} lives."
    )
    notes = [
        size,
        f"These states count as down: {', '.join(fit.down)}. Name other states with --down.",
    ]
    tables = {
        "Rates": [["from", "to", f"per {naming.time_unit}", "95% low", "95% high"]]
        + [[*arc, *(f"{x:.4g}" for x in rate)] for arc, rate in rates.items()],
        "Goodness of fit": [["state", "next state", "times seen", "times expected"]]
        + [
            [*arc, str(fit.seen[arc]), f"{fit.expected[arc]:.1f}"]
            for arc in sorted(fit.seen, key=lambda arc: [fit.states.index(s) for s in arc])
        ],
    }
    listed = [{"from": a, "to": b, **rate._asdict()} for (a, b), rate in rates.items()]
    numbers = {"unit": naming.time_unit, "rates": listed, "check": checked and checked._asdict()}
    return Result(
        chain_plant(fit, naming, costs),
        Findings(verdicts.of_chain(checked), tables, numbers, notes),
        (fit, naming),
    )
