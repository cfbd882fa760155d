"""A plain shelf that shares no code with the simulator, and ways to score in this process."""

import math
import shutil
from datetime import date, timedelta

import pandas as pd

import invopt
from invopt.domain.settings.load import load_settings
from invopt.ingest.source import open_source
from invopt.pipeline.stages.score import score_published
from invopt.publishing.activity import started_run
from invopt.publishing.output import Output
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from tests.chains import write_tables

PAIR = ["store_id", "item_id"]
REVIEW_DAYS, LEAD_TIME = (0, 2, 5), timedelta(days=2)  # of the stores in tests/chains.py


def score(out, tables, settings="", from_date=None):
    shutil.rmtree(out.parent / "data", ignore_errors=True)
    data = Location.of(write_tables(out.parent / "data", tables, settings))
    settings = load_settings(None, data)
    with started_run(Output.open(Location.of(out)), date.today()) as run:
        return score_published(open_source(data, settings), run, settings, InProcess(), from_date)


def scores(out):
    return invopt.read(out, "scores")


def scored_weeks(out):
    return Output.open(Location.of(out)).scored_weeks()


def until(tables, end):
    lines = tables["transactions"]
    return tables | {"transactions": lines[lines.date < str(end)]}


def lines_in(tables, first, end):
    lines = tables["transactions"]
    return lines[(lines.date >= str(first)) & (lines.date < str(end))]


def trade(lines, days, levels, pack, stock, orders=(), lost=False):
    """One pair under the (s, S) of `levels(day)`. Yields days, stock, short lines and sales."""
    by_day, orders = lines.groupby("date").quantity.agg(list).to_dict(), dict(orders)
    for day in days:
        stock, short, sold = stock + orders.pop(day, 0), 0, []
        for quantity in by_day.get(str(day), ()):
            short += quantity > stock
            sold.append(min(quantity, stock) if lost else quantity)
            stock -= sold[-1]
        (low, high), position = levels(day), stock + sum(orders.values())
        if day.weekday() in REVIEW_DAYS and position <= low and position < high:
            orders[day + LEAD_TIME] = math.ceil((high - position) / pack) * pack
        yield day, stock, short, sold


def traded(tables, first, end, days_of_supply, lost=False):
    """Every pair under a rule: `days_of_supply(store_id, day)` is s, and twice that is S."""
    packs, rows = tables["items"].set_index("item_id").pack_size, []
    days = pd.date_range(first, end, inclusive="left").date
    for (store_id, item_id), lines in lines_in(tables, first, end).groupby(PAIR):
        rate = lines.quantity.sum() / len(days)

        def levels(day, rate=rate, store_id=store_id):
            return rate * days_of_supply(store_id, day), 2 * rate * days_of_supply(store_id, day)

        opening = math.ceil(levels(first)[1] / packs[item_id]) * packs[item_id]
        pair = trade(lines, days, levels, packs[item_id], opening, lost=lost)
        rows += [(store_id, item_id, *row) for row in pair]
    return pd.DataFrame(rows, columns=[*PAIR, "date", "on_hand", "short", "sold"])


def with_stock(tables, shelves):
    return tables | {"stock": shelves[["date", *PAIR, "on_hand"]]}
