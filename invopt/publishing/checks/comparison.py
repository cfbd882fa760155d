"""A division's stock value against its last publication, over the stores that are in both."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from invopt.domain.items import Items
from invopt.publishing.manifest import Comparison, PairShift, Shift
from invopt.publishing.record import Publication

CAUSES_SHOWN = 10  # stores, items and pairs; by judgement
_COLUMNS = ["reorder_point", "order_up_to", "unit_cost", "demand_per_day"]
COMPARED_COLUMNS = ["item_id", "expected_stock", *_COLUMNS]
# Sections of the settings that change no store policy.
_IDLE_SECTIONS = ("cluster", "watch", "guards", "export", "report", "warehouse")


class StockComparer:
    def __init__(self) -> None:
        self._by_store: dict[str, pd.Series] = {}
        self._by_item = pd.DataFrame(columns=["before", "after"], dtype=float)
        self._pairs: list[PairShift] = []

    def add(self, store_id: str, before: pa.Table, after: pa.Table) -> None:
        old, new = _valued(before).align(_valued(after), fill_value=0.0)
        values = pd.DataFrame({"before": old["value"], "after": new["value"]})
        self._by_store[store_id] = values.sum()
        self._by_item = self._by_item.add(values, fill_value=0)
        change = (values["after"] - values["before"]).sort_values(kind="stable")
        # Both ends, since the direction of the whole is not yet known.
        ends = change.index[:CAUSES_SHOWN].union(change.index[-CAUSES_SHOWN:])
        olds, news = old.loc[ends].to_dict("index"), new.loc[ends].to_dict("index")
        self._pairs += [
            PairShift.model_validate(
                {
                    "id": item_id,
                    "store_id": store_id,
                    "before": olds[item_id]["value"],
                    "after": news[item_id]["value"],
                    **{name: (olds[item_id][name], news[item_id][name]) for name in _COLUMNS},
                }
            )
            for item_id in ends
        ]

    def result(self, last: Publication, items: Items, settings: list[str]) -> Comparison:
        """List what moved furthest in the direction of the whole."""
        before, after = self._by_item.sum().tolist()
        sign = np.sign(after - before)
        names = dict(zip(items.item_id, items.name, strict=True))

        def first(shifts: list[Any], named: bool = True) -> list[Any]:
            along = [shift for shift in shifts if sign * shift.change > 0]
            along.sort(key=lambda shift: -sign * shift.change)
            for shift in along[:CAUSES_SHOWN] if named else ():
                shift.name = names.get(shift.id, "")
            return along[:CAUSES_SHOWN]

        by_item = self._by_item.itertuples()
        return Comparison(
            since=last.as_of,
            stores_compared=len(self._by_store),
            before=before,
            after=after,
            stores=first([Shift(id=name, **sums) for name, sums in self._by_store.items()], False),
            items=first([Shift(id=name, before=old, after=new) for name, old, new in by_item]),
            pairs=first(self._pairs),
            settings=settings,
        )


def stock_value(policies: pa.Table) -> float:
    return float(policies["expected_stock"].to_numpy() @ policies["unit_cost"].to_numpy())


def changed_settings(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    return [
        f"{section}.{key} from {old[section][key]} to {value}"
        for section, values in new.items()
        if section not in _IDLE_SECTIONS
        for key, value in values.items()
        if old.get(section, {}).get(key, value) != value
    ]


def _valued(policies: pa.Table) -> pd.DataFrame:
    columns = {name: policies[name].to_numpy() for name in _COLUMNS}
    columns["value"] = policies["expected_stock"].to_numpy() * columns["unit_cost"]
    return pd.DataFrame(columns, index=policies["item_id"].to_numpy())
