"""One asset's plots, from its history."""

from collections.abc import Iterator

import numpy as np

from monitor.asset import Asset
from monitor.asset.plot_history import PlotHistory, outlook_row
from monitor.life.forecast import Forecast
from monitor.modes.curve import Array
from monitor.sensors.channel import Channel
from schemas.times import SECONDS
from wearwatch.plots import Plot, Style, band, control_lines, level, line, plot, time_axis

_SPREADS = {"individuals": "moving range", "xbar_r": "range", "xbar_s": "S"}
# Those to blame come first. The rest are in the table, the API and the metrics.
_MOST_SENSORS = 12
# Percentage points between two forecasts. Wear alone seldom moves a probability so far.
_JUMP = 25
_POOLED = "Older points show the middle and the range of their span."


class AssetPlots:
    def __init__(self, asset: Asset, history: PlotHistory, time: float) -> None:
        self.asset, self.history, self.time = asset, history, time
        self.x, self.per = time_axis(asset.type.scale, "age")

    def all(self) -> list[Plot]:
        forecast = self.asset.forecast(self.time)
        damage = [*self._levels(forecast), *self._indices(forecast)]
        sensors = [*self._limits(), *self._joint(), *self._charts()]
        return [*damage, *sensors, *self._outlooks(forecast)]

    def _indices(self, forecast: Forecast) -> Iterator[Plot]:
        for mode, state in zip(self.asset.type.modes, forecast.life.modes, strict=True):
            if mode.name in self.history.indices and (now := mode.model.indication(state)):
                past = self.history.indices[mode.name].rows()
                times, levels = np.vstack([past, [self.time, now.level]]).T
                yield plot(
                    f"{mode.name}: health index",
                    (self.x, "0 is new"),
                    line("health index", times / self.per, levels, "joined"),
                    level("typical at failure", 1.0),
                    range=[0, None],
                )

    def _limits(self) -> Iterator[Plot]:
        """Each sensor that has fixed limits, those in alarm first."""
        limited = [(each, each.limits) for each in self.asset.channels.values() if each.limits]
        limited.sort(key=lambda pair: pair[1].exceeded() is None)
        for channel, limits in limited[:_MOST_SENSORS]:
            series = self.history.limited[channel.name]
            times, lows, highs = (self._entered(channel) if channel.manual else series.rows()).T
            times, past = times / self.per, (lows < limits.lowest) | (highs > limits.highest)
            worst = np.where(highs > limits.highest, highs, lows)
            yield plot(
                f"{channel.name} and its alarm limits",
                (self.x, channel.spec.unit or ""),
                *_pooled("measured", times, lows, highs),
                *(
                    level(each.title, each.level, "limit" if each.is_outer else "centre")
                    for each in reversed(limits.each)
                ),
                line("past a limit", times[past], worst[past], "alarm"),
                note=_POOLED if series.pooled else "",
            )

    def _entered(self, channel: Channel) -> Array:
        """Its hand measurements as they now stand: time, least and greatest."""
        entries = [e for e in self.asset.entries.log.current() if e.sensor == channel.name]
        rows = [(e.time, np.min(e.content), np.max(e.content)) for e in entries]
        return np.array(rows, float).reshape(-1, 3)

    def _joint(self) -> Iterator[Plot]:
        watch, series = self.asset.joint.watch, self.history.joint
        if watch is None or series is None:
            return
        times, lows, highs, outside = series.rows().T
        times, over = times / self.per, highs > 1
        note = _POOLED if series.pooled else ""
        # The root is a distance, which keeps the limit in sight beside a large fault.
        lows, highs = np.sqrt(lows), np.sqrt(highs)
        yield plot(
            "Joint score: distance from normal",
            (self.x, "√score"),
            *_pooled("√score", times, lows, highs, "thin"),
            level("limit", 1.0),
            line("beyond the limit", times[over], highs[over], "alarm"),
            spans=_spans(times, outside > 0),
            spans_are="conditions outside what was learnt",
            range=[0, None],
            note="Still learning: no alarm yet." if watch.learner.model is None else note,
        )
        names = watch.plan.sensors
        named = [
            *(place for place, _ in watch.blamed),
            *(a[3] for a in reversed(watch.latch.alarms)),
        ]
        places = list(dict.fromkeys([*named, *range(len(names))]))
        note = f"One of {_MOST_SENSORS} plotted, of {len(names)}."
        for place in places[:_MOST_SENSORS]:
            name = names[place]
            times, low, low_expected, high, high_expected = self.history.against_expected(name).T
            times = times / self.per
            yield plot(
                f"{name}: measured and expected",
                (self.x, self.asset.channels[name].spec.unit or ""),
                *_pooled("measured", times, low, high, "thin"),
                line("expected", times, (low_expected + high_expected) / 2, "expected"),
                note=note if len(names) > _MOST_SENSORS else "",
            )

    def _charts(self) -> Iterator[Plot]:
        for name, series in self.history.charts.items():
            channel = self.asset.channels[name]
            if channel.chart is None:
                continue
            status, unit = channel.chart.status(), channel.spec.unit or ""
            times, lows, least, highs, spreads, beyond, stressed = series.rows().T
            times, centre = times / self.per, status.center or 0.0
            means = np.where(abs(highs - centre) > abs(lows - centre), highs, lows)
            name = f"{name} less expected" if channel.charts_excess else name
            outside = (beyond > 0) & ((means > (status.ucl or 0)) | (means < (status.lcl or 0)))
            note = pooled = _POOLED if series.pooled else ""
            if status.learning:
                limits = "these limits may move" if status.ucl else "no limits yet"
                note = f"Still learning: {limits}."
            point = "each reading" if status.kind == "individuals" else "X̄"
            yield plot(
                f"{name}: {point}",
                (self.x, unit),
                *_pooled(point, times, lows, highs),
                *control_lines(status.lcl, status.center, status.ucl),
                line("beyond a limit", times[outside], means[outside], "alarm"),
                spans=_spans(times, stressed > 0),
                note=note,
            )
            wide, spread = spreads > (status.r_ucl or np.inf), _SPREADS[status.kind]
            yield plot(
                f"{name}: {spread}",
                (self.x, unit),
                *_pooled(spread, times, least, spreads, middle=status.r_center),
                *control_lines(None, status.r_center, status.r_ucl),
                line("beyond the limit", times[wide], spreads[wide], "alarm"),
                range=[0, None],
                note=pooled,
            )

    def _levels(self, forecast: Forecast) -> Iterator[Plot]:
        for n, mode in enumerate(self.asset.type.modes):
            sensing, thresholds = mode.model.sensing, mode.model.thresholds()
            if sensing is None or thresholds is None:
                continue
            times, levels = self.history.levels[mode.name].rows().T
            for name, gauge in self.asset.channels[sensing.sensor].gauges:
                if name == mode.name and gauge.count:
                    times, levels = np.append(times, gauge.time), np.append(levels, gauge.level)
            yield plot(
                f"{mode.measure.name} and its forecast",
                (self.x, mode.measure.unit or ""),
                line("measured", times / self.per, levels, "joined"),
                *self._ahead(forecast, n),
                level("replace at (ε)", thresholds.replace_at, "centre"),
                level("fails at (L)", thresholds.limit),
                note="Still learning its pace." if n not in forecast.trusted else None,
            )

    def _ahead(self, forecast: Forecast, n: int) -> list[Plot | None]:
        if n not in forecast.trusted or forecast.failed:
            return []
        model = self.asset.type.modes[n].model
        ahead = model.ahead(forecast.life.modes[n], forecast.outlook().duties[n])
        if ahead is None:
            return []
        later, low, middle, high = ahead
        when = (self.time + later) / self.per
        return [band("90% interval", when, low, high), line("forecast", when, middle, "dashed")]

    def _outlooks(self, forecast: Forecast) -> Iterator[Plot]:
        asset_type = self.asset.type
        if not asset_type.modes:
            return
        columns = np.vstack([self.history.outlooks.rows(), outlook_row(self.time, forecast)]).T
        times, (mean, low, _, high) = columns[0] / self.per, columns[1:5] / SECONDS[asset_type.unit]
        interval = asset_type.interval and asset_type.interval / SECONDS[asset_type.unit]
        yield plot(
            "Residual life",
            (self.x, asset_type.unit),
            line("mean", times, mean),
            band("90% interval", times, low, high),
            level("inspection interval (τ)", interval),
            range=[0, None],
        )
        chances = iter(columns[6:] * 100)
        for mode in asset_type.modes:
            states = [(name, next(chances)) for name in mode.model.states]
            lines = [_stepped(name, times, each) for name, each in states if (each > 0.05).any()]
            yield plot(f"{mode.name}: state probabilities", (self.x, "%"), *lines, range=[0, 100])


