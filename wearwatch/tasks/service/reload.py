"""`wearwatch reload`: applying a changed plant file to a running service."""

from pathlib import Path
from typing import Any

from schemas.reloading import Reloaded
from wearwatch.client import Client, connected


@connected
async def reload(
    client: Client, path: Path | None, *, dry_run: bool, force: bool, as_json: bool
) -> None:
    """With a `path`, a dry run is of that file; and a real one checks that the service has it."""
    request: dict[str, Any] = {"dry_run": dry_run, "force": force}
    if path:
        from monitor.engine.reload.revisions import digest_of, logged_keys
        from wearwatch.files.documents import read_plant

        keys = logged_keys(read_plant(path))
        request |= {"plant": keys} if dry_run else {"digest": digest_of(keys)}
    reloaded = Reloaded(**await client.operate("/api/v1/reload", request))
    print(reloaded.model_dump_json() if as_json else _in_words(reloaded, dry_run))


def _in_words(reloaded: Reloaded, dry_run: bool) -> str:
    lines = reloaded.lines()
    if reloaded.applied:
        return "\n".join([f"The plant is now at revision {reloaded.revision}.", *lines])
    if not (dry_run and lines):
        return f"Nothing differs from revision {reloaded.revision}, which is in force."
    refusal = [f"It would be refused, as {reloaded.refusal}."] * bool(reloaded.refusal)
    heading = f"Against revision {reloaded.revision}, which stays in force for now:"
    return "\n".join([heading, *lines, *refusal])
