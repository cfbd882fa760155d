"""The chain as the library holds it: stores, items, histories and policy levels.

A quantity is a whole number of base units, a day is a count from 1970-01-01, and an item is its
position in `Items`. Tables that users see hold units, dates and ids.
"""
