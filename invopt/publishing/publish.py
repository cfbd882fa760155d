"""Making results visible: one ledger entry, then a copy into `current/`."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pyarrow as pa

from invopt.publishing.manifest import DivisionSummary, Manifest
from invopt.publishing.output import Newest, Output, moved_stores
from invopt.publishing.record import Hold, Publication, Record, Scope
from invopt.publishing.run import NO_DIVISION
from invopt.publishing.tables import OPTIONAL_TABLES, TABLES, copy_without, reading_table
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

_COPIED_BYTES = 1 << 20  # at a time


def publish_run(output: Output, manifest: Manifest) -> None:
    """Publish what passed its checks and record what did not. Safe to repeat.

    Args:
        output, manifest: The results, and the description of a run whose tables are written.
    """
    run_id = manifest.run_id
    output.run(run_id).manifest.write_bytes(manifest.model_dump_json(indent=1).encode())
    for division, summary in manifest.divisions.items():
        _publish_division(output, manifest, division, summary)
    if manifest.divisions:
        mirror_moves(output)
        output.jumps.update(
            lambda jumps: jumps.note(manifest.jumps, manifest.as_of, set(manifest.divisions))
        )
        planned = any(summary.verdict != "refused" for summary in manifest.divisions.values())

        def advance(newest: Newest) -> None:
            if not newest.as_of or (planned and newest.as_of <= manifest.as_of):
                newest.run_id, newest.as_of = run_id, manifest.as_of if planned else None

        if planned:
            rejects = Publication(as_of=manifest.as_of, run_id=run_id, tables={"rejects": run_id})
            publish(output, "divisions", NO_DIVISION, rejects)
        output.newest.update(advance)
    for dc in manifest.dcs:
        publish(output, "dcs", dc, _dc_publication(output, manifest, dc))


def publish(output: Output, scope: Scope, part: str, publication: Publication) -> None:
    """Enter a publication in the ledger, and copy it into `current/` if it is the newest.

    Args:
        output, scope, part: As for `mirror`.
        publication: Its files must be written by now.
    """
    output.ledger(scope, part).update(lambda record: record.add(publication))
    mirror(output, scope, part)


def mirror(output: Output, scope: Scope, part: str) -> None:
    """Bring `current/` in line with the ledger, whatever state a crash or a rival left it in.

    Args:
        output, scope, part: The results, "divisions" or "dcs", and the id of one of those.
    """
    with output.lock(scope, part):
        while behind := out_of_date(output, scope, part):
            # Side by side, because a copy takes one core's time in the system.
            with ThreadPoolExecutor() as threads:
                list(threads.map(partial(_copy, output, scope, part), behind, behind.values()))


def _copy(output: Output, scope: Scope, part: str, table: str, run_id: str | None) -> None:
    """No link, or whoever overwrote a file in `current/` would destroy the run's own."""
    target = output.current_file(table, part)
    if run_id is None:
        target.remove()
        return
    original = output.run(run_id).table(table, part)
    if _origin(original)[0] != run_id:
        raise InvoptError(f"{original}: missing or damaged. Restore it, or run that week again.")
    with target.writing(staging=output.out / "scratch") as copy:
        if moved := _left_out(table, _moved(output, scope, part)):
            copy_without(original, copy, moved)
        else:
            with original.open() as source:
                shutil.copyfileobj(source, copy, _COPIED_BYTES)


def mirror_moves(output: Output) -> None:
    """A division that gains or loses a store changes what another one shows in `current/`.

    Args:
        output: The results, of which all divisions are looked at.
    """
    for division, moved in moved_stores(output.visible("divisions")).items():
        if _origin(output.current_file("policies", division))[1] != moved:
            mirror(output, "divisions", division)


def out_of_date(output: Output, scope: Scope, part: str) -> dict[str, str | None]:
    """The tables whose file in `current/` is wrong, each with the run it should come from."""
    publication = output.ledger(scope, part).read().visible()
    wanted = publication.tables if publication else {}
    moved = _moved(output, scope, part)
    return {
        table: wanted.get(table)
        for table, published in TABLES.items()
        if published.scope == scope
        and _origin(output.current_file(table, part))
        != (wanted.get(table), _left_out(table, moved) if table in wanted else set())
    }


def _moved(output: Output, scope: Scope, part: str) -> set[str]:
    return output.moved_away(part) if scope == "divisions" else set()


def _left_out(table: str, moved: set[str]) -> set[str]:
    return moved if "store_id" in TABLES[table].schema.names else set()


def _origin(file: Location) -> tuple[str | None, set[str]]:
    """The run that the file comes from, and the stores that were left out of it."""
    try:
        with reading_table(file) as reader:
            return reader.run_id, reader.left_out
    except FileNotFoundError:
        return None, set()
    except pa.ArrowInvalid:
        return "", set()


def _publish_division(
    output: Output, manifest: Manifest, division: str, summary: DivisionSummary
) -> None:
    publication = Publication(
        as_of=manifest.as_of,
        run_id=manifest.run_id,
        tables={
            name: manifest.run_id
            for name in TABLES
            if TABLES[name].scope == "divisions"
            and (name not in OPTIONAL_TABLES or name in summary.optional_tables)
        },
        sources=summary.sources | summary.leaving,
        leaving=sorted(summary.leaving),
        fingerprint=summary.fingerprint,
        stock_value=summary.figures.planned.stock_value,
    )
    if summary.verdict == "passed":
        publish(output, "divisions", division, publication)
        ledger = output.ledger("divisions", division)
        if not manifest.backfill and ledger.read().visible() == publication:
            # Or a run with a mistyped date in the future would keep the alarm on until that date.
            ledger.update(Record.forget_refusals)
        return
    hold = Hold(
        as_of=manifest.as_of,
        run_id=manifest.run_id,
        reason=summary.reason,
        publication=publication if summary.verdict == "held" else None,
    )
    output.ledger("divisions", division).update(lambda record: record.hold(hold))
    mirror(output, "divisions", division)


def _dc_publication(output: Output, manifest: Manifest, dc: str) -> Publication:
    summary = manifest.dcs[dc]
    tables = {"unpacking": manifest.run_id}
    if summary.warehouse and summary.warehouse.feasible:
        tables |= dict.fromkeys(["warehouse_plan", *summary.warehouse.tables], manifest.run_id)
    elif summary.warehouse:
        # The last plan that met its budget stays, without its orders; as_of shows its age.
        last = output.ledger("dcs", dc).read().visible(manifest.as_of)
        if last and "warehouse_plan" in last.tables:
            tables["warehouse_plan"] = last.tables["warehouse_plan"]
    return Publication(
        as_of=manifest.as_of, run_id=manifest.run_id, tables=tables, sources=summary.sources
    )
