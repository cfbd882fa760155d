"""Rows of whole numbers in named columns, and how they are sorted, grouped and hashed."""

import hashlib
from collections.abc import Iterable, Sequence
from types import SimpleNamespace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Numbers = NDArray[np.int64]
Flags = NDArray[np.bool_]

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # SplitMix64's increment; pandas hashes 0 to 0


class Rows(SimpleNamespace):
    """Each attribute is a NumPy column. `store`, `item` and `file` are positions in those lists."""

    def __len__(self) -> int:
        return len(self.item)

    def where(self, at: NDArray | slice) -> "Rows":
        """Select by flags or by positions. The result may share memory with these rows."""
        if not isinstance(at, slice) and at.dtype == np.bool_:
            at = slice(None) if at.all() else np.flatnonzero(at)
        return Rows(**{name: column[at] for name, column in vars(self).items()})

    @classmethod
    def joined(cls, parts: Sequence["Rows"], names: Iterable[str]) -> "Rows":
        """These columns of all parts. Where a part lacks one, it is 0. They may be read-only."""

        def column(name: str) -> NDArray:
            kind = np.int32 if name in ("store", "item", "file") else np.int64
            if parts and not any(name in vars(part) for part in parts):
                return np.broadcast_to(kind(0), sum(map(len, parts)))  # which takes no memory
            found = (vars(p)[name] if name in vars(p) else np.zeros(len(p), kind) for p in parts)
            return np.concatenate([np.zeros(0, kind), *found], dtype=kind)

        return cls(**{name: column(name) for name in names})


def sort_order(*keys: NDArray[np.integer]) -> NDArray[np.intp]:
    """A stable argsort by the first key, then the second, and so on."""
    if not len(keys[0]):
        return np.zeros(0, np.intp)
    # NumPy sorts keys of up to 16 bits by radix, in linear time.
    offsets = (np.subtract(key, key.min(), dtype=np.int64).view(np.uint64) for key in keys[::-1])
    return np.lexsort([key.astype(np.min_scalar_type(key.max())) for key in offsets])


def sums_by(
    keys: Sequence[NDArray[np.integer]], *values: NDArray[np.integer]
) -> tuple[NDArray[np.intp], list[Numbers]]:
    """For each distinct key, in ascending order: its first row, and the sum of each column."""
    order = sort_order(*keys)
    is_first = np.arange(len(order)) == 0
    for key in keys:
        ranked = key[order]
        is_first[1:] |= ranked[1:] != ranked[:-1]
    starts = np.flatnonzero(is_first)
    return order[starts], [np.add.reduceat(v[order], starts, dtype=np.int64) for v in values]


def hash_rows(*columns: NDArray[np.integer]) -> Numbers:
    """A 64-bit hash of each row, the same in every process."""
    hashes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        hashes ^= column
        hashes = pd.util.hash_array(hashes.view(np.uint64) + _GOLDEN).view(np.int64)
    return hashes


def first_alike(*columns: NDArray[np.integer]) -> NDArray[np.intp]:
    """For each row, the first row that agrees with it in these columns, going by their hash."""
    hashes = hash_rows(*columns)
    rows = np.arange(len(hashes))
    if np.diff(np.sort(hashes)).all():  # the usual case, found in a third of the time
        return rows
    group, _ = pd.factorize(hashes)
    first = np.full(len(rows), len(rows))
    np.minimum.at(first, group, rows)
    return first[group]


def occurrence(group: NDArray[np.integer]) -> Numbers:
    """Number the rows of each group from 0, in their order."""
    return pd.Series(group).groupby(group, sort=False).cumcount().to_numpy()


def fingerprint(columns: Iterable[NDArray]) -> str:
    digest = hashlib.sha256()
    for column in columns:
        content = "\0".join(column).encode() if column.dtype == object else column.tobytes()
        digest.update(len(content).to_bytes(8) + content)
    return digest.hexdigest()[:32]
