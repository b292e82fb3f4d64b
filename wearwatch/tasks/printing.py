"""A result as the commands print it, and their `--report`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from schemas.errors import InputError, option
from wearwatch.tasks.replay import replay

if TYPE_CHECKING:
    from schemas.outputs import Alert
    from wearwatch.results import FitResult, Result


def show(result: "Result", report: Path | None, *, json: bool, csv: bool = False) -> None:
    result._findings.show(json=json, csv=csv)
    _write(result, report)


def show_fit(result: "FitResult", report: Path | None, *, json: bool) -> None:
    if json:
        result._findings.show(json=True)
    else:
        # The summary heads the plant file. If that goes to a file, the terminal gets it too.
        print(result.text, end="")
        if not sys.stdout.isatty():
            print(result._findings.words(), file=sys.stderr)
    _write(result, report)


def show_replay(report: Path | None, *, jsonl: bool, plant: Path, **options: Any) -> None:
    """It runs the replay too, so that alerts are printed without being kept."""
    from wearwatch import terminal, watched
    from wearwatch.files.documents import read_plant

    def show_alert(alert: "Alert") -> None:
        print(alert.model_dump_json() if jsonl else terminal.alert_line(alert, checked.time_unit))

    checked = read_plant(plant)
    result = replay(checked, on_alert=show_alert, keep=bool(report), **options)
    assessments, groups = result.assessments.values(), result.groups.values()
    if jsonl:
        for assessment in (*assessments, *groups):
            print(assessment.model_dump_json())
    else:
        print(f"\n{terminal.fleet_table(assessments, groups)}")
        if caveat := watched.of_fleet(list(assessments), checked).caveat:
            print(f"\n{caveat}")
    _write(result, report)


def _write(result: "Result", report: Path | None) -> None:
    if report is None:
        return
    try:
        result.save_report(report)
    except OSError as error:
        raise InputError(
            f"cannot write {report}: {error.strerror}; choose another {option('--report')}"
        ) from None
