"""The analysis on demand: one pass over any number of pairs, written to a folder."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from invopt.files.storage import Location
from invopt.runtime.errors import InvoptError
from invopt.settings.unpacking import UnpackingSettings
from invopt.unpacking.decision import DcCosts
from invopt.unpacking.model.evaluation import evaluate_pairs
from invopt.unpacking.schema import UNPACKING_STORES
from invopt.unpacking.study.case_sizes import CaseSizes
from invopt.unpacking.study.lost_sales import Sample, simulate_pairs
from invopt.unpacking.study.parts import ScenarioParts
from invopt.unpacking.study.sensitivity import Sensitivity

_ON_DEMAND = ("multiples", "case_sizes", "sensitivity", "flips", "lost_sales")


@dataclass(frozen=True)
class Study:
    settings: UnpackingSettings
    tables: dict[str, pa.Table]  # all that were written, but for unpacking_stores
    stores: int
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
    pieces: Iterable[pa.Table],
    settings: UnpackingSettings,
    analyses: Collection[str],
    out: Location,
) -> Study:
    """Evaluate PAIRS, given in one or more pieces, and write each table as `out`/NAME.parquet.

    `analyses` may name multiples, case-sizes, sensitivity and lost-sales.
    """
    costs, parts, multiples = DcCosts(), ScenarioParts(), DcCosts()
    case_sizes, sensitivity, sample = CaseSizes(settings), Sensitivity(settings), Sample()
    in_multiples = settings.model_copy(update={"unpacked_policy": "multiples"})
    store_ids, fitted, without_shelf = set(), 0, 0
    labels = [field.name for field in UNPACKING_STORES if not pa.types.is_floating(field.type)]
    with (
        (out / "unpacking_stores.parquet").writing() as file,
        pq.ParquetWriter(file, UNPACKING_STORES, compression="zstd", use_dictionary=labels) as sink,
    ):
        for pairs in pieces:
            stores = evaluate_pairs(pairs, settings)
            sink.write_table(stores)
            store_ids.update(pc.unique(stores["store_id"]).to_pylist())
            fitted += stores["daily_frequencies"].null_count
            without_shelf += stores["shelf_capacity"].null_count
            costs.add(stores)
            parts.add(stores)
            if "multiples" in analyses:
                multiples.add(evaluate_pairs(pairs, in_multiples))
            if "case-sizes" in analyses:
                case_sizes.add(stores)
            if "sensitivity" in analyses:
                sensitivity.add(stores)
            if "lost-sales" in analyses:
                sample.add(stores)

        # Still inside the block, so that a failure here leaves an earlier study's files whole.
        tables = {"unpacking": costs.decide(settings), "scenarios": parts.table()}
        if "multiples" in analyses:
            tables["multiples"] = multiples.decide(settings)
        if "case-sizes" in analyses:
            tables["case_sizes"] = case_sizes.table()
        if "sensitivity" in analyses:
            tables["sensitivity"], tables["flips"] = sensitivity.tables(tables["unpacking"])
        if "lost-sales" in analyses:
            tables["lost_sales"] = simulate_pairs(sample.stores, settings)
    for name, table in tables.items():
        with (out / f"{name}.parquet").writing() as file:
            pq.write_table(table, file, compression="zstd")
    left_over = [n for n in _ON_DEMAND if n not in tables and (out / f"{n}.parquet").exists()]
    return Study(settings, tables, len(store_ids), fitted, without_shelf, out, left_over)
