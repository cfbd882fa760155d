"""A synthetic meat and seafood department: its products, promotions, sales and shelf.

All figures are assumptions. Random numbers are keyed by the week, as those of the calendar are.
The calendar's holidays apply here, but not its seasons or stock-outs. Sales respond to neither age
nor markdowns.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.quantities import BASE_UNITS
from invopt.domain.stores import Store
from invopt.domain.supply import SupplySchedule
from invopt.forecast.grids import later_in_cell
from invopt.simulation.cost_rates import CostRates
from invopt.simulation.freshness import Freshness, empty_aging
from invopt.simulation.simulator import NO_ORDERS, Path, empty_trace, simulate
from invopt.synthetic.calendar import ChainCalendar, dates_of, promotions_table, weeks_of
from invopt.synthetic.prescriptions import lines_table, table_of
from invopt.synthetic.shelf import orders_table


class _Product(NamedTuple):
    name: str
    category: str
    shelf_life_days: int
    unit_cost: float
    price: float
    pack_size: float
    usual_kg: float  # of one sale; 0 if it is sold by the piece
    lines_per_day: float


_PRODUCTS = (
    _Product("Chicken breast 500 g", "meat", 5, 3.2, 4.9, 4, 0, 9),
    _Product("Minced beef 500 g", "meat", 2, 3.0, 4.5, 2, 0, 10),
    _Product("Six pork sausages", "meat", 7, 2.1, 3.5, 6, 0, 5),
    _Product("Whole chicken", "meat", 4, 5.0, 7.5, 2, 0, 3),
    _Product("Sirloin steak by the kg", "meat", 4, 19.0, 29.0, 1, 0.45, 4),
    _Product("Lamb chops by the kg", "meat", 3, 13.0, 20.0, 0.5, 0.5, 2.5),
    _Product("Salmon fillet by the kg", "seafood", 3, 15.0, 24.0, 1, 0.4, 7),
    _Product("Cod fillet by the kg", "seafood", 2, 12.0, 19.0, 0.5, 0.4, 4),
    _Product("Cooked prawns 200 g", "seafood", 6, 2.8, 4.6, 4, 0, 3),
    _Product("Sushi tray", "seafood", 1, 3.1, 7.0, 1, 0, 8),
)
_IDS = pa.array([f"2{number:010d}" for number in range(1, len(_PRODUCTS) + 1)])  # no drug's
FRESH_ITEMS = len(_PRODUCTS)

# Times the mean, Monday first.
_WEEKDAYS = {
    "meat": (0.75, 0.75, 0.85, 1.0, 1.3, 1.55, 0.8),
    "seafood": (0.65, 0.8, 0.9, 1.1, 1.7, 1.3, 0.55),
}
_PROMOTED_WEEKS, _DISCOUNTS = 0.12, (0.15, 0.25)
_LIFT = 4.0  # demand rises by this many times the discount
_DAILY_SHAPE = 25.0  # of a gamma factor on each day's rate, which so varies by a fifth
_SECOND_PIECE_SHARE, _WEIGHT_SPREAD = 0.2, 0.3
_STEP = BASE_UNITS // 100  # the scales show 10 g
# Today's setting is the mean demand of the lead time, and this many days more at most.
_SPARE_DAYS = 2.5


def fresh_items() -> pa.Table:
    columns = dict(zip(_Product._fields[:6], zip(*_PRODUCTS, strict=True), strict=False))
    return pa.table(
        {
            "item_id": _IDS,
            **columns,
            "perishable": ["yes"] * FRESH_ITEMS,
            "shortage_cost": [round(each.price - each.unit_cost, 2) for each in _PRODUCTS],
        }
    )


def fresh_promotions(seed: int, days: range) -> pa.Table:
    return promotions_table("fresh promotion", _IDS, lambda week: _discounts(seed, week), days)


def fresh_tables(calendar: ChainCalendar, store: Store, days: range) -> dict[str, pa.Table]:
    """One store's store_items and transactions, and its stock and open_orders if asked for."""
    features = calendar.features
    number = int(store.store_id)
    random = np.random.default_rng([calendar.seed, number, 6])
    rate = np.array([each.lines_per_day for each in _PRODUCTS]) * random.uniform(0.6, 1.4)
    rate *= random.lognormal(0, 0.2, FRESH_ITEMS)
    product, day, quantity = _demand(calendar, rate, number, days)
    levels = [_todays_level(*pair, store) for pair in zip(_PRODUCTS, rate, strict=True)]
    high = np.array(levels, float)
    today = table_of(number, _IDS, current_reorder_point=high - 1, current_order_up_to=high)
    tables = {"store_items": today}
    if features.has_shelf:
        stock = np.zeros((FRESH_ITEMS, len(days)), np.int64)
        arriving = np.zeros((FRESH_ITEMS, len(days) + store.lead_time_days), np.int64)
        for at, level in enumerate(levels):
            path = Path(day[product == at], quantity[product == at])
            quantity[product == at], stock[at], arriving[at] = _trade(
                _PRODUCTS[at], path, level, store, days
            )
        if features.stock:
            counted = np.arange(len(days))[0 if features.stock == "daily" else -1 :]
            tables["stock"] = _lots(number, stock, arriving, counted, days)
        if features.open_orders:
            # The last evening's order is left for the plan to give.
            coming = arriving[:, len(days) : -1]
            tables["open_orders"] = orders_table(number, _IDS, coming, days.stop)
    sold = (day + np.int32(days.start), product, quantity / BASE_UNITS)
    lines = lines_table(number, sold, _IDS, count_down=True)  # apart from the drugs' ids
    return tables | {"transactions": lines.filter(quantity > 0)}


