"""A backtest's tables as files."""

import pyarrow as pa
import pyarrow.parquet as pq

from invopt.evaluation.backtest.result import BacktestResult
from invopt.storage.location import Location


def write_tables(result: BacktestResult, folder: Location) -> None:
    tables = {
        "backtest_methods": result.methods,
        "backtest_periods": result.periods,
        "backtest_differences": result.differences,
    }
    for name, frame in tables.items():
        with (folder / f"{name}.parquet").writing() as file:
            pq.write_table(pa.Table.from_pandas(frame, preserve_index=False), file)
