"""`wearwatch record`: sends one entry or correction, and says what came of it."""

import asyncio
import json
import math
from collections import Counter
from typing import Any

from monitor.wording import printable
from schemas.errors import InputError, quoted, suggest
from schemas.events import with_times
from schemas.faults import KeyPath
from schemas.outputs import Alert, Reject
from schemas.plant import Plant
from wearwatch.client import Client, RefusedError, connected
from wearwatch.confirmation import Records, confirm
from wearwatch.tasks.service.entries import Entries, Entry, id_of, now_line

# On Kafka, alerts are stored just after the entry shows. Looks, and the seconds between them.
_LOOKS, _PAUSE = 15, 0.2


@connected
async def show(client: Client, asset: str, *, as_json: bool) -> None:
    entries = await _work(client, asset)
    if as_json:
        print(json.dumps({"work": entries}))
    elif entries:
        print(Entries(await _plant(client, "READ"), asset).table(entries))
    else:
        print(f"Nothing is recorded for {asset}.")


@connected
async def add(client: Client, asset: str, keys: dict[str, Any]) -> None:
    """Record an event or a hand measurement, from the command line's options."""
    item = {"asset": asset, **_given(keys)}
    plant = await _plant(client, "INGEST")
    words = Entries(plant, asset)
    if "value" in item and plant.find(asset):
        _check_manual(words, item["sensor"])
    try:
        before = await _records(client, asset)
    except RefusedError as refusal:
        if refusal.status not in (401, 403):
            raise
        await _send(client, item)
        print("It was accepted. To see what comes of an entry, set WEARWATCH_READ_TOKEN too.")
        return
    await _enter(client, words, _stamped(plant, item), before)


@connected
async def put_right(
    client: Client, asset: str, name: str, who: str, why: str, to: dict[str, Any] | None
) -> None:
    """Correct the entry with this id or name. With no `to`, withdraw it."""
    changes = None if to is None else _given(to)
    if changes == {}:
        raise InputError("say what it should have been, with --value, --time, --part or --found")
    if not (who.strip() and why.strip()):
        raise InputError("--who and --why cannot be empty; say who puts it right, and why")
    words = Entries(await _plant(client, "INGEST"), asset)
    before = await _records(client, asset)
    entry = words.find(before.work, name)
    item = {"asset": asset, "event": "withdrawn", "of": entry["of"], "who": who, "note": why}
    if changes:
        if "found" in changes:  # The service takes `found` as all that was found.
            changes["found"] = (entry["event"] or {}).get("found", {}) | changes["found"]
        item |= {"event": "corrected", "to": changes}
    await _enter(client, words, item, before)


async def _enter(client: Client, words: Entries, item: dict[str, Any], before: Records) -> None:
    asset = words.asset
    were_open = await _open_alerts(client, asset)
    is_new = await _send(client, item)
    fate = await confirm(item, before, lambda: _records(client, asset)) if is_new else []
    if isinstance(fate, Reject):
        raise InputError(f"not recorded: {fate.detail}")
    if fate is None:
        print(
            "It was accepted, but has not taken effect yet. Look for it with "
            f"'wearwatch record list {asset}', and if it is missing, in /api/v1/rejects."
        )
        return
    if not fate:
        print("That was recorded already, so nothing has changed.")
    for entry in sorted(fate, key=lambda entry: entry["status"] == "current"):
        verb = "Recorded" if entry["status"] == "current" else entry["status"].capitalize()
        name = f" Its id is {id_of(entry)}." if entry["of"] else ""
        print(f"{verb} for {asset}: {words.what(entry)}, at {words.when(entry['time'])}.{name}")
    await _tell_of_alerts(client, asset, were_open)


async def _send(client: Client, item: dict[str, Any]) -> bool:
    """Returns False for a repeat. It is sent once: with no time, twice would be two entries."""
    receipt = await client.send([item], patience=0.0)
    if receipt.rejects:
        raise InputError(f"not recorded: {receipt.rejects[0].detail}")
    return not receipt.repeats


async def _tell_of_alerts(client: Client, asset: str, were_open: dict[str, Alert]) -> None:
    for _ in range(_LOOKS):
        are_open, assessment = await _open_alerts(client, asset), await client.assessment(asset)
        if Counter(alert.kind for alert in are_open.values()) == Counter(assessment.open_alerts):
            break
        await asyncio.sleep(_PAUSE)
    lines = []
    for gone in (alert for alert in were_open.values() if alert.id not in are_open):
        why = (await client.get(f"/api/v1/alerts/{gone.id}"))["note"]
        lines += [f"Cleared: {gone.reason}", f"  {why}"]
    for alert in are_open.values():
        lines.append(f"{'Still open' if alert.id in were_open else 'Raised'}: {alert.reason}")
        if alert.current and alert.id in were_open:
            lines.append(f"  {now_line(alert.current)}")
    if not are_open:
        lines.append(f"No alert is open on {asset}.")
    print("\n".join(map(printable, lines)))


def _given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were given, as the API takes them."""
    keys = {key: value for key, value in options.items() if value is not None}
    if "found" in keys:
        keys["found"] = dict(map(_finding, keys["found"]))
    for value in keys.values():
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"{value} is not a measurement; give a number")
    return keys


def _finding(text: str) -> tuple[str, float | str]:
    """
    >>> _finding("crack=4"), _finding("seal=worn")
    (('crack', 4.0), ('seal', 'worn'))
    """
    mode, _, value = (part.strip() for part in text.rpartition("="))
    if not (mode and value):
        raise InputError(f"--found {quoted(text)} is not MODE=VALUE; write it as crack=4")
    try:
        return mode, float(value) if math.isfinite(float(value)) else value
    except ValueError:
        return mode, value


def _stamped(plant: Plant, item: dict[str, Any]) -> dict[str, Any]:
    """With its times written as the work list writes them, so that a repeat can be recognised."""

    def as_listed(path: KeyPath, stamp: str) -> Any:
        try:
            first, last = plant.scale.parse(stamp)
        except ValueError as error:
            raise InputError(f"--{str(path[0]).replace('_', '-')}: {error}") from None
        return plant.scale.show(first) if first == last else stamp

    return with_times(item, as_listed)


def _check_manual(words: Entries, sensor: str) -> None:
    manual = [name for name, spec in words.sensors.items() if spec.manual]
    if sensor not in manual:
        remedy = "record what was found with 'x-inspection --found MODE=VALUE'"
        raise InputError(
            f"{words.asset} has no manual sensor {quoted(sensor)}; "
            f"{suggest(sensor, manual) if manual else remedy}"
        )


async def _plant(client: Client, role: str) -> Plant:
    return Plant.model_validate(await client.get("/api/v1/plant", role))


async def _work(client: Client, asset: str) -> list[Entry]:
    return list((await client.get("/api/v1/work", asset=asset))["work"])


async def _records(client: Client, asset: str) -> Records:
    rejects = (await client.get("/api/v1/rejects"))["rejects"]
    return Records(await _work(client, asset), [Reject(**reject) for reject in rejects])


async def _open_alerts(client: Client, asset: str) -> dict[str, Alert]:
    page = await client.get("/api/v1/alerts", asset=asset, status="open")
    return {alert["id"]: Alert(**alert) for alert in reversed(page["alerts"])}
