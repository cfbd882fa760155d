"""One decision for each item of a dc: unpack it there, or ship its cases."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from invopt.dc.unpacking.limits import choose_items
from invopt.dc.unpacking.schema import UNPACKING, UNPACKING_STORES
from invopt.dc.unpacking.totals import KeyedSums
from invopt.domain.settings.unpacking import UnpackingSettings

COLUMNS_NEEDED = [
    "item_id",
    "daily_mean",
    "weight",
    "ships_as",
    "case_cost",
    "unpacked_cost",
    "shelf_too_small",
]


def decide(
    dc: str, as_of: date | None, stores: Iterable[pa.Table], settings: UnpackingSettings
) -> pa.Table:
    """Return UNPACKING, in order of rank, from the UNPACKING_STORES rows of the dc's stores."""
    costs = ItemCosts()
    for table in stores:
        costs.add(table)
    return costs.decide(dc, as_of, settings)


class ItemCosts:
    """The weighted costs of one dc's items, summed over the stores added so far."""

    def __init__(self) -> None:
        self._totals = KeyedSums(["item_id"])
        self.add(UNPACKING_STORES.empty_table())

    def add(self, stores: pa.Table) -> None:
        weight = stores["weight"].to_numpy()
        case = weight * stores["case_cost"].to_numpy()
        unpacked = weight * stores["unpacked_cost"].to_numpy()
        in_cases_today = pc.equal(stores["ships_as"], "case").to_numpy()
        self._totals.add(
            {
                "item_id": stores["item_id"],
                "stores": np.ones(len(stores), np.int64),
                "shelves_too_small": stores["shelf_too_small"].cast(pa.int64()),
                "picks_per_day": weight * stores["daily_mean"].to_numpy(),
                "today_cost": np.where(in_cases_today, case, unpacked),
                "case_cost": case,
                "unpacked_cost": unpacked,
                "best_by_pair_cost": np.minimum(case, unpacked),
            }
        )

    def decide(self, dc: str, as_of: date | None, settings: UnpackingSettings) -> pa.Table:
        items = self._totals.table()
        gain = items["case_cost"].to_numpy() - items["unpacked_cost"].to_numpy()
        order = np.argsort(-gain, kind="stable")
        items, gain = items.take(order), gain[order]
        chosen = choose_items(gain, items["picks_per_day"].to_numpy(), settings)
        cost = np.where(chosen, items["unpacked_cost"].to_numpy(), items["case_cost"].to_numpy())
        year = settings.days_per_year
        columns = {
            "as_of": pa.repeat(pa.scalar(as_of, pa.date32()), len(items)),
            "dc": pa.repeat(dc, len(items)),
            "unpack_at": np.where(chosen, "dc", "store"),
            "yearly_saving": year * (items["case_cost"].to_numpy() - cost),
            "yearly_saving_on_today": year * (items["today_cost"].to_numpy() - cost),
            "rank": np.arange(1, len(items) + 1),
            **{name: items[name] for name in items.column_names},
        }
        return pa.table(columns, schema=UNPACKING)


class DcCosts:
    """As ItemCosts, for rows of any dcs in any order."""

    def __init__(self) -> None:
        self._by_dc: dict[str, ItemCosts] = defaultdict(ItemCosts)
        self._as_of: dict[str, date | None] = {}

    def add(self, stores: pa.Table) -> None:
        stores = stores.select(["as_of", "dc", *COLUMNS_NEEDED])
        for dc in pc.unique(stores["dc"]).to_pylist():
            rows = stores.filter(pc.equal(stores["dc"], dc))
            self._by_dc[dc].add(rows)
            dates = [pc.max(rows["as_of"]).as_py(), self._as_of.get(dc)]
            self._as_of[dc] = max(filter(None, dates), default=None)

    def decide(self, settings: UnpackingSettings) -> pa.Table:
        """Return UNPACKING by dc and rank; each dc has the as-of date of its newest store."""
        tables = [
            self._by_dc[dc].decide(dc, self._as_of[dc], settings) for dc in sorted(self._by_dc)
        ]
        return pa.concat_tables([UNPACKING.empty_table(), *tables])


def is_unpacked(unpacking: pa.Table) -> NDArray[np.bool_]:
    return pc.equal(unpacking["unpack_at"], "dc").to_numpy()


def decided_cost(unpacking: pa.Table) -> float:
    """The cost of a day under the decisions: scenario D, unless a limit binds."""
    case, unpacked = unpacking["case_cost"].to_numpy(), unpacking["unpacked_cost"].to_numpy()
    return float(np.where(is_unpacked(unpacking), unpacked, case).sum())
