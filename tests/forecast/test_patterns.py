"""Seasons and events, on divisions where the true rate of every day is known."""

import numpy as np
import pytest

from invopt.domain.settings.load import Settings
from invopt.forecast.patterns.effects import Effects
from invopt.forecast.pooling import learn_division
from tests.forecast.truth import (
    daily_counts,
    division_of,
    event,
    events,
    forecasts,
    history_of,
    spells,
)
from tests.planning.stores import make_items

AHEAD = 28


def timeline(days):
    """From the first day of the data to the last that is forecast."""
    return np.arange(-days, AHEAD)


def predicted(rates, stores=4, items=None, **fields):
    """The stores' mean forecast, by item and coming day."""
    found = forecasts(division_of(rates[:, :-AHEAD], stores, **fields), items)
    total = np.zeros((len(rates), AHEAD))
    for each in found:
        total[each.item] += each.lines_by_day(range(AHEAD))
    return total / stores


def wave(days, peak):
    return np.exp(0.8 * np.cos(2 * np.pi * (days - peak) / 364))


@pytest.mark.parametrize("past_days", [420, 760, 1095])
def test_opposite_seasons_are_both_foreseen(past_days):
    days = timeline(past_days)
    rates = np.repeat([wave(days, 100), wave(days, -80), 1 + 0 * days], 8, axis=0) * 2
    ratio = predicted(rates)[:, 14:].reshape(3, -1).sum(axis=1) / rates[:, -14:].reshape(3, -1).sum(
        axis=1
    )
    assert ratio == pytest.approx([1, 1, 1], abs=0.12 if past_days < 500 else 0.07)


def test_a_slow_item_takes_the_season_of_its_category():
    days = timeline(760)
    rates = np.repeat([wave(days, 90), wave(days, -90)], 150, axis=0) * 0.02
    category = np.repeat(np.array(["a", "b"], object), 150)

    def error(**columns):
        found = predicted(rates, 5, make_items(300, pack_size=1, **columns))
        return np.abs(
            found.reshape(2, -1).sum(axis=1) / rates[:, -AHEAD:].reshape(2, -1).sum(axis=1) - 1
        ).max()

    assert error(category=category) < 0.1 < 0.2 < error()


