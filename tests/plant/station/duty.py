"""What is asked of a pump, and in what weather. A stamp is in Unix seconds."""

import math

HOUR, DAY = 3600.0, 86400.0
FIRST_YEAR, SECOND_YEAR = 1_704_067_200.0, 1_735_689_600.0
"""1 January 2024 and 2025."""
LOWEST_LOAD, HIGHEST_LOAD = 45.0, 98.0
PHASES = 4

_SHIFTS = {"steady": (0, 24), "one-shift": (8, 16), "two-shifts": (6, 22)}
SCHEDULES = (*_SHIFTS, "standby")


class Wander:
    """Noise that remembers, for about so many steps."""

    def __init__(self, rng, sd, steps):
        self.rng, self.keep = rng, math.exp(-1 / steps)
        self.kick = sd * math.sqrt(1 - self.keep**2)
        self.value = rng.gauss(0, sd)

    def next(self):
        self.value = self.keep * self.value + self.rng.gauss(0, self.kick)
        return self.value


class Duty:
    """Ask it once a step, in order."""

    def __init__(self, rng, make):
        self.rng, self.make = rng, make
        self.weather = Wander(rng, 2.6, 66 / make.hours)
        self.demand = Wander(rng, 9.0, 10 / make.hours)
        self.phase, self.phase_left = 0, 0
        self.runs_from = self.runs_until = 0.0

    def ambient(self, stamp):
        season = math.cos(2 * math.pi * ((stamp - FIRST_YEAR) / DAY - 15) / 365.25)
        night = math.cos(2 * math.pi * (_hour(stamp) - 3) / 24)
        return 14 - 9 * season - 3.5 * night + self.weather.next()

    def load(self, stamp):
        load = 72 + self.demand.next() + 6 * math.sin(2 * math.pi * (_hour(stamp) - 8) / 24)
        return min(max(load, LOWEST_LOAD), HIGHEST_LOAD)

    def next_phase(self):
        """The steps of a recipe follow each other, and each takes a few rows."""
        if self.phase_left == 0:
            self.phase, self.phase_left = (self.phase + 1) % PHASES, self.rng.randint(2, 6)
        self.phase_left -= 1
        return self.phase

    def is_wanted(self, stamp):
        if self.make.schedule == "standby":
            return self._is_called_on(stamp)
        first, last = _SHIFTS[self.make.schedule]
        weekend = (stamp - FIRST_YEAR) // DAY % 7 >= 5
        if weekend and self.make.schedule == "two-shifts":
            return False
        return first <= _hour(stamp) < last

    def _is_called_on(self, stamp):
        """A spare has a short test run every few days, and now and then some days of duty."""
        if stamp >= self.runs_until:
            hours = self.rng.uniform(1, 3)
            if self.rng.random() < 0.4:
                hours = self.rng.uniform(40, 200)
            self.runs_from = stamp + self.rng.uniform(1, 4) * DAY
            self.runs_until = self.runs_from + hours * HOUR
        return stamp >= self.runs_from


def _hour(stamp):
    return stamp % DAY / HOUR
