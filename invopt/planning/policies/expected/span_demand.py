"""The distribution of a pair's demand over the spans that follow a review, on its lattice.

Demand is compound negative binomial: D = X(1) + ... + X(N), for independent line sizes X. With m
lines expected, N has variance m (1 + e), where e = dispersion − 1 + rate_variance × m. So

    P(N = n) / P(N = n − 1) = (m + e (n − 1)) / ((1 + e) n),    P(D = d) = Σ P(N = n) f*n(d),

where f*n is the n-fold convolution of the sizes. With many lines, or sizes that the lattice
distorts, a gamma distribution with the same mean and variance stands in for D.
"""

import math

import numpy as np
from numpy.typing import NDArray

from invopt.domain.demand import (
    PairDemand,
    count_excess,
    count_ratio,
    quantity_moments,
    size_moments,
)
from invopt.planning.policies.expected.lattice import Lattice, inflation
from invopt.planning.policies.expected.spans import COLUMNS, TO_COVER_EDGE, Spans
from invopt.planning.policies.expected.tables import MAX_LINES, Tables
from invopt.runtime.compiling import kernel
from invopt.runtime.vectors import LANES, add_outer, add_scaled

# These and the cut-offs in the kernels trade accuracy for time. Tests bound the error.
MANY_LINES = 60  # expected in a span, from which its demand is taken to be gamma
NEGLIGIBLE = 1e-10  # a chance that is trimmed from the tails of a convolution


@kernel
def tabulate_spans(
    demand: PairDemand, spans: Spans, lattice: Lattice, points: int, columns: int, tables: Tables
) -> tuple[int, float]:
    """Fill the first `columns` of `tables.measure` up to `points`.

    Returns the point from which it is all zero, and all lines a day, even those beyond `points`.
    """
    for column in range(columns):
        for point in range(points):
            tables.measure[column, point] = 0.0
    lines = demand.rate * spans.longest
    deviation = math.sqrt(lines * (1 + count_excess(demand, lines)))
    many = lines > MANY_LINES or lines + 12 * deviation > MAX_LINES
    if many or (lines > 4 and inflation(demand, lattice) > 0.25):
        return points, _by_moments(demand, spans, lattice, points, columns, tables)
    most = _count_lines(demand, spans, tables)
    total = 0.0
    for count in range(most):
        total += tables.counts[count, TO_COVER_EDGE]
    sizes = _split_sizes(demand, lattice, points, tables)
    return _compound(sizes, most, points, columns, tables), total


@kernel(fastmath=True)
def _count_lines(demand: PairDemand, spans: Spans, tables: Tables) -> int:
    """Mix the spans' negative binomial counts into `tables.counts`; return how many there are."""
    counts, chances, weights = tables.counts, tables.span_chance, tables.span_weight
    most = 0
    for span in range(len(spans.length)):
        mean = demand.rate * spans.length[span]
        excess = count_excess(demand, mean)
        chance = total = chances[0] = 1.0
        end, least = 1, 1e-7 * min(mean, 1.0)
        while end < MAX_LINES and (end <= mean or chance > least * total):
            chance *= count_ratio(mean, excess, end)
            chances[end] = chance
            total += chance
            end += 1
        for lines in range(most, end):
            for column in range(LANES):
                counts[lines, column] = 0.0
        for column in range(COLUMNS):
            weights[column] = spans.weight[span, column] / total
        add_outer(counts, end, chances, weights, 0, COLUMNS)
        most = max(most, end)
    # Line n + 1 falls in a cover if at most n came before its start, and more by its end.
    running = 0.0
    for lines in range(most):
        running += counts[lines, TO_COVER_EDGE]
        counts[lines, TO_COVER_EDGE] = max(running, 0.0)
    return most


@kernel
def _split_sizes(demand: PairDemand, lattice: Lattice, points: int, tables: Tables) -> int:
    """List the line sizes in points, ascending, leaving out those off the lattice."""
    line, line_point = tables.size_share, tables.size_point
    sizes = 0
    for k in range(len(demand.size)):
        below, rest = divmod(demand.size[k], lattice.step)
        upper = demand.share[k] * rest / lattice.step
        for point, share in ((below, demand.share[k] - upper), (below + 1, upper)):
            if share <= 0 or point >= points:
                continue
            if sizes > 0 and line_point[sizes - 1] == point:
                line[sizes - 1] += share
            elif sizes > 1 and line_point[sizes - 2] == point:
                line[sizes - 2] += share
            else:
                line_point[sizes], line[sizes] = point, share
                sizes += 1
    return sizes


