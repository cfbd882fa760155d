"""What a day of a pair's history tells about its demand."""

from enum import IntEnum


class Seen(IntEnum):
    """From REPORTED on, the day is missing data: neither its lines nor its time count."""

    WHOLE = 0
    SOLD_OUT = 1  # its lines are a lower bound
    REPORTED = 2  # in the stockouts table
    EMPTY = 3  # by the stock table
    SHORTAGE = 4  # inferred from sales that stopped
    CATCH_UP = 5  # it may hold lines that were owed from the days before


MISSING = Seen.REPORTED.value
