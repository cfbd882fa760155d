"""Why a published result should not simply be acted on: held, old, carried over or in shadow."""

from datetime import timedelta

from invopt.publishing.exports.live import live_stores
from invopt.reporting.pages.wording import day
from invopt.reporting.web.navigation import Caution
from invopt.reporting.web.snapshot import Snapshot

SHADOW = Caution(
    "In shadow",
    "This is a trial plan. It is not sent to the ordering system, so do not act on its orders or "
    "levels.",
    "purple",
)


def division_cautions(snapshot: Snapshot, division: str) -> list[Caution]:
    return _of_week(snapshot, division) + [SHADOW] * (not snapshot.rollout.is_live(division))


def store_cautions(snapshot: Snapshot, division: str) -> dict[str, list[Caution]]:
    """For each store that has policies in the division."""
    week, shared = snapshot.published[division], _of_week(snapshot, division)
    is_live = snapshot.rollout.is_live(division)
    live = week.sources if is_live else live_stores(snapshot, snapshot.rollout, division)
    summaries, cautions = snapshot.summary(division).stores, {}
    for store_id, run_id in week.sources.items():
        own = [SHADOW] * (store_id not in live)
        if run_id != week.run_id:
            text = (
                f"This store could not be planned for {day(week.as_of)}. Its levels and stock are "
                f"those of {day(snapshot.run(run_id).as_of)}, and it has no orders."
            )
            own.insert(0, Caution("Carried over", text, "today"))
        elif store_id in summaries and summaries[store_id].doubt:
            text = "Some of this store’s sales seem to be missing, so its levels may be too low."
            own.insert(0, Caution("In doubt", text, "today"))
        cautions[store_id] = shared + own
    return cautions


def _of_week(snapshot: Snapshot, division: str) -> list[Caution]:
    record, week = snapshot.records("divisions").get(division), snapshot.published.get(division)
    cautions = []
    if record and (hold := record.blocking_hold):
        fate = "waits for a decision" if hold.publication else "could not be made or used"
        shown = f"This is the earlier plan, of {day(week.as_of)}." if week else "There is no other."
        text = f"The plan of {day(hold.as_of)} failed a check and {fate}. {shown}"
        cautions.append(Caution("Held", text))
    if not (record and week):
        return cautions or [Caution("No plan", "Nothing has been published for this division.")]
    if any(other.withdrawn and other.as_of > week.as_of for other in record.publications):
        text = (
            f"A later plan was withdrawn, so that of {day(week.as_of)} holds again. Its orders "
            "rest on old stock counts: do not place them."
        )
        cautions.append(Caution("Rolled back", text))
    allowed = timedelta(days=snapshot.newest_settings.watch.stale_after_days)
    if week.as_of < snapshot.now.date() - allowed:
        text = f"This plan dates from {day(week.as_of)}. Do not place its orders."
        cautions.append(Caution("Out of date", text))
    return cautions
