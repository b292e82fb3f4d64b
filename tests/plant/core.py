"""Drives Wearwatch as its service does: this checkout's core, or the release's."""

from functools import cache
from itertools import groupby
from operator import attrgetter

from monitor.engine import Engine
from schemas.inputs import Event
from schemas.log import Entry
from schemas.plant import Plant
from tests.plant.promises import Episode, judge
from tests.plant.truth import NEVER

IS_RELEASE = "modes" not in Event.model_fields
if IS_RELEASE:
    from monitor.intake import Intake
else:
    from monitor.engine.intake import Intake

# The plant sends nothing that deserves these.
_FAULTS = ("internal_error", "malformed", "unknown_asset", "unknown_sensor")


def trial(history):
    """Returns the verdict on a history, and the run that it rests on."""
    run = Run(history.design).play(history.messages)
    twin = cache(lambda: Run(history.design, run).play(history.clean).episodes)
    return judge(history, run.episodes, run.errors, twin), run


def item_of(design, message):
    """A message as it is posted."""
    stamp = design.stamp(message.time) if message.stamp is None else message.stamp
    body = message.body
    if IS_RELEASE and "event" in body:
        # Its users cannot name a part, and can correct a value only by entering another.
        body = {key: value for key, value in body.items() if key != "modes"}
        if body["event"] == "corrected":
            body = {"sensor": body["of"]["sensor"], **body["to"]}
    return {"asset": message.machine, "time": stamp, **body}


class Run:
    def __init__(self, design, like=None):
        """`like` is a run of the same design, whose types need not be built again."""
        self.design = design
        self.plant = like.plant if like else Plant.model_validate(self.plant_file())
        self.engine = Engine(self.plant, like.types if like else None)
        self._open_intake()
        self.errors = []
        self.refusals = []
        self._episodes = {}

    def plant_file(self):
        return self.design.plant_file()

    def item_of(self, message):
        return item_of(self.design, message)

    def _open_intake(self):
        self.types = getattr(self.engine, "types", None) or self.engine.kinds
        intake = Intake(self.plant, self.types)
        self.validate = intake.sift if IS_RELEASE else intake.validate

    @property
    def episodes(self):
        return list(self._episodes.values())

    def play(self, messages):
        """Post each batch when it arrives, and tick once a step."""
        batches = [(time, list(batch)) for time, batch in groupby(messages, attrgetter("arrives"))]
        ticks = [(time, []) for time in self._ticks()]
        for time, batch in sorted(batches + ticks, key=lambda entry: entry[0]):
            try:
                self._post(time, batch)
            except Exception as error:
                self.errors.append(f"at step {time:g}, the core raised {error!r}")
                break
        return self

    def _ticks(self):
        return [step + 0.25 for step in range(self.design.steps)]

    def _post(self, time, batch):
        clock, rows = self.design.stamp(time), []
        if batch:
            rows, rejects, _ = self.validate(enumerate(map(self.item_of, batch), 1), clock)
            self._note_refusals(time, rejects)
            if not rows:
                return
        # The service has been up, ticking every second. A jump of its clock would be downtime,
        # which is no sensor's silence.
        self.engine.clock = max(self.engine.clock, clock - 1)
        self._note(time, self.engine.apply(Entry(clock, rows)))

    def _note(self, time, outcome):
        self._note_refusals(time, outcome.refused)
        for alert in outcome.alerts:
            self._note_alert(time, alert)

    def _note_refusals(self, time, refusals):
        for refusal in refusals:
            self.refusals.append((time, refusal.reason))
            if refusal.reason in _FAULTS:
                self.errors.append(f"at step {time:g}, {refusal.reason}: {refusal.detail}")

    def _note_alert(self, time, alert):
        episode = self._episodes.get(alert.id)
        if episode is None or (episode.cleared < NEVER and alert.status != "cleared"):
            # One that is raised again under its old id is a new episode all the same.
            if episode:
                self._episodes[alert.id, alert.revision] = episode
            routine = alert.kind == "x_inspection" and alert.evidence.get("trigger", "due") == "due"
            episode = Episode(alert.asset, alert.kind, time, routine=routine, reason=alert.reason)
            self._episodes[alert.id] = episode
        if alert.status == "cleared":
            episode.cleared, episode.note = time, alert.note or ""
