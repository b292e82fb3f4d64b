"""What needs attention in a worker that still works: shown in its health, logged, and a metric."""

import math
from typing import Any

from agents import logger
from agents.assess import AssessAgent
from agents.clock import clock
from agents.plants.own_file import OwnFile
from agents.storage.partition import Loss, logged_loss
from monitor.engine.reorder import MOST_WAITING
from schemas.times import spoken

_KINDS = ("plant_file", "clock", "expired", "truncated", "reorder_window", "disk", "replication")
# Seconds. Well beyond what NTP leaves, and well within any `max_ahead`.
_SKEW = 10.0
# Seconds for which a loss of input is shown: long enough to be seen after a weekend.
_LOSS_SHOWN = 7 * 86400.0
_HURRY_SHOWN = 3600.0


class Notices:
    def __init__(self, assess: AssessAgent, own_file: OwnFile) -> None:
        self.assess, self.own_file = assess, own_file
        self._reported: set[str] = set()
        self._losses: dict[str, list[Any]] = {}
        """As a partition keeps them, for those that belong to none."""
        self._hurried, self._hurried_at = 0, -math.inf
        for kind in _KINDS:
            assess.counters.warnings.labels(kind)

    def note_loss(self, why: Loss, count: int, text: str) -> None:
        self.assess.counters.lost[why].inc(count)
        self._losses[why] = logged_loss(text)

    def current(self) -> dict[str, str]:
        """By kind."""
        assess = self.assess
        found = {"plant_file": self.own_file.warning(), "clock": _clock_warning()}
        partitions = (assess.progress_of(n).losses for n in range(assess.backend.partitions))
        for losses in (self._losses, *partitions):
            for why, (at, text) in losses.items():
                if clock.steady() - at < _LOSS_SHOWN:
                    found[why] = text
        if self._has_hurried():
            found["reorder_window"] = (
                f"The reorder window has filled, with {MOST_WAITING:,} rows, so rows wait for less "
                "than it says. Shorten reorder_window."
            )
        return {kind: text for kind, text in found.items() if text} | assess.backend.warnings()

    def _has_hurried(self) -> bool:
        """Whole batches are let go, so the window may be far from full just after it has been."""
        total = sum(engine.reorder.hurried for engine in self.assess.engines())
        if total > self._hurried:
            self._hurried_at = clock.steady()
        self._hurried = total
        return clock.steady() - self._hurried_at < _HURRY_SHOWN

    def report(self) -> None:
        """Log each warning once, when it begins."""
        current = self.current()
        for kind in _KINDS:
            self.assess.counters.warnings.labels(kind).set(kind in current)
            if kind in current and kind not in self._reported:
                logger.warning("%s", current[kind])
        self._reported = set(current)


def _clock_warning() -> str | None:
    if abs(skew := clock.skew()) < _SKEW:
        return None
    return (
        f"This machine's clock is {spoken(abs(skew), 's')} {'ahead of' if skew > 0 else 'behind'} "
        "the plant's date, which goes on without it. Set the clock; or, if it is right, restart "
        "with --trust-clock."
    )
