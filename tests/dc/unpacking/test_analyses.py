import numpy as np
import pyarrow.parquet as pq
import pytest

from invopt.dc.unpacking.schema import UNPACKING_STORES, with_column
from invopt.dc.unpacking.study.parts import break_even_order
from invopt.dc.unpacking.study.pieces import PaperPiece
from invopt.dc.unpacking.study.run import run_study
from invopt.dc.unpacking.totals import Sample
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.evaluation import evaluate_pairs
from invopt.papers.unpacking.lost_sales import simulate_pairs
from invopt.storage.location import Location
from tests.dc.unpacking import naive
from tests.dc.unpacking.support import make_pair, pairs_table, random_pairs

PAIRS = random_pairs(3)


def study(folder, analyses=(), pairs=PAIRS, **settings):
    settings = UnpackingSettings(**settings)
    pieces = [PaperPiece.priced(rows, settings) for rows in (pairs[:5], pairs[5:5], pairs[5:])]
    found = run_study(pieces, settings, analyses, Location.of(folder))
    return {name: table.to_pandas() for name, table in found.tables.items()}


@pytest.mark.parametrize("model", ["cost", "fill_rate"])
def test_best_case_size_is_the_best_of_evaluating_each(tmp_path, model):
    settings = {"model": model, "largest_min_order": 40}
    found = study(tmp_path, ["case-sizes"], **settings)["case_sizes"].sort_values("item_id")
    costs = []
    for size in range(1, 41):
        pairs = with_column(PAIRS, "case_size", np.full(len(PAIRS), size))
        frame = evaluate_pairs(pairs, UnpackingSettings(**settings)).to_pandas()
        costs.append((frame.weight * frame.case_cost).groupby(frame.item_id).sum())
    assert list(found.best_case_size) == list(np.argmin(costs, axis=0) + 1)
    assert list(found.best_case_cost) == pytest.approx(np.min(costs, axis=0))
    saving = 360 * (found.case_cost - np.min(costs, axis=0))
    assert list(found.yearly_saving) == pytest.approx(list(saving), abs=1e-6)


@pytest.mark.parametrize(
    ("parameter", "pack_cost", "settings"),
    [
        ("product_value", 3.75, {}),
        ("dc_unpacking", 2.5, {"dc_unpacking": 0.0225}),
        ("store_labour", 2.5, {"store_unpacking": 0.0375, "stacking_line": 0.045, "refill": 0.045}),
        ("pick_time", 2.5, {"pack_pick": 0.01125}),
    ],
)
def test_sensitivity_equals_a_study_with_the_changed_cost(tmp_path, parameter, pack_cost, settings):
    pairs = random_pairs(3, items=60)
    found = study(tmp_path, ["sensitivity"], pairs)
    dearer = with_column(pairs, "pack_cost", np.full(len(pairs), pack_cost))
    changed = study(tmp_path, pairs=dearer, **settings)
    both = found["unpacking"].merge(changed["unpacking"], on=["dc", "item_id"])
    flipped = both[both.unpack_at_x != both.unpack_at_y]
    case = f"parameter == {parameter!r} and change == 0.5"
    [row], flips = found["sensitivity"].query(case).itertuples(), found["flips"].query(case)
    assert row.cost == pytest.approx(changed["scenarios"].cost[3])
    assert row.flips == len(flipped) > 0
    assert set(zip(flips.dc, flips.item_id, flips.unpack_at, strict=True)) == set(
        zip(flipped.dc, flipped.item_id, flipped.unpack_at_y, strict=True)
    )
    saving = 360 * (flipped.case_cost_y - flipped.unpacked_cost_y).abs()
    assert sorted(flips.yearly_saving_by_flip) == pytest.approx(sorted(saving))


def test_multiples_equal_a_study_with_that_policy(tmp_path):
    found = study(tmp_path, ["multiples"])
    assert found["multiples"].equals(study(tmp_path, unpacked_policy="multiples")["unpacking"])
    assert found["multiples"].unpacked_cost.sum() > found["unpacking"].unpacked_cost.sum()
    assert pq.read_schema(tmp_path / "unpacking_stores.parquet") == UNPACKING_STORES


@pytest.mark.parametrize(
    ("review", "lead", "refills", "shelf"), [(1, 4, 1, 7), (4, 3, 2, 2), (2, 0, 1, 5), (2, 5, 1, 9)]
)
def test_lost_sales_match_a_plain_simulation(review, lead, refills, shelf):
    pair = make_pair(daily_mean=1, daily_variance=1, shelf_capacity=shelf, pack_cost=25)
    pair |= {"review_days": review, "lead_time_days": lead}
    # A low fill rate, so that lost sales and backorders differ.
    settings = UnpackingSettings(fill_rate=0.6, refills_per_review=refills)
    stores = evaluate_pairs(pairs_table(pair), settings)
    [row], found = stores.to_pylist(), simulate_pairs(stores, settings).to_pylist()
    ways = {"case": 12, "unpacked": row["unpacked_min_order"]}
    for (way, size), run in zip(ways.items(), found, strict=True):
        level = row[f"{way}_reorder_point"] + 1
        drivers = naive.simulate(pair, level, size, way == "case", refills, lost_sales=True)
        cost = naive.daily_cost(pair, settings, way, drivers)
        assert run["simulated_cost"] == pytest.approx(cost, rel=0.01)
        assert run["simulated_fill_rate"] == pytest.approx(drivers["fill_rate"], abs=0.006)
        assert run["error"] == pytest.approx(1 - row[f"{way}_cost"] / cost, abs=0.01)


def test_sample_is_drawn_from_all_pieces():
    stores, sample = PaperPiece.priced(PAIRS, UnpackingSettings()).stores, Sample(20)
    for start in range(0, 48, 12):
        sample.add(stores.slice(start, 12))
    assert len(sample.rows) == 20
    assert len(sample.rows["store_id"].unique()) == 4


def test_order_sizes_are_those_of_each_scenarios_pairs(tmp_path):
    pairs = random_pairs(2)
    sizes = study(tmp_path, ["order-sizes"], pairs)["order_sizes"].set_index("scenario")
    rows = evaluate_pairs(pairs, UnpackingSettings()).to_pandas()
    gain = rows.weight * (rows.case_cost - rows.unpacked_cost)
    for letter, chosen in (
        ("A", rows.ships_as == "pack"),
        ("D", gain.groupby([rows.dc, rows.item_id]).transform("sum") > 0),
        ("E", gain > 0),
    ):
        packs, cases = rows[chosen], rows[~chosen]
        assert list(sizes.loc[letter][1:]) == pytest.approx(
            [
                packs.weight.sum() / rows.weight.sum(),
                np.average(cases.case_size, weights=cases.weight),
                np.average(packs.unpacked_min_order, weights=packs.weight),
                np.average(packs.unpacked_min_order < packs.case_size, weights=packs.weight),
                max(cases.case_size.max(), packs.unpacked_min_order.max()),
            ]
        )
    assert break_even_order(UnpackingSettings()) == pytest.approx(7)  # as in section 6.2
