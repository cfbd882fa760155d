"""A backtest's result in the terminal."""

from invopt.evaluation.backtest.methods import LABELS
from invopt.evaluation.backtest.result import BacktestResult
from invopt.reporting.pages.backtest import spoilage_shares
from invopt.reporting.pages.wording import count

from ..terminal import console, print_table


def show_backtest(result: BacktestResult) -> None:
    stores = count(result.stores, "store")
    console.print(
        f"\nBacktest of {result.pairs:,} pairs in {stores}: {result.fits} fits "
        f"from {result.start}, {7 * result.every_weeks} days apart.",
        style="bold",
    )
    console.print(
        "The first period is not counted. Costs and orders (order lines) are for a day;\n"
        "Short is the share of lines, and Days the days of supply on hand.\n"
        "Each textbook row has the z that was best for its half-life."
    )
    if result.has_fresh:
        console.print("Each fresh row has its best multiple. Spoilage includes markdowns.")
    console.print(f"{result.manner}\n" if result.manner else "")
    methods = result.methods.set_index("method").loc[result.shown].to_dict("index")
    labels = {method: LABELS[str(method)] for method in methods}
    width = max(map(len, labels.values()))
    digits = 0 if methods["expected"]["cost_per_day"] >= 1000 else 2
    costs = {"Cost": "", "Holding": "holding_", "Ordering": "ordering_", "Shortage": "stockout_"}
    costs |= {"Spoilage": "spoilage_"} if result.has_fresh else {}
    print_table(
        ["Method", *costs, "Short", "Days", "Orders"],
        [
            [
                labels[method],
                *(f"{row[part + 'cost_per_day']:,.{digits}f}" for part in costs.values()),
                f"{row['lines_short'] / max(row['lines'], 1):.2%}",
                f"{row['days_of_supply']:,.1f}",
                f"{row['order_lines_per_day']:,.1f}",
            ]
            for method, row in methods.items()
        ],
        labels=1,
    )

    console.print("\nCost of the expected method as a share of another's, with a 95% interval:")
    differences = result.differences.query("measure == 'cost_per_day'").set_index("method")
    notes = {result.best_textbook: "  the best in hindsight", result.best_paper: "  the better"}
    for method in result.shown[1:]:
        row, note = differences.loc[method].to_dict(), notes.get(method, "")
        if methods[method]["pairs"] < result.pairs:
            note = f"  on the {methods[method]['pairs']:,} pairs that have one"
        interval = f"({row['ratio_low']:.3f} to {row['ratio_high']:.3f})".replace("nan", "?")
        console.print(f"  {labels[method]:<{width}} {row['ratio']:.3f} {interval}{note}")

    if result.has_fresh:
        console.print(
            "\nSpoilage of the expected method as a share of a rule's, at equal lost sales:"
        )
    for basis, share in spoilage_shares(result).items():
        found = "none has equal lost sales" if share is None else f"{share:.2f}"
        console.print(f"  {'Multiples of ' + basis:<{width}} {found}")

    console.print("\nLines short:")
    for method in ("expected", "paper"):
        row = methods[method]
        console.print(
            f"  {labels[method]:<{width}} forecast {row['forecast_lines_short']:,.0f} "
            f"({row['forecast_lines_unforeseen']:,.0f} in no pair's row), "
            f"realised {row['lines_short']:,}"
        )
    for warning in result.warnings:
        console.print(f"Note: {warning}", style="yellow")
