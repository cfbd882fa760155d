"""Files, columns and words that look like ours, but serve another purpose."""

import pytest

from invopt.chain.days import to_day
from invopt.chain.quantities import BASE_UNITS, UNSET
from invopt.chain.shelf_records import NEVER
from invopt.runtime.errors import InvoptError
from tests.splitting.folders import AS_OF, HEADER, Ingested, ago, steady

STOCK = f"date,store_id,item_id,on_hand\n{ago(1)},S1,A,5\n"


def read(folder, files, **settings):
    return Ingested(folder, {"transactions.csv": HEADER + steady(30)} | files, **settings)


def sales(folder, titles, cells):
    """Sixty lines, whose further cells take turns."""
    rows = [f"{row},{cells[at % len(cells)]}\n" for at, row in enumerate(steady(30).split())]
    return read(folder, {"transactions.csv": f"{HEADER.strip()},{titles}\n{''.join(rows)}"})


@pytest.mark.parametrize(
    ("table", "files"),
    [
        ("stock", {"stock.csv": "ticker,close\nABC,1\n"}),
        ("stock", {"stock.xls": "old"}),
        ("stock", {"stock.csv": STOCK, "stock.txt": "notes"}),
        ("events", {"events.csv": "2026-01-05,Jane Roe,login\n"}),
        ("events", {"events/party.jpg": "photo"}),
        ("events", {"events/log.json": "{}"}),
        ("stockouts", {"stockouts.csv": ""}),
    ],
)
def test_an_unrelated_file_only_brings_a_warning(tmp_path, table, files):
    found = read(tmp_path, files)
    assert f"No {table} table is used" in found.warnings
    assert "Roe" not in found.warnings
    assert found.counts["used"] == 60


@pytest.mark.parametrize(
    ("files", "columns"),
    [
        ({"stock/1.csv": STOCK, "stock/2.csv": "ticker,close\n"}, {}),
        ({"stock/1.csv": STOCK, "stock/2.xls": "old"}, {}),
        ({"stock.parquet": "PAR1 and no more"}, {}),
        ({"stock.csv": STOCK}, {"stock": {"on_hand": "Shelf"}}),
    ],
)
def test_a_table_that_is_meant_must_be_sound(tmp_path, files, columns):
    with pytest.raises(InvoptError, match="stock"):
        read(tmp_path, files, columns=columns)
