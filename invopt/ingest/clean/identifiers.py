"""64-bit hashes of ids that are only compared with each other, as of transactions and lots."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.ingest.parse.cells import distinct, texts
from invopt.ingest.partition.rows import Numbers, hash_rows
from invopt.runtime.compiling import kernel

NO_ID = 0
ROUNDED_ID = 1  # such as 4.58E+10, which many different ids have become

_ZERO, _POINT, _SPACE, _PLUS, _E = b"0. +e"
_PLACEHOLDERS = ["NULL", "null", "\\N", "nan", "NaN", "None", "N/A", "n/a", "#N/A", "-"]
_LONGEST_PLACEHOLDER = max(map(len, _PLACEHOLDERS))


def hash_ids(ids: pa.Array) -> Numbers:
    """Hash ids so that 123, "123", "00123" and "123.0" agree."""
    is_text = ids.type in (pa.string(), pa.large_string(), pa.string_view())
    if not (is_text or pa.types.is_integer(ids.type)):
        values, codes = distinct(ids)
        return hash_ids(pa.array(texts(values), pa.large_string()))[codes]
    return _hash_array(ids, _placeholder_hashes())


def hash_cells(columns: Mapping[str, pa.Array]) -> Numbers:
    """Hash each row's values, whatever the order of the columns."""
    spelt = (
        pa.array(map(repr, column.to_pylist()), pa.string())
        if pa.types.is_nested(column.type)
        else column
        for _, column in sorted(columns.items())
    )
    return hash_rows(*map(hash_ids, spelt))


@cache
def _placeholder_hashes() -> Numbers:
    return _hash_array(pa.array(_PLACEHOLDERS), np.zeros(0, np.int64))


def _hash_array(ids: pa.Array, placeholders: Numbers) -> Numbers:
    """Arrow has no hash of each row, and through pandas it takes ten times as long."""
    ids = ids.cast(pa.large_string()).fill_null("")
    _, offsets, letters = ids.buffers()
    hashes = np.empty(len(ids), np.int64)
    ends = np.frombuffer(offsets, np.int64, len(ids) + 1, 8 * ids.offset)
    content = np.frombuffer(letters or b"", np.uint8)
    ends.flags.writeable = content.flags.writeable = False  # or Numba would compile for both
    _hash_texts(content, ends, placeholders, hashes)
    return hashes


@kernel
def _hash_texts(
    content: NDArray[np.uint8], ends: Numbers, placeholders: Numbers, hashes: Numbers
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
