"""The kinds of pair that the user is warned of, and the findings that list them."""

from collections.abc import Callable, Mapping
from itertools import islice
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, PlainSerializer

from invopt.domain.findings.finding import Finding, catalogue
from invopt.domain.items import Items

PAIRS_LISTED = 10  # of each kind: in a warning, and for each store in the manifest

# By kind: a flag for each item of the item table, and what to say of one.
Cases = Mapping[str, tuple[NDArray[np.bool_], Callable[[int], Finding]]]


class Notice(BaseModel):
    """One store's pairs of a kind that is warned of."""

    pairs: int = 0
    # What was found, for the first few items. The manifest keeps only the text.
    first: dict[str, Annotated[Finding, PlainSerializer(str)]] = {}


def notices_of(cases: Cases, items: Items, importance: NDArray[np.float64]) -> dict[str, Notice]:
    """One store's notices, each with its most important items.

    Args:
        cases: By kind, a flag for each item and what to say of a flagged one.
        items, importance: The item table, and each item's rank for listing: highest first.
    """
    notices = {}
    for kind, (flags, describe) in cases.items():
        if len(found := np.flatnonzero(flags)):
            first = found[np.argsort(-importance[found], kind="stable")[:PAIRS_LISTED]].tolist()
            details = {items.item_id[item]: describe(item) for item in first}
            notices[kind] = Notice(pairs=len(found), first=details)
    return notices


def rounded(units: float) -> str:
    """Spell a quantity with two digits, or as a whole number from 10 up.

    Args:
        units: In units, not base units.
    """
    return f"{units:,.0f}" if abs(units) >= 10 else f"{units:.2g}"


def pair_warnings(notices: Mapping[str, Mapping[str, Notice]]) -> list[Finding]:
    """One warning of each kind, in the order of pairs.toml.

    Args:
        notices: By store id, then by kind.
    """
    codes = [code for code, template in catalogue().items() if template.topic == "pairs"]
    warnings = []
    for kind in (code.removeprefix("pairs_") for code in codes):
        found = {store_id: kinds[kind] for store_id, kinds in notices.items() if kind in kinds}
        if pairs := sum(notice.pairs for notice in found.values()):
            every = (
                Finding("example_pair", store=store_id, item=item_id, detail=detail)
                for store_id, notice in found.items()
                for item_id, detail in notice.first.items()
            )
            examples = list(islice(every, PAIRS_LISTED))
            if more := pairs - len(examples):
                examples.append(Finding("example_more_pairs", pairs=more))
            warnings.append(Finding(f"pairs_{kind}", pairs=pairs, examples=examples))
    return warnings
