"""A pharmacy's lines, and the same sales as other systems export them."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa

from invopt.domain.quantities import BASE_UNITS
from tests.ingest.partition.folders import Ingested, ago

DAYS = 140  # twenty weeks from a Monday
FORMS = ("csv", "parquet", "xlsx")


def prescriptions(days=DAYS, rate=1.5):
    random = np.random.default_rng(1)
    rows = [
        (ago(day), store, item, random.choice([30, 60, 90], p=[0.6, 0.25, 0.15]))
        for day in range(days, 0, -1)
        for store in ("S1", "S2")
        for item in "ABC"
        for _ in range(random.poisson(rate))
    ]
    return pd.DataFrame(rows, columns=["date", "store_id", "item_id", "quantity"])


def saved(frame, form):
    if form == "csv":
        return frame.to_csv(index=False)
    if form == "parquet":
        return pa.Table.from_pandas(frame, preserve_index=False)
    frame.to_excel(content := io.BytesIO(), index=False)
    return content.getvalue()


def read(folder, frame, form="csv", files=None, **settings):
    settings.setdefault("days", DAYS)
    files = {f"transactions.{form}": saved(frame, form), **(files or {})}
    return Ingested(folder, files, **settings)


def lines_in(frame):
    return sorted(frame[["date", "store_id", "item_id", "quantity"]].itertuples(False, None))


def lines_of(found):
    return sorted(
        (day, store.store_id, item, quantity)
        for store in found.chain.stores
        for item in found.chain.items.item_id
        for day, quantity in found.lines(item, store.store_id)
    )


def units(found):
    stores = found.chain.stores
    return sum(found.history(s.store_id).lines.quantity.sum() for s in stores) / BASE_UNITS
