"""The judge catches planted breaches, passes an oracle, and fails a mute core and a loud one."""

from functools import cache
from random import Random

import pytest

from tests.plant.history import History
from tests.plant.mishaps import Mishap
from tests.plant.promises import PREVENTIVE, Episode
from tests.plant.station import wolf
from tests.plant.station.designs import Design, Limit
from tests.plant.station.history import history_of
from tests.plant.station.makes import MAKES, Row
from tests.plant.station.promises import judge
from tests.plant.station.truth import Change, Fault, Pump
from tests.plant.station.wolf import JOINT, LIMIT
from tests.plant.truth import NEVER, Message, Stint

STEPS = 600
FITTED, LIVE, HEALTH = (next(make for make in MAKES if make.name == name) for name in "AJP")


def staged(*happenings, make=FITTED, rests=range(0), limits=()):
    """Soon is 40 steps. With a health mode, the seal is worn at 368 and fails at 400."""
    design = Design(Random(0), make)
    design.steps, design.limits = STEPS, limits
    design.parts = design.parts if make.modes else []
    pump = Pump("m1", running=[step not in rests for step in range(STEPS)])
    pump.faults = [each for each in happenings if isinstance(each, Fault)]
    pump.changes = [each for each in happenings if isinstance(each, Change)]
    for step, running in enumerate(pump.running):
        moved = sum(fault.moves(step).get("vibration", 0) for fault in pump.faults)
        pump.rows.append(Row(design.stamp(step), running, 70, 14, 0, {"vibration": 3 + moved}))
    for part in design.parts:
        track = [(half / 800, half / 2) for half in range(2 * STEPS)]
        stint = Stint(part, 0, 400, 0.92, worn=368, failed=400, ended=410, track=track)
        pump.stints[part.name] = [stint, Stint(part, 410, 400, 0.92, track=track)]
    hides = tuple(("m1", part) for part in design.parts)
    mishaps = [each._replace(hides=hides) for each in happenings if isinstance(each, Mishap)]
    messages = [each for each in happenings if isinstance(each, Message)]
    return History(0, design, [pump], [], messages, mishaps)


def fault(start, end=STEPS, **sizes):
    """Sizes are multiples of what is gross."""
    moves = {name: size * FITTED.gross[name] for name, size in (sizes or {"vibration": 2}).items()}
    return Fault("a fault", tuple(moves), start, track=[moves] * (end - start))


def record(time, event, **keys):
    return Message("m1", time, time, {"event": event, **keys})


def mishap(name, start, end=NEVER, sensor=None):
    return Mishap(start, end, "", sensor=sensor, name=name, machine="m1")


def alert(kind, raised, cleared=NEVER, *names, **more):
    return Episode("m1", kind, raised, cleared, told=[(raised, frozenset(names))], **more)


def alarm(raised, cleared=NEVER, name="vibration", kind=JOINT):
    return alert(kind, raised, cleared, name, sensor=name)


def doubt(raised, cleared=NEVER, sensor=None, fault="unfamiliar"):
    return alert("sensor_fault", raised, cleared, sensor=sensor, fault=fault)


def verdict(history, *episodes):
    return judge(history, episodes, ())


@pytest.mark.parametrize(
    ("episode", "caught"),
    [
        (alarm(140), False),
        (alarm(141), True),
        (alarm(110, name="flow"), True),
        (alert(PREVENTIVE, 110), True),
        (doubt(130), False),
        (doubt(130, 200), True),
        (doubt(130, sensor="mode:seal"), True),
        (doubt(130, sensor="vibration", fault="silent"), False),
        (doubt(130, sensor="load", fault="silent"), False),
        (doubt(130, sensor="ambient", fault="silent"), True),
    ],
)
def test_a_gross_fault_must_soon_be_named_or_the_blindness_told(episode, caught):
    result = verdict(staged(fault(100)), episode)
    assert "unheard" in result.tested
    assert ("unheard" in result.broken) == caught


def test_a_lesser_fault_and_time_at_rest_are_owed_nothing():
    assert "unheard" not in verdict(staged(fault(100, vibration=0.9))).tested
    history = staged(fault(100), rests=range(120, 300))
    assert not verdict(history, alarm(320)).broken
    assert "unheard" in verdict(history, alarm(321)).broken


def test_a_sensor_fault_does_not_answer_for_what_sound_sensors_show():
    history = staged(fault(100, vibration=2, current=2))
    assert "unheard" in verdict(history, doubt(110, sensor="vibration", fault="bad")).broken


