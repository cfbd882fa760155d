"""Before a split, the tables of a database are copied to scratch files, all from one snapshot.

Workers then read files as ever, and need neither a connection nor a password.
"""

from collections.abc import Sequence
from dataclasses import replace

from invopt.domain.days import to_date
from invopt.domain.findings.finding import distinct
from invopt.domain.settings.load import Settings
from invopt.ingest.headers import NoTableError
from invopt.ingest.notes import ReadNotes
from invopt.ingest.partition.passes import lines_spec
from invopt.ingest.partition.scope import Scope
from invopt.ingest.records.gathering import open_spec
from invopt.ingest.source import Source, read_master_data
from invopt.ingest.sources.database.dialects import snapshot
from invopt.ingest.sources.database.extract import Extract, Wanted
from invopt.ingest.sources.files import skip_optional_table
from invopt.ingest.tables.optional import DELIVERIES, RECORD_TABLES, STOCK
from invopt.ingest.tables.store_items import STORE_ITEMS
from invopt.ingest.tables.transactions import TRANSACTIONS
from invopt.storage.location import Location


def with_files(
    source: Source,
    window: range,
    as_of_day: int,
    divisions: Sequence[str],
    scratch: Location,
    settings: Settings,
) -> Source:
    """The source as of a day, with files in place of its queries.

    Its stores and items are read anew, so that they are of the same moment as the rest.

    Args:
        source, settings: The opened input, and how to read it.
        window, divisions: The days and the divisions that will be split.
        as_of_day: It picks each item's row.
        scratch: A folder that all workers reach. The caller removes it afterwards.
    """
    as_of = to_date(as_of_day)
    if source.database is None:
        return source.on(as_of, settings)
    notes, origins = ReadNotes(), dict(source.origins)
    with snapshot(source.database) as database:
        fresh = read_master_data(
            origins, source.database, source.queries, database, settings, as_of, notes
        )
        scope = Scope.of(fresh.chain, window, divisions, scratch, settings)
        others = _other_stores(scope)
        reach = range(scope.older.start, window.stop)
        days = {TRANSACTIONS.name: reach, STOCK.name: reach, DELIVERIES.name: window}
        records = (open_spec(spec, scope, as_of_day) for spec in RECORD_TABLES)
        for spec in (lines_spec(scope), STORE_ITEMS, *records):
            if not (query := source.queries.get(spec.name)):
                continue
            try:
                extract = Extract(database, query, spec, settings.input)
            except NoTableError as error:
                if query.is_own or spec.name in (TRANSACTIONS.name, STORE_ITEMS.name):
                    raise
                skip_optional_table(spec.name, error, settings.input, notes)
                continue
            file = scratch / f"{spec.name}.parquet"
            origins[spec.name] = extract.to_file(file, Wanted(days.get(spec.name), others))
    told = distinct([*source.table_warnings, *notes.messages()])
    return replace(fresh, origins=origins, database=None, queries={}, table_warnings=told)


def _other_stores(scope: Scope) -> list[str]:
    """The ids of the other divisions' stores, also as numbers where that names no chosen store."""
    spelt: dict[bool, set[str]] = {True: set(scope.dcs), False: set()}
    for store in scope.chain.stores:
        number = store.store_id.lstrip("0") if store.store_id.isdecimal() else ""
        spelt[store.division in scope.divisions] |= {store.store_id, number or store.store_id}
    return sorted(spelt[False] - spelt[True])
