"""Short ways into the unpacking model."""

import numpy as np
import pyarrow as pa

from invopt.dc.unpacking.schema import PAIRS
from invopt.dc.unpacking.study.pieces import PaperPiece
from invopt.domain.settings.unpacking import UnpackingSettings
from invopt.papers.unpacking.costs import build_model, build_pairs, take_pair
from invopt.papers.unpacking.curves import empty_workspace, trace
from invopt.papers.unpacking.ordering import drivers_of


def make_pair(**changes):
    return {
        "dc": "main",
        "store_id": "1",
        "item_id": "1",
        "daily_mean": 0.8,
        "daily_variance": 1.2,
        "review_days": 1.0,
        "lead_time_days": 4.0,
        "shelf_capacity": 13,
        "case_size": 12,
        "pack_cost": 2.5,
        "weight": 1.0,
        "ships_as": "case",
    } | changes


def pairs_table(*pairs):
    return pa.Table.from_pylist(list(pairs), PAIRS)


def priced(pairs, settings):
    return PaperPiece.priced(pairs, settings).stores


def evaluate(pair, **settings):
    return priced(pairs_table(pair), UnpackingSettings(**settings)).to_pylist()[0]


def random_pairs(seed, stores=4, items=12):
    random = np.random.default_rng(seed)
    case_sizes = random.choice([1, 4, 12, 24], items)
    pairs = []
    for store in range(stores):
        for item in range(items):
            mean = random.lognormal(-0.5, 1.2)
            pair = make_pair(
                dc="AB"[store % 2],
                store_id=f"{store:02}",
                item_id=f"{item:03}",
                daily_mean=mean,
                daily_variance=mean * random.uniform(0.5, 3),
                shelf_capacity=int(random.integers(4, 40)),
                case_size=int(case_sizes[item]),
                weight=0.5 + store,
                ships_as="case" if item % 3 else "pack",
            )
            pairs.append(pair)
    return pairs_table(*pairs)


def cost_drivers(pair, reorder_level, size, multiples, refills=1):
    """The kernels' equations 4 to 9 for any policy, with the paper's strict reorder level."""
    model = build_model(UnpackingSettings(refills_per_review=refills))
    space = empty_workspace(model)
    one, frequencies = take_pair(build_pairs(pairs_table(pair)), 0)
    traced = trace(one, frequencies, model, reorder_level + size, space)
    drivers = drivers_of(space, traced, reorder_level - 1, size, multiples)._asdict()
    short = drivers.pop("short")
    return drivers | {"fill_rate": 1 - short / (one.mean * one.review_days)}
