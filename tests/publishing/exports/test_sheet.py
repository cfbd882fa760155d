import csv
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from invopt.domain.settings.operations import ExportSettings
from invopt.domain.strictness import from_strict, to_strict
from invopt.publishing.exports.sheet import make_sheet, write_csv_files
from invopt.storage.location import Location

ITEMS = ["007", "=1+1", "'quoted", 'a,"b"\nc']
WEEK = st.tuples(
    st.dictionaries(st.sampled_from(ITEMS), st.sampled_from([0.0, 2.5, 1e9]), min_size=1),
    st.sampled_from(["missed", "loaded", "acknowledged"]),
)


def policies(levels):
    same = {"as_of": date(2026, 1, 5), "division": "001", "store_id": "1", "status": "x"}
    return pa.Table.from_pylist(
        [
            same
            | {"item_id": item, "reorder_point": level, "order_up_to": level, "order_multiple": 1.0}
            for item, level in levels.items()
        ]
    )


def load(file, system):
    with file.open(newline="") as text:
        for row in csv.DictReader(text):
            assert not row["item_id"].startswith("=")
            assert "e" not in row["order_up_to"]
            item = row["item_id"].removeprefix("'")
            if row.get("action") == "remove":
                system.pop(item, None)
            else:
                system[item] = float(row["order_up_to"])
    return system


@given(st.lists(WEEK, min_size=1, max_size=6))
def test_loading_the_changes_always_gives_the_full_settings(weeks):
    """Whichever weeks were missed, and whether or not a loaded one was acknowledged."""
    system, sheet, acknowledged = {}, None, 0
    with tempfile.TemporaryDirectory() as folder:
        for number, (levels, fate) in enumerate(weeks, 1):
            sheet = make_sheet(policies(levels), sheet, number, ExportSettings())
            write_csv_files(sheet, acknowledged, Location.of(folder), Location.of(folder))
            assert load(Path(folder, "settings.csv"), {}) == levels
            if fate != "missed":
                assert load(Path(folder, "changes.csv"), system) == levels
            if fate == "acknowledged":
                acknowledged = number


@given(st.integers(0, 9), st.integers(0, 9), st.sampled_from([10_000, 1_000, 1]))
def test_a_strict_system_orders_at_the_same_positions(low, gap, step):
    reorder_point, order_up_to, multiple = np.array([[low], [low + gap], [7]]) * step
    strict = to_strict(reorder_point, order_up_to, multiple)
    for position in range(-2 * step, 20 * step, step):
        assert (position < strict) == (position <= reorder_point and position < order_up_to)
    assert to_strict(from_strict(strict, multiple), order_up_to, multiple) == strict
