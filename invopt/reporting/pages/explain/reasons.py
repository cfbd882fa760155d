"""Why a pair's policy is what it is, in the words of templates/explain_reasons.txt."""

from collections import Counter
from typing import NamedTuple

from invopt.domain.days import WEEKDAYS
from invopt.domain.findings.finding import Finding
from invopt.domain.quantities import BASE_UNITS
from invopt.planning.policies.status import MEANINGS
from invopt.reporting.pages.explain.fresh_week import FreshWeek
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.reporting.pages.rendering import environment
from invopt.reporting.pages.wording import count, listed


class Explanation(NamedTuple):
    """Paragraphs of plain text. One that does not apply is empty."""

    reasons: list[str]
    order: str
    change: str  # the previous week's levels, and why they moved
    caution: str  # if the figures shown may differ from the run's own


def explanation(pair: PublishedPair, week: FreshWeek | None = None) -> Explanation:
    values = {
        "pair": pair,
        "week": week,
        "sizes": Counter((pair.line_quantities / BASE_UNITS).tolist()),
        "meanings": MEANINGS,
        "base_units": BASE_UNITS,
        "currency": pair.basis.settings.report.currency,
    }
    macros = environment().get_template("explain_reasons.txt").make_module(values)

    def paragraph(name: str) -> str:
        return " ".join(filter(None, getattr(macros, name)().split("\n")))

    verdict = paragraph("fresh_verdict" if pair.perishable else "verdict")
    costs = ["fresh_prices", "freshness"] if pair.perishable else ["prices"]
    reasons = [verdict, paragraph("demand"), _schedule(pair), *filter(None, map(paragraph, costs))]
    caution = ""
    if pair.basis.other_release:
        caution = Finding("explained_by_other_release").plain
    elif week and not week.as_published:
        caution = Finding("explained_week_differs").plain
    return Explanation(reasons, paragraph("order"), paragraph("change"), caution)


def _schedule(pair: PublishedPair) -> str:
    reviews, lead_time = pair.supply.review_weekdays, pair.supply.lead_time_days
    longest_gap = max(pair.supply.review_intervals_days)
    when = "daily" if len(reviews) == 7 else "on " + listed([WEEKDAYS[day] for day in reviews])
    return (
        f"The store can usually order {when}, and delivery takes {count(lead_time, 'day')}. If it "
        f"does not order, the next delivery is up to {longest_gap + lead_time} days away."
    )
