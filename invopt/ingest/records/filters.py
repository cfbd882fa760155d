"""Each row of stock, open_orders and stockouts is kept, or counted under the reason why not."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invopt.domain.quantities import to_base_units
from invopt.domain.records import NEVER
from invopt.domain.settings.input import InputSettings
from invopt.ingest.clean.counts import RowCounts
from invopt.ingest.columns import Column
from invopt.ingest.headers import plain
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.cells import Cells, Parsed, distinct, texts
from invopt.ingest.parse.clock import DAY_MS, NO_MOMENT
from invopt.ingest.parse.ids import Matcher
from invopt.ingest.parse.parsing import parse_column
from invopt.ingest.parse.words import word_of
from invopt.ingest.partition.hashing import hash_ids
from invopt.ingest.partition.rejects import RejectLog
from invopt.ingest.partition.scope import Scope
from invopt.ingest.partition.spill import Kept
from invopt.ingest.remarks import blanks_and_remarks
from invopt.ingest.tables.movements import Movement, status_means
from invopt.ingest.tables.optional import FINISHED_WORDS, OPEN_ORDERS, ORDERED, STOCK, STOCKOUTS

Flags = NDArray[np.bool_]

UNREADABLE = np.iinfo(np.int64).min  # the quantity of a lot whose row was rejected
_OPEN_END = 84_006  # 2200-01-01; systems write 9999-12-31 and the like for "no end"
_ORDERED = set(map(plain, " ".join(ORDERED).split()))


def sift_stock(
    cells: Cells, file: int, scope: Scope, settings: InputSettings, tally: RowCounts, log: RejectLog
) -> Kept:
    """Keep day, quantity, row and, where the file has them, the day of expiry and the lot."""
    date, store_id, item_id, on_hand, expires_on, lot = STOCK.columns
    places = scope.place_matcher.parse(cells, store_id, tally.notes)
    items = scope.item_matcher.parse(cells, item_id, tally.notes)
    parsed = {store_id.name: places, item_id.name: items}
    parsed |= parse_present(cells, (date, on_hand, expires_on), settings, tally.notes)
    store, item, day = places.by_row(), items.by_row(), days_of(parsed[date.name])
    late = (day >= scope.window.stop) & (day != NEVER)
    keep, rejected = sort_out(cells, file, parsed, store, late, scope, tally, log, has_dcs=True)
    tally.counts["late"] += int(np.count_nonzero(late))

    # The other lots of its count would pass for the whole stock, so a bad row leaves a mark.
    marks = rejected & (store >= 0) & (item >= 0) & (day != NEVER)
    columns = [day, np.where(marks, UNREADABLE, _quantities(parsed[on_hand.name])), cells.rows]
    if expires_on.name in parsed or lot.name in cells.columns:
        dates = parsed.get(expires_on.name)
        columns.append(_expiry_days(dates) if dates else np.zeros_like(day))
    if lot.name in cells.columns:
        columns.append(hash_ids(cells.columns[lot.name]))
    return kept_rows(file, store, item, columns, keep | marks)


def _expiry_days(dates: Parsed) -> NDArray[np.int64]:
    """0 for none, which is also what a spill has in a column that a file lacks."""
    day = dates.values // DAY_MS
    is_real = (day > 0) & (day < _OPEN_END)  # 1900-01-01 and 1970-01-01 stand for none
    return np.where(is_real, day, 0).take(dates.codes)


def sift_open_orders(
    cells: Cells, file: int, scope: Scope, settings: InputSettings, tally: RowCounts, log: RejectLog
) -> Kept:
    """Keep the same columns as of stock, with the order's id for the lot."""
    store_id, item_id, due_on, quantity, order_id, received, status = OPEN_ORDERS.columns
    places = scope.place_matcher.parse(cells, store_id, tally.notes)
    items = scope.item_matcher.parse(cells, item_id, tally.notes)
    parsed = {store_id.name: places, item_id.name: items}
    parsed |= parse_present(cells, (due_on, quantity, received), settings, tally.notes)
    store, day = places.by_row(), days_of(parsed[due_on.name])
    units = _quantities(parsed[quantity.name])
    over = np.zeros(len(day), np.bool_)
    if status.name in cells.columns:
        values, codes = distinct(cells.columns[status.name])
        over = np.array([_is_over(text) for text in texts(values)], np.bool_)[codes]
    if received.name in parsed:
        units = _still_to_come(cells, units, _quantities(parsed[received.name]), tally.notes)
    keep, _ = sort_out(cells, file, parsed, store, over, scope, tally, log, has_dcs=True)
    columns = [day, units, cells.rows]
    if order_id.name in cells.columns:
        columns += [np.zeros_like(day), hash_ids(cells.columns[order_id.name])]
    return kept_rows(file, store, items.by_row(), columns, keep)


def _is_over(status: str) -> bool:
    return word_of(status) in FINISHED_WORDS or status_means(status) == Movement.OTHER


def _still_to_come(
    cells: Cells, units: NDArray[np.int64], received: NDArray[np.int64], notes: ReadNotes
) -> NDArray[np.int64]:
    title = cells.header.title("quantity") if "quantity" in cells.header.positions else ""
    if plain(title) in _ORDERED:
        return np.maximum(units - received, 0)
    if plain(title) == "quantity" and received.any():
        notes.warn(
            "received",
            f"{cells.file}: {title!r} is read as the units still to come, though some have been "
            "received. If it is the whole order, name it ordered_quantity.",
        )
    return units


