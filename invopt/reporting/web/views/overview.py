"""The chain, a division, and the rollout."""

from invopt.evaluation.scoring.periods import last_month
from invopt.publishing.exports.health import obstacles
from invopt.publishing.exports.rollout import wave_figures
from invopt.publishing.manifest import Figures
from invopt.reporting.pages.scores import answer
from invopt.reporting.web.cautions import division_cautions, still_reading, store_cautions
from invopt.reporting.web.item_index import DivisionIndex
from invopt.reporting.web.navigation import Link, Navigation, trail_to, url
from invopt.reporting.web.rendering import render
from invopt.reporting.web.snapshot import Snapshot
from invopt.reporting.web.views.alarms import plain_alarms


def chain_page(snapshot: Snapshot) -> str:
    return render(
        "chain.html",
        Navigation("Chain"),
        snapshot,
        divisions={name: division_cautions(snapshot, name) for name in snapshot.divisions()},
        figures=Figures.sum(snapshot.summary(name).figures for name in snapshot.published),
        last_month=answer(month)[1] if (month := last_month(snapshot.scored_weeks())) else None,
        alarms=len(plain_alarms(snapshot).alarms),
    )


def division_page(snapshot: Snapshot, indexes: dict[str, DivisionIndex], division: str) -> str:
    snapshot.check_division(division)
    week, shared = snapshot.published.get(division), division_cautions(snapshot, division)
    index = indexes.get(division)
    related = [
        Link("Scores", url("scores", division=division)),
        Link("Stock and service", url("frontier", division=division)),
    ]
    cautions = shared + still_reading([division] if week and not index else [])
    stores = store_cautions(snapshot, division) if week else {}
    return render(
        "division.html",
        Navigation(trail=trail_to(), related=related * bool(week), cautions=cautions),
        snapshot,
        division=division,
        week=week,
        shared=shared,
        stores={name: stores[name] for name in sorted(stores) if snapshot.homes[name] == division},
        totals=index.totals if index else {},
    )


def rollout_page(snapshot: Snapshot) -> str:
    rollout, newest = snapshot.rollout, snapshot.newest.read().as_of or snapshot.today
    watch = snapshot.newest_settings.watch
    waiting = obstacles(snapshot, rollout, newest, watch) if rollout.next_wave else []
    return render(
        "rollout.html",
        Navigation("Rollout"),
        snapshot,
        waves=[
            (wave, due, Figures.sum(wave_figures(snapshot, wave).values()))
            for wave, due in zip(rollout.waves, rollout.due_dates(), strict=True)
        ],
        obstacles=[
            text.replace("unacknowledged", "not confirmed as loaded").replace(
                "stale", "out of date"
            )
            for text in waiting
        ],
        unplaced=[division for division in snapshot.divisions() if rollout.is_unplaced(division)],
    )
