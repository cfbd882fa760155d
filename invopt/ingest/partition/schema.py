"""The rejects table."""

from invopt.storage.columns import AS_OF, TEXT, WHOLE, OutputColumn, OutputTable

REJECTS_TABLE = OutputTable(
    "A row for each input row that was set aside.",
    [
        AS_OF,
        OutputColumn(
            "division",
            TEXT,
            "Empty if the row's store is unknown. Such rows lie in `(no-division).parquet`.",
        ),
        OutputColumn("file", TEXT, "The input file."),
        OutputColumn(
            "row", WHOLE, "As a spreadsheet would show it, the header included. In Parquet, from 1."
        ),
        OutputColumn("reason", TEXT, "What is wrong with the row."),
    ],
)
REJECTS = REJECTS_TABLE.schema
