"""Tables under headings that no list foresaw. Each is read rightly; or asked about, and then the
answer that the question offers gives the right reading."""

from datetime import timedelta

import pytest

from tests.files.support import frame_of, run, saved
from tests.files.test_life_tables import AGES, BATCHES, EIGHT, FAILED, lives, table
from tests.files.test_roles import START, one, series, told
from wearwatch.files.histories.life_tables import LifeRequest, read_failures
from wearwatch.files.options import FileOptions, UnclearError

METERED = "|".join(
    f"{3000 * k},{3000 * k + age},{int(failed)}"
    for k, (age, failed) in enumerate(zip(AGES, FAILED, strict=True))
)


@pytest.mark.parametrize(
    ("heading", "codes"),
    [
        ("failure_free", "01"),
        ("event_free", "01"),
        ("ended without failure", "01"),
        ("ausfallfrei", "01"),
        ("ohne Ausfall", ("nein", "ja")),
        ("failed_in_service", "10"),
        ("Failed while running", ("yes", "no")),
        ("Bearing failed", "10"),
        ("FailureFlag", "10"),
    ],
)
def test_a_flag_is_read_by_its_whole_heading(tmp_path, heading, codes):
    assert lives(saved(tmp_path, table(f"hours,{heading}", "{a},{s}", codes))) == EIGHT


@pytest.mark.parametrize(
    ("text", "answer", "expected"),
    [
        (table("hours,Pass/Fail", "{a},{s}", "01"), {"failed": "0"}, EIGHT),
        (table("hours,Failed/Suspended", "{a},{s}"), {"failed": "1"}, EIGHT),
        (table("hours,failure averted", "{a},{s}", "01"), {"failed": "0"}, EIGHT),
        (
            table("hours,Comment", "{a},{s}", ("", "still running")),
            {"status_column": "Comment"},
            EIGHT,
        ),
        (
            table("hours,Notes", "{a},{s}", ("seal leak", "still in service")),
            {"failed": "seal leak"},
            EIGHT,
        ),
        (table("hours,failed,n", "{a},{s},14{kg}"), {"unused": "n"}, EIGHT),
        (table("N,hours,failed", "{k}1,{a},{s}"), {"unused": "N"}, EIGHT),
        (
            table("hours,failed,kpl", "{a},{s},{n}0").replace(",10", ",2"),
            {"count_column": "kpl"},
            [(*life, 2 if count == 1 else 120) for *life, count in BATCHES],
        ),
        (
            "hours,Number failed|400,2|600,3",
            {"count_column": "Number failed"},
            [(0, 400, 400, 2), (0, 600, 600, 3)],
        ),
        (f"Meter start,Meter end (h),failed|{METERED}", {"installed_column": "Meter start"}, EIGHT),
        (
            f"km at fitting,km at removal,failed|{METERED}",
            {"installed_column": "km at fitting"},
            EIGHT,
        ),
        (table("Stunden;Ausfall", "{a};{s}").replace("|1", "|1."), {"decimal": ","}, EIGHT),
    ],
)
def test_a_life_table_in_doubt_is_asked_about(tmp_path, text, answer, expected):
    with pytest.raises(UnclearError, match=f"--{next(iter(answer)).replace('_', '-')}"):
        lives(saved(tmp_path, text))
    assert lives(saved(tmp_path, text), **answer) == expected


def test_other_columns_that_speak_of_failure_raise_no_question(tmp_path):
    assert len(lives(saved(tmp_path, "hours,Load at failure|400,20|600,30|700,20"))) == 3
    counted = saved(tmp_path, "hours,Failure count,Suspension count|400,2,0|600,1,5")
    assert sum(each[-1] for each in lives(counted)) == 8


@pytest.mark.parametrize(
    ("heading", "unit", "factor"),
    [
        ("Life (kh)", "h", 1e3),
        ("kcycles", "cycles", 1e3),
        ("Cycles (x10^3)", "cycles", 1e3),
        ("Million cycles", "cycles", 1e6),
        ("L10 hours", "h", 1),
    ],
)
def test_a_heading_may_scale_its_ages(tmp_path, heading, unit, factor):
    path = saved(tmp_path, table(f"{heading},failed", "{a},{s}"))
    found, naming = read_failures(path, FileOptions(), LifeRequest())
    assert (naming.time_unit, found.after.tolist()) == (unit, [age * factor for age in AGES])


