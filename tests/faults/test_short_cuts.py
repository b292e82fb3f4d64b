"""The short cuts give what the plain path gives, for every detector that there is."""

import importlib
import pkgutil

import pytest

from monitor.engine import stretches
from monitor.saved import NEVER
from monitor.sensors import faults
from monitor.sensors.faults.detector import EVERY_VALUE, NO_VALUE, Band, Detector
from monitor.sensors.faults.diagnostics import DETECTORS, Diagnostics
from tests.faults.paths import TYPES, mishaps, plant, with_pegged
from tests.support.outcomes import differences, outcome
from tests.support.pegged import FULL_SCALE, Pegged


def both_ways(path, seed):
    """With the short cuts; and with no value harmless, so that every detector sees everything."""
    rows = mishaps(seed)
    quick = outcome(plant(path), rows, 300)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Diagnostics, "harmless", lambda _: NO_VALUE)
        return quick, outcome(plant(path), rows, 300)


def found(result):
    return {alert["evidence"].get("fault") for alert in result[0]}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("path", TYPES)
def test_alerts_and_states_are_those_of_the_plain_path(path, seed):
    quick, plain = both_ways(path, seed)
    assert differences(quick, plain)[:5] == []
    if path == "single":
        missed = [each for each in DETECTORS if found(quick).isdisjoint(each.labels)]
        assert not missed, "its `example` does not show it, or a later detector claims that too"


@pytest.mark.parametrize("path", TYPES)
def test_the_short_cuts_are_taken(path, monkeypatch):
    """Or the test above would compare the plain path with itself."""
    seen, in_arrays = [], []
    first, take = DETECTORS[0], stretches.take_quiet_rows
    monkeypatch.setattr(first, "read", lambda *a, read=first.read: seen.append(a) or read(*a))
    monkeypatch.setattr(
        stretches, "take_quiet_rows", lambda *a: in_arrays.append(take(*a)) or in_arrays[-1]
    )
    outcome(plant(path), rows := mishaps(0), 300)
    assert 0 < len(seen) < len(rows) / 2, "some detector calls too few values `harmless`"
    assert (sum(in_arrays) > 50) == (path == "array")


@pytest.mark.parametrize("path", TYPES)
@pytest.mark.parametrize("band", [Band(-NEVER, FULL_SCALE), EVERY_VALUE], ids=["true", "false"])
def test_a_new_detector_is_held_to_what_it_calls_harmless(path, band, monkeypatch):
    monkeypatch.setattr(Pegged, "harmless", lambda self: NO_VALUE if self.at_top else band)
    with with_pegged():
        quick, plain = both_ways(path, 0)
    assert "pegged" in found(plain)
    assert bool(differences(quick, plain)) == (band is EVERY_VALUE)


def test_every_detector_is_listed_and_has_names_of_its_own():
    for module in pkgutil.iter_modules(faults.__path__):
        importlib.import_module(f"{faults.__name__}.{module.name}")
    written = {each for each in Detector.__subclasses__() if each.__module__.startswith("monitor.")}
    assert written == set(DETECTORS)
    keys = [key for each in (Diagnostics, *DETECTORS) for key in each.kept]
    names = [name for each in DETECTORS for name in each.labels]
    assert (len(set(keys)), len(set(names))) == (len(keys), len(names))
