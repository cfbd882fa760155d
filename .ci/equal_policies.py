"""equal_policies.py FIRST SECOND: fail unless two folders from .ci/plans hold the same policies."""

import sys
from pathlib import Path

import pandas as pd

COLUMNS = ["as_of", "store_id", "item_id", "reorder_point", "order_up_to", "status"]


def policies(out: Path) -> pd.DataFrame:
    """Those of every run, whether published or held."""
    files = sorted(out.glob("runs/*/policies/*.parquet"))
    return pd.concat([pd.read_parquet(file, columns=COLUMNS) for file in files], ignore_index=True)


if __name__ == "__main__":
    first, second = map(Path, sys.argv[1:])
    for out in sorted(folder for folder in first.iterdir() if folder.is_dir()):
        wanted = policies(out)
        found = policies(second / out.name)
        pd.testing.assert_frame_equal(found, wanted, check_exact=True, obj=out.name)
        print(f"{out.name}: {len(found):,} equal policies")