def test_a_part_is_named_and_its_rows_are_not_mixed_with_anothers(tmp_path):
    path = saved(tmp_path, table("hours,failed,item", "{a},{s},belt") + "|5,1,seal|9,1,seal")
    with pytest.raises(UnclearError, match="--part-column 'item'"):
        lives(path, LifeRequest(part="belt"))
    with pytest.raises(UnclearError, match="choose one with --part"):
        lives(path, part_column="item")
    assert lives(path, LifeRequest(part="belt"), part_column="item") == EIGHT
    assert len(lives(path, LifeRequest(part="belt"), unused="item")) == 10


ORDERS = (
    "Basic start,Equipment,Type,Status|2023-01-01,A1,Replacement,Closed|"
    "2023-01-11,A1,Failure,Cancelled|2023-01-21,A1,Failure,Closed"
)


def test_a_cancelled_order_ends_no_life(tmp_path):
    assert lives(saved(tmp_path, ORDERS)) == [(0, 20, 20, 1)]


def test_jobs_with_only_a_start_are_not_taken_for_lives(tmp_path):
    path = saved(tmp_path, ORDERS.replace("Replacement", "PM02").replace("Failure", "PM01"))
    with pytest.raises(UnclearError, match="which events are failures with --failed"):
        lives(path)


TEMPS = [60.0, 61.0, 59.0, 60.5, 62.0, 58.0, 60.0, 61.5]


@pytest.mark.parametrize(
    ("heading", "good", "bad", "value", "asks"),
    [
        ("Status", "OK", "Sensor break", 850, False),
        ("Zustand", "gültig", "ungültig", 850, False),
        ("laatu", "hyvä", "huono", 0, True),
        ("sensor_ok", "1", "0", 0, True),
        ("Fehler", "0", "1", -999, True),
    ],
)
def test_a_quality_shows_by_its_content(tmp_path, heading, good, bad, value, asks):
    path = saved(tmp_path, one(f"time,temp,{heading}", [*TEMPS, value], [good] * 8 + [bad]))
    if asks:
        with pytest.raises(UnclearError, match=f"--quality-column {heading} --good '{good}'"):
            series(path)
    answer = {"quality_column": heading, "good": good} if asks else {}
    assert series(path, **answer) == {"m:temp": TEMPS}


def test_a_stop_is_no_bad_quality_and_a_loggers_marker_is_warned_of(tmp_path):
    path = saved(tmp_path, one("time,speed,pump", [*TEMPS, 0], [1] * 8 + [0]))
    assert series(path)["m:speed"] == [*TEMPS, 0]
    marked = saved(tmp_path, one("time,temp", [*TEMPS, -9999]))
    assert "1 value(s) are -9999" in run("chart", marked).err


def test_short_units_of_one_kind_are_units_under_any_heading(tmp_path):
    path = saved(tmp_path, one("time,I,Dim", [1, 2, 3, 4000, 5000], ["A"] * 3 + ["mA"] * 2))
    assert series(path) == {"m:I": [1, 2, 3, 4, 5]}


def test_two_machines_under_the_heading_of_a_remark_are_asked_about(tmp_path):
    values = [value + 30 * side for value in TEMPS for side in (0, 1)]
    path = saved(tmp_path, one("time,Group,temp", ["G1", "G2"] * 8, values))
    with pytest.raises(UnclearError, match="--asset-column Group"):
        series(path)


@pytest.mark.parametrize(
    "form",
    ["%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S", "%y%m%d%H%M", "%y%m%d%H%M%S", "%d%m%y%H%M%S"],
)
@pytest.mark.parametrize("kind", [str, int])
def test_digits_run_together_are_no_unix_time(form, kind):
    stamps = [kind((START + timedelta(hours=4 * n)).strftime(form)) for n in range(8)]
    account = told(frame_of({"time": stamps, "temp": TEMPS}))
    assert (account.first, account.last) == ("2026-03-14T08:00:00Z", "2026-03-15T12:00:00Z")


@pytest.mark.parametrize("form", ["%y-%b-%d %H:%M", "%d-%b-%y %H:%M"])
def test_a_year_may_come_before_a_months_name(form):
    stamps = [(START + timedelta(hours=4 * n)).strftime(form) for n in range(8)]
    account = told(frame_of({"time": stamps, "temp": TEMPS}))
    assert (account.first, account.last) == ("2026-03-14T08:00:00Z", "2026-03-15T12:00:00Z")


def test_days_as_whole_numbers_are_dates():
    days = [20260225 + n if n < 4 else 20260297 + n for n in range(8)]
    frame = frame_of({"time": days, "temp": TEMPS})
    assert told(frame).last == "2026-03-04T00:00:00Z"
    assert told(frame).first == "2026-02-25T00:00:00Z"
