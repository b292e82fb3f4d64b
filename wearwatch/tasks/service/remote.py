"""`wearwatch send`, `status` and `alerts`: working with a running service."""

import json
import sys
from collections.abc import Awaitable
from itertools import groupby
from pathlib import Path
from typing import Any

from monitor.engine.intake.rejects import item_of
from monitor.life.asset_type import asset_types
from schemas.errors import InputError
from schemas.log import BAD_READINGS
from schemas.outputs import Alert, Assessment, GroupAssessment
from schemas.planning import Plan
from schemas.plant import Plant
from wearwatch import plan_text, terminal, watched
from wearwatch.client import Client, RefusedError, connected
from wearwatch.files.options import FileOptions
from wearwatch.files.rows import account
from wearwatch.files.rows.history import Tally, sorted_rows
from wearwatch.tasks.service.entries import now_line
from wearwatch.terminal import counted

_ROWS_PER_REQUEST = 2000
# As many as the service gives today's numbers for in one answer.
_ALERTS_PER_REQUEST = 200


@connected
async def send(client: Client, paths: list[Path], options: FileOptions, *, live: bool) -> None:
    plant = Plant.model_validate(await client.get("/api/v1/plant", "INGEST"))
    tally, assets, accepted, repeats = Tally(), set[str](), 0, 0
    with account.collected():
        for rows in sorted_rows(plant, asset_types(plant), paths, options, tally, "Sending"):
            assets.update(row[0] for row in rows)
            for _, alike in groupby(
                enumerate(rows), lambda each: (each[0] // _ROWS_PER_REQUEST, each[1][1] is None)
            ):
                receipt = await client.send(
                    [item_of(plant, row) for _, row in alike], backfill=not live
                )
                accepted, repeats = accepted + receipt.accepted, repeats + receipt.repeats
                for reject in receipt.rejects:
                    if reject.reason not in BAD_READINGS:  # Those were counted as they were read.
                        tally.add(reject)
    if not live:
        await client.post("/api/v1/backfill/end", {"assets": sorted(assets)})
    tally.report(repeats)
    if not (accepted or repeats):
        raise InputError("nothing was accepted; the warnings above say why")
    print(f"{accepted:,} readings and events of {counted(len(assets), 'asset')} were accepted.")


@connected
async def status(
    client: Client, cycles_per_day: float | None, *, as_json: bool, as_csv: bool
) -> None:
    if as_json and as_csv:
        raise InputError("give either --json or --csv")
    if cycles_per_day is not None and not 0 < cycles_per_day <= 1e12:
        raise InputError("--cycles-per-day must be a number above zero")
    if as_csv:
        plan = Plan(**await client.get("/api/v1/plan", cycles_per_day=cycles_per_day))
        print(plan_text.as_csv(plan), end="")
        for note in plan.notes:
            print(note, file=sys.stderr)
        return
    planned = await _if_served(client.get("/api/v1/plan", cycles_per_day=cycles_per_day))
    plan = Plan(**planned) if planned else Plan(rows=[], notes=[])
    found: dict[str, Any] = {}
    for name in ("assets", "groups", "sources", "subscriptions"):
        found[name] = (await client.get(f"/api/v1/{name}"))[name]
    found["warnings"] = (await _if_served(client.get("/api/v1/health"))).get("warnings", {})
    if as_json:
        print(json.dumps(found | {"plan": plan.model_dump()}))
        return
    groups = [GroupAssessment(**each) for each in found["groups"]]
    assessments = [Assessment(**each) for each in found["assets"]]
    print(terminal.fleet_table(assessments, groups))
    if caveat := watched.of_fleet(assessments).caveat:
        print(f"\n{caveat}")
    if plan.rows:
        print(f"\n{plan_text.as_table(plan)}")
    for source in found["sources"]:
        # A source that is sent to has no connection to report on.
        heard = source.get("last") and f"last heard {terminal.when(source['last'])}"
        words = {
            True: "connected",
            False: "NOT CONNECTED",
            None: heard or "nothing received yet",
        }
        detail = f" ({source['detail']})" if source["detail"] else ""
        print(
            f"Source {source['name']}: {words[source['connected']]}{detail}, "
            f"{source['received']:,} values."
        )
    for each in found["subscriptions"]:
        trouble = f"FAILING ({each['failures'][0]['error']})" if each["failures"] else "working"
        print(f"Subscription {each['name']}: {trouble}, {each['waiting']} waiting.")
    for text in found["warnings"].values():
        print(f"WARNING: {text}")


async def _if_served(request: Awaitable[dict[str, Any]]) -> dict[str, Any]:
    """Empty if the service is of a release that lacks the route."""
    try:
        return await request
    except RefusedError as error:
        if error.status != 404:
            raise
        return {}


@connected
async def alerts(client: Client, asset: str | None, *, cleared: bool, as_json: bool) -> None:
    every, query = list[Alert](), {"asset": asset, "status": None if cleared else "open"}
    while True:
        page = await client.get("/api/v1/alerts", "READ", limit=_ALERTS_PER_REQUEST, **query)
        every += [Alert(**alert) for alert in page["alerts"]]
        query["after"] = page["next"]
        if page["next"] is None:
            break
    for alert in reversed(every):
        line = f"{terminal.when(alert.raised)}  {alert.id}  {alert.status:<12}  {alert.reason}"
        if alert.current:
            line += f"\n    {now_line(alert.current)}"
        print(alert.model_dump_json() if as_json else line)
    if not (every or as_json):
        print("There are no alerts." if cleared else "No alert is open.")
