"""The files that `invopt unpack` reads: pairs, and store weights."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from invopt.dc.unpacking.schema import PAIRS, with_column
from invopt.dc.unpacking.study.pieces import PaperPiece, Piece
from invopt.domain.findings.finding import Finding
from invopt.domain.quantities import MAX_CASE_SIZE, MAX_LEAD_TIME_DAYS, MAX_QUANTITY
from invopt.domain.settings.load import Settings
from invopt.ingest.columns import Column, TableSpec
from invopt.ingest.table import read_table, refuse
from invopt.ingest.tables.keys import ITEM_ID, STORE_ID
from invopt.ingest.tables.stores import ONLY_DC
from invopt.papers.unpacking.costs import NO_DEMAND
from invopt.papers.unpacking.frequencies import is_countable
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

PIECE_ROWS = 100_000  # evaluated at a time; heuristic: to bound memory
_MOST_DISPERSION = 1e12  # variance over mean; the most that the fit is tested with

_WEIGHT = Column("weight", "number", minimum=0, maximum=1e9)
_WEIGHTS = TableSpec("weights", (STORE_ID, _WEIGHT), key=("store_id",))
_PAIRS = TableSpec(
    "pairs",
    (
        STORE_ID,
        ITEM_ID,
        Column("daily_mean", "number", minimum=0, maximum=MAX_QUANTITY),
        Column("daily_variance", "number", minimum=0),
        Column("review_days", "number", minimum=0.1, maximum=366),
        Column("lead_time_days", "number", minimum=0, maximum=MAX_LEAD_TIME_DAYS),
        Column("shelf_capacity", "number", False, minimum=0),
        Column("case_size", "whole", False, minimum=1, maximum=MAX_CASE_SIZE),
        Column("pack_cost", "number", False, above=0, maximum=1e12),
        replace(_WEIGHT, required=False),
        Column("ships_as", "text", False, choices=("pack", "case")),
        Column("dc", "id", False),
        Column("daily_frequencies", "text", False),
    ),
    key=("store_id", "item_id"),
)


@dataclass(frozen=True)
class PairSource:
    pieces: Iterable[Piece]  # priced as they are taken; good for one pass
    size: int  # pieces
    store_ids: Collection[str]
    without_case_size: int  # pairs that are left out
    warnings: list[Finding]


def read_pairs(file: Location, settings: Settings) -> PairSource:
    """Read and check pairs for the paper's model.

    Args:
        file: That of `--pairs`.
        settings: [input] and [unpacking] apply.
    """
    frame = read_table(file, _PAIRS, settings.input)
    warnings, rows = frame.attrs["warnings"], len(frame)
    store_ids = set(frame["store_id"])
    frame = frame[frame["case_size"].notna()]
    if frame.empty:
        raise InvoptError(f"{file}: no row has a case_size. Give the packs in a supplier's case.")
    for name in ("dc", "weight"):
        if frame[name].notna().any():
            _refuse(file, frame[frame[name].isna()], f"{name} is blank. Give it for all or none")
    mean = frame["daily_mean"]
    _refuse(
        file,
        frame[(mean >= NO_DEMAND) & (frame["daily_variance"] > _MOST_DISPERSION * mean)],
        f"daily_variance is over {_MOST_DISPERSION:.0e} times daily_mean. Give both in packs",
    )
    defaults = {
        "pack_cost": settings.unpacking.pack_cost,
        "weight": 1.0,
        "ships_as": "pack",
        "dc": ONLY_DC,
    }
    frame = frame.fillna(defaults).assign(as_of=None, division=None)
    if settings.unpacking.distribution == "empirical":
        frame = _with_frequencies(file, frame)
    else:
        frame = frame.assign(daily_frequencies=None)
    table = pa.Table.from_pandas(frame, PAIRS, preserve_index=False).replace_schema_metadata()
    starts = range(0, len(table), PIECE_ROWS)
    pieces = (PaperPiece.priced(table.slice(at, PIECE_ROWS), settings.unpacking) for at in starts)
    return PairSource(pieces, len(starts), store_ids, rows - len(frame), warnings)


def _with_frequencies(file: Location, frame: pd.DataFrame) -> pd.DataFrame:
    """Check each pair's frequencies, and take its moments from them."""
    texts = frame["daily_frequencies"].to_numpy(object, copy=True)
    given = np.flatnonzero(pd.notna(texts))
    if not len(given):
        raise InvoptError(
            f"{file}: the empirical distribution needs a daily_frequencies column: the days on "
            "which 0, 1, 2... packs sold, such as `180 31 9`. Add it, or use the fit."
        )
    moments = np.array([_moments(text) for text in texts[given]])
    mean, variance, largest = moments.T
    rows = frame.iloc[given]
    _refuse(file, rows[np.isnan(mean)], "daily_frequencies must be counts, such as `180 31 9`")
    _refuse(  # the tolerance admits a mean rounded to two decimals
        file,
        rows[~np.isclose(mean, rows["daily_mean"], rtol=0.01, atol=0.005)],
        "daily_frequencies has another mean than daily_mean. Begin with the days without a sale",
    )
    counted = is_countable(largest, (rows["review_days"] + rows["lead_time_days"]).to_numpy())
    texts[given] = [" ".join(map(repr, map(float, text.split()))) for text in texts[given]]
    texts[given[~counted]] = None
    frame = frame.assign(daily_frequencies=texts)
    frame.loc[rows.index, ["daily_mean", "daily_variance"]] = np.column_stack([mean, variance])
    return frame


def _moments(frequencies: str) -> tuple[float, float, float]:
    """The mean, the variance and the largest day; NaN if the text does not hold frequencies."""
    try:
        days = np.array([float(word) for word in frequencies.split()])
    except ValueError:
        days = np.zeros(1)
    if not (0 < days.sum() < np.inf and days.min() >= 0):
        return np.nan, np.nan, np.nan
    packs = np.arange(len(days))
    mean = np.average(packs, weights=days)
    return mean, np.average((packs - mean) ** 2, weights=days), packs[-1]


def _refuse(file: Location, rows: pd.DataFrame, reason: str) -> None:
    pairs = zip(rows["store_id"], rows["item_id"], strict=True)
    refuse([f"{file.name}, store {store!r}, item {item!r}: {reason}" for store, item in pairs])


def with_weights(source: PairSource, file: Location, settings: Settings) -> PairSource:
    """Give each pair its store's weight.

    Args:
        source: Pairs of a file or of a run.
        file: That of `--weights`, which must list exactly the stores.
        settings: [input] applies.
    """
    frame = read_table(file, _WEIGHTS, settings.input)
    listed, known = set(frame["store_id"]), set(source.store_ids)
    refuse(
        [
            f"{file.name}: store {store!r} has no pairs. Check its id, or remove the row"
            for store in sorted(listed - known)
        ]
        + [
            f"{file.name}: store {store!r} is missing. Add it; a weight of 0 leaves it out"
            for store in sorted(known - listed)
        ]
    )
    store_ids, weights = pa.array(frame["store_id"], pa.string()), pa.array(frame["weight"])

    def weighted(piece: Piece) -> Piece:
        weight = weights.take(pc.index_in(piece.stores["store_id"], store_ids))
        return replace(piece, stores=with_column(piece.stores, "weight", weight))

    warnings = source.warnings + frame.attrs["warnings"]
    return replace(source, pieces=map(weighted, source.pieces), warnings=warnings)
