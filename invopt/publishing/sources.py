"""Which store results a dc's decisions rest on: the latest of each of its stores."""

from dataclasses import dataclass, field
from datetime import date

from invopt.publishing.manifest import DivisionSummary
from invopt.publishing.output import Output
from invopt.publishing.record import Record
from invopt.publishing.run import NO_DIVISION, Run

Results = dict[str, tuple[Run, DivisionSummary]]  # by division


@dataclass(frozen=True)
class DcSource:
    """The stores of one division that one dc supplies."""

    run: Run
    division: str
    stores: dict[str, str] = field(default_factory=dict)  # store -> the run with its history
    stockout_price: float | None = None  # of a line, if the division's target set it


def published_results(output: Output, as_of: date | None) -> Results:
    """Return the run and the summary in force for each division that is not retired.

    Args:
        output, as_of: The results, and the date; None for now.
    """
    results = {}
    for division, record in output.records("divisions").items():
        publication = record.visible(as_of)
        if publication and division != NO_DIVISION and not record.retired:
            summary = output.manifest(publication.run_id).divisions[division]
            results[division] = (output.run(publication.run_id), summary)
    return results


def sources_by_dc(results: Results) -> dict[str, list[DcSource]]:
    """Group the stores by dc and division. One that moved counts where it was planned last.

    Args:
        results: The run and the summary that count for each division.
    """
    homes = {
        store_id: (store.dc, division, store.planned_in)
        for division, (_, summary) in sorted(results.items(), key=lambda entry: entry[1][0].run_id)
        for store_id, store in summary.stores.items()
        if store.planned_in
    }
    sources: dict[tuple[str, str], DcSource] = {}
    for store_id, (dc, division, planned_in) in sorted(homes.items()):
        if (dc, division) not in sources:
            run, summary = results[division]
            sources[dc, division] = DcSource(run, division, {}, summary.stockout_price)
        sources[dc, division].stores[store_id] = planned_in
    by_dc: dict[str, list[DcSource]] = {}
    for dc, division in sorted(sources):
        by_dc.setdefault(dc, []).append(sources[dc, division])
    return by_dc


def is_superseded(run: Run, record: Record) -> bool:
    """Whether a later week has been published since the run, if only to be rolled back.

    Orders rest on the stock of their own week, so those of such a run must not go out again.

    Args:
        run, record: The run, and the ledger of the division or dc whose orders it holds.
    """
    return any(
        known.as_of > run.as_of and Run(run.out, known.run_id).started_at >= run.started_at
        for known in record.publications
    )


def run_ids(sources: list[DcSource]) -> dict[str, str]:
    """Return each division's run, as a dc's publication records them.

    Args:
        sources: Those of one dc.
    """
    return {source.division: source.run.run_id for source in sources}
