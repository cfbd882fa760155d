"""64-bit hashes of ids and lines."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.ingest.parse.cells import distinct, texts
from invopt.runtime.compiling import LEAN, kernel

NO_ID = 0
ROUNDED_ID = 1  # such as 4.58E+10, which many different ids have become

Hashes = NDArray[np.int64]
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_ZERO, _POINT, _SPACE, _PLUS, _E = b"0. +e"
_PLACEHOLDERS = ["NULL", "null", "\\N", "nan", "NaN", "None", "N/A", "n/a", "#N/A", "-"]
_LONGEST_PLACEHOLDER = max(map(len, _PLACEHOLDERS))


def hash_ids(ids: pa.Array) -> Hashes:
    """Hash transaction ids so that 123, "123", "00123" and "123.0" agree."""
    if pa.types.is_integer(ids.type) or pa.types.is_string_view(ids.type):
        ids = ids.cast(pa.large_string())
    if not (pa.types.is_string(ids.type) or pa.types.is_large_string(ids.type)):
        values, codes = distinct(ids)
        return hash_ids(pa.array(texts(values), pa.large_string()))[codes]
    return _hash_array(ids, _placeholder_hashes())


def hash_cells(columns: Mapping[str, pa.Array]) -> Hashes:
    """Hash each row's values, whatever the order of the columns."""
    spelt = (
        pa.array(map(repr, column.to_pylist()), pa.string())
        if pa.types.is_nested(column.type)
        else column
        for _, column in sorted(columns.items())
    )
    return hash_rows(*map(hash_ids, spelt))


@cache
def _placeholder_hashes() -> Hashes:
    return _hash_array(pa.array(_PLACEHOLDERS), np.zeros(0, np.int64))


def _hash_array(ids: pa.Array, placeholders: Hashes) -> Hashes:
    ids = ids.cast(pa.large_string())
    ids = ids.fill_null("") if ids.null_count else ids
    _, offsets, letters = ids.buffers()
    hashes = np.empty(len(ids), np.int64)
    ends = np.frombuffer(offsets, np.int64, len(ids) + 1, 8 * ids.offset)
    content = np.frombuffer(letters or b"", np.uint8)
    ends.flags.writeable = content.flags.writeable = False  # or Numba would compile for both
    _hash_texts(content, ends, placeholders, hashes)
    return hashes


@kernel(**LEAN)
def _hash_texts(
    content: NDArray[np.uint8], ends: NDArray[np.int64], placeholders: Hashes, hashes: Hashes
) -> None:
    for row in range(len(hashes)):
        start, end = ends[row], ends[row + 1]
        while start < end and content[start] <= _SPACE:
            start += 1
        while start < end and content[end - 1] <= _SPACE:
            end -= 1
        if end - start > 2 and content[end - 2] == _POINT and content[end - 1] == _ZERO:
            end -= 2
        while start + 1 < end and content[start] == _ZERO:
            start += 1
        state = np.uint64(0xCBF29CE484222325)  # FNV-1a
        for at in range(start, end):
            state = (state ^ np.uint64(content[np.uint64(at)])) * np.uint64(0x100000001B3)
        hashes[row] = np.int64(state) if start < end else NO_ID
        if end - start > 4 and content[end - 3] == _PLUS and content[end - 4] | 32 == _E:
            hashes[row] = ROUNDED_ID
        if end - start <= _LONGEST_PLACEHOLDER:
            for placeholder in placeholders:
                if hashes[row] == placeholder:
                    hashes[row] = NO_ID


def hash_rows(*columns: NDArray[np.integer]) -> Hashes:
    hashes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        _stir(hashes, np.require(column, np.int64, ["C", "W"]))
    return hashes


@kernel(**LEAN)
def _stir(hashes: Hashes, column: NDArray[np.int64]) -> None:
    for row in range(len(hashes)):  # the finishing steps of SplitMix64
        state = np.uint64(hashes[row] ^ column[row]) + _GOLDEN
        state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        hashes[row] = np.int64(state ^ (state >> np.uint64(31)))


def first_alike(hashes: Hashes) -> NDArray[np.int64]:
    """Return for each row the first row that has its hash."""
    first = np.empty(len(hashes), np.int64)
    _find_first(hashes, np.zeros(2 << len(hashes).bit_length(), np.uint32), first)
    return first


@kernel(**LEAN)
def _find_first(hashes: Hashes, slots: NDArray[np.uint32], first: NDArray[np.int64]) -> None:
    last = len(slots) - 1
    for row in range(len(hashes)):
        slot = hashes[row] & last  # it holds a row plus one
        while slots[slot] and hashes[slots[slot] - 1] != hashes[row]:
            slot = (slot + 1) & last
        if not slots[slot]:
            slots[slot] = row + 1
        first[row] = slots[slot] - 1
