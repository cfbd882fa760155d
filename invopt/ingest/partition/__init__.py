"""Transactions are cleaned and split into one history a store."""
