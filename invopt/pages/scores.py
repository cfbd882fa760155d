"""The page that says whether last month's policies worked. It reads sums, and no pair's row."""

from collections import Counter
from datetime import date
from typing import Any

from invopt.chain.days import to_day
from invopt.checking.drift import find_drift
from invopt.pages.rendering import render
from invopt.pages.wording import count, day, money, number, percent, signed
from invopt.publishing.output import Output
from invopt.scoring.effect import YARDSTICKS, Estimate, rollout_effect
from invopt.scoring.periods import ScoredPeriod, by_week, last_month, period_between

WEEKS_SHOWN = 26
# By judgement: a promise counts as kept within these, and stock-outs also within chance.
STOCK_TOLERANCE = 0.1
STOCKOUT_TOLERANCE = 0.25
_DEVIATIONS = 3


def scores_page(output: Output, division: str | None = None, **context: Any) -> str:
    """For the chain or one division. `context` goes to the template."""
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
        divisions={
            name: period_between({name: own}, own[0].week, date.max)
            for name, own in month.weeks.items()
        },
        effect=rollout_effect(chain),
        yardsticks=YARDSTICKS,
        spell_effect=spell_effect,
        charts=_charts(weeks, values["currency"]) if len(weeks) > 1 else {},
    )


def answer(period: ScoredPeriod) -> tuple[str, str]:
    """A tone, and a sentence on whether the promises of service and stock were kept."""
    stock, short = period.whole("stock"), period.whole("stockouts")
    if not period.sums.pairs:
        return "today", "It is not known: no store could be scored."
    faults = []
    # The promise is a share of lines, so more demand alone does not break it.
    due = (short.promised_share or 0) * short.realised_base
    if short.realised - due > max(STOCKOUT_TOLERANCE * due, _DEVIATIONS * max(due, 1) ** 0.5):
        faults.append(
            f"{percent(short.realised_share, 2)} of lines were short, against "
            f"{percent(short.promised_share, 2)} promised"
        )
    if stock.realised > (1 + STOCK_TOLERANCE) * stock.promised > 0:
        faults.append(f"stock was {percent(stock.realised / stock.promised - 1, 0)} above plan")
    fresh = period.whole("spoilage")
    if (fresh.realised - (1 + STOCKOUT_TOLERANCE) * fresh.promised) > 0.01 * fresh.realised_base:
        faults.append(
            f"spoilage was {percent(fresh.realised_share)} of sales, against "
            f"{percent(fresh.promised_share)} promised"
        )
    sources = {period.source("stock"), period.source("stockouts")}
    basis = "" if sources == {"counted"} else "in a replay"
    if basis and sources != {"replay"}:
        basis = "by stock counts and a replay"
    verdict = ", ".join(filter(None, ["Not as promised" if faults else "Yes", basis]))
    found = "; ".join(faults) or "service and stock were about as promised, or better"
    return ("today" if faults else "green"), f"{verdict}: {found}."


def remarks(period: ScoredPeriod) -> list[str]:
    """What the figures leave out, and what they rest on."""
    demand, weeks = period.sums.demand, [w for own in period.weeks.values() for w in own]
    found = []
    if period.source("stock") != "counted" or period.source("stockouts") != "counted":
        found.append(
            "A replay runs the real lines through the published policies in the simulator. It "
            "shows what would have happened had every order been placed and delivered, and it "
            "cannot see demand that left no line."
        )
    if shadow := [name for name, own in period.weeks.items() if not all(w.live for w in own)]:
        found.append(
            f"Some or all of these weeks were not sent to the stores of division "
            f"{', '.join(shadow)}, being in shadow or backfilled. Their stock counts show other "
            "policies, so those weeks are replayed."
        )
    if demand.unplanned >= 0.001 * demand.realised > 0:
        share = percent(demand.unplanned / demand.realised)
        found.append(f"{share} of demand was for pairs without a forecast. It counts as error.")
    if demand.unobserved >= 0.001 * demand.promised > 0:
        share = percent(demand.unobserved / (demand.promised + demand.unobserved))
        found.append(
            f"{share} of the forecast fell on time when an empty shelf hid demand. That time is "
            "left out of both forecast and demand."
        )
    left_out = {(store, why) for week in weeks for store, why in week.stores_left_out.items()}
    for reason, stores in sorted(Counter(why for _, why in left_out).items()):
        ids = sorted(store for store, why in left_out if why == reason)
        named = ", ".join(ids[:10]) + " and others" * (stores > 10)
        found.append(f"Left out of some weeks, {reason}: store {named}.")
    if pairs := sum(max(w.sums.pairs_left_out for w in own) for own in period.weeks.values()):
        found.append(
            f"Left out, as the item is unknown or its unit in doubt: {count(pairs, 'pair')}."
        )
    return found


def spell_effect(name: str, estimate: Estimate) -> tuple[str, str]:
    """The effect, and its interval."""
    decimals, unit = (1, "%") if YARDSTICKS[name].relative else (2, " points")
    effect, low, high = (
        signed(100 * value, decimals) for value in (estimate.effect, estimate.low, estimate.high)
    )
    return effect + unit, f"{low} to {high}{unit}"


def _charts(weeks: list[ScoredPeriod], currency: str) -> dict[str, Any]:
    days = [to_day(week.first_day) for week in weeks]

    def chart(label: str, lines: dict[str, list[float]], suffix: str = "") -> dict[str, Any]:
        looks = [
            {"tone": "new", "stroke": "dashed"},
            {"tone": "yours", "shape": "circle", "scale": 0.7},
        ]

        def spell(value: float) -> str:
            return number(value) + suffix if suffix else money(number(value), currency)

        return {
            "x": {"label": "Week from", "dates": True, "min": days[0] - 2, "max": days[-1] + 2},
            "y": {"label": label, "suffix": suffix},
            "height": 220,
            "series": [
                {"kind": "line", "label": name, "points": list(zip(days, lines[name], strict=True))}
                | look
                for name, look in zip(lines, looks, strict=True)
            ],
            "stops": [
                [
                    days[at],
                    None,
                    f"From {day(week.first_day)}: "
                    + ", ".join(f"{name.lower()} {spell(lines[name][at])}" for name in lines),
                ]
                for at, week in enumerate(weeks)
            ],
        }

    def outcome(measure: str) -> str:
        sources = {week.source(measure) for week in weeks}
        pure = {"counted": "Counted", "replay": "Replay"}.get(sources.pop())
        return pure if pure and not sources else "Counted or replay"

    demand = [week.sums.demand for week in weeks]
    stock, short = ([week.whole(name) for week in weeks] for name in ("stock", "stockouts"))
    return {
        "stockouts": chart(
            "Share of lines short",
            {
                "Promised": [100 * (each.promised_share or 0) for each in short],
                outcome("stockouts"): [100 * (each.realised_share or 0) for each in short],
            },
            "%",
        ),
        "stock": chart(
            "Stock value",
            {
                "Promised": [each.promised for each in stock],
                outcome("stock"): [each.realised for each in stock],
            },
        ),
        "demand": chart(
            "Demand, at cost",
            {
                "Forecast": [each.promised for each in demand],
                "Demand": [each.realised for each in demand],
            },
        ),
        "error": chart(
            "Forecast error",
            {
                "Naive forecast": [100 * (each.naive_error_share or 0) for each in demand],
                "Our forecast": [100 * (each.error_share or 0) for each in demand],
            },
            "%",
        ),
    }
