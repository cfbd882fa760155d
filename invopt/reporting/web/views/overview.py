"""The pages of the chain or a division: its figures, scores, frontier and rollout."""

from collections.abc import Callable

from invopt.evaluation.frontier.files import read_frontier
from invopt.evaluation.scoring.periods import last_month
from invopt.publishing.exports.health import obstacles
from invopt.publishing.exports.rollout import wave_figures
from invopt.publishing.manifest import Figures
from invopt.reporting.pages.frontier import frontier_page
from invopt.reporting.pages.scores import answer, scores_page
from invopt.reporting.web.cautions import division_cautions, still_reading, store_cautions
from invopt.reporting.web.item_index import DivisionIndex
from invopt.reporting.web.navigation import Link, Navigation, trail_to, url
from invopt.reporting.web.rendering import message_page, render
from invopt.reporting.web.snapshot import NotFound, Snapshot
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
        obstacles=[obstacle.plain for obstacle in waiting],
        unplaced=[division for division in snapshot.divisions() if rollout.is_unplaced(division)],
    )


def scores(snapshot: Snapshot, division: str) -> str:
    return _page(scores_page, Link("Scores", "scores"), snapshot, division)


def frontier(snapshot: Snapshot, division: str) -> str:
    if division and (drawn := read_frontier(snapshot.out)) and division not in drawn.divisions:
        text = f"No curve of stock against service has been drawn for a division “{division}”."
        raise NotFound(text, Link("The curve of the other divisions", "frontier"))
    return _page(frontier_page, Link("Stock and service", "frontier"), snapshot, division)


def _page(make: Callable[..., str], section: Link, snapshot: Snapshot, division: str) -> str:
    if division:
        snapshot.check_division(division)
    others = [Link(name, url(section.url, division=name)) for name in snapshot.published]
    navigation = Navigation(
        section.text,
        trail_to(division) if division else [],
        [Link("Whole chain", section.url), *others] * (len(others) > 1),
        division_cautions(snapshot, division) if division else [],
    )
    if not snapshot.published:
        return message_page(navigation, section.text, "Nothing is published yet.")
    return make(snapshot, division or None, navigation=navigation)
