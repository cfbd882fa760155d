"""A division's weeks, scored in order, as far as the data cover them and they have changed."""

import hashlib
from collections.abc import Collection, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date

from invopt.evaluation.scoring.actuals import Actuals, Feeds
from invopt.evaluation.scoring.promises import Promises
from invopt.evaluation.scoring.replay import SHELVES
from invopt.evaluation.scoring.rows import StoreScore
from invopt.evaluation.scoring.weeks import InForce
from invopt.publishing.output import Output
from invopt.publishing.run import Run
from invopt.publishing.scorecards import Scorecard
from invopt.publishing.scores import SCORES, ScoredWeek, ScoreSums
from invopt.publishing.tables import reading_table, writing_file

# Heuristic: on request, a week is scored again from this share of its counts, as some may be wrong.
_CORRECTED_SHARE = 0.5


@dataclass(frozen=True)
class Scoring:
    """What every division's job needs."""

    run: Run  # for its output folder and its scratch
    actuals: Actuals
    since: date  # weeks that ended by then are left as they are
    again: bool  # also those that seem unchanged


def score_division(scoring: Scoring, job: tuple[str, Sequence[InForce]]) -> list[date]:
    """Return the weeks that were scored. Safe to repeat.

    Args:
        scoring: The data, the output folder, and which weeks are due.
        job: A division and all its weeks, as `weeks_in_force` gives them.
    """
    (division, weeks), output = job, Output(scoring.run.out)
    card = Scorecard(output.out, division)
    with output.lock("scores", division):
        standing = card.standing(output.ledger("divisions", division).read())
        known = {scored.week: scored for scored in _still_valid(standing, weeks)}
        card.keep_only(list(known.values()))
        due = [week for week in weeks if week.end > scoring.since]
        feeds = Feeds(scoring.actuals, {store for week in due for store in week.stores})
        done: list[date] = []
        for week in due:
            old, lead_in_days = known.get(week.week), scoring.actuals.lead_in_days(week)
            if lead_in_days < 1 or not feeds.cover(week):
                continue
            # Many feeds hold only recent lines or the latest counts, which must not erode a score.
            stock_rows = feeds.stock_rows(week)
            needed = _CORRECTED_SHARE if scoring.again else 1
            if old and (lead_in_days < old.lead_in_days or stock_rows < needed * old.stock_rows):
                continue
            before = next((s.digest for s in known.values() if s.end == week.week), None)
            digest = _digest(week, before, feeds.mark(week))
            if old and old.digest == digest and not scoring.again:
                continue
            known.pop(week.week, None)
            card.write(list(known.values()))
            left_out = feeds.left_out(week)
            known[week.week] = ScoredWeek(
                week=week.week,
                days=len(week.days),
                as_of=week.as_of,
                run_id=week.run_id,
                live=week.live,
                digest=digest,
                lead_in_days=lead_in_days,
                stock_rows=stock_rows,
                target=output.settings(week.run_id).targets.of(division),
                stores_left_out=dict(left_out),
                sums=_score_week(scoring, card, week, left_out, follows=before is not None),
            )
            card.write(list(known.values()))
            done.append(week.week)
    return done


def _still_valid(scored: Sequence[ScoredWeek], weeks: Sequence[InForce]) -> list[ScoredWeek]:
    """Those whose days and policies stand, and the sums of those that were pruned."""
    wanted = {(week.week, week.end, week.run_id) for week in weeks}
    return [
        known
        for known in scored
        if (known.week, known.end, known.run_id) in wanted
        or (not known.has_rows and not any(_overlap(known, week) for week in weeks))
    ]


def _overlap(known: ScoredWeek, week: InForce) -> bool:
    return known.week < week.end and week.week < known.end


def _digest(week: InForce, before: str | None, mark: bytes) -> str:
    """It includes that of the week before, whose closing stock the replay opens with."""
    facts = repr((week.run_id, week.stores, week.live, sorted(week.live_stores), before))
    return hashlib.sha256(facts.encode() + mark).hexdigest()[:16]


def _score_week(
    scoring: Scoring, card: Scorecard, week: InForce, left_out: Collection[str], *, follows: bool
) -> ScoreSums:
    run, sums = scoring.run, []
    with ExitStack() as files:
        promises = Promises(
            Output(run.out), card.division, week, scoring.actuals.chain.items, files
        )
        earlier = None
        if follows and (file := card.shelves_file(week.week)).exists():
            earlier = files.enter_context(reading_table(file))
        rows = files.enter_context(writing_file(run, card.rows_file(week.week), SCORES))
        shelves = files.enter_context(writing_file(run, card.shelves_file(week.end), SHELVES))
        for store_id in week.stores:
            opening = earlier.store(store_id) if earlier and store_id in earlier.stores else None
            if store_id not in left_out:
                score = StoreScore(scoring.actuals, promises, store_id, opening)
                rows.add_store(store_id, score.rows())
                shelves.add_store(store_id, score.replayed.closing)
                sums.append(score.sums())
            elif opening is not None:
                shelves.add_store(store_id, opening)
    return ScoreSums.sum(sums)
