"""Finding the records of a partition's assets, where format 1 left them in another."""

from agents.storage import records
from agents.storage.backend import Backend
from schemas.plant import Plant

Records = dict[str, bytes]


def records_to_restore(
    backend: Backend, plant: Plant, number: int, stored: Records
) -> tuple[Records, Records]:
    """A partition's own records, and those that it must take over from other partitions.

    In format 1, an asset that joined or left a group left its old record behind, so the record with
    the latest input is the one to use. Now it is handed over.
    """

    def belongs(key: str) -> bool:
        return backend.partition_for(plant, key.removeprefix(records.ASSET)) == number

    def arrived(record: bytes) -> float:
        return float(records.decode(record)["state"].get("arrived", 0.0))

    own = {k: v for k, v in stored.items() if not k.startswith(records.ASSET) or belongs(k)}
    moved: Records = {}
    others = () if records.PROGRESS in stored else set(range(backend.partitions)) - {number}
    for other in others:
        for key, record in backend.records(other).items():
            if key.startswith(records.ASSET) and belongs(key):
                held = moved.get(key) or own.get(key)
                if held is None or arrived(record) > arrived(held):
                    moved[key] = record
    return {key: record for key, record in own.items() if key not in moved}, moved