def test_an_open_alarm_answers_for_a_second_fault_once_it_names_it():
    history, episode = staged(fault(100), fault(300, current=2)), alarm(105)
    assert "unheard" in verdict(history, episode).broken
    episode.told.append((310, frozenset({"vibration", "current"})))
    assert not verdict(history, episode).broken


@pytest.mark.parametrize(
    ("start", "keys", "caught"),
    [
        (190, {}, False),
        (205, {}, False),
        (215, {}, True),
        (190, {"sensor": "vibration"}, False),
        (190, {"sensor": "flow"}, True),
    ],
)
def test_only_what_stood_at_a_new_normal_is_taken_as_normal(start, keys, caught):
    result = verdict(staged(fault(start), record(200.5, "rebaseline", **keys)))
    assert ("unheard" in result.broken) == caught
    assert (("unheard", "taken as normal") in result.excused) != caught


def test_a_new_normal_that_is_withdrawn_excuses_no_more():
    history = staged(fault(190), record(200.5, "rebaseline"))
    history.messages.append(record(300.5, "withdrawn", of={"time": history.design.stamp(200.5)}))
    assert not verdict(history, alarm(195, 200.5), alarm(310)).broken
    assert "unheard" in verdict(history, alarm(195, 200.5)).broken


@pytest.mark.parametrize(
    ("start", "raised", "caught"), [(50, NEVER, False), (120, 200, False), (120, 220, True)]
)
def test_a_live_model_may_finish_its_baseline_but_not_learn_a_fault_in_it(start, raised, caught):
    episodes = [alarm(raised)] if raised < NEVER else []
    assert ("unheard" in verdict(staged(fault(start), make=LIVE), *episodes).broken) == caught


@pytest.mark.parametrize(("recorded", "caught"), [(160.5, False), (170.5, True)])
def test_a_live_model_begins_again_on_trust_only_if_it_had_learnt_nothing(recorded, caught):
    history = staged(fault(220), record(recorded, "rebaseline"), make=LIVE)
    assert ("unheard" in verdict(history).broken) == caught


def test_no_new_normal_and_no_other_alert_stands_in_for_a_fixed_limit():
    limits = [Limit("vibration", 5, 1, 0)]
    history = staged(fault(190, 400), record(200.5, "rebaseline"), limits=limits)
    assert "unheard" in verdict(history, alarm(191), doubt(191)).broken
    assert not verdict(history, alarm(194, 401, kind=LIMIT)).broken
    assert "cleared" in verdict(history, alarm(194, 200.5, kind=LIMIT), alarm(195)).broken


@pytest.mark.parametrize(
    ("episodes", "caught"),
    [
        ([alarm(105, 310)], False),
        ([alarm(105, 290)], True),
        ([alarm(105, 150), alarm(151, 310)], True),
        ([alarm(105, 150), alarm(150, 310)], False),
        ([alarm(105, 150), alarm(150, 310, "flow")], True),
        ([alarm(105, 150), doubt(150, 310)], True),
        ([alarm(105, 210), alarm(230, 310)], True),
        ([alarm(105, 310), alarm(120, 150, "flow")], False),
    ],
)
def test_an_alarm_must_stay_while_its_fault_stands(episodes, caught):
    result = verdict(staged(fault(100, 300), rests=range(200, 220)), *episodes)
    assert "cleared" in result.tested
    assert ("cleared" in result.broken) == caught


@pytest.mark.parametrize(
    ("happenings", "episode", "caught"),
    [
        ([], alarm(100, 200), False),
        ([], alarm(100), True),
        ([], doubt(100), True),
        ([fault(100, 130)], alarm(105), True),
        ([fault(100, 500)], alarm(105), False),
        ([Change("new-normal", 100, 100, {"vibration": 1})], alarm(105), False),
        ([mishap("frozen", 100, sensor="ambient")], doubt(130, sensor="ambient"), False),
        ([mishap("frozen", 100, sensor="ambient")], alarm(130), True),
        ([mishap("recalibrated", 100, sensor="ambient")], alarm(130), False),
    ],
)
def test_an_alert_with_no_cause_must_not_stand_for_long(happenings, episode, caught):
    assert ("wolf" in verdict(staged(*happenings), episode).broken) == caught


@pytest.mark.parametrize(("name", "caught"), [("recalibrated", False), ("frozen", True)])
def test_of_sensor_faults_only_a_miscalibration_excuses_a_clearing(name, caught):
    history = staged(fault(100, 300, vibration=0.6), mishap(name, 140, sensor="vibration"))
    assert ("cleared" in verdict(history, alarm(105, 150)).broken) == caught


