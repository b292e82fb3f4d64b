"""The steps of a stretch (`sensors/rows/stretch.py`), for an asset that goes by rows alone."""

from collections.abc import Callable, Iterator
from functools import partial

from monitor.asset.asset import Asset
from monitor.life.asset_type import AssetType
from monitor.modes.curve import Array
from monitor.sensors.channel import Channel
from monitor.sensors.rows.assembly import RowAssembler
from monitor.sensors.rows.joint_stretch import quiet_for_alarm
from monitor.sensors.rows.stretch import Quiet, before_first, quiet_for_channels

_Step = Callable[[Array, Array], Quiet]


def stretch_sensors(asset_type: AssetType) -> list[str]:
    """The sensors of its stretches. None, if any has a step that must see each reading."""
    sensors = {name: spec for name, spec in asset_type.spec.sensors.items() if not spec.manual}
    followed = {rule.sensor for rule in asset_type.rules} | {m.sensor for m in asset_type.modes}
    by_rows = asset_type.normal or any(mode.model.watching for mode in asset_type.modes)
    plain = not any(spec.chart or name in followed for name, spec in sensors.items())
    return list(sensors) if by_rows and plain else []


def take_quiet_rows(
    asset: Asset, sensors: list[str], times: Array, values: Array, clock: float
) -> int:
    """Take the rows of a stretch up to the first that may not be quiet. Returns how many.

    The next row must then be read in the usual way, which brings what is shown up to date.
    """
    schedule, run, signal = asset.schedule, asset.run, asset.evidence.run_sensor
    channels = [asset.channels[name] for name in sensors]
    settled = run.steady <= schedule.latest == schedule.now == channels[0].rhythm.last
    if not settled or run.assumed or run.is_contradicted or asset.joint.is_waiting:
        return 0
    by_hand = (each.diagnostics.deadline() for each in asset.channels.values() if each.manual)
    remarkable = times >= min([schedule.review_due, *by_hand])
    if signal and signal.name in sensors:
        remarkable |= values[:, sensors.index(signal.name)] <= (signal.runs_above or 0.0)
    count, answers = before_first(remarkable), []
    for ask in _steps(asset, channels):
        if not count:
            return 0
        try:
            answers.append(ask(times[:count], values[:count]))
        except (ArithmeticError, ValueError):
            return 0  # The usual way will find the reading that is to blame, and reject it alone.
        count = answers[-1].rows
    if count:
        for answer in answers:
            answer.take(count)
        schedule.latest = schedule.now = float(times[count - 1])
        schedule.arrived, asset.readings = clock, asset.readings + count * len(channels)
    return count


def _steps(asset: Asset, channels: list[Channel]) -> Iterator[_Step]:
    """The cheapest first, since each leaves fewer rows for the next."""
    if asset.reviewer.limits.limited:
        yield partial(asset.limit_steps.quiet, channels)
    yield partial(quiet_for_channels, channels)
    for pool in asset.reviewer.pools:
        yield from _of_rows(pool.rows, channels, pool.quiet)
    if watch := asset.joint.watch:
        plots = asset.history
        plot = plots.note_joint_rows if plots else lambda *_: None
        yield from _of_rows(watch.rows, channels, partial(quiet_for_alarm, watch, plot=plot))


def _of_rows(rows: RowAssembler, channels: list[Channel], step: _Step) -> Iterator[_Step]:
    places = [channels.index(channel) for channel in rows.channels]
    yield lambda times, values: rows.quiet(times, values[:, places])
    yield lambda times, values: step(times, values[:, places[: rows.width]])
