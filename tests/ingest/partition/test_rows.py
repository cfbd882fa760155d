"""Spills, sorting, grouping and hashing, against plain Python."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invopt.ingest.clean.identifiers import NO_ID, ROUNDED_ID, hash_ids
from invopt.ingest.partition import spill
from invopt.ingest.partition.rows import (
    Rows,
    first_alike,
    hash_rows,
    occurrence,
    sort_order,
    sums_by,
)
from invopt.storage.location import Location

NAMES = ("store", "item", "a", "b")
ANY = st.integers(-(2**63), 2**63 - 1)


@st.composite
def batches(draw):
    more = draw(st.lists(st.sampled_from([ANY, st.just(5)]), max_size=2))
    row = st.tuples(st.integers(0, 5), st.integers(-1, 2**31 - 1), *more)
    return draw(st.lists(row, min_size=1, max_size=6))


@given(
    st.lists(batches(), min_size=1, max_size=4),
    st.sets(st.integers(0, 6), min_size=1).map(sorted),
    st.sampled_from([1, 3, 100]),
)
def test_spills_return_each_stores_rows_in_file_order(tmp_path_factory, files, stores, block_rows):
    kept = [
        Rows(file=np.full(len(rows), file), **dict(zip(NAMES, np.array(rows).T, strict=False)))
        for file, rows in enumerate(files)
    ]
    spills, folder = spill.Spills(), Location.of(tmp_path_factory.getbasetemp())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spill, "_BLOCK_ROWS", block_rows)
        spills.write(kept[:2], folder / "first")
        spills.write(kept[2:], folder / "second")
    for store, found in zip(stores, spills.read(stores, ["a", "b"]), strict=True):
        expected = [
            [file, *row[1:], 0, 0][:4]
            for file, rows in enumerate(files)
            for row in rows
            if row[0] == store
        ]
        assert np.column_stack([found.file, found.item, found.a, found.b]).tolist() == expected
        assert spills.rows.get(store, 0) == len(expected)


@given(
    st.lists(st.tuples(st.integers(-3, 3), st.integers(0, 2)), max_size=30),
    st.sampled_from([1, 2**20, 2**61]),
)
def test_sorting_and_grouping_agree_with_plain_python(rows, scale):
    keys = (np.array(rows, np.int64).reshape(-1, 2) * scale).T
    assert sort_order(*keys).tolist() == sorted(range(len(rows)), key=rows.__getitem__)
    assert first_alike(*keys).tolist() == [rows.index(row) for row in rows]
    nth = [rows[:at].count(row) for at, row in enumerate(rows)]
    assert occurrence(first_alike(*keys)).tolist() == nth
    first, (sizes,) = sums_by(keys, np.ones(len(rows), np.int32))
    expected = [(rows.index(row), rows.count(row)) for row in sorted(set(rows))]
    assert list(zip(first, sizes, strict=True)) == expected


def test_a_rows_hash_is_splitmix64_so_that_totals_are_always_cut_alike():
    assert hash_rows(np.array([0])).view(np.uint64)[0] == 0xE220A8397B1DCDAF


def test_ids_agree_however_they_are_spelt():
    spelt = hash_ids(pa.array(["123", "00123", " 123.0\t", "1230", "123.00", "0"]))
    assert [*hash_ids(pa.array([123])), *hash_ids(pa.array([123.0]))] == [spelt[0]] * 2
    assert first_alike(spelt).tolist() == [0, 0, 0, 3, 4, 5]
    assert NO_ID not in spelt
    odd = hash_ids(pa.array([None, " ", "NULL", "#N/A", "4.58E+10"]))
    assert odd.tolist() == [NO_ID] * 4 + [ROUNDED_ID]
