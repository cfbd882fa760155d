"""`invopt unpack --run`: the pairs behind the published decisions, and the checks on a study."""

from collections.abc import Collection
from datetime import date
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from invopt.dc.unpacking.notices import PAPER_ONLY, earlier_release
from invopt.dc.unpacking.replay import SavingsCheck, replay_dc
from invopt.dc.unpacking.schema import with_column
from invopt.dc.unpacking.study.observed import with_observed_days
from invopt.dc.unpacking.study.pairs import PairSource
from invopt.dc.unpacking.study.pieces import PaperPiece, Piece, RunPiece
from invopt.dc.unpacking.study.run import Study
from invopt.dc.unpacking.study.summary import AgainstRun
from invopt.dc.unpacking.ways import StoreModel
from invopt.domain.findings.finding import Finding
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
    """The settings of the newest run among those in force on the date.

    Args:
        output: The `--out` of `invopt run`.
        as_of: The date; None for what is current.
    """
    run_ids = [run.run_id for run, _ in published_results(output, as_of).values()]
    return output.settings(max(run_ids, default=None))


class StudiedRun:
    """What was in force on a date, to be studied under `settings`.

    Args:
        output, as_of: As for `published_settings`.
        settings: The study's. A changed key that only the paper's model knows calls for that model.
        by_paper: Whether the user asked for it.
        analyses: As `--analysis` names them.
    """

    def __init__(
        self,
        output: Output,
        as_of: date | None,
        settings: Settings,
        by_paper: bool,
        analyses: Collection[str],
    ) -> None:
        self.output = output
        self.as_of = as_of
        self.results = published_results(output, as_of)
        self.sources = sources_by_dc(self.results)
        theirs = published_settings(output, as_of)
        self.changed = [
            f"{section}.{key}"
            for section in _SECTIONS
            for key, value in getattr(settings, section)
            if value != getattr(getattr(theirs, section), key)
        ]
        asked = settings.unpacking.model_fields_set & PAPER_ONLY.keys()
        self.by_paper = by_paper or any(f"unpacking.{key}" in self.changed for key in asked)
        self.anew = set(self.changed) - _LIMITS or {"sensitivity", "case-sizes"} & set(analyses)
        unpacking = settings.unpacking if self.by_paper else in_calendar_years(settings.unpacking)
        self.settings = settings.model_copy(update={"unpacking": unpacking})

    def pairs(self) -> PairSource:
        summaries = [summary for _, summary in self.results.values()]
        out = self.output.out
        if not summaries:
            when = f"for {self.as_of} or earlier" if self.as_of else "yet"
            raise InvoptError(f"{out}: nothing is published {when}. See `invopt status`.")
        evaluated = sum(summary.pairs_with_unpacking for summary in summaries)
        if not evaluated:
            raise InvoptError(
                f"{out}: no published item has a case_size, or all that have one are "
                "perishable. Add that column to the items table and do `invopt run` again."
            )
        groups = [
            (dc, source, list(source.stores)[start : start + _STORES_A_PIECE])
            for dc, sources in self.sources.items()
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
            {store_id for *_, store_ids in groups for store_id in store_ids},
            sum(summary.figures.planned.pairs for summary in summaries) - evaluated,
            warnings,
        )

    def compare(self, study: Study, weighted: bool) -> AgainstRun:
        """Replay a study's savings, and say how and why it differs from the published advice.

        Args:
            study: That of `pairs()`.
            weighted: Whether its stores were given weights.
        """
        found = [Finding("study_by_paper")] if self.by_paper else []
        if self.changed:
            found.append(Finding("study_settings_differ", keys=", ".join(self.changed)))
        if weighted:
            found.append(Finding("study_weighted"))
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

    def _piece(self, dc: str, source: DcSource, store_ids: list[str]) -> Piece:
        if self.anew and not self.by_paper:
            return RunPiece.priced(stored_models(source, store_ids, self.settings), dc)
        with reading_table(source.run.table("unpacking_stores", source.division)) as reader:
            stores = [reader.store(store_id) for store_id in store_ids]
        if not self.by_paper:
            return RunPiece(pa.concat_tables(stores))
        if self.settings.unpacking.distribution == "empirical":
            both = zip(stores, stored_models(source, store_ids, self.settings), strict=True)
            stores = [with_observed_days(rows, model.history, model.items) for rows, model in both]
        else:
            stores = [with_column(rows, "daily_frequencies", [None] * len(rows)) for rows in stores]
        return PaperPiece.priced(pa.concat_tables(stores), self.settings.unpacking)

    def _studied_store(
        self, study: Study, source_of: dict[str, DcSource], store_id: str
    ) -> tuple[StoreModel, pa.Table]:
        [model] = stored_models(source_of[store_id], [store_id], self.settings)
        with (study.out / "unpacking_stores.parquet").open() as file:
            return model, pq.read_table(file, filters=[("store_id", "=", store_id)])
