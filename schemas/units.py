"""Units of measurement, and conversion between those of one dimension."""

from typing import NamedTuple

from schemas.errors import quoted


class Unit(NamedTuple):
    """A value in this unit is `(value + offset) * scale` in the dimension's base unit."""

    symbol: str
    base: str
    scale: float
    offset: float = 0.0


_SPELLINGS = {
    Unit("°C", "K", 1.0, 273.15): "°c ºc ℃ c degc celsius cel",
    Unit("°F", "K", 5 / 9, 459.67): "°f ºf ℉ f degf fahrenheit",
    Unit("K", "K", 1.0): "k kelvin",
    Unit("m", "m", 1.0): "m",
    Unit("cm", "m", 1e-2): "cm",
    Unit("mm", "m", 1e-3): "mm",
    Unit("µm", "m", 1e-6): "µm μm um micron",
    Unit("in", "m", 0.0254): "in inch inches",
    Unit("mil", "m", 0.0000254): "mil thou",
    Unit("m/s", "m/s", 1.0): "m/s",
    Unit("mm/s", "m/s", 1e-3): "mm/s",
    Unit("in/s", "m/s", 0.0254): "in/s ips",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def is_known(name: str) -> bool:
    return name.replace(" ", "").lower() in _UNITS


def find_unit(name: str) -> Unit:
    """The unit spelled `name`. One that is not known converts only to itself."""
    return _UNITS.get(name.replace(" ", "").lower()) or Unit(name, name, 1.0)


def convert(value: float, source: str, target: str) -> float:
    """Express `value`, given in `source`, in `target`.

    >>> convert(77, "degF", "°C"), convert(2, "in", "mm")
    (25.0, 50.8)
    """
    given, wanted = find_unit(source), find_unit(target)
    if given == wanted:
        return value
    if given.base != wanted.base:
        raise ValueError(f"cannot convert {quoted(source)} to {target}; send the value in {target}")
    exact = (value + given.offset) * given.scale / wanted.scale - wanted.offset
    # Without rounding, a reading that is exactly at a limit could land just short of it.
    return round(exact, 10) if given.offset or wanted.offset else float(f"{exact:.14g}")
