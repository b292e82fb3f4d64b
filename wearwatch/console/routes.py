"""The console's own routes. They are no part of the public API, and may change."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import FileResponse

from monitor.asset.watching import ENOUGH_WATCHED, lapse_in
from monitor.engine.fault_labels import fault_labels
from monitor.engine.registry import Rank
from monitor.policy.ledger import CALM
from schemas.errors import quoted
from schemas.outputs import Assessment
from wearwatch.api.access import Credentials, needs
from wearwatch.api.common import Service
from wearwatch.api.current import with_current
from wearwatch.console.work import work_of
from wearwatch.plots.asset import AssetPlots

STATIC = Path(__file__).parent / "static"
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)

router = APIRouter(include_in_schema=False)


@router.get("/")
async def page() -> Response:
    return FileResponse(STATIC / "index.html", headers={"Content-Security-Policy": _POLICY})


@router.get("/console/session")
async def session(request: Request, credentials: Credentials, pipeline: Service) -> dict[str, Any]:
    access, plant = request.app.state.access, pipeline.plant
    roles = access.roles(request, credentials)
    if "read" not in roles:
        raise HTTPException(403, "this token cannot read; use the read or the operate token")
    return {
        "acts": "operate" in roles,
        "guarded": bool(access.tokens),
        "elapsed": plant.time_unit if plant.scale.elapsed else None,
        "faults": fault_labels(),
        "enough_watched": ENOUGH_WATCHED,
        "lag": pipeline.lag(),
        "trouble": pipeline.unready(),
        "warnings": len(pipeline.health().warnings),
        "down": [name for name in plant.sources if pipeline.outage(name)],
    }


@router.get("/console/fleet", dependencies=[needs("read")])
async def fleet(
    pipeline: Service,
    search: str = "",
    show: Literal["all", "attention", "stressed", "lapsed"] = "all",
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
) -> dict[str, Any]:
    """The whole plant is ranked by what was last known. Those shown are assessed afresh."""
    pipeline.check_informed()
    briefs, needle = await pipeline.fleet.briefs(), search.strip().casefold()
    counts = Counter(
        attention=sum(b.urgency < CALM for b in briefs.values()),
        stressed=sum(b.stressed for b in briefs.values()),
        lapsed=sum(b.lapsed for b in briefs.values()),
    )
    ranked = sorted(
        (brief.urgency, brief.mrl, not brief.lapsed, name)
        for name, brief in briefs.items()
        if needle in name.casefold() and _is_shown(brief, show)
    )
    names = [name for *_, name in ranked[:limit]]
    groups = [name for name in pipeline.plant.groups if needle in name.casefold()]
    alerts = await pipeline.backend.alert_store.open_for([*names, *groups])
    groups.sort(key=lambda name: all(alert.asset != name for alert in alerts))
    return {
        "counts": {"all": len(briefs), **counts},
        "matching": len(ranked),
        "assets": [_with_lapse(each) async for each in pipeline.fleet.assessments(names)],
        "groups": [group async for group in pipeline.fleet.groups(groups[:limit])],
        "alerts": await with_current(pipeline, alerts),
    }


def _is_shown(brief: Rank, show: str) -> bool:
    kinds = {"attention": brief.urgency < CALM, "stressed": brief.stressed, "lapsed": brief.lapsed}
    return kinds.get(show, True)


def _with_lapse(assessment: Assessment) -> dict[str, Any]:
    return assessment.model_dump(mode="json") | {"lapse": lapse_in(assessment)}


@router.get("/console/asset", dependencies=[needs("read")])
async def asset_page(name: str, pipeline: Service) -> dict[str, Any]:
    pipeline.check_informed()
    assessment, asset = pipeline.fleet.assessment(name), pipeline.fleet.asset(name)
    if assessment is None:
        raise HTTPException(404, f"{quoted(name)} has had no input")
    plots = []
    if assessment.heard and asset and asset.history:
        now = pipeline.plant.scale.parse(assessment.time)[0]
        plots = AssetPlots(asset, asset.history, max(now, asset.latest)).all()
    store = pipeline.backend.alert_store
    # An open alert must show, however many have come and gone since.
    latest, still_open = (await store.alerts({"asset": name}, 100))[0], await store.open_for([name])
    alerts = list({alert.id: alert for alert in (*latest, *still_open)}.values())
    page = {"assessment": _with_lapse(assessment), "plots": plots, **await work_of(name, pipeline)}
    return page | {"alerts": await with_current(pipeline, alerts)}


@router.get("/console/health", dependencies=[needs("read")])
async def health(pipeline: Service) -> dict[str, Any]:
    sample = pipeline.counters.registry.get_sample_value
    return {
        **dict(pipeline.health()),
        "shared": pipeline.backend.shared,
        "partitions": [len(pipeline.assess.partitions()), pipeline.backend.partitions],
        "readings": sample("wearwatch_readings_total"),
        "repeats": sample("wearwatch_repeats_total"),
    }
