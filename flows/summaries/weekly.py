"""A weekly run, or one week of a backfill, in a planner's words."""

from math import hypot

from invopt.domain.findings.finding import Finding
from invopt.ingest.partition.split import FATES
from invopt.pipeline.stages.export import Release
from invopt.publishing.manifest import Figures, FreshFigures, Manifest, StockFigures, Totals
from invopt.publishing.run import Run
from invopt.reporting.pages.wording import count, percent, stockout_price

from .announce import Summary


def summarise_run(run: Run, manifest: Manifest, released: Release) -> Summary:
    passed = manifest.passed
    facts = [("Input rows", _rows(manifest.counts))]
    if passed:
        figures = Figures.sum(part.figures for part in passed)
        stores = sum(len(part.sources) for part in passed)
        facts += [
            ("Pairs", f"{figures.planned.pairs:,} in {count(stores, 'store')}"),
            ("Stock value", _stock(figures.planned)),
            ("Expected stock-outs", _promised(figures)),
        ]
        facts += _targets(manifest)
        if figures.not_stocked.pairs:
            facts.append(("Not stocked", _not_stocked(figures)))
        if figures.stock.pairs:
            facts += [
                ("Orders", _orders(figures.stock)),
                ("Stock on hand", _on_hand(figures.stock)),
            ]
        if figures.fresh.pairs:
            facts.append(("Perishables", _fresh(figures.fresh)))
        if figures.today.pairs:
            facts.append(("Today's settings", _today(figures)))
        if before := sum(part.pairs_published_before for part in passed):
            changed = sum(part.pairs_changed for part in passed)
            facts.append(("Changed", f"{changed / before:.1%} of the pairs published before"))
        facts.append(("Unpacking", _unpacking(manifest)))
    for dc, summary in manifest.dcs.items():
        if summary.warehouse and summary.warehouse.feasible:
            facts.append((f"Warehouse {dc}", summary.warehouse.message))
    if passed:
        facts.append(("Results", (run.out / "current").url))
    if released.exports:
        waiting = sum(not export.acknowledged_at for export in released.exports.values())
        facts.append(("Exports", f"{run.out / 'exports'} ({waiting} to load and acknowledge)"))
    if released.shadow:
        facts.append(("In shadow", f"{', '.join(released.shadow)} (published, not exported)"))
    facts.append(("Report", run.report.url))
    divisions = count(len(manifest.divisions), "division")
    title = f"As of {run.as_of}: {len(passed)} of {divisions} published"
    return Summary(title, facts, released.notes + manifest.warnings, manifest.attention)


def summarise_week(summary: Summary, run: Run, manifest: Manifest, skipped: int) -> None:
    """Add one week of a backfill."""
    passed = manifest.passed
    pairs = sum(part.figures.planned.pairs for part in passed)
    done = f"{count(len(passed), 'division')} published, {pairs:,} pairs"
    unchanged = f", {skipped} unchanged and skipped" if skipped else ""
    summary.facts.append((str(run.as_of), f"{done}{unchanged}; {run.report}"))
    summary.notes += [warning for warning in manifest.warnings if warning not in summary.notes]
    summary.attention += [
        Finding("backfill_week", as_of=run.as_of, cause=cause) for cause in manifest.attention
    ]


def _rows(counts: dict[str, int]) -> str:
    parts = ", ".join(f"{counts[fate]:,} {fate}" for fate in FATES if counts[fate])
    if unmatched := counts["unmatched_returns"]:
        parts += (
            f"\n{count(unmatched, 'return')} without a sale in the history, not counted as demand"
        )
    return f"{counts['read']:,} read: {parts}"


def _stock(totals: Totals) -> str:
    supply = f" ({totals.days_of_supply:,.1f} days of supply)" if totals.days_of_supply else ""
    return f"{totals.stock_value:,.0f}{supply}"


def _stockouts(totals: Totals | Figures) -> str:
    return f"{7 * totals.stockouts_per_day:,.1f} a week ({totals.share_short or 0:.2%} of lines)"


