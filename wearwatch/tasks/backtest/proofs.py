"""`wearwatch backtest --proof`: how large a fault must be, in words, tables and plots."""

from statistics import median
from typing import Any

from monitor.fitting.normal.proof import RELIABLY, SIZES, USUAL, Proof, Proofs, prove
from monitor.fitting.normal.starts import STEP_ROWS, Shape
from monitor.wording import amount, some_of
from schemas.errors import InputError, option
from schemas.plant import Plant
from schemas.times import SECONDS
from wearwatch import remarks, terminal
from wearwatch.findings import Findings, Rows
from wearwatch.plots import Plot, level, line, plot
from wearwatch.report import Page
from wearwatch.results import Result, Tables
from wearwatch.tasks.backtest import alarms
from wearwatch.tasks.backtest.alarms import Tested
from wearwatch.tasks.replay.summary import plots_of
from wearwatch.tasks.tables import table_of

Record = dict[str, Any]

_SENSORS_PLOTTED = 12
_TITLES: dict[Shape, str] = {
    "step": "The smallest step that is caught four times in five",
    "ramp": "The smallest ramp that is caught by its end, four times in five",
}
_COLUMNS = (
    "type sensor shape duration size unit sigmas holds trials caught blamed delay sigma "
    "usual_sigmas usual_caught"
)


def result(tested: Tested, ignore: str | None) -> Result:
    ignored = tested.survey.named(ignore, "--ignore")
    with remarks.progress_bar("Adding faults") as progress:
        proved = prove(list(tested.assets.values()), ignored, progress)
    if not proved.proofs:
        if not proved.too_short:
            raise InputError(
                "there is no sensor with an alarm to try; give the plant file a 'normal', a "
                f"'chart' or an 'alarm', or name fewer in {option('--ignore')}"
            )
        raise InputError(
            f"a made-up fault needs well over {STEP_ROWS} rows of healthy running in a row, after "
            f"any baseline; give more history, or a fitted plant file with {option('--plant')}"
        )
    records = [_record(tested.plant, each) for each in proved.proofs]
    real = alarms.findings(tested)
    found = _findings(tested, real, proved, records)

    def tables() -> Tables:
        return {"proof": table_of(_COLUMNS, records), **alarms.tables(real)}

    def page() -> Page:
        plots = {"Caught, by size": _plots(records)} | plots_of(tested.run, list(tested.scores))
        return Page(f"Made-up faults in {tested.name}", found, plots)

    return Result(found, tables, page)


def _record(plant: Plant, proof: Proof) -> Record:
    """Where no size is enough, the counts are of the size that did best."""
    sensor, per = proof.sensor, SECONDS[plant.time_unit]
    tried = [proof.tried[sigmas] for sigmas in sorted(proof.tried)]
    shown = proof.smallest or max(tried, key=lambda each: len(each.caught))
    usual = proof.tried[USUAL[proof.shape]]
    record: Record = {
        "type": sensor.type,
        "sensor": sensor.name,
        "shape": proof.shape,
        "duration": proof.rows * sensor.pace / per,
        "size": None,
        "unit": plant.types[sensor.type].sensors[sensor.name].unit,
        "sigmas": None,
        "holds": proof.holds,
        "trials": len(shown.catches),
        "caught": len(shown.caught),
        "blamed": sum(each.blamed for each in shown.caught),
        "delay": None,
        "sigma": sensor.sigma,
        "usual_sigmas": usual.sigmas,
        "usual_caught": len(usual.caught) / len(usual.catches),
        "missed": [
            {"asset": start.history.name, "start": plant.scale.show(float(start.ticks[0]))}
            for start, catch in shown.catches
            if catch is None
        ],
        "tried": [
            {"size": t.sigmas * sensor.scale, "trials": len(t.catches), "caught": len(t.caught)}
            for t in tried
        ],
    }
    if proof.smallest:
        record["size"] = shown.sigmas * sensor.scale
    if proof.smallest and sensor.sigma:
        record["sigmas"] = shown.sigmas
    if shown.caught:
        record["delay"] = median(each.rows for each in shown.caught) * sensor.pace / per
    return record


