"""A division's stock value against its last publication, over the stores that are in both."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from invopt.domain.items import Items
from invopt.domain.settings.load import Settings
from invopt.publishing.manifest import Comparison, Manifest, PairShift, Shift

CAUSES_SHOWN = 10  # rows in each of the report's tables of stores, items and pairs
_COLUMNS = ["reorder_point", "order_up_to", "unit_cost", "demand_per_day"]
COMPARED_COLUMNS = ["item_id", "expected_stock", *_COLUMNS]
# Sections of the settings that change no store policy.
_IDLE_SECTIONS = ("cluster", "watch", "guards", "export", "report", "warehouse")

AnyShift = TypeVar("AnyShift", bound=Shift)
Compared = Iterable[tuple[str, pa.Table, pa.Table]]  # a store's id, and its last and new policies


def has_jumped(stores: Compared, limit: float) -> bool:
    """Whether the stock value has moved too far, either way.

    Args:
        stores, limit: Those in both weeks, and the change allowed, as a share of the last value.
    """
    values = [(stock_value(old), stock_value(new)) for _, old, new in stores]
    before, after = np.reshape(values, (-1, 2)).sum(axis=0)
    return bool(before > 0 and abs(after / before - 1) > limit)


def compare_stock(stores: Compared, items: Items, last: Manifest, settings: Settings) -> Comparison:
    """List the stores, items and pairs that moved furthest in the direction of the whole.

    Args:
        stores, items: Those in both weeks, and the item table for the names.
        last, settings: The manifest of the last publication, and this run's settings.
    """
    names = dict(zip(items.item_id, items.name, strict=True))
    by_item = pd.DataFrame(columns=["before", "after"], dtype=float)
    by_store, pairs = [], []
    for store_id, earlier, policies in stores:
        old, new = _valued(earlier).align(_valued(policies), fill_value=0.0)
        values = pd.DataFrame({"before": old["value"], "after": new["value"]})
        by_store.append(Shift(id=store_id, **values.sum()))
        by_item = by_item.add(values, fill_value=0)
        change = (values["after"] - values["before"]).sort_values(kind="stable")
        # Both ends, since the direction of the whole is not yet known.
        for item in change.index[:CAUSES_SHOWN].union(change.index[-CAUSES_SHOWN:]):
            both = {name: (old.at[item, name], new.at[item, name]) for name in _COLUMNS}
            ids = {"id": item, "name": names.get(item, ""), "store_id": store_id}
            pairs.append(PairShift.model_validate(ids | both | dict(values.loc[item])))
    before, after = by_item.sum().tolist()
    sign = np.sign(after - before)

    def largest(shifts: Iterable[AnyShift]) -> list[AnyShift]:
        along = [shift for shift in shifts if sign * shift.change > 0]
        return sorted(along, key=lambda shift: -sign * shift.change)[:CAUSES_SHOWN]

    return Comparison(
        since=last.as_of,
        stores_compared=len(by_store),
        before=before,
        after=after,
        stores=largest(by_store),
        items=largest(
            Shift(id=item, name=names.get(item, ""), before=old, after=new)
            for item, old, new in by_item.itertuples()
        ),
        pairs=largest(pairs),
        settings=_changed_settings(last.settings, settings.model_dump(mode="json")),
    )


def stock_value(policies: pa.Table) -> float:
    """Return the value of the expected stock, at unit cost.

    Args:
        policies: Rows with `expected_stock` and `unit_cost`.
    """
    return float(policies["expected_stock"].to_numpy() @ policies["unit_cost"].to_numpy())


def _changed_settings(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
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
