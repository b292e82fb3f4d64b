"""Life tables and work orders as people keep them."""

import math
from datetime import date, timedelta

import pytest

from schemas.errors import InputError
from tests.files.support import frame_of, run, saved
from wearwatch.files.histories.life_tables import LifeRequest, read_failures
from wearwatch.files.options import FileOptions, UnclearError

AGES = [410, 620, 790, 905, 1100, 1200, 1200, 350]
FAILED = [True] * 5 + [False] * 3
EIGHT = sorted((0, a, a if f else math.inf, 1) for a, f in zip(AGES, FAILED, strict=True))
LATE = sorted((after // 2, after, by, 1) for _, after, by, _ in EIGHT)
BATCHES = sorted((0, after, by, 1 if after == by else 12) for _, after, by, _ in EIGHT)


def table(header, row, codes=("1", "0")):
    """`row` has the places {a} for the age, {s}, {e} for half the age, {n} and {k}; and dates."""

    def cells(k, age, failed):
        born = date(2020, 1, 13) + timedelta(days=k)
        end = born + timedelta(days=age)
        return {
            "a": age,
            "s": codes[not failed],
            "e": age // 2,
            "n": 1 if failed else 12,
            "k": k + 1,
            "born": born,
            "end": end,
            "kg": 30 + k % 3,
            "fell": end if failed else "",
            "seen": "" if failed else end,
        }

    rows = enumerate(zip(AGES, FAILED, strict=True))
    return "|".join([header, *(row.format(**cells(k, *each)) for k, each in rows)])


def lives(source, wanted=None, **options):
    """Each as its entry, its interval of failure, and its count."""
    found, _ = read_failures(source, FileOptions(**options), wanted or LifeRequest())
    entry = found.entry if found.entry is not None else 0 * found.after
    columns = (entry, found.after, found.by, found.counts)
    return sorted(zip(*(each.round(6).tolist() for each in columns), strict=True))


RIGHT = {
    **{
        f"{heading}: {codes}": (table(f"hours,{heading}", "{a},{s}", codes), EIGHT)
        for heading, codes in [
            ("Right Censored", "01"),
            ("Suspended?", "NY"),
            ("still_running", ("no", "yes")),
            ("not_failed", "01"),
            ("Not censored", "10"),
            ("Failed?", ("x", "")),
            ("Ausgefallen", ("ja", "nein")),
            ("zensiert", "01"),
            ("event_observed", ("True", "False")),
            ("failure (1=yes)", ("1.0", "0.0")),
            ("Censor", "FC"),
            ("censor_flag", ("FALSE", "TRUE")),
            ("result", ("fail", "pass")),
            ("type", "FS"),
            ("xx", ("Failure", "Suspension")),
            ("État", ("défaillant", "en service")),
            ("outcome", ("failed", "replaced")),
            ("status (1=censored)", "01"),
            ("status (0 = failed, 1 = running)", "01"),
            ("censor (1=failure)", "10"),
        ]
    },
    "other names for ages": (table("Nr,Betriebsstunden,status", "{k},{a},{s}"), EIGHT),
    "distance": (table("id,Mileage (km),failed", "{k},{a},{s}"), EIGHT),
    "an unknown name for ages": (table("xx,status", "{a},{s}"), EIGHT),
    "a plus for a survivor": (table("hours", "{a}{s}", ("", "+")), EIGHT),
    "units in cells": (table("age,status", "{a} h,{s}"), EIGHT),
    "n for row numbers": (table("n,hours,status", "{k},{a},{s}"), EIGHT),
    "whole kilograms": (table("hours,status,weight (kg)", "{a},{s},{kg}"), EIGHT),
    "the mains": (table("hours,status,Frequency (Hz)", "{a},{s},50"), EIGHT),
    "a count of repairs": (table("hours,status,Repair count", "{a},{s},{k}"), EIGHT),
    "hours of repair": (table("hours,status,Repair hours", "{a},{s},{kg}"), EIGHT),
    "a date beside the age": (table("Failure date,hours,status", "{end},{a},{s}"), EIGHT),
    "a German count": (table("Stunden,Status,Anzahl", "{a},{s},{n}"), BATCHES),
    "a number of units": (table("hours,status,Number of units", "{a},{s},{n}"), BATCHES),
    "ReliaSoft's": (
        table("Number in State,State F or S,State End Time", "{n},{s},{a}", "FS"),
        BATCHES,
    ),
    "two counts": (table("hours,Failures,Suspensions", "{a},{s}", ("1,0", "0,12")), BATCHES),
    "tstart": (table("tstart,tstop,status", "{e},{a},{s}"), LATE),
    "entry and exit": (table("exit_age,entry_age,dead", "{a},{e},{s}"), LATE),
    "in and out": (table("age_in,age_out,failed", "{e},{a},{s}"), LATE),
    "t_start": (table("t_start,t_end,event", "{e},{a},{s}"), LATE),
    "an entry's number": (table("Entry No,hours,status", "{k},{a},{s}"), EIGHT),
    "R's Surv": (table("time,time2,event", "{e},{a},{s}"), LATE),
    "from and to": (table("from,to,failed", "{e},{a},{s}"), LATE),
    "age at start": (table("Age at start (h),Age at end (h),failed", "{e},{a},{s}"), LATE),
    "truncation": (table("hours,status,left truncation", "{a},{s},{e}"), LATE),
    "two dates": (table("asset,Installed,Removed,status", "m{k},{born},{end},{s}"), EIGHT),
    "two unknown dates": (table("xx,yy,status", "{end},{born},{s}"), EIGHT),
    "three dates": (table("Install date,Failure date,Last seen", "{born},{fell},{seen}"), EIGHT),
}


@pytest.mark.parametrize(("text", "expected"), RIGHT.values(), ids=RIGHT)
def test_what_a_person_could_read_is_read(tmp_path, text, expected):
    assert lives(saved(tmp_path, text)) == expected


DOUBTS = {
    "censor": (table("hours,censor", "{a},{s}"), "--failed", {"failed": "1"}, EIGHT),
    "1 and 2": (table("hours,status", "{a},{s}", "21"), "--failed", {"failed": "2"}, EIGHT),
    "1 and -1": (
        table("hours,status", "{a},{s}", ("-1", "1")),
        "--failed",
        {"failed": "-1"},
        EIGHT,
    ),
    "an unknown flag": (
        table("hours,xx", "{a},{s}", "01"),
        "--status-column xx",
        {"status_column": "xx", "failed": "0"},
        EIGHT,
    ),
    "unknown words": (
        table("hours,xx", "{a},{s}", ("hiba", "jó")),
        "--failed",
        {"failed": "hiba"},
        EIGHT,
    ),
    "causes": (
        table("hours,Failure mode", "{a},{s}", ("seal", "")),
        "--failed",
        {"failed": "seal"},
        EIGHT,
    ),
    "whole weights": (
        table("hours,status,weight", "{a},{s},{kg}"),
        "--unused weight",
        {"unused": "weight"},
        EIGHT,
    ),
    "a count that is not whole": (
        table("hours,status,count", "{a},{s},1.5"),
        "not whole",
        {"count_column": "none"},
        EIGHT,
    ),
    "an unknown count": (
        table("hours,status,db", "{a},{s},{n}"),
        "--count-column db",
        {"count_column": "db"},
        BATCHES,
    ),
    "an earlier age": (
        table("hours,status,Hours when bought", "{a},{s},{e}"),
        "--entry-column 'Hours when bought'",
        {"entry_column": "Hours when bought"},
        LATE,
    ),
    "two unknown ages": (
        table("xx,yy,status", "{e},{a},{s}"),
        "--time-column",
        {"time_column": "yy", "entry_column": "xx"},
        LATE,
    ),
    "the oldest all have 1": (
        "hours,status|5,0|7,0|9,1|9,1|9,1",
        "all the oldest units have '1'",
        {"failed": "0"},
        [(0, 5, 5, 1), (0, 7, 7, 1), *[(0, 9, math.inf, 1)] * 3],
    ),
    "no end date": (
        "installed,failed on|2025-01-01,2025-01-11|2025-02-01,",
        "--until",
        {"until": "2025-02-21"},
        [(0, 10, 10, 1), (0, 20, math.inf, 1)],
    ),
    "unknown work": (
        "Equipment,Date,Type|p,2025-01-01,PM01|p,2025-01-11,PM02|p,2025-01-12,PM01|p,2025-01-19,PM03",
        "--failed A,B",
        {"failed": "PM02", "replaced": "PM01"},
        [(0, 7, math.inf, 1), (0, 10, 10, 1)],
    ),
}


@pytest.mark.parametrize(("text", "asked", "answer", "expected"), DOUBTS.values(), ids=DOUBTS)
def test_doubt_gets_a_question_that_an_option_answers(tmp_path, text, asked, answer, expected):
    with pytest.raises(UnclearError, match=asked):
        lives(saved(tmp_path, text))
    assert lives(tmp_path / "m.csv", **answer) == expected


@pytest.mark.parametrize("codes", ["01", "10"])
def test_the_end_of_a_test_shows_what_censor_means(tmp_path, codes):
    text = "hours,censor|5,{0}|7,{0}|9,{1}|9,{1}|9,{1}".format(*codes)
    assert [by for *_, by, _ in lives(saved(tmp_path, text))] == [5, 7, *[math.inf] * 3]


@pytest.mark.parametrize(
    "text",
    [
        "Start,End,Frequency|*,10,3|10,20,9|20,*,4",
        "lower,upper,status,n|0,10,failed,3|10,20,failed,9|20,,censored,4",
        "left,right,qty|-1,10,3|10,20,9|20,inf,4",
    ],
)
def test_intervals(tmp_path, text):
    assert lives(saved(tmp_path, text)) == [(0, 0, 10, 3), (0, 10, 20, 9), (0, 20, math.inf, 4)]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("entry,time,status|50,20,1|5,30,1", {}, "line 2: it must come under observation before"),
        ("time,status|5,1|6,0", {"failed": "F"}, "never has the value that --failed gives"),
        ("installed,removed,status|2025-03-01,2025-01-01,1", {}, "line 2: it ends before"),
        ("asset,date,event|p,2025-03-01,failed|q,2025-03-01,failed", {}, "no life from its start"),
    ],
)
def test_what_cannot_be_right_is_refused(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        lives(saved(tmp_path, text), **options)


def orders(text, header="asset,date,event"):
    """From `p1+replaced`, for an event of p on day 1."""
    rows = []
    for entry in text.split():
        when, _, event = entry.partition("+")
        day = date(2025, 1, 13) + timedelta(days=int(when[1:]))
        rows.append(f"{when[0]},{day},{event.replace('_', ' ')}")
    return "|".join([header, *rows])


@pytest.mark.parametrize(
    ("text", "failed", "censored"),
    [
        ("p0+replaced p10+replaced p10+failed p25+replaced q40+Inspection", [10], [15, 15]),
        ("p9+Ausfall p10+Austausch p30+Ausfall q0+Einbau", [20], [30]),
        ("p0+failed p10+failed p25+failed q30+failed", [10, 15], [5]),
        ("p0+installed p5+stopped p9+started p20+Breakdown", [16], []),
        ("p0+replaced p10+failed p12+repaired p20+failed", [8, 10], []),
        ("p0+replaced p10+failed p10+failed p11+Preventive_replacement p15+failed", [4, 10], []),
    ],
)
def test_lives_from_work_orders_in_either_order(tmp_path, text, failed, censored):
    for rows in (text, " ".join(text.split()[::-1])):
        found = lives(saved(tmp_path, orders(rows, "Equipment No,Datum,Work type")))
        assert [after for _, after, by, _ in found if after == by] == failed
        assert [after for _, after, by, _ in found if after != by] == censored


def test_work_orders_for_one_part_up_to_a_date(tmp_path):
    rows = "p0+replaced, p5+failed,seal p6+replaced,seal p20+failed,bearing p21+replaced,bearing"
    path = saved(tmp_path, orders(rows, "asset,date,event,part"))
    with pytest.raises(UnclearError, match="choose one with --part"):
        lives(path)
    found = lives(path, LifeRequest(part="bearing"), until="2025-02-12")
    assert found == [(0, 9, math.inf, 1), (0, 20, 20, 1)]
    assert "bearing:" in run("fit", "life", path, "--part", "bearing").out


def test_hours_of_labour_are_no_lives(tmp_path):
    text = orders(
        "p0+Einbau,2 p105+Ausfall,4 p106+Einbau,3 p240+Ausfall,1", "Anlage,Datum,Tätigkeit,Stunden"
    )
    assert [by for *_, by, _ in lives(saved(tmp_path, text))] == [105, 134]


def test_a_job_s_start_and_end_are_no_life(tmp_path):
    rows = [f"p,2025-0{month}-13,2025-0{month}-15,Breakdown" for month in (1, 2, 3)]
    found = lives(saved(tmp_path, "|".join(["asset,Start date,End date,Type", *rows])))
    assert [by for *_, by, _ in found] == [28, 31]


def test_work_orders_by_an_hour_meter(tmp_path):
    text = "asset,hours,event|p,100,failed|p,100,replaced|p,250,failed|q,80,replaced|q,200,failed"
    assert [life[1:3] for life in lives(saved(tmp_path, text))] == [
        *[(80, math.inf), (100, 100), (120, 120), (150, 150)]
    ]


def test_a_life_table_in_memory():
    frame = frame_of({"age": AGES, "alive": [not each for each in FAILED], "x": [None] * 8})
    assert lives(frame) == EIGHT


def test_a_date_and_a_time_of_day_with_nothing_to_count_from_raise_a_question(tmp_path):
    rows = "|".join(f"2026-01-0{n},08:00,{n % 2}" for n in range(1, 7))
    path = saved(tmp_path, f"day,clock,out|{rows}")
    with pytest.raises(InputError, match="none from which ages count"):
        run("fit", "life", path, "--time-column", "day,clock", "--status", "out")