def _findings(tested: Tested, real: Findings, proved: Proofs, records: list[Record]) -> Findings:
    tables, numbers, shares = {}, real.numbers | {"proof": records}, []
    for shape, title in _TITLES.items():
        own = [each for each in records if each["shape"] == shape]
        share = None
        if own:
            tables[title] = _table(tested.plant, own, shape)
            share = sum(each["usual_caught"] for each in own) / len(own)
            shares.append(f"{share:.0%} of made-up {shape}s of {USUAL[shape]:g} σ")
        numbers[f"{shape}s_caught"] = share
    sentences = [f"It caught {', and '.join(shares)}."]
    never = [each["sensor"] for each in records if each["shape"] == "step" and each["size"] is None]
    if never:
        sentences.append(f"No step of {some_of(never)} is caught reliably, up to {SIZES[-1]:g} σ.")
    if tested.has_faults:
        sentences.insert(0, real.conclusion)
    if tested.watched.caveat:
        sentences.append(tested.watched.caveat)
    untried = _untried(tested, proved)
    numbers["not_tried"] = [name for names in untried.values() for name in names]
    notes = [*real.notes, *(why.format(some_of(names)) for why, names in untried.items() if names)]
    notes += _doubts(tested)
    notes.append(
        "σ is the standard deviation of a sensor's own healthy readings. Each fault moves one "
        "sensor, up and down by turns. An alarm that was open already, or would have come anyway, "
        "catches nothing."
    )
    return Findings(" ".join(sentences), tables | real.tables, numbers, notes)


def _untried(tested: Tested, proved: Proofs) -> dict[str, list[str]]:
    """The sensors that got no fault, by a sentence that says why."""
    unwatched = []
    for history in {
        each.history.asset.type: each.history for each in tested.assets.values()
    }.values():
        spec = history.spec
        causes = {spec.running.sensor}
        if spec.normal:
            causes.update(spec.normal.causes())
        unwatched += [name for name in spec.sensors if name not in {*history.armed, *causes}]
    crowded = "It would take too long to try every sensor. To try {}, name others in "
    return {
        "No alarm watches {}.": unwatched,
        "There is too little healthy running, with its alarm armed, to try {}.": [
            each.name for each in proved.too_short
        ],
        f"{crowded}{option('--ignore')}.": [each.name for each in proved.left_out],
    }


def _doubts(tested: Tested) -> list[str]:
    seen = []
    for name, asset in tested.assets.items():
        watch, times = asset.history.asset.joint.watch, asset.history.rows.times
        if watch and (model := watch.learner.fitted) and model.season:
            first, last = model.season
            if times[0] < last and first < times[-1]:
                seen.append(name)
    if not seen:
        return []
    return [
        f"Take care: the plant file was fitted to some of this time, for {some_of(seen)}. If that "
        "was this history, these figures flatter it. Test it on later history."
    ]


def _table(plant: Plant, records: list[Record], shape: Shape) -> Rows:
    usual = f"caught at {USUAL[shape]:g} σ"
    rows: Rows = [["sensor", "size", "in σ", "lasting", "caught", "blamed on it", "after", usual]]
    for each in records:
        name, size, after = each["sensor"], "none is enough", "-"
        if len(plant.types) > 1:
            name = f"{name} ({each['type']})"
        if each["size"] is not None:
            size = amount(float(f"{each['size']:.2g}"), each["unit"])
        if each["holds"] != "always":
            size += f", {each['holds']}"
        if each["delay"] == 0:
            after = "at once"
        elif each["delay"]:
            after = terminal.span(each["delay"], plant.time_unit)
        lasting = terminal.span(each["duration"], plant.time_unit)
        counts = f"{each['caught']} of {each['trials']}", str(each["blamed"])
        share = f"{each['usual_caught']:.0%}"
        rows.append([name, size, each["sigmas"], lasting, *counts, after, share])
    return rows


def _plots(records: list[Record]) -> list[Plot]:
    """The sensors that need the largest faults come first."""

    def curve(record: Record) -> Plot | None:
        sizes = [each["size"] for each in record["tried"]]
        shares = [100 * each["caught"] / each["trials"] for each in record["tried"]]
        return line(f"{record['shape']}s", sizes, shares, "joined")

    by_sensor: dict[tuple[str, str], list[Record]] = {}
    for each in sorted(
        records, key=lambda each: (each["size"] is not None, -(each["sigmas"] or 0))
    ):
        by_sensor.setdefault((each["type"], each["sensor"]), []).append(each)
    return [
        plot(
            f"Made-up faults of {sensor}",
            (f"size, {own[0]['unit'] or 'in its own unit'}", "% caught"),
            *map(curve, sorted(own, key=lambda each: each["shape"] == "ramp")),
            level("reliably", 100 * RELIABLY),
            range=[0, 100],
            log=True,
        )
        for (_, sensor), own in list(by_sensor.items())[:_SENSORS_PLOTTED]
    ]
