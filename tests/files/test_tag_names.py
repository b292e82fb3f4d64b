import pytest

from schemas.errors import InputError
from tests.files.support import assessed, run, saved
from wearwatch.files.rows.tag_names import machines_in

PLANT = (
    "version: 1|time_unit: h|assets: {'*': m}|types: {m: {sensors: {speed: {}, heat: {unit: °C}}}}"
)
TAGS = {"K1.speed": 10, "K1.heat": 20, "K2.speed": 30, "K2.heat": 40}
TIMES = [f"2026-03-14 0{n}:00" for n in range(4)]
LONG = "time,tag,value|" + "|".join(
    f"{time},{tag},{value + n}.5" for n, time in enumerate(TIMES) for tag, value in TAGS.items()
)
WIDE = f"time,{','.join(TAGS)}|" + "|".join(
    f"{time},{','.join(f'{value + n}.5' for value in TAGS.values())}"
    for n, time in enumerate(TIMES)
)
OWN_TIMES = ",".join(f"time,{tag}" for tag in TAGS) + "".join(
    "|" + ",".join(f"{time},{value + n}.5" for value in TAGS.values())
    for n, time in enumerate(TIMES)
)
TAG = ("--tag", "{asset}.{sensor}")


@pytest.mark.parametrize("text", [LONG, WIDE, OWN_TIMES], ids=["long", "wide", "own times"])
def test_tags_that_name_machines_are_pointed_out_and_can_be_split(tmp_path, text):
    file, plant = saved(tmp_path, text), saved(tmp_path, PLANT, "p.yaml")
    assert "add --tag '{asset}.{sensor}'" in run("init", file).err
    split = run("init", file, *TAG)
    assert "2 assets (K1, K2), 2 sensors (heat, speed)" in split.err
    assert "--tag" not in split.err
    events = saved(tmp_path, f"time,asset,event|{TIMES[3]},K2,failed", "e.csv")
    found = assessed(plant, file, events, *TAG)
    last = {f"{a}.{s}": each["value"] for a in found for s, each in found[a]["sensors"].items()}
    assert last == {tag: value + 3.5 for tag, value in TAGS.items()}
    assert [(each["readings"], each["failed"]) for each in found.values()] == [(8, 0), (8, 1)]


def test_what_does_not_fit_the_pattern_is_named(tmp_path):
    file = saved(tmp_path, f"{LONG}|{TIMES[3]},outside,3.5")
    assert run("init", file, *TAG).err.count("do not fit --tag: 'outside'") == 1
    with pytest.raises(InputError, match=r"such as 'K1\.speed'"):
        run("init", file, "--tag", "{asset}/{sensor}")
    with pytest.raises(InputError, match="once each"):
        run("init", file, "--tag", "{asset}.")


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        ("P1_oil_temp P1_flow P2_oil_temp P2_flow", "{asset}_{sensor}"),
        ("Site/a/x Site/a/y Site/b/x Site/b/y", "Site/{asset}/{sensor}"),
        ("de_vib de_temp nde_vib nde_temp", None),
        ("K1.speed K1.heat K2.flow K2.level", None),
        ("vib.1 vib.2 temp.1 temp.2", None),
    ],
)
def test_only_prefixes_with_the_same_sensors_are_taken_for_machines(names, pattern):
    assert (machines_in(names.split()) or [None])[0] == pattern
