"""Returns are taken off the sales that they undo."""

import numpy as np
from numpy.typing import NDArray

from invopt.ingest.partition.rows import Numbers
from invopt.runtime.compiling import kernel


def net_returns(
    item: NDArray[np.integer], moment: Numbers, quantity: Numbers
) -> tuple[Numbers, int]:
    """Return what is left of each line, and how many returns found too little to undo.

    The lines are in order of item and moment. A return undoes the latest earlier sale of equal
    quantity; failing that, it comes off the latest sales. A sale at the return's own moment counts
    as earlier. What is left, as a set of lines, does not depend on the order within a moment.
    """
    left = quantity.copy()
    if not len(returns := np.flatnonzero(left < 0)):
        return left, 0
    item, moment = np.require(item, np.int32, ["C", "W"]), np.require(moment, np.int64, ["C", "W"])
    return left, _net(item, moment, left, returns)


@kernel
def _net(item: NDArray[np.int32], moment: Numbers, left: Numbers, negative: Numbers) -> int:
    unmatched = end = 0
    for start in negative:  # the first return of an item's moment settles them all
        if start < end:
            continue
        own, end = item[start], start + 1
        while end < len(left) and item[end] == own and moment[end] == moment[start]:
            end += 1
        owed = returns = 0
        for line in range(start, end):
            if left[line] < 0:
                sale = end - 1
                while sale >= 0 and item[sale] == own and left[sale] != -left[line]:
                    sale -= 1
                if sale >= 0 and item[sale] == own:
                    left[sale] = 0
                else:  # pooled, so that the order of one moment's returns cannot matter
                    owed -= left[line]
                    returns += 1
                left[line] = 0
        latest = end - 1
        while owed:
            while latest >= 0 and item[latest] == own and not left[latest]:
                latest -= 1
            if latest < 0 or item[latest] != own:
                unmatched += returns
                break
            largest = sale = latest
            while sale >= 0 and item[sale] == own and moment[sale] == moment[latest]:
                if left[sale] > left[largest]:
                    largest = sale
                sale -= 1
            taken = min(owed, left[largest])
            left[largest] -= taken
            owed -= taken
    return unmatched
