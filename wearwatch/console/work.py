"""The routes behind the console's forms for work, measurements and corrections."""

import json
from dataclasses import asdict
from typing import Any

from fastapi import APIRouter, Request, Response

from agents.pipeline import Pipeline
from monitor.life.events import sensors_for
from schemas.errors import InputError
from schemas.events import EVENTS
from schemas.outputs import Reject
from schemas.payloads import parse
from wearwatch.api.access import needs
from wearwatch.api.common import Service, read_body
from wearwatch.api.work import entries_of, type_of
from wearwatch.confirmation import Records, confirm

router = APIRouter(include_in_schema=False)


@router.get("/console/events.js")
async def table_of_events() -> Response:
    """The scripts import it. Like them it tells nothing of the plant, and so needs no token."""
    table = json.dumps({name: asdict(kind) for name, kind in EVENTS.items()})
    return Response(f"export const EVENTS = {table};", media_type="text/javascript")


@router.get("/console/work", dependencies=[needs("read")])
async def work_of(name: str, pipeline: Service) -> dict[str, Any]:
    """What has been entered for an asset, and what can be: its parts and its sensors."""
    asset_type = type_of(pipeline, name)
    measures = ((mode.name, mode.measure) for mode in asset_type.modes)
    return {
        "work": entries_of(pipeline, name),
        "watched": asset_type.spec.watched(),
        "parts": [
            {"mode": mode, "label": label + hint, "unit": unit, "states": states}
            for mode, (label, unit, states, hint) in measures
        ],
        "sensors": {
            event: sensors_for(asset_type, event)
            for event, kind in EVENTS.items()
            if kind.takes("sensor")
        },
        "manual": [
            {"sensor": sensor, "unit": spec.unit}
            for sensor, spec in asset_type.spec.sensors.items()
            if spec.manual
        ],
    }


@router.post("/console/work", dependencies=[needs("operate")])
async def record_work(request: Request, pipeline: Service) -> dict[str, Any]:
    """One event or hand measurement. `confirmed` is false if it has yet to take effect."""
    item = parse(await read_body(request))
    if not isinstance(item, dict):
        raise InputError("send one event or measurement as a JSON object")
    name = str(item.get("asset"))
    before = await _records(pipeline, name)
    receipt = await pipeline.submit([(1, item)])
    if not receipt.accepted:
        return {"rejects": receipt.rejects, "confirmed": True}
    fate = await confirm(item, before, lambda: _records(pipeline, name))
    return {"rejects": [fate] if isinstance(fate, Reject) else [], "confirmed": fate is not None}


async def _records(pipeline: Pipeline, name: str) -> Records:
    work = [entry.model_dump() for entry in entries_of(pipeline, name)]
    return Records(work, await pipeline.backend.alert_store.rejects(None, 100))
