"""`wearwatch run`: the service."""

import asyncio
from pathlib import Path

from agents.embedded import Embedded
from schemas.plant import Plant
from wearwatch.service import Listener, serve


def run(plant: Plant, listen: str, directory: Path) -> None:
    asyncio.run(serve(plant, Listener(listen), lambda: Embedded(directory, plant.retention)))
