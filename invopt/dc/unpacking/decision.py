"""One decision for each item of a dc: unpack it there, or ship its cases."""

from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invopt.dc.unpacking.limits import choose_items
from invopt.dc.unpacking.schema import UNPACKING, UNPACKING_STORES
from invopt.dc.unpacking.totals import KeyedSums
from invopt.domain.settings.unpacking import UnpackingSettings

_COSTS = ["case_cost", "unpacked_cost"]
COLUMNS_NEEDED = ["item_id", "daily_mean", "weight", "ships_as", "shelf_too_small", *_COSTS]


def decide(
    dc: str, as_of: date | None, stores: Iterable[pa.Table], settings: UnpackingSettings
) -> pa.Table:
    """Return one dc's UNPACKING, in order of rank.

    Args:
        dc, as_of: For the columns of these names.
        stores: The COLUMNS_NEEDED of its stores' UNPACKING_STORES, in any pieces.
        settings: The limits of the small-parts line, and the days of a year.
    """
    costs = DcCosts()
    for rows in stores:
        columns = {name: rows[name] for name in COLUMNS_NEEDED}
        columns["dc"] = pa.repeat(dc, len(rows))
        columns["as_of"] = pa.repeat(pa.scalar(as_of, pa.date32()), len(rows))
        costs.add(columns)
    return costs.decide(settings)


class DcCosts:
    """The weighted costs of each dc's items, summed over the stores added so far."""

    def __init__(self) -> None:
        self._totals = KeyedSums(["dc", "item_id"], largest=["as_of"])
        self.add(UNPACKING_STORES.empty_table())

    def add(self, stores: pa.Table | Mapping[str, pa.Array]) -> None:
        """Count more pairs.

        Args:
            stores: Rows of UNPACKING_STORES, of any dcs in any order.
        """
        weight = stores["weight"].to_numpy()
        case, unpacked = (weight * stores[name].to_numpy() for name in _COSTS)
        self._totals.add(
            {
                **{name: stores[name] for name in ("as_of", "dc", "item_id")},
                "stores": np.ones(len(weight), np.int64),
                "shelves_too_small": stores["shelf_too_small"].cast(pa.int64()),
                "picks_per_day": weight * stores["daily_mean"].to_numpy(),
                "today_cost": np.where(pc.equal(stores["ships_as"], "case"), case, unpacked),
                "case_cost": case,
                "unpacked_cost": unpacked,
                "best_by_pair_cost": np.minimum(case, unpacked),
            }
        )

    def decide(self, settings: UnpackingSettings) -> pa.Table:
        """Return UNPACKING by dc and rank; each dc has the as-of date of its newest store."""
        items = self._totals.table()
        dcs = pc.unique(items["dc"])
        tables = (_decide_dc(items.filter(pc.field("dc") == dc), settings) for dc in dcs)
        return pa.concat_tables([UNPACKING.empty_table(), *tables])


def _decide_dc(items: pa.Table, settings: UnpackingSettings) -> pa.Table:
    loss = items["unpacked_cost"].to_numpy() - items["case_cost"].to_numpy()
    items = items.take(np.argsort(loss, kind="stable"))
    case, unpacked = (items[name].to_numpy() for name in _COSTS)
    chosen = choose_items(case - unpacked, items["picks_per_day"].to_numpy(), settings)
    cost = np.where(chosen, unpacked, case)
    columns = {
        **{name: items[name] for name in items.column_names},
        "as_of": pa.repeat(pc.max(items["as_of"]), len(items)),
        "unpack_at": np.where(chosen, "dc", "store"),
        "yearly_saving": settings.days_per_year * (case - cost),
        "yearly_saving_on_today": settings.days_per_year * (items["today_cost"].to_numpy() - cost),
        "rank": np.arange(1, len(items) + 1),
    }
    return pa.table(columns, schema=UNPACKING)


def is_unpacked(unpacking: pa.Table) -> NDArray[np.bool_]:
    """Mark the items that their dc unpacks.

    Args:
        unpacking: Rows of UNPACKING.
    """
    return pc.equal(unpacking["unpack_at"], "dc").to_numpy()


def decided_cost(unpacking: pa.Table) -> float:
    """The cost of a day under the decisions: scenario D, unless a limit binds."""
    case, unpacked = (unpacking[name].to_numpy() for name in _COSTS)
    return float(np.where(is_unpacked(unpacking), unpacked, case).sum())
