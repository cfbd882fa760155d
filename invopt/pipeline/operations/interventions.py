"""What a person can do to results: accept them, roll back, undo a go-live, or retire."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

from invopt.domain.findings.finding import Finding
from invopt.pipeline.stages.reconcile import reconcile_dcs
from invopt.publishing.exports.dcs import export_dcs
from invopt.publishing.exports.exports import (
    Export,
    export_ledger,
    export_restoring,
    settings_to_restore,
)
from invopt.publishing.exports.live import export_if_live
from invopt.publishing.exports.rollout import rollout_ledger
from invopt.publishing.exports.sheet import stores_in
from invopt.publishing.jumps import Jump, Jumps
from invopt.publishing.output import Output, home_divisions
from invopt.publishing.publish import mirror, mirror_moves, publish
from invopt.publishing.record import Publication, Record
from invopt.publishing.scorecards import Scorecard
from invopt.runtime.errors import InvoptError, suggest
from invopt.runtime.workers import InProcess

_UNDO = (
    "To export the settings from before the go-live and return the division to shadow, add "
    "--to-shadow."
)


def accept(output: Output, division: str) -> tuple[Publication, Export | None]:
    """Publish the division's newest held week, and export it unless a backfill computed it.

    Args:
        output, division: The results, and the id of a held division.
    """
    holds = output.ledger("divisions", division).read().holds
    if not holds:
        cure = " For a jump, give --item or --store." if output.jumps.read().waiting else ""
        raise InvoptError(f"Division {division} is not held, so there is nothing to accept.{cure}")
    hold = holds[-1]
    if hold.publication is None:
        raise InvoptError(f"Division {division} has no results to accept: {hold.reason}")
    publish(output, "divisions", division, hold.publication)
    mirror_moves(output)
    current = output.ledger("divisions", division).read().visible()
    goes_out = current == hold.publication and not output.manifest(hold.run_id).backfill
    export = export_current(output, division) if goes_out else None
    reconcile_dcs(output, InProcess(), hold.as_of)
    reconcile_dcs(output, InProcess())
    if goes_out:
        export_dcs(output)
    return hold.publication, export


def accept_jumps(
    output: Output, items: Sequence[str], stores: Sequence[str], everything: bool = False
) -> list[Jump]:
    """Let the next run plan on the new values of these items and stores.

    Args:
        output: The results, in which the jumps wait.
        items, stores, everything: The ids whose jumps to accept, or all that wait.
    """
    named = {("item", name) for name in items} | {("store", name) for name in stores}
    taken: list[Jump] = []

    def take(jumps: Jumps) -> None:
        waiting = {(jump.subject, jump.id) for jump in jumps.waiting}
        for subject, name in sorted(named - waiting):
            alike = {other for kind, other in waiting if kind == subject}
            cure = suggest(name, alike) or " `invopt status` lists those that do."
            raise InvoptError(f"No jump of {subject} {name!r} waits to be accepted.{cure}")
        taken[:] = [j for j in jumps.waiting if everything or (j.subject, j.id) in named]
        jumps.waiting = [jump for jump in jumps.waiting if jump not in taken]
        now = datetime.now(UTC)
        jumps.accepted += [jump.model_copy(update={"accepted_at": now}) for jump in taken]

    output.jumps.update(take)
    return taken


def undo_go_live(
    output: Output, division: str, keep_levels: bool = False
) -> tuple[Export | None, list[Finding]]:
    """Return a division to shadow, and export its settings from before it went live.

    Return that export, and remarks.

    Args:
        output, division: The results, and the id of a division that has been exported.
        keep_levels: Export nothing, so that the stores keep invopt's levels.
    """
    ledger, known = rollout_ledger(output), export_ledger(output, division).read()
    current, rollout = output.ledger("divisions", division).read().visible(), ledger.read()
    was_live = rollout.is_live(division) or division in rollout.returned
    if not (current and known.latest and was_live):
        raise InvoptError(f"Division {division} has not gone live, so there is nothing to undo.")
    output.mark_format()
    settings = settings_to_restore(output, division, current)
    if not len(settings) and not keep_levels:
        raise InvoptError(
            f"Division {division} has no settings from before its go-live: store_items gave none, "
            "or that run was pruned. Restore them from the ordering system's backup, and add "
            "--keep-levels to return to shadow without an export."
        )
    rollout = ledger.update(lambda state: state.return_to_shadow(division))
    remarks = [Finding("rollout_paused")] * rollout.paused
    if keep_levels:
        return None, remarks
    export = export_restoring(output, division, settings)
    if unknown := sorted(set(export.stores) - stores_in(settings)):
        remarks.append(Finding("no_settings_to_restore", stores=", ".join(unknown)))
    return export, [*remarks, Finding("settings_restored", pairs=len(settings))]


def roll_back(
    output: Output, division: str, to: str | None
) -> tuple[Publication, dict[str, Export | None]]:
    """Make an earlier run current again, and export it.

    The exports are by division: one that thereby gets a store back is exported too.

    Args:
        output, division: The results, and the id of a published division.
        to: A run id or an as-of date; None for the last run with another result.
    """
    homes = home_divisions(output.visible("divisions"))
    ledger = output.ledger("divisions", division)
    target = _rollback_target(ledger.read(), division, to)
    if to is None:
        _refuse_shadow_run(output, division, target)
    ledger.update(lambda record: record.return_to(target.run_id))
    mirror(output, "divisions", division)
    mirror_moves(output)
    now = home_divisions(output.visible("divisions"))
    gainers = {home for store_id, home in now.items() if homes.get(store_id) != home}
    exports = {name: export_current(output, name) for name in sorted({division, *gainers})}
    reconcile_dcs(output, InProcess())
    export_dcs(output)
    # Last, and never fatal: the exports matter more. `invopt status` names damaged scores.
    with output.lock("scores", division), suppress(InvoptError):
        card = Scorecard(output.out, division)
        card.keep_only(card.standing(ledger.read()))
    return target, exports


def retire(output: Output, division: str) -> None:
    """Take a closed division out of `current/` and off the watch, until it is next published.

    Args:
        output, division: The results, and the division's id. Its runs stay.
    """
    output.ledger("divisions", division).update(Record.retire)
    mirror(output, "divisions", division)
    mirror_moves(output)
    reconcile_dcs(output, InProcess())
    export_dcs(output)


def export_current(output: Output, division: str) -> Export | None:
    """Export what is live of the division, if anything is.

    Args:
        output, division: The results, whose newest run gives the settings, and the division's id.
    """
    return export_if_live(output, division, output.settings().export)


def _refuse_shadow_run(output: Output, division: str, target: Publication) -> None:
    since = rollout_ledger(output).read().live_since(division)
    exported = {export.as_of for export in export_ledger(output, division).read().exports}
    if since and target.as_of < since and target.as_of not in exported:
        raise InvoptError(
            f"Division {division} went live on {since}. The run before was in shadow, so its "
            f"stores never had those policies. {_UNDO} To export that run all the same: "
            f"--to {target.as_of}."
        )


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
        cure = "" if to else f" {_UNDO}"
        lack = f"no run {to!r}" if to else "no earlier run to return to"
        raise InvoptError(f"Division {division} has {lack}. Its latest runs are {runs}.{cure}")
    return matches[-1]
