"""The list of pairs that are worth counting."""

import pandas as pd
import pytest

from benchmarks.count_lists import errors_found
from tests.small_runs import LOST, day, grocer, plan, sales, stock, table


def listed(config=LOST, **tables):
    counts = plan(grocer(**tables), config)[0].counts
    assert counts["rank"].tolist() == list(range(1, len(counts) + 1))
    return dict(zip(counts.item_id, counts.reason, strict=True))


def without_last_days(lines, item_id, days):
    return lines[(lines.item_id != item_id) | (lines.date < pd.Timestamp(day(-days)))]


def test_sound_records_and_a_chain_without_counts_have_no_list():
    assert listed(stock=stock(30)) == listed() == {}


def test_each_sign_gives_its_reason_and_the_surest_come_first():
    counts = stock([30, -4, 5000, 30, 30, 30], date=[day(-1)] * 3 + [day(-9), day(-1), day(-1)])
    tables = {
        "transactions": without_last_days(sales(), "A", 3),
        "stock": counts[:-1],
        "open_orders": table("item_id due_on quantity", ("E", day(-2), 10)),
    }
    found = listed(**tables)
    assert found == {
        "A": "stopped_selling",
        "B": "negative_stock",
        "C": "far_too_much",
        "D": "old_count",
        "E": "overdue_order",
        "F": "no_count",
    }
    assert set(listed(LOST | {"counts": {"per_store": 2}}, **tables)) == {"A", "B"}


@pytest.mark.parametrize(
    ("rate", "reported", "found"), [(10, False, ["A"]), (0.1, False, []), (10, True, [])]
)
def test_a_silence_tells_only_beyond_chance_and_without_a_known_cause(rate, reported, found):
    lines = without_last_days(sales(rates=(rate, *[10] * 5)), "A", 5)
    stockouts = table("item_id first_day last_day", *[("A", day(-5), day(-1))] * reported)
    assert list(listed(transactions=lines, stock=stock(3), stockouts=stockouts)) == found


def test_it_finds_more_planted_errors_than_a_list_by_value():
    found = errors_found(stores=2, items=400, share=0.02, seed=0).loc["all"]
    assert found["invopt"] > 3 * max(found[["at random", "by stock value", "by sales value"]])
