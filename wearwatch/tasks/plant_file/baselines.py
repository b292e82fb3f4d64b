"""How long `init`'s baseline is: long enough to see a machine's round, and short of any fault."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from monitor.fitting.normal.changes import Change, changes, is_habit, still_stands
from monitor.fitting.normal.recording import Recording, scattered
from monitor.fitting.normal.residuals import design, filled, groups_of
from monitor.modes.curve import Array
from monitor.saved import NEVER
from monitor.wording import some_of
from schemas.errors import option
from schemas.events import kind_of
from schemas.normal import FEWEST_ROWS
from schemas.times import SECONDS, TimeUnit, seconds
from wearwatch.tasks.plant_file.bench import TOO_OFTEN, Bench
from wearwatch.tasks.plant_file.joint import USUAL_ROWS, Setup, recordings_of, step_of
from wearwatch.tasks.plant_file.words import moved

# A machine warms up in an hour, and its work has a daily and a weekly round. A month of weather
# teaches something only to a model that has conditions.
_ROUNDS, _OF_WEATHER = ("7 d", "1 d", "1 h"), "30 d"
# The most of a history that a baseline takes, unless it is asked to.
_SHARE = 1 / 3
# The baseline should have so many rows of each phase, but for phases as rare as this share.
_ROWS_A_PHASE, _RARE = 20, 0.05
_FEWEST_UNITS: dict[TimeUnit, int] = {"d": 1, "h": 8}
_MOST_ROWS = 6000
# So many baselines' worth of history show whether a change is only the machine's habit.
_HINDSIGHT = 10


class Blemish(NamedTuple):
    """A change within an asset's baseline."""

    asset: str
    sensor: str
    change: Change


class Choice(NamedTuple):
    setup: Setup
    """With its baseline."""
    notes: list[str]


def choose(bench: Bench, setup: Setup) -> Choice:
    """The longest baseline that suits, or a shorter one that leaves out a change and still serves.

    A baseline that was given stays. A change that is left within the baseline is remarked on.
    """
    every = [setup.baseline] if setup.baseline else _lengths(bench, setup)
    longest, *shorter = (setup._replace(baseline=each) for each in every)
    found = blemishes(bench, longest)
    if not found:
        return Choice(longest, [])
    short = next((each for each in shorter if _avoids(bench, each, found[0])), None)
    if short is None:
        return Choice(longest, _remarks(bench, found, longest))
    # That one has shown the machine to be steady until the change, so all of that time may serve.
    recording = bench.recordings[found[0].asset]
    before = int(recording.times.searchsorted(found[0].change.start))
    fuller = short._replace(baseline=up_to(bench, recording, before))
    is_longer = bench.rows_in(fuller.baseline, recording) > bench.rows_in(short.baseline, recording)
    if is_longer and _avoids(bench, fuller, found[0]):
        short = fuller
    note = (
        f"The baseline is {_spoken(short.baseline)}, and not {_spoken(longest.baseline)}, because "
        f"{described(bench, found[0])}. Only if that is normal, use "
        f"{option('--baseline', longest.baseline)}."
    )
    return Choice(short, [note, *_remarks(bench, blemishes(bench, short), short)])


def _lengths(bench: Bench, setup: Setup) -> list[int | str]:
    """The longest first."""
    own = bench.typical
    if own is None:
        return [USUAL_ROWS]
    rounds = [_OF_WEATHER, *_ROUNDS] if setup.conditions else list(_ROUNDS)
    if bench.survey.unit == "cycles":
        rounds = []
    found: list[int | str] = [
        each
        for each in rounds
        if seconds(each, "s") <= _SHARE * np.ptp(own.times)
        and USUAL_ROWS <= bench.rows_in(each, own) <= len(own.times) / 2
    ]
    found.append(USUAL_ROWS)
    if setup.phase and (rows := _rows_for_phases(own, setup.phase)) > bench.rows_in(found[0], own):
        found.insert(0, rows)
    return found


