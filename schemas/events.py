"""The table of events. The schema, the file reader, `record` and the console are made from it.

To add an event, add an entry to `EVENTS`. What it does to an asset, beyond the state that it
`leaves`, belongs in the core. `wearwatch --help` reads the table, so this imports nothing heavy.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

Holds = Literal[
    "flag",  # True or false. Left out, it is false.
    "truth",  # True or false. Left out, it is not known.
    "number",
    "text",
    "time",  # It is sent and listed as a stamp, and stored in seconds.
    # Each of the next three is held by one key, which events share: `sensor`, `modes` and `found`.
    "sensor",
    "parts",
    "findings",
    "entry",  # Some keys of another entry.
]


@dataclass(frozen=True)
class Key:
    """Something that an event says. Events may share one, and each may word it in its own way."""

    name: str
    """In JSON, and as the heading of a file's column."""
    holds: Holds
    label: str = ""
    """Of its field in the console."""
    help: str = ""
    """Of its option in `wearwatch record`."""
    description: str = ""
    """In the API's schema, if `help` will not do there."""
    required: str = ""
    """If the event must have it: the remedy for leaving it out."""
    options: tuple[str, ...] = ()
    """Its option's spellings, if they do not follow from its name."""
    answers: tuple[str, str] = ("No", "Yes")
    """False and true, as the console's form offers them."""
    listed: tuple[str, str] | None = None
    """False and true, as a list of entries words them."""
    fails: bool = False
    """Whether true means that the asset has failed."""
    correctable: bool = True


@dataclass(frozen=True)
class Kind:
    """One kind of event."""

    label: str
    """In the console's list of entries."""
    help: str = ""
    """Of its subcommand in `wearwatch record`."""
    keys: tuple[Key, ...] = ()
    leaves: Literal["new", "working", "failed", "stopped", "running"] | None = None
    """The state in which it leaves the asset, or the parts that it names."""
    inspects: bool = False
    """Whether it is a look at the damage, which covers the parts that it has findings for."""
    relearns: bool = False
    """Whether the usual level of its sensor, or else of every sensor, is to be learnt again."""
    failure: str = "it was reported failed"
    """An order's reason, when such an event tells of a failure."""
    example: str = ""
    """Its subcommand's arguments."""
    spellings: tuple[str, ...] = ()
    """Its other names in a file."""
    button: str | None = "other work"
    """The console's button, after "Record". Kinds that share a button are a choice in its form."""
    remark: str = ""
    """At the top of its form."""

    @property
    def renews(self) -> bool:
        return self.leaves == "new"

    @property
    def mends(self) -> bool:
        return self.leaves in ("new", "working")

    @property
    def switches(self) -> bool:
        return self.leaves in ("stopped", "running")

    @property
    def corrects(self) -> bool:
        """Whether it puts another entry right. Only the other kinds are entries themselves."""
        return self.takes("of")

    def takes(self, name: str) -> bool:
        return any(key.name == name for key in self.keys)


_PARTS = Key(
    "modes",
    "parts",
    help="Only this part. Repeat it for several.",
    description="The parts that the work covered, or that failed. Left out, the whole asset; but "
    "an\nX-inspection with `found` covers the parts named there.",
    options=("--part", "--mode"),
)
_FOUND = Key(
    "found",
    "findings",
    label="Leave empty what you did not measure.",
    help="A level, a wear or a state. Repeat it for several.",
    description="For an X-inspection or a repair, by mode: a level, a wear, or a state's name.",
)
_FAILED = Key(
    "failed",
    "truth",
    label="Does it still work?",
    help="Whether it had failed.",
    description="For an inspection: whether the asset was found failed. A Z-inspection must say.",
    options=("--failed/--works",),
    answers=("It works", "It has failed"),
    listed=("it worked", "it had failed"),
    fails=True,
)
_FATAL = Key(
    "fatal",
    "flag",
    label="Did it break the asset?",
    help="The shock broke it.",
    description="For a shock: whether it broke the asset.",
    listed=("", "it broke the asset"),
    fails=True,
)
_SENSOR = Key(
    "sensor",
    "sensor",
    label="Which sensor?",
    help="Only this sensor.",
    description="For a rebaseline: the one sensor whose normal to learn again. Left out, all.",
    correctable=False,
)
_CORRECTION = (
    Key("of", "entry", required="name the entry: its time, and its sensor or event"),
    Key("who", "text", required="say who makes the correction"),
    Key("note", "text", required="say why"),
)

