"""What a person can do to a division: accept a held week, roll back, or retire it."""

from invopt.export.exports import Export, export_division
from invopt.export.rollout import rollout_ledger
from invopt.publishing.output import Output
from invopt.publishing.publish import mirror, publish
from invopt.publishing.record import Publication, Record
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import InProcess
from invopt.stages.reconcile import reconcile_dcs


def accept(output: Output, division: str) -> tuple[Publication, Export | None]:
    """Publish the division's newest held week, and export it unless a backfill computed it."""
    holds = output.ledger("divisions", division).read().holds
    if not holds:
        raise InvoptError(f"Division {division} is not held, so there is nothing to accept.")
    hold = holds[-1]
    if hold.publication is None:
        raise InvoptError(f"Division {division} has no results to accept: {hold.reason}")
    publish(output, "divisions", division, hold.publication)
    current = output.ledger("divisions", division).read().visible()
    goes_out = current == hold.publication and not output.manifest(hold.run_id).backfill
    export = export_if_live(output, division) if goes_out else None
    reconcile_dcs(output, InProcess(), hold.as_of)
    reconcile_dcs(output, InProcess())
    return hold.publication, export


def roll_back(output: Output, division: str, to: str | None) -> tuple[Publication, Export | None]:
    """Make an earlier run current again, and export it. `to` is a run id or an as-of date."""
    ledger = output.ledger("divisions", division)
    target = _rollback_target(ledger.read(), division, to)
    ledger.update(lambda record: record.return_to(target.run_id))
    mirror(output, "divisions", division)
    export = export_if_live(output, division)
    reconcile_dcs(output, InProcess())
    return target, export


def retire(output: Output, division: str) -> None:
    """Take a closed division out of `current/` and off the watch, until it is next published."""
    output.ledger("divisions", division).update(Record.retire)
    mirror(output, "divisions", division)
    reconcile_dcs(output, InProcess())


def export_if_live(output: Output, division: str) -> Export | None:
    if not rollout_ledger(output).read().is_live(division):
        return None
    return export_division(output, division, output.settings().export)


def _rollback_target(record: Record, division: str, to: str | None) -> Publication:
    current = record.visible()
    if current is None:
        raise InvoptError(f"Division {division} has nothing published, so nothing to roll back.")
    if to is None:
        # A rerun of the same week with the same result is no step back.
        matches = [
            known
            for known in record.publications[: record.publications.index(current)]
            if not known.withdrawn
            and (known.as_of, known.stock_value) != (current.as_of, current.stock_value)
        ]
    else:
        matches = [known for known in record.publications if to in (known.run_id, str(known.as_of))]
    if not matches:
        runs = ", ".join(known.run_id for known in record.publications[-8:])
        lack = f"no run {to!r}" if to else "no earlier run to return to"
        raise InvoptError(f"Division {division} has {lack}. Its latest runs are {runs}.")
    return matches[-1]
