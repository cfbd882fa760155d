"""`invopt generate`."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial
from typing import Annotated, Any, Literal

import typer

from ..terminal import console, counting
from .options import date_option

app = typer.Typer()


class _TwoThreads:
    """Workers for jobs that spend their time in NumPy and Arrow, outside Python's lock."""

    def map(
        self, label: str, function: Callable[[Any, Any], Any], shared: Any, jobs: Sequence[Any]
    ) -> list[Any]:
        results = []
        with ThreadPoolExecutor(2) as pool, counting(label, len(jobs)) as advance:
            for result in pool.map(partial(function, shared), jobs):
                results.append(result)
                advance()
        return results

    attempt = map

    def count(self) -> int:
        return 2


def _switch(name: str, meaning: str) -> Any:
    return typer.Option(f"--{name}", help=meaning)


@app.command()
def generate(
    to: Annotated[str, typer.Option(metavar="DIR", help="A new or empty folder, or a URL.")],
    stores: Annotated[int, typer.Option(metavar="N", help="Stores in the chain.")] = 18,
    items: Annotated[int, typer.Option(metavar="N", help="Drugs that each store carries.")] = 2000,
    as_of: Annotated[
        date | None, date_option("--as-of", "The data end the day before. Default: today.")
    ] = None,
    days: Annotated[int, typer.Option(metavar="N", help="Days of transactions.")] = 220,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed, the same chain.")] = 0,
    layout: Annotated[
        Literal["store", "day", "csv"],
        typer.Option(
            metavar="store|day|csv",
            help="One Parquet file a store, one a day, or one unsorted CSV file.",
        ),
    ] = "store",
    categories: Annotated[bool, _switch("categories", "Give each drug a category.")] = False,
    seasons: Annotated[
        bool, _switch("seasons", "Give each category a season. Try --days 1100.")
    ] = False,
    promotions: Annotated[bool, _switch("promotions", "Add weeks with a discount.")] = False,
    holidays: Annotated[bool, _switch("holidays", "Add holidays and a closed day.")] = False,
    stockouts: Annotated[bool, _switch("stockouts", "Add shortages, and report half.")] = False,
    stock: Annotated[
        Literal["latest", "daily"] | None,
        typer.Option(metavar="latest|daily", help="Write the simulated stock."),
    ] = None,
    lost_sales: Annotated[bool, _switch("lost-sales", "Sell only what is in stock.")] = False,
    open_orders: Annotated[bool, _switch("open-orders", "Write the orders on their way.")] = False,
    fresh: Annotated[bool, _switch("fresh", "Add meat and seafood, delivered daily.")] = False,
) -> None:
    """Write a synthetic pharmacy chain to try invopt on."""
    from invopt.storage.location import Location
    from invopt.synthetic import chain
    from invopt.synthetic.features import Features
    from invopt.synthetic.fresh import FRESH_ITEMS

    folder, as_of = Location.of(to), as_of or date.today()
    lines = chain.generate(
        folder,
        stores=stores,
        items=items,
        as_of=as_of,
        seed=seed,
        days=days,
        layout=layout,
        features=Features(
            categories=categories,
            seasons=seasons,
            promotions=promotions,
            holidays=holidays,
            stockouts=stockouts,
            stock=stock,
            lost_sales=lost_sales,
            open_orders=open_orders,
            fresh=fresh,
        ),
        workers=_TwoThreads(),
    )
    console.print(
        f"Wrote a synthetic chain to {folder}\n"
        f"Stores: {stores:,}. Pairs: {stores * (items + fresh * FRESH_ITEMS):,}. "
        f"Lines: {lines:,}, in the {days} days before {as_of}."
    )
