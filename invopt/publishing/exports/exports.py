"""Exports of a division's current policies, and their acknowledgement."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pydantic import BaseModel

from invopt.domain.settings.operations import ExportSettings
from invopt.publishing.basis import read_chain
from invopt.publishing.exports.earlier import earlier_file, earlier_settings, keep_earlier
from invopt.publishing.exports.sheet import (
    COLUMNS,
    DATED_COLUMNS,
    as_ordered,
    digest_of,
    make_sheet,
    of_stores,
    write_csv,
    write_csv_files,
)
from invopt.publishing.ledger import Ledger
from invopt.publishing.output import Output, home_divisions
from invopt.publishing.record import Publication
from invopt.publishing.run import part_name
from invopt.publishing.sources import is_superseded
from invopt.publishing.tables import read_table
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location


class Export(BaseModel):
    export_id: str  # also the name of its folder; ids sort by time
    number: int  # from 1
    as_of: date
    run_id: str
    exported_at: datetime
    changes: int
    digests: dict[str, str] = {}  # of the optional tables that it holds
    restores: bool = False  # it holds the settings from before the go-live
    stores: list[str] = []  # those that it covers, if it restores or the division is in shadow
    acknowledged_at: datetime | None = None


class Exports(BaseModel):
    exports: list[Export] = []

    @property
    def latest(self) -> Export | None:
        return self.exports[-1] if self.exports else None

    @property
    def first_run_id(self) -> str | None:
        """The run of the first export since the division last went live."""
        start = max((export.number for export in self.exports if export.restores), default=0)
        return next((export.run_id for export in self.exports if export.number > start), None)

    @property
    def acknowledged_number(self) -> int:
        return max((export.number for export in self.exports if export.acknowledged_at), default=0)

    @property
    def waiting(self) -> list[Export]:
        """The exports since the last acknowledged one, oldest first."""
        acknowledged = self.acknowledged_number
        return [export for export in self.exports if export.number > acknowledged]


def export_ledger(output: Output, division: str) -> Ledger[Exports]:
    """The ledger of a division's exports.

    Args:
        output, division: The results, and the division's id.
    """
    return Ledger(output.out / "ledger" / "exports" / part_name(division), Exports)


def export_folder(output: Output, division: str, export_id: str) -> Location:
    """The folder of an export's CSV files.

    Args:
        output, division, export_id: The results, the division's id, and an id from its ledger.
    """
    return output.out / "exports" / part_name(division) / export_id


@dataclass(frozen=True)
class _Content:
    """What an export is to say."""

    policies: pa.Table
    settings: ExportSettings  # for the reorder points of `policies`
    dated: dict[str, pa.Table]
    untouched: set[str]  # stores whose pairs are not removed, if they are absent
    stores: list[str]  # as in `Export`
    restores: bool = False


def export_division(
    output: Output, division: str, settings: ExportSettings, only: Sequence[str] = ()
) -> Export:
    """Export the current policies, unless the latest export already says the same.

    With `only`, the export covers just those stores.
    """

    def content(current: Publication, known: Exports) -> _Content:
        stores = _own_stores(output, division, current) & set(only or current.sources)
        if known.latest and known.latest.restores and known.latest.acknowledged_at:
            earlier_file(output, division).remove()  # the stores' own settings have moved on
        keep_earlier(output, division, current.run_id, sorted(stores), known.first_run_id)
        policies = read_table(output.run(current.run_id).table("policies", division), COLUMNS)
        dated = _dated_tables(output, division, current)
        return _Content(
            of_stores(policies, stores),
            settings,
            {name: as_ordered(of_stores(rows, stores), settings) for name, rows in dated.items()},
            _still_trading(output, division),
            list(only),
        )

    return _export(output, division, content)


def settings_to_restore(output: Output, division: str, current: Publication) -> pa.Table:
    """The settings from before the go-live, of those of its present stores that had any.

    Args:
        output, division, current: The results, the division's id, and its publication in force.
    """
    stores = sorted(_own_stores(output, division, current))
    with output.lock("exports", division):
        first_run_id = export_ledger(output, division).read().first_run_id
        keep_earlier(output, division, current.run_id, stores, first_run_id)
    return of_stores(earlier_settings(output, division, current.as_of), stores)


def export_restoring(output: Output, division: str, settings: pa.Table) -> Export:
    """Export `settings_to_restore`. A store without any is left as it is.

    Args:
        output, division, settings: The results, the division's id, and the rows to restore.
    """

    def content(current: Publication, known: Exports) -> _Content:
        stores = sorted(_own_stores(output, division, current))
        as_kept = ExportSettings()  # their reorder points are the ordering system's already
        return _Content(
            settings, as_kept, {}, _still_trading(output, division), stores, restores=True
        )

    return _export(output, division, content)


def _own_stores(output: Output, division: str, current: Publication) -> set[str]:
    return current.sources.keys() - output.moved_away(division)


def _still_trading(output: Output, division: str) -> set[str]:
    """The stores that have policies somewhere, or came from another division and are open.

    The latter have none after a rollback to before their move, and must keep their levels.
    """
    stores = set(home_divisions(output.visible("divisions")))
    if run_id := output.newest.read().run_id:
        run, others = output.run(run_id), output.records("divisions")
        elsewhere = {s for name in others if name != division for s in others[name].stores_ever()}
        listed = {s.store_id for s in read_chain(run).stores if not s.is_closed(run.as_of)}
        stores |= elsewhere & listed
    return stores


def _export(
    output: Output, division: str, content: Callable[[Publication, Exports], _Content]
) -> Export:
    ledger = export_ledger(output, division)
    with output.lock("exports", division):
        # The loop is for object stores, where a rival can get in between any two steps.
        while True:
            known = ledger.read()
            current = output.ledger("divisions", division).read().visible()
            if current is None:
                raise InvoptError(f"Division {division} has no policies to export. Run it first.")
            export = _write_export(output, division, current, known, content(current, known))
            if not _record(ledger, known, export):
                continue
            if known.latest and known.latest.export_id != export.export_id:
                _sheet_file(output, division, known.latest.export_id).remove()
            if output.ledger("divisions", division).read().visible() == current:
                return export


def acknowledge(output: Output, division: str, export_id: str | None = None) -> Export:
    """Record that an export, by default the latest, was loaded. That settles earlier ones too.

    Args:
        output, division, export_id: The results, the division's id, and an id from its ledger.
    """

    def find(state: Exports) -> Export:
        for export in reversed(state.exports):
            if export_id in (None, export.export_id):
                return export
        cure = (
            f"Its latest is {state.latest.export_id}." if state.latest else "See `invopt status`."
        )
        raise InvoptError(f"Division {division} has no export {export_id or 'yet'}. {cure}")

    def mark(state: Exports) -> None:
        export = find(state)
        export.acknowledged_at = export.acknowledged_at or datetime.now(UTC)

    return find(export_ledger(output, division).update(mark))


def _write_export(
    output: Output, division: str, current: Publication, known: Exports, content: _Content
) -> Export:
    latest = known.latest
    number = latest.number + 1 if latest else 1
    last = None  # every pair then counts as changed
    if latest and (sheet_file := _sheet_file(output, division, latest.export_id)).exists():
        last = read_table(sheet_file)
    sheet = make_sheet(
        content.policies, last, number, content.settings, current.as_of, content.untouched
    )
    unchanged = not pc.any(pc.equal(sheet["changed_in"], number)).as_py()
    unchanged &= last is not None and len(last) == len(sheet)
    dated = {name: rows for name, rows in content.dated.items() if len(rows)}
    digests = {name: digest_of(rows) for name, rows in dated.items()}
    same = (current.as_of, digests, content.restores)
    if latest and unchanged and (latest.as_of, latest.digests, latest.restores) == same:
        return latest.model_copy(update={"run_id": current.run_id})

    now = datetime.now(UTC)
    export_id = f"{now:%Y%m%dT%H%M%S%fZ}"
    staging = output.out / "scratch"
    with _sheet_file(output, division, export_id).writing(staging=staging) as file:
        pq.write_table(sheet, file, write_statistics=False)
    folder = export_folder(output, division, export_id)
    for name, rows in dated.items():
        write_csv(rows, folder / f"{name}.csv", staging)
    return Export(
        export_id=export_id,
        number=number,
        as_of=current.as_of,
        run_id=current.run_id,
        exported_at=now,
        changes=write_csv_files(sheet, known.acknowledged_number, folder, staging),
        digests=digests,
        restores=content.restores,
        stores=content.stores,
    )


def _dated_tables(output: Output, division: str, current: Publication) -> dict[str, pa.Table]:
    outdated = is_superseded(
        output.run(current.run_id), output.ledger("divisions", division).read()
    )
    return {
        name: read_table(output.run(run_id).table(name, division), DATED_COLUMNS[name])
        for name, run_id in current.tables.items()
        if name in DATED_COLUMNS and not (outdated and name == "orders")
    }


def _record(ledger: Ledger[Exports], known: Exports, export: Export) -> bool:
    """Enter the export, unless the ledger has changed since it was `known`."""

    def enter(state: Exports) -> None:
        if state == known:
            state.exports = [old for old in state.exports if old.number < export.number] + [export]

    return ledger.update(enter).latest == export


def _sheet_file(output: Output, division: str, export_id: str) -> Location:
    # Our own copy, because whoever loads the CSV files may move them away.
    return output.out / "ledger" / "sheets" / part_name(division) / f"{export_id}.parquet"
