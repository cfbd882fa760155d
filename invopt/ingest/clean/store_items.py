"""The store_items table: sifted row by row, then put together store by store."""

import numpy as np
from numpy.typing import NDArray

from invopt.domain.history import StoreItems
from invopt.domain.quantities import BASE_UNITS, UNSET
from invopt.domain.settings.input import InputSettings
from invopt.domain.strictness import from_strict
from invopt.ingest.clean.counts import RowCounts
from invopt.ingest.headers import plain
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import Cells
from invopt.ingest.parse.parsing import forgive_guess, parse_column
from invopt.ingest.partition.ordering import ranking
from invopt.ingest.partition.rejects import RejectLog
from invopt.ingest.partition.scope import Scope
from invopt.ingest.partition.spill import Kept, Rows
from invopt.ingest.remarks import blanks_and_remarks
from invopt.ingest.tables.store_items import STORE_ITEMS
from invopt.ingest.tables.unread import warn_of_unread

_STORE, _ITEM, *_VALUES = STORE_ITEMS.columns
STORE_ITEM_COLUMNS = len(_VALUES) + 1  # the row's number comes last


def sift_store_items(
    cells: Cells, file: int, scope: Scope, settings: InputSettings, tally: RowCounts, log: RejectLog
) -> Kept:
    """Keep each sound row's values in ten-thousandths, and its number."""
    notes = tally.notes
    if not tally.file_rows[file]:
        _tell_of_header(cells, settings, notes)
    parsed = {
        _STORE.name: scope.store_matcher.parse(cells, _STORE, notes),
        _ITEM.name: scope.item_matcher.parse(cells, _ITEM, notes),
    }
    for column in _VALUES:
        if column.name in cells.columns:
            parsed[column.name] = parse_column(cells, column, settings, notes)
    store = parsed[_STORE.name].by_row()
    faulty = np.logical_or.reduce([column.faulty() for column in parsed.values()])
    blanks, remarks = blanks_and_remarks(cells, parsed, np.flatnonzero(faulty))
    if faulty.any() and "locked" not in parsed:  # without a lock, today's levels are only compared
        for column in _VALUES:
            if column.name.startswith("current_") and column.name in parsed:
                parsed[column.name] = forgive_guess(
                    parsed[column.name], cells, column, settings, notes
                )
        faulty = np.logical_or.reduce([column.faulty() for column in parsed.values()])
    wanted = scope.store_is_wanted.take(store)
    wanted[blanks] = wanted[remarks] = False
    rejected = np.flatnonzero(wanted & faulty)
    log.list_cells(cells, parsed.values(), rejected, scope.store_division[store[rejected]])
    rows = len(store) - len(blanks) - len(remarks) + len(cells.broken)
    tally.file_rows[file] += rows
    tally.counts["read"] += rows

    keep = np.flatnonzero(wanted & ~faulty)
    columns = []
    for column in _VALUES:
        if found := parsed.get(column.name):
            scaled = np.nan_to_num(np.rint(found.values * BASE_UNITS), nan=UNSET)
            columns.append(scaled.astype(np.int64).take(found.codes[keep]))
        else:
            columns.append(np.full(len(keep), UNSET, np.int64))
    columns[-1] = np.maximum(columns[-1], 0)  # a blank `locked` agrees with "no"
    if scope.settings.policy.zero_means_blank:
        shelf, reorder_point, order_up_to, _, most, locked = columns
        shelf[shelf == 0] = most[most == 0] = UNSET
        unset = (order_up_to == 0) & (locked == 0)  # a lock on (0, 0) is meant
        order_up_to[unset] = reorder_point[unset & (reorder_point == 0)] = UNSET
    return Kept(file, store[keep], parsed[_ITEM.name].by_row()[keep], [*columns, cells.rows[keep]])


def _tell_of_header(cells: Cells, settings: InputSettings, notes: ReadNotes) -> None:
    """Say how the likes of Min and Max are read, since they might also be limits."""
    header, mapped = cells.header, settings.columns.get(STORE_ITEMS.name, {})
    warn_of_unread({STORE_ITEMS.name: header}, STORE_ITEMS, notes)
    guessed = [
        f"{header.title(column.name)!r} as {column.name}"
        for column in _VALUES
        if column.name.startswith("current_")
        and column.name in header.positions.keys() - mapped.keys()
        and plain(header.title(column.name)) in map(plain, column.fallback_titles)
    ]
    if guessed:
        notes.warn(
            "min-max",
            f"{cells.file}: today's settings are read, in units, from {' and '.join(guessed)}. "
            "If they are limits on the new policy, name them min_reorder_point and "
            "max_order_up_to.",
        )


def gather_store_items(
    rows: Rows, store: int, scope: Scope, file_names: list[str], log: RejectLog
) -> StoreItems:
    """Count a repeated row once, and reject one that differs from its pair's first."""
    order = ranking(rows.item)
    item, file, values = rows.item[order], rows.file[order], rows.columns.take(order, axis=1)
    is_first = np.diff(item, prepend=-1) != 0
    item_ids, first, pair = item[is_first], np.flatnonzero(is_first), np.cumsum(is_first) - 1
    later = np.flatnonzero(~is_first)
    clashes = later[(values[:-1, later] != values[:-1, first[pair[later]]]).any(axis=0)]
    for number in np.unique(file[clashes]):
        at = clashes[file[clashes] == number]
        reasons = [
            f"the pair {scope.chain.stores[store].store_id!r}, "
            f"{scope.chain.items.item_id[item[earlier]]!r} is listed twice with different values: "
            f"see {file_names[file[earlier]]}, row {values[-1, earlier]}"
            for earlier in first[pair[at]]
        ]
        division = np.full(len(at), scope.store_division[store])
        log.add(
            file_names[number], values[-1, at], division, np.arange(len(at)), reasons, listing=True
        )

    shelf, reorder_point, order_up_to, least, most, locked = values[:-1].take(first, axis=1)
    if scope.settings.export.orders_when == "below":
        reorder_point = from_strict(reorder_point, scope.chain.items.order_multiple[item_ids])
    return StoreItems(
        item_ids, _packs(shelf), reorder_point, order_up_to, least, most, locked.astype(np.bool_)
    )


def _packs(scaled: NDArray[np.int64]) -> NDArray[np.float64]:
    return np.where(scaled == UNSET, np.nan, scaled / BASE_UNITS)
