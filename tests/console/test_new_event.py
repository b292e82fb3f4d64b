"""An event is added to a copy of the table, and nowhere else. It must then work on every path."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.console.test_console import MARKUP, fill_in
from tests.console.test_work import press, row, tick
from tests.support import ROOT
from tests.support.service import Service
from tests.support.workshop import PLANT, measure

pytestmark = pytest.mark.slow

# It has a key of every sort. The first five are new.
ENTRY = """
    "greased": Kind(
        "Greased",
        "It was given fresh grease.",
        keys=(
            Key("grams", "number", "How many grams?", "How much.", required="say how much"),
            Key("next_due", "time", "When is it next due?", "When to grease it again."),
            Key("brand", "text", "Which grease?", "Its brand."),
            Key("purged", "truth", "Was the old grease purged?", "Whether it was purged."),
            Key("seized", "flag", "Had it seized?", "It had seized.", fails=True),
            replace(_PARTS, label="What was greased?"),
            replace(_SENSOR, description="For greasing: the sensor that called for it."),
        ),
        failure="it had seized for want of grease",
        spellings=("lube",),
        button="greasing",
    ),
"""
TIME, DUE, LATER = "2026-01-05T08:00:00Z", "2099-03-01T00:00:00Z", "2099-04-01T00:00:00Z"
GREASED = {"event": "greased", "grams": 12.5, "next_due": DUE, "purged": True}
BY = ("--who", "ana", "--why", "misread")
# Without -P, the checkout's own table would be found first.
PROGRAM = [sys.executable, "-P", "-m", "wearwatch"]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("greased")
    table = shutil.copytree(ROOT / "schemas", folder / "schemas") / "events.py"
    before, opening, after = table.read_text("utf-8").partition("\nEVENTS = {")
    table.write_text(before + opening + ENTRY + after, "utf-8")
    service = Service(folder, PLANT, (), {"PYTHONPATH": f"{folder}{os.pathsep}{ROOT}"})
    service.program = PROGRAM
    yield service.start()
    service.kill()


def run(service, *arguments, status=0):
    environment = service.environment | {"WEARWATCH_URL": service.url}
    done = subprocess.run(
        [*PROGRAM, *arguments], capture_output=True, encoding="utf-8", env=environment
    )
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


def standing(service, asset):
    work = service.get("work", asset=asset)["work"]
    return [entry["event"] for entry in work if entry["event"] and entry["status"] == "current"]


def test_it_is_posted_corrected_and_kept_through_a_restart(service):
    item = {"asset": "pump-1", "time": TIME, **GREASED}
    assert service.post("events", item)["accepted"] == 1
    assert service.post("events", item | {"next_due": "2099-03-01T09:00+09:00"})["repeats"] == 1
    assert standing(service, "pump-1") == [GREASED]

    service.post("events", item | {"grams": 21})
    assert standing(service, "pump-1") == [GREASED | {"grams": 21}]
    fix = {"asset": "pump-1", "event": "corrected", "who": "ana", "note": "misread"}
    fix |= {"of": {"time": TIME, "event": "greased"}, "to": {"next_due": LATER, "seized": True}}
    assert service.post("events", fix)["accepted"] == 1
    [order] = service.alerts(asset="pump-1", status="open", kind="corrective_replacement")
    assert "it had seized for want of grease" in order["reason"]

    listed = service.get("work", asset="pump-1")
    service.kill()
    assert service.start().get("work", asset="pump-1") == listed
    assert standing(service, "pump-1") == [GREASED | fix["to"] | {"grams": 21}]


@pytest.mark.parametrize(
    ("change", "detail"),
    [
        ({"grams": None}, "grams: this is missing; say how much"),
        ({"gramms": 3}, "gramms: unknown key; did you mean 'grams'?"),
        ({"grams": "plenty"}, "grams: should be a valid number; found 'plenty'"),
        ({"next_due": "soon"}, "next_due: 'soon' is not a time"),
        ({"next_due": True}, "next_due: True is not a time"),
        ({"sensor": "ply"}, "'ply' is not a sensor; did you mean 'play'?"),
        ({"fatal": True}, "fatal: this key is only for shock; remove it"),
        ({"event": "stopped"}, "grams: this key is only for greased; remove it"),
    ],
)
def test_a_wrong_or_missing_key_is_refused_by_name(service, change, detail):
    [reject] = service.post("events", {"asset": "spare", **GREASED, **change})["rejects"]
    assert reject["detail"].startswith(detail)
    assert standing(service, "spare") == []


def test_openapi_describes_it(service):
    route = service.http.get("/openapi.json").json()["paths"]["/api/v1/events"]["post"]
    keys = route["requestBody"]["content"]["application/x-ndjson"]["schema"]["properties"]
    assert "greased" in keys["event"]["enum"]
    assert keys["grams"]["description"] == "How much."
    assert re.fullmatch("For greasing: .* For a rebaseline: .*", keys["sensor"]["description"])
    assert {"grams", "next_due"} < keys["to"]["anyOf"][0]["properties"].keys()


FILES = {
    "wide.csv": "Time (UTC);Asset;play;Event;Grams;Next due;Purged;Seized;Part;Sensor\n"
    "25.12.2025 08:00;NAME;2,1;;;;;;;\n"
    "05.01.2026 08:00;NAME;2,2;Lube;12,5;01.03.2099 00:00;yes;yes;Bearing;play\n",
    "long.jsonl": "".join(
        json.dumps({"asset": "NAME", "time": TIME, "sensor": "play", **keys}) + "\n"
        for keys in ({"value": 2.2}, GREASED | {"seized": True, "modes": ["bearing"]})
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_it_is_read_from_a_file(service, tmp_path, name):
    path, asset = tmp_path / name, f"pump-{name}"
    path.write_text(FILES[name].replace("NAME", asset), "utf-8")
    assert "it had seized for want of grease" in run(service, "replay", service.plant, path)
    run(service, "send", path)
    more = {"seized": True, "modes": ["bearing"], "sensor": "play"}
    assert standing(service, asset) == [GREASED | more]


def test_it_is_recorded_and_corrected_in_a_terminal(service):
    assert re.search(r"--grams NUMBER +How much\.", run(service, "record", "greased", "--help"))
    assert "Missing option '--grams'" in run(service, "record", "greased", "pump-2", status=2)
    options = ("--grams", "12.5", "--next-due", DUE, "--purged")
    said = run(service, "record", "greased", "pump-2", *options)
    assert re.search(r"greased, grams 12\.5, next due 2099-03-01.*, purged: Yes", said)
    assert standing(service, "pump-2") == [GREASED]
    run(service, "record", "correct", "pump-2", "greased", "--grams", "0", "--not-purged", *BY)
    assert standing(service, "pump-2") == [GREASED | {"grams": 0, "purged": False}]


def test_it_is_recorded_and_corrected_in_the_console(page, service):
    measure(service, "pump-3", "play", {1: 2.1})
    page.goto(f"{service.url}/#/asset/pump-3")
    press(page, "Record greasing")
    dialog = page.get_by_role("dialog")
    expect(dialog.get_by_role("group", name="What was greased?")).to_be_visible()
    expect(dialog.get_by_label("How many grams?")).to_have_attribute("required", "")
    tick(page, "seal").check()
    dialog.get_by_label("Was the old grease purged?").select_option(label="Yes")
    dialog.get_by_label("Had it seized?").select_option(label="No")
    dialog.get_by_label("Which sensor?").select_option("play")
    # The browser is in Tokyo.
    typed = {"How many grams?": "12.5", "next due?": "2099-03-01T09:00", "Which grease?": MARKUP}
    fill_in(page, "Record", **typed)
    entry = row(page, "Greased: seal. Grams 12.5. Next due 1 Mar 2099, 09:00")
    expect(entry).to_contain_text(f"Brand {MARKUP}. Purged: Yes")
    assert page.locator("main img").count() == 0

    press(entry, "Correct")
    expect(dialog.get_by_label("How many grams?")).to_have_value("12.5")
    fill_in(page, "Correct", **{"next due?": "2099-04-01T09:00", "Why": "misread"})
    expect(entry).to_contain_text("Corrected by day shift")
    more = {"brand": MARKUP, "seized": False, "modes": ["seal"], "sensor": "play"}
    assert standing(service, "pump-3") == [GREASED | more | {"next_due": LATER, "who": "day shift"}]
