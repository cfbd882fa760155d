"""`invopt unpack`."""

from collections.abc import Iterator
from datetime import date
from enum import StrEnum
from typing import Annotated, Any

import typer

from invopt.runtime.errors import InvoptError

from ..terminal import console, counting, errors
from .options import Config, Out, date_option, option

app = typer.Typer()


class Analysis(StrEnum):
    ORDER_SIZES = "order-sizes"
    MULTIPLES = "multiples"
    CASE_SIZES = "case-sizes"
    SENSITIVITY = "sensitivity"
    LOST_SALES = "lost-sales"
    ALL = "all"


@app.command()
def unpack(
    out: Out,
    pairs: Annotated[str | None, option("FILE", "Each pair's mean and variance.")] = None,
    run: Annotated[str | None, option("DIR", "Instead: the --out of `invopt run`.")] = None,
    as_of: Annotated[
        date | None, date_option("--as-of", "With --run: what was published for this date.")
    ] = None,
    config: Config = None,
    weights: Annotated[str | None, option("FILE", "A table of store_id and weight.")] = None,
    fill_rate: Annotated[
        float | None, option("SHARE", "Meet this fill rate, such as 0.99, with no penalty.")
    ] = None,
    refills_per_review: Annotated[
        int | None, option("N", "Shelf refills from the backroom between two reviews.")
    ] = None,
    distribution: Annotated[str | None, option("NAME", "fitted (default) or empirical.")] = None,
    slots: Annotated[int | None, option("N", "The most items that a dc may unpack.")] = None,
    picks_per_day: Annotated[
        float | None, option("N", "The most single packs that a dc may pick.")
    ] = None,
    analysis: Annotated[
        list[Analysis] | None,
        option("NAME", "order-sizes, case-sizes, sensitivity, multiples, lost-sales or all."),
    ] = None,
    paper_model: Annotated[
        bool, typer.Option("--paper-model", help="With --run: price as --pairs does.")
    ] = False,
) -> None:
    """Decide which items the dc unpacks, and find out whether a small-parts line pays."""
    if (pairs is None) == (run is None):
        raise InvoptError("Give either --pairs FILE or --run DIR, the --out of `invopt run`.")
    if as_of and run is None:
        raise InvoptError("--as-of chooses among published runs. Use it with --run.")

    from invopt.dc.unpacking.study.pairs import read_pairs, with_weights
    from invopt.dc.unpacking.study.run import check_folder, run_study
    from invopt.dc.unpacking.study.summary import summarise
    from invopt.domain.settings.load import load_settings, with_flags
    from invopt.storage.location import Location

    folder = Location.of(out)
    check_folder(folder)
    analyses = list(Analysis) if Analysis.ALL in (analysis or ()) else analysis or []
    flags = {
        "model": None if fill_rate is None else "fill_rate",
        "fill_rate": fill_rate,
        "refills_per_review": refills_per_review,
        "distribution": distribution,
        "slots": slots,
        "picks_per_day": picks_per_day,
    }
    published = None
    if run is not None:
        from invopt.pipeline.operations.published_pairs import StudiedRun, published_settings
        from invopt.publishing.output import Output

        output = Output.open(run)
        settings = load_settings(config) if config else published_settings(output, as_of)
        settings = with_flags(settings, "unpacking", **flags)
        by_paper = paper_model or fill_rate is not None or distribution is not None
        published = StudiedRun(output, as_of, settings, by_paper, analyses)
        settings, source = published.settings, published.pairs()
    else:
        settings = with_flags(load_settings(config), "unpacking", **flags)
        source = read_pairs(Location.of(str(pairs)), settings)
    if weights:
        source = with_weights(source, Location.of(weights), settings)
    for warning in source.warnings:
        errors.print(f"Warning: {warning}", style="yellow")

    def pieces() -> Iterator[Any]:
        with counting("Evaluating groups of pairs", source.size) as advance:
            for piece in source.pieces:
                yield piece
                advance()

    study = run_study(pieces(), settings.unpacking, analyses, folder)
    against_run = published.compare(study, weighted=bool(weights)) if published else None
    console.print(summarise(study, source.without_case_size, against_run))
