"""State that depends on real time: sources, their held values, and waits on a calendar.

A service would go by today's clock. So this fixture is the engine's saved state, the entries that
its log went on with after a restart, and what the release made of them.
"""

import json
import math

from ruamel.yaml import YAML

from monitor.engine import Engine
from schemas.log import Entry, pack
from schemas.plant import Plant
from tests.release import answers, motors

# Only the engine reads this, and it connects to nothing.
_PLANT = """\
time_unit: s
types:
  meter: {sensors: {flow: {silent_after: 200}}}
assets: {motor-*: motor, meter-open: meter, meter-half: meter}
sources:
  modbus: {type: telegraf}
  line: &plc
    type: opcua
    url: opc.tcp://plc.invalid:4840
    map: [{tag: ns=2;s=Heat, asset: motor-held, sensor: heat}]
  cell: *plc
  yard: *plc
"""
_STORED_AT = 1_767_600_000.0
# Seconds: the history that is stored, the service's downtime, and the input after it.
_BEFORE, _DOWNTIME, _AFTER = 400, 20, 200
# The seconds in which a source is down. It comes back in a new session.
_OUTAGES = {"line": range(0), "cell": range(-60, 40), "yard": range(-6, _AFTER)}
# Each motor's source, and when its last readings come.
_MOTORS = {
    "motor-held": ("line", -10),
    "motor-held-bad-half": ("line", -10),
    "motor-source-down-open": ("cell", -70),
    "motor-source-down-half": ("yard", -10),
    "motor-telegraf-half": ("modbus", -30),
    "motor-silent-open": (None, -200),
    "motor-silent-half": (None, -60),
}


def restored(fixture):
    engine = Engine(Plant.model_validate(fixture["plant"]))
    engine.load(fixture["state"])
    for name, state in json.loads(json.dumps(fixture["assets"])).items():
        engine.load_asset(name, state)
    return engine


def go_on(fixture):
    """The alerts that the later entries give, and the assessments before and after."""
    engine = restored(fixture)

    def assessments():
        return {name: engine.assess(name).model_dump(mode="json") for name in engine.assets}

    before = assessments()
    alerts = [each for entry in fixture["log"] for each in engine.apply(Entry.of(entry)).alerts]
    alerts = [each.model_dump(mode="json") for each in alerts]
    return {"before": before, "alerts": alerts, "after": assessments()}


def record(path):
    plant = YAML(typ="safe").load(_PLANT)
    plant["types"]["motor"] = YAML(typ="safe").load(motors.TYPE)
    engine = Engine(Plant.model_validate(plant))
    outcomes = [engine.apply(entry) for entry in _entries(range(-_BEFORE, 0, 2))]
    assert not any(each.refused for each in outcomes)
    (alert,) = (a for each in outcomes for a in each.alerts if a.asset == "meter-open")
    shelve = {"action": "shelve", "id": alert.id, "who": "planner", "note": None}
    row = alert.asset, None, 0.0, shelve | {"until": _STORED_AT + _DOWNTIME + 10}
    engine.apply(Entry(_STORED_AT, [row]).stamped(_STORED_AT, 1))
    names = [*engine.assets, *(f"source:{name}" for name in plant["sources"])]
    stored = {"state": engine.save(), "assets": {name: engine.save_asset(name) for name in names}}
    log = [json.loads(each.encode()) for each in _entries(range(_DOWNTIME, _AFTER, 2))]
    fixture = json.loads(pack({"plant": plant, **stored, "log": log}))
    answers.write(path, fixture | {"answers": go_on(fixture)})


def _entries(seconds):
    for second in seconds:
        clock = _STORED_AT + second
        if rows := [*_expected(second), *_heartbeats(second), *_readings(second)]:
            yield Entry(clock, rows).stamped(clock, 1)
        yield Entry(clock, []).stamped(clock, 1)


def _expected(second):
    for name, since in (("meter-open", -300), ("meter-half", -100)):
        if second == since:
            yield name, None, 0.0, {"action": "expected"}
    if second == 50:
        yield "meter-open", "flow", _STORED_AT + second, 1.0


def _session(source, second):
    if source not in _OUTAGES:
        return None
    outage = _OUTAGES[source]
    return 2.0 if outage and second >= outage.stop else 1.0


def _heartbeats(second):
    words = {}
    if second % 10 == 0 and second <= _MOTORS["motor-telegraf-half"][1]:
        words["modbus"] = {}
    for source, outage in _OUTAGES.items() if second % 4 == 0 else ():
        good = {"session": _session(source, second), "held": True}
        words[source] = {"down": "it does not answer"} if second in outage else good
    for source, said in words.items():
        yield f"source:{source}", None, 0.0, {"action": "source", "name": source, **said}


def _readings(second):
    time, noise = _STORED_AT + second, math.sin(second * second)
    if second == -2:
        # It stands there, so only held samples can confirm the jump.
        yield "motor-held", "vibration", time, 8.0
        yield "motor-held-bad-half", "heat", time, "bad_quality"
    for name, (source, last) in _MOTORS.items():
        values = {"current": 9.0, "heat": 40 + noise, "vibration": 3 + second / 450 + noise / 20}
        # The new session does not restate the heat.
        is_back = source == "cell" and second == _OUTAGES[source].stop
        if is_back:
            del values["heat"]
        elif second % 10 or second > last:
            continue
        if source and (is_back or second == -_BEFORE):
            said = {"source": source, "session": _session(source, second), "sensors": list(values)}
            yield name, None, 0.0, {"action": "feed", **said}
        yield from ((name, sensor, time, round(value, 3)) for sensor, value in values.items())
