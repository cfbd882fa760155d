"""Sums by key, and a sample, of more rows than fit in memory."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from invopt.dc.unpacking.schema import UNPACKING_STORES

_WAITING_ROWS = 250_000  # held before they are summed; heuristic: to bound memory


class KeyedSums:
    """Of the columns named as `largest`, the maximum is kept in place of the sum."""

    def __init__(self, keys: Sequence[str], largest: Sequence[str] = ()) -> None:
        self._keys = list(keys)
        self._largest = largest
        self._tables: list[pa.Table] = []
        self._waiting = 0

    def add(self, columns: Mapping[str, Any]) -> None:
        """Take rows as columns: the keys, and the numbers to sum."""
        self._tables.append(pa.table(columns))
        self._waiting += len(self._tables[-1])
        if self._waiting > _WAITING_ROWS:
            self._tables, self._waiting = [self.table()], 0

    def table(self) -> pa.Table:
        """The sums, in order of key. Something must have been added, if only empty columns."""
        rows = pa.concat_tables(self._tables)
        how = {name: "max" if name in self._largest else "sum" for name in rows.column_names}
        values = [(name, how[name]) for name in how if name not in self._keys]
        # On one thread rows are added in their order, so the sums are the same on every run.
        sums = rows.group_by(self._keys, use_threads=False).aggregate(values)
        sums = sums.rename_columns({"_".join(value): value[0] for value in values})
        return sums.select(rows.column_names).sort_by([(key, "ascending") for key in self._keys])


class Sample:
    """A seeded reservoir sample: the `size` rows with the lowest random keys."""

    def __init__(self, size: int) -> None:
        self.rows = UNPACKING_STORES.empty_table()
        self._size = size
        self._keys = np.zeros(0)
        self._random = np.random.default_rng(0)

    def add(self, rows: pa.Table) -> None:
        keys = np.concatenate([self._keys, self._random.random(len(rows))])
        kept = np.sort(np.argsort(keys)[: self._size])
        self.rows = pa.concat_tables([self.rows, rows]).take(kept)
        self._keys = keys[kept]
