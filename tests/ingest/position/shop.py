"""One store that sells 20 a day of item A, in packs of 10 and cases of 40, up to Sunday 31 May."""

from datetime import date, timedelta

from invopt.domain.inventory import store_inventory
from invopt.domain.quantities import BASE_UNITS
from tests.ingest.partition.folders import Ingested

AS_OF = date(2026, 6, 1)
STORES = "store_id,division,delivery_days,lead_time_days\nS1,north,Mon Wed Fri,2\n"
ITEMS = "item_id,unit_cost,pack_size,case_size\nA,2,10,4\nB,2,10,\n"
DAYS = [AS_OF - timedelta(days=back) for back in range(220, 0, -1)]


def sales(sign=1):
    rows = (f"{day},S1,A,{sign * units},Sale\n" for day in DAYS for units in (8, 12))
    return "date,store_id,item_id,quantity,type\n" + "".join(rows)


class Shop(Ingested):
    """Each table is given as lines without the store and the item, which are S1 and A."""

    def __init__(self, folder, *, ledger=(), sign=1, files=None, settings=None, **tables):
        tables = {"stock": ("date,on_hand", "2026-05-31,60")} | tables
        texts = {
            f"{name}.csv": f"store_id,item_id,{header}\n" + "".join(f"S1,A,{r}\n" for r in rows)
            for name, (header, *rows) in (entry for entry in tables.items() if entry[1])
        }
        moves = "".join(f"{day},S1,A,{units},{kind}\n" for day, units, kind in ledger)
        texts |= {"stores.csv": STORES, "items.csv": ITEMS, "transactions.csv": sales(sign) + moves}
        super().__init__(folder, texts | (files or {}), as_of=AS_OF, **settings or {})
        self.stock = store_inventory(self.history(), self.chain.items, self.settings.policy)
        self.on_hand = self.stock.on_hand[0] / BASE_UNITS
        self.on_order = self.stock.coming.quantity.sum() / BASE_UNITS
        self.codes = {warning.code for warning in self.split.warnings}
