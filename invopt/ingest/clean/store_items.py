"""The store_items table: filtered row by row, then put together store by store."""

import numpy as np

from invopt.domain.findings.finding import Finding
from invopt.domain.history import StoreItems
from invopt.domain.quantities import BASE_UNITS, UNSET
from invopt.domain.strictness import from_strict
from invopt.ingest.clean.job import CleaningJob, is_titled
from invopt.ingest.clean.rejects import RejectLog
from invopt.ingest.parse.cells import Cells
from invopt.ingest.parse.parsing import blank_bad_guesses
from invopt.ingest.partition.rows import Rows, first_alike, sort_order
from invopt.ingest.partition.scope import Scope
from invopt.ingest.tables.store_items import STORE_ITEMS
from invopt.ingest.tables.unread import warn_of_unread

_VALUES = StoreItems._fields[1:]
_CURRENT = ("current_reorder_point", "current_order_up_to")
STORE_ITEM_COLUMNS = (*_VALUES, "row")


def clean_store_items(cells: Cells, job: CleaningJob) -> Rows:
    """Keep each sound row's values in ten-thousandths, and its number."""
    if not job.tally.file_rows[job.file]:
        _tell_of_header(cells, job)
    strict = job.parse(cells, "store_id", "item_id", *_VALUES)
    parsed = strict | {
        name: blank_bad_guesses(
            strict[name], cells, job.column(name), job.settings, job.tally.notes
        )
        for name in _CURRENT
        if name in strict and "locked" not in strict  # today's levels are then only compared
    }
    store = parsed["store_id"].by_row()
    keep, _ = job.screen(cells, parsed, store, judged=strict, all_faults=True)

    rows = Rows(store=store, item=parsed["item_id"].by_row(), row=cells.rows)
    for name in _VALUES:
        values = parsed[name].by_row() if name in parsed else np.full(len(store), np.nan)
        vars(rows)[name] = np.nan_to_num(np.rint(values * BASE_UNITS), nan=UNSET).astype(np.int64)
    rows.locked = np.maximum(rows.locked, 0)  # a blank agrees with "no"
    if job.scope.settings.policy.zero_means_blank:
        for limit in (rows.shelf_capacity, rows.max_order_up_to):
            limit[limit == 0] = UNSET
        unset = (rows.current_order_up_to == 0) & (rows.locked == 0)  # a lock on (0, 0) is meant
        rows.current_order_up_to[unset] = UNSET
        rows.current_reorder_point[unset & (rows.current_reorder_point == 0)] = UNSET
    return rows.where(keep)


def _tell_of_header(cells: Cells, job: CleaningJob) -> None:
    """Say how the likes of Min and Max are read, since they might also be limits."""
    warn_of_unread({STORE_ITEMS.name: cells.header}, STORE_ITEMS, job.tally.notes)
    guessed = [
        f"{cells.header.title(name)!r} as {name}"
        for name in _CURRENT
        if name not in job.settings.columns.get(STORE_ITEMS.name, {})
        and is_titled(cells, name, " ".join(job.column(name).fallback_titles))
    ]
    if guessed:
        finding = Finding("min_max_read_as_levels", file=cells.file, columns=" and ".join(guessed))
        job.tally.notes.warn("min-max", finding)


def gather_store_items(
    rows: Rows, store: int, scope: Scope, file_names: list[str], log: RejectLog
) -> StoreItems:
    """Count a repeated row once, and reject one that differs from its pair's first."""
    items = scope.chain.items
    first = first_alike(rows.item)
    clashes = np.any([vars(rows)[name] != vars(rows)[name][first] for name in _VALUES], axis=0)
    for file in np.unique(rows.file[clashes]):
        at = np.flatnonzero(clashes & (rows.file == file))
        reasons = [
            f"the pair {scope.chain.stores[store].store_id!r}, "
            f"{items.item_id[rows.item[earlier]]!r} is listed twice with different values: "
            f"see {file_names[rows.file[earlier]]}, row {rows.row[earlier]}"
            for earlier in first[at]
        ]
        log.add(file_names[file], rows.row[at], np.full(len(at), scope.division_of[store]), reasons)

    rows = rows.where(first == np.arange(len(rows)))
    rows = rows.where(sort_order(rows.item))
    if scope.settings.export.orders_when == "below":
        multiple = items.order_multiple[rows.item]
        rows.current_reorder_point = from_strict(rows.current_reorder_point, multiple)
    shelf = rows.shelf_capacity
    rows.shelf_capacity = np.where(shelf == UNSET, np.nan, shelf / BASE_UNITS)
    rows.locked = rows.locked.astype(np.bool_)
    return StoreItems._make(vars(rows)[name] for name in StoreItems._fields)