def sift_stockouts(
    cells: Cells, file: int, scope: Scope, settings: InputSettings, tally: RowCounts, log: RejectLog
) -> Kept:
    """Keep the first day and the day after the last."""
    item_id, first_day, last_day, store_id = STOCKOUTS.columns
    items = scope.item_matcher.parse(cells, item_id, tally.notes)
    parsed = {item_id.name: items}
    store = match_or_all(
        cells, store_id, scope.store_matcher, scope.all_stores, parsed, tally.notes
    )
    dates = (first_day, replace(last_day, required=False))
    parsed |= parse_present(cells, dates, settings, tally.notes)
    first, end = span_of(parsed)
    outside = end <= scope.older.start
    keep, _ = sort_out(cells, file, parsed, store, outside, scope, tally, log)
    item = items.by_row()
    # Once its successor is sold, the old item is missing because it is no longer wanted.
    replaced = keep & (scope.chain.items.successor[item] != item)
    tally.counts["replaced"] += int(replaced.sum())
    return kept_rows(file, store, item, [first, end], keep & ~replaced)


def parse_present(
    cells: Cells, columns: tuple[Column, ...], settings: InputSettings, notes: ReadNotes
) -> dict[str, Parsed]:
    present = (column for column in columns if column.name in cells.columns)
    return {column.name: parse_column(cells, column, settings, notes) for column in present}


def match_or_all(
    cells: Cells,
    column: Column,
    matcher: Matcher,
    everything: int,
    parsed: dict[str, Parsed],
    notes: ReadNotes,
) -> NDArray[np.int32]:
    """Each row's position, or `everything` for a blank. The column is added to `parsed`."""
    if column.name not in cells.columns:
        return np.full(len(cells.rows), everything, np.int32)
    found = parsed[column.name] = matcher.parse(cells, column, notes)
    found.values[found.blank] = everything
    return found.by_row()


def days_of(dates: Parsed) -> NDArray[np.int64]:
    """NEVER where blank or faulty."""
    return np.where(dates.values == NO_MOMENT, NEVER, dates.values // DAY_MS).take(dates.codes)


def span_of(parsed: dict[str, Parsed]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The first day and the day after the last. Days in the wrong order are added as a fault."""
    first, last = days_of(parsed["first_day"]), days_of(parsed["last_day"])
    backward = (last < first) & (first != NEVER)
    parsed["order"] = fault_where(backward, "last_day lies before first_day")
    return first, np.where((last < _OPEN_END) & (last >= first), last + 1, NEVER)


def fault_where(rows: Flags, reason: str) -> Parsed:
    """A fault that lies in no single cell, in the form of a column."""
    return Parsed(np.zeros(2), rows.astype(np.int32), np.zeros(2, np.bool_), {1: reason})


def sort_out(
    cells: Cells,
    file: int,
    parsed: Mapping[str, Parsed],
    store: NDArray[np.int32],
    outside: Flags,
    scope: Scope,
    tally: RowCounts,
    log: RejectLog,
    *,
    has_dcs: bool = False,
) -> tuple[Flags, Flags]:
    """Count the rows and log the rejects. Return which rows are sound, and which rejected."""
    faulty = np.logical_or.reduce([column.faulty() for column in parsed.values()])
    # An event may have no id, so a row of mere words is a bad event and not a row of units.
    judged = {n: p for n, p in parsed.items() if "name" not in parsed or not n.endswith("_id")}
    blanks, remarks = blanks_and_remarks(cells, judged, np.flatnonzero(faulty))
    is_row = np.ones(len(store), np.bool_)
    is_row[blanks] = is_row[remarks] = False
    at_dc = is_row & (store >= scope.all_stores) & has_dcs
    unplanned = at_dc & ~np.isin(store, list(scope.planned_dcs)) if at_dc.any() else at_dc
    store = np.minimum(store, scope.all_stores)
    wanted = is_row & ~unplanned & ~outside & scope.store_is_wanted.take(store)
    rejected = np.flatnonzero(wanted & faulty)
    log.add_cells(cells, parsed.values(), rejected, scope.store_division[store[rejected]])
    rows = int(np.count_nonzero(is_row)) + len(cells.broken)
    tally.file_rows[file] += rows
    tally.counts.update(
        read=rows,
        at_dcs=int(np.count_nonzero(at_dc & ~(wanted & faulty))),
        outside=int(np.count_nonzero(is_row & ~at_dc & ~wanted)),
        rejected=len(rejected) + len(cells.broken),
        remarks=len(remarks) + cells.remarks,
    )
    return wanted & ~faulty, wanted & faulty


def kept_rows(
    file: int,
    store: NDArray[np.int32],
    item: NDArray[np.int32],
    columns: list[NDArray[np.int64]],
    keep: Flags,
) -> Kept:
    if keep.all():
        return Kept(file, store, item, columns)
    at = np.flatnonzero(keep)
    return Kept(file, store.take(at), item.take(at), [column.take(at) for column in columns])


def _quantities(numbers: Parsed) -> NDArray[np.int64]:
    return to_base_units(np.nan_to_num(numbers.values)).take(numbers.codes)
