"""What goes out: all of a live division, and of one in shadow the stores that came to it live."""

from invopt.domain.settings.operations import ExportSettings
from invopt.publishing.exports.exports import Export, export_division, export_ledger
from invopt.publishing.exports.rollout import Rollout, rollout_ledger
from invopt.publishing.output import Output, home_divisions


def live_stores(output: Output, rollout: Rollout, division: str) -> list[str]:
    """The stores of a division in shadow that were live in another division, and so stay live.

    Args:
        output, rollout, division: The results, their rollout, and an id. A live one gives none.
    """
    if rollout.is_live(division):
        return []
    records = output.records("divisions")
    live = {
        store_id
        for other, record in records.items()
        if (since := rollout.live_since(other))
        for store_id, last in record.stores_ever().items()
        if last >= since
    }
    for export in export_ledger(output, division).read().exports:
        live = live - set(export.stores) if export.restores else live | set(export.stores)
    homes = home_divisions(output.visible("divisions"))
    # One that has no home has closed, and its withdrawal must go out too.
    had = records[division].stores_ever() if division in records else {}
    return sorted(store for store in live & had.keys() if homes.get(store, division) == division)


def export_if_live(output: Output, division: str, settings: ExportSettings) -> Export | None:
    """Export what is live of a division, or return None if nothing is.

    Args:
        output, division, settings: The results, the division's id, and how to spell its levels.
    """
    rollout = rollout_ledger(output).read()
    if rollout.is_live(division):
        return export_division(output, division, settings)
    stores = live_stores(output, rollout, division)
    return export_division(output, division, settings, stores) if stores else None
