"""The analysis on demand: one pass over any number of pairs, written to a folder."""

from collections.abc import Collection, Iterable
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from invopt.dc.unpacking.decision import DcCosts
from invopt.dc.unpacking.schema import UNPACKING_STORES
from invopt.dc.unpacking.study.case_sizes import CaseSizes
from invopt.dc.unpacking.study.parts import ScenarioTotals
from invopt.dc.unpacking.study.pieces import PaperPiece, Piece
from invopt.dc.unpacking.study.sensitivity import Sensitivity
from invopt.dc.unpacking.totals import Sample
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.costs import NO_DEMAND
from invopt.papers.unpacking.lost_sales import simulate_pairs
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

_SIMULATED_PAIRS = 1000  # for lost-sales; heuristic: to bound the time


def check_folder(out: Location) -> None:
    """Refuse a file, or a folder that holds published tables.

    Args:
        out: The study's folder, which need not exist.
    """
    if out.exists() and not out.is_folder():
        raise InvoptError(f"{out}: a file, not a folder. Give a folder as --out.")
    inside = out
    while inside != inside.parent and not inside.parent.url.endswith(":/"):
        if inside.name in ("current", "runs") and (inside.parent / "invopt.json").exists():
            raise InvoptError(f"{out}: this holds published tables. Give another folder as --out.")
        inside = inside.parent


def run_study(
    pieces: Iterable[Piece], settings: UnpackingSettings, analyses: Collection[str], out: Location
) -> "Study":
    """Decide for each dc and item, and make the analyses.

    Args:
        pieces, settings: The pairs, good for one pass, and the settings that they were priced by.
        analyses: As `--analysis` names them. multiples and lost-sales use the paper's model.
        out: The folder that gets each table as NAME.parquet.
    """
    study = Study(settings, analyses, out)
    labels = [field.name for field in UNPACKING_STORES if not pa.types.is_floating(field.type)]
    with (
        (out / "unpacking_stores.parquet").writing() as file,
        pq.ParquetWriter(file, UNPACKING_STORES, compression="zstd", use_dictionary=labels) as sink,
    ):
        for piece in pieces:
            sink.write_table(piece.stores)
            study._add(piece)
        # Still inside the block, so that a failure here leaves an earlier study's files whole.
        tables = study.tables
    for name, table in tables.items():
        with (out / f"{name}.parquet").writing() as file:
            pq.write_table(table, file, compression="zstd")
    return study


class Study:
    """All that is kept of the pieces."""

    def __init__(
        self, settings: UnpackingSettings, analyses: Collection[str], out: Location
    ) -> None:
        self.settings = settings
        self.out = out
        self.by_paper = True  # whether the paper's model priced the decisions, or the store model
        self.paper_costs = DcCosts()  # the base of multiples and lost-sales; empty without those
        self.store_ids: set[str] = set()
        self.weightless_stores: set[str] = set()
        self.fitted_pairs = 0
        self.pairs_without_shelf = 0
        self._asked = analyses
        self._costs = DcCosts()
        self._scenarios = ScenarioTotals()
        self._multiples = DcCosts()
        self._case_sizes = CaseSizes(settings)
        self._sensitivity = Sensitivity(settings)
        self._sample = Sample(_SIMULATED_PAIRS)

    def _add(self, piece: Piece) -> None:
        stores = piece.stores
        self.by_paper = isinstance(piece, PaperPiece)
        self.store_ids.update(pc.unique(stores["store_id"]).to_pylist())
        left_out = stores["store_id"].filter(pc.equal(stores["weight"], 0))
        self.weightless_stores.update(pc.unique(left_out).to_pylist())
        self.fitted_pairs += stores["daily_frequencies"].null_count
        self.pairs_without_shelf += stores["shelf_capacity"].null_count
        self._costs.add(stores)
        self._scenarios.add(stores)
        if "case-sizes" in self._asked:
            self._case_sizes.add(piece)
        if "sensitivity" in self._asked:
            self._sensitivity.add(piece)
        if "multiples" in self._asked or "lost-sales" in self._asked:
            stores = stores if self.by_paper else PaperPiece.priced(stores, self.settings).stores
            self.paper_costs.add(stores)
        if "multiples" in self._asked:
            in_multiples = self.settings.model_copy(update={"unpacked_policy": "multiples"})
            self._multiples.add(PaperPiece.priced(stores, in_multiples).stores)
        if "lost-sales" in self._asked:
            self._sample.add(stores.filter(pc.field("daily_mean") >= NO_DEMAND))

    @cached_property
    def tables(self) -> dict[str, pa.Table]:
        """All that are written, but for unpacking_stores."""
        tables = {"unpacking": self._costs.decide(self.settings)}
        tables["scenarios"], order_sizes = self._scenarios.tables()
        if "order-sizes" in self._asked:
            tables["order_sizes"] = order_sizes
        if "multiples" in self._asked:
            tables["multiples"] = self._multiples.decide(self.settings)
        if "case-sizes" in self._asked:
            tables["case_sizes"] = self._case_sizes.table()
        if "sensitivity" in self._asked:
            tables["sensitivity"], tables["flips"] = self._sensitivity.tables(tables["unpacking"])
        if "lost-sales" in self._asked:
            tables["lost_sales"] = simulate_pairs(self._sample.rows, self.settings)
        return tables
