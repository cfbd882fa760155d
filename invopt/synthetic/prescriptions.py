"""One synthetic store: the drugs it carries, today's settings, and its prescriptions.

Random numbers are keyed by seed, store and stretch of the calendar. So a store does not depend on
the others, and a later as-of date continues the same history.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from invopt.domain.days import weekday
from invopt.synthetic.catalogue import Catalogue

_LINES_PER_PAIR_DAY = 50_000 / 2_000 / 220  # Zhang et al. (2014), reversals included
_REVERSED_SHARE = 0.015
_REVERSAL_DAYS = 10  # an uncollected prescription goes back on the shelf within this time
_REFILL_SLIP_DAYS = 3
_STRETCH_DAYS = 120
_THERAPY_MONTHS = 12  # the longest that one prescription is refilled

# A fill as a multiple of the usual one. For a chronic drug it is also the months between fills.
_CHRONIC_MULTIPLES = np.array([1, 1, 1, 1, 2, 3, 3, 3, 3, 3])
_ACUTE_MULTIPLES = np.array([0.5, 1, 1, 1, 1, 1, 1, 1.5, 1.5, 2])
_MEAN_FILLS = (_THERAPY_MONTHS // _CHRONIC_MULTIPLES + 1) / 2  # of one chronic prescription
_DOUBLE_DOSE_SHARE = 0.1

# The chance that a line due on each weekday, Monday first, moves, and by how many days.
_MOVED_SHARE = np.array([0, 0, 0, 0.05, 0, 0.3, 0.5])
_MOVED_DAYS = np.array([0, 0, 0, -2, 0, -1, 1])

_REORDER_DAYS, _ORDER_UP_TO_DAYS = 14, 28
_SPARE_PACKS = 3  # of shelf above today's order-up-to level; a case, for a drug that ships in cases


class Assortment(NamedTuple):
    item: NDArray[np.int32]  # position in the catalogue
    lines_per_day: NDArray[np.float64]


Lines = tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]  # day, item and units


def store_id(number: int) -> str:
    return f"{number:04d}"


def choose_assortment(catalogue: Catalogue, items: int, seed: int, number: int) -> Assortment:
    """Every store carries the popular drugs; stores differ in the tail, in size and in taste."""
    random = np.random.default_rng([seed, number, 0])
    appeal = catalogue.popularity * random.lognormal(0, 0.45, len(catalogue.popularity))
    item = np.sort(np.argsort(-appeal, kind="stable")[:items]).astype(np.int32)
    sales_per_day = items * _LINES_PER_PAIR_DAY / (1 + _REVERSED_SHARE) * random.uniform(0.6, 1.4)
    return Assortment(item, sales_per_day * appeal[item] / appeal[item].sum())


def mean_fills(catalogue: Catalogue, item: NDArray[np.int32]) -> NDArray[np.float64]:
    """Units in the average line."""
    chronic_fill = (1 + _DOUBLE_DOSE_SHARE) * np.average(_CHRONIC_MULTIPLES, weights=_MEAN_FILLS)
    acute_fill = np.where(
        catalogue.sealed[item], np.ceil(_ACUTE_MULTIPLES).mean(), _ACUTE_MULTIPLES.mean()
    )
    return catalogue.usual_fill[item] * np.where(catalogue.chronic[item], chronic_fill, acute_fill)


def expected_lines(
    catalogue: Catalogue, assortment: Assortment, days: range
) -> NDArray[np.float64]:
    """The mean of the sales that `transactions` draws, by pair and day."""
    day = np.asarray(days)
    week = 1 - _MOVED_SHARE + np.bincount((np.arange(7) + _MOVED_DAYS) % 7, _MOVED_SHARE, 7)
    season = _season(catalogue, assortment.item[:, None], day)
    return assortment.lines_per_day[:, None] * season * week[weekday(day)]


def _season(
    catalogue: Catalogue, item: NDArray[np.int32], day: NDArray[np.int64]
) -> NDArray[np.float64]:
    angle = 2 * np.pi * (day - catalogue.season_peak_day[item]) / 365.25
    return 1 + catalogue.season_swing[item] * np.cos(angle)


def store_items(catalogue: Catalogue, assortment: Assortment, number: int) -> pa.Table:
    """Today's settings: reorder at 14 days of supply, up to 28, or by one usual fill if more."""
    item = assortment.item
    usual_fill = catalogue.usual_fill[item]
    demand_per_day = assortment.lines_per_day * mean_fills(catalogue, item)
    reorder_point = np.ceil(_REORDER_DAYS * demand_per_day)
    order_up_to = np.ceil(
        np.maximum(_ORDER_UP_TO_DAYS * demand_per_day, reorder_point + usual_fill)
    )
    pack_size = catalogue.table["pack_size"].to_numpy()[item]
    in_cases = catalogue.table["ships_as"].to_numpy()[item] == "case"
    spare = np.where(in_cases, catalogue.table["case_size"].to_numpy()[item], _SPARE_PACKS)
    return table_of(
        number,
        catalogue.table["item_id"].take(item),
        shelf_capacity=np.ceil(order_up_to / pack_size).astype(np.int64) + spare,
        current_reorder_point=reorder_point,
        current_order_up_to=order_up_to,
    )