def test_a_peak_of_one_week_is_foreseen_in_that_week():
    days = timeline(1095)
    rates = np.outer(np.full(20, 2.0), np.where(days % 364 // 7 == 2, 3, 1))
    assert predicted(rates).mean(axis=0)[::7] == pytest.approx([2, 2, 6, 2], rel=0.12)


def test_without_a_season_older_years_do_no_harm_and_a_new_level_is_no_season():
    days = timeline(1095)
    rates = np.full((40, len(days)), 1.0)
    rates[:10, days >= -60] = 2
    rates[10:20, (days >= -364) & (days < -350)] = 3  # once, a year ago
    found = predicted(rates)[:, :14].reshape(4, -1).mean(axis=1)
    assert found == pytest.approx([2, 1, 1, 1], rel=0.15)


def test_last_years_stock_out_is_no_season():
    days = timeline(1095)
    rates = np.full((10, len(days)), 3.0)
    out = [(item, first, first + 21) for item in range(5) for first in (-364, -728)]
    for item, first, end in out:
        rates[item, (days >= first) & (days < end)] = 0
    assert predicted(rates)[:5, :14].mean() < 2.5
    assert predicted(rates, stockouts=spells(*out))[:5, :14].mean() == pytest.approx(3, rel=0.05)


def promoted(elasticity=3.0, items=30, named=lambda item, first: "leaflet"):
    """Each item has a week's promotion every ten weeks, with a dip after it, and one from day 7."""
    days, random = timeline(400), np.random.default_rng(0)
    rates, rows = np.full((items, len(days)), 2.0), []
    for item in range(items):
        for first in (*range(-390 + 7 * (item % 8), -14, 70), 7):
            discount = 0.3 if first == 7 else random.choice([0.1, 0.2, 0.4])
            rates[item, (days >= first) & (days < first + 7)] *= (1 - discount) ** -elasticity
            rates[item, (days >= first + 7) & (days < first + 14)] *= 0.8
            rows.append(event(named(item, first), first, 7, item, discount=discount))
    return rates, events(rows)


@pytest.mark.parametrize(
    "named", [lambda item, first: "leaflet", lambda item, first: f"week {first}"]
)
def test_promotions_are_cleaned_out_and_a_new_discount_is_priced(named):
    rates, table = promoted(named=named)
    weekly = predicted(rates, events=table).mean(axis=0).reshape(4, 7).mean(axis=1)
    assert weekly == pytest.approx([2, 2 * 0.7**-3, 1.6, 2], rel=0.06)


def test_items_differ_in_how_they_answer_a_promotion():
    (strong, table), (deaf, _) = promoted(4.0), promoted(1.0)
    found = (
        predicted(np.vstack([strong[:15], deaf[15:]]), events=table)[:, 7:14]
        .reshape(2, -1)
        .mean(axis=1)
    )
    assert found == pytest.approx([2 * 0.7**-4, 2 * 0.7**-1], rel=0.17)


def test_promotions_that_sold_out_are_not_underrated():
    days = timeline(220)
    firsts = range(-203, 8, 35)
    rates = np.full((20, len(days)), 5.0)
    for first in firsts:
        rates[:, (days >= first) & (days < first + 7)] = 12
    demand = np.random.default_rng(0).poisson(rates[:, :-AHEAD])
    table = events([event("sale", first, 7, item) for item in range(20) for first in firsts])
    history = history_of(
        demand.clip(0, 11),
        store={"delivery_days": tuple(range(7))},
        events=table,
        stock=daily_counts((11 - demand).clip(0)),
    )
    [found] = forecasts([history], unmet_demand="lost")
    assert found.lines_by_day(range(7, 14)).mean() == pytest.approx(12, rel=0.05)


def test_a_holiday_moves_the_days_around_it_and_a_new_one_is_like_the_others():
    days = timeline(700)
    rates, rows = np.full((10, len(days)), 10.0), []
    for first in (*range(-680, -10, 45), 10):
        rates[:, np.isin(days, [first - 1, first, first + 1])] *= [1.6, 0.3, 1.2]
        rows.append(event(f"day {first % 360}", first, 1, holiday=True))
    found = predicted(rates, events=events(rows)).mean(axis=0)
    assert found[7:13] == pytest.approx([10, 10, 16, 3, 12, 10], rel=0.07)


def test_each_store_has_its_own_holiday_whichever_weekday_it_falls_on():
    days, firsts = timeline(700), [*range(-690, -10, 38), 9]
    usual = np.tile(20 * np.array([0.7, 0.7, 0.7, 0.7, 1, 1.6, 1.6]), (6, len(days) // 7))
    table, random = (
        events([event("holiday", first, 1) for first in firsts]),
        np.random.default_rng(0),
    )
    histories = [
        history_of(
            random.poisson(np.where(np.isin(days, firsts), rate, usual))[:, :-AHEAD],
            str(number),
            events=table,
        )
        for number, rate in enumerate([30, 30, 30, 0])
    ]
    found = [each.lines_by_day(range(9, 10)).mean() for each in forecasts(histories)]
    assert found == pytest.approx([30, 30, 30, 0], abs=2.5)


def test_closed_days_are_no_demand_past_or_future_and_leave_the_policy_alone():
    days = timeline(220)
    rates = np.full((2, len(days)), 20.0)
    rates[:, (days >= -12) & (days < -2)] = 0
    table = events([event("closed", -12, 10), event("closed", 1, 9)])
    [found] = forecasts(division_of(rates[:, :-AHEAD], 1, events=table))
    assert found.lines_by_day(range(12)).mean(axis=0) == pytest.approx(
        [20, *[0] * 9, 20, 20], rel=0.06
    )
    assert found.demand.rate == pytest.approx([20, 20], rel=0.04)


def test_a_policy_provides_for_the_days_that_its_orders_cover():
    """Reviews fall on days -1 to 5, and each provides for the 11 days after it."""
    rates, table = promoted()
    store = {"delivery_days": tuple(range(7)), "lead_time_days": 11}
    found = forecasts(division_of(rates[:, :-AHEAD], 4, events=table, store=store))[0]
    by_review = [rates[0, -AHEAD:][first : first + 11].mean() for first in range(7)]
    assert found.demand.rate.mean() == pytest.approx(np.mean(by_review), rel=0.05)
    assert found.demand.rate_variance.mean() > 0.7 * np.var(by_review) / np.mean(by_review) ** 2


def test_effects_survive_storage_and_know_what_they_have_not_seen():
    rates, table = promoted()
    items = make_items(30)
    effects = learn_division(
        division_of(rates[:, :-AHEAD], 1, events=table), items, Settings()
    ).patterns.effects
    stored, first = Effects.from_table(effects.to_table()), np.arange(5)
    assert np.array_equal(
        stored.of(items, first, table, first, "S0"), effects.of(items, first, table, first, "S0")
    )
    coming = events(
        [event("leaflet", 1, 1), event("new", 1, 1, 0, discount=0.1), event("fair", 1, 1)]
    )
    assert stored.unknown(coming).tolist() == [False, False, True]


def test_an_earlier_years_launch_is_no_season():
    days = timeline(760)
    rates = np.full((20, len(days)), 3.0)
    rates[:10, days < -600] = 0
    histories = division_of(rates[:, :-AHEAD], 2)
    season = learn_division(histories, make_items(20), Settings()).patterns.season
    assert season[:10].mean(axis=0) == pytest.approx(1, abs=0.05)


def test_a_yearly_promotion_that_is_not_repeated_is_no_season():
    days, firsts = timeline(760), (-728, -364)
    rates = np.full((10, len(days)), 3.0)
    for first in firsts:
        rates[:, (days >= first) & (days < first + 14)] = 9
    table = events([event("sale", first, 14, item) for item in range(10) for first in firsts])
    assert predicted(rates, 2, events=table)[:, :14].mean() == pytest.approx(3, rel=0.08)


def test_a_season_that_sold_out_is_not_underrated():
    days = timeline(760)
    rates = np.outer(np.ones(10), np.where(days % 364 < 28, 10.0, 5.0))
    demand = np.random.default_rng(0).poisson(rates[:, :-AHEAD])
    store, stock = {"delivery_days": tuple(range(7))}, daily_counts((10 - demand).clip(0))
    whole, cut = (
        forecasts([history], unmet_demand="lost")[0].lines_by_day(range(7, 21)).mean()
        for history in (
            history_of(demand),
            history_of(demand.clip(0, 10), store=store, stock=stock),
        )
    )
    assert whole == pytest.approx(10, rel=0.1)
    assert cut == pytest.approx(whole, rel=0.04)


def test_an_event_for_a_category_moves_its_items_and_no_others():
    days, firsts = timeline(220), range(-203, 8, 35)
    rates = np.full((10, len(days)), 4.0)
    for first in firsts:
        rates[:5, (days >= first) & (days < first + 7)] = 8
    items = make_items(10, pack_size=1, category=np.repeat(np.array(["a", "b"], object), 5))
    table = events([event("fair", first, 7, category="a") for first in firsts])
    found = predicted(rates, 2, items, events=table)[:, 7:14]
    assert found.reshape(2, -1).mean(axis=1) == pytest.approx([8, 4], rel=0.08)


def test_a_peak_week_counts_for_less_than_its_lines():
    """The last of nine promotions sold 60 lines a day, and the others 40."""
    days, firsts = timeline(220), range(-207, -6, 25)
    rates = np.full((20, len(days)), 4.0)
    for first in firsts:
        rates[:, (days >= first) & (days < first + 7)] = 40
    rates[:5, (days >= -7) & (days < 0)] = 60
    table = events([event("sale", first, 7, item) for item in range(20) for first in firsts])
    [found] = forecasts(division_of(rates[:, :-AHEAD], 1, events=table))
    # The true level is 4. At its full weight, that week would lift it to 5.5.
    assert found.level[:5].mean() < 5.25


def test_slow_items_share_the_effect_of_their_promotions():
    """Every item doubles. Its own 8 or so promoted lines would put that out by 0.8."""
    days, firsts = timeline(220), range(-203, 8, 35)
    rates = np.full((100, len(days)), 0.1)
    for first in firsts:
        rates[:, (days >= first) & (days < first + 7)] = 0.2
    table = events([event("sale", first, 7, item) for item in range(100) for first in firsts])
    [found] = forecasts(division_of(rates[:, :-AHEAD], 1, events=table))
    effect = found.pattern(range(10, 11))
    assert effect.mean() == pytest.approx(2, rel=0.1) and effect.std() < 0.25