def _promised(figures: Figures) -> str:
    promised = _stockouts(figures)
    if unforeseen := round(7 * figures.unforeseen_lines_per_day, 1):
        promised += f", {unforeseen:,} of them in demand that a pair has not yet shown"
    return promised


def _targets(manifest: Manifest) -> list[tuple[str, str]]:
    lines = [
        f"division {division}: {percent(part.figures.service, 2)} service with stock of "
        f"{part.figures.planned.stock_value:,.0f}, as if a stock-out cost {stockout_price(price)}"
        for division, part in manifest.divisions.items()
        if part.verdict == "passed" and (price := part.stockout_price) is not None
    ]
    return [("Targets", "\n".join(lines))] if lines else []


def _not_stocked(figures: Figures) -> str:
    pairs, today = figures.not_stocked, figures.not_stocked_today
    held = f"; today they hold stock worth {today.stock_value:,.0f}" if today.stock_value else ""
    return (
        f"{count(pairs.pairs, 'pair')} with sales, as stock would not pay: "
        f"{7 * pairs.stockouts_per_day:,.1f} stock-outs a week{held}"
    )


def _orders(stock: StockFigures) -> str:
    lines, pairs = count(stock.order_lines, "line"), count(stock.pairs, "pair")
    return f"{lines} worth {stock.order_value:,.0f}, from the stock of {pairs}"


def _on_hand(stock: StockFigures) -> str:
    dead, excess = stock.dead_value, stock.excess_value[0]
    return f"{stock.value:,.0f}, of which {dead:,.0f} dead and {excess:,.0f} excess"


def _fresh(fresh: FreshFigures) -> str:
    def at_cost(value: float) -> str:
        share = f" ({value / fresh.demand_value:.1%} of demand)" if fresh.demand_value else ""
        return f"{value:,.0f}{share}"

    saving = fresh.markdown_saving
    markdown = f"\nthe markdown {'saves' if saving > 0 else 'costs'} {abs(saving):,.0f} a week"
    return (
        f"{count(fresh.pairs, 'pair')}; a week's spoilage {at_cost(fresh.spoilage_value)} and "
        f"lost sales {at_cost(fresh.lost_sales_value)}, at cost{markdown if saving else ''}"
    )


def _today(figures: Figures) -> str:
    today = f"stock value {_stock(figures.today)}, stock-outs {_stockouts(figures.today)}"
    if figures.today.pairs == figures.planned.pairs:
        return today
    return f"{today}, for the {figures.today.pairs:,} pairs that have one"


def _unpacking(manifest: Manifest) -> str:
    dcs = manifest.dcs.values()
    left_out = manifest.items_without_case_size
    missing = f"{count(left_out, 'item')} without case_size not evaluated"
    if not (evaluated := sum(dc.items_evaluated for dc in dcs)):
        return missing if left_out else "nothing to evaluate"
    saving = sum(dc.yearly_saving for dc in dcs)
    on_today = sum(dc.yearly_saving_on_today for dc in dcs)
    unpacked = sum(dc.items_unpacked for dc in dcs)
    covered, stores = sum(dc.stores_covered for dc in dcs), sum(dc.stores for dc in dcs)
    return (
        f"saves {on_today:,.0f} a year on today's shipping and {saving:,.0f} on cases only\n"
        f"{_replayed(manifest)}"
        f"the dc unpacks in {unpacked:,} of {evaluated:,} decisions, which cover "
        f"{covered:,} of {count(stores, 'store')}" + (f"\n{missing}" if left_out else "")
    )


def _replayed(manifest: Manifest) -> str:
    replays = [dc.replay for dc in manifest.dcs.values() if dc.replay]
    today, cases = (
        f"{sum(each.replayed for each in savings):,.0f} "
        f"± {hypot(*(each.margin for each in savings)):,.0f}"
        for savings in ([one.on_today for one in replays], [one.on_cases for one in replays])
    )
    return f"replayed in the simulator: {today} and {cases}\n" if replays else ""
