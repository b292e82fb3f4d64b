"""How one asset is fed: which source each sensor has, and whether its value can be relied on."""

from collections.abc import Container
from typing import Any

from monitor.asset import Asset
from monitor.asset.entries import Refusal
from monitor.engine.feeds.gap import Gap
from monitor.engine.feeds.holding import Holding
from monitor.saved import NEVER, State
from schemas.events import EVENTS
from schemas.log import NOW

# These events report a state, so one that may be old does no harm. 'replaced' would.
_STATE_EVENTS = {name for name, kind in EVENTS.items() if kind.switches}
# Bounds the state of an asset whose source keeps inventing tags.
_MOST_FLAGS = 256
# In place of a session that has ended.
_ENDED = 0.0


class Feed:
    """Only an asset that has a source, or a sensor that is `by_exception`, has one."""

    def __init__(self, asset: Asset) -> None:
        self.asset = asset
        self.holding = Holding(asset)
        self.sources: dict[str, list[Any]] = {}
        """For each sensor: its source, and the session in which its value is held, if any."""
        self.lost: list[str] = []
        """Those of its sources that are down."""
        self.flags: dict[str, list[Any]] = {}
        """For each tag that stands for events: when it last changed, and to what."""
        self.gaps: dict[str, Gap] = {}
        self._tune()

    def take(self, sensor: str | None, time: float, value: Any, clock: float) -> Refusal:
        """Give the asset a reading or an event, with the held samples before it."""
        hold = self.holding.holds.get(sensor or "")
        before = hold and (hold.lost, hold.value is None)
        refusal = self.holding.take(sensor, time, value, clock)
        if hold and before != (hold.lost, hold.value is None):
            self._tune()
            self.asset.schedule.watch_by(hold.channel.diagnostics.deadline())
        return refusal

    def event_of(self, time: float, flag: dict[str, Any]) -> str | None:
        """The event that a flag's value gives: none, unless the value has changed."""
        known, event = self.flags.get(flag["tag"]), flag["event"]
        if known and (known[1] == flag["value"] or time < known[0]):
            return None
        if known and flag["trust"] == "retained" and event not in _STATE_EVENTS:
            return None
        is_change = bool(known) or flag["trust"] == "change"
        # A value that was only restated may bear our stamp, which is no measure of the sender's.
        dated = is_change and time < NOW and flag["trust"] != "retained"
        self.flags[flag["tag"]] = [time if dated else -NEVER, flag["value"]]
        if len(self.flags) > _MOST_FLAGS:
            del self.flags[next(iter(self.flags))]
        return event if is_change or event in _STATE_EVENTS else None

    def fill_gap(self, sensor: str, time: float, value: float) -> bool:
        if sensor not in self.gaps:
            self.gaps[sensor] = Gap(self.asset, self.asset.channels[sensor])
        return self.gaps[sensor].add(time, value)

    def announce(
        self, source: str, session: float | None, sensors: list[str], clock: float
    ) -> None:
        """Readings of these sensors follow, from this source."""
        for name in sensors:
            channel = self.asset.channels.get(name)
            if channel and not channel.manual and self.sources.get(name) != [source, session]:
                self.sources[name] = [source, session]
                if session is not None:
                    self.holding.hold(name).value = None
                    self.holding.skip(clock, [name])
        self._tune()

    def hear(self, source: str, session: float | None, clock: float, *, down: bool) -> bool:
        """Take word of a source's state. Returns whether anything changed."""
        own = [name for name, (each, _) in self.sources.items() if each == source]
        ended = [name for name in own if self.sources[name][1] not in (None, _ENDED, session)]
        turned = bool(own) and down != (source in self.lost)
        if not (turned or (ended and not down)):
            return False
        self.lost = sorted({*self.lost} - {source} | ({source} if down else set()))
        if not down:
            for name in ended:
                self.sources[name][1], self.holding.holds[name].value = _ENDED, None
            resumed = own if turned else ended
            self.holding.skip(clock, resumed)
            present = self.asset.present(clock)
            for name in resumed:
                diagnostics = self.asset.channels[name].diagnostics
                if diagnostics.heard > -NEVER:
                    diagnostics.silent.wait_from(present)
            self.asset.schedule.watch_by(present)
        self._tune()
        return True

    def holds_for(self, sources: Container[str | None]) -> bool:
        """Whether one of these sources gives a held value. None stands for no source."""
        return any(self.sources.get(name, [None])[0] in sources for name in self.holding.holds)

    def _tune(self) -> None:
        """Tell each sensor's diagnostics what may be expected of it."""
        holds = self.holding.holds
        self.holding.paused = {name for name, each in self.sources.items() if each[0] in self.lost}
        for name, channel in self.asset.channels.items():
            session = self.sources.get(name, [None, None])[1]
            if name in holds and session is None and not channel.spec.by_exception:
                del holds[name]
            diagnostics, paused = channel.diagnostics, name in self.holding.paused
            lost = session == _ENDED
            if hold := holds.get(name):
                hold.in_session, lost = session is not None, lost or hold.lost
                exempt, vouched = paused or (hold.in_session and not lost), hold.value is not None
                diagnostics.silent.set_limit(exempt=exempt, vouched=vouched, lost=lost)
            else:
                diagnostics.silent.set_limit(exempt=paused)
            diagnostics.stuck.set_held(hold is not None)
            diagnostics.stale = lost or paused

    def save(self) -> State:
        gaps = {name: gap.save() for name, gap in self.gaps.items()}
        own = {"sources": self.sources, "lost": self.lost, "flags": self.flags, "gaps": gaps}
        return own | self.holding.save()

    def load(self, state: State, declared: Container[str]) -> None:
        """`declared` are the plant file's sources."""
        channels, self.flags = self.asset.channels, state["flags"]
        self.lost = [source for source in state["lost"] if source in declared]
        for name, (source, session) in state["sources"].items():
            if name in channels and source in declared and not channels[name].manual:
                self.sources[name] = [source, session]
                if session is not None:
                    self.holding.hold(name)
        self.holding.load(state)
        for name in state["gaps"].keys() & channels.keys():
            self.gaps[name] = Gap(self.asset, channels[name])
            self.gaps[name].load(state["gaps"][name])
        self._tune()
