"""One wrong entry can be put right, and costs the asset nothing of its history."""

import random

import pytest

from monitor.asset.assessment import work_entries
from tests.support.rig import Rig, machine

SHAFT = machine(
    """
    sensors:
      crack: {unit: mm, manual: true}
      oil: {manual: true, chart: {size: 1, baseline: 4, confirm: [1, 1], method: textbook}}
    stresses: {dirt: {sensor: oil, above: 50, factor: 3}}
    modes:
      crack: {model: degradation, sensor: crack, replace_at: 8, limit: 10, life: 300, noise: 0.3}
      seal: {model: weibull, shape: 3, scale: 3000, stresses: [dirt], shock: {factor: 2}}
    policy: {inspect_every: 30 d}
    """,
    "time_unit: d",
)
WHY = {"who": "fitter", "note": "typed wrongly"}


def grown(days=180, source=SHAFT):
    rig = Rig(source)
    for day in range(0, days + 1, 30):
        rig.read("crack", day, day / 30)
    return rig


def fix(rig, day, to=None, **of):
    to = to and {key: rig.stamp(value) if key == "time" else value for key, value in to.items()}
    event = {"event": "corrected", "to": to} if to else {"event": "withdrawn"}
    return rig.send([{"asset": "m", "of": {"time": rig.stamp(day), **of}, **event, **WHY}])


def beliefs(rig):
    return rig.now.model_dump(exclude={"readings"})


def entries(rig):
    return work_entries(rig.engine.assets["m"])


def test_a_believable_typo_orders_and_its_correction_clears_the_order():
    rig = grown().read("crack", 200, 8.6)
    (order,) = rig.raised("preventive_replacement")
    assert order.evidence["entry"]["sensor"] == "crack"
    fix(rig, 200, {"value": 6.6}, sensor="crack")
    assert beliefs(rig) == beliefs(grown().read("crack", 200, 6.6))
    assert "corrected" in rig.changes[-1].note
    wrong, right = entries(rig)[-2:]
    assert (wrong.value, wrong.status, right.value, right.status) == (
        8.6,
        "corrected",
        6.6,
        "current",
    )
    assert (wrong.correction.who, wrong.correction.note) == ("fitter", "typed wrongly")


def test_an_unbelievable_one_asks_urgently_for_a_second_and_orders_only_then():
    rig = grown(90).read("crack", 120, 14.0)
    (question,) = rig.raised()
    assert (question.evidence["trigger"], question.severity) == ("doubt", "critical")
    assert rig.read("crack", 120.01, 13.8).open() == ["corrective_replacement"]


def test_the_same_goes_for_a_finding():
    rig = grown(90).event(120, "x_inspection", found={"crack": 14})
    assert [alert.evidence["trigger"] for alert in rig.raised()] == ["doubt"]
    fix(rig, 120, {"found": {"crack": 4}}, event="x_inspection")
    assert beliefs(rig) == beliefs(grown(90).event(120, "x_inspection", found={"crack": 4}))


@pytest.mark.parametrize("later", [0, 0.004])
def test_another_value_at_the_same_stamp_or_on_the_same_visit_corrects_the_first(later):
    rig = grown().read("crack", 200, 8.6).read("crack", 200 + later, 6.6)
    assert (rig.repeats, rig.open()) == (0, [])
    assert beliefs(rig) == beliefs(grown().read("crack", 200 + later, 6.6))
    assert rig.read("crack", 200, 8.6).reasons == ["conflict"], "a resend does not undo it"


def test_a_second_measurement_that_is_itself_a_typo_leaves_the_order():
    rig = grown(240).read("crack", 240.004, 0.8)
    assert rig.open() == ["preventive_replacement", "x_inspection"]


def test_an_automatic_sensors_other_value_at_the_same_stamp_is_no_repeat():
    rig = Rig(machine("sensors: {t: {}}")).series("t", [float(n) for n in range(200)])
    rig.read("t", 190, 190.0).read("t", 190, 5.0).read("t", 3, 5.0)
    assert (rig.repeats, rig.reasons) == (1, ["conflict", "late"])
    assert rig.series("t", [-1.0] * 200).repeats == 1


@pytest.mark.parametrize(
    "wrong",
    [
        {"event": "replaced"},
        {"event": "replaced", "modes": ["seal"]},
        {"event": "failed"},
        {"event": "stopped"},
        {"event": "shock"},
        {"event": "rebaseline"},
        {"event": "x_inspection", "found": {"crack": 4.9, "seal": 2000}},
        {"event": "z_inspection", "failed": True},
        {"sensor": "crack", "value": 5.1},
        {"sensor": "oil", "value": 90.0},
    ],
)
@pytest.mark.parametrize("day", [100, -4000, 170])
def test_a_withdrawn_entry_leaves_no_trace_but_in_the_list(wrong, day):
    def history(*extra):
        rig = Rig(SHAFT)
        items = [rig.reading("crack", d, d / 30) for d in range(0, 151, 30)]
        items += [rig.reading("oil", d, 20.0 + d % 7) for d in range(0, 151, 15)]
        return rig.send(items + [{"asset": "m", "time": rig.stamp(day), **each} for each in extra])

    rig = history(wrong)
    fix(rig, day, **{key: wrong[key] for key in wrong.keys() & {"event", "sensor"}})
    assert rig.rejects == []
    assert beliefs(rig) == beliefs(history())
    assert [each.status for each in entries(rig)].count("withdrawn") == 1


