"""A dc's orders and levels as CSV files. Only those of its current plan are ever there."""

from invopt.publishing.exports.live import live_stores
from invopt.publishing.exports.rollout import rollout_ledger
from invopt.publishing.exports.sheet import write_csv
from invopt.publishing.output import Output
from invopt.publishing.run import part_name
from invopt.publishing.tables import read_table
from invopt.storage.location import Location

_FILES = {
    "warehouse_levels": ["as_of", "dc", "item_id", "first_day", "reorder_point", "order_up_to"],
    "warehouse_orders": ["as_of", "dc", "item_id", "order_on", "due_on", "quantity"],
}


def export_dcs(output: Output) -> dict[str, Location]:
    """Export each plan that has not gone out, unless all the dc's divisions are in shadow.

    Args:
        output: The results. The new folders in it are returned, by dc.
    """
    withdraw_dc_exports(output)
    rollout, folders = rollout_ledger(output).read(), {}
    for dc, current in output.visible("dcs").items():
        tables = [table for table in _FILES if table in current.tables]
        # Whoever loads the files may move them away, and must not be sent them again.
        mark = output.out / "ledger" / "dc-exports" / part_name(dc)
        if not tables or (mark.exists() and mark.read_bytes().decode() == current.run_id):
            continue
        if output.manifest(current.run_id).backfill or not any(
            rollout.is_live(division) or live_stores(output, rollout, division)
            for division in current.sources
        ):
            continue
        folders[dc] = _folder(output, dc) / current.run_id
        for table in tables:
            rows = read_table(output.run(current.tables[table]).table(table, dc), _FILES[table])
            write_csv(rows, folders[dc] / f"{table}.csv", output.out / "scratch")
        mark.write_bytes(current.run_id.encode())
    withdraw_dc_exports(output)  # a rival run may have published meanwhile
    return folders


def withdraw_dc_exports(output: Output) -> None:
    """Remove the exports of plans that are no longer current, so that none is ordered from.

    Args:
        output: The results, of which all dcs are looked at.
    """
    for dc in output.records("dcs"):
        exports = _folder(output, dc).children()
        current = output.ledger("dcs", dc).read().visible()
        for export in exports:
            if current is None or export.name != current.run_id:
                export.remove()


def _folder(output: Output, dc: str) -> Location:
    # No division's folder has brackets in its name.
    return output.out / "exports" / "(dcs)" / part_name(dc)
