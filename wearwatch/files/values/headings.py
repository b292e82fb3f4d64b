"""What a column's heading says: its name, and perhaps a unit or a time zone."""

import re
import unicodedata
from typing import NamedTuple
from zoneinfo import available_timezones

from schemas.times import unit_named
from schemas.units import is_known

_ENGINEERING = (
    "% ° a ma v mv kv w kw mw kwh hz khz rpm 1/min bar mbar pa kpa mpa hpa psi n kn nm g kg "
    "m/s mm/s in/s m/s2 m/s² l/min l/s m3/h m³/h db ppm ohm ω %rh lux"
)
_UNSEEN = str.maketrans("", "", "\ufeff\u200b\0")
_LOGGER = re.compile(r"\s*\((?:LGR|SEN) S/N:[^)]*\)\s*$")
_SUFFIX = re.compile(r"(.*\S)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|(?:,\s*|\s/\s|\sin\s)([^,]+))")
_ZONE = re.compile(r"[\s,_(\[]*\b((?:UTC|GMT)\s*(?:[+-]\d{1,2}(?::?\d\d)?)?)[)\]]?$|_(utc)$", re.I)
_STATED_ZONE = re.compile(
    r"\W*(?:time[ _]?zone|zeitzone)\W+((?:UTC|GMT) ?(?:[+-]\d{1,2}(?::?\d\d)?)?|\w+/[\w/+-]+)", re.I
)


class Heading(NamedTuple):
    text: str
    name: str
    unit: str | None = None
    zone: str | None = None

    @property
    def key(self) -> str:
        return key_of(self.name)


def key_of(name: str) -> str:
    """A name without its case, spaces and punctuation, for matching."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold())) or name


def tidy(cell: object) -> str:
    """A cell as a name. A spreadsheet holds the name 7 as the number 7.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(unicodedata.normalize("NFC", str(cell)).translate(_UNSEEN).split())


def unit_in(text: str) -> str | None:
    """The text as a unit, if it is one."""
    unit = text.strip(" ()[]")
    known = is_known(unit) or unit.lower() in _ENGINEERING.split() or unit_named(unit)
    return unit if known or (unit and text.startswith("[")) else None


def heading(cell: object) -> Heading:
    """
    >>> heading("Temp, °F (LGR S/N: 1, SEN S/N: 1)")[1:], heading("Date Time, GMT-05:00")[1:]
    (('Temp', '°F', None), ('Date Time', None, 'GMT-05:00'))
    >>> heading("Temp (inlet)").name
    'Temp (inlet)'
    """
    text = tidy(cell)
    name = _LOGGER.sub("", text)
    if (zone := _ZONE.search(name)) and zone.start():
        return Heading(text, name[: zone.start()], zone=zone[1] or zone[2])
    if match := _SUFFIX.fullmatch(name):
        bracketed = match[3] and not match[3].isdecimal()
        if (
            "/" in (inside := match[2] or match[3] or "")
            and inside.strip() in available_timezones()
        ):
            return Heading(text, match[1], zone=inside.strip())
        if unit := unit_in(f"[{match[3]}]" if bracketed else match[2] or match[4] or ""):
            return Heading(text, match[1], unit)
    return Heading(text, name)


def zone_in(text: str) -> str | None:
    """The zone that a line above the header states.

    >>> zone_in("# Time zone: UTC+1"), zone_in("Timezone Europe/Rome"), zone_in("Zone: 2")
    ('UTC+1', 'Europe/Rome', None)
    """
    match = _STATED_ZONE.fullmatch(text)
    return (
        match[1] if match and ("/" not in match[1] or match[1] in available_timezones()) else None
    )
