"""Tables in SQLite or PostgreSQL, copied to scratch files from one snapshot."""
