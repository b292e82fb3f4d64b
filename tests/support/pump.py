"""A pump for the joint alarm: its readings, its plant file, and what was told of it."""

import numpy as np

import wearwatch
from tests.support.machines import write
from tests.support.rig import machine

ALARM, FAULT = "out_of_control", "sensor_fault"
SENSORS = "sensors: {load: {}, air: {}, heat: {}, current: {}, flow: {}, shake: {}}"
LIVE = machine(
    f"{SENSORS}\nrunning: {{sensor: load, above: 3}}\nnormal: {{conditions: [load, air]}}",
    "time_unit: h",
)


def pump(count, seed=0, load=None, air=None):
    """Heat follows the air, current and flow the load, and shake neither. A row each hour."""
    chance, hours = np.random.default_rng(seed), np.arange(count)
    usual_load = 70 + 8 * np.sin(hours / 5) + chance.normal(0, 3, count)
    usual_air = 15 + 3 * np.sin(hours / 3.8) + chance.normal(0, 1, count)
    load = usual_load if load is None else usual_load + load
    air = usual_air if air is None else usual_air + air
    return {
        "load": load,
        "air": air,
        "heat": 40 + air + chance.normal(0, 0.5, count),
        "current": 5 + 0.4 * load + chance.normal(0, 0.3, count),
        "flow": 0.6 * load + chance.normal(0, 0.5, count),
        "shake": chance.normal(3, 0.1, count),
    }


def step(count, size, first, last=None):
    values = np.zeros(count)
    values[first:last] = size
    return values


def stop(data, rows):
    for name, level in {"load": 0, "heat": 18, "current": 0, "flow": 0, "shake": 0.1}.items():
        data[name][rows] = level


def send(rig, data, first=0, last=None):
    rows = range(first, last or len(data["load"]))
    values = ((name, n, float(each[n])) for n in rows for name, each in data.items())
    return rig.send([rig.reading(*each) for each in values if not np.isnan(each[2])])


def story(rig, kind):
    return [
        (alert.status, alert.sensor, round(rig.minutes(alert.time) / 60))
        for alert in rig.changes
        if alert.kind == kind
    ]


def fit_to(data, folder):
    """The history is a whole number of years before, so it is the same season."""
    path = write(folder / "m.csv", data, step=3600)
    text = wearwatch.fit_normal(path, conditions="load,air", running="load>3").text
    assert "time_unit: h" in text
    return text
