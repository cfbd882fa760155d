"""An output folder, as readers see it."""

import json
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from urllib.parse import unquote

import pyarrow as pa
from pydantic import BaseModel

from invopt import __version__
from invopt.domain.history import StoreHistory
from invopt.domain.items import Items
from invopt.domain.settings.load import Settings, validate
from invopt.forecast.priors import Priors
from invopt.publishing.basis import read_chain, read_histories, read_priors
from invopt.publishing.jumps import Jumps
from invopt.publishing.ledger import Ledger
from invopt.publishing.manifest import Manifest
from invopt.publishing.record import Publication, Record, Scope
from invopt.publishing.run import FORMAT_VERSION, NO_DIVISION, Run, part_name
from invopt.publishing.scorecards import Scorecard
from invopt.publishing.scores import SCORES, ScoredWeek
from invopt.publishing.tables import TABLES, read_optional, read_store, read_table, without_stores
from invopt.runtime.errors import InvoptError, suggest
from invopt.storage.location import Location


@dataclass(frozen=True)
class StoreBasis:
    """One store's published policies, with all that they were computed from."""

    history: StoreHistory
    items: Items
    priors: Priors
    policies: pa.Table
    daily_policies: pa.Table
    orders: pa.Table
    counts: pa.Table
    settings: Settings
    run_id: str  # of the run that computed them: an earlier one if the store was carried over
    other_release: bool  # whether that run was made by another release of invopt


class Newest(BaseModel):
    """The run with the latest as-of date. Commands that read no input use its settings."""

    run_id: str | None = None
    as_of: date | None = None  # None while no run has planned anything


