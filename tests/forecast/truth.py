"""Stores whose lines are drawn from known daily rates."""

from dataclasses import replace

import numpy as np

from invopt.domain.events import ALL_ITEMS, Events
from invopt.domain.history import Lines, OlderSales
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.records import Spells, StockCounts
from invopt.domain.settings.load import load_settings
from invopt.forecast.estimation import forecast_store
from invopt.forecast.pooling import learn_division
from tests.planning.stores import AS_OF, make_history, make_items

DAYS = 220


def history_of(counts, name="S1", store=None, **fields):
    """`counts` is by item and day, and ends on the eve of the as-of date. Each line is one unit."""
    item, at = np.nonzero(counts)
    day, lines = (AS_OF - counts.shape[1] + at).astype(np.int32), counts[item, at]
    item, old = item.astype(np.int32), day < AS_OF - DAYS
    recent = [np.repeat(column[~old], lines[~old]) for column in (item, day)]
    return replace(
        make_history([], store_id=name, **(store or {})),
        lines=Lines(*recent, np.full(len(recent[0]), BASE_UNITS)),
        older=OlderSales(item[old], day[old], lines[old].astype(np.int32), lines[old] * BASE_UNITS),
        **fields,
    )


def division_of(rates, stores, seed=0, **fields):
    random = np.random.default_rng(seed)
    return [history_of(random.poisson(rates), f"S{number}", **fields) for number in range(stores)]


def forecasts(histories, items=None, **policy):
    items = items or make_items(
        max(h.lines.item.max(initial=0) for h in histories) + 1, pack_size=1
    )
    settings = load_settings({"policy": policy})
    priors = learn_division(histories, items, settings)
    return [forecast_store(h, items, priors, h.store_items.item, settings) for h in histories]


def spells(*rows):
    """Each row is an item, and its first and end day from the as-of date."""
    item, first, end = np.array(sorted(rows), np.int32).T
    return Spells(item.copy(), first + np.int32(AS_OF), end + np.int32(AS_OF))


def daily_counts(on_hand):
    item, at = np.indices(on_hand.shape).reshape(2, -1).astype(np.int32)
    return StockCounts(item, at + np.int32(AS_OF - on_hand.shape[1]), on_hand.ravel() * BASE_UNITS)


def event(name, first, days, item=ALL_ITEMS, category="", discount=0.0, holiday=False):
    return name, AS_OF + first, AS_OF + first + days, item, category, discount, holiday


def events(rows):
    columns = zip(*rows, strict=True)
    return Events(
        *(np.array(column, empty.dtype) for column, empty in zip(columns, Events(), strict=True))
    )
