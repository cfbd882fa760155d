"""Of an item's rows, the one in force on a day."""

import numpy as np
import pandas as pd

from invopt.domain.days import to_date
from invopt.domain.findings.finding import Finding
from invopt.ingest.notes import ReadNotes
from invopt.ingest.table import FAULTS, differing_columns
from invopt.ingest.tables.item_columns import VALIDITY

_LABELS = ("name", "category", "price")  # rows that differ only in these are no clash


def rows_in_force(rows: pd.DataFrame, day: int, notes: ReadNotes) -> pd.DataFrame:
    """Return one row an item, in order of id. Equally valid rows that differ are a fault."""
    repeated = rows["item_id"].duplicated(keep=False).to_numpy()
    chosen = rows[~repeated]
    if repeated.any():
        chosen = pd.concat([chosen, _choose(rows[repeated], day, notes)])
    return chosen.iloc[np.argsort(chosen["item_id"].to_numpy(object))]


def _choose(rows: pd.DataFrame, day: int, notes: ReadNotes) -> pd.DataFrame:
    first, last = (rows[name].to_numpy("datetime64[D]") for name in VALIDITY)
    start = np.where(np.isnat(first), -np.inf, first.astype(np.int64))
    end = np.where(np.isnat(last) | (last < first), np.inf, last.astype(np.int64))
    # In force, else the last that has ended, else the first to come.
    rank = np.select([start > day, end < day], [2, 1], 0)
    distance = np.choose(rank, [-start, -end, start])
    # Without first days, a row gives way to the next only at its end.
    tie_break = np.where(np.isinf(start), end, 0)
    item = pd.factorize(rows["item_id"])[0]
    priority = np.column_stack([item, rank, distance, tie_break])
    order = np.lexsort(priority.T[::-1])
    best = order[np.diff(item[order], prepend=-1) != 0]

    faults = [dict(found) for found in rows[FAULTS].iloc[best]]
    values = rows.drop(columns=[FAULTS, *VALIDITY, *_LABELS])
    rivals = (priority == priority[best[item]]).all(axis=1) & ~values.assign(
        rank=rank, distance=distance, tie_break=tie_break
    ).duplicated().to_numpy()
    rivals[best] = False
    for at in np.flatnonzero(rivals).tolist():
        differing = differing_columns(values.iloc[[best[item[at]], at]])
        faults[item[at]]["repeat"] = (
            f"it is also in {rows.index[at]}, with a different {differing}. Keep one of the rows, "
            "or give each its own valid_from"
        )
    for at, found in enumerate(rows[FAULTS]):
        for name in found.keys() & set(VALIDITY):  # that row may be the one in force
            elsewhere = f" in {rows.index[at]}" * (at != best[item[at]])
            faults[item[at]][name] = found[name] + elsewhere

    for at in best[rank[best] > 0]:
        item_id = rows["item_id"].iloc[at]
        finding = Finding(
            "item_row_not_valid", place=rows.index[at], item=item_id, day=to_date(day)
        )
        notes.warn("no row in force", finding)
    return rows.iloc[best].assign(**{FAULTS: faults})
