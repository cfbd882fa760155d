"""`invopt unpack --run`: the pairs behind the published decisions, and the checks on a study."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from invopt.dc.unpacking.notices import PAPER_ONLY, earlier_release
from invopt.dc.unpacking.replay import SavingsCheck, replay_dc
from invopt.dc.unpacking.schema import PAIRS, with_column
from invopt.dc.unpacking.study.observed import with_observed_days
from invopt.dc.unpacking.study.pairs import PairSource
from invopt.dc.unpacking.study.repricing import RunPiece
from invopt.dc.unpacking.study.run import Study
from invopt.dc.unpacking.study.summary import AgainstRun
from invopt.dc.unpacking.ways import StoreModel
from invopt.domain.settings.load import Settings
from invopt.pipeline.stages.decide_unpacking import (
    in_calendar_years,
    priced_by_paper,
    stored_models,
)
from invopt.publishing.output import Output
from invopt.publishing.sources import DcSource, published_results, sources_by_dc
from invopt.publishing.tables import read_table, reading_table
from invopt.runtime.errors import InvoptError

_STORES_A_PIECE = 25
_SECTIONS = ("costs", "policy", "targets", "unpacking")  # of the settings, that bear on the advice
_LIMITS = {"unpacking.slots", "unpacking.picks_per_day"}  # these change no pair's price


def published_settings(output: Output, as_of: date | None) -> Settings:
    """The settings of the newest run among those in force on the date."""
    run_ids = [run.run_id for run, _ in published_results(output, as_of).values()]
    return output.settings(max(run_ids, default=None))


@dataclass(frozen=True)
class StudiedRun:
    """What was in force on a date, to be studied under `settings`."""

    output: Output
    as_of: date | None
    settings: Settings
    pricing: Literal["published", "stores", "paper"]  # as they stand, or anew by either model
    changed: list[str]  # the settings that are not the run's

    @classmethod
    def open(
        cls,
        output: Output,
        as_of: date | None,
        settings: Settings,
        by_paper: bool,
        analyses: Collection[str],
    ) -> "StudiedRun":
        """A setting that only the paper's model knows, if it is not the run's, calls for that."""
        theirs = published_settings(output, as_of)
        changed = [
            f"{section}.{key}"
            for section in _SECTIONS
            for key, value in getattr(settings, section)
            if value != getattr(getattr(theirs, section), key)
        ]
        asked = settings.unpacking.model_fields_set & PAPER_ONLY.keys()
        if by_paper or any(f"unpacking.{key}" in changed for key in asked):
            return cls(output, as_of, settings, "paper", changed)
        anew = set(changed) - _LIMITS or {"sensitivity", "case-sizes"} & set(analyses)
        settings = settings.model_copy(update={"unpacking": in_calendar_years(settings.unpacking)})
        return cls(output, as_of, settings, "stores" if anew else "published", changed)

    @cached_property
    def sources(self) -> dict[str, list[DcSource]]:
        return sources_by_dc(published_results(self.output, self.as_of))

    def pairs(self) -> PairSource:
        planned, evaluated = self._count_pairs()
        sources = [source for of_dc in self.sources.values() for source in of_dc]
        groups = [
            (source, list(source.stores)[start : start + _STORES_A_PIECE])
            for source in sources
            for start in range(0, len(source.stores), _STORES_A_PIECE)
        ]
        warnings = [
            warning
            for dc, of_dc in self.sources.items()
            for warning in earlier_release(dc, priced_by_paper(of_dc))
        ]
        return PairSource(
            (self._piece(*group) for group in groups),
            len(groups),
            {store_id for source in sources for store_id in source.stores},
            planned - evaluated,
            warnings,
        )

    def compare(self, study: Study, weighted: bool) -> AgainstRun:
        causes = {
            "uses the paper's model, with the holding and shortage costs of [unpacking] and one\n"
            "  mean and variance for each pair. The run used the store model and [costs]": (
                self.pricing == "paper"
            ),
            f"has other settings than the run: {', '.join(self.changed)}": bool(self.changed),
            "weights the stores": weighted,
        }
        found = [cause for cause, holds in causes.items() if holds]
        return AgainstRun(self._replay(study), self._changed_decisions(study), found)

    def _replay(self, study: Study) -> SavingsCheck:
        """On the sample that the run itself took, unless weights leave stores out."""
        total, decisions = SavingsCheck(), study.tables["unpacking"]
        for dc, sources in self.sources.items():
            source_of = {name: source for source in sources for name in source.stores}
            total += replay_dc(
                decisions.filter(pc.field("dc") == dc),
                source_of.keys() - study.weightless_stores,
                partial(self._studied_store, study, source_of),
                study.settings.days_per_year,
            )
        return total

    def _changed_decisions(self, study: Study) -> int:
        """How many of the study's decisions are not the published ones."""
        keys, published = ["dc", "item_id", "unpack_at"], self.output.visible("dcs", self.as_of)
        advice = [
            read_table(self.output.run(publication.run_id).table("unpacking", dc), keys)
            for dc, publication in published.items()
        ]
        ours = study.tables["unpacking"].select(keys)
        return len(ours.join(pa.concat_tables([ours[:0], *advice]), keys, join_type="left anti"))

    def _count_pairs(self) -> tuple[int, int]:
        summaries = [summary for _, summary in published_results(self.output, self.as_of).values()]
        if not summaries:
            when = f"for {self.as_of} or earlier" if self.as_of else "yet"
            raise InvoptError(
                f"{self.output.out}: nothing is published {when}. See `invopt status`."
            )
        evaluated = sum(summary.pairs_with_unpacking for summary in summaries)
        if not evaluated:
            raise InvoptError(
                f"{self.output.out}: no published item has a case_size, or all that have one are "
                "perishable. Add that column to the items table and do `invopt run` again."
            )
        return sum(summary.figures.planned.pairs for summary in summaries), evaluated

    def _piece(self, source: DcSource, store_ids: list[str]) -> pa.Table | RunPiece:
        if self.pricing == "stores":
            models = stored_models(source, store_ids, self.settings)
            return RunPiece.priced(models, self._dc_of(source))
        with reading_table(source.run.table("unpacking_stores", source.division)) as reader:
            stores = [reader.store(store_id) for store_id in store_ids]
        if self.pricing == "published":
            return RunPiece(pa.concat_tables(stores))
        return pa.concat_tables(self._for_paper(source, store_ids, stores))

    def _for_paper(
        self, source: DcSource, store_ids: list[str], stores: list[pa.Table]
    ) -> Iterator[pa.Table]:
        pairs = [rows.select(PAIRS.names) for rows in stores]
        if self.settings.unpacking.distribution == "empirical":
            models = stored_models(source, store_ids, self.settings)
            for rows, model in zip(pairs, models, strict=True):
                yield with_observed_days(rows, model.history, model.items)
        else:
            for rows in pairs:
                yield with_column(rows, "daily_frequencies", pa.nulls(len(rows), pa.string()))

    def _dc_of(self, source: DcSource) -> str:
        return next(dc for dc, sources in self.sources.items() if source in sources)

    def _studied_store(
        self, study: Study, source_of: dict[str, DcSource], store_id: str
    ) -> tuple[StoreModel, pa.Table]:
        [model] = stored_models(source_of[store_id], [store_id], self.settings)
        with (study.out / "unpacking_stores.parquet").open() as file:
            return model, pq.read_table(file, filters=[("store_id", "=", store_id)])
