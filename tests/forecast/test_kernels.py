"""The forecast's fast sums and searches against plain ones."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import optimize, stats

from invopt.domain.history import Lines
from invopt.forecast.censoring.days import Seen
from invopt.forecast.censoring.shortages import _accumulate, _quietest
from invopt.forecast.censoring.sold_out import shorten_sold_out
from invopt.forecast.grids import by_week, cells_between, grid_of, later_in_cell, quantities_of
from invopt.forecast.parts.recency import _fit_line
from invopt.forecast.parts.sizes import add_up, count_sizes

SEEDS = st.integers(0, 10**6)
LINES = st.lists(st.tuples(st.integers(0, 4), st.integers(100, 129), st.integers(1, 6)))


def lines_of(rows):
    item, day, quantity = np.array(sorted(rows), np.int64).reshape(-1, 3).T
    return Lines(item.astype(np.int32), day.astype(np.int32), quantity.copy())


@given(LINES)
@example([(0, 100, 1 + line * 37 % 90) for line in range(300)])
def test_sizes_are_counted_and_weighted_by_age(rows):
    counted, recent = count_sizes(lines_of(rows))
    sold, lines = sorted({row[0] for row in rows}), Counter(row[0] for row in rows)
    counts, weights, totals = Counter(), Counter(), Counter()
    for item, day, size in rows:
        counts[item, size] += 1
        weights[item, size] += 2 ** (day / 90)
        totals[item] += 2 ** (day / 90)
    keys = [(sold[row], size) for row, size in zip(counted.row, counted.size, strict=True)]
    assert list(zip(keys, counted.weight, strict=True)) == sorted(counts.items())
    assert recent.weight == pytest.approx([weights[k] / totals[k[0]] * lines[k[0]] for k in keys])


def test_sizes_too_large_for_one_sort_key_add_up_all_the_same():
    row, size = np.array([9, 0, 9, 9]), np.array([2**61, 5, 7, 2**61])
    found = add_up((row, size, np.ones(4)))
    assert [part.tolist() for part in found] == [[0, 9, 9], [5, 7, 2**61], [1, 1, 2]]


@given(LINES, st.lists(st.integers(0, 30), min_size=5, max_size=5))
def test_weeks_end_with_the_history_and_start_on_each_rows_day(rows, since):
    wanted = np.zeros((5, 5))
    for item, day, _ in rows:
        wanted[item, 4 - (129 - day) // 7] += day - 100 >= since[item]
    grid = grid_of(lines_of(rows), np.arange(5, dtype=np.int32), range(100, 130))
    assert by_week(grid, np.array(since)).tolist() == wanted.tolist()


@given(LINES)
def test_a_days_units_and_those_after_each_line(rows):
    lines, rows, sold = lines_of(rows), sorted(rows), np.zeros((5, 30))
    for item, day, size in rows:
        sold[item, day - 100] += size
    assert quantities_of(lines, np.arange(5), range(100, 130)).tolist() == sold.tolist()
    later = [sum(r[2] for r in rows[at + 1 :] if r[:2] == row[:2]) for at, row in enumerate(rows)]
    assert later_in_cell(lines.item * 1000 + lines.day, lines.quantity).tolist() == later


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(-5, 15), st.integers(-5, 15))))
def test_spans_cover_their_days_within_the_grid(spans):
    found = cells_between(*np.array(spans, np.int64).reshape(-1, 3).T, 10)
    assert list(zip(*found, strict=True)) == [
        (10 * row + day, at)
        for at, (row, first, end) in enumerate(spans)
        for day in range(max(first, 0), min(end, 10))
    ]


@given(SEEDS)
def test_the_line_is_that_of_non_negative_least_squares(seed):
    random = np.random.default_rng(seed)
    design, values = random.random((6, 2)), random.normal(size=6)
    found = _fit_line(design.T @ design, design.T @ values)
    assert found == pytest.approx(optimize.nnls(design, values)[0], abs=1e-8)


def quietest_by_day(sold, time, start, tried):
    rate = sum(sold[start:]) / sum(time[start:])
    best, most, first, score = (start, start), math.log(1e5) / 4, start, 0.0
    for day in range(start, len(sold)):
        score += 0.97 * rate * time[day] + sold[day] * math.log(0.03)
        if score <= 0 or tried[day]:
            first, score = day + 1, 0.0
        elif score >= most and day + 1 - first >= 7:
            best, most = (first, day + 1), score
    return best


@given(SEEDS, st.sampled_from([0.2, 0.6, 3]))
def test_the_quietest_runs_are_those_of_a_cusum_by_day(seed, rate):
    random = np.random.default_rng(seed)
    time = (random.integers(0, 8, 120) / 4).astype(np.float32)
    sold = (random.poisson(rate * time) * random.integers(0, 2, 8).repeat(15)).astype(np.float32)
    sold[3] = time[3] = 1
    running, (tried, stops) = np.zeros((2, 121)), np.zeros((2, 121), np.int64)
    _accumulate(sold, time, *running, stops)
    start = int(np.argmax(sold > 0))
    for _ in range(3):
        first, end = _quietest(*running, start, tried, stops)
        assert (first, end) == quietest_by_day(sold.tolist(), time.tolist(), start, tried)
        tried[first:end] = end


@pytest.mark.parametrize("period", [1, 7])
def test_sold_out_days_give_the_rate_of_greatest_censored_likelihood(period):
    """Demand is steadier than Poisson, which holds the dispersion at its floor of 1."""
    demand = np.random.default_rng(0).binomial(12, 0.4, 60)
    sold, cut = np.minimum(demand, 6), demand >= 6

    def misfit(rate):
        return -np.where(cut, stats.poisson.logsf(5, rate), stats.poisson.logpmf(sold, rate)).sum()

    lines = np.repeat(sold / period, period).astype(np.float32)[None]
    seen = np.repeat(cut * Seen.SOLD_OUT, period).astype(np.int8)[None]
    exposure = np.full_like(lines, 1 / period)
    shorten_sold_out(lines, seen, period, exposure)
    likeliest = optimize.minimize_scalar(misfit, bounds=(1, 12)).x
    assert lines.sum() / exposure.sum() == pytest.approx(likeliest, rel=2e-3)
    assert likeliest > 1.05 * sold.mean()
