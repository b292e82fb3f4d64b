"""What a release answered, and how today's answers are compared with that."""

import json
import lzma
import time
from typing import NamedTuple

import pytest
from ruamel.yaml import YAML

from tests.release import corrected
from tests.support import ROOT, eventually

FIXTURES = ROOT / "tests" / "fixtures"
# The first release's fixture was recorded by other means, and has less in it.
LATER_RELEASES = sorted({"v2", *(path.name for path in FIXTURES.glob("v*"))} - {"v1"})


# Seconds for input to be assessed, on a busy machine.
_PATIENCE = 60


class Contents(NamedTuple):
    """What a backend's fixture holds, read with no help from Wearwatch."""

    records: dict
    changes: list
    revisions: int

    def states(self):
        return {
            key.removeprefix("asset/"): record["state"]
            for key, record in self.records.items()
            if key.startswith("asset/")
        }


def text_of(path):
    """Large fixtures are compressed."""
    stored = path.read_bytes()
    return (lzma.decompress(stored) if path.suffix == ".xz" else stored).decode()


def read(path):
    return json.loads(text_of(path))


def write_text(path, text):
    path.write_bytes(lzma.compress(text.encode()) if path.suffix == ".xz" else text.encode())


def write(path, value):
    write_text(path, json.dumps(value, indent=1) + "\n")


def differences(now, then, path=""):
    """A later release may add keys, and nothing else."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            if key in now:
                yield from differences(now[key], value, f"{path}/{key}")
            else:
                yield f"{path}/{key} is gone"
    elif isinstance(then, list) and isinstance(now, list) and len(now) == len(then):
        for place, pair in enumerate(zip(now, then, strict=True)):
            yield from differences(*pair, f"{path}/{place}")
    elif now != (pytest.approx(then, rel=1e-6) if isinstance(then, float) else then):
        yield f"{path} was {then!r}, and is {now!r}"


def check(now, then):
    found = list(differences(now, then))
    assert not found, "\n".join(found[:30])


def change(alert):
    return alert["id"], alert["revision"]


def without_new_words(alert, stored=()):
    """The words of the `stored` changes stay. Today's code may word all the rest as it likes."""
    alert = dict(alert)
    if change(alert) not in stored:
        del alert["note"]
    if all(alert["id"] != id for id, _ in stored):
        del alert["reason"]
    if alert.get("current"):
        alert["current"] = {k: v for k, v in alert["current"].items() if k != "summary"}
    return alert


def ask(service):
    """All that it can be asked of the plant."""
    answers = {f"assets/{each['asset']}": each for each in service.get("assets")["assets"]}
    for name in [path.removeprefix("assets/") for path in answers]:
        if work := service.get("work", asset=name)["work"]:
            answers[f"work/{name}"] = work
    answers |= {f"groups/{each['group']}": each for each in service.get("groups")["groups"]}
    answers |= {f"alerts/{each['id']}": each for each in service.alerts(limit=200)}
    rejects = service.get("rejects", limit=1000)["rejects"]
    return answers | {
        "rejects": sorted([each["reason"], each["input"]] for each in rejects),
        "subscription": service.get("subscriptions/spares"),
        "revision": service.get("health")["revision"],
    }


def settled(service):
    """The answers, once five seconds have not changed them."""
    before = None
    while (answers := ask(service)) != before:
        before = answers
        time.sleep(5)
    return answers


def alerts_in(answers):
    return [each for path, each in answers.items() if path.startswith("alerts/")]


def comparable(answers, stored=()):
    alerts = {
        f"alerts/{each['id']}": without_new_words(each, stored) for each in alerts_in(answers)
    }
    return answers | alerts


def check_opens_and_goes_on(service, fixture, changes, planner):
    """`changes` are the stored ones. The release could deliver none of them to the `planner`."""
    stored = set(map(change, changes))
    _await_answers(service, read(fixture / "answers.json.xz"), stored, went_on=False)
    owed = {change(alert) for alert in changes if alert["severity"] == "critical"}
    eventually(lambda: owed <= set(map(change, planner.alerts())))
    for step in read(fixture / "further_input.json.xz"):
        take_step(service, step)
    _await_answers(service, read(fixture / "further_answers.json.xz"), stored, went_on=True)


def _await_answers(service, then, stored, *, went_on):
    then = corrected.still_right(comparable(then, stored), went_on=went_on)
    deadline = time.monotonic() + _PATIENCE
    while any(differences(now := ask(service), then)) and time.monotonic() < deadline:
        time.sleep(1)
    check(now, then)
    new = corrected.still_right(now, went_on=went_on).keys() - then.keys()
    assert not [now[path] for path in new], "the release gave no such thing"


def take_step(service, step):
    if "add_assets" in step:
        plant = YAML(typ="safe").load(service.plant)
        plant["assets"] |= step["add_assets"]
        service.reload(json.dumps(plant))
    else:
        service.post(step["post"], step["body"])
