"""The report's table of perishable items, summed over the stores that the run published."""

from typing import Any

import pandas as pd

from invopt.publishing.manifest import Manifest
from invopt.publishing.run import Run
from invopt.publishing.tables import read_table
from invopt.reporting.pages.report_dcs import with_names

_QUANTITIES = ["forecast", "expected_spoilage", "expected_lost_sales"]


def fresh_items(run: Run, manifest: Manifest) -> list[dict[str, Any]]:
    """A week's values at cost, by the markdown's worth and then by spoilage, largest first."""
    sums = []
    for division, part in manifest.divisions.items():
        if part.verdict == "passed" and part.figures.fresh.pairs:
            columns = ["item_id", "unit_cost", "markdown_saving", *_QUANTITIES]
            rows = read_table(run.table("daily_policies", division), columns).to_pandas()
            rows[_QUANTITIES] = rows[_QUANTITIES].mul(rows.pop("unit_cost"), axis=0)
            sums.append(rows.groupby("item_id").sum(min_count=1))
    if not sums:
        return []
    totals = pd.concat(sums).groupby("item_id").sum(min_count=1).reset_index()
    totals = totals.sort_values(["markdown_saving", "expected_spoilage"], ascending=False)
    totals["marked_down"] = totals["markdown_saving"].notna()
    return with_names(run, totals.to_dict("records"))
