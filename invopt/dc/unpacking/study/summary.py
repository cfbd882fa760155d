"""A study in words, for a logistics manager."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from invopt.dc.unpacking.decision import decided_cost, is_unpacked
from invopt.dc.unpacking.replay import SavingsCheck
from invopt.dc.unpacking.study.parts import break_even_order
from invopt.dc.unpacking.study.run import Study
from invopt.dc.unpacking.study.scenarios import scenario_costs, top_share
from invopt.dc.unpacking.study.sensitivity import CHANGES, PARAMETERS
from invopt.domain.findings.finding import Finding
from invopt.papers.unpacking.costs import PARTS

_LEADERS = 5
_ON_DEMAND = ("order_sizes", "multiples", "case_sizes", "sensitivity", "flips", "lost_sales")


class AgainstRun(NamedTuple):
    """How a study of published results compares with them."""

    replay: SavingsCheck
    changed_decisions: int
    causes: list[Finding]  # what may make the study differ


def summarise(study: Study, without_case_size: int, run: AgainstRun | None = None) -> str:
    """Return the text that `invopt unpack` prints.

    Args:
        study: What `run_study` gave.
        without_case_size: How many pairs it left out.
        run: For a study of published results.
    """
    sections: list[Iterable[str]] = [
        _scope(study, without_case_size, of_run=run is not None),
        _decision(study),
        _against_run(run) if run else (),
        _scenarios(study),
        _leaders(study),
    ]
    for name, section in (
        ("order_sizes", _order_sizes),
        ("multiples", _multiples),
        ("case_sizes", _case_sizes),
        ("sensitivity", _sensitivity),
        ("lost_sales", _lost_sales),
    ):
        if name in study.tables:
            sections.append(section(study))
    if (names := study.tables.keys() & {"multiples", "lost_sales"}) and not study.by_paper:
        items = is_unpacked(study.paper_costs.decide(study.settings)).sum()
        analyses = " and ".join(sorted(names, reverse=True))
        sections.append([Finding("study_analyses_by_paper", analyses=analyses, items=items)])
    sections.append(_files(study))
    return "\n\n".join(filter(None, map("\n".join, sections)))


def _scope(study: Study, without_case_size: int, of_run: bool) -> Iterator[str]:
    items, settings = study.tables["unpacking"], study.settings
    yield (
        f"Pairs: {_sum(items, 'stores'):,.0f}. Stores: {len(study.store_ids):,}. "
        f"Items: {len(items['item_id'].unique()):,}. Dcs: {len(items['dc'].unique()):,}."
    )
    paper = study.by_paper
    counts = {
        "study_run_pairs_left_out" if of_run else "study_pairs_left_out": without_case_size,
        "study_pairs_without_shelf": study.pairs_without_shelf,
        "study_pairs_fitted": study.fitted_pairs * (paper and settings.distribution == "empirical"),
    }
    yield from (Finding(code, pairs=pairs) for code, pairs in counts.items() if pairs)
    target = {"percent": 100 * settings.fill_rate, "refills": settings.refills_per_review}
    if paper and settings.model == "fill_rate":
        yield Finding("study_fill_rate_model", **target)
    if pairs := _sum(items, "shelves_too_small"):
        yield Finding("study_shelves_too_small", pairs=pairs, **target)


def _decision(study: Study) -> Iterator[str]:
    items, settings = study.tables["unpacking"], study.settings
    costs, chosen = scenario_costs(items), items.filter(is_unpacked(items))
    cost = decided_cost(items)
    once_a_dc = ", counted once in each dc" if len(items["dc"].unique()) > 1 else ""
    yield (
        f"Unpack at the dc: {len(chosen):,} of {len(items):,} items "
        f"({len(chosen) / len(items):.0%}{once_a_dc}), "
        f"{_amount(_sum(chosen, 'picks_per_day'))} picks a day."
    )
    for name, letter in (("shipping all in cases", "B"), ("today", "A")):
        saving = settings.days_per_year * (costs[letter] - cost)
        verb = "Saves" if saving >= 0 else "Loses"
        share = abs(1 - cost / costs[letter]) if costs[letter] else 0
        yield f"  {verb} {_amount(abs(saving))} a year ({share:.1%}) on {name}."
    if len(chosen) and len(items) >= 10:
        yield f"  The top tenth of items gives {top_share(items, 0.1):.0%} of the saving on cases."
    if settings.slots is not None or settings.picks_per_day is not None:
        forgone = settings.days_per_year * (cost - costs["D"])
        yield f"  The limits on the line cost {_amount(forgone)} a year; the scenarios ignore them."
    yield "  What the small-parts line costs to build is not counted: set it against the saving."


def _against_run(run: AgainstRun) -> Iterator[str]:
    replay = run.replay
    if replay.pairs:
        yield f"Replayed in the store simulator, with handling, on {replay.pairs:,} sampled pairs"
        yield from _grid(
            ["Saving a year", "promised", "replayed", "95% margin"],
            *(
                [name, *map(_amount, (saving.promised, saving.replayed, saving.margin))]
                for name, saving in (("on cases", replay.on_cases), ("on today", replay.on_today))
            ),
        )
    if run.causes or run.changed_decisions:
        yield f"Decisions that differ from the published advice: {run.changed_decisions:,}."
        yield from (f"  {cause}" for cause in run.causes or [Finding("study_prices_anew")])
    else:
        yield "These decisions are the published advice."


def _scenarios(study: Study) -> Iterator[str]:
    rows = study.tables["scenarios"].to_pylist()
    largest = max(row["cost"] for row in rows)
    decimals = 4 if largest < 10 else 2 if largest < 10_000 else 0
    names = {part: f"{part}_cost" for part in PARTS} | {"total": "cost"}
    yield from _grid(
        ["Cost a day", *(f"{row['scenario']} {row['name']}" for row in rows)],
        *([name, *(f"{row[key]:,.{decimals}f}" for row in rows)] for name, key in names.items()),
        ["fill rate", *(f"{row['fill_rate']:.2%}" for row in rows)],
    )


def _leaders(study: Study) -> Iterator[str]:
    items = study.tables["unpacking"]
    best = items.filter(is_unpacked(items)).sort_by([("yearly_saving", "descending")])
    if len(best):
        yield from _grid(
            ["Unpack first", "dc", "saving a year", "stores"],
            *(
                [row["item_id"], row["dc"], _amount(row["yearly_saving"]), f"{row['stores']:,}"]
                for row in best.slice(0, _LEADERS).to_pylist()
            ),
        )


def _order_sizes(study: Study) -> Iterator[str]:
    rows = study.tables["order_sizes"].to_pylist()
    yield from _grid(
        ["Order sizes, in packs", *(row["scenario"] for row in rows)],
        *(
            [label, *("" if row[key] is None else format(row[key], form) for row in rows)]
            for label, key, form in (
                ("pairs unpacked", "share_unpacked", ".0%"),
                ("their mean minimum order", "mean_min_order", ".1f"),
                ("  less than their case", "share_under_case", ".0%"),
                ("mean case of the others", "mean_case_size", ".1f"),
                ("largest of either", "largest_order_size", ","),
            )
        ),
    )
    if 0 < (packs := break_even_order(study.settings)) < np.inf:
        yield f"Picking and opening alone favour unpacking up to {packs:.1f} packs a case."


def _multiples(study: Study) -> Iterator[str]:
    items = study.tables["multiples"]
    change = _change(decided_cost(items), decided_cost(study.paper_costs.decide(study.settings)))
    yield (
        f"If stores can order only in multiples (R, s, nQ): cost {change}, "
        f"items unpacked: {is_unpacked(items).sum():,}."
    )


def _case_sizes(study: Study) -> Iterator[str]:
    items = study.tables["case_sizes"]
    changed = (items["best_case_size"].to_numpy() != items["case_size"].to_numpy()).sum()
    change = _change(_sum(items, "best_case_cost"), _sum(items, "case_cost"))
    yield (
        f"If suppliers shipped the best case size and no dc unpacked: cost {change} on scenario B,"
        f"\nsaving {_amount(_sum(items, 'yearly_saving'))} a year. "
        f"Items whose case would change: {changed:,} of {len(items):,}."
    )


def _sensitivity(study: Study) -> Iterator[str]:
    base = decided_cost(study.tables["unpacking"])
    cells = {
        (row["parameter"], row["change"]): f"{_change(row['cost'], base)} ({row['flips']:,})"
        for row in study.tables["sensitivity"].to_pylist()
    }
    yield "Change in cost (and decisions that flip) when one parameter changes"
    yield from _grid(
        ["", *(f"by {change:+.0%}" for change in CHANGES)],
        *([name.replace("_", " "), *(cells[name, c] for c in CHANGES)] for name in PARAMETERS),
    )


def _lost_sales(study: Study) -> Iterator[str]:
    runs = study.tables["lost_sales"]
    yield f"Error of the formulas if unmet demand is lost. Pairs simulated: {len(runs) // 2:,}."
    too_small = runs["shelf_too_small"].to_numpy()
    for name, rows in (("large enough", ~too_small), ("too small", too_small)):
        if rows.any():
            errors = runs["error"].to_numpy()[rows]
            yield (
                f"  Shelf {name} ({len(errors) // 2:,}): "
                f"mean {errors.mean():+.2%}, standard deviation {np.std(errors):.2%}."
            )


def _files(study: Study) -> Iterator[str]:
    yield f"Written to {study.out}, as Parquet: {', '.join(['unpacking_stores', *study.tables])}."
    others = [name for name in _ON_DEMAND if name not in study.tables]
    if left := [name for name in others if (study.out / f"{name}.parquet").exists()]:
        yield Finding("study_earlier_tables", tables=", ".join(left))


def _grid(*rows: Sequence[str]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *others in rows:
        cells = (cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True))
        yield "  ".join([first.ljust(widths[0]), *cells])


def _sum(table: pa.Table, name: str) -> float:
    return float(table[name].to_numpy().sum())


def _amount(value: float) -> str:
    return f"{value:,.2f}" if abs(value) < 100 else f"{value:,.0f}"


def _change(cost: float, base: float) -> str:
    return f"{cost / base - 1 if base else 0:+.1%}"
