"""What the optional tables say about a dc's own stock."""

from typing import NamedTuple

from invopt.chain.shelf_records import Lots, OpenOrders


class DcRecords(NamedTuple):
    lots: Lots = Lots()
    open_orders: OpenOrders = OpenOrders()
