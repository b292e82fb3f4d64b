"""The story's plant, grown to hold every kind of state that format 2 stores.

`fill` and `send_unassessed` send what a fixture is to hold.
`record_going_on` sends what comes after.
"""

import io
import math
import random
import tempfile
from pathlib import Path

from ruamel.yaml import YAML

import wearwatch
from tests.release import answers, motors, samples, story
from tests.release.story import event, reading
from tests.support import eventually

_TYPES = """\
blower:
  sensors: {load: {}, vibration: {}, heat: {}, current: {}}
  normal: {conditions: [load], baseline: 100}
valve:
  sensors:
    leak: {by_exception: 10}
    heat: {by_exception: true, chart: {size: 2, limits: {lcl: 30, center: 40, ucl: 50}}}
    flow: {}
  modes:
    seat: {model: degradation, sensor: leak, replace_at: 7, limit: 11, life: 4000, noise: 0.05}
  policy: {inspect_every: 2000, mrl: never}
"""
# A fan's bearing lasts about 60 rows.
_CYCLES_A_ROW = 5
# Rows before the data is stored, and what is changed from which row on.
_FANS = {
    "fan-worn": (56, {}),
    "fan-sound": (20, {}),
    "fan-dark": (30, {24: {"heat": "bad"}}),
    "fan-unfamiliar-open": (20, {14: {"load": 300}, 24: {}}),
    "fan-unfamiliar-half": (20, {19: {"load": 300}}),
    "blower-learning": (90, {104: {"heat": 8}}),
    "blower-alarmed": (125, {110: {"heat": 6}, 127: {}}),
    "blower-rising": (112, {110: {"heat": 2.5}}),
    "blower-excused": (125, {105: {"heat": 6}}),
    "blower-renewed": (125, {105: {"current": 5}}),
}
_LATER_FAN_ROWS = 30


def plants():
    """Three revisions. The second adds the fans. The third adds a group and drops an asset."""
    yaml = YAML(typ="safe")
    yaml.sort_base_mapping_type_on_output = False
    plant = yaml.load(story.PLANT)

    def text():
        yaml.dump(plant, stream := io.StringIO())
        return stream.getvalue()

    plant["types"] |= yaml.load(_TYPES) | {"motor": yaml.load(motors.TYPE)}
    plant["assets"] |= {f"{name}-*": name for name in ("blower", "valve", "motor")}
    plant["assets"] |= {"awaited": "motor", "retired": "shaft"}
    first = text()
    plant["types"]["fan"], plant["assets"]["fan-*"] = _fitted_fan(), "fan"
    plant["types"]["shaft"]["policy"]["risk"] = 0.15
    second = text()
    plant["groups"]["shafts"] = {"parallel": ["shaft-1", "shaft-2", "shaft-4"], "interval": 100}
    del plant["assets"]["retired"]
    return first, second, text()


def _fitted_fan():
    with tempfile.TemporaryDirectory() as name:
        samples.write(folder := Path(name), stamp=lambda row: row * _CYCLES_A_ROW)
        options = {"conditions": "load", "time_unit": "cycles"}
        alarm = wearwatch.fit_normal(folder / "healthy.csv", one_machine=True, **options)
        both = wearwatch.fit_health(folder / "failing.csv", part="bearing", into=alarm, **options)
    return both.plant["types"]["machine"]


def fill(service, revisions):
    """The service has been started with the first of the `revisions`."""
    # No asset fits its filter, so nothing is ever sent to this address.
    idle = {"name": "spares", "type": "webhook", "url": "http://127.0.0.1:9/", "assets": ["spare"]}
    reply = service.http.post("/api/v1/subscriptions", json=idle | {"secret": story.SECRET})
    reply.raise_for_status()
    story.tell(service)
    _send(service, [reading("retired", "crack", 100, 90.0)])
    _send(service, list(motors.readings(later=False)))
    service.reload(revisions[1])
    for batch in (*motors.restarted_counters(later=False), *_work(), *_fans(), _valves(-30, 0)):
        _send(service, batch)
    service.reload(revisions[2])
    _acknowledge(service)
    eventually(lambda: service.get("subscriptions/planner")["failures"])
    answers.settled(service)


def send_unassessed(service):
    """What a fixture has in its log, and not yet in its state."""
    story.go_on(service)
    _send(service, list(motors.readings(motors.TIMED, later=True)))
    answers.settled(service)


def record_going_on(service, fixture):
    """Its answers as they stand, the further input, and its answers to that."""
    (fixture / "plant.yaml").write_text(service.plant.read_text("utf-8"), "utf-8")
    answers.write(fixture / "answers.json.xz", answers.settled(service))
    answers.write(fixture / "further_input.json.xz", steps := _further_steps())
    for step in steps:
        answers.take_step(service, step)
    answers.write(fixture / "further_answers.json.xz", answers.settled(service))