def _rows_for_phases(recording: Recording, phase: str) -> int:
    """In hundreds."""
    groups = groups_of(filled(recording.table([phase], recording.times))[:, 0])
    sizes, order = np.bincount(groups), groups.argsort(kind="stable")
    seen_enough = order[sizes.cumsum() - sizes + np.minimum(sizes, _ROWS_A_PHASE) - 1]
    rows = np.quantile(seen_enough[groups], 1 - _RARE, method="higher")
    return 100 * int(min(rows // 100 + 1, _SHARE * len(groups) // 100))


def up_to(bench: Bench, recording: Recording, rows: int) -> int | str:
    """A round baseline that takes no more than so many of an asset's rows."""
    length = recording.times[rows] - recording.times[0]
    if bench.survey.unit != "cycles":
        for unit, fewest in _FEWEST_UNITS.items():
            count = int(length // SECONDS[unit])
            if count >= fewest and bench.rows_in(f"{count} {unit}", recording) >= USUAL_ROWS:
                return f"{count} {unit}"
    return rows // 100 * 100


def blemishes(bench: Bench, setup: Setup) -> list[Blemish]:
    """Each asset's greatest change within its baseline, the greatest first."""
    sensors, found = bench.watched(setup), []
    for name, recording in bench.recordings.items():
        if change := next(_changes(bench, setup, recording, sensors), None):
            found.append(Blemish(name, sensors[change.sensor], change))
    return sorted(found, key=lambda each: -each.change.times_noise)


def would_swallow(bench: Bench, setup: Setup, asset: str, sensors: list[str]) -> bool:
    """Whether the baseline holds a change in these sensors that stands at the history's end."""
    recording = bench.recordings[asset]
    whole = _table(recording, setup, sensors, recording.times)
    return any(still_stands(each, *whole) for each in _changes(bench, setup, recording, sensors))


def _changes(
    bench: Bench, setup: Setup, recording: Recording, sensors: list[str]
) -> Iterator[Change]:
    rows = bench.rows_in(setup.baseline, recording)
    # What came before a new normal, or a new sensor, is not learnt with what follows it.
    renewals = [time for _, _, time, said in recording.events if kind_of(said).relearns]
    end = recording.times[:rows][-1]
    since = max((time for time in renewals if time <= end), default=-NEVER)
    times = recording.times[recording.times > since]
    if len(times) < FEWEST_ROWS:
        return
    table = _table(recording, setup, sensors, times[:rows])
    if found := changes(*table, by_day=bench.survey.unit != "cycles"):
        later = _table(recording, setup, sensors, times[: _HINDSIGHT * rows])
        yield from (change for change in found if not is_habit(change, *later))


def _table(
    recording: Recording, setup: Setup, sensors: list[str], times: Array
) -> tuple[Array, Array, Array]:
    times = times[scattered(len(times), _MOST_ROWS)]
    phase = recording.table([setup.phase], times)[:, 0] if setup.phase else None
    columns = design(recording.table(setup.conditions, times), phase)
    return times, columns, recording.table(sensors, times)


def _avoids(bench: Bench, short: Setup, blemish: Blemish) -> bool:
    """Whether this baseline ends before the change, and is quiet but for that change."""
    recording, change = bench.recordings[blemish.asset], blemish.change
    if bench.rows_in(short.baseline, recording) > recording.times.searchsorted(change.start):
        return False
    assets = dict(bench.outcome(short, [blemish.asset]).assets)
    if (own := assets.pop(blemish.asset, None)) is None:
        return False
    spell = own.between(change.start, NEVER).first_spell()
    if not len(spell.times) or spell.times[0] > change.end:
        return False
    rest = [own.between(-NEVER, spell.times[0]), own.between(spell.times[-1] + 1, NEVER)]
    return all(each.in_alarm < TOO_OFTEN for each in (*rest, *assets.values()))


def _remarks(bench: Bench, found: list[Blemish], setup: Setup) -> list[str]:
    if not found:
        return []
    recording = bench.recordings[found[0].asset]
    before = int(recording.times.searchsorted(found[0].change.start))
    remedy = "give a history that begins when the machine was sound"
    if before >= 2 * FEWEST_ROWS:
        shorter = option("--baseline", up_to(bench, recording, before))
        remedy = f"end the baseline before it with {shorter}"
    elif bench.rows_in(setup.baseline, recording) >= 2 * USUAL_ROWS:
        remedy += f", or learn less of it with {option('--baseline', USUAL_ROWS)}"
    note = (
        f"Take care: {described(bench, found[0])}, within the baseline. If that is wear or a "
        f"fault, it will be learnt as normal: {remedy}. If load or weather caused it, add that to "
        f"{option('--conditions')}."
    )
    if others := [f"{each.asset} ({each.sensor})" for each in found[1:]]:
        note += f" There is also a change within the baseline of {some_of(others)}."
    return [note]


def described(bench: Bench, blemish: Blemish) -> str:
    asset = blemish.asset if len(bench.survey.assets) > 1 else None
    return moved(bench.survey, blemish.sensor, blemish.change, asset)


def _spoken(baseline: int | str | None) -> str:
    return baseline if isinstance(baseline, str) else f"{baseline:,} rows"


def of_length(bench: Bench, setup: Setup) -> list[str]:
    """Warnings of a baseline that has too few rows to trust, or more than the file can fill."""
    survey, baseline, notes = bench.survey, setup.baseline, []
    step = step_of(survey, [*setup.conditions, *bench.watched(setup)])
    if not step or baseline is None:
        return []
    if isinstance(baseline, str):
        needed = round(seconds(baseline, survey.unit or "h") / step)
        length = f"{baseline} (about {needed} rows)"
    else:
        needed, length = baseline, f"{baseline} rows"
    if needed < USUAL_ROWS:
        notes.append(
            f"A baseline of {length} is short, so expect false alarms. If the machines were "
            f"healthy for long enough, give it {USUAL_ROWS} rows or more."
        )
    counts, needed = dict.fromkeys(survey.assets, 0), max(needed, FEWEST_ROWS)
    for each in recordings_of(survey, survey.assets, setup, bench.running):
        counts[each.asset] = len(each.times)
        if isinstance(baseline, str) and bench.rows_in(baseline, each) < len(each.times):
            del counts[each.asset]
    if short := [f"{asset} ({count:,})" for asset, count in counts.items() if count < needed]:
        notes.append(
            f"The baseline takes {needed:,} rows of running, and the file has fewer for "
            f"{some_of(short)}. Until it is complete, an asset is still learning and raises no "
            "joint alarm. Give a longer history, or let it finish on live readings. A smaller "
            "'baseline' in the plant file starts sooner, but gives more false alarms."
        )
    return notes