@kernel(fastmath=True)
def _compound(sizes: int, most: int, points: int, columns: int, tables: Tables) -> int:
    """Add up the distributions of 0, 1, 2, ... lines, each weighted by its count's chance."""
    measure, count, powers = tables.measure, tables.counts, tables.powers
    line, line_point = tables.size_share, tables.size_point
    powers[0, 0] = 1.0
    low, high, support = 0, 1, 1
    for lines in range(most):
        power, following = powers[lines & 1], powers[1 - (lines & 1)]
        add_outer(measure, columns, count[lines], power, low, high - low)
        support = max(support, high)
        if sizes == 0 or low + line_point[0] >= points:
            break
        next_low, next_high = low + line_point[0], min(high + line_point[sizes - 1], points)
        for point in range(next_low, next_high):
            following[point] = 0.0
        for k in range(sizes):
            first = low + line_point[k]
            add_scaled(following, first, power, low, min(high - low, points - first), line[k])
        low, high = next_low, next_high
        while high > low + 1 and following[high - 1] < NEGLIGIBLE:
            high -= 1
        while low < high - 1 and following[low] < NEGLIGIBLE:
            low += 1
    return support


@kernel
def _by_moments(
    demand: PairDemand, spans: Spans, lattice: Lattice, points: int, columns: int, tables: Tables
) -> float:
    """For many lines a span: gamma distributions with the model's mean and variance."""
    measure, chances = tables.measure, tables.span_chance
    mean, square = size_moments(demand)
    step = float(lattice.step)
    # The mean age of a renewal process: how far a random unit of demand is from its line's start.
    age = (square / mean - lattice.unit) / 2
    beyond = 0.0
    for span in range(len(spans.length)):
        lines = demand.rate * spans.length[span]
        total_mean, variance = quantity_moments(demand, lines)
        moments = (total_mean / step, variance / (step * step))
        weight = spans.weight[span]
        spread = False
        for column in range(columns):
            if column != TO_COVER_EDGE and weight[column] != 0:
                if not spread:
                    _spread_gamma(moments, 0.0, chances[:points])
                    spread = True
                add_scaled(measure[column], 0, chances, 0, points, weight[column])
        if weight[TO_COVER_EDGE] != 0:
            excess = _spread_gamma(moments, age / step, chances[:points])
            beyond -= weight[TO_COVER_EDGE] * excess
            add_scaled(measure[TO_COVER_EDGE], 0, chances, 0, points, weight[TO_COVER_EDGE])
    running = total = 0.0
    for point in range(points):
        running += measure[TO_COVER_EDGE, point]
        measure[TO_COVER_EDGE, point] = max(running, 0.0)
        total += max(running, 0.0)
    total += max(beyond, 0.0)
    # Lines that the shift by `age` put below zero go to point 0, so that all add up to the rate.
    scale = min(step / mean, demand.rate / max(total, 1e-300))
    for point in range(points):
        measure[TO_COVER_EDGE, point] *= scale
    measure[TO_COVER_EDGE, 0] += max(demand.rate - total * scale, 0.0)
    return demand.rate


@kernel(fastmath=True)
def _spread_gamma(
    moments: tuple[float, float], shift: float, chances: NDArray[np.float64]
) -> float:
    """Put a gamma variable less `shift` on the lattice; return its mean excess over the end."""
    mean, variance = moments
    points = len(chances)
    for point in range(points):
        chances[point] = 0.0
    if mean <= 0:
        chances[0] = 1.0
        return 0.0
    # Splitting a value with uniform fraction f between two points adds E[f (1 − f)] = 1 / 6.
    variance = max(variance - 1 / 6, variance / 2)
    spread, shape = math.sqrt(variance), max(mean * mean / variance, 1.0)
    start, end = max(mean - 6 * spread, 0.0), mean + (6 + 12 / math.sqrt(shape)) * spread
    total = excess = 0.0
    while start < end:
        width = spread / 4
        if -4 * width < start - shift < points:
            width = max(min(width, 1.0), spread / 4096)
        ratio = (start + width / 2) / mean
        mass = width * math.exp((shape - 1) * math.log(ratio) - shape * (ratio - 1))
        place = max(start + width / 2 - shift, 0.0)
        total += mass
        if place >= points:
            excess += mass * (place - points)
        else:
            below = int(place)
            chances[below] += mass * (below + 1 - place)
            if below + 1 < points:
                chances[below + 1] += mass * (place - below)
        start += width
    for point in range(points):
        chances[point] /= total
    return excess / total
