"""The analysis on demand: one pass over any number of pairs, written to a folder."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from invopt.dc.unpacking.decision import DcCosts
from invopt.dc.unpacking.schema import UNPACKING_STORES
from invopt.dc.unpacking.study.case_sizes import CaseSizes
from invopt.dc.unpacking.study.lost_sales import Sample, simulate_pairs
from invopt.dc.unpacking.study.order_sizes import OrderSizes
from invopt.dc.unpacking.study.parts import ScenarioParts
from invopt.dc.unpacking.study.repricing import RunPiece
from invopt.dc.unpacking.study.sensitivity import Sensitivity
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.evaluation import evaluate_pairs
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

_ON_DEMAND = ("order_sizes", "multiples", "case_sizes", "sensitivity", "flips", "lost_sales")


@dataclass(frozen=True)
class Study:
    settings: UnpackingSettings
    tables: dict[str, pa.Table]  # all that were written, but for unpacking_stores
    by_paper: bool  # whether the paper's model priced the decisions, or the store model
    paper_decisions: pa.Table  # the base of multiples and lost-sales; empty without those
    stores: int
    weightless_stores: set[str]
    fitted_pairs: int
    pairs_without_shelf: int
    out: Location
    left_over: list[str]  # tables of an earlier study in the same folder


def check_folder(out: Location) -> None:
    if out.exists() and not out.is_folder():
        raise InvoptError(f"{out}: a file, not a folder. Give a folder as --out.")
    inside = out
    while inside != inside.parent and not inside.parent.url.endswith(":/"):
        if inside.name in ("current", "runs") and (inside.parent / "invopt.json").exists():
            raise InvoptError(f"{out}: this holds published tables. Give another folder as --out.")
        inside = inside.parent


def run_study(
    pieces: Iterable[pa.Table | RunPiece],
    settings: UnpackingSettings,
    analyses: Collection[str],
    out: Location,
) -> Study:
    """Study the pieces, and write each table as `out`/NAME.parquet.

    A table of PAIRS is priced by the paper's model. `analyses` may name order-sizes, case-sizes,
    sensitivity, multiples and lost-sales; the last two always use the paper's model.
    """
    sums = _Sums(settings, analyses)
    labels = [field.name for field in UNPACKING_STORES if not pa.types.is_floating(field.type)]
    with (
        (out / "unpacking_stores.parquet").writing() as file,
        pq.ParquetWriter(file, UNPACKING_STORES, compression="zstd", use_dictionary=labels) as sink,
    ):
        for piece in pieces:
            run = piece if isinstance(piece, RunPiece) else None
            stores = run.stores if run else evaluate_pairs(piece, settings)
            sink.write_table(stores)
            sums.add(stores, run)
        # Still inside the block, so that a failure here leaves an earlier study's files whole.
        tables = sums.tables()
    for name, table in tables.items():
        with (out / f"{name}.parquet").writing() as file:
            pq.write_table(table, file, compression="zstd")
    return Study(
        settings,
        tables,
        sums.by_paper,
        sums.paper.decide(settings),
        len(sums.store_ids),
        sums.weightless,
        sums.fitted,
        sums.without_shelf,
        out,
        [name for name in _ON_DEMAND if name not in tables and (out / f"{name}.parquet").exists()],
    )


class _Sums:
    """All that a study keeps of the pieces."""

    def __init__(self, settings: UnpackingSettings, analyses: Collection[str]) -> None:
        self._settings, self._analyses = settings, analyses
        self._costs, self._parts, self._multiples = DcCosts(), ScenarioParts(), DcCosts()
        self._case_sizes, self._sensitivity = CaseSizes(settings), Sensitivity(settings)
        self._sample, self.paper, self.by_paper = Sample(), DcCosts(), True
        self._order_sizes = OrderSizes()
        self.store_ids: set[str] = set()
        self.weightless: set[str] = set()
        self.fitted = self.without_shelf = 0

    def add(self, stores: pa.Table, run: RunPiece | None) -> None:
        self.by_paper = run is None
        self.store_ids.update(pc.unique(stores["store_id"]).to_pylist())
        left_out = stores["store_id"].filter(pc.equal(stores["weight"], 0))
        self.weightless.update(pc.unique(left_out).to_pylist())
        self.fitted += stores["daily_frequencies"].null_count
        self.without_shelf += stores["shelf_capacity"].null_count
        self._costs.add(stores)
        self._parts.add(stores)
        if "order-sizes" in self._analyses:
            self._order_sizes.add(stores)
        if "case-sizes" in self._analyses:
            self._case_sizes.add(stores, run)
        if "sensitivity" in self._analyses:
            self._sensitivity.add(stores, run)
        if "multiples" in self._analyses or "lost-sales" in self._analyses:
            self._add_by_paper(evaluate_pairs(stores, self._settings) if run else stores)

    def _add_by_paper(self, stores: pa.Table) -> None:
        self.paper.add(stores)
        if "multiples" in self._analyses:
            in_multiples = self._settings.model_copy(update={"unpacked_policy": "multiples"})
            self._multiples.add(evaluate_pairs(stores, in_multiples))
        if "lost-sales" in self._analyses:
            self._sample.add(stores)

    def tables(self) -> dict[str, pa.Table]:
        settings = self._settings
        tables = {"unpacking": self._costs.decide(settings), "scenarios": self._parts.table()}
        if "order-sizes" in self._analyses:
            tables["order_sizes"] = self._order_sizes.table(tables["unpacking"])
        if "multiples" in self._analyses:
            tables["multiples"] = self._multiples.decide(settings)
        if "case-sizes" in self._analyses:
            tables["case_sizes"] = self._case_sizes.table()
        if "sensitivity" in self._analyses:
            tables["sensitivity"], tables["flips"] = self._sensitivity.tables(tables["unpacking"])
        if "lost-sales" in self._analyses:
            tables["lost_sales"] = simulate_pairs(self._sample.stores, settings)
        return tables
