"""Holds Wearwatch to its promises over seeded histories, or tells the story of one."""

import argparse
import json

from tests.plant import survey
from tests.plant.designs import KINDS
from tests.plant.history import history_of
from tests.plant.mishaps import MISHAPS
from tests.plant.report import alerts_without_mishap, report
from tests.plant.station import history as pumps
from tests.plant.station import report as pump_report
from tests.plant.station import wolf
from tests.plant.station.makes import KINDS as PUMP_KINDS
from tests.plant.station.mishaps import MISHAPS as PUMP_MISHAPS
from tests.plant.survey import RELEASE, RELEASE_COUNTS, SAMPLE

_COUNT, _PUMP_COUNT = 5000, 1000


def main():
    options = _parse()
    if options.store_release:
        return store_release(options.jobs)
    if options.seed is not None:
        story_of = survey.pump_story_of if options.only == "station" else survey.story_of
        with survey.workers(options.against, 1) as pool:
            print(pool.submit(story_of, options.seed, options.rows).result())
        return 0
    if options.only == "station":
        return int(judge_station(options))
    return int(judge_floor(options))


def _parse():
    parser = argparse.ArgumentParser("python -m tests.plant", description=__doc__)
    add, mishaps = parser.add_argument, ["none", *(MISHAPS | PUMP_MISHAPS)]
    add("--only", choices=["floor", "station"], help="machines with few sensors, or with many")
    add("--count", type=int, help=f"how many histories of each ({_COUNT} and {_PUMP_COUNT})")
    add("--first", type=int, default=0, help="the first seed to consider (0)")
    add("--mishaps", nargs="+", default=(), choices=mishaps, help="any of these")
    add("--kinds", nargs="+", default=(), choices=KINDS + PUMP_KINDS, help="any of these machines")
    add("--against", metavar="COMMIT", help="judge this commit, or the checkout in this folder")
    add("--jobs", type=int, help="how many processes (one for each core)")
    add("--seed", type=int, help="tell this history's story: the floor's, unless --only says")
    add("--rows", action="store_true", help="with --seed, show every row")
    add("--store-release", action="store_true", help=f"write {RELEASE_COUNTS.name} again")
    options = parser.parse_args()
    if set(options.kinds) & set(PUMP_KINDS) or set(options.mishaps) - {"none", *MISHAPS}:
        options.only = "station"
    return options


def judge_floor(options):
    """Returns whether a promise was broken."""
    seeds = survey.select(options.count or _COUNT, options.first, options.mishaps, options.kinds)
    verdicts = released = survey.survey(seeds, options.against, options.jobs)
    if options.against != RELEASE:
        released = survey.survey([v.seed for v in verdicts if not v.mishaps], RELEASE, options.jobs)
    print(report(verdicts, released), flush=True)
    louder = alerts_without_mishap(verdicts).total() > alerts_without_mishap(released).total()
    return louder or any(verdict.broken for verdict in verdicts)


def judge_station(options):
    """Returns whether a promise was broken."""
    count = options.count or _PUMP_COUNT
    seeds = survey.select(count, options.first, options.mishaps, options.kinds, pumps.plan)
    verdicts = survey.survey(seeds, options.against, options.jobs, survey.pump_verdict_of)
    print(pump_report.report(verdicts))
    return bool(wolf.exceeded(verdicts)) or any(verdict.broken for verdict in verdicts)


def store_release(jobs):
    seeds = [seed for seed in SAMPLE if not history_of(seed).mishaps]
    verdicts = survey.survey(seeds, RELEASE, jobs)
    counts = {
        "written by": "python -m tests.plant --store-release",
        "commit": RELEASE,
        "histories": len(verdicts),
        "rows": sum(verdict.rows for verdict in verdicts),
        "alerts": dict(sorted(alerts_without_mishap(verdicts).items())),
    }
    RELEASE_COUNTS.write_text(json.dumps(counts, indent=2) + "\n")
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
