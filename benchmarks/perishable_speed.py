"""CPU time of a perishable pair, from its history to its levels, in synthetic stores of 200."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.ingest import best_seconds
from benchmarks.known_demand import known_division
from invopt.domain.quantities import BASE_UNITS
from invopt.domain.settings.load import load_settings
from invopt.forecast.pooling import learn_division
from invopt.planning.store_plan import plan_store

PAIRS = 200
RESPONSES = {"freshest_share": 0.4, "age_loss": 0.05, "markdown": 0.3, "markdown_uplift": 0.5}
CASES = {
    "no cost for an order line": {"costs": {"order_line": 0}},
    "default costs": {},
    "freshest-first customers, age loss and a markdown": {"perishables": RESPONSES},
}


def main() -> None:
    items, (known,) = known_division(1, PAIRS, 3.0, 220)
    items = replace(
        items,
        unit_cost=np.full(PAIRS, 3.0),
        price=np.full(PAIRS, 5.0),
        shortage_cost=np.full(PAIRS, 2.0),
        pack_size=np.resize([1, 2, 6], PAIRS) * BASE_UNITS,
        shelf_life_days=np.resize([1, 2, 3, 5, 7], PAIRS),
        perishable=np.ones(PAIRS, bool),
    )
    history = known.history(220)
    history = replace(
        history,
        store=replace(history.store, delivery_days=tuple(range(6)), lead_time_days=1),
        lines=history.lines._replace(quantity=np.full(len(history.lines.day), BASE_UNITS)),
    )
    for name, config in CASES.items():
        settings = load_settings(config)
        priors = learn_division([history], items, settings)
        seconds = best_seconds(partial(plan_store, history, items, priors, None, settings))
        print(f"{name}: {seconds / PAIRS * 1e3:.2f} ms a pair")


if __name__ == "__main__":
    main()
