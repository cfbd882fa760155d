"""Which files make up a table."""

import re
from calendar import monthrange
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from urllib.parse import unquote

from invopt.domain.days import to_day
from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.headers import NoTableError, plain
from invopt.ingest.notes import ReadNotes
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

_READ = re.compile(r"(\.(csv|tsv|psv|tab|txt|dat|parquet|parq|pq|xlsx|xlsm))?(\.gz)?$", re.I)
_UNREAD = re.compile(r"\.(xls|xlsb|ods|zip|7z|bz2|xz|zst|json|jsonl|orc|avro)(\.gz)?$", re.I)
_UNFINISHED = re.compile(r"\.(part|partial|filepart|crdownload|_copying_)$", re.I)
_TABLE_LOGS = ("_delta_log", ".hoodie")
_DOCUMENT = re.compile(r"(readme|license|notes)\b|thumbs\.db|desktop\.ini", re.I)


@dataclass(frozen=True)
class InputFile:
    location: Location
    name: str  # as messages and rejects spell it
    size: int
    folders: Mapping[str, str] = field(default_factory=dict)  # from Hive's key=value folders
    form: str = ""  # where its rows came from, if it is only a copy

    def folder_period(self) -> tuple[int, int] | None:
        """Return the last day that date=, month= or year= folders name, and a margin in days.

        Such a folder may tell a fiscal period or the day of export, hence the margin.
        """
        keys = {key.lower(): value for key, value in self.folders.items()}
        try:
            if found := keys.get("date") or keys.get("dt"):
                return to_day(date.fromisoformat(found[:10])), 31
            if "month" in keys:
                year, _, month = keys["month"].rpartition("-")
                start = date(int(year or keys["year"]), int(month), 1)
                return to_day(start) + monthrange(start.year, start.month)[1] - 1, 31
            return to_day(date(int(keys["year"]), 12, 31)), 365
        except (KeyError, ValueError):
            return None


def find_table(
    data: Location, table: str, notes: ReadNotes, others: Collection[str] = ()
) -> Location | None:
    """Return the file or folder in `data` that bears the table's name, in any case or spacing.

    A file that only starts like it is a stray, unless it is more like one of the `others`.
    """
    stem = plain(table).removesuffix("s")
    longer = tuple(s for name in others if len(s := plain(name).removesuffix("s")) > len(stem))
    children = [child for child in data.children() if not _hidden(child.name)]
    found = [child for child in children if plain(_READ.sub("", child.name)) == plain(table)]
    if len(found) > 1:
        names = " and ".join(child.name for child in found)
        raise NoTableError(f"{data}: both {names} could be the {table} table. Keep one of them.")
    for child in children:
        name = plain(child.name)
        if child not in found and name.startswith(stem) and not name.startswith(longer):
            if not found and plain(_UNREAD.sub("", child.name)) == plain(table):
                raise NoTableError(_unread(child.name))
            notes.warn(f"stray {table}", Finding("stray_table_file", file=child.name, table=table))
    return found[0] if found else None


def list_files(place: Location | InputFile, notes: ReadNotes) -> list[InputFile]:
    """Return the file, or all files in the folder and below it, in order of name.

    Args:
        place: A table's file or folder.
        notes: Gains a warning for each file of an unknown kind.
    """
    if isinstance(place, InputFile):
        return [place]
    if not place.exists():
        raise InvoptError(f"{place}: no such file or folder.")
    if not place.is_folder():
        return [InputFile(place, place.name, place.size())]
    files = []
    unread = []
    for path, size in sorted(_walk(place), key=lambda found: _natural(found[0])):
        *folders, leaf = path.split("/")
        name = f"{place.name}/{path}"
        if _DOCUMENT.match(leaf):
            continue
        if _UNREAD.search(leaf):
            unread.append(_unread(name))
            continue
        if _UNFINISHED.search(leaf):
            raise InvoptError(f"{name} is an unfinished copy. Wait for it to end, or remove it.")
        if "." in leaf and _READ.sub("", leaf) == leaf:
            notes.warn("unknown kind", Finding("file_kind_unknown", file=name))
            continue
        files.append(InputFile(place / path, name, size, _hive_keys(folders)))
    if unread:
        raise (InvoptError if files else NoTableError)(unread[0])
    if not files:
        raise NoTableError(f"{place}: the folder holds no CSV, Parquet or xlsx file.")
    return files


def _walk(folder: Location) -> list[tuple[str, int]]:
    """Every file below the folder, with its size. Hidden folders need not be readable."""
    found = []
    try:
        entries = folder.entries()
    except PermissionError:
        raise InvoptError(
            f"{folder}: not allowed to list this folder, whose rows would be missing. Give this "
            "user the right to read it."
        ) from None
    for name, details in entries.items():
        child = folder / name
        if name in _TABLE_LOGS:
            raise InvoptError(
                f"{folder} is a Delta or Hudi table, whose folder also holds deleted rows. "
                "Export its current rows as plain Parquet."
            )
        if _hidden(name):
            continue
        if details["type"] == "directory" or (details.get("islink") and child.is_folder()):
            found += [(f"{name}/{inner}", size) for inner, size in _walk(child)]
        else:
            found.append((name, child.size() if details.get("islink") else details["size"]))
    return found


def _natural(path: str) -> tuple[str, str]:
    """Sort part-2 before part-10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path), path


def _hidden(name: str) -> bool:
    is_marker = name.endswith("_$folder$")  # Hadoop's empty stand-in for a folder
    return is_marker or name.startswith((".", "~$")) or (name.startswith("_") and "=" not in name)


def _unread(name: str) -> str:
    return (
        f"{name}: this kind of file is not read. Save it as CSV (plain or gzip), Parquet or xlsx."
    )


def skip_optional_table(
    table: str, error: NoTableError, settings: InputSettings, notes: ReadNotes
) -> None:
    """Go on without an optional table, unless the settings show that it is meant."""
    if settings.columns.get(table):
        raise error
    notes.warn(f"no {table}", Finding("optional_table_unusable", table=table, error=str(error)))


def _hive_keys(folders: list[str]) -> dict[str, str]:
    pairs = (folder.split("=", 1) for folder in folders if "=" in folder)
    keys = {
        unquote(key): unquote(value).replace("__HIVE_DEFAULT_PARTITION__", "")
        for key, value in pairs
    }
    if {"year", "month", "day"} <= keys.keys():
        keys.setdefault("date", f"{keys['year']}-{keys['month']:0>2}-{keys['day']:0>2}")
    return keys
