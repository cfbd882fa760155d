"""The paper's study on a synthetic retailer: `python -m benchmarks.unpacking_study`.

The figures of the paper are those of Broekmeulen et al. (2016), Tables 5 and 6 and section 6.
"""

import tempfile

import numpy as np
import pandas as pd
import pyarrow as pa

from benchmarks.unpacking_retailer import retailer, with_room
from invopt.dc.unpacking.decision import decided_cost, is_unpacked
from invopt.dc.unpacking.schema import with_column
from invopt.dc.unpacking.study.pieces import PaperPiece
from invopt.dc.unpacking.study.run import run_study
from invopt.dc.unpacking.study.scenarios import scenario_costs, top_share
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.costs import PARTS
from invopt.papers.unpacking.evaluation import evaluate_pairs
from invopt.storage.location import Location

# Scenarios B to E. A is left out: the retailer's own shipping units are not public.
PAPER = {
    "cost": {
        "holding_cost": (7.80, 6.54, 6.75, 6.70),
        "penalty_cost": (2.98, 2.90, 2.92, 2.89),
        "picking_cost": (6.48, 8.74, 7.10, 7.11),
        "unpacking_cost": (3.11, 1.86, 2.23, 2.23),
        "stacking_cost": (3.69, 3.72, 3.55, 3.59),
        "backroom_cost": (7.27, 5.85, 6.25, 6.16),
        "cost": (31.33, 29.61, 28.80, 28.69),
        "mean_order_size": (10.87, 7.09, 7.84, 7.31),
    },
    "fill_rate": {"cost": (29.94, 27.64, 26.95, 26.84)},
}
# Under these, no cost falls with the size of a case but the small-parts line's for an order line.
AS_UNPACKED = {"case_pick_line": 0.01, "case_pick": 0, "store_unpacking": 0}
PAPER_HEADLINES = (58, 7.27, 8.1, 71, 54, 0.3, 5.9, 5.9, 6.32, 70.8)
HEADLINES = (
    "small shelves",
    "backroom in B",
    "D saves %",
    "unpacked %",
    "top tenth %",
    "nQ costs %",
    "Q* saves %",
    "Q* at pack costs %",
    "mean min order",
    "under a case %",
)


def study(pairs: pa.Table, *analyses: str, **changes: object) -> dict[str, pa.Table]:
    settings = UnpackingSettings(**changes)
    with tempfile.TemporaryDirectory() as folder:
        return run_study(
            [PaperPiece.priced(pairs, settings)], settings, analyses, Location.of(folder)
        ).tables


def headlines(all_pairs: pa.Table) -> tuple[float, ...]:
    pairs = with_room(all_pairs)
    tables = study(pairs, "multiples", "case-sizes", "order-sizes")
    items, sizes = tables["unpacking"], tables["order_sizes"].to_pylist()[3]
    misled = evaluate_pairs(with_best_cases(pairs, **AS_UNPACKED), UnpackingSettings())
    cost = scenario_costs(items)
    return (
        len(all_pairs) - len(pairs),
        tables["scenarios"]["backroom_cost"][1].as_py(),
        100 * (1 - cost["D"] / cost["B"]),
        100 * is_unpacked(items).mean(),
        100 * top_share(items, 0.1),
        100 * (decided_cost(tables["multiples"]) / cost["D"] - 1),
        100 * (1 - tables["case_sizes"]["best_case_cost"].to_numpy().sum() / cost["B"]),
        100 * (1 - misled["weight"].to_numpy() @ misled["case_cost"].to_numpy() / cost["B"]),
        sizes["mean_min_order"],
        100 * sizes["share_under_case"],
    )


def with_best_cases(pairs: pa.Table, **changes: object) -> pa.Table:
    sizes = study(pairs, "case-sizes", **changes)["case_sizes"].to_pandas().set_index("item_id")
    best = sizes["best_case_size"][pairs["item_id"].to_pylist()].to_numpy()
    return with_column(pairs, "case_size", best)


def best_cases_by_part(pairs: pa.Table) -> pd.DataFrame:
    rows = {}
    for name, table in (("today's", pairs), ("best", with_best_cases(pairs))):
        stores = evaluate_pairs(table, UnpackingSettings()).to_pandas()
        rows[name] = {part: stores["weight"] @ stores[f"case_{part}_cost"] for part in PARTS}
        rows[name]["mean size"] = np.average(stores["case_size"], weights=stores["weight"])
    return pd.DataFrame(rows).T


def main() -> None:
    pairs = with_room(retailer())
    for model, paper in PAPER.items():
        print(f"\nModel {model}, scenarios B to E: synthetic (paper)")
        ours = study(pairs, model=model)["scenarios"]
        for name, figures in paper.items():
            both = zip(ours[name].to_pylist()[1:], figures, strict=True)
            print(f"{name:16}", *(f"{one:8.2f} ({other:5.2f})" for one, other in both))

    seeds = np.array([headlines(retailer(seed)) for seed in range(10)])
    rows = {
        "paper": PAPER_HEADLINES,
        "synthetic, seed 0": seeds[0],
        "least of 10 seeds": seeds.min(axis=0),
        "most of 10 seeds": seeds.max(axis=0),
        "cases unrelated to shelves": headlines(retailer(case_follows=0)),
        "cases follow shelves by 0.8": headlines(retailer(case_follows=0.8)),
        "shelves unrelated to sales": headlines(retailer(shelf_follows=0)),
        "shelves twice as varied": headlines(retailer(shelf_spread=0.8)),
        "no shelf limit": headlines(
            with_column(retailer(), "shelf_capacity", pa.nulls(6180, pa.float64()))
        ),
    }
    print("\n", pd.DataFrame(rows, HEADLINES).T.round(2).to_string(), sep="")
    print("\nAll in cases, by case size\n", best_cases_by_part(pairs).round(2).to_string(), sep="")
    sensitivity = study(pairs, "sensitivity")["sensitivity"].to_pandas()
    print("\n", sensitivity.round(2).to_string(index=False), sep="")


if __name__ == "__main__":
    main()
