"""The formulas' error under lost sales: `python -m benchmarks.unpacking_lost_sales`.

Every pair of the synthetic retailer is simulated both ways, as in section 6.1 of the paper.
"""

from benchmarks.unpacking_retailer import retailer, with_room
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.evaluation import evaluate_pairs
from invopt.papers.unpacking.lost_sales import simulate_pairs

if __name__ == "__main__":
    settings = UnpackingSettings()
    runs = simulate_pairs(evaluate_pairs(with_room(retailer()), settings), settings).to_pandas()
    print("Paper: 12,244 experiments, mean +0.02%, standard deviation 2.75%")
    for name, rows in [("all", runs), *runs.groupby("ships_as")]:
        errors, served = rows["error"], rows["simulated_fill_rate"] - rows["fill_rate"]
        print(
            f"Synthetic, {name}: {len(rows):,} experiments, mean {errors.mean():+.2%}, standard "
            f"deviation {errors.std():.2%}, worst {errors.abs().max():.1%}; "
            f"fill rate {100 * served.mean():+.2f} points"
        )
