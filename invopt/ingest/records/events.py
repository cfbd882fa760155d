"""The events table: sifted row by row, then put together for each store with its holidays."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invopt.domain.events import ALL_ITEMS, CLOSED, Events
from invopt.domain.settings.input import InputSettings
from invopt.ingest.clean.counts import RowCounts
from invopt.ingest.parse.cells import Cells, Parsed
from invopt.ingest.parse.discounts import parse_discounts
from invopt.ingest.parse.ids import Matcher
from invopt.ingest.parse.words import word_of
from invopt.ingest.partition.hashing import first_alike, hash_rows
from invopt.ingest.partition.rejects import RejectLog
from invopt.ingest.partition.scope import Scope
from invopt.ingest.partition.spill import Kept, Rows
from invopt.ingest.records.filters import (
    fault_where,
    kept_rows,
    match_or_all,
    parse_present,
    sort_out,
    span_of,
)
from invopt.ingest.tables.optional import CLOSED_WORDS, EVENTS

EVENT_COLUMNS = 6
MARGIN_DAYS = 14  # twice the time for which the forecast lets an event's effect linger
_ALL = -1
_MILLION = 1_000_000  # a discount is spilled in millionths
_HOLIDAY_DAYS = 7  # a longer event, such as a season's campaign, does not stand for a holiday in it


def sift_events(
    cells: Cells, file: int, scope: Scope, settings: InputSettings, tally: RowCounts, log: RejectLog
) -> Kept:
    """Keep the name's hash, both days, division, category and discount. Items count from 1."""
    name, first_day, last_day, store_id, division_id, item_id, category_id, discount = (
        EVENTS.columns
    )
    notes, items = tally.notes, scope.chain.items
    parsed = parse_present(cells, (name, first_day, last_day), settings, notes)
    store = match_or_all(cells, store_id, scope.store_matcher, scope.all_stores, parsed, notes)
    item = match_or_all(cells, item_id, scope.item_matcher, ALL_ITEMS, parsed, notes)
    divisions = Matcher(scope.chain.divisions, "the divisions of stores")
    division = match_or_all(cells, division_id, divisions, _ALL, parsed, notes)
    categories = Matcher(scope.categories, "the categories of items")
    category = match_or_all(cells, category_id, categories, _ALL, parsed, notes)
    share = np.zeros(len(store))
    if discount.name in cells.columns:
        parsed[discount.name] = parse_discounts(cells, discount, settings, notes)
        share = parsed[discount.name].by_row()
    first, end = span_of(parsed)
    key, closes = _names(parsed[name.name], tally.names)

    named_store = (store >= 0) & (store < scope.all_stores)
    parsed["store's division"] = fault_where(
        named_store & (division >= 0) & (scope.store_division[store] != division),
        "the store is not in that division, so the event matches nothing. Leave one of them blank",
    )
    parsed["item's category"] = fault_where(
        (item >= 0) & (category >= 0) & (scope.item_category[item] != category),
        "the item is not in that category, so the event matches nothing. Leave one of them blank",
    )
    parsed["closure"] = fault_where(
        closes & ((item >= 0) | (category >= 0)),
        "only a whole store can be closed. List items that cannot be had in stockouts",
    )
    outside = end <= scope.older.start - MARGIN_DAYS
    keep, _ = sort_out(cells, file, parsed, store, outside, scope, tally, log)
    category = np.where(item >= 0, _ALL, category)
    item = np.where(item >= 0, items.successor[item], ALL_ITEMS)
    millionths = np.minimum(np.rint(np.clip(share, 0, 1) * _MILLION), _MILLION - 1)
    columns = [c.astype(np.int64) for c in (key, first, end, division, category, millionths)]
    return kept_rows(file, store, item + 1, columns, keep)


def _names(names: Parsed, known: dict[int, str]) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Each row's key, the same in any case or spacing, and whether it closes the store."""
    spelt = [CLOSED if word_of(text) in CLOSED_WORDS else text for text in names.values]
    folded = np.array([" ".join(text.casefold().split()) for text in spelt], object)
    keys = pd.util.hash_array(folded).view(np.int64)
    for key, text in zip(keys.tolist(), spelt, strict=True):
        known[key] = min(known.get(key, text), text)
    return keys.take(names.codes), (folded == CLOSED).take(names.codes)


def gather_events(
    rows: Rows, store: int, scope: Scope, names: Mapping[int, str], holidays: Events
) -> Events:
    """Count a repeated event once. The order does not depend on that of the rows."""
    key, first, end, division, category, millionths = rows.columns
    at = np.flatnonzero((division == _ALL) | (division == scope.store_division[store]))
    facts = [column[at] for column in (millionths, category, rows.item, key, end, first)]
    at = at[np.lexsort(facts)]
    hashes = hash_rows(*(c[at] for c in (key, first, end, category, millionths, rows.item)))
    at = at[first_alike(hashes) == np.arange(len(at))]
    keys, code = np.unique(key[at], return_inverse=True)
    listed = Events(
        np.array([names[key] for key in keys.tolist()], object)[code],
        first[at].astype(np.int32),
        end[at].astype(np.int32),
        rows.item[at] - 1,
        np.array([*scope.categories, ""], object)[category[at]],
        millionths[at] / _MILLION,
        np.zeros(len(at), np.bool_),
    )
    short = listed.end_day.astype(np.int64) - listed.first_day <= _HOLIDAY_DAYS
    own = listed.where(listed.store_wide & (short | (listed.name == CLOSED)))
    day = holidays.first_day[:, None]
    taken = np.asarray(((own.first_day <= day) & (day < own.end_day)).any(axis=1))
    return Events._make(map(np.append, listed, holidays.where(~taken)))
