"""Comparing all that two runs of the core said and saved."""

import json
import math

from monitor.engine import Engine
from schemas.log import Entry, pack


def outcome(plant, rows, batch):
    engine, alerts, counts = Engine(plant, history=8), [], []
    for first in range(0, len(rows), batch):
        done = engine.apply(Entry(None, rows[first : first + batch]))
        alerts += [alert.model_dump() for alert in done.alerts]
        counts.append([done.readings, len(done.refused)])
    states = {name: engine.save_asset(name) for name in engine.assets}
    for state in states.values():
        # A stretch leaves out watches that would find nothing, so the next is at another time.
        del state["watch_due"], state["due"]
        if baseline := state.get("joint", {}).get("learner", {}).get("baseline"):
            baseline["rows"] = len(baseline["rows"])
    return json.loads(pack([alerts, counts, states]))


def differences(ours, theirs, path=""):
    if isinstance(ours, dict) and isinstance(theirs, dict) and ours.keys() == theirs.keys():
        return [
            each for key in ours for each in differences(ours[key], theirs[key], f"{path}.{key}")
        ]
    if isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        return differences(dict(enumerate(ours)), dict(enumerate(theirs)), path)
    if isinstance(ours, float) and isinstance(theirs, float):
        return (
            []
            if math.isclose(ours, theirs, rel_tol=1e-10, abs_tol=1e-7)
            else [(path, ours, theirs)]
        )
    return [] if ours == theirs else [(path, ours, theirs)]
