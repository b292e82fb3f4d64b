import json

import jsonschema
import pytest

from schemas.errors import InputError
from schemas.plant import Plant
from tests.support import EXAMPLES, ROOT
from tests.support.rig import machine, plant_of
from wearwatch.files.documents import Document, read_plant

HANG9 = (EXAMPLES / "moulding_machine.yaml").read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("time_unit: min", "time_unit: minutes", "line 4: time_unit: should be 's', 'min'"),
        (
            "time_unit: min",
            "timezone: Europe/Berlim",
            "line 4: timezone: unknown time zone; did you mean 'Europe/Berlin'",
        ),
        (
            "time_unit: min",
            "time_unit: cycles",
            "line 4: time_unit: cycles are not dates; add 'clock: elapsed'",
        ),
        (
            "    sensors:",
            "    sensor:",
            "line 8: types.moulding-machine.sensor: unknown key; did you mean 'sensors'",
        ),
        ("    sensors:", "\tsensors:", "line 8: this is not YAML .* use spaces, not tabs"),
        ("ucl: 26.205", "ucl: 20", "line 13: .*limits: the limits must rise"),
        (
            "sensor: temperature",
            "sensor: temp",
            "line 15: .*heat.sensor: unknown sensor 'temp'; choose from temperature",
        ),
        (
            "model: stages",
            "model: stage",
            "line 18: .*model: 'stage' is not known; did you mean 'stages'",
        ),
        ("stresses: [heat]", "stresses: []", "line 15: .* no mode names this stress"),
        ("ends: 2400", "ends: 1000", r"line 23: .*stages\[1\].ends: each stage must end after"),
        ("rate: 0.0015", "rate: -1", r"line 25: .*stages\[3\].rate: should be greater"),
        ("inspect_every: 600", "inspect_every: 10 hrs later", "line 29: .* is not a duration"),
        ("inspect_every: 600", "inspect_every: 9 cycles", "line 29: .* give a time"),
        ("ends: 2400", "ends: 99999 Cycles", r"line 23: .*stages\[1\].ends: .* give a time"),
        ("time_unit: min", "max_ahead: 1 cycle", "line 4: max_ahead: .* give a time"),
        (": moulding-machine", ": {type: moulding-machine, installed: 2024}", "a whole date"),
        (": moulding-machine", ": {type: moulding-machine, installed: 2024-02-30}", "day is out"),
        ("forecast: present", "inspect_every: 5", "line 30: .* given twice"),
        (
            "hang9: moulding-machine",
            "hang9: molding-machine",
            "line 33: assets.hang9: unknown type",
        ),
        ("hang9: moulding-machine", "hang9: !!python/name:os.system", "tags are not allowed"),
    ],
)
def test_an_error_names_the_file_line_key_and_remedy(old, new, message):
    with pytest.raises(InputError, match=f"plant.yaml, .*{message}"):
        plant_of(HANG9.replace(old, new))


def test_a_plant_in_cycles_takes_no_time_for_its_wear():
    head = "clock: elapsed\ntime_unit: cycles\nreorder_window: 5 s"
    body = "sensors: {t: }\npolicy: {inspect_every: %s}"
    assert plant_of(machine(body % "10 cycles", head)).reorder_window == "5 s"
    with pytest.raises(InputError, match=r"inspect_every: .* give a number of cycles"):
        plant_of(machine(body % "10 d", head))


def test_a_few_lines_monitor_a_first_machine():
    plant = plant_of(
        "types: {pump: {sensors: {temperature: {chart: yes}}}}\nassets: {007: pump, p-*: pump}"
    )
    assert plant.types["pump"].sensors["temperature"].chart.size == 5
    assert [bool(plant.find(name)) for name in ("007", "7", "p-1")] == [True, False, True]


def test_anchors_and_merges_work():
    plant = plant_of("types: {a: &a {sensors: {t: }}, b: {<<: *a, time_unit: d}}\nassets: {x: b}")
    assert (list(plant.types["b"].sensors), plant.unit_of("b")) == (["t"], "d")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_any_usual_encoding_and_line_end_gives_the_same_plant(encoding, newline, tmp_path):
    path = tmp_path / "plant.yaml"
    path.write_bytes(HANG9.replace("\n", newline).encode(encoding, "replace"))
    assert read_plant(path) == plant_of(HANG9)


@pytest.mark.parametrize("name", ["moulding_machine", "crystallizer_shafts", "demo_plant"])
def test_the_published_schema_is_current_and_admits_the_examples(name):
    schema = json.loads((ROOT / "docs" / "plant.schema.json").read_text("utf-8"))
    assert schema == Plant.model_json_schema(), "run 'make schema'"
    jsonschema.validate(Document.read(EXAMPLES / f"{name}.yaml").data, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"types": {"a": {"sensor": {}}}, "assets": {"x": "a"}}, schema)
