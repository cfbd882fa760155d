"""Each row of stock is kept with what is usable of it, or counted under the reason why not."""

import numpy as np
import pyarrow as pa

from invopt.domain.records import NEVER
from invopt.ingest.clean.job import CleaningJob, count, is_titled, rows_that
from invopt.ingest.parse.cells import Cells, TextColumn
from invopt.ingest.parse.clock import DAY_MS, NO_MOMENT, closing_day, split_clock
from invopt.ingest.parse.words import any_word, words_of
from invopt.ingest.partition.rows import Numbers, Rows, hash_rows
from invopt.ingest.records.filters import QuantityRows, columns_of, states_of
from invopt.ingest.tables.spellings import expand
from invopt.ingest.tables.statuses import UNUSABLE, State

# `quantity` is usable, and `held` and `reserved` are the rest. `time` is in milliseconds from the
# day's start. `label` is a hash of all that tells lots apart, and `word` of an unknown status.
# Each is 0 where the file has none, as is `expiry`.
STOCK_COLUMNS = ("day", "time", "quantity", "held", "reserved", "row", "expiry", "label", "word")
UNREADABLE = np.iinfo(np.int64).min  # the quantity of a lot whose row was rejected
_AVAILABLE = expand("$available")
_SET_ASIDE = any_word(f"{UNUSABLE} will_call")
_EVERY = ("all", "alle", "tous", "todos")  # names no bin, and may be their total
_OF_A_QUANTITY = any_word("qty quantity units stock menge")


def clean_stock(cells: Cells, job: CleaningJob) -> Rows:
    batch = QuantityRows(cells, job, "on_hand", "date", "expires_on")
    rows = batch.rows
    moment = batch.parsed["date"].by_row()
    dated = moment != NO_MOMENT
    if "time" in cells.columns:
        moment = moment + _times(cells) * (dated & (moment % DAY_MS == 0))
    rows.day = np.where(dated, closing_day(moment), NEVER)
    if (time := (moment - rows.day * DAY_MS) * dated).any():
        rows.time = time
    if "expires_on" in cells.columns:
        rows.expiry = batch.days("expires_on") % NEVER
    late = (rows.day >= job.scope.window.stop) & dated
    _set_aside(batch, states_of(cells, job, batch.wanted & ~late))
    keep, rejected = job.screen(cells, batch.parsed, rows.store, late)
    job.tally.counts["late"] += count(late)
    # The other lots of its count would pass for the whole stock, so a bad row leaves a mark.
    marks = rejected & (rows.store >= 0) & (rows.item >= 0) & dated
    rows.quantity[marks] = UNREADABLE
    return rows.where(keep | marks)


def _set_aside(batch: QuantityRows, state: Numbers) -> None:
    """Move what cannot be sold out of `quantity`, and label the lots."""
    cells, rows = batch.cells, batch.rows
    whole = np.maximum(rows.quantity, 0)
    in_bad_bin = rows_that(lambda text: bool(_SET_ASIDE.search(words_of(text))), cells, "bin")
    is_held = (state == State.LEFT_OUT) | in_bad_bin
    held, reserved = whole * is_held, whole * (state == State.RESERVED)
    if not is_titled(cells, "on_hand", _AVAILABLE):
        for name in columns_of(cells, "held_quantity"):
            is_quantity = _OF_A_QUANTITY.search(words_of(cells.header.title(name)))
            held = np.minimum(held + abs(batch.part(name, may_be_flag=not is_quantity)[0]), whole)
        # More may be promised than there is, which is then owed.
        promised = sum(abs(batch.part(name)[0]) for name in columns_of(cells, "reserved_quantity"))
        reserved = np.maximum(reserved, promised * ~is_held)
        available, is_given = batch.part("available_quantity", may_be_flag=True)
        reserved = np.maximum(reserved, (rows.quantity - held - available) * is_given)
    if held.any() or reserved.any():
        rows.held = held
        rows.reserved = reserved
        rows.quantity = rows.quantity - held - reserved
    statuses = [batch.labels(name) for name in columns_of(cells, "status")]
    if (state == State.UNKNOWN).any():
        rows.word = hash_rows(*statuses) * (state == State.UNKNOWN)
    places = [batch.labels("lot")] if "lot" in cells.columns else []
    if "bin" in cells.columns:
        places.append(batch.labels("bin") * ~rows_that(lambda t: t.lower() in _EVERY, cells, "bin"))
    if parts := statuses + places:
        rows.label = hash_rows(*parts) * np.any(parts, axis=0)


def _times(cells: Cells) -> Numbers:
    """Milliseconds after midnight, from a column of its own; 0 where it cannot be read."""
    times = TextColumn(cells.columns["time"])
    _, clock = split_clock(pa.array([f"day {text}" for text in times.texts], pa.string()))
    return np.maximum(clock.time_ms, 0)[times.codes]