def test_short_false_alarms_are_bounded_by_their_number():
    chatter = verdict(staged(), *(alarm(step, step + 1) for step in range(0, STEPS, 100)))
    assert wolf.exceeded([chatter]) == ["false alerts in 30 quiet days"]


@pytest.mark.parametrize(
    ("happenings", "episode", "caught"),
    [
        ([], alert(PREVENTIVE, 380, 410), False),
        ([], alert(PREVENTIVE, 400, 410), True),
        ([], doubt(380, 410), True),
        ([mishap("dead", 200, sensor="seal_temp")], doubt(210, sensor="seal_temp"), True),
        ([mishap("dead", 200, sensor="ambient")], doubt(210, sensor="ambient"), False),
        ([mishap("dead", 200, sensor="ambient")], doubt(210, 300, sensor="ambient"), True),
    ],
)
def test_a_part_in_sight_must_be_ordered_before_it_fails(happenings, episode, caught):
    result = verdict(staged(*happenings, make=HEALTH), episode)
    assert "unwarned" in result.tested
    assert ("unwarned" in result.broken) == caught


@pytest.mark.parametrize(
    ("happenings", "raised", "cleared", "caught"),
    [
        ([], 300, 410, False),
        ([], 250, 410, True),
        ([Change("refit", 250, 250)], 250, 410, True),
        ([Change("new-normal", 90, 90, {"seal_temp": 5})], 100, 410, False),
        ([Change("new-sensor", 90, 90, {"seal_temp": 5})], 100, 410, False),
        (
            [
                Change("new-sensor", 90, 90, {"seal_temp": 5}),
                record(90, "sensor_replaced", sensor="seal_temp"),
            ],
            *(100, 410, True),
        ),
        ([fault(20, 60, seal_temp=1)], 30, 200, False),
        ([fault(20, 60, seal_temp=1)], 30, 410, True),
        ([fault(20, 60, seal_temp=1), fault(50, flow=-1)], 30, 410, False),
        ([fault(20, 60, vibration=1)], 30, 200, True),
        ([mishap("dead", 20, sensor="ambient")], 100, 410, True),
        ([mishap("dead", 200, sensor="ambient")], 275, 410, False),
    ],
)
def test_a_healthy_part_must_not_be_ordered(happenings, raised, cleared, caught):
    result = verdict(staged(*happenings, make=HEALTH), alert(PREVENTIVE, raised, cleared))
    assert ("needless" in result.broken) == caught


@cache
def histories():
    return [history_of(seed) for seed in range(25)]


def oracle(history):
    """The alerts of a core that knows the truth."""
    design, (pump,) = history.design, history.machines
    for each in pump.faults:
        noises = {name: 3 * design.make.laws[name].noise for name in each.sensors}
        steps = range(each.start, each.end)
        shown = [n for n in steps if any(abs(by) > noises[s] for s, by in each.moves(n).items())]
        if shown:
            yield alert(JOINT, shown[0], each.end, *each.sensors)
    for limit in design.limits:
        episode = None
        for step, row in enumerate(pump.rows):
            past = limit.is_passed(row.levels[limit.sensor])
            if row.running and past and not episode:
                yield (episode := alarm(step, NEVER, limit.sensor, LIMIT))
            elif row.running and episode and not past:
                episode.cleared, episode = step, None
    for stint in pump.all_stints() if design.make.modes else ():
        if stint.worn < NEVER:
            yield alert(PREVENTIVE, stint.worn, stint.ended, stint.part.name)


def test_a_core_that_knows_the_truth_passes():
    verdicts = [verdict(history, *list(oracle(history))) for history in histories()]
    assert not {each.seed: each.broken for each in verdicts if each.broken}
    assert not wolf.exceeded(verdicts)


def test_a_mute_core_fails():
    verdicts = [verdict(history) for history in histories()]
    for promise in ("unheard", "unwarned"):
        tested = [each for each in verdicts if promise in each.tested]
        assert len(tested) >= 3 and all(promise in each.broken for each in tested)


def test_a_core_that_always_cries_wolf_fails():
    def always_alarmed(history):
        return alert(JOINT, 0, NEVER, *history.design.make.laws)

    for episode_of in (always_alarmed, lambda history: doubt(0)):
        verdicts = [verdict(history, episode_of(history)) for history in histories()]
        assert wolf.exceeded(verdicts) and sum("wolf" in each.broken for each in verdicts) >= 3


def test_a_seed_always_means_the_same_history():
    assert history_of(7).messages == histories()[7].messages
