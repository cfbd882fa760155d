"""A synthetic retailer, built only from Table 3 and section 5 of Broekmeulen et al. (2016).

What the paper does not give is marked as assumed. One of those figures, the correlation of case
sizes with shelves, was chosen with the paper's saving in view.
"""

import numpy as np
import pyarrow as pa
from scipy.optimize import brentq
from scipy.stats import norm

from invopt.dc.unpacking.schema import PAIRS
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.evaluation import evaluate_pairs

ITEMS = 1279
# Weight; least, mean and most daily sales; mean shelf capacity; items carried.
STORES = (
    (0.16, 0.05, 1.23, 9.73, 13.38, 1255),
    (0.24, 0.03, 0.65, 4.60, 13.29, 1251),
    (0.11, 0.01, 0.65, 6.99, 13.01, 1195),
    (0.11, 0.06, 1.18, 13.81, 15.38, 1277),
    (0.38, 0.02, 0.72, 4.29, 13.31, 1202),
)
FAMILIES = (0.07, 0.80, 0.13)  # binomial, negative binomial, geometric

# Assumed: usual case sizes, with the paper's range (2 to 216) and mean (10.87).
CASES = {2: 10, 3: 39, 4: 80, 5: 40, 6: 324, 8: 120, 10: 131, 12: 340, 16: 40, 20: 44, 24: 86}
CASES |= {36: 12, 48: 9, 72: 2, 144: 1, 216: 1}
STORES_AGREE = 0.8  # assumed: correlation of an item's popularity between stores


def retailer(
    seed: int = 0, shelf_spread: float = 0.4, shelf_follows: float = 0.5, case_follows: float = 0.6
) -> pa.Table:
    """Return PAIRS. Assumed: shelves are lognormal with `shelf_spread`, and have the correlation
    `shelf_follows` with popularity. Case sizes have the correlation `case_follows` with shelves,
    since small articles come many to a case and stand many to a facing.
    """
    random = np.random.default_rng(seed)
    popularity = random.standard_normal(ITEMS)
    room = _correlated(popularity, shelf_follows, random)
    rank = _correlated(room, case_follows, random).argsort().argsort()
    case_size = np.repeat(list(CASES), list(CASES.values()))[rank]
    stores = []
    for number, (weight, least, mean, most, shelf, carried) in enumerate(STORES, 1):
        item = np.sort(random.permutation(ITEMS)[:carried])
        local = _correlated(popularity, np.sqrt(STORES_AGREE), random)[item]
        sales = _sales(least, mean, most, carried)[local.argsort().argsort()]
        capacity = np.exp(shelf_spread * room[item])
        same = {"dc": "main", "store_id": str(number), "weight": weight, "ships_as": "case"}
        same |= {"review_days": 1.0, "lead_time_days": 4.0, "pack_cost": 2.5}
        same |= dict.fromkeys(["as_of", "division", "daily_frequencies"])
        columns = {
            **{name: [value] * carried for name, value in same.items()},
            "item_id": [f"{index:04}" for index in item],
            "daily_mean": sales,
            "daily_variance": _variances(sales, random),
            "shelf_capacity": np.maximum(np.round(shelf * capacity / capacity.mean()), 1),
            "case_size": case_size[item],
        }
        stores.append(pa.table(columns, schema=PAIRS))
    return pa.concat_tables(stores)


def with_room(pairs: pa.Table) -> pa.Table:
    """Leave out the pairs whose shelf needs more than one refill a day, as the paper does."""
    return pairs.filter(~evaluate_pairs(pairs, UnpackingSettings())["shelf_too_small"].to_numpy())


def _correlated(scores: np.ndarray, correlation: float, random: np.random.Generator) -> np.ndarray:
    return correlation * scores + np.sqrt(1 - correlation**2) * random.standard_normal(len(scores))


def _sales(least: float, mean: float, most: float, count: int) -> np.ndarray:
    """Ascending sales with exactly this minimum, mean and maximum. Assumed: a lognormal shape."""
    scores = norm.ppf((np.arange(count) + 0.5) / count)

    def sales(spread: float) -> np.ndarray:
        shape = np.exp(spread * scores)
        return least + (most - least) * (shape - shape[0]) / (shape[-1] - shape[0])

    return sales(brentq(lambda spread: sales(spread).mean() - mean, 0.01, 3))


def _variances(sales: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Variances that give the paper's shares of the three families.

    Assumed: variance over mean is lognormal and independent of sales. Its two parameters are
    solved from the shares.
    """
    scores = random.standard_normal(len(sales))
    binomial, _, geometric = FAMILIES

    def ratios(spread: float) -> np.ndarray:
        raw = np.exp(spread * scores)
        return raw / np.quantile(raw, binomial)

    spread = brentq(lambda spread: (ratios(spread) >= 1 + sales).mean() - geometric, 1e-3, 2)
    return sales * ratios(spread)
