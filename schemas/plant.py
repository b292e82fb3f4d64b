"""The plant file: asset types, and the assets that are of them."""

from datetime import UTC
from functools import cached_property
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from schemas._checks import check_known, either
from schemas.base import Name, Positive, Strict, matches
from schemas.blocks import Block
from schemas.costs import CostsSpec
from schemas.errors import KeyedError, option, suggest
from schemas.modes import ModeSpec
from schemas.normal import NormalSpec
from schemas.sensors import RunRule, SensorSpec, StressSpec
from schemas.sources import SourceSpec
from schemas.subscriptions import SubscriptionSpec
from schemas.times import Duration, Stamp, TimeScale, TimeUnit, check_durations
from schemas.units import convert, find_unit


class PolicySpec(Strict):
    """When to inspect and when to replace."""

    inspect_every: Duration | None = None
    """τ, in running time. A residual life shorter than this orders a replacement."""
    risk: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Replace when the chance of failing within τ passes this."""
    costs: CostsSpec | None = None
    """Replace a part when waiting for τ is expected to cost more than it gains."""
    hazard_limit: Positive | None = None
    """Replace when the hazard, per time unit, reaches this."""
    mrl: Literal["mean", "stage", "never"] = "mean"
    """What to compare with τ: the mean residual life, the present stage's 1/λ, or nothing."""
    forecast: Literal["recent", "present", "nominal"] = "recent"
    """The stress that forecasts assume."""
    forecast_every: Duration | None = None
    """Left out: τ/20, or 1/200 of a typical life."""

    @model_validator(mode="after")
    def _risk_has_a_horizon(self) -> Self:
        if self.risk is not None and self.inspect_every is None:
            raise KeyedError(("risk",), "this is a chance within inspect_every; set that too")
        if self.costs is not None and self.inspect_every is None:
            raise KeyedError(("costs",), "they weigh a wait of inspect_every; set that too")
        return self


class TypeSpec(Strict):
    """A kind of machine."""

    time_unit: TimeUnit | None = None
    """For this type's rates and results, where the plant's does not suit."""
    sensors: dict[Name, SensorSpec] = {}
    running: RunRule = RunRule()
    stresses: dict[Name, StressSpec] = {}
    modes: dict[Name, ModeSpec] = {}
    policy: PolicySpec = PolicySpec()
    normal: NormalSpec | None = None
    """For one joint alarm over its sensors. `{}` gives the defaults."""

    def watched(self) -> list[str]:
        """The sensors that the joint alarm watches."""
        if self.normal is None:
            return []
        others = (*self.normal.causes(), self.running.sensor)
        automatic = [name for name, spec in self.sensors.items() if not spec.manual]
        return self.normal.sensors or [name for name in automatic if name not in others]

    @model_validator(mode="after")
    def _sensors_are_known(self) -> Self:
        uses: list[tuple[tuple[str, ...], str | None]] = [
            (("running", "sensor"), self.running.sensor),
            *((("stresses", name, "sensor"), s.sensor) for name, s in self.stresses.items()),
            *((("modes", name), s) for name, m in self.modes.items() for s in m.sensor_names()),
        ]
        for key in ("conditions", "sensors") if self.normal else ():
            uses += [(("normal", key), name) for name in getattr(self.normal, key) or ()]
        if self.normal:
            uses.append((("normal", "phase"), self.normal.phase))
        for path, sensor in uses:
            if sensor is not None:
                check_known(path, "sensor", sensor, self.sensors)
        return self

    @model_validator(mode="after")
    def _pooled_sensors_are_automatic(self) -> Self:
        for key, mode in self.modes.items():
            for name in mode.pooled_sensors():
                if self.sensors[name].manual:
                    remedy = f"remove its 'manual', or fit again with {option('--ignore')}"
                    raise KeyedError(("modes", key), f"{name!r} is measured by hand; {remedy}")
        return self

    @model_validator(mode="after")
    def _normal_fits_the_sensors(self) -> Self:
        watched = self.watched()
        if self.normal:
            self.normal.check(watched)
            for name in (*self.normal.causes(), *watched):
                if self.sensors[name].manual:
                    raise KeyedError(("normal",), f"{name!r} is measured by hand; leave it out")
        unwatched = "an excess needs an expected value; add 'normal' to the type, to watch {!r}"
        for name, sensor in self.sensors.items():
            if sensor.chart and sensor.chart.of == "excess" and name not in watched:
                raise KeyedError(("sensors", name, "chart", "of"), unwatched.format(name))
        levels = {stress.sensor for stress in self.stresses.values() if stress.of == "level"}
        levels |= {c.sensor for mode in self.modes.values() for c in mode.hazard_covariates()}
        for name, stress in self.stresses.items():
            path, chart = ("stresses", name, "of"), self.sensors[stress.sensor].chart
            if chart and chart.of != stress.of and not stress.always and stress.above is None:
                raise KeyedError(path, f"its chart's limit is of the {chart.of}; give 'above'")
            if stress.of == "level":
                continue
            if stress.sensor not in watched:
                raise KeyedError(path, unwatched.format(stress.sensor))
            if stress.arrhenius or stress.power:
                raise KeyedError(path, "this law needs the level; use factor or exponential")
            if stress.sensor in levels:
                raise KeyedError(path, "another stress follows this sensor's level; choose one")
        return self

    @model_validator(mode="after")
    def _stresses_can_be_measured(self) -> Self:
        for name, stress in self.stresses.items():
            sensor = self.sensors[stress.sensor]
            if not stress.always and stress.above is None and sensor.chart is None:
                raise KeyedError(
                    ("stresses", name),
                    f"no threshold; give above, set always, or chart the sensor {stress.sensor!r}",
                )
            if stress.arrhenius:
                path = ("stresses", name, "arrhenius")
                if sensor.unit is None or find_unit(sensor.unit).base != "K":
                    raise KeyedError(path, f"give {stress.sensor!r} the unit °C, °F or K")
                if convert(stress.arrhenius.reference, sensor.unit, "K") < 1:
                    raise KeyedError((*path, "reference"), "this is below 1 K; check its unit")
        return self

    @model_validator(mode="after")
    def _modes_name_their_stresses(self) -> Self:
        for name, mode in self.modes.items():
            stages = mode.stage_count() or 1
            path = ("modes", name, "stresses")
            for stress in mode.stresses:
                check_known(path, "stress", stress, self.stresses)
                if mode.stresses.count(stress) > 1:
                    raise KeyedError(path, f"{stress!r} is named twice; remove one")
                if (count := len(self.stresses[stress].strengths)) not in (1, stages):
                    raise KeyedError(
                        path,
                        f"{stress!r} has {count} values and this mode has {stages} stage(s); "
                        "give one value, or one for each stage",
                    )
        named = {stress for mode in self.modes.values() for stress in mode.stresses}
        for name, spec in self.stresses.items():
            if name not in named and spec.strengths != [1.0]:
                raise KeyedError(
                    ("stresses", name),
                    f"no mode names this stress, so it would hurry nothing; add "
                    f"'stresses: [{name}]' to a mode, or remove its law",
                )
        has_stages = any(mode.stage_count() for mode in self.modes.values())
        if self.policy.mrl == "stage" and not has_stages:
            raise KeyedError(("policy", "mrl"), "'stage' needs a stages mode; use 'mean'")
        return self