@dataclass(frozen=True)
class Output:
    out: Location

    @classmethod
    def open(cls, out: "str | Location") -> "Output":
        """Open a folder that a run has written to, or explain why it cannot be used.

        Args:
            out: A path or a URL, as given to `--out`.
        """
        marker = Location.of(out) / "invopt.json"
        try:
            version = json.loads(marker.read_bytes())["format_version"]
        except (FileNotFoundError, NotADirectoryError):
            raise InvoptError(
                f"{marker.parent}: no invopt results here. Give the --out folder of `invopt run`."
            ) from None
        except (ValueError, KeyError, TypeError):
            raise InvoptError(f"{marker}: damaged. Restore it from a backup.") from None
        if version > FORMAT_VERSION:
            raise InvoptError(
                f"{marker.parent}: written in format {version}, and this invopt knows formats up "
                f"to {FORMAT_VERSION}. Upgrade invopt."
            )
        return cls(marker.parent)

    @classmethod
    def create(cls, out: Location) -> "Output":
        """Open a results folder, after marking it as one if it is new.

        Args:
            out: It may be missing or hold other files.
        """
        if out.exists() and not out.is_folder():
            raise InvoptError(f"{out}: a file, not a folder. Give a folder as --out.")
        marker = out / "invopt.json"
        if not marker.exists():
            with suppress(FileExistsError):
                content = json.dumps({"format_version": FORMAT_VERSION})
                marker.write_bytes(content.encode(), exclusive=True)
        return cls.open(out)

    def mark_format(self) -> None:
        """Call before writing what an earlier release would misread, so that it refuses."""
        marker, content = self.out / "invopt.json", {"format_version": FORMAT_VERSION}
        if marker.exists() and json.loads(marker.read_bytes())["format_version"] < FORMAT_VERSION:
            marker.write_bytes(json.dumps(content).encode())

    def run(self, run_id: str) -> Run:
        """The places of a run's files.

        Args:
            run_id: Its folder's name. The run need not exist.
        """
        return Run(self.out, run_id)

    def manifest(self, run_id: str) -> Manifest:
        """Read a manifest. It is cached and shared, so do not change it.

        Args:
            run_id: Of a finished run.
        """
        return _read_manifest(self.run(run_id).manifest)

    def settings(self, run_id: str | None = None) -> Settings:
        """Read the settings that a run had.

        Args:
            run_id: By default, that of the newest run.
        """
        run_id = run_id or self.newest.read().run_id
        if run_id is None:
            return Settings()
        return validate(Settings, self.manifest(run_id).settings, str(self.run(run_id).manifest))

    @property
    def newest(self) -> Ledger[Newest]:
        return Ledger(self.out / "ledger" / "newest", Newest)

    @property
    def jumps(self) -> Ledger[Jumps]:
        return Ledger(self.out / "ledger" / "jumps", Jumps)

    def ledger(self, scope: Scope, part: str) -> Ledger[Record]:
        """The ledger of what is published and held.

        Args:
            scope, part: "divisions" or "dcs", and the id of one of those.
        """
        return Ledger(self.out / "ledger" / scope / part_name(part), Record)

    def lock(self, purpose: str, part: str) -> AbstractContextManager[None]:
        """Keep other processes out. On an object store it does nothing.

        Args:
            purpose, part: Together they name the lock: a kind of work, and a division's or dc's id.
        """
        return (self.out / "ledger" / "locks" / f"{purpose}-{part_name(part)}").locked()

    def records(self, scope: Scope) -> dict[str, Record]:
        """Read the ledger of each division or dc, by id.

        Args:
            scope: Which of the two. The divisions include NO_DIVISION.
        """
        names = [folder.name for folder in (self.out / "ledger" / scope).children()]
        parts = [
            NO_DIVISION if name == part_name(NO_DIVISION) else unquote(name)
            for name in names
            if not name.startswith(".")
        ]
        return {part: self.ledger(scope, part).read() for part in sorted(parts)}

    def visible(self, scope: Scope, as_of: date | None = None) -> dict[str, Publication]:
        """What each division or dc has in force, by id.

        Args:
            scope, as_of: Which of the two, and on which date; by default, now.
        """
        found = {part: record.visible(as_of) for part, record in self.records(scope).items()}
        return {part: publication for part, publication in found.items() if publication}

    def moved_away(self, division: str, as_of: date | None = None) -> set[str]:
        """The stores in a division's publication whose rows another division now supplies."""
        return moved_stores(self.visible("divisions", as_of)).get(division, set())

    def divisions(self) -> list[str]:
        """Those in the newest run's stores table or ever published, less the retired ones."""
        run_id = self.newest.read().run_id
        records = self.records("divisions")
        known = {*records, *(self.manifest(run_id).chain_divisions if run_id else ())}
        return sorted(known - {NO_DIVISION} - {part for part in records if records[part].retired})

    def current_file(self, table: str, part: str) -> Location:
        return self.out / "current" / table / f"{part_name(part)}.parquet"

    def read(self, table: str, as_of: date | None = None) -> pa.Table:
        """Read a published table, of all divisions or dcs.

        Args:
            table, as_of: As for `invopt.read`.
        """
        if table == "scores":
            return self._scores(as_of or date.max)
        if table not in TABLES:
            names = [*TABLES, "scores"]
            cure = suggest(table, names) or f" The tables are {', '.join(names)}."
            raise InvoptError(f"No table is called {table!r}.{cure}")
        scope, schema = TABLES[table]
        published = self._published(as_of)
        moved = moved_stores(published) if scope == "divisions" else {}
        parts = [
            without_stores(
                read_table(self.run(publication.tables[table]).table(table, part)),
                moved.get(part, set()),
            )
            for part, publication in self.visible(scope, as_of).items()
            if table in publication.tables
        ]
        return pa.concat_tables([schema.empty_table(), *parts], promote_options="default")

    def scored_weeks(self) -> dict[str, list[ScoredWeek]]:
        """By division, oldest first. It reads sums, and no pair's row."""
        found = {
            division: Scorecard(self.out, division).standing(record)
            for division, record in self.records("divisions").items()
        }
        return {division: weeks for division, weeks in found.items() if weeks}

    def store_scores(self, store_id: str, weeks: int) -> pa.Table:
        """One store's rows of `scores`, for the last weeks that its divisions have rows of."""
        files = sorted(
            (scored.week, Scorecard(self.out, division).rows_file(scored.week))
            for division, record in self.records("divisions").items()
            if store_id in record.stores_ever()
            for scored in Scorecard(self.out, division).standing(record)[-weeks:]
            if scored.has_rows
        )
        found = [rows for _, file in files if len(rows := read_store(file, store_id))]
        return pa.concat_tables([SCORES.empty_table(), *found[-weeks:]])

    def _scores(self, until: date) -> pa.Table:
        parts = [
            read_table(Scorecard(self.out, division).rows_file(scored.week))
            for division, weeks in self.scored_weeks().items()
            for scored in weeks
            if scored.has_rows and scored.week <= until
        ]
        return pa.concat_tables([SCORES.empty_table(), *parts])

    def store_basis(self, store_id: str, as_of: date | None = None) -> StoreBasis:
        """Read a store's policies with all that they rest on, or raise if it has none.

        Args:
            store_id, as_of: The store, and the date on which they were in force; by default, now.
        """
        published = self._published(as_of)
        division = home_divisions(published).get(store_id)
        if division is None:
            raise InvoptError(
                f"{self.out}: no policies are published for store {store_id!r}."
                + (suggest(store_id, home_divisions(published)) or " Check the id.")
            )
        publication = published[division]
        run = self.run(publication.sources[store_id])
        chain = read_chain(run)
        store = next(store for store in chain.stores if store.store_id == store_id)
        [history] = read_histories(run, store.division, [store])
        newest, manifest = self.run(publication.run_id), self.manifest(run.run_id)
        price = manifest.divisions[store.division].stores[store_id].stockout_price
        return StoreBasis(
            history,
            chain.items,
            read_priors(run, store.division, chain.items),
            read_store(newest.table("policies", division), store_id),
            read_optional(run, "daily_policies", store.division, store_id),
            # Not from an earlier run: the orders of a store that was carried over are stale.
            read_optional(newest, "orders", division, store_id),
            read_optional(newest, "counts", division, store_id),
            self.settings(run.run_id).with_stockout_cost(price),
            run.run_id,
            (manifest.package_version, manifest.format_version) != (__version__, FORMAT_VERSION),
        )

    def _published(self, as_of: date | None) -> dict[str, Publication]:
        published = self.visible("divisions", as_of)
        published.pop(NO_DIVISION, None)
        if not published:
            when = f"for {as_of} or earlier" if as_of else "yet"
            raise InvoptError(f"{self.out}: nothing is published {when}. See `invopt status`.")
        return published


def home_divisions(published: dict[str, Publication]) -> dict[str, str]:
    """Map each store to its division. One that moved belongs where it was published last.

    Args:
        published: Each division's publication in force on one date.
    """
    by_date = sorted(published.items(), key=lambda entry: (entry[1].as_of, entry[1].run_id))
    homes = {store: division for division, known in by_date for store in known.leaving}
    return homes | {
        store: division
        for division, known in by_date
        for store in known.sources
        if store not in known.leaving
    }


def moved_stores(published: dict[str, Publication]) -> dict[str, set[str]]:
    """By division, the stores in its publication that belong to another."""
    homes = home_divisions(published)
    return {
        division: {store for store in publication.sources if homes[store] != division}
        for division, publication in published.items()
    }


@lru_cache(maxsize=32)  # a manifest never changes, and all divisions of a run share one
def _read_manifest(file: Location) -> Manifest:
    return Manifest.model_validate_json(file.read_bytes())
