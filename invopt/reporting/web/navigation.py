"""Links, and what surrounds each page.

Every address is one path segment, relative, with any id in its query. So the pages work under any
prefix of a proxy, and no browser or proxy takes an id such as `..` or `a/b` for a path.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple
from urllib.parse import quote

from invopt.domain.findings.finding import Finding


class Link(NamedTuple):
    text: str
    url: str


class Caution(NamedTuple):
    """What a reader must know before acting on a page."""

    label: str
    finding: Finding
    tone: str = "alarm"


def url(page: str, **query: str) -> str:
    given = "&".join(f"{name}={quote(value, safe='')}" for name, value in query.items() if value)
    return f"{page}?{given}" if given else page


@dataclass(frozen=True)
class Navigation:
    section: str = ""  # of the menu
    trail: Sequence[Link] = ()
    related: Sequence[Link] = ()
    cautions: Sequence[Caution] = ()
    query: str = ""

    menu: ClassVar = (
        Link("Chain", "./"),
        Link("Scores", "scores"),
        Link("Stock and service", "frontier"),
        Link("Rollout", "rollout"),
        Link("Alarms", "alarms"),
    )


def trail_to(division: str = "", store_id: str = "") -> list[Link]:
    return [
        Link("Chain", "./"),
        *[Link(f"Division {division}", url("division", id=division))] * bool(division),
        *[Link(f"Store {store_id}", url("store", id=store_id))] * bool(store_id),
    ]
