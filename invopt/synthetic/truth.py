"""The demand behind a synthetic chain, to hold estimates against."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.synthetic.calendar import ChainCalendar
from invopt.synthetic.catalogue import catalogue_for
from invopt.synthetic.features import Features
from invopt.synthetic.prescriptions import choose_assortment, expected_lines, mean_fills
from invopt.synthetic.shelf import shortages


class TrueDemand(NamedTuple):
    """One store's drugs, in ascending order of id."""

    item_id: NDArray[np.object_]
    lines: NDArray[np.float64]  # expected, by pair and day, had there always been stock
    line_size: NDArray[np.float64]  # mean units
    short: NDArray[np.bool_]  # by pair and day: in a stock-out, reported or not


def true_demand(
    store_id: str, days: range, *, items: int, seed: int = 0, features: Features | None = None
) -> TrueDemand:
    """`items`, `seed` and `features` are as given to `generate`. The days may lie ahead."""
    catalogue, number, features = catalogue_for(items, seed), int(store_id), features or Features()
    assortment = choose_assortment(catalogue, items, seed, number)
    item = assortment.item
    factor = ChainCalendar(catalogue, features, seed).factor(item, days)
    short = shortages(len(item), seed, number, days)[0] & features.stockouts
    ids = catalogue.table["item_id"].to_numpy()[item]
    lines, order = expected_lines(catalogue, assortment, days) * factor, np.argsort(ids)
    return TrueDemand(ids[order], lines[order], mean_fills(catalogue, item)[order], short[order])
