"""Where `init` tries setups on the history that it was given. The work has a fixed budget."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from monitor.fitting.normal.recording import Recording, scattered
from monitor.fitting.normal.rehearsal import ALWAYS_WHOLE, Rehearsal, rehearse
from monitor.fitting.plant_file import Keys
from schemas.normal import FEWEST_ROWS
from schemas.plant import Plant
from schemas.times import seconds
from wearwatch.files.histories.survey import Survey
from wearwatch.tasks.plant_file.joint import (
    USUAL_ROWS,
    Setup,
    duration,
    joint_type,
    plant_keys,
    recordings_of,
    watched_by,
)

TOO_OFTEN = 0.08
"""The share of time in alarm from which a crew would stop believing it. Under a tenth, as only a
sample may have been tried."""
TOO_LITTLE = 0.5
"""Of the time watched."""

# Readings in one trial, which takes a second or two; and in all of them.
_READINGS, _ALL_READINGS = 250_000, 1_800_000
# Rows of one asset that make a fair trial.
_FAIR_ROWS = 2400
_FEWEST_SCORED = 30
_MOST_LOOKED_AT, _MOST_TRIED = 40, 8


class Outcome(NamedTuple):
    setup: Setup
    sensors: list[str]
    """Those that it watches."""
    assets: dict[str, Rehearsal]
    """Those that have enough rows after their baseline to say anything."""

    def noisy(self) -> list[str]:
        """The assets that are in alarm too often, the worst first."""
        names = [name for name, own in self.assets.items() if own.in_alarm >= TOO_OFTEN]
        return sorted(names, key=lambda name: -self.assets[name].in_alarm)

    def unwatched(self) -> list[str]:
        """The assets that are mostly not watched, or have a sensor that is so; the worst first."""
        names = [name for name, own in self.assets.items() if own.watched < TOO_LITTLE or own.dull]
        return sorted(names, key=lambda name: self.assets[name].watched)

    def culprits(self) -> list[str]:
        """The sensors that the alarms of the noisy assets name, the most blamed first."""
        places = (place for name in self.noisy() for place in self.assets[name].culprits())
        return [self.sensors[place] for place in dict.fromkeys(places)]


class Bench:
    def __init__(self, survey: Survey, setup: Setup, running: Keys | None) -> None:
        self.survey, self.running, width = survey, running, len(survey.sensors)
        names = [survey.assets[n] for n in scattered(len(survey.assets), _MOST_LOOKED_AT)]
        self.recordings = {r.asset: r for r in recordings_of(survey, names, setup, running)}
        """Those whose baselines are looked at."""
        long = [name for name, each in self.recordings.items() if len(each.times) > FEWEST_ROWS]
        count = int(np.clip(_READINGS // (width * _FAIR_ROWS), 1, _MOST_TRIED))
        self.tried = [long[n] for n in scattered(len(long), count)]
        """Those on which a setup is tried."""
        self._rows = max(_READINGS // (width * max(len(self.tried), 1)), _FAIR_ROWS)
        self._done: dict[tuple[Setup, str], Rehearsal] = {}
        self._spent = 0

    @property
    def is_spent(self) -> bool:
        """Whether one more trial would pass the budget."""
        rows = sum(min(len(self.recordings[name].times), self._rows) for name in self.tried)
        return self._spent + rows * len(self.survey.sensors) > _ALL_READINGS

    @property
    def typical(self) -> Recording | None:
        """The one whose history is of the median length, among those that could be armed."""
        every = sorted(self.recordings.values(), key=lambda each: np.ptp(each.times))
        every = [each for each in every if len(each.times) >= USUAL_ROWS] or every
        return every[len(every) // 2] if every else None

    def rows_in(self, baseline: int | str | None, recording: Recording) -> int:
        """How many of an asset's rows a baseline takes. It may be more than there are."""
        if not isinstance(baseline, str):
            return baseline or USUAL_ROWS
        end = recording.times[0] + seconds(baseline, self.survey.unit or "h")
        return max(int(recording.times.searchsorted(end)), FEWEST_ROWS)

    def watched(self, setup: Setup) -> list[str]:
        return watched_by(self.survey, setup, self.running)

    def outcome(self, setup: Setup, also: Iterable[str] = ()) -> Outcome:
        """On the assets that are `tried`, and `also` on these. The setup has its baseline."""
        assets = {}
        for name in dict.fromkeys([*self.tried, *also]):
            if (setup, name) not in self._done:
                self._done[setup, name] = self._rehearse(setup, self.recordings[name])
            if len(self._done[setup, name].times) >= _FEWEST_SCORED:
                assets[name] = self._done[setup, name]
        return Outcome(setup, self.watched(setup), assets)

    def _rehearse(self, setup: Setup, recording: Recording) -> Rehearsal:
        times, rows = recording.times, self.rows_in(setup.baseline, recording)
        if rows >= len(times):
            return Rehearsal(times[:0], np.zeros(0, int))
        if len(times) > self._rows and rows > ALWAYS_WHOLE:
            setup = setup._replace(baseline=duration(times[rows] - times[0], self.survey.unit))
        keys = plant_keys(self.survey, joint_type(self.survey, setup, self.running))
        self._spent += min(len(times), self._rows) * len(self.survey.sensors)
        return rehearse(Plant.model_validate(keys), recording, rows, self._rows)
