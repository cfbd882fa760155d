"""Returns are taken off the sales that they undo."""

import numpy as np
from numpy.typing import NDArray

from invopt.runtime.compiling import kernel

Column = NDArray[np.int64]


def net_returns(item: NDArray[np.integer], moment: Column, quantity: Column) -> tuple[Column, int]:
    """Return what is left of each line, and how many returns found too little to undo.

    The lines are in order of item and moment. A return undoes the latest earlier sale of equal
    quantity; failing that, it comes off the latest sales. A sale at the return's own moment counts
    as earlier. What is left, as a set of lines, does not depend on the order within a moment.
    """
    left = quantity.copy()
    unmatched = _net(item.astype(np.int64), moment.copy(), left) if (left < 0).any() else 0
    return left, unmatched


@kernel
def _net(item: Column, moment: Column, left: Column) -> int:
    unmatched = first = start = 0
    while start < len(left):
        if item[start] != item[first]:
            first = start
        end = start + 1
        while end < len(left) and item[end] == item[start] and moment[end] == moment[start]:
            end += 1
        owed = returns = 0
        for line in range(start, end):
            if left[line] < 0:
                sale = end - 1
                while sale >= first and left[sale] != -left[line]:
                    sale -= 1
                if sale >= first:
                    left[sale] = 0
                else:  # pooled, so that the order of one moment's returns cannot matter
                    owed -= left[line]
                    returns += 1
                left[line] = 0
        latest = end - 1
        while owed:
            while latest >= first and not left[latest]:
                latest -= 1
            if latest < first:
                unmatched += returns
                break
            largest = sale = latest
            while sale >= first and moment[sale] == moment[latest]:
                if left[sale] > left[largest]:
                    largest = sale
                sale -= 1
            taken = min(owed, left[largest])
            left[largest] -= taken
            owed -= taken
        start = end
    return unmatched
