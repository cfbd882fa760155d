"""Keeps users' text from turning into a formula when a spreadsheet opens a CSV file."""

import pyarrow as pa
import pyarrow.compute as pc

# An apostrophe is escaped too, so that dropping one leading apostrophe always restores the text.
_FORMULA_START = r"^([=+\-@\t\r'])"


def as_text(table: pa.Table) -> pa.Table:
    """Put an apostrophe before each text that a spreadsheet would evaluate."""
    columns = [
        pc.replace_substring_regex(column, _FORMULA_START, r"'\1")
        if pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
        else column
        for column in table.columns
    ]
    # Arrow 26's CSV writer emits stray memory for an empty first chunk.
    return pa.table(columns, names=table.column_names).combine_chunks()
