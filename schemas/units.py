"""Units of measurement, and conversion between those of one dimension."""

from typing import Literal, NamedTuple

from schemas.errors import quoted

TimeUnit = Literal["s", "min", "h", "d", "week", "month", "year", "cycles"]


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
PREFIXES = {"n": 1e-9, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6, "G": 1e9}
# Case matters in these, as mW and MW show. Each is given with its dimension's base and its scale.
_PREFIXED = {
    prefix + symbol: (base, factor * scale)
    for symbol, base, scale in (
        *((each, each, 1.0) for each in ("W", "Wh", "V", "A", "Ah", "VA", "var", "Hz", "Pa")),
        *((each, each, 1.0) for each in ("N", "Nm", "J", "g", "s", "lx", "S/cm")),
        *((each, "l", 1.0) for each in ("l", "L")),
        *((each, "Ω", 1.0) for each in ("Ω", "\u2126", "Ohm", "ohm")),
        ("bar", "Pa", 1e5),
    )
    for prefix, factor in {"": 1.0, **PREFIXES}.items()
} | {"hPa": ("Pa", 100.0), "psi": ("Pa", 6894.757293168)}
# Those that can mean only one thing however they are capitalised.
_ANY_CASE = {
    each.lower(): _PREFIXED[each]
    for each in ("kW", "kWh", "kV", "kVA", "Hz", "kHz", "kPa", "hPa", "bar", "mbar", "psi", "kN")
}


def is_known(name: str) -> bool:
    """A lone letter, as in `Motor (L)`, is more often something else."""
    return name.replace(" ", "").lower() in _UNITS or (len(name) > 1 and name in _PREFIXED)


def find_unit(name: str) -> Unit:
    """The unit spelled `name`. One that is not known converts only to itself."""
    plain = name.replace(" ", "").lower()
    return _UNITS.get(plain) or Unit(name, *_PREFIXED.get(name, _ANY_CASE.get(plain, (name, 1.0))))


def convert(value: float, source: str, target: str) -> float:
    """Express `value`, given in `source`, in `target`.

    >>> convert(77, "degF", "°C"), convert(2, "in", "mm"), convert(1.05, "kW", "W")
    (25.0, 50.8, 1050.0)
    """
    given, wanted = find_unit(source), find_unit(target)
    if given == wanted:
        return value
    if given.base != wanted.base:
        raise ValueError(f"cannot convert {quoted(source)} to {target}; send the value in {target}")
    exact = (value + given.offset) * given.scale / wanted.scale - wanted.offset
    # Without rounding, a reading that is exactly at a limit could land just short of it.
    return round(exact, 10) if given.offset or wanted.offset else float(f"{exact:.14g}")
