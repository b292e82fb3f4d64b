"""Drives Wearwatch through a pump's year, with its refits and restarts."""

import json
import re

import orjson

from monitor.engine import Engine
from monitor.engine.reload.changeover import Changeover, Place
from monitor.engine.reload.revisions import Revision
from schemas.events import EVENTS
from schemas.log import Entry, pack
from schemas.sensors import SensorSpec
from tests.plant import core
from tests.plant.station.fits import fitted
from tests.plant.station.promises import judge

# An earlier core is told what it can understand.
_KNOWS_LIMITS = "alarm" in SensorSpec.model_fields
_KNOWS_NEW_SENSOR = "sensor_replaced" in EVENTS


def trial(history):
    """Returns the verdict on a history, and the run that it rests on."""
    if not _KNOWS_LIMITS:
        history.design.limits = []
    run = Run(history).play(history.messages)
    return judge(history, run.episodes, run.errors), run


class Run(core.Run):
    def __init__(self, history):
        (self.pump,) = history.machines
        super().__init__(history.design)
        self.outages = [mishap for mishap in history.mishaps if mishap.name == "restart"]
        refits = [change for change in self.pump.changes if change.name == "refit"]
        self._due = [(outage.end, self._restart) for outage in self.outages]
        self._due += [(refit.start, self._refit) for refit in refits]
        self._due.sort(key=lambda due: due[0])
        names = [*self.design.make.laws, *self.design.make.modes]
        self._names = re.compile(rf"\b(?:{'|'.join(names)})\b")

    def plant_file(self, *, again=False):
        design = self.design
        plant = json.loads(fitted(design.make, again=again))
        asset = plant["assets"]["m1"] = {"type": "machine"}
        if design.ages_known and design.make.modes:
            asset["parts"] = {
                name: {"wear": f"{stints[0].wear_at(0) * design.make.hours:.3f} h"}
                for name, stints in self.pump.stints.items()
                if design.used[name]
            }
        for limit in design.limits:
            alarm = {"high" if limit.harm > 0 else "low": limit.level}
            if limit.delay:
                alarm["delay"] = f"{limit.delay * design.make.hours} h"
            plant["types"]["machine"]["sensors"][limit.sensor]["alarm"] = alarm
        return plant

    def item_of(self, message):
        item = super().item_of(message)
        if message.event == "sensor_replaced" and not _KNOWS_NEW_SENSOR:
            item["event"] = "rebaseline"
        return item

    def play(self, messages):
        if not (_KNOWS_NEW_SENSOR or self.design.make.joint):
            messages = [message for message in messages if message.event != "sensor_replaced"]
        return super().play(messages)

    def _ticks(self):
        return [t for t in super()._ticks() if not any(o.start <= t < o.end for o in self.outages)]

    def _post(self, time, batch):
        while self._due and self._due[0][0] <= time:
            self._due.pop(0)[1](time)
        super()._post(time, batch)

    def _refit(self, time):
        revision = Revision(2, self.plant_file(again=True))
        changeover = Changeover(self.engine, revision, Place(0, 1))
        self._note(time, changeover.finish_the_last())
        self._note(time, changeover.apply({}))
        self.plant = revision.plant
        self._open_intake()

    def _restart(self, time):
        """From its saved state. Its first tick shows it how long it was down."""
        old, self.engine = self.engine, Engine(self.plant, self.types)
        self.engine.load(orjson.loads(pack(old.save())))
        for name in old.assets:
            self.engine.load_asset(name, orjson.loads(pack(old.save_asset(name))))
        self._note(time, self.engine.apply(Entry(self.design.stamp(time), [])))

    def _note_alert(self, time, alert):
        """An alert names what a crew member can read in it."""
        super()._note_alert(time, alert)
        episode = self._episodes[alert.id]
        episode.sensor, episode.fault = alert.sensor, alert.evidence.get("fault")
        if alert.status == "cleared":
            return
        if alert.amendment == "fewer":
            names = set(self._names.findall(alert.note))
        else:
            words = f"{alert.sensor} {alert.reason} {alert.note}"
            names = {*episode.names(time), *self._names.findall(words)}
            names |= set(alert.evidence.get("modes") or ())
        episode.told.append((time, frozenset(names)))
