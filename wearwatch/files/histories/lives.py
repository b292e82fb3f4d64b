"""One asset's history, cut into lives. Every fit takes its lives from here.

- A life begins with the log, or at a replacement. It ends at its first failure, however that was
  told, or else at the next replacement.
- From a failure until the next life the asset is down. Its readings then are no life's, and a
  further failure is the same one told again.
- A repair begins a life only if the asset is down.
- A list of failures often leaves out the work that followed them. So an asset that ran on and
  failed again is taken to have been renewed when it failed.
- At one instant, the reading comes first, then the failure, and then the work.

The events must be those of one part (`parts.py`), as corrected (`corrections.py`). Times are on the
log's clock, and `uptime.py` turns them into ages.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from monitor.modes.curve import Array, Mask
from schemas.times import TimeScale
from wearwatch import remarks
from wearwatch.files.histories.records import Record

Beginning = Literal["log", "replacement", "repair", "failure"]
Renewal = Literal["only if replaced", "if it ran on", "always"]
"""When a failure is followed by another life."""

# After a failure, readings that are more than this many, and more than this share of the life's
# own, are no longer those of a wait for repair. A judgement.
_FEW_READINGS, _WAIT = 2, 0.1


class Life(NamedTuple):
    name: str
    began: Beginning
    born: float
    failed: float | None = None
    until: float = math.inf
    """When the next life began."""

    @property
    def end(self) -> float:
        return self.until if self.failed is None else self.failed

    def spans(self, times: Array, of_new: Mask | bool = False) -> Mask:
        """Which readings are from its birth until the next life's.

        As in the service, one at the time of the work is the old part's last, unless `of_new`.
        """
        since = (times > self.born) | ((times == self.born) & of_new) | (self.began == "log")
        return np.asarray(since & np.where(of_new, times < self.until, times <= self.until))

    def holds(self, times: Array, of_new: Mask | bool = False) -> Mask:
        """Which readings are its own: those that it spans, up to its failure."""
        return self.spans(times, of_new) & (times <= self.end)


def cut_lives(
    asset: str,
    events: Sequence[Record],
    times: Array | None,
    start: float = -math.inf,
    renewal: Renewal = "if it ran on",
) -> list[Life]:
    """`start` is when the first life is counted from. A failure by then is of no life here.

    `times` are those of the readings. With None, it is taken to have run between any two failures.
    """
    lives, last_failure = [Life(asset, "log", start)], start

    def begin(began: Beginning, time: float) -> None:
        lives[-1] = lives[-1]._replace(until=time)
        lives.append(Life(asset, began, time))

    presumed = renewal != "only if replaced"
    for event in sorted(events, key=lambda each: (each.time, not each.is_failure)):
        life, time = lives[-1], event.time
        if event.is_failure and time > start:
            if life.failed is not None and presumed and _ran_on(life, last_failure, time, times):
                begin("failure", last_failure)
            if lives[-1].failed is None:
                lives[-1] = lives[-1]._replace(failed=time)
            last_failure = time
        # A work order may tell of both the failure and the work.
        if event.kind.renews:
            begin("replacement", time)
        elif event.kind.mends and presumed and lives[-1].failed is not None:
            begin("repair", time)
    if renewal == "always" and lives[-1].failed is not None:
        begin("failure", last_failure)
    lives = [life for life in lives if life.until > life.born]
    if len(lives) == 1:
        return lives
    return [life._replace(name=f"{asset} ({n})") for n, life in enumerate(lives, 1)]


def warn_of_missing_work(asset: str, lives: Sequence[Life], times: Array, scale: TimeScale) -> None:
    if count := sum(life.began == "failure" for life in lives):
        remarks.warn(
            "%s ran on and failed again with no 'replaced' event between, so it is taken as new "
            "after %d failure(s). The service needs those events.",
            *(asset, count),
        )
    for life in lives:
        if _ran_on(life, life.end, life.until, times):
            remarks.warn(
                "%s has %d readings after it failed at %s, which are left out. If it was "
                "renewed, add a 'replaced' event.",
                *(asset, _count(times, life.end, life.until), scale.show(life.end)),
            )


def _ran_on(life: Life, since: float, until: float, times: Array | None) -> bool:
    """Whether the asset was running at some time in this span, which is after the life's end."""
    if times is None:
        return until > since
    own = int(life.holds(times).sum())
    return _count(times, since, until) > max(_FEW_READINGS, _WAIT * own)


def _count(times: Array, since: float, until: float) -> int:
    return int(np.count_nonzero((times > since) & (times <= until)))