def _pooled(
    name: str,
    times: Array,
    lows: Array,
    highs: Array,
    style: Style = "joined",
    middle: float | None = None,
) -> list[Plot | None]:
    """Exact points as a line, and pooled ones as a band with a line through its middle.

    The extremes of a skewed quantity have no fair middle. Give its usual value as `middle`, and
    the line keeps as near to that as each span allows.
    """
    through = (lows + highs) / 2 if middle is None else np.clip(middle, lows, highs)
    pooled = np.flatnonzero(highs > lows)
    layers = [line(name, times, through, style)]
    if len(pooled):
        old = np.flatnonzero(~np.isnan(lows[: pooled[-1] + 1]))
        layers.append(band("range", times[old], lows[old], highs[old]))
    return layers


def _stepped(name: str, times: Array, chances: Array) -> Plot | None:
    """A state that was entered at a stroke is drawn as a step, and gradual change as a slope."""
    jumps = np.flatnonzero(np.abs(np.diff(chances)) > _JUMP) + 1
    times = np.insert(times, jumps, times[jumps])
    return line(name, times, np.insert(chances, jumps, chances[jumps - 1]))


def _spans(times: Array, on: Array) -> list[list[float]]:
    changes = np.flatnonzero(np.diff(on, prepend=False, append=False))
    return times[np.minimum(changes, len(times) - 1)].reshape(-1, 2).tolist()
