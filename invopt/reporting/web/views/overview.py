"""The chain, a division, and the rollout."""

from invopt.evaluation.scoring.periods import last_month
from invopt.publishing.exports.health import obstacles
from invopt.publishing.exports.rollout import wave_figures
from invopt.publishing.manifest import Figures
from invopt.reporting.pages.scores import answer
from invopt.reporting.web.cautions import division_cautions, store_cautions
from invopt.reporting.web.item_index import DivisionIndex
from invopt.reporting.web.navigation import Caution, Link, Navigation, trail_to, url
from invopt.reporting.web.rendering import render
from invopt.reporting.web.snapshot import Snapshot
from invopt.reporting.web.views.alarms import plain_alarms
from invopt.reporting.web.views.item import still_reading


def chain_page(snapshot: Snapshot) -> str:
    homes = list(snapshot.homes.values())
    figures = {name: snapshot.summary(name).figures for name in snapshot.published}
    divisions = [
        {
            "id": division,
            "week": snapshot.published.get(division),
            "stores": homes.count(division),
            "figures": figures.get(division),
            "cautions": division_cautions(snapshot, division),
        }
        for division in snapshot.divisions()
    ]
    return render(
        "chain.html",
        navigation=Navigation("Chain"),
        currency=snapshot.newest_settings.report.currency,
        divisions=divisions,
        stores=len(homes),
        dates=sorted({week.as_of for week in snapshot.published.values()}),
        figures=Figures.sum(figures.values()),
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
    summary = snapshot.summary(division) if week else None
    stores = [
        {
            "id": store_id,
            "totals": index and index.totals.get(store_id),
            "cautions": _own(own, shared),
        }
        for store_id, own in sorted(store_cautions(snapshot, division).items() if week else ())
        if snapshot.homes[store_id] == division
    ]
    unplanned = summary.stores.items() if summary else ()
    return render(
        "division.html",
        navigation=Navigation(trail=trail_to(), related=related * bool(week), cautions=cautions),
        currency=snapshot.newest_settings.report.currency,
        division=division,
        week=week,
        summary=summary,
        stores=stores,
        unplanned={name: store for name, store in unplanned if name not in snapshot.homes},
    )


def _own(cautions: list[Caution], shared: list[Caution]) -> list[Caution]:
    """What sets a store apart from its division."""
    own = [caution for caution in cautions if caution not in shared]
    return own + [Caution("Live", "", "green")] * any(c not in cautions for c in shared)


def rollout_page(snapshot: Snapshot) -> str:
    rollout, newest = snapshot.rollout, snapshot.newest.read().as_of or snapshot.today
    watch = snapshot.newest_settings.watch
    waiting = obstacles(snapshot, rollout, newest, watch) if rollout.next_wave else []
    return render(
        "rollout.html",
        navigation=Navigation("Rollout"),
        currency=snapshot.newest_settings.report.currency,
        rollout=rollout,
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
