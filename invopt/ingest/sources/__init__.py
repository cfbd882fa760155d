"""CSV, Parquet and Excel files become cells."""
