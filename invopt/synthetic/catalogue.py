"""Made-up drugs with realistic prices, packs and ways of being prescribed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

# Price of one unit by percentile. The 10th to the 99th follow a 2026 sample of US NADAC prices.
_PRICE_PERCENTILES = (0, 10, 50, 75, 90, 99, 100)
_PRICES = (0.01, 0.03, 0.17, 0.63, 3.74, 64.0, 200.0)

_CATALOGUE_PER_ITEM_CARRIED = 1.25
_CASE_FOLLOWS_SALES = 0.6  # assumed: the correlation of a case's size with the packs that sell

_STARTS = ("Demo", "Fict", "Mock", "Synth", "Exampl", "Pseud", "Simul", "Imagin", "Fak", "Fabul")
_MIDDLES = ("a", "o", "i", "ala", "ora", "ivi", "ena", "uro", "eli", "ami", "oxa", "ida")
_ENDS = ("pril", "statin", "sartan", "lol", "zole", "mycin", "dipine", "xetine", "fen", "tidine")
_STRENGTHS_MG = (1, 2, 5, 10, 20, 25, 40, 50, 100, 200, 250, 500)


class _Form(NamedTuple):
    label: str
    share: float  # of the catalogue
    pack_sizes: tuple[float, ...]
    chronic_share: float
    sealed: bool  # dispensed in whole packs only


_FORMS = (
    _Form("tablet", 0.66, (30, 90, 100, 100, 100, 500, 1000), 0.75, sealed=False),
    _Form("capsule", 0.19, (30, 60, 100, 100, 500), 0.55, sealed=False),
    _Form("oral solution", 0.05, (120, 240, 473), 0.2, sealed=False),
    _Form("cream", 0.04, (15, 28.35, 30, 45), 0.2, sealed=True),
    _Form("eye drops", 0.025, (2.5, 5, 10), 0.6, sealed=True),
    _Form("inhaler", 0.02, (8.5, 10.2, 18), 0.8, sealed=True),
    _Form("pen", 0.015, (1.5, 3, 15), 1.0, sealed=True),
)


@dataclass(frozen=True)
class Catalogue:
    """Parallel arrays, from the most prescribed drug to the least."""

    table: pa.Table  # the items table
    popularity: NDArray[np.float64]  # relative lines a day
    chronic: NDArray[np.bool_]  # refilled for months, rather than taken as one course
    usual_fill: NDArray[np.float64]  # units in a 30-day fill, or in the usual course
    sealed: NDArray[np.bool_]
    season_swing: NDArray[np.float64]  # share by which demand rises at its peak
    season_peak_day: NDArray[np.int64]  # day of the year


def catalogue_for(items_carried: int, seed: int) -> Catalogue:
    size = int(items_carried * _CATALOGUE_PER_ITEM_CARRIED)
    random = np.random.default_rng([seed, 0])
    rank = (np.arange(size) + 0.5) / size
    form = random.choice(len(_FORMS), size, p=[form.share for form in _FORMS])
    sealed = np.array([form.sealed for form in _FORMS])[form]
    liquid = np.array([form.label == "oral solution" for form in _FORMS])[form]
    chronic = random.random(size) < np.array([form.chronic_share for form in _FORMS])[form]

    # Popular drugs tend to be cheap generics, and sealed packs tend to be dear.
    dearness = 0.4 * ndtri(rank) + 0.85 * random.standard_normal(size) + sealed - liquid - 0.05
    unit_cost = np.exp(np.interp(100 * ndtr(dearness), _PRICE_PERCENTILES, np.log(_PRICES)))

    pack_size = np.empty(size)
    for number, kind in enumerate(_FORMS):
        pack_size[form == number] = random.choice(kind.pack_sizes, np.sum(form == number))
    solid = ~sealed & ~liquid
    pack_size[solid & (pack_size > 100) & ((unit_cost > 0.3) | (rank > 0.4))] = 100
    pack_size[solid & (unit_cost > 3)] = 30

    usual_fill = np.where(
        chronic,
        random.choice([30.0, 60.0, 90.0], size, p=[0.72, 0.23, 0.05]),
        random.choice([6.0, 10.0, 14.0, 20.0, 28.0, 30.0], size),
    )
    usual_fill[liquid] = random.choice([60.0, 100.0, 120.0, 150.0], liquid.sum())
    usual_fill[sealed] = pack_size[sealed]

    popularity, dear = (rank + 0.01) ** -1.3, unit_cost * pack_size > 100
    drawn = np.where(dear, random.choice([4, 6], size), random.choice([6, 12, 24], size))
    case_size = _matched_to_shelves(drawn, dear, popularity * usual_fill / pack_size, seed)
    ships_as_case = (unit_cost * pack_size < 40) & (random.random(size) < 0.3 * (1 - rank) ** 2)
    table = pa.table(
        {
            "item_id": _item_ids(random, size),
            "name": _names(random, form),
            "unit_cost": unit_cost.round(4),
            "pack_size": pack_size,
            "case_size": case_size,
            "ships_as": np.where(ships_as_case, "case", "pack"),
            "shelf_life_days": np.where(solid, 730, random.choice([365, 540], size)),
        }
    )
    return Catalogue(
        table=table,
        popularity=popularity,
        chronic=chronic,
        usual_fill=usual_fill,
        sealed=sealed,
        season_swing=np.where(chronic, 0, random.choice([0, 0.15, 0.4], size, p=[0.5, 0.3, 0.2])),
        season_peak_day=random.choice([20, 120], size, p=[0.75, 0.25]),  # colds, then pollen
    )


def _matched_to_shelves(
    case_size: NDArray[np.int64], dear: NDArray[np.bool_], packs: NDArray[np.float64], seed: int
) -> NDArray[np.int64]:
    """Deal the sizes anew among the dear drugs and among the rest: the larger ones tend to go to
    those that sell more packs, and so get more shelf."""
    sales = ndtri((packs.argsort().argsort() + 0.5) / len(packs))
    chance = np.random.default_rng([seed, 0, 0, 1]).standard_normal(len(packs))
    score = _CASE_FOLLOWS_SALES * sales + np.sqrt(1 - _CASE_FOLLOWS_SALES**2) * chance
    matched = np.empty_like(case_size)
    matched[np.lexsort((score, dear))] = case_size[np.lexsort((case_size, dear))]
    return matched


def _item_ids(random: np.random.Generator, size: int) -> list[str]:
    """Eleven digits like an NDC: five for the maker, four for the product, two for the pack."""
    numbers = random.choice(999 * 10**6, size, replace=False) + 10**6
    return [f"{number:011d}" for number in numbers]


def _names(random: np.random.Generator, form: NDArray[np.int64]) -> list[str]:
    parts = (random.choice(part, len(form)) for part in (_STARTS, _MIDDLES, _ENDS))
    strengths = random.choice(_STRENGTHS_MG, len(form))
    return [
        f"{start}{middle}{end} {strength} mg {_FORMS[kind].label}"
        for start, middle, end, strength, kind in zip(*parts, strengths, form, strict=True)
    ]
