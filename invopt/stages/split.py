"""Stage 1, split: one week's input by store, beside the published past that bears on it."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import pyarrow as pa

from invopt import __version__
from invopt.chain.days import to_day
from invopt.chain.history import StoreHistory
from invopt.chain.stores import Chain, Store
from invopt.checking.screening import Feed
from invopt.files.storage import Location
from invopt.publishing.manifest import Gap, StoreSummary
from invopt.publishing.output import Output, home_divisions
from invopt.publishing.run import Run
from invopt.publishing.tables import read_store
from invopt.reading.files import list_files
from invopt.reading.findings import Findings
from invopt.reading.source import Source
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import Workers
from invopt.settings.load import Settings
from invopt.splitting.split import Split, split_by_store


@dataclass(frozen=True)
class Past:
    """Where one store's published results lie."""

    run: Run
    division: str
    planned_in: str
    fingerprint: str
    gaps: list[Gap]

    def read(self, table: str, store_id: str) -> pa.Table:
        return read_store(self.run.table(table, self.division), store_id)


@dataclass(frozen=True)
class Week:
    run: Run
    settings: Settings
    chain: Chain
    divisions: tuple[str, ...]
    split: Split
    warnings: list[str]
    earlier: dict[str, Past]  # by store: the last results for an earlier date
    last: dict[str, Past]  # the same, but counting this date too
    opening_stock_digests: list[str]

    def stores(self, division: str) -> list[Store]:
        return [store for store in self.chain.stores if store.division == division]

    def feed(self, store: Store) -> Feed:
        daily_lines = self.split.daily_lines[store.store_id]
        return Feed(store, self.run.as_of, daily_lines, self.settings.guards)

    def screen(self, store: Store) -> StoreSummary:
        earlier, last = self.earlier.get(store.store_id), self.last.get(store.store_id)
        return self.feed(store).screen(
            self.run.run_id, earlier.gaps if earlier else None, last.gaps if last else None
        )

    def history(self, store: Store, *, older: bool = False) -> StoreHistory:
        days = self.settings.input.history_days
        history = self.split.history(
            store, self.chain.items, to_day(self.run.as_of), days, older=older
        )
        return self.feed(store).without_gaps(history)

    def fingerprint(self, division: str) -> str:
        """A digest of all that decides the division's results."""
        stores = [
            (
                repr(store),
                self.split.store_fingerprints.get(store.store_id),
                past.fingerprint if (past := self.earlier.get(store.store_id)) else None,
            )
            for store in self.stores(division)
        ]
        facts = [
            __version__,
            str(self.run.as_of),
            self.settings.model_dump(mode="json", exclude={"cluster", "watch"}),
            [column.tolist() for column in vars(self.chain.items).values()],
            stores,
            self.split.rejected_share.get(division),
            *self.opening_stock_digests,
        ]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:32]


def split_week(
    source: Source,
    run: Run,
    divisions: Sequence[str],
    settings: Settings,
    workers: Workers,
    scratch: Location | None = None,
) -> Week:
    source = source.on(run.as_of, settings)
    end_day = to_day(run.as_of)
    first_day = end_day - settings.input.history_days
    scratch = scratch or run.scratch / "split"
    split = split_by_store(source, first_day, end_day, divisions, scratch, workers, settings)
    output = Output(run.out)
    return Week(
        run=run,
        settings=settings,
        chain=source.chain,
        divisions=tuple(divisions),
        split=split,
        warnings=list(dict.fromkeys([*source.warnings, *split.warnings])),
        earlier=_past(output, run.as_of - timedelta(days=1)),
        last=_past(output, run.as_of),
        opening_stock_digests=_digests(settings.warehouse.opening_stock),
    )


def _digests(place: str | None) -> list[str]:
    try:
        files = list_files(Location.of(place), Findings()) if place else []
        return [hashlib.sha256(file.location.read_bytes()).hexdigest() for file in files]
    except (InvoptError, OSError):
        return []  # the warehouse stage reports it, and store policies must not wait for it


def _past(output: Output, as_of: date) -> dict[str, Past]:
    published = output.visible("divisions", as_of)
    records = output.records("divisions")
    past = {}
    for store_id, division in home_divisions(published).items():
        publication = published[division]
        # Held runs count too, or a gap that stops a whole division would stay new for ever.
        held = [hold.run_id for hold in records[division].holds if hold.as_of <= as_of]
        seen = (
            output.manifest(run_id).divisions[division].stores.get(store_id)
            for run_id in (publication.run_id, *held)
        )
        past[store_id] = Past(
            output.run(publication.run_id),
            division,
            publication.sources[store_id],
            publication.fingerprint or publication.run_id,
            [gap for store in seen if store for gap in store.gaps],
        )
    return past
