"""One module an input table: its columns, and what is built from its rows."""