def transactions(
    catalogue: Catalogue, assortment: Assortment, seed: int, number: int, days: range
) -> pa.Table:
    """The store's lines on `days`, in order of date."""
    first = (days.start - 30 * _THERAPY_MONTHS - _REVERSAL_DAYS) // _STRETCH_DAYS
    parts = []
    for stretch in range(first, (days.stop + 7) // _STRETCH_DAYS + 1):
        random = np.random.default_rng([seed, number, 1, stretch])
        written = _prescriptions(stretch, catalogue, assortment, random)
        parts.append(_fills(*written, catalogue, random, days))
    # Reversals go last in each day, so that leaving one out renumbers no sale.
    sales, reversals = zip(*parts, strict=True)
    day, item, quantity = map(np.concatenate, zip(*sales, *reversals, strict=True))
    order = np.argsort((day - days.start).astype(np.int16), kind="stable")
    lines = (day[order], item[order], quantity[order])
    return lines_table(number, lines, catalogue.table["item_id"].chunk(0))


def table_of(number: int, item_id: pa.Array, **columns: object) -> pa.Table:
    """Rows of one store."""
    ids = {"store_id": pa.repeat(store_id(number), len(item_id)), "item_id": item_id}
    return pa.table(ids | columns)


def lines_table(number: int, lines: Lines, ids: pa.Array, *, count_down: bool = False) -> pa.Table:
    """The lines are in order of day. A day's ids count up from its first, or down from its last."""
    day, item, quantity = lines
    place = np.arange(len(day)) - np.searchsorted(day, day)
    place = 10**5 - 1 - place if count_down else place
    serial = (number * 10**5 + day.astype(np.int64)) * 10**5 + place
    return pa.table(
        {
            "date": pa.array(day, pa.date32()),
            "store_id": pa.DictionaryArray.from_arrays(np.zeros_like(item), [store_id(number)]),
            "item_id": pa.DictionaryArray.from_arrays(item, ids),
            "quantity": quantity,
            "transaction_id": pa.array(serial).cast(pa.string()),
        }
    )


def _fills(
    item: NDArray[np.int32],
    first_day: NDArray[np.int64],
    catalogue: Catalogue,
    random: np.random.Generator,
    days: range,
) -> tuple[Lines, Lines]:
    """The sales of some prescriptions on `days`, and their reversals, with negative units."""
    chronic = catalogue.chronic[item]
    choice = random.integers(0, len(_CHRONIC_MULTIPLES), len(item))
    months_per_fill = _CHRONIC_MULTIPLES[choice]
    dose = 1 + (random.random(len(item)) < _DOUBLE_DOSE_SHARE)
    multiple = np.where(chronic, months_per_fill * dose, _ACUTE_MULTIPLES[choice])
    multiple = np.where(catalogue.sealed[item], np.ceil(multiple), multiple)
    quantity = (catalogue.usual_fill[item] * multiple).round(2)
    fills = np.where(chronic, random.integers(1, _THERAPY_MONTHS // months_per_fill + 1), 1)

    prescription = np.repeat(np.arange(len(item)), fills)
    refill = np.arange(len(prescription)) - (np.cumsum(fills) - fills)[prescription]
    slip = random.integers(-_REFILL_SLIP_DAYS, _REFILL_SLIP_DAYS + 1, len(refill))
    day = first_day[prescription] + 30 * months_per_fill[prescription] * refill + slip
    day += _MOVED_DAYS[weekday(day)] * (random.random(len(day)) < _MOVED_SHARE[weekday(day)])

    undone = np.flatnonzero(random.random(len(day)) < _REVERSED_SHARE)
    undone_day = day[undone] + random.integers(1, _REVERSAL_DAYS + 1, len(undone))
    sold = (day >= days.start) & (day < days.stop)
    seen = sold[undone] & (undone_day < days.stop)
    sale, reversal = prescription[sold], prescription[undone[seen]]
    return (
        (day[sold].astype(np.int32), item[sale], quantity[sale]),
        (undone_day[seen].astype(np.int32), item[reversal], -quantity[reversal]),
    )


def _prescriptions(
    stretch: int, catalogue: Catalogue, assortment: Assortment, random: np.random.Generator
) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """The item and day of each new prescription: a Poisson process, thinned by the season."""
    fills = np.where(catalogue.chronic[assortment.item], _MEAN_FILLS.mean(), 1)
    at_peak = assortment.lines_per_day / fills * (1 + catalogue.season_swing[assortment.item])
    item = random.permutation(np.repeat(assortment.item, random.poisson(at_peak * _STRETCH_DAYS)))
    day = stretch * _STRETCH_DAYS + random.integers(0, _STRETCH_DAYS, len(item))
    peak = 1 + catalogue.season_swing[item]
    kept = random.random(len(item)) * peak < _season(catalogue, item, day)
    return item[kept], day[kept]
