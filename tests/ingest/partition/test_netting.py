import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from invopt.ingest.partition.grouping.netting import net_returns
from tests.ingest.partition.folders import HEADER, Ingested, ago, steady
from tests.ingest.partition.naive import net

QUANTITIES = st.sampled_from([1, 2, 3, 5, 9, -1, -2, -4, -5])


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 1), st.integers(0, 4), QUANTITIES), min_size=4))
def test_netting_matches_the_reference_whatever_the_order_within_a_moment(lines):
    lines.sort(key=lambda line: line[:2])
    item, moment, quantity = np.array(lines).T
    left, _ = net_returns(item, moment, quantity)
    for one in (0, 1):
        kept = (item == one) & (left != 0)
        expected = net([line[1:] for line in lines if line[0] == one])
        assert sorted(zip(moment[kept], left[kept], strict=True)) == expected


@pytest.mark.parametrize(
    ("lines", "expected", "unmatched"),
    [
        ([(7, 90), (4, -90)], [], 0),
        ([(9, 90), (7, 30), (4, -90)], [(7, 30)], 0),
        ([(9, 90), (7, 60), (4, -20)], [(9, 90), (7, 40)], 0),
        ([(9, 90), (7, 30), (4, -50)], [(9, 70)], 0),
        ([(4, -90), (4, 90)], [], 0),
        ([(230, 90), (200, -90), (5, 90)], [(5, 90)], 1),
        ([(7, 1.11), (4, -0.11)], [(7, 1.0)], 0),
    ],
)
def test_returns_undo_sales(tmp_path, lines, expected, unmatched):
    rows = "".join(f"{ago(days)},S1,A,{quantity}\n" for days, quantity in lines)
    found = Ingested(tmp_path, {"transactions.csv": HEADER + rows + steady()})
    assert found.lines() == [(ago(days), quantity) for days, quantity in expected]
    assert found.counts["unmatched_returns"] == unmatched


def test_a_return_does_not_undo_a_sale_later_that_day(tmp_path):
    rows = f"{ago(3)} 15:00,S1,A,30\n{ago(3)} 09:00,S1,A,-30\n{ago(9)} 09:00,S1,A,30\n"
    assert Ingested(tmp_path, {"transactions.csv": HEADER + rows}).lines() == [(ago(3), 30)]


def test_a_later_return_does_not_reach_an_earlier_history(tmp_path):
    rows = f"{ago(30)},S1,A,90\n{ago(28)},S1,A,-90\n{ago(28)},S1,A,5\n"
    found = Ingested(tmp_path, {"transactions.csv": HEADER + rows + steady()}, days=400)
    assert found.lines(days_earlier=28) == [(ago(30), 90)]
    assert found.lines() == [(ago(28), 5)]
