"""Why a published result should not simply be acted on: held, old, carried over or in shadow."""

from datetime import timedelta

from invopt.domain.findings.finding import Finding
from invopt.publishing.exports.live import live_stores
from invopt.reporting.web.navigation import Caution
from invopt.reporting.web.snapshot import Snapshot

SHADOW = Caution("In shadow", Finding("shown_in_shadow"), "purple")


def division_cautions(snapshot: Snapshot, division: str) -> list[Caution]:
    return _of_week(snapshot, division) + [SHADOW] * (not snapshot.rollout.is_live(division))


def store_cautions(snapshot: Snapshot, division: str) -> dict[str, list[Caution]]:
    """For each store that has policies in the division."""
    week, shared = snapshot.published[division], _of_week(snapshot, division)
    is_live = snapshot.rollout.is_live(division)
    live = week.sources if is_live else live_stores(snapshot, snapshot.rollout, division)
    summaries, cautions = snapshot.summary(division).stores, {}
    for store_id, run_id in week.sources.items():
        own = []
        if run_id != week.run_id:
            planned_on = snapshot.run(run_id).as_of
            finding = Finding("shown_store_carried_over", as_of=week.as_of, planned_on=planned_on)
            own = [Caution("Carried over", finding, "today")]
        elif store_id in summaries and summaries[store_id].doubt:
            own = [Caution("In doubt", Finding("shown_sales_missing"), "today")]
        cautions[store_id] = shared + own + [SHADOW] * (store_id not in live)
    return cautions


def still_reading(divisions: list[str]) -> list[Caution]:
    finding = Finding("shown_while_indexing", divisions=", ".join(divisions))
    return [Caution("Not complete", finding, "today")] if divisions else []


def _of_week(snapshot: Snapshot, division: str) -> list[Caution]:
    record, week = snapshot.records("divisions").get(division), snapshot.published.get(division)
    cautions = []
    if record and (hold := record.blocking_hold):
        instead = Finding("shown_no_earlier_plan")
        if week:
            instead = Finding("shown_earlier_plan", as_of=week.as_of)
        code = "shown_plan_held" if hold.publication else "shown_plan_refused"
        cautions.append(Caution("Held", Finding(code, as_of=hold.as_of, instead=instead)))
    if not (record and week):
        return cautions or [Caution("No plan", Finding("shown_nothing_published"))]
    if any(other.withdrawn and other.as_of > week.as_of for other in record.publications):
        cautions.append(Caution("Rolled back", Finding("shown_rolled_back", as_of=week.as_of)))
    allowed = timedelta(days=snapshot.newest_settings.watch.stale_after_days)
    if week.as_of < snapshot.now.date() - allowed:
        cautions.append(Caution("Out of date", Finding("shown_out_of_date", as_of=week.as_of)))
    return cautions
