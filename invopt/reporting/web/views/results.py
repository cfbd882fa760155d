"""The pages of the scores and of the frontier, for the chain or a division."""

from collections.abc import Callable

from invopt.evaluation.frontier.files import read_frontier
from invopt.reporting.pages.frontier import frontier_page
from invopt.reporting.pages.scores import scores_page
from invopt.reporting.web.cautions import division_cautions
from invopt.reporting.web.navigation import Link, Navigation, trail_to, url
from invopt.reporting.web.rendering import message_page
from invopt.reporting.web.snapshot import NotFound, Snapshot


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
