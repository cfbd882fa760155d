"""64-bit hashes of ids that are only compared with each other, as of transactions and lots."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from invopt.ingest.parse.cells import distinct, texts
from invopt.ingest.partition.rows import Flags, Numbers, hash_rows

NO_ID = 0
ROUNDED_ID = 1  # such as 4.58E+10, which many different ids have become

_PLACEHOLDERS = ["", "NULL", "null", "\\N", "nan", "NaN", "None", "N/A", "n/a", "#N/A", "-"]
_SPACES = "".join(map(chr, range(33)))  # and control characters


def hash_ids(ids: pa.Array) -> Numbers:
    """Hash ids so that 123, "123", "00123" and "123.0" agree."""
    is_text = ids.type in (pa.string(), pa.large_string(), pa.string_view())
    if not (is_text or pa.types.is_integer(ids.type)):
        values, codes = distinct(ids)
        return hash_ids(pa.array(texts(values), pa.large_string()))[codes]
    ids = pc.ascii_trim(ids.cast(pa.large_string()).fill_null(""), _SPACES)
    # A regular expression costs as much as the hash, so a plain search goes first.
    if _flags(pc.ends_with(ids, ".0")).any():
        ids = pc.replace_substring_regex(ids, r"(?s)(.)\.0$", r"\1")
    bare = pc.ascii_ltrim(ids, "0").cast(pa.large_binary())
    rounded = _flags(pc.match_substring(bare, "+"))
    if rounded.any():
        rounded = _flags(pc.match_substring_regex(bare, r".[eE]\+..$"))
    hashes = pd.util.hash_array(bare.to_numpy(zero_copy_only=False), categorize=False)
    hashes[_flags(pc.is_in(ids, pa.array(_PLACEHOLDERS)))] = NO_ID
    hashes[rounded] = ROUNDED_ID
    return hashes.view(np.int64)


def hash_cells(columns: Mapping[str, pa.Array]) -> Numbers:
    """Hash each row's values, whatever the order of the columns."""
    spelt = (
        pa.array(map(repr, column.to_pylist()), pa.string())
        if pa.types.is_nested(column.type)
        else column
        for _, column in sorted(columns.items())
    )
    return hash_rows(*map(hash_ids, spelt))


def _flags(array: pa.BooleanArray) -> Flags:
    return array.to_numpy(zero_copy_only=False)
