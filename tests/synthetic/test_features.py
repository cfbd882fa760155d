"""A chain with a calendar and a shelf."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from invopt.domain.days import to_day
from invopt.domain.settings.load import load_settings
from invopt.ingest.source import open_source
from invopt.pipeline.stages.split import split_week
from invopt.publishing import basis
from invopt.publishing.run import Run
from invopt.publishing.tables import writing_table
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from invopt.synthetic.chain import generate
from invopt.synthetic.features import Features
from invopt.synthetic.truth import true_demand

AS_OF, ITEMS = date(2026, 1, 5), 300
DAYS = range(to_day(AS_OF) - 400, to_day(AS_OF))
CALENDAR = {"seasons": True, "promotions": True, "holidays": True, "stockouts": True}


def write(folder, features):
    place = Location.of(folder)
    generate(place, stores=1, items=ITEMS, as_of=AS_OF, days=len(DAYS), features=features)
    return place


def grid(folder, table, column, how):
    rows = pd.read_parquet(folder / table)
    ids = np.sort(pd.read_parquet(folder / "store_items")["item_id"].to_numpy(object))
    cells = rows.assign(date=rows["date"].map(to_day)).groupby(["item_id", "date"])[column].agg(how)
    return cells.unstack().reindex(index=ids, columns=DAYS).fillna(0).to_numpy()


@pytest.fixture(scope="module")
def shelved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shelved")
    write(folder, Features(**CALENDAR, stock="daily", lost_sales=True, open_orders=True))
    return folder


def test_sales_follow_the_true_demand(tmp_path):
    write(tmp_path, Features(**CALENDAR))
    truth = true_demand("0001", DAYS, items=ITEMS, features=Features(**CALENDAR))
    usual = true_demand("0001", DAYS, items=ITEMS).lines
    lines = grid(tmp_path, "transactions", "quantity", "size")
    assert not lines[truth.short | (truth.lines == 0)].any()
    for cells in (truth.lines > 1.3 * usual, truth.lines < 0.8 * usual):
        cells &= ~truth.short
        assert lines[cells].sum() == pytest.approx(truth.lines[cells].sum(), rel=0.1)


def test_lost_sales_never_exceed_the_stock(shelved):
    stock, sold = (
        grid(shelved, "stock", "on_hand", "sum"),
        grid(shelved, "transactions", "quantity", "sum"),
    )
    short = true_demand("0001", DAYS, items=ITEMS, features=Features(**CALENDAR)).short
    arrived = np.diff(stock) + sold[:, 1:]
    assert stock.min() == stock[short].max() == 0
    assert arrived[~short[:, 1:]].min() > -1e-6


def test_the_basis_gives_back_what_was_read(shelved, tmp_path):
    settings, run = load_settings(), Run.new(Location.of(tmp_path), AS_OF)
    source = open_source(Location.of(shelved), settings)
    week = split_week(source, run, ["001"], settings, InProcess())
    assert not week.warnings
    history = week.history(*week.chain.stores)
    for name, rows in basis.history_tables(history).items():
        with writing_table(run, name, "001", rows.schema) as writer:
            writer.add_store("0001", rows)
    basis.write_windows(run, "001", {"0001": basis.Window(history.first_day, 1)})
    [again] = basis.read_histories(run, "001", week.chain.stores)
    assert again.total_days == 1
    for name in ("stockouts", "stock", "lots", "open_orders", "events"):
        for read, kept in zip(getattr(history, name), getattr(again, name), strict=True):
            assert len(read) and read.dtype == kept.dtype and (read == kept).all()
