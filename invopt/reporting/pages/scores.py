"""The page that says whether last month's policies worked. It reads sums, and no pair's row."""

from typing import Any

from invopt.domain.findings.finding import Finding
from invopt.domain.settings.targets import Target
from invopt.evaluation.scoring.effect import YARDSTICKS, Estimate, rollout_effect
from invopt.evaluation.scoring.periods import ScoredPeriod, by_week, last_month
from invopt.publishing.checks.drift import find_drift
from invopt.publishing.output import Output
from invopt.publishing.scores import ShelfSums
from invopt.reporting.pages.rendering import render
from invopt.reporting.pages.score_charts import score_charts
from invopt.reporting.pages.wording import listed, percent, signed

WEEKS_SHOWN = 26
# Heuristic: a promise counts as kept within these shares of it, as no month is exactly as expected.
STOCK_TOLERANCE = 0.1
RATE_TOLERANCE = 0.25  # of stock-outs and spoilage
_DEVIATIONS = 3  # of a Poisson count of stock-outs
_SLIGHT = 0.01  # of sales: more spoilage that is always let pass
_SUBJECTS = {"stockouts": "service", "stock": "stock", "spoilage": "spoilage"}


def scores_page(output: Output, division: str | None = None, **context: Any) -> str:
    """The page's HTML.

    Args:
        output: The results folder, whose scored weeks are read.
        division: The one to show, or None for the chain.
        context: Further values for the template, such as the web app's `navigation`.
    """
    chain, settings = output.scored_weeks(), output.settings()
    scored = {name: weeks for name, weeks in chain.items() if division in (None, name)}
    values: dict[str, Any] = {"currency": settings.report.currency, "division": division} | context
    if not (month := last_month(scored)):
        return render("scores.html", **values, month=None, charts={})
    weeks = by_week(scored, WEEKS_SHOWN)
    limit = settings.watch.max_forecast_bias
    drifts = {name: find_drift(scored[name], limit) for name in month.weeks}
    return render(
        "scores.html",
        **values,
        month=month,
        answer=answer(month),
        remarks=remarks(month),
        behind=sorted(scored.keys() - month.weeks.keys()),
        drifts={name: drift for name, drift in drifts.items() if drift},
        weeks=weeks,
        divisions={name: last_month({name: own}) for name, own in month.weeks.items()},
        targets=targets(month),
        effect=rollout_effect(chain),
        yardsticks=YARDSTICKS,
        spell_effect=spell_effect,
        charts=score_charts(scored, weeks, values["currency"]),
    )


def answer(period: ScoredPeriod) -> tuple[str, str]:
    """A tone, and in a sentence or three whether the promises were kept.

    Counts and replay are judged apart, or a good replay would hide what happened in live stores.

    Args:
        period: The scored weeks to judge together, such as `last_month` gives.
    """
    if not period.sums.pairs:
        return "today", "It is not known: no store could be scored."
    sentences, kept = [], True
    is_mixed = period.sums.counted.stock.pairs and period.sums.replayed.stock.pairs
    for basis, sums in (
        (
            "For just the items that were counted" if is_mixed else "By the stock counts",
            period.sums.counted,
        ),
        ("In a replay", period.sums.replayed),
    ):
        faults = _broken_promises(sums)
        judged = [word for name, word in _SUBJECTS.items() if getattr(sums, name).pairs]
        if judged:
            fine = f"{listed(judged)} {'were' if judged[1:] else 'was'} about as promised or better"
            sentences.append(f"{basis}, {listed(faults) or fine}.")
        kept &= not faults
    verdict = "Yes." if period.sums.counted.stockouts.pairs else "Probably."
    return ("green" if kept else "today"), " ".join(
        [verdict if kept else "Not as promised.", *sentences]
    )


def _broken_promises(sums: ShelfSums) -> list[str]:
    stock, short, spoiled, faults = sums.stock, sums.stockouts, sums.spoilage, []
    # The promise is a share of lines, so more demand alone does not break it.
    due = (short.promised_share or 0) * short.realised_base
    if short.realised - due > max(RATE_TOLERANCE * due, _DEVIATIONS * max(due, 1) ** 0.5):
        faults.append(
            f"{percent(short.realised_share, 2)} of lines were short against "
            f"{percent(short.promised_share, 2)} promised"
        )
    if stock.realised > (1 + STOCK_TOLERANCE) * stock.promised > 0:
        faults.append(f"stock was {percent(stock.realised / stock.promised - 1, 0)} above plan")
    if spoiled.realised > (1 + RATE_TOLERANCE) * spoiled.promised + _SLIGHT * spoiled.realised_base:
        faults.append(
            f"spoilage was {percent(spoiled.realised_share)} of sales against "
            f"{percent(spoiled.promised_share)} promised"
        )
    return faults


def remarks(period: ScoredPeriod) -> list[Finding]:
    """What the figures leave out, and what they rest on.

    Args:
        period: The scored weeks whose figures are shown.
    """
    demand = period.sums.demand
    found = []
    if period.source("stock") != "counted" or period.source("stockouts") != "counted":
        found.append(Finding("score_rests_on_replay"))
    if shadow := [name for name, own in period.weeks.items() if not all(w.live for w in own)]:
        found.append(Finding("score_of_unsent_weeks", divisions=", ".join(shadow)))
    if demand.unplanned >= 0.001 * demand.realised > 0:
        share = demand.unplanned / demand.realised
        found.append(Finding("score_demand_without_forecast", share=share))
    if demand.unobserved >= 0.001 * demand.promised > 0:
        share = demand.unobserved / (demand.promised + demand.unobserved)
        found.append(Finding("score_demand_hidden", share=share))
    weeks = [week for own in period.weeks.values() for week in own]
    left_out = {(store, why) for week in weeks for store, why in week.stores_left_out.items()}
    for reason in sorted({why for _, why in left_out}):
        ids = sorted(store for store, why in left_out if why == reason)
        stores = ", ".join(ids[:10]) + " and others" * (len(ids) > 10)
        found.append(Finding("score_stores_left_out", reason=reason, stores=stores))
    if pairs := sum(max(w.sums.pairs_left_out for w in own) for own in period.weeks.values()):
        found.append(Finding("score_pairs_left_out", pairs=pairs, s="s" * (pairs != 1)))
    return found


def targets(period: ScoredPeriod) -> list[tuple[str, Target, ScoredPeriod]]:
    """Each division whose last week had a target, and those of its weeks that had that one."""
    found = []
    for name, weeks in period.weeks.items():
        alike = [week for week in weeks if week.target == weeks[-1].target]
        if (target := weeks[-1].target) and (own := last_month({name: alike})):
            found.append((name, target, own))
    return found


def spell_effect(name: str, estimate: Estimate) -> tuple[str, str]:
    """The effect of going live, and its interval, as text.

    Args:
        name: The measure's key in `YARDSTICKS`, which says if it is in percent or in points.
        estimate: The effect on that measure, as a share.
    """
    decimals, unit = (1, "%") if YARDSTICKS[name].relative else (2, " points")
    effect, low, high = (
        signed(100 * value, decimals) for value in (estimate.effect, estimate.low, estimate.high)
    )
    return effect + unit, f"{low} to {high}{unit}"
