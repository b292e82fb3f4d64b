"""`--into`: a fit is added to a plant file, and what people wrote stands."""

import numpy as np
import pytest

from monitor.fitting.plant_file import Naming, plant_keys
from schemas.errors import InputError
from tests.support import EXAMPLES, cli
from tests.support.rig import Rig, plant_of
from wearwatch import merging, yaml_text

LIFE = {"modes": {"motor": {"model": "weibull", "shape": 2, "scale": 480}}}
CHAIN = {
    "model": "chain",
    "states": {"good": "up", "worn": "degraded", "bad": "down"},
    "transitions": [
        {"from": "good", "to": "worn", "rate": 0.01},
        {"from": "worn", "to": "bad", "weibull": {"shape": 2, "scale": 300}},
    ],
}
PLANT = """\
# Our pumps.
time_unit: d  # days
types:
  # The big ones.
  pump:
    sensors: {crack: {unit: mm}}  # by a probe, "#2"
    policy: {inspect_every: 7, risk: 0.2}
assets:
  "*": pump  # all of them
"""


@pytest.fixture
def merged(tmp_path):
    def merge(text, machine, unit="h", *options):
        (path := tmp_path / "plant.yaml").write_text(text, "utf-8")
        return merging.merge(
            plant_keys(Naming(unit), machine), merging.target(path, *options or [None])
        ).text

    return merge


@pytest.mark.parametrize("name", ["demo_plant.yaml", "crystallizer_shafts.yaml"])
def test_every_line_of_an_example_stands(merged, name):
    text = (EXAMPLES / name).read_text("utf-8")
    for type_name, spec in plant_of(text).types.items():
        result = merged(text, LIFE, "h", type_name)
        assert [*plant_of(result).types[type_name].modes] == [*spec.modes, "motor"]
        lines = iter(result.splitlines())
        assert all(line in lines for line in text.splitlines())


@pytest.mark.parametrize("machine", [LIFE, {"modes": {"liner": CHAIN}}])
def test_a_fit_in_hours_forecasts_the_same_in_a_plant_of_days(merged, machine):
    alone = Rig(yaml_text.dump(plant_keys(Naming("h"), machine))).event(0, "started")
    within = Rig(merged(PLANT, machine)).event(0, "started")
    assert 24 * within.now.mrl.mean == pytest.approx(alone.now.mrl.mean, rel=1e-4)


def test_a_new_fit_replaces_the_old_and_keeps_choices_and_comments(merged):
    mode = {"model": "degradation", "sensor": "crack", "limit": 9, "life": 50}
    sensors = {"crack": {"manual": True}, "heat": {}}
    policy = {"inspect_every": 2, "mrl": "never", "costs": {"replacement": 1, "failure": 9}}
    first = merged(PLANT, {"sensors": sensors, "modes": {"wear": mode | {"replace_at": 7}}}, "d")
    paths = [[n / 10, *(k / 25 for k in range(26))] for n in range(3)]
    past = {"weight": 1, "life_width": 1, "level_width": 1, "noise": 0.1, "lives": paths}
    again = {"sensors": sensors, "modes": {"wear": mode | {"precedents": past}}, "policy": policy}
    result = merged(merged(first, again, "d"), LIFE)
    pump = plant_of(result).types["pump"]
    assert (pump.modes["wear"].replace_at, pump.sensors["crack"].manual) == (7, False)
    assert (pump.policy.risk, pump.policy.costs, pump.policy.mrl) == (0.2, None, "mean")
    for comment in ("# Our pumps.", "# days", "# The big ones.", '# by a probe, "#2"', "# all of"):
        assert result.count(comment) == 1
    assert result.endswith("0.96, 1]")
    priced = plant_of(merged(first, again, "d", None, "0,1,9")).types["pump"].policy
    assert (priced.risk, priced.costs.failure, priced.inspect_every) == (None, 9, 7)


SHARED = "types:\n  a: &both\n    sensors: {}\n  b: *both\nassets: {x: a}"


