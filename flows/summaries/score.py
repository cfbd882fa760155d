"""Scores in a planner's words: for the weekly run's summary, and for `invopt score`."""

from typing import TYPE_CHECKING

from invopt.evaluation.scoring.effect import YARDSTICKS, rollout_effect
from invopt.evaluation.scoring.periods import Scored, ScoredPeriod, by_week, last_month
from invopt.pipeline.stages.score import ScoringResult
from invopt.publishing.checks.drift import drift_note
from invopt.publishing.output import Output
from invopt.reporting.pages.scores import answer, remarks, spell_effect
from invopt.reporting.pages.wording import change, count, number, percent

from ..terminal import console, print_table

if TYPE_CHECKING:
    from .announce import Summary  # it imports Prefect

_WEEKS_SHOWN = 13


def with_scores(summary: "Summary", result: ScoringResult) -> "Summary":
    if period := result.latest:
        scope = f"for the {count(len(period.weeks), 'division')} scored just now"
        lines = [f"from {period.first_day} to {period.last_day}, {scope}", *_figures(period)]
        summary.facts.append(("Score", "\n".join(lines)))
    summary.notes[:0] = [drift_note(name, drift) for name, drift in result.drifts.items()]
    summary.attention += result.faults
    return summary


def show_scores(output: Output, result: ScoringResult) -> None:
    scored = output.scored_weeks()
    weeks = {week for own in result.weeks.values() for week in own}
    divisions = count(len(result.weeks), "division")
    console.print(f"Scored {count(len(weeks), 'week')} of {divisions}.", style="bold")
    for fate, days in (
        ("Not scored, as the data do not cover them", result.waiting),
        ("Left as they were, as the data now hold less of them", result.kept),
    ):
        if days:
            console.print(f"{fate}: the weeks from {', '.join(map(str, days))}.")
    if month := last_month(scored):
        console.print()
        _show_weeks(by_week(scored, _WEEKS_SHOWN))
        console.print(f"\nDid the policies work from {month.first_day} to {month.last_day}?")
        console.print(answer(month)[1], style="bold")
        for line in _figures(month):
            console.print(f"  {line}")
        show_effect(scored)
        console.print()
        for remark in remarks(month):
            console.print(f"Note: {remark}", style="yellow")
    for name, drift in result.drifts.items():
        console.print(f"Note: {drift_note(name, drift)}", style="yellow")


def show_effect(scored: Scored) -> None:
    if not (effect := rollout_effect(scored)):
        return
    console.print("\nWhat going live changed, against the divisions in shadow", style="bold")
    rows = [
        (
            YARDSTICKS[name].label,
            *spell_effect(name, estimate),
            *map(str, (estimate.live_divisions, estimate.shadow_divisions, estimate.weeks)),
        )
        for name, estimate in effect.overall.items()
    ]
    if rows:
        print_table(("", "Effect", "95% interval", "Live", "Shadow", "Weeks"), rows, labels=1)
    if effect.lack:
        console.print(effect.lack)


def _show_weeks(weeks: list[ScoredPeriod]) -> None:
    rows = []
    for week in weeks:
        demand, stock, short = week.sums.demand, week.whole("stock"), week.whole("stockouts")
        rows.append(
            (
                str(week.first_day),
                change(demand.promised, demand.realised),
                percent(demand.error_share, 0),
                percent(demand.naive_error_share, 0),
                percent(short.promised_share, 2),
                percent(short.realised_share, 2),
                change(stock.realised, stock.promised),
                " / ".join(dict.fromkeys(map(week.source, ("stockouts", "stock")))),
            )
        )
    headings = ("Week", "Bias", "Error", "Naive", "Promised", "Short", "Stock", "By")
    print_table(headings, rows, labels=1)
    console.print("Promised and Short are shares of lines. Stock is its value against the promise.")


def _figures(period: ScoredPeriod) -> list[str]:
    demand = period.sums.demand
    stock, short, spoiled = map(period.whole, ("stock", "stockouts", "spoilage"))
    lines = [
        f"forecast bias {change(demand.promised, demand.realised)} and error "
        f"{percent(demand.error_share)}; naive {change(demand.naive, demand.realised)} and "
        f"{percent(demand.naive_error_share)} (by pair and week, at cost)",
        f"lines short {percent(short.realised_share, 2)} ({period.source('stockouts')}), promised "
        f"{percent(short.promised_share, 2)}",
        f"stock value {number(stock.realised, 0)} ({period.source('stock')}), promised "
        f"{number(stock.promised, 0)}",
    ]
    if spoiled.pairs:
        lines.append(
            f"spoilage {percent(spoiled.realised_share)} of sales ({period.source('spoilage')}), "
            f"promised {percent(spoiled.promised_share)}"
        )
    return lines
