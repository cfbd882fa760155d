"""A division's weeks, scored in order, as far as the data cover them and they have changed."""

import hashlib
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from invopt.evaluation.scoring.actuals import Actuals
from invopt.evaluation.scoring.counts import counted_in
from invopt.evaluation.scoring.demand import demand_in
from invopt.evaluation.scoring.promises import Promises
from invopt.evaluation.scoring.replay import SHELVES, first_shelves, replay_week
from invopt.evaluation.scoring.rows import StoreScore
from invopt.evaluation.scoring.weeks import InForce
from invopt.publishing.output import Output
from invopt.publishing.run import Run
from invopt.publishing.scorecards import Scorecard
from invopt.publishing.scores import SCORES, ScoredWeek, ScoreSums
from invopt.publishing.tables import reading_table, writing_file

# By judgement: on request, a week is scored again from so few of its counts, as some may be wrong.
_CORRECTED_SHARE = 0.5


@dataclass(frozen=True)
class Scoring:
    """What every division's job needs."""

    run: Run  # for its output folder and its scratch
    actuals: Actuals
    since: date  # weeks that ended by then are left as they are
    again: bool  # also those that seem unchanged


def score_division(scoring: Scoring, job: tuple[str, Sequence[InForce]]) -> list[date]:
    """Return the weeks that were scored. Safe to repeat."""
    (division, weeks), output = job, Output(scoring.run.out)
    card = Scorecard(output.out, division)
    with output.lock("scores", division):
        standing = card.standing(output.ledger("divisions", division).read())
        known = {scored.week: scored for scored in _still_valid(standing, weeks)}
        card.keep_only(list(known.values()))
        due = [week for week in weeks if week.end > scoring.since]
        feeds = scoring.actuals.of_stores({store for week in due for store in week.stores})
        done: list[date] = []
        for week in due:
            old, lead_in_days = known.get(week.week), scoring.actuals.lead_in_days(week)
            if lead_in_days < 1 or not feeds.cover(week):
                continue
            if old and _has_less(scoring, old, lead_in_days, feeds.stock_rows(week)):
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
                stock_rows=feeds.stock_rows(week),
                target=output.settings(week.run_id).targets.of(division),
                stores_left_out=left_out,
                sums=_score_week(scoring, card, week, left_out, follows=before is not None),
            )
            card.write(list(known.values()))
            done.append(week.week)
    return done


def _has_less(scoring: Scoring, old: ScoredWeek, lead_in_days: int, stock_rows: int) -> bool:
    """Many feeds hold only recent lines or the latest counts, which must not erode a score."""
    needed = old.stock_rows * (_CORRECTED_SHARE if scoring.again else 1)
    return lead_in_days < old.lead_in_days or stock_rows < needed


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
    scoring: Scoring, card: Scorecard, week: InForce, left_out: dict[str, str], *, follows: bool
) -> ScoreSums:
    run, sums = scoring.run, []
    with ExitStack() as files:
        promises = Promises(Output(run.out), card.division, week, scoring.actuals.items, files)
        earlier = None
        if follows and (file := card.shelves_file(week.week)).exists():
            earlier = files.enter_context(reading_table(file))
        rows = files.enter_context(writing_file(run, card.rows_file(week.week), SCORES))
        shelves = files.enter_context(writing_file(run, card.shelves_file(week.end), SHELVES))
        for store_id in week.stores:
            opening = earlier.store(store_id) if earlier and store_id in earlier.stores else None
            if store_id not in left_out:
                score = _score_store(scoring, card.division, week, promises, store_id, opening)
                rows.add_store(store_id, score.rows())
                shelves.add_store(store_id, score.replayed.closing)
                sums.append(score.sums())
            elif opening is not None:
                shelves.add_store(store_id, opening)
    return ScoreSums.sum(sums)


def _score_store(
    scoring: Scoring,
    division: str,
    week: InForce,
    promises: Promises,
    store_id: str,
    opening: pa.Table | None,
) -> StoreScore:
    promise, settings, figures = promises.of(store_id), promises.settings, promises.figures
    history = scoring.actuals.history(promises.stores[store_id], week.days)
    demand = demand_in(
        week.days, history, promise, promise.items.lost(settings.policy.unmet_demand)
    )
    if opening is None:
        sizes = promises.sizes_seen(store_id)
        opening = first_shelves(week.days, history, promise, sizes, settings)
    return StoreScore(
        division,
        store_id,
        week,
        promise,
        demand,
        counted_in(week.days, scoring.actuals.lots(store_id), history, promise, demand),
        replay_week(week.days, history, promise, opening, settings),
        figures.unforeseen_lines_per_day / (figures.planned.lines_per_day or np.inf),
    )