def _further_steps():
    batches = [
        list(motors.readings([n for n in motors.MOTORS if n not in motors.TIMED], later=True)),
        *motors.restarted_counters(later=True),
        _valves(0, motors.LATER_ROWS),
        [
            _withdrawal("blower-excused", time=118 * _CYCLES_A_ROW, event="false_alarm"),
            _withdrawal("blower-renewed", time=118 * _CYCLES_A_ROW, event="rebaseline"),
            _correction("shaft-4", {"time": 200, "sensor": "crack"}, value=24.0),
            _withdrawal("pump-1", time=230, event="x_inspection"),
            event("shaft-4", 150, "shock"),
        ],
        _fan_readings(later=True),
        [event("fan-worn", 60 * _CYCLES_A_ROW, "replaced")],
        [reading("shaft-5", "crack", 410, 41.0), reading("shaft-4", "crack", 100, 11.0)],
    ]
    return [
        *({"post": _route(batch), "body": batch} for batch in batches),
        {"add_assets": {"retired": "shaft"}},
        {"post": "readings", "body": [reading("retired", "crack", 110, 92.0)]},
        {"post": "readings", "body": [reading("awaited", "current", 10, 9.0)]},
    ]


def _work():
    """Shaft 4 has entries that were wrong. Shaft 5's last is in doubt."""
    cracks = {"shaft-4": (11, 92, 33, 45), "shaft-5": (10, 21, 30, 89)}
    for name, values in cracks.items():
        for time, value in enumerate(values, 1):
            yield [reading(name, "crack", 100 * time, float(value))]
    yield [event("shaft-4", 310, "replaced", who="fitter"), event("shaft-4", 250, "shock")]
    yield [
        _correction("shaft-4", {"time": 200, "sensor": "crack"}, value=22.0),
        _correction("shaft-4", {"time": 250, "event": "shock"}, time=350),
        _withdrawal("shaft-4", time=310, event="replaced"),
    ]
    yield [reading("shaft-4", "crack", 400, 44.0)]


def _correction(asset, of, **to):
    return _withdrawal(asset, **of) | {"event": "corrected", "to": to}


def _withdrawal(asset, **of):
    return {"asset": asset, "event": "withdrawn", "of": of, "who": "planner", "note": "A slip."}


def _fans():
    rows, answered = _fan_readings(later=False), 118 * _CYCLES_A_ROW
    yield [each for each in rows if each["time"] <= answered]
    yield [
        event("blower-excused", answered, "false_alarm", who="fitter"),
        event("blower-renewed", answered, "rebaseline", who="fitter"),
    ]
    yield [each for each in rows if each["time"] > answered]


def _fan_readings(*, later):
    found = []
    for name, (stored, changes) in _FANS.items():
        chance, change = random.Random(name), {}
        for row in range(stored + _LATER_FAN_ROWS):
            values = samples.fan_row(chance, row / 58 * (name == "fan-worn"))
            change = changes.get(row, change)
            if (row >= stored) != later or (name == "fan-worn" and row >= 60):
                continue
            for sensor, value in values.items():
                sent = reading(name, sensor, row * _CYCLES_A_ROW, value)
                if change.get(sensor) == "bad":
                    sent["quality"] = "bad"
                else:
                    sent["value"] = round(value + change.get(sensor, 0), 2)
                found.append(sent)
    return found


def _valves(first, end):
    """Only changes are sent. The last ones are still to be confirmed by their held samples."""
    found = []
    for row in range(first, end):
        values = {"flow": 20 + math.sin(row * row)}
        if row < -10 and row % 2 == 0:
            values |= {"leak": 2.7 + row / 40, "heat": 40 + math.sin(row)}
        if row == -1:
            values |= {"leak": 8.0, "heat": 52.0}
        time = motors.time_of(row)
        found += [reading("valve-1", key, time, round(value, 2)) for key, value in values.items()]
    return found


def _acknowledge(service):
    """None is shelved, as that would end one day. `real_time.py` has one."""
    for asset, kind, note in (
        ("shaft-3", "corrective_replacement", "Part ordered."),
        ("pump-4", "sensor_fault", None),
        ("blower-alarmed", "out_of_control", None),
        ("motor-stuck-open", "sensor_fault", "Electrician called."),
    ):
        query = {"asset": asset, "kind": kind, "status": "open"}
        (alert,) = eventually(lambda query=query: service.alerts(**query))
        service.post(f"alerts/{alert['id']}/acknowledge", {"who": "planner", "note": note})


def _route(batch):
    return "readings" if "value" in batch[0] else "events"


def _send(service, batch):
    service.post(_route(batch), batch)