EVENTS = {
    "replaced": Kind(
        "Replaced",
        "The asset is new, or with --part only those parts are.",
        keys=(replace(_PARTS, label="What was replaced?"),),
        leaves="new",
        example="pump-1 --part bearing --who ana",
        button="replacement",
        remark="What is replaced goes back to no wear, and nothing else does.",
    ),
    "repaired": Kind(
        "Repaired",
        "It works again, as worn as it was or as --found says.",
        keys=(replace(_PARTS, label="What was repaired?"), _FOUND),
        leaves="working",
        example="shaft-01 --found crack=20",
        spellings=("repair",),
        remark="It works again, as worn as it was or as you found it.",
    ),
    "failed": Kind(
        "Reported failed",
        "The asset has failed, or with --part those parts have.",
        keys=(replace(_PARTS, label="What failed?"),),
        leaves="failed",
        example="pump-1 --part seal --time 2026-01-05T03:20Z",
    ),
    "stopped": Kind(
        "Stopped",
        "It stopped running. Wear and charts pause.",
        leaves="stopped",
        spellings=("stop",),
    ),
    "started": Kind("Started", "It started running.", leaves="running", spellings=("start",)),
    "shock": Kind("Shock", "It took a shock.", keys=(_FATAL,), failure="a shock broke it"),
    "x_inspection": Kind(
        "X-inspection",
        "Its damage was inspected.\n\n"
        "That covers the parts named by --part, or else by --found, or else all.",
        keys=(_FOUND, replace(_PARTS, label="Which parts were inspected?"), _FAILED),
        inspects=True,
        failure="an inspection found it failed",
        example="pump-1 --found bearing=3.2 --found seal=worn",
        button="X-inspection",
    ),
    "z_inspection": Kind(
        "Z-inspection",
        "Somebody checked whether it still works.",
        keys=(
            replace(_FAILED, help="What was found.", required="say true or false"),
            replace(_PARTS, label="What was checked?"),
        ),
        failure="an inspection found that it no longer works",
        example="hang9 --works",
        button="Z-inspection",
    ),
    "rebaseline": Kind(
        "New normal",
        "This is the new normal: its limits, or its expected values, are to be learnt again.",
        keys=(_SENSOR,),
        relearns=True,
        remark="What it reads from now on is learnt as healthy, and is not watched while that "
        "lasts. Be sure that it is healthy. The entry can be withdrawn.",
    ),
    "sensor_replaced": Kind(
        "Sensor replaced",
        "A sensor was replaced, moved or recalibrated. The step in its readings is not wear.",
        keys=(
            replace(
                _SENSOR,
                help="The sensor.",
                description="For sensor_replaced: the sensor that is new, moved or recalibrated.",
                required="name the sensor",
            ),
        ),
        relearns=True,
        example="pump-1 --sensor vibration --time 2026-01-05T09:30Z",
        remark="Give the time when the sensor was changed. The step in its readings then is not "
        "taken for wear. The wear seen before it stays.",
    ),
    "corrected": Kind(
        "Corrected",
        keys=(*_CORRECTION, Key("to", "entry", required="say what it should have been")),
        button=None,
    ),
    "withdrawn": Kind("Withdrawn", keys=_CORRECTION, button=None),
    "false_alarm": Kind(
        "False alarm",
        "Its latest joint alarm, as of the time, was false. The same deviation will pass.",
        button=None,
        remark="The same deviation will not alarm again. A greater one, or another, still will. "
        "The entry can be withdrawn.",
    ),
}

SIGNATURE = ("who", "note")
"""The keys that any event may have."""
KEYS: dict[str, Key] = {}
"""The keys that hold an entry's substance, each as the first kind that takes it words it."""
for _kind in EVENTS.values():
    if not _kind.corrects:
        KEYS |= {key.name: key for key in _kind.keys if key.name not in KEYS}
_TIMES = {"time", *(name for name, key in KEYS.items() if key.holds == "time")}
_Path = tuple[str | int, ...]


def kind_of(event: Mapping[str, Any]) -> Kind:
    """A file, or a later release's log, may name a kind that is not here. It then does nothing."""
    return EVENTS.get(event["event"]) or Kind(str(event["event"]), button=None)


def tells_of_failure(event: Mapping[str, Any]) -> bool:
    """Whether an event says that the asset had failed. It need not have been validated.

    >>> [tells_of_failure({"event": "shock", "fatal": fatal}) for fatal in (False, True)]
    [False, True]
    """
    if kind_of(event).leaves == "failed":
        return True
    return any(key.fails and event.get(name) is True for name, key in KEYS.items())


def with_times(
    event: dict[str, Any], convert: Callable[[_Path, Any], Any], within: _Path = ()
) -> dict[str, Any]:
    """With every time in it converted, in a correction's `of` and `to` too.

    >>> with_times({"event": "withdrawn", "of": {"time": 2}}, lambda path, hours: hours * 3600)
    {'event': 'withdrawn', 'of': {'time': 7200}}
    """
    converted = dict(event)
    for name, value in event.items():
        if name in ("of", "to") and isinstance(value, dict) and not within:
            converted[name] = with_times(value, convert, (name,))
        elif name in _TIMES and value is not None:
            converted[name] = convert((*within, name), value)
    return converted
