"""Answers of the second release that were wrong, and so are not held against today's code.

Everything else that it answered must stay exactly. The right answers have tests of their own.
"""

from copy import deepcopy
from unittest.mock import ANY

# It forecast this by age when one sensor was lost, and ordered it replaced.
_WENT_BY_AGE = ("fan-dark",)
_FORECAST = ("states", "mrl", "modes")
_SAME_ALARM = ("asset", "sensor", "kind", "status", "severity")
_ORDER = "preventive_replacement"


def is_corrected_order(alert):
    return alert["asset"] in _WENT_BY_AGE and alert["kind"] == _ORDER


def is_joint_alarm(alert):
    return alert.get("evidence", {}).get("cause") == "joint"


def without_joint_scores(answer):
    """Of an assessment or an alert. The release divided every residual by one unbounded factor."""
    answer = deepcopy(answer)
    if joint := answer.get("joint"):
        del joint["score"], joint["rows_outside"]
        joint["blame"] = dict.fromkeys(joint["blame"], ANY)
    for told in (answer, answer.get("current")) if is_joint_alarm(answer) else ():
        if told:
            del told["evidence"]["score"]
            for each in told["evidence"]["blame"]:
                del each["share"]
    return answer


def still_right(answers, *, went_on):
    """Of a service's answers: on opening, or once it `went_on` with further input."""
    kept = {}
    for path, answer in answers.items():
        if path.removeprefix("assets/") in _WENT_BY_AGE:
            answer = {key: value for key, value in answer.items() if key not in _FORECAST}
            answer["open_alerts"] = {k: n for k, n in answer["open_alerts"].items() if k != _ORDER}
        if went_on and path.startswith(("assets/", "alerts/")):
            answer = without_joint_scores(answer)
        if not (went_on and path.startswith("alerts/") and is_corrected_order(answer)):
            kept[path] = answer
    return kept


def check_joint_alarms(now, then):
    """Of replays. The alarms are the same and come no later. Returns the other lines of each."""
    ours = [each for each in now if is_joint_alarm(each) and each["amendment"] is None]
    theirs = list(filter(is_joint_alarm, then))
    for new, old in zip(ours, theirs, strict=True):
        assert [new[key] for key in _SAME_ALARM] == [old[key] for key in _SAME_ALARM]
        assert new["raised"] <= old["raised"]
    others = [without_joint_scores(each) for each in then if not is_joint_alarm(each)]
    return [each for each in now if not is_joint_alarm(each)], others
