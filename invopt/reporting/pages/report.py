"""The report of one run. It reads the manifest and the small tables, never the policies."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import pyarrow.compute as pc
import pyarrow.parquet as pq

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.load import Settings
from invopt.planning.policies.status import MEANINGS
from invopt.publishing.exports.health import blocked_wave
from invopt.publishing.exports.rollout import Rollout, rollout_ledger, wave_figures
from invopt.publishing.manifest import Figures, Manifest
from invopt.publishing.output import Output
from invopt.publishing.run import NO_DIVISION, Run
from invopt.reporting.pages.rendering import write_page
from invopt.reporting.pages.report_dcs import unpacking_section, warehouse_sections
from invopt.reporting.pages.report_fresh import fresh_items
from invopt.reporting.pages.wording import day, number, percent
from invopt.storage.location import Location

_LARGEST_CHANGES = 20
_REJECT_REASONS = 8


@dataclass(frozen=True)
class _Rejects:
    total: int
    by_division: dict[str, int]
    reasons: list[tuple[str, int]]  # the commonest


def write_report(out: Location, run_id: str) -> Location:
    """Write a run's report.html beside its manifest, and return that file.

    Args:
        out, run_id: The results folder, and a run in it that has its manifest.
    """
    output = Output(out)
    run, manifest, settings = output.run(run_id), output.manifest(run_id), output.settings(run_id)
    rollout = rollout_ledger(output).read()
    published = manifest.passed
    changes = [change for part in published for change in part.largest_changes]
    changes.sort(key=lambda change: -abs(change.stock_value_change))
    unpacking = unpacking_section(run, manifest)
    charts = {"by-division": _divisions_chart(manifest), "savings": unpacking and unpacking.curve}
    write_page(
        "report.html",
        run.report,
        manifest=manifest,
        currency=settings.report.currency,
        out=out,
        attention=manifest.attention + _rollout_attention(output, manifest, rollout, settings),
        rejects=_rejects(run, manifest),
        published=published,
        figures=Figures.sum(part.figures for part in published),
        changes=changes[:_LARGEST_CHANGES],
        statuses=sum((Counter(part.statuses) for part in published), Counter()).most_common(),
        meanings=MEANINGS,
        targets=settings.targets,
        rollout=rollout,
        waves=_waves(output, rollout),
        fresh_items=fresh_items(run, manifest),
        unpacking=unpacking,
        warehouses=warehouse_sections(run, manifest),
        charts={name: chart for name, chart in charts.items() if chart},
    )
    return run.report


def _divisions_chart(manifest: Manifest) -> dict[str, Any] | None:
    today = {"kind": "marks", "label": "Today", "tone": "today", "shape": "square"}
    new = {"kind": "marks", "label": "New", "tone": "new", "shape": "diamond"}
    compared = {
        division: part.figures
        for division, part in manifest.divisions.items()
        if part.verdict == "passed" and part.figures.today.demand_value_per_day
    }
    stops: list[list[Any]] = [
        [
            totals.days_of_supply,
            100 * (totals.share_short or 0),
            f"Division {division}, {side}: {number(totals.days_of_supply, 1)} days of supply, "
            f"{percent(totals.share_short, 2)} short.",
        ]
        for division, figures in compared.items()
        for side, totals in (("today", figures.today), ("new", figures.compared))
    ]
    if not stops:
        return None
    before, after = ([stop[:2] for stop in stops[side::2]] for side in range(2))
    moves = [
        {"kind": "line", "stroke": "thin", "tone": "plain", "points": list(move)}
        for move in zip(before, after, strict=True)
    ]
    named = [[*point, division] for point, division in zip(after, compared, strict=True)]
    return {
        "x": {"label": "Stock, in days of supply", "min": 0.85 * min(stop[0] for stop in stops)},
        "y": {"label": "Prescriptions or sales short", "suffix": "%"},
        "height": 260 if len(moves) < 8 else 380,
        "series": [*moves, {**today, "points": before}, {**new, "points": named}],
        "stops": stops,
    }


def _rejects(run: Run, manifest: Manifest) -> _Rejects:
    counts = {division: part.rejects for division, part in manifest.divisions.items()}
    counts[NO_DIVISION] = manifest.rejects_without_division
    by_division = {division: rows for division, rows in counts.items() if rows}
    reasons: Counter[str] = Counter()
    for division in by_division:
        with run.table("rejects", division).open() as file:
            for rows in pq.ParquetFile(file).iter_batches(columns=["reason"]):
                for entry in pc.value_counts(rows["reason"]).to_pylist():
                    reasons[entry["values"]] += entry["counts"]
    return _Rejects(sum(by_division.values()), by_division, reasons.most_common(_REJECT_REASONS))


def _rollout_attention(
    output: Output, manifest: Manifest, rollout: Rollout, settings: Settings
) -> list[Finding]:
    if not rollout.waves or manifest.backfill:
        return []
    unplaced = filter(rollout.is_unplaced, manifest.divisions)
    found = [Finding("division_in_no_wave", division=division) for division in unplaced]
    if wave := rollout.due_wave(manifest.as_of):
        blocked = blocked_wave(output, rollout, manifest.as_of, settings.watch)
        found.append(blocked or Finding("wave_due", wave=wave))
    return found


def _waves(output: Output, rollout: Rollout) -> list[dict[str, Any]]:
    return [
        {
            "state": f"Live since {day(due)}" if wave.live_on else f"In shadow, due {day(due)}",
            "divisions": ", ".join(wave.divisions),
            "by_dc": wave_figures(output, wave),
        }
        for wave, due in zip(rollout.waves, rollout.due_dates(), strict=True)
    ]
