"""What is believed about an asset, as it is reported."""

from collections import Counter

from monitor.asset.asset import Asset
from monitor.life.forecast import Forecast
from monitor.policy.blind import blind_reason
from monitor.policy.inspection import since_inspected
from monitor.policy.joint import joint_reason
from monitor.policy.ledger import JOINT, key_of
from monitor.policy.today import today
from monitor.saved import NEVER
from monitor.sensors.channel import Channel
from schemas.events import with_times
from schemas.outputs import (
    Alert,
    Assessment,
    Correction,
    Current,
    ModeStatus,
    ResidualLife,
    SensorStatus,
    WorkEntry,
)
from schemas.times import SECONDS


def assess(asset: Asset, time: float) -> Assessment:
    """The assessment at a time no earlier than the asset's last input. It changes nothing."""
    asset_type, forecast = asset.type, asset.forecast(time)
    life, per = forecast.life, SECONDS[asset_type.unit]
    modes = {mode.name: _mode(asset, forecast, n) for n, mode in enumerate(asset_type.modes)}
    interval = asset_type.inspect_every
    due = None if interval is None else (interval - since_inspected(forecast)) / per
    return Assessment(
        asset=asset.name,
        time=asset_type.scale.show(time),
        readings=asset.readings,
        running=asset.journal.timeline.running,
        failed=forecast.failed,
        stressed=asset.stressed,
        acceleration=max((mode.acceleration for mode in modes.values()), default=1.0),
        states={
            mode.name: dict(zip(mode.model.states, forecast.probabilities(n), strict=True))
            for n, mode in enumerate(asset_type.modes)
        },
        mrl=_residual_life(forecast) if asset_type.modes else None,
        unit=asset_type.unit,
        age=life.age / per,
        next_inspection=due,
        modes=modes,
        sensors={name: _sensor(asset, channel) for name, channel in asset.channels.items()},
        open_alerts=dict(sorted(Counter(kind for kind, _ in asset.ledger.episodes).items())),
        joint=asset.joint.status(),
    )


def current(asset: Asset, alert: Alert, time: float) -> Current | None:
    """Today's numbers for one of its open alerts."""
    episode, now = asset.ledger.find(*key_of(alert)), None
    if episode and key_of(alert)[1] == JOINT and asset.joint.watch:
        watch, is_alarm = asset.joint.watch, alert.kind == "out_of_control"
        now = joint_reason(watch, asset.channels) if is_alarm else blind_reason(watch)
    elif episode:
        now = today(episode, asset.forecast(time), asset.channels, time)
    stamp = asset.type.scale.show(time)
    return Current(time=stamp, summary=now.text, evidence=now.evidence) if now else None


def work_entries(asset: Asset) -> list[WorkEntry]:
    """Its recent hand measurements and events, the oldest first."""
    show, entries = asset.type.scale.show, []
    for time, sensor, content, status, correction in asset.entries.log.entries:
        when, who, note = correction or (0.0, None, None)
        entries.append(
            WorkEntry(
                time=show(time),
                sensor=sensor,
                value=None if sensor is None else content,
                event=with_times(content, lambda _, time: show(time)) if sensor is None else None,
                status=status,
                correction=Correction(time=show(when), who=who, note=note) if correction else None,
            )
        )
    return entries


def _residual_life(forecast: Forecast) -> ResidualLife:
    unit, counted = forecast.type.unit, forecast.trusted or range(len(forecast.conditions))
    curve = forecast.outlook().of(counted)
    scale = 0.0 if forecast.failed else 1 / SECONDS[unit]
    return ResidualLife(
        mean=curve.mean() * scale,
        p05=curve.quantile(0.05) * scale,
        p50=curve.quantile(0.5) * scale,
        p95=curve.quantile(0.95) * scale,
        unit=unit,
        nominal=forecast.outlook("nominal").of(counted).mean() * scale,
        present=forecast.outlook("present").of(counted).mean() * scale,
        learning=not forecast.trusted,
    )


def _mode(asset: Asset, forecast: Forecast, index: int) -> ModeStatus:
    condition, per = forecast.conditions[index], SECONDS[forecast.type.unit]
    scale = 0.0 if condition.failed or forecast.life.failed else 1 / per
    stage_mrl, life, interval = forecast.stage_mrl(index), forecast.life, asset.type.interval
    part, sensor = life.parts[index], asset.type.modes[index].sensor
    due = None
    if interval and index in asset.type.inspected:
        due = (interval - life.age + part.inspected) / per
    indication = asset.type.modes[index].model.indication(life.modes[index])
    dark = [
        name
        for pool in asset.reviewer.pools
        if pool.index == index
        for name in pool.unfamiliar.names_of_dark()
    ]
    return ModeStatus(
        wear=condition.wear / per,
        acceleration=forecast.pace(index, forecast.duties("present")[index]),
        mrl=forecast.outlook().curves[index].mean() * scale,
        stage_mrl=None if stage_mrl is None else stage_mrl * scale,
        measured=condition.measured,
        overdue=condition.overdue,
        learning=condition.learning,
        age=(life.age - part.new_at) / per,
        next_inspection=due,
        by_age=part.fallen
        or bool(sensor and asset.channels[sensor].fault)
        or bool(sensor and asset.channels[sensor].diagnostics.stale)
        or condition.by_age,
        health_index=indication.level if indication else None,
        drivers=indication.drivers if indication else {},
        dark=dark,
    )


def _sensor(asset: Asset, channel: Channel) -> SensorStatus:
    scale, heard = asset.type.scale, channel.rhythm.last > -NEVER
    fault = channel.fault
    if fault is None and asset.evidence.is_contradicted(channel):
        fault = "contradicted"
    return SensorStatus(
        time=scale.show(channel.rhythm.last) if heard else None,
        value=channel.diagnostics.value,
        unit=channel.spec.unit,
        fault=fault,
        heard=heard,
        stale=channel.diagnostics.stale,
        expected=asset.joint.expected(channel.name),
        measured=asset.joint.measured(channel.name),
        exceeded=channel.limits.exceeded() if channel.limits else None,
        chart=channel.chart.status() if channel.chart else None,
    )
