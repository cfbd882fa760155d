import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from invopt.ingest.partition.ordering import count_keys, ranking
from invopt.ingest.partition.packing import fields_for, width_of
from invopt.ingest.partition.spill import Kept, read_stores, write_spill
from invopt.storage.location import Location

ANY = st.integers(-(2**63), 2**63 - 1)
STEPPED = st.integers(-400, 400).map(lambda steps: 7 + steps * 86_400_000)
WIDE = st.integers(-(2**20), 2**20).map(lambda steps: steps * (2**40 + 1))


@st.composite
def batches(draw):
    kinds = draw(st.lists(st.sampled_from([ANY, STEPPED, WIDE, st.just(5)]), max_size=4))
    row = st.tuples(st.integers(0, 2), st.integers(0, 2**31 - 1), *kinds)
    return draw(st.lists(row, min_size=1, max_size=6))


@given(st.lists(batches(), min_size=1, max_size=3))
def test_a_spill_returns_each_stores_rows_in_file_order(tmp_path_factory, files):
    kept = []
    for file, rows in enumerate(files):
        store, item, *columns = np.array(rows, np.int64).T
        kept.append(Kept(file, store.astype(np.int32), item.astype(np.int32), columns))
    spill = write_spill(kept, 3, Location.of(tmp_path_factory.getbasetemp() / "spill"))
    for store, found in enumerate(read_stores([spill], range(3), 4)):
        expected = [
            [file, *row[1:], 0, 0, 0, 0][:6]
            for file, rows in enumerate(files)
            for row in rows
            if row[0] == store
        ]
        assert np.vstack([found.file, found.item, found.columns]).T.tolist() == expected


def test_item_day_and_quantity_share_one_word():
    item, day, units = np.random.default_rng(0).integers(0, [10**6, 1100, 10**6], (99, 3)).T
    assert width_of(fields_for([[item.copy()], [day * 86_400_000], [units * 10_000]])) == 1


@given(st.lists(st.integers(0, 3), max_size=30), st.sampled_from([1, 2**20, 2**61]), st.booleans())
def test_ranking_and_counting_agree_with_plain_python(keys, scale, in_order):
    keys = sorted(keys) if in_order else keys
    array = np.array(keys, np.int64)
    assert ranking(array * scale).tolist() == sorted(range(len(keys)), key=keys.__getitem__)
    assert count_keys(array, 5).tolist() == [keys.count(key) for key in range(5)]
