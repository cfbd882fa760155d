"""Demand that an empty shelf has hidden, on stores where the truth is known."""

import numpy as np
import pytest
from scipy import stats

from invopt.forecast.censoring.days import Seen
from invopt.forecast.censoring.sold_out import _beyond
from tests.forecast.truth import DAYS, daily_counts, division_of, forecasts, history_of, spells
from tests.planning.stores import listing, make_history, make_items, plan


def level(history, **policy):
    return forecasts([history], **policy)[0].level


def shelf(demand, order_up_to, delivery_days, lost=True):
    """Sales and closing stock of a shelf that is filled up on each delivery day."""
    sales, stock, left = (
        np.zeros_like(demand),
        np.zeros_like(demand),
        np.full(len(demand), order_up_to),
    )
    for day in range(DAYS):
        if (day - DAYS) % 7 in delivery_days:
            left[:] = order_up_to
        sales[:, day] = np.minimum(demand[:, day], left) if lost else demand[:, day]
        stock[:, day] = left = left - sales[:, day]
    return sales, stock


@pytest.mark.parametrize(
    ("sold", "mean", "dispersion"), [(0, 2.0, 1.0), (3, 2.0, 1.0), (9, 2.0, 3.0), (40, 900.0, 2.0)]
)
def test_what_lies_beyond_a_sell_out_matches_scipy(sold, mean, dispersion):
    excess = dispersion - 1
    law = stats.nbinom(mean / excess, 1 / dispersion) if excess else stats.poisson(mean)
    more = np.arange(3000)
    chance = law.pmf(sold + more) / law.sf(sold - 1)
    assert _beyond(sold, mean, dispersion) == pytest.approx(
        (chance @ more, chance @ more**2), rel=2e-3
    )


def test_reported_days_are_missing_not_zero():
    counts = np.random.default_rng(0).poisson(2, (60, DAYS))
    counts[:30, -40:-5] = counts[:30, 50:55] = 0
    out = spells(
        *((item, *days) for item in range(30) for days in ((-40, -5), (50 - DAYS, 55 - DAYS)))
    )
    assert level(history_of(counts), max_shortage_days=0)[:30].mean() < 1.7
    found = level(history_of(counts, stockouts=out), max_shortage_days=0)
    assert [found[:30].mean(), found[30:].mean()] == pytest.approx([2, 2], rel=0.03)


@pytest.mark.parametrize("recorded", ["on the day", "on its return"])
def test_owed_demand_that_was_recorded_anyway_counts_once(recorded):
    counts = np.random.default_rng(1).poisson(2, (40, DAYS))
    if recorded == "on its return":
        counts[:, -20] += counts[:, -50:-20].sum(axis=1)
        counts[:10, -50:-20] = 0
        counts[10:, -20] = 2
    history = history_of(counts, stockouts=spells(*((item, -50, -20) for item in range(10))))
    assert level(history)[:10].mean() == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("unmet_demand", ["lost", "owed"])
@pytest.mark.parametrize(
    ("rate", "spread", "order_up_to", "delivery_days"),
    [(3, 0, 6, (0, 2, 4)), (3, 0, 10, (0,)), (20, 0.3, 18, tuple(range(7))), (0.3, 0, 1, (0, 3))],
)
def test_sold_out_days_are_lower_bounds(rate, spread, order_up_to, delivery_days, unmet_demand):
    random = np.random.default_rng(2)
    demand = random.poisson(
        rate * (random.gamma(spread**-2, spread**2, (50, DAYS)) if spread else 1), (50, DAYS)
    )
    sales, stock = shelf(demand, order_up_to, delivery_days)
    history = history_of(sales, store={"delivery_days": delivery_days}, stock=daily_counts(stock))
    # Neither the sales nor the days with stock left would do.
    assert max(sales.mean(), sales[stock > 0].mean()) < 0.9 * demand.mean()
    assert level(history, unmet_demand=unmet_demand).mean() == pytest.approx(
        demand.mean(), rel=0.08 if rate < 1 else 0.04
    )


@pytest.mark.parametrize("shown_as", ["negative", "zero"])
def test_an_empty_shelf_hides_nothing_where_what_is_owed_is_recorded(shown_as):
    demand = np.random.default_rng(3).poisson(3, (50, DAYS))
    sales, stock = shelf(demand, 6, (0, 2, 4), lost=False)
    counts = daily_counts(stock if shown_as == "negative" else stock.clip(0))
    assert level(history_of(sales, stock=counts)).mean() == pytest.approx(3, rel=0.02)


def test_an_item_that_is_ordered_for_each_customer_is_not_inflated():
    sales = np.random.default_rng(4).poisson(0.05, (40, DAYS))
    store = {"delivery_days": tuple(range(7))}
    history = history_of(sales, store=store, stock=daily_counts(0 * sales))
    assert level(history).mean() == pytest.approx(0.05, rel=0.15)


