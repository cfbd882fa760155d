"""Stage 1, split: one week's input by store, beside the published past that bears on it."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import pyarrow as pa

from invopt import __version__
from invopt.domain.days import to_day
from invopt.domain.findings.finding import Finding, distinct
from invopt.domain.history import StoreHistory
from invopt.domain.settings.load import Settings
from invopt.domain.stores import Chain, Store
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.ids import Matcher
from invopt.ingest.partition.scope import UNLISTED
from invopt.ingest.partition.snapshots import with_files
from invopt.ingest.partition.split import Split, split_by_store
from invopt.ingest.source import Source
from invopt.ingest.sources.files import list_files
from invopt.planning.review.notices import pair_warnings
from invopt.publishing.checks.division import target_warnings
from invopt.publishing.checks.master_data import MasterDataCheck, check_master_data
from invopt.publishing.checks.screening import Feed, feed_warnings
from invopt.publishing.jumps import Jump
from invopt.publishing.manifest import Gap, StoreSummary
from invopt.publishing.output import Output, home_divisions
from invopt.publishing.run import Run
from invopt.publishing.tables import read_published_store
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import Workers
from invopt.storage.location import Location


@dataclass(frozen=True)
class Past:
    """Where one store's published results lie."""

    run: Run
    division: str
    planned_in: str
    fingerprint: str
    gaps: list[Gap]

    def read(self, table: str, store_id: str, columns: Sequence[str] | None = None) -> pa.Table:
        """Read one store's published rows.

        Args:
            table, store_id, columns: The table's name, the store, and by default all columns.
        """
        return read_published_store(self.run.table(table, self.division), store_id, columns)


@dataclass(frozen=True)
class Week:
    run: Run
    settings: Settings
    chain: Chain
    divisions: tuple[str, ...]
    split: Split
    warnings: list[Finding]  # about the input
    earlier: dict[str, Past]  # by store: the last results for an earlier date
    last: dict[str, Past]  # the same, but counting this date too
    opening_stock_digests: list[str]
    master_data: MasterDataCheck
    preview: bool = False  # only the stores' tables are wanted, and nothing is published

    @property
    def readable_divisions(self) -> list[str]:
        """Those whose input is not refused."""
        return [division for division in self.divisions if division not in self.split.refused]

    def raise_refusals(self) -> None:
        for division, refusal in self.split.refused.items():
            raise InvoptError(f"Division {division}: {refusal}")

    def stores(self, division: str) -> list[Store]:
        return [store for store in self.chain.stores if store.division == division]

    def leaving(self, division: str) -> list[Store]:
        """The open stores that it had last week, or still has, and that now belong to another."""
        return [
            store
            for store in self.chain.stores
            if store.division != division and not store.is_closed(self.run.as_of)
            for pasts in [(self.earlier.get(store.store_id), self.last.get(store.store_id))]
            if any(past and past.division == division for past in pasts)
        ]

    def feed(self, store: Store) -> Feed:
        daily_lines = self.split.daily_lines[store.store_id]
        return Feed(store, self.run.as_of, daily_lines, self.settings.guards)

    def screen(self) -> dict[str, StoreSummary]:
        """Mark each store of the readable divisions as planned, faulty or closed, by id."""
        stores = (store for division in self.readable_divisions for store in self.stores(division))
        return {store.store_id: self._screen(store) for store in stores}

    def sound_stores(self, screened: dict[str, StoreSummary]) -> dict[str, list[Store]]:
        """The stores to plan, by division. A division without any is left out."""
        sound: dict[str, list[Store]] = {}
        for division in self.readable_divisions:
            for store in self.stores(division):
                if screened[store.store_id].planned_in:
                    sound.setdefault(division, []).append(store)
        return sound

    def warnings_with(self, screened: dict[str, StoreSummary]) -> list[Finding]:
        """The warnings about these stores' pairs and feeds, the input and the targets."""
        return [
            *pair_warnings({store_id: store.notices for store_id, store in screened.items()}),
            *self.warnings,
            *feed_warnings(screened),
            *target_warnings(self.settings.targets, self.chain),
        ]

    def _screen(self, store: Store) -> StoreSummary:
        earlier, last = self.earlier.get(store.store_id), self.last.get(store.store_id)
        summary = self.feed(store).screen(
            self.run.run_id, earlier.gaps if earlier else None, last.gaps if last else None
        )
        if summary.planned_in and (jump := self.jump_of(store)):
            summary.planned_in, summary.fault = None, jump.finding
        return summary

    def jump_of(self, store: Store) -> Jump | None:
        of_stores = (jump for jump in self.master_data.jumps if jump.subject == "store")
        return next((jump for jump in of_stores if jump.id == store.store_id), None)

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
        dcs = {store.dc for store in self.stores(division)}
        facts = [
            __version__,
            str(self.run.as_of),
            self.settings.model_dump(mode="json", exclude={"cluster", "report", "watch"}),
            [column.tolist() for column in vars(self.chain.items).values()],
            stores,
            [store.store_id for store in self.leaving(division)],
            self.split.rejected_share.get(division),
            *self.opening_stock_digests,
            *(mark for dc, mark in sorted(self.split.dc_fingerprints.items()) if dc in dcs),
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
    """Read the history before a run's as-of date into a partition for each store.

    Args:
        source, settings: The opened input, and how to read it.
        run: Gives the as-of date, and the folder whose published past counts.
        divisions, workers: The ids of those to read, and what runs the reading jobs.
        scratch: Where the partitions go; by default, the run's scratch folder.
    """
    end_day = to_day(run.as_of)
    first_day = end_day - settings.input.history_days
    scratch = scratch or run.scratch / "split"
    source = with_files(source, range(first_day, end_day), end_day, divisions, scratch, settings)
    output = Output(run.results)
    last = _past(output, run.as_of)
    master_data = check_master_data(output, source.chain, run.as_of, last, settings.guards)
    known = replace(
        source, chain=Chain(_with_former(output, source.chain.stores), master_data.items)
    )
    split = split_by_store(known, first_day, end_day, divisions, scratch, workers, settings)
    return Week(
        run=run,
        settings=settings,
        chain=Chain(source.chain.stores, master_data.items),
        divisions=tuple(divisions),
        split=split,
        warnings=distinct(map(Finding.stored, [*source.warnings, *split.warnings])),
        earlier=_past(output, run.as_of - timedelta(days=1)),
        last=last,
        opening_stock_digests=_digests(settings.warehouse.opening_stock),
        master_data=master_data,
    )


def _with_former(output: Output, listed: tuple[Store, ...]) -> tuple[Store, ...]:
    """Add the stores that have left the table, so that their rows are no unknown store's."""
    dated = sorted(
        (last, division, store_id)
        for division, record in output.records("divisions").items()
        for store_id, last in record.stores_ever().items()
    )
    matcher = Matcher((store.store_id for store in listed), "stores")
    former = {
        store_id: replace(listed[0], store_id=store_id, division=division, closed_on=UNLISTED)
        for _, division, store_id in dated
        if matcher.find(store_id, "store_id", ReadNotes())[0] < 0  # or else it is spelt anew
    }
    return tuple(sorted([*listed, *former.values()], key=lambda store: store.store_id))


def _digests(place: str | None) -> list[str]:
    try:
        files = list_files(Location.of(place), ReadNotes()) if place else []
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