@pytest.mark.parametrize(
    ("text", "machine", "options", "words"),
    [
        (PLANT, LIFE, ["cycles"], "cycles cannot be converted"),
        (PLANT, {"sensors": {"crack": {"unit": "in"}}}, [], "in in in the history and in mm"),
        (PLANT, LIFE, ["h", "pmp"], "no type 'pmp'"),
        (SHARED, LIFE, [], "name one with --type"),
        (SHARED, LIFE, ["h", "a"], "anchors"),
        ("", LIFE, [], "empties a file"),
    ],
)
def test_what_cannot_be_reconciled_is_refused(merged, text, machine, options, words):
    with pytest.raises(InputError, match=words):
        merged(text, machine, *options)


@pytest.mark.parametrize(
    "text",
    [
        '{"types": {"a": {}}, "assets": {"x": "a"}}',
        "---\r\ntypes:\r\n    a:\r\nassets:\r\n    x: a\r\n...\r\n",
        "types:\n  b: &b {sensors: {s: }}\n  a:\n    <<: *b\nassets: {x: a}",
        "types:\n  b: &b\n    sensors: {s: }\n  a: *b\nassets: {x: a}",
    ],
)
def test_any_style_of_yaml_takes_a_fit(merged, text):
    types = plant_of(merged(text, LIFE, "h", "a")).types
    assert [name for name, spec in types.items() if spec.modes] == ["a"]


def notes_of(tmp_path, text, machine, *options):
    (path := tmp_path / "noted.yaml").write_text(text, "utf-8")
    result = merging.merge(plant_keys(Naming("d"), machine), merging.target(path, None, *options))
    return " ".join(result.notes)


def test_a_count_and_a_yes_are_not_converted_as_durations(merged):
    sensors = {"crack": {}, "heat": {"by_exception": True}}
    machine = {"sensors": sensors, "normal": {"baseline": 400, "every": 12}}
    pump = plant_of(merged(PLANT, machine)).types["pump"]
    assert (pump.normal.baseline, pump.normal.every) == (400, "12 h")
    assert pump.sensors["heat"].by_exception is True


def test_dated_readings_set_the_clock_only_of_a_plant_that_has_no_sensors(tmp_path):
    dated = plant_keys(Naming("h", False), {"sensors": {"heat": {}}})
    for machine, elapsed in (LIFE, False), (LIFE | {"sensors": {"crack": {}}}, True):
        (path := tmp_path / "plant.yaml").write_text(
            yaml_text.dump(plant_keys(Naming("h", True), machine))
        )
        result = merging.merge(dated, merging.target(path, None))
        assert plant_of(result.text).scale.elapsed == elapsed


def test_a_fit_does_not_deafen_a_sensor_or_slow_the_other_parts(merged, tmp_path):
    unused = {"stuck_after": "never", "silent_after": "never"}
    machine = {"sensors": {"crack": unused, "volts": unused}, "policy": {"forecast_every": 900}}
    result = merged(merged(PLANT, LIFE), machine)
    pump = plant_of(result).types["pump"]
    assert pump.sensors["crack"] == plant_of(PLANT).types["pump"].sensors["crack"]
    assert (pump.sensors["volts"].silent_after, pump.policy.forecast_every) == ("never", None)
    assert "'silent_after: never' for volts" in notes_of(
        tmp_path, result, {"sensors": {"volts": {}}}
    )


def test_only_a_fit_that_saw_its_readings_lets_a_sensor_stand_still(merged, tmp_path):
    sensors = {"sensors": {"crack": {"stuck_after": "never"}}}
    assert plant_of(merged(PLANT, sensors)).types["pump"].sensors["crack"].stuck_after == "auto"
    watching = {"sensors": {"speed": {}, "amps": {}}}
    alarm = {"normal": {"conditions": ["speed"], "sensors": ["amps"]}}
    set_point = {"sensors": {"speed": {"stuck_after": "never"}, "amps": {}}}
    result = merged(merged(PLANT, watching), set_point | alarm)
    assert plant_of(result).types["pump"].sensors["speed"].stuck_after == "never"
    assert "'stuck_after: never' for speed" in notes_of(tmp_path, result, watching)


