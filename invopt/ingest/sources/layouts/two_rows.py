"""A header of two rows: captions over several columns, or units or the rest of a title below."""

from collections.abc import Callable, Sequence
from itertools import zip_longest

from invopt.ingest.parse.cells import tidy


def joined_titles(
    top: Sequence[str], bottom: Sequence[str], is_known: Callable[[str], bool]
) -> list[str]:
    """For each column, both its cells if they make a known title, else the one that is known."""
    titles = []
    merged = ""  # the caption of the column before, if it stands over a title
    for above, below in zip_longest(map(tidy, top), map(tidy, bottom), fillvalue=""):
        caption = above or (merged if below else "")
        merged = caption if below else ""
        both = f"{caption} {below}".strip()
        forms = (both, f"{below} {caption}".strip(), below, above)
        titles.append(next((form for form in forms if form and is_known(form)), both))
    return titles


def may_be_header(top: Sequence[str], bottom: Sequence[str]) -> bool:
    """Not if the top is a report's title, which stands alone in the first column."""
    return any(map(tidy, top[1:])) and any(map(tidy, bottom))
