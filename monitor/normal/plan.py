"""A type's `normal` from the plant file, made ready to run."""

from monitor.normal.learner import Course
from monitor.normal.model import YEAR, Model
from monitor.normal.regression import COPIES
from schemas.base import matches
from schemas.plant import TypeSpec
from schemas.times import TimeUnit, seconds


class Plan:
    def __init__(self, spec: TypeSpec, unit: TimeUnit) -> None:
        assert spec.normal is not None
        normal = spec.normal
        self.conditions, self.sensors = normal.conditions, spec.watched()
        self.phase, self.causes = normal.phase, normal.causes()
        self.inputs = COPIES * len(self.conditions) + bool(self.phase)
        """How many a row has."""
        self.in_cycles = unit == "cycles"
        self.every = seconds(normal.every, unit) if normal.every else None
        self.tolerance = normal.tolerance
        if isinstance(normal.baseline, int):
            self.course = Course(normal.baseline, 0.0, YEAR, not self.in_cycles)
        else:
            self.course = Course(0, seconds(normal.baseline, unit), YEAR, not self.in_cycles)
        self.gathers = False
        """Set by a fit, which wants the rows themselves and no alarm."""
        self._learnt = normal.learnt
        self._models: dict[str, Model] = {}

    def key(self, asset: str) -> str | None:
        """Which fitted model an asset has: its own, or that of the first pattern that it fits."""
        if asset in self._learnt:
            return asset
        return next((key for key in self._learnt if matches(asset, key)), None)

    def fitted(self, asset: str) -> Model | None:
        key = self.key(asset)
        if key is not None and key not in self._models:
            self._models[key] = Model.of(self._learnt[key].model_dump())
        return None if key is None else self._models[key]