def _discounts(seed: int, week: int) -> NDArray[np.float64]:
    random = np.random.default_rng([seed, 0, 6, week])
    return (random.random(FRESH_ITEMS) < _PROMOTED_WEEKS) * random.choice(_DISCOUNTS, FRESH_ITEMS)


def _demand(
    calendar: ChainCalendar, rate: NDArray[np.float64], number: int, days: range
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int64]]:
    """Each line's product, day from 0 and base units, in order of day."""
    usual = np.array([_WEEKDAYS[each.category] for each in _PRODUCTS]).T * rate
    usual_kg = np.array([each.usual_kg for each in _PRODUCTS])
    weeks = []
    for week in weeks_of(days):
        random, monday = np.random.default_rng([calendar.seed, number, 7, week]), 7 * week - 3
        mean = usual * (1 + _LIFT * _discounts(calendar.seed, week))
        mean *= calendar.holiday_factor(range(monday, monday + 7))[:, None]
        lines = random.poisson(mean * random.gamma(_DAILY_SHAPE, 1 / _DAILY_SHAPE, mean.shape))
        day, product = np.divmod(np.repeat(np.arange(lines.size), lines.ravel()), FRESH_ITEMS)
        pieces = 1 + (random.random(len(day)) < _SECOND_PIECE_SHARE)
        kg = usual_kg[product] * random.lognormal(0, _WEIGHT_SPREAD, len(day))
        steps = np.rint(np.where(kg > 0, kg, pieces) * BASE_UNITS / _STEP)
        weeks.append((product, monday + day - days.start, steps.astype(np.int64) * _STEP))
    product, day, quantity = map(np.concatenate, zip(*weeks, strict=True))
    within = (day >= 0) & (day < len(days))
    return product[within].astype(np.int32), day[within].astype(np.int32), quantity[within]


def _todays_level(product: _Product, rate: float, store: Store) -> int:
    """One order-up-to level for all days, in units."""
    daily = rate * (product.usual_kg or 1 + _SECOND_PIECE_SHARE)
    spare_days = min(0.6 * product.shelf_life_days, _SPARE_DAYS)
    return int(np.ceil(daily * (store.lead_time_days + spare_days)))


def _trade(
    product: _Product, path: Path, level: int, store: Store, days: range
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
    """What each line got, each day's closing stock, and each morning's delivery."""
    life, trace = product.shelf_life_days, empty_trace(len(days))
    aging = empty_aging(Freshness(life, _STEP, 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), len(days))
    aging.levels[:] = (level - 1) * BASE_UNITS, level * BASE_UNITS
    # The first deliveries are equal: where little outlasts the lead time, a swing would never fade.
    opening = np.full(store.lead_time_days, -(-level // store.lead_time_days) * BASE_UNITS)
    aging.incoming[: len(opening)] = opening[: len(days)]
    rates = CostRates(round(product.pack_size * BASE_UNITS), 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, True)
    schedule = SupplySchedule(store).review_days(days)
    simulate(path, schedule, rates, NO_ORDERS, (0, len(days)), 0, trace, aging)
    # A day's shortfall falls on its last customers.
    unmet = np.clip(trace.short[path.day] - later_in_cell(*path), 0, path.quantity)
    return path.quantity - unmet, trace.stock, np.concatenate([opening, trace.ordered])


def _lots(
    number: int,
    stock: NDArray[np.int64],
    arriving: NDArray[np.int64],
    counted: NDArray[np.int64],
    days: range,
) -> pa.Table:
    """The oldest sell first, so the stock is what came last. An empty shelf has one row of 0."""
    rows: list[tuple[int, int, int, int | None]] = []
    for at, product in enumerate(_PRODUCTS):
        for day in counted.tolist():
            left, arrival = stock[at, day], day
            if not left:
                rows.append((at, day, 0, None))
            while left:
                if lot := min(left, arriving[at, arrival]):
                    rows.append((at, day, lot, days.start + arrival + product.shelf_life_days - 1))
                left, arrival = left - lot, arrival - 1
    products, on, on_hand, expires = zip(*rows, strict=True)
    return table_of(
        number,
        _IDS.take(np.array(products)),
        date=dates_of(days.start + np.array(on)),
        on_hand=np.array(on_hand) / BASE_UNITS,
        expires_on=pa.array(expires, pa.date32()),
    )
