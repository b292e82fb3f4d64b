"""What every entry in the table of events must keep to."""

import re

import pytest

from schemas.events import EVENTS, KEYS, SIGNATURE, tells_of_failure
from tests.support import ROOT

ENTRIES = {name: kind for name, kind in EVENTS.items() if not kind.corrects}
SHARED = {"sensor": "sensor", "parts": "modes", "findings": "found"}
# These mean something else in a row of the log, in a correction, or to `wearwatch record`.
TAKEN = {"asset", "time", "event", "value", "values", "action", "entry", "why", "whole", "url"}


@pytest.mark.parametrize("name", ENTRIES)
def test_an_entry_has_all_that_its_command_and_its_form_need(name):
    kind = ENTRIES[name]
    assert kind.help
    assert not kind.inspects or (kind.takes("modes") and kind.takes("found"))
    for key in kind.keys:
        assert key.label
        assert key.help
        assert key.name.isidentifier()
        assert key.name not in {*TAKEN, *SIGNATURE}
        assert key.name == SHARED.get(key.holds, key.name)
        # Events may word a key differently, but it has one meaning.
        first = KEYS[key.name]
        assert (key.holds, key.fails) == (first.holds, first.fails)


def test_the_manual_lists_each_event_with_its_keys():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    table = page.partition("| Event | Further keys")[2].partition("\n\n")[0]
    listed = {}
    for line in table.splitlines()[2:]:
        events, keys = (re.findall(r"`(\w+)`", cell) for cell in line.split("|")[1:3])
        listed |= {event: set(keys) for event in events}
    assert listed == {
        name: {key.name for key in kind.keys} - {*SIGNATURE} for name, kind in EVENTS.items()
    }


@pytest.mark.parametrize(
    ("event", "failure"),
    [
        ({"event": "failed"}, True),
        ({"event": "x_inspection", "failed": True}, True),
        ({"event": "z_inspection", "failed": False}, False),
        ({"event": "shock"}, False),
        # A file's rows come as they were written.
        ({"event": "replaced", "failed": True}, True),
        ({"event": "shock", "fatal": "unsure"}, False),
        ({"event": "painted"}, False),
    ],
)
def test_which_events_tell_of_a_failure(event, failure):
    assert tells_of_failure(event) is failure
