"""Tell a folder that the generator wrote, and may replace, from one that holds a user's data."""

import hashlib
import json
from typing import Any

from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

SCRATCH = ".generating"
_RECORD = "synthetic.json"
_TABLES = (
    *("transactions", "stores", "items", "store_items"),
    *("stock", "open_orders", "stockouts", "events"),
)


def clear_folder(to: Location) -> None:
    """Remove an earlier synthetic chain. Refuse if anything else would be lost or mixed with it."""
    if to.exists() and not to.is_folder():
        raise InvoptError(f"{to} is a file. Name a new or empty folder.")
    held = [child for child in to.children() if not child.name.startswith(".")]
    if held and (foreign := _foreign_file(to, held)):
        raise InvoptError(
            f"{to} holds {foreign}, which `invopt generate` did not write or which has changed "
            "since. Nothing was touched. Name a new or empty folder."
        )
    (to / _RECORD).write_bytes(json.dumps({"files": {}, "finished": False}).encode())
    for table in (*_tables(to), to / SCRATCH):
        table.remove()


def record_folder(to: Location, request: dict[str, Any]) -> None:
    record = {**request, "finished": True, "files": _fingerprints(to)}
    (to / _RECORD).write_bytes(json.dumps(record, indent=1).encode())


def _foreign_file(to: Location, held: list[Location]) -> str | None:
    try:
        record = json.loads((to / _RECORD).read_bytes())
        finished, written = record["finished"], dict(record["files"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return held[0].name
    if not finished:
        # The stores table is written last, so an interrupted chain has none of its own.
        return next((table.name for table in _tables(to) if table.name.startswith("stores")), None)
    changed = (name for name, found in _fingerprints(to).items() if written.get(name) != found)
    return next(changed, None)


def _tables(to: Location) -> list[Location]:
    return [child for child in to.children() if child.name.partition(".")[0].lower() in _TABLES]


def _fingerprints(to: Location) -> dict[str, str]:
    """The size of each file, or a digest of those that people edit by hand."""
    found = {}
    for table in _tables(to):
        if table.name in ("stores.csv", "items.csv", "events.csv"):
            found[table.name] = hashlib.sha256(table.read_bytes()).hexdigest()
            continue
        for path, details in sorted(table.fs.find(table.path, detail=True).items()):
            found[table.name + path.removeprefix(table.path)] = f"{details['size']} bytes"
    return found
