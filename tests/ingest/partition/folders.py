"""Small data folders, and their split."""

from datetime import date, timedelta

import pyarrow.parquet as pq

from invopt.domain.days import to_date, to_day
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.load import load_settings
from invopt.ingest.partition.split import FATES, split_by_store
from invopt.ingest.source import open_source
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location

AS_OF = date(2026, 2, 2)
HEADER = "date,store_id,item_id,quantity\n"
STORES = "store_id,division,delivery_days,lead_time_days\nS1,001,Mon Thu,1\nS2,002,Tue Fri,2\n"
ITEMS = "item_id,unit_cost,pack_size\nA,0.5,30\nB,2,1\nC,1,8.5\n"


def ago(days):
    return (AS_OF - timedelta(days=days)).isoformat()


def steady(days=100, stores=("S1", "S2"), item="C"):
    """A line a day in each store, so that a few bad rows are a small share."""
    return "".join(f"{ago(d)},{store},{item},1\n" for d in range(days, 0, -1) for store in stores)


def write(folder, files):
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str | bytes):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        else:
            pq.write_table(content, path, row_group_size=50)


class Ingested:
    """Writes the files, adds stores and items if they lack, and splits them."""

    def __init__(self, folder, files, *, as_of=AS_OF, divisions=None, days=220, **settings):
        tables = {name.partition(".")[0] for name in files}
        defaults = {"stores": STORES, "items": ITEMS}
        files = {
            f"{name}.csv": text for name, text in defaults.items() if name not in tables
        } | files
        write(folder / "data", files)
        export = settings.pop("export", {})
        calendar = settings.pop("calendar", {})
        self.settings = load_settings({"input": settings, "export": export, "calendar": calendar})
        self.folder, self.end = folder, to_day(as_of)
        self.source = open_source(Location.of(folder / "data"), self.settings)
        self.chain = self.source.chain
        self.split = split_by_store(
            self.source,
            self.end - days,
            self.end,
            divisions or self.chain.divisions,
            Location.of(folder / "scratch"),
            InProcess(),
            self.settings,
        )
        self.counts = self.split.counts
        self.warnings = " ".join(self.source.warnings + self.split.warnings)
        assert self.counts["read"] == sum(self.counts[fate] for fate in FATES)

    def history(self, store_id="S1", days_earlier=0, older=False):
        (store,) = (store for store in self.chain.stores if store.store_id == store_id)
        return self.split.history(
            store, self.chain.items, self.end - days_earlier, 220, older=older
        )

    def lines(self, item_id="A", store_id="S1", days_earlier=0):
        return [
            (to_date(day).isoformat(), quantity / BASE_UNITS)
            for item, day, quantity in zip(*self.history(store_id, days_earlier).lines, strict=True)
            if self.chain.items.item_id[item] == item_id
        ]

    def rejects(self, division):
        file = self.folder / "rejects.parquet"
        count = self.split.write_rejects(division, Location.of(file))
        rows = pq.read_table(file).to_pylist()
        assert len(rows) == count
        return [(row["file"], row["row"], row["reason"]) for row in rows]