def test_a_new_fit_may_choose_another_distribution_but_not_another_kind_of_mode(merged):
    first = merged(PLANT, {"modes": {"motor": LIFE["modes"]["motor"] | {"hidden": True}}})
    again = {"modes": {"motor": {"model": "lognormal", "median": 400, "sigma": 0.3}}}
    motor = plant_of(merged(first, again)).types["pump"].modes["motor"]
    assert (motor.model, motor.hidden) == ("lognormal", True)
    with pytest.raises(InputError, match="weibull mode called motor already"):
        merged(first, {"modes": {"motor": CHAIN}})


def test_what_a_shared_policy_does_to_each_part_is_said(merged, tmp_path):
    policy = {"inspect_every": 2, "costs": {"replacement": 1, "failure": 9}}
    belt = {"modes": {"belt": LIFE["modes"]["motor"]}, "policy": policy}
    notes = notes_of(tmp_path, merged(PLANT, LIFE), belt, "0,1,9")
    assert "the new costs now decide for motor too" in notes
    assert "inspect_every is 3.5 times the fit's" in notes
    assert "in force is inspect_every: 7, risk: 0.2." in notes_of(tmp_path, PLANT, belt)


@pytest.fixture(scope="module")
def histories(tmp_path_factory):
    """The arguments of each fit, for four pumps."""
    chance, head = np.random.default_rng(0), "asset,time,temp,vib,event"
    rows, healthy, useless = [head], [head], [head]
    for asset in range(4):
        life = int(300 * chance.lognormal(0, 0.1))
        for n in range(life + 1):
            noise = chance.normal([40, 2], [0.3, 0.1])
            time = np.datetime64("2026-01-01T00:00") + np.timedelta64(6 * n, "h")
            for lines, wear in (rows, (n / life) ** 6), (useless, 0):
                temp, vib = noise + np.array([5, 3]) * wear
                lines.append(f"p{asset},{time},{temp:.2f},{vib:.3f},{'failed' * (n == life)}")
        healthy += rows[-life - 1 : -life // 2]
    files = {
        "normal": healthy,
        "health": rows,
        "life": ["hours", *(f"{age:.0f}" for age in 9000 * chance.weibull(2.5, 20))],
        "normal of p0": [line for line in healthy if line.startswith(("asset", "p0"))],
        "health by age": useless,
    }
    folder = tmp_path_factory.mktemp("histories")
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))
    return {name: (name.split()[0], folder / f"{name}.csv") for name in files}


def fitted_in_turn(histories, plant, *names):
    for name in names:
        into = ["--into", plant] * plant.exists()
        plant.write_text(cli("fit", *histories[name], *into).stdout, "utf-8")
    return plant_of(plant).types["machine"]


@pytest.mark.slow
@pytest.mark.parametrize("names", [("normal", "health", "life"), ("health", "life", "normal")])
def test_a_normal_model_a_health_model_and_a_weibull_part_make_one_plant(
    histories, tmp_path, names
):
    machine = fitted_in_turn(histories, plant := tmp_path / "plant.yaml", *names)
    assert (sorted(machine.modes), machine.normal.baseline) == (["health", "life"], 400)
    text = plant.read_text("utf-8")
    assert max(map(text.index, ("\nassets:", "  policy:", "  life: {"))) < text.index("  learnt:")
    alerts = cli("replay", plant, histories["health"][1]).stdout
    for asset in range(4):
        assert f"Find out what changed on p{asset}" in alerts
        assert f"Replace health on p{asset} before it fails: waiting" in alerts


@pytest.mark.slow
def test_later_fits_keep_the_normal_behaviour_that_they_did_not_learn(histories, tmp_path):
    plant = tmp_path / "plant.yaml"
    normal = fitted_in_turn(histories, plant, "normal", "health").normal
    machine = fitted_in_turn(histories, plant, "health by age")
    assert (machine.modes["health"].model, machine.normal) == ("lognormal", normal)
    assert sorted(fitted_in_turn(histories, plant, "normal of p0").normal.learnt) == [
        *normal.learnt
    ]