def test_a_replacement_can_be_moved_to_its_right_day_and_part():
    rig = grown().event(181, "replaced")
    fix(rig, 181, {"time": 150.5, "modes": ["seal"]}, event="replaced")
    assert (rig.now.modes["seal"].age, rig.now.modes["crack"].measured) == (29.5, 6)


def test_a_stamp_far_ahead_can_be_taken_back_from_an_automatic_sensor_too():
    source = "clock: elapsed\n" + SHAFT.replace("unit: mm, manual: true", "silent_after: never")
    rig = grown(60, source).read("crack", 900, 3.0)
    assert rig.now.age == 900
    fix(rig, 900, sensor="crack").read("crack", 90, 3.0)
    assert (rig.rejects, beliefs(rig)) == ([], beliefs(grown(90, source)))


def test_a_correction_sent_twice_is_a_repeat():
    rig = grown()
    fix(fix(rig, 180, {"value": 5.9}, sensor="crack"), 180, {"value": 5.9}, sensor="crack")
    assert [each.value for each in entries(rig)[-2:]] == [6, 5.9]


@pytest.mark.parametrize(
    ("day", "of", "to", "remedy"),
    [
        (31, {"sensor": "crack"}, None, "there is no measurement of 'crack'"),
        (30, {"event": "replaced"}, None, "there is no replaced"),
        (30, {"sensor": "crack"}, {"time": 60}, "another entry at that time"),
        (30, {"sensor": "crack"}, {"failed": True}, "only a time and a value"),
        (40, {"event": "shock"}, {"modes": ["seal"]}, "this key is only for"),
        (40, {"event": "shock"}, {"event": "replaced", "modes": ["sael"]}, "did you mean 'seal'"),
    ],
)
def test_a_correction_that_makes_no_sense_changes_nothing(day, of, to, remedy):
    rig = grown().event(40, "shock")
    before = rig.now, entries(rig)
    fix(rig, day, to, **of)
    assert remedy in rig.rejects[0].detail
    assert (rig.now, entries(rig)) == before


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("step", [1, 12])
def test_entries_in_any_order_and_across_restarts_give_what_they_would_in_order(seed, step):
    chance, rig = random.Random(seed), Rig(SHAFT)
    items = [
        rig.reading("crack", n * step, n * step / 60 + chance.gauss(0, 0.05)) for n in range(25)
    ]
    items += [
        rig.reading("oil", n * step + 0.3, chance.choice([20.0, 22, 25, 70])) for n in range(20)
    ]
    for event in ({"event": "shock"}, {"event": "replaced", "modes": ["seal"]}):
        items.append({"asset": "m", "time": rig.stamp(chance.uniform(1, 20) * step), **event})
    timely = Rig(SHAFT).send(items)
    for item in [items[0], *chance.sample(items[1:], len(items) - 1)]:
        rig.send([item])
        if chance.random() < 0.2:
            rig.restart()
    assert rig.rejects == []
    assert rig.now.sensors == timely.now.sensors
    for name, mode in timely.now.modes.items():
        assert rig.now.modes[name].wear == pytest.approx(mode.wear)
        assert rig.now.modes[name].mrl == pytest.approx(mode.mrl, rel=1e-6 if step > 3 else 0.05)


def test_work_is_accepted_90_days_late_however_many_stops_and_lives_came_since():
    source = machine(
        """
        sensors: {v: {silent_after: never}}
        modes:
          tool: {model: degradation, sensor: v, limit: 10, life: 100}
          spindle: {model: weibull, shape: 3, scale: 90000}
        """,
        "time_unit: h",
    )
    rig, items = Rig(source), []
    for hour in range(100 * 24):
        items.append(rig.reading("v", hour, hour % 96 / 20 + hour % 7 / 100))
        events = [(0.25, "stopped", {}), (0.75, "started", {})]
        events += [(0.9, "replaced", {"modes": ["tool"]})] * (hour % 96 == 95)
        items += [
            {"asset": "m", "time": rig.stamp(hour + at), "event": e, **more}
            for at, e, more in events
        ]
    rig.send(items).event(10 * 24, "replaced", modes=["spindle"])
    assert rig.rejects == []
    assert rig.now.modes["spindle"].age == pytest.approx(90 * 12, rel=0.005)
    journal = rig.engine.assets["m"].journal
    assert len(journal.facts) < 160
    assert len(entries(rig)) < 110


def test_an_early_typo_is_outvoted_but_a_change_of_part_is_asked_about():
    source = SHAFT.replace("noise: 0.3", "noise: 0.1, spread: 0.2")
    typo = Rig(source).series("crack", [0.0, 11.0, 2.0, 3.0], step=30)
    assert (typo.open(), typo.now.mrl.p50) == ([], pytest.approx(210, rel=0.05))
    changed = Rig(source).series("crack", [0.0, 2.7, 5.4, 8.1], step=80)
    changed.series("crack", [0.1, 0.2, 0.2], start=245)
    assert changed.open() == ["preventive_replacement", "x_inspection"]


def test_an_entry_sent_in_milliseconds_can_be_named_in_them():
    rig, stamp = Rig(SHAFT), 1_767_600_000_000
    rig.send([{"asset": "m", "time": stamp, "event": "shock"}])
    of = {"time": stamp, "event": "shock"}
    rig.send([{"asset": "m", "time": stamp + 1000, "event": "withdrawn", "of": of, **WHY}])
    assert [entry.status for entry in entries(rig)] == ["withdrawn"]
