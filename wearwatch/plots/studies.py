"""Plots of charts, fits, backtests and system models."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from monitor.charts.study import Study
from monitor.fitting.chain.fit import ChainFit
from monitor.fitting.degradation.fit import Fitted
from monitor.fitting.degradation.levels import History
from monitor.fitting.health.fit import HealthFit
from monitor.fitting.health.learning import as_read_by
from monitor.fitting.health.runs import follow
from monitor.fitting.life.fit import LifeFit
from monitor.fitting.plant_file import Naming
from monitor.fitting.scores import SHARES, Trial
from monitor.modes.base import NOMINAL
from monitor.modes.curve import Array
from monitor.modes.degradation.paths import Path
from monitor.modes.lognormal import Lognormal
from schemas.times import SECONDS, TimeScale, TimeUnit
from wearwatch.plots import Plot, band, control_lines, level, line, plot, time_axis

if TYPE_CHECKING:  # It imports the whole engine, which the other fits would have to wait for.
    from monitor.fitting.normal.fit import History as NormalHistory

# More readings than this are thinned, to keep a report small.
_MOST_POINTS = 3000
_MOST_LIVES = 50
_MOST_SENSORS = 6
# In % failed.
_TICKS = (0.1, 1, 5, 10, 25, 50, 75, 90, 99)


def of_chart(chart: Study, names: tuple[str, str], unit: str) -> list[Plot]:
    means, spreads, _ = zip(*chart.points, strict=True)
    return [
        plot(
            f"Each subgroup's {name}",
            ("subgroup", unit),
            line(name, range(1, len(values) + 1), values, "joined"),
            *control_lines(*lines),
            line("beyond a limit", beyond, [values[number - 1] for number in beyond], "alarm"),
        )
        for name, values, lines, beyond in (
            (names[0], means, chart.limits[:3], chart.beyond),
            (names[1], spreads, chart.limits[3:], chart.r_beyond),
        )
    ]


def of_degradation(fit: Fitted, histories: Sequence[History], naming: Naming) -> list[Plot]:
    mode, per = fit.mode, SECONDS[naming.time_unit]
    times = np.concatenate([history.times for history in histories]) / per
    levels = np.concatenate([history.levels for history in histories])
    path = Path(fit.shape.path, mode["start"], mode["limit"])
    typical = np.linspace(mode["start"], mode["limit"], 80)
    ages = [mode.get("onset", 0) + mode["life"] * path.share(each) for each in typical]
    return [
        plot(
            "The fleet's readings and its typical path",
            (f"age, {naming.time_unit}", f"{naming.sensor} {naming.unit or ''}"),
            _thinned("readings", times, levels),
            line("typical path", ages, typical),
            level("limit", mode["limit"]),
            note="The path is at the reference temperature." if fit.heat else None,
        )
    ]


def of_health(fit: HealthFit, unit: TimeUnit) -> list[Plot]:
    by_age, per = Lognormal(fit.by_age, unit), SECONDS[unit]
    new = by_age.curve(by_age.new(), NOMINAL)
    ages = np.linspace(0, new.quantile(0.99), 100)
    ends = [run.end + run.unseen for run in fit.fleet.runs if run.failed]
    survival = plot(
        "Reliability by age alone",
        (f"age, {unit}", "%"),
        line("fit", ages / per, [100 - 100 * new.risk(a) for a in ages]),
        line("failures", np.divide(ends, per), [100 - 100 * new.risk(a) for a in ends], "points"),
        range=[0, 100],
        note="Each failure is marked on the curve, at its age.",
    )
    if (mode := fit.mode) is None:
        return [survival]
    points = [
        (100 * (state.wear + run.unseen) / (run.end + run.unseen), shown.level)
        for run in [run for run in fit.fleet.runs if run.failed][:_MOST_LIVES]
        for state in follow(mode, as_read_by(mode, fit.fleet, run), run.end)
        if (shown := mode.indication(state))
    ]
    shares, levels = np.transpose(points)
    index = plot(
        "The health index of the lives that failed",
        ("% of life used", "0 is new"),
        line("health index", shares, levels, "points"),
        level("typical at failure", 1.0),
        note="These lives were in the fit. The verdict is from lives left out.",
    )
    return [index, survival]


def of_life(fit: LifeFit, naming: Naming) -> list[Plot]:
    def paper(chances: Any) -> Any:
        """Probability paper: the scale on which the distribution is a straight line."""
        chances = np.clip(chances, 1e-6, 1 - 1e-6)
        return stats.norm.ppf(chances) if fit.law == "lognormal" else np.log(-np.log1p(-chances))

    ages, shares = fit.plotted
    span, x = np.geomspace(ages[0] / 1.5, ages[-1] * 1.5, 60), f"age, {naming.time_unit}"
    whole = np.linspace(1e-9, 2 * fit.scale.value, 100)
    surviving = line("fit", whole, 100 - 100 * fit.chance(whole))
    return [
        plot(
            f"{fit.law.capitalize()} probability plot",
            (x, "% failed"),
            line("failures", ages, paper(shares), "points"),
            line("fit", span, paper(fit.chance(span))),
            log=True,
            ticks=[[float(paper(tick / 100)), f"{tick:g}"] for tick in _TICKS],
            note="Points near the line mean that the distribution fits.",
        ),
        plot("Reliability", (x, "%"), surviving, range=[0, 100]),
    ]


def of_chain(fit: ChainFit, naming: Naming) -> list[Plot]:
    ages, chances = fit.course()
    lines = (
        line(name, ages / SECONDS[naming.time_unit], 100 * each)
        for name, each in zip(fit.states, chances.T, strict=True)
    )
    axes = f"age, {naming.time_unit}", "%"
    return [plot("State probabilities from new", axes, *lines, range=[0, 100])]


def of_backtest(trials: Sequence[Trial], unit: str, per: float) -> list[Plot]:
    left = np.array([(1 - trial.share) * trial.life for trial in trials]) / per
    said = np.array([t.forecasts["wearwatch"] - t.share * t.life for t in trials]) / per
    held = (said[:, 0] <= left) & (left <= said[:, 2])
    errors = []
    for method, name in (("wearwatch", "Wearwatch"), ("fleet_mean", "fleet's mean life")):
        by_share = [
            [abs(t.forecasts[method][1] / t.life - 1) for t in trials if t.share == s]
            for s in SHARES
        ]
        means = [100 * np.mean(each) if each else None for each in by_share]
        errors.append(line(name, [100 * share for share in SHARES], means, "joined"))
    return [
        plot(
            "Forecast against truth",
            (f"true residual life, {unit}", f"median forecast, {unit}"),
            line("within its interval", left[held], said[held, 1], "points"),
            line("outside its interval", left[~held], said[~held, 1], "alarm"),
            line("perfect", [0, left.max()], [0, left.max()], "dashed"),
        ),
        plot("Error through life", ("% of life used", "% of life"), *errors, range=[0, None]),
    ]


def of_normal(
    histories: Mapping[str, "NormalHistory"],
    assets: Mapping[str, Any],
    sensors: Sequence[str],
    scale: TimeScale,
) -> list[Plot]:
    """What was learnt from, with the spans that look unhealthy. Their sensors come first."""
    (x, per), plots = time_axis(scale, "time"), []
    series = [(name, sensor) for name in histories for sensor in sensors]
    suspect = {
        (name, sensor): [span for span in assets[name]["suspect"] if span["sensor"] == sensor]
        for name, sensor in series
    }
    for name, sensor in sorted(series, key=lambda each: not suspect[each])[:_MOST_SENSORS]:
        times, values = histories[name].times, histories[name].readings[:, sensors.index(sensor)]
        spans = [
            [scale.parse(span[end])[0] / per for end in ("start", "end")]
            for span in suspect[name, sensor]
        ]
        whose = f"{sensor} of {name}" if len(histories) > 1 else sensor
        title, points = f"{whose}, as learnt from", _thinned(sensor, times / per, values)
        plots.append(plot(title, (x, sensor), points, spans=spans, spans_are="looks unhealthy"))
    return [each for each in plots if each["layers"]]


def of_system(results: dict[str, Any], unit: str | None) -> list[Plot]:
    times, plots = results["times"], []
    axes = f"time, {unit}" if unit else "time", "probability"
    for key in ("reliability", "availability"):
        interval = results.get(f"{key}_interval")
        around = band("95% interval", times, *zip(*interval, strict=True)) if interval else None
        plots.append(plot(key.capitalize(), axes, line(key, times, results[key]), around))
    if 0 < len(states := results.get("states", {})) <= 8:
        lines = (line(name, times, chances) for name, chances in states.items())
        plots.append(plot("State probabilities", axes, *lines))
    return plots


def of_policies(
    policies: list[dict[str, Any]], best: Any, floor: float, key: str, x: str
) -> list[Plot]:
    """Cost and reliability against the threshold that `key` names."""
    shown = [policy for policy in policies if policy[key] is not None]
    chosen = [best] if best and best[key] else []
    return [
        plot(
            f"{name.capitalize()} against the {x}",
            (x, name),
            line(name, [each[key] for each in shown], [each[name] for each in shown]),
            line("chosen", [c[key] for c in chosen], [c[name] for c in chosen], "alarm"),
            level("floor", floor) if name == "reliability" and floor else None,
        )
        for name in ("cost", "reliability")
    ]


def _thinned(name: str, times: Array, values: Array) -> Plot | None:
    step = len(times) // _MOST_POINTS + 1
    return line(name, times[::step], values[::step], "points")