class PartSpec(Strict):
    """A part that is not as old as its asset."""

    installed: Stamp | None = None
    """When it was new."""
    wear: Duration | None = None
    """Or its running time when the asset was installed, or else first heard from."""

    _one_age = either("installed", "wear")


class AssetSpec(Strict):
    type: Name
    installed: Stamp | None = None
    """When it was new. Left out, at its first reading."""
    wear: Duration | None = None
    """The running time that it had then already."""
    parts: dict[Name, PartSpec] = {}
    """By the name of a mode."""


class GroupSpec(Block):
    """Assets that work together. Their names are its parts."""

    interval: Duration
    """The running time over which its reliability is reckoned."""
    floor: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Alert when that reliability is below this."""

    @model_validator(mode="after")
    def _small_enough(self) -> Self:
        if len(self.names()) > 100 or any(len(block.sharing or ()) > 8 for block in self.blocks()):
            raise ValueError("a group has up to 100 members, and up to 8 share a load; split it")
        return self


class Retention(Strict):
    """How much the service keeps. The oldest goes first."""

    log_mb: Positive = 1024
    """Input that has been assessed already, in megabytes."""
    alerts: int = Field(100_000, ge=1)
    """Cleared alerts. Open ones are always kept."""
    rejects: int = Field(10_000, ge=1)


def _type_alone(value: Any) -> Any:
    return value if isinstance(value, dict | AssetSpec) else {"type": value}


def _known_zone(name: str) -> str:
    if name != "UTC" and name not in (zones := available_timezones()):
        near = [zone for zone in zones if name.split("/")[-1][:3].lower() in zone.lower()]
        remedy = suggest(name, sorted(near) or ["UTC", "Europe/Berlin", "America/Chicago"])
        raise ValueError(f"unknown time zone; {remedy}")
    return name


class Plant(Strict):
    """A Wearwatch plant file."""

    version: Literal[1] = 1
    time_unit: TimeUnit = "h"
    """The unit of rates, of bare durations and of results."""
    clock: Literal["calendar", "elapsed"] = "calendar"
    """With `elapsed`, times are numbers of `time_unit` since installation."""
    timezone: Annotated[str, AfterValidator(_known_zone)] = "UTC"
    """For stamps that have no zone."""
    max_ahead: Duration = "10 min"
    """How far ahead of its arrival a stamp may be."""
    reorder_window: Duration | None = None
    """Hold input this long, to sort it across batches."""
    max_assets: int = Field(100_000, ge=1)
    """Input for further assets is rejected, so that a pattern cannot fill the memory."""
    retention: Retention = Retention()
    types: dict[Name, TypeSpec] = Field(min_length=1)
    assets: dict[
        Name,
        Annotated[AssetSpec, BeforeValidator(_type_alone, json_schema_input_type=AssetSpec | str)],
    ] = Field(min_length=1)
    """Names or patterns (`*`, `?`), each with its type. A name wins, then the first pattern."""
    groups: dict[Name, GroupSpec] = {}
    sources: dict[Name, SourceSpec] = {}
    subscriptions: dict[Name, SubscriptionSpec] = {}
    allowed_hosts: list[Name] = []
    """What subscriptions made through the API may reach: HOST or HOST:PORT, or patterns."""

    @cached_property
    def scale(self) -> TimeScale:
        zone = UTC if self.timezone == "UTC" else ZoneInfo(self.timezone)
        return TimeScale(self.time_unit, self.clock == "elapsed", zone)

    @cached_property
    def _patterns(self) -> list[tuple[str, AssetSpec]]:
        return [(key, spec) for key, spec in self.assets.items() if "*" in key or "?" in key]

    def find(self, asset: str) -> AssetSpec | None:
        """The entry that covers an asset."""
        if asset in self.groups:
            return None
        if asset in self.assets:
            return self.assets[asset]
        return next((spec for key, spec in self._patterns if matches(asset, key)), None)

    @cached_property
    def _keys(self) -> dict[str, str]:
        return {member: name for name, group in self.groups.items() for member in group.names()}

    @cached_property
    def sharers(self) -> set[str]:
        """The assets that share a load."""
        blocks = (block for group in self.groups.values() for block in group.blocks())
        return {name for block in blocks for name in block.sharing or ()}

    def key(self, name: str) -> str:
        """An asset's group if it has one, or else its own name. It decides the partition."""
        return self._keys.get(name, name)

    def unit_of(self, type_name: str) -> TimeUnit:
        return self.types[type_name].time_unit or self.time_unit

    def installed(self, spec: AssetSpec | PartSpec) -> float | None:
        """When an asset or a part was new, if the plant file says."""
        if spec.installed is None:
            return 0.0 if self.scale.elapsed else None
        time = self.scale.parse(spec.installed)[0]
        # As Unix time, 2024 or 20240105 would make the asset fifty years older than was meant.
        if not self.scale.elapsed and 0 < time < 3e7:
            raise ValueError("this would be in 1970; write a whole date, such as 2026-01-05")
        return time

    @model_validator(mode="after")
    def _assets_are_of_known_types(self) -> Self:
        for name, spec in self.assets.items():
            check_known(("assets", name), "type", spec.type, self.types)
            modes = self.types[spec.type].modes
            dated: dict[tuple[str, ...], AssetSpec | PartSpec] = {("assets", name): spec}
            for key, part in spec.parts.items():
                path = ("assets", name, "parts", key)
                if key not in modes:
                    raise KeyedError(path, f"a part is one of the modes; {suggest(key, modes)}")
                dated[path] = part
            for where, each in dated.items():
                try:
                    self.installed(each)
                except ValueError as error:
                    raise KeyedError((*where, "installed"), str(error)) from None
        return self

    @model_validator(mode="after")
    def _groups_are_of_assets(self) -> Self:
        for name, group in self.groups.items():
            path = ("groups", name)
            if name in self.assets:
                raise KeyedError(path, "an asset has this name; choose another")
            for member in group.names():
                if self.find(member) is None:
                    remedy = suggest(member, self.assets)
                    raise KeyedError(path, f"unknown asset {member!r}; {remedy}")
                if (other := self.key(member)) != name:
                    remedy = "nest the blocks in one group"
                    raise KeyedError(path, f"{member!r} is in {other!r} too; {remedy}")
        return self

    @model_validator(mode="after")
    def _sources_fit_the_clock(self) -> Self:
        for name, source in self.sources.items():
            if self.scale.elapsed and source.type != "mqtt":
                raise KeyedError(("sources", name), "it stamps with dates; remove 'clock: elapsed'")
        return self

    @model_validator(mode="after")
    def _units_of_time_agree(self) -> Self:
        for name, spec in self.types.items():
            unit = self.unit_of(name)
            if self.scale.elapsed and unit != self.time_unit:
                raise KeyedError(
                    ("types", name, "time_unit"),
                    "with 'clock: elapsed' every type has the plant's time_unit; remove this",
                )
            if unit == "cycles" and not self.scale.elapsed:
                raise KeyedError(("time_unit",), "cycles are not dates; add 'clock: elapsed'")
            for key, mode in spec.modes.items():
                try:
                    mode.check_in(unit)
                except KeyedError as error:
                    path = ("types", name, "modes", key, *error.path)
                    raise KeyedError(path, str(error)) from None
        for key, part in self:
            of_wear = key in ("types", "groups", "assets")
            check_durations(part, (key,), cycles=of_wear and self.time_unit == "cycles")
        return self
