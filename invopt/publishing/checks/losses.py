"""Finds rows that have dropped out of the hand-kept tables although they still matter."""

import pyarrow.compute as pc

from invopt.domain.days import to_date
from invopt.domain.findings.finding import Finding
from invopt.domain.stores import Chain
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.ids import Matcher
from invopt.ingest.partition.split import Split
from invopt.publishing.checks.feed import RECENT
from invopt.publishing.output import Output
from invopt.publishing.record import Publication
from invopt.publishing.tables import read_table

_SET_IN_STORE_ITEMS = {"locked", "min_reorder_point", "max_order_up_to"}
_IDS_SHOWN = 10


def find_losses(
    output: Output, chain: Chain, split: Split, division: str, last: Publication, ndc: bool
) -> list[Finding]:
    """Say what the division would lose, against its last publication, that looks like a slip.

    Args:
        output, division, last: The results, the division's id, and its publication in force.
        chain, split: This week's stores and items, and its sales.
        ndc: Item ids are National Drug Codes, which have several spellings.
    """
    losses = []

    gone = last.sources.keys() - {store.store_id for store in chain.stores}
    gone &= split.daily_lines.keys() - output.moved_away(division, last.as_of)
    if stores := [name for name in sorted(gone) if split.daily_lines[name][-RECENT.days :].any()]:
        losses.append(Finding("selling_store_unlisted", stores=_some(stores)))

    if selling := split.unlisted.get(("item_id", division)):
        file = output.run(last.run_id).table("policies", division)
        stocked = read_table(file, ["item_id", "order_up_to"]).filter(pc.field("order_up_to") > 0)
        gone = set(pc.unique(stocked["item_id"]).to_pylist()) - set(chain.items.item_id)
        if items := _among(gone, selling, ndc):
            losses.append(Finding("selling_item_unlisted", items=items))

    statuses = output.manifest(last.run_id).divisions[division].statuses
    is_open = any(
        s.division == division and not s.is_closed(to_date(split.end_day)) for s in chain.stores
    )
    if is_open and not split.counts["store_items_read"] and _SET_IN_STORE_ITEMS & statuses.keys():
        losses.append(Finding("store_items_table_gone"))
    return losses


def _among(ids: set[str], spellings: set[str], ndc: bool) -> str:
    """List the ids that one of the spellings means."""
    matcher = Matcher(sorted(ids), "", ndc=ndc)
    positions = {matcher.find(text, "", ReadNotes())[0] for text in spellings if ids} - {-1}
    return _some([matcher.ids[position] for position in sorted(positions)])


def _some(found: list[str]) -> str:
    return ", ".join(found[:_IDS_SHOWN]) + " and others" * (len(found) > _IDS_SHOWN)
