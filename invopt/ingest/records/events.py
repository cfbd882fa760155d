"""The events table: filtered row by row, then put together for each store with its holidays."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from invopt.domain.events import ALL_ITEMS, CLOSED, Events
from invopt.domain.records import NEVER
from invopt.ingest.clean.job import CleaningJob, rows_that
from invopt.ingest.parse.cells import Cells, Parsed
from invopt.ingest.parse.discounts import parse_discounts
from invopt.ingest.parse.ids import Matcher
from invopt.ingest.parse.parsing import NO
from invopt.ingest.parse.words import word_of
from invopt.ingest.partition.rows import Flags, Numbers, Rows, sums_by
from invopt.ingest.partition.scope import Scope
from invopt.ingest.records.filters import fault_where, ids_or_all, span_of, states_of
from invopt.ingest.tables.movements import is_marked
from invopt.ingest.tables.optional import CLOSED_WORDS
from invopt.ingest.tables.statuses import State

EVENT_COLUMNS = ("name", "first_day", "end_day", "division", "category", "discount")
MARGIN_DAYS = 14  # twice the time for which the forecast lets an event's effect linger
_ALL = -1
_MILLION = 1_000_000  # a discount is spilled in millionths
_HOLIDAY_DAYS = 7  # a longer event, such as a season's campaign, does not stand for a holiday in it


def clean_events(cells: Cells, job: CleaningJob) -> Rows:
    """The name is kept as its hash, and the division and the category as their positions."""
    scope = job.scope
    items = scope.chain.items
    parsed = job.parse(
        cells,
        *("name", "first_day", "last_day", "store_id", "item_id", "division", "category"),
        division=Matcher(scope.chain.divisions, "the divisions of stores"),
        category=Matcher(scope.categories, "the categories of items"),
    )
    store = ids_or_all(cells, parsed, "store_id", scope.every_store)
    item = ids_or_all(cells, parsed, "item_id", ALL_ITEMS)
    division = ids_or_all(cells, parsed, "division", _ALL)
    category = ids_or_all(cells, parsed, "category", _ALL)
    share = np.zeros(len(store))
    if "discount" in cells.columns:
        column = job.column("discount")
        parsed["discount"] = parse_discounts(cells, column, job.settings, job.tally.notes)
        share = parsed["discount"].by_row()
    first, end = span_of(parsed)
    key, closes = _names(parsed["name"], job.tally.names)

    named_store = (store >= 0) & (store < scope.store_count)
    parsed["store's division"] = fault_where(
        named_store & (division >= 0) & (scope.division_of[store] != division),
        "the store is not in that division, so the event matches nothing. Leave one of them blank",
    )
    parsed["item's category"] = fault_where(
        (item >= 0) & (category >= 0) & (items.category_number[item] != category),
        "the item is not in that category, so the event matches nothing. Leave one of them blank",
    )
    parsed["closure"] = fault_where(
        closes & ((item >= 0) | (category >= 0)),
        "only a whole store can be closed. List items that cannot be had in stockouts",
    )
    outside = end <= scope.older.start - MARGIN_DAYS
    state = states_of(cells, job, scope.is_wanted.take(store) & ~outside)
    # One that is over or switched off did take place, but only until now.
    is_over = (state == State.OVER) | rows_that(lambda text: word_of(text) in NO, cells, "active")
    end = np.where(is_over, np.minimum(end, scope.window.stop), end)
    outside |= (state == State.LEFT_OUT) | rows_that(is_marked, cells, "cancelled")
    outside |= is_over & (first >= end) & (first != NEVER)
    # An event may have no id, so a row of mere words is a bad event and not a row of units.
    judged = {name: column for name, column in parsed.items() if not name.endswith("_id")}
    keep, _ = job.screen(cells, parsed, store, outside, judged=judged)
    return Rows(
        store=store,
        item=np.where(item >= 0, items.successor[item], ALL_ITEMS),
        name=key,
        first_day=first,
        end_day=end,
        division=division,
        category=np.where(item >= 0, _ALL, category),
        discount=np.clip(np.rint(share * _MILLION), 0, _MILLION - 1).astype(np.int64),
    ).where(keep)


def _names(names: Parsed, known: dict[int, set[str]]) -> tuple[Numbers, Flags]:
    """Each row's key, the same in any case or spacing, and whether it closes the store."""
    spelt = [CLOSED if word_of(text) in CLOSED_WORDS else text for text in names.values]
    folded = np.array([" ".join(text.casefold().split()) for text in spelt], object)
    keys = pd.util.hash_array(folded).view(np.int64)
    for key, text in zip(keys.tolist(), spelt, strict=True):
        known.setdefault(key, set()).add(text)
    return keys.take(names.codes), (folded == CLOSED).take(names.codes)


def gather_events(
    rows: Rows, store: int, scope: Scope, names: Mapping[int, set[str]], holidays: Events
) -> Events:
    """Count a repeated event once. The order does not depend on that of the rows."""
    rows = rows.where((rows.division == _ALL) | (rows.division == scope.division_of[store]))
    at, _ = sums_by(
        (rows.first_day, rows.end_day, rows.name, rows.item, rows.category, rows.discount)
    )
    keys, code = np.unique(rows.name[at], return_inverse=True)
    listed = Events(
        np.array([min(names[key]) for key in keys.tolist()], object)[code],
        rows.first_day[at].astype(np.int32),
        rows.end_day[at].astype(np.int32),
        rows.item[at],
        np.array([*scope.categories, ""], object)[rows.category[at]],
        rows.discount[at] / _MILLION,
        np.zeros(len(at), np.bool_),
    )
    short = listed.end_day.astype(np.int64) - listed.first_day <= _HOLIDAY_DAYS
    short &= listed.moves_demand
    own = listed.where(listed.store_wide & (short | (listed.name == CLOSED)))
    day = holidays.first_day[:, None]
    taken = np.asarray(((own.first_day <= day) & (day < own.end_day)).any(axis=1))
    return Events._make(map(np.append, listed, holidays.where(~taken)))
