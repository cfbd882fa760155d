"""Search by name or id."""

import re
import unicodedata
from collections.abc import Callable

from invopt.reporting.web.navigation import Navigation, trail_to
from invopt.reporting.web.rendering import render
from invopt.reporting.web.snapshot import Snapshot

MOST_FOUND = 200  # of a kind. Heuristic: nobody reads on
_LONGEST_QUERY = 200  # characters
_WORD = re.compile(r"\d+(?:\.\d+)?|[^\s\d]+")  # so that "20mg" finds "20 mg"


def matcher(query: str) -> Callable[[str, str], bool]:
    """Whether an id holds the query, or the name all of its words. Case and accents are ignored."""
    query = _plain(query[:_LONGEST_QUERY]).strip()
    code = query.replace("-", "")
    # A number must be whole: "20" is not to find the strength 200, 120 or 0.20.
    words = [
        re.compile(
            rf"(?<![\d.]){re.escape(word)}(?!\.?\d)" if word[0].isdigit() else re.escape(word)
        )
        for word in _WORD.findall(query)
    ]

    def matches(identifier: str, name: str) -> bool:
        if code and code in _plain(identifier).replace("-", ""):
            return True
        name = _plain(name)
        return all(word.search(name) for word in words)

    return matches


def search_page(snapshot: Snapshot, query: str) -> str:
    matches = matcher(query)
    names: dict[str, str] = {}
    for chain in snapshot.chains:
        names |= dict(zip(chain.items.item_id, chain.items.name, strict=True))
    wanted = _bare(query)

    def closest_first(identifier: str, name: str) -> tuple[bool, str]:
        return _bare(identifier) != wanted, (name or identifier).casefold()

    def of_kind(kind: str, ids: list[str]) -> list[str]:
        # "store 12" is how people ask for 0012.
        alone = _plain(query).strip().removeprefix(kind)
        is_id = matcher(alone)
        found = [identifier for identifier in ids if is_id(identifier, "")]
        return sorted(found, key=lambda identifier: _bare(identifier) != _bare(alone))

    items = [entry for entry in names.items() if matches(*entry)]
    return render(
        "search.html",
        Navigation(trail=trail_to(), query=query),
        items=sorted(items, key=lambda entry: closest_first(*entry)),
        stores=[(name, snapshot.homes[name]) for name in of_kind("store", sorted(snapshot.homes))],
        divisions=of_kind("division", snapshot.divisions()),
        most=MOST_FOUND,
    )


def _bare(identifier: str) -> str:
    return _plain(identifier).strip().replace("-", "").lstrip("0")


def _plain(text: str) -> str:
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