def stopped(days, until=0, rate=2.0, items=40):
    counts = np.random.default_rng(6).poisson(rate, (items, DAYS))
    counts[:4, DAYS - days : DAYS - until] = 0
    return counts


def test_sales_that_stop_abruptly_keep_their_demand_for_a_time():
    [found] = forecasts([history_of(stopped(28))])
    assert np.flatnonzero(found.in_shortage).tolist() == [0, 1, 2, 3]
    assert found.level[:4].mean() == pytest.approx(2, rel=0.06)
    [later] = forecasts([history_of(stopped(28))], max_shortage_days=27)
    assert not later.in_shortage.any() and later.level[:4].max() < 0.7


def test_a_shortage_that_has_ended_is_left_out():
    [found] = forecasts([history_of(stopped(110, until=20))])
    assert not found.in_shortage.any()
    assert (found.seen[:4] == Seen.SHORTAGE).sum(axis=1).min() >= 90
    assert found.level[:4].mean() == pytest.approx(2, rel=0.08)


def test_a_stray_line_neither_hides_a_shortage_nor_revives_a_dead_item():
    counts = stopped(120)
    counts[:2, -120:-30], counts[:4, -2] = 2, 1
    [found] = forecasts([history_of(counts)])
    assert found.in_shortage[:4].tolist() == [True, True, False, False]
    assert found.level[2:4].max() < 0.3


@pytest.mark.parametrize("fading_days", [45, 120])
def test_an_item_that_fades_still_falls(fading_days):
    rates = np.full((40, DAYS), 3.0)
    rates[:10] *= np.clip((DAYS - 20 - np.arange(DAYS)) / fading_days, 0, 1)
    [found] = forecasts(division_of(rates, 1))
    assert not found.in_shortage.any() and found.level[:10].max() < 0.3


def test_a_division_sees_the_shortage_of_an_item_too_slow_for_one_store():
    rates = np.full((20, DAYS), 0.1)
    rates[0, -28:] = 0
    histories = division_of(rates, 20)
    assert not forecasts(histories[:1])[0].in_shortage.any()
    found = forecasts(histories)
    assert all(each.in_shortage.tolist() == [True] + [False] * 19 for each in found)
    assert np.mean([each.level[0] for each in found]) == pytest.approx(0.1, rel=0.12)


def test_steady_bunched_and_weekly_demand_raise_next_to_no_alarm():
    random = np.random.default_rng(7)
    rate = random.lognormal(-1, 1, (3000, 1))
    counts = random.poisson(rate * np.ones(DAYS))
    counts[1000:2000] *= random.integers(1, 6, (1000, DAYS))
    counts[2000:] *= 5 * (np.arange(DAYS) % 7 == 0)
    [found] = forecasts([history_of(counts)])
    assert (found.seen == Seen.SHORTAGE).any(axis=1).sum() <= 2


@pytest.mark.parametrize("method", ["expected", "paper"])
def test_a_shortage_has_its_status_and_keeps_its_levels(method):
    items = make_items(40, pack_size=1)
    usual, short = (plan(history_of(stopped(days)), items, method=method)[0] for days in (0, 40))
    assert short.status == "shortage"
    assert short.order_up_to == pytest.approx(usual.order_up_to, rel=0.12)


def test_a_pair_that_could_never_be_had_keeps_todays_levels():
    history = history_of(
        stopped(DAYS),
        stockouts=spells((0, -300, 10)),
        store_items=make_history([], [listing(0, (5, 9)), listing(1, (5, 9))]).store_items,
    )
    out, unwanted = plan(history, make_items(40, pack_size=1))[:2]
    assert (out.reorder_point, out.order_up_to, out.status) == (5, 9, "shortage")
    assert (unwanted.order_up_to, unwanted.status) == (0, "no_demand")


def test_owed_lines_that_follow_an_unreported_shortage_are_no_new_level():
    counts = stopped(50, until=20)
    counts[:4, -20:-17] += 20
    assert level(history_of(counts))[:4].mean() == pytest.approx(2, rel=0.08)


def test_a_pair_that_sells_on_through_an_endless_report_is_not_out():
    [found] = forecasts([history_of(stopped(0), stockouts=spells((0, -200, 10)))])
    assert not found.seen[0].any()


def test_a_weeks_total_is_left_out_if_part_of_the_week_was_out_of_stock():
    out = spells((0, -25, -23), (1, -28, -21))
    history = history_of(stopped(0), stockouts=out, total_days=7)
    [found] = forecasts([history], unmet_demand="lost")
    assert (found.seen[0, -28:-21] == Seen.REPORTED).all()
    assert (np.flatnonzero(found.seen[1]) - DAYS).tolist() == list(range(-28, -21))
