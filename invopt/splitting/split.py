"""From the input tables to one partition a store, with an account of every row."""

import uuid
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from invopt.chain.days import to_date
from invopt.chain.history import StoreHistory
from invopt.chain.items import Items
from invopt.chain.stores import Store
from invopt.files.storage import Location
from invopt.reading.findings import Findings
from invopt.reading.source import Source
from invopt.reading.tables.store_items import STORE_ITEMS
from invopt.runtime.workers import Workers
from invopt.settings.input import InputSettings
from invopt.settings.load import Settings
from invopt.splitting.grouping.partition import lines_between, partition_file, read_partition
from invopt.splitting.grouping.regroup import Regrouped
from invopt.splitting.grouping.totals import (
    lines_of_totals,
    lines_of_weeks,
    rows_by_day,
    whole_weeks,
)
from invopt.splitting.passes import group_lines, read_lines
from invopt.splitting.rejects import Rejects, write_rejects
from invopt.splitting.scope import Scope
from invopt.splitting.sifting.counts import RowCounts
from invopt.splitting.sifting.doubts import describe_exclusions
from invopt.splitting.sifting.intake import Intake, take_in
from invopt.splitting.sifting.store_items import sift_store_items
from invopt.splitting.verdicts import check_dates, refusals, rejected_shares, warn_of_rows

FATES = ("used", "outside", "netted", "duplicate", "excluded", "rejected")  # sum to "read"
_EXCLUSIONS = (
    "excluded_types",
    "excluded_statuses",
    "excluded_receipts",
    "excluded_zero_quantity",
    "excluded_remarks",
)
_DETAILS = (
    "returns",
    "unmatched_returns",
    "joined_parts",
    *_EXCLUSIONS,
    "store_items_read",
    "store_items_rejected",
)


@dataclass(frozen=True)
class Split:
    """Where the partitions are, and what was found on the way. It holds no lines."""

    scratch: Location
    first_day: int  # of the window, or of the data if they start later
    end_day: int
    counts: dict[str, int]
    warnings: list[str]
    files: dict[str, str]  # each input file's fingerprint
    detected: dict[str, str]  # how each input file was read, in words
    store_fingerprints: dict[str, str]
    daily_lines: dict[str, NDArray[np.int32]]  # each store's sales lines on each day of the window
    rejected_share: dict[str, float]  # by division
    refused: dict[str, str]  # divisions that must not be published, and why
    unlisted: dict[tuple[str, str], set[str]]  # unknown ids that still sell, by column and division
    rejects: Rejects
    rows_are: str = "lines"  # as set, or as the layout of the files shows

    def history(
        self, store: Store, items: Items, as_of_day: int, history_days: int
    ) -> StoreHistory:
        """Read one store's history. No line on or after `as_of_day` has any effect on it."""
        partition, store_items = read_partition(partition_file(self.scratch, store.store_id))
        first_day = min(max(as_of_day - history_days, self.first_day), as_of_day)
        if self.rows_are == "week_totals":
            totals = lines_between(partition, items, first_day, as_of_day - 6)
            weeks = whole_weeks(totals.day, first_day, as_of_day)
            lines = lines_of_weeks(totals, items, store.store_id, weeks, as_of_day)
            return StoreHistory(store, weeks.start, as_of_day, lines, store_items)
        lines = lines_between(partition, items, first_day, as_of_day)
        if self.rows_are == "day_totals":
            lines = lines_of_totals(lines, items, store.store_id, range(first_day, as_of_day), 1)
        return StoreHistory(store, first_day, as_of_day, lines, store_items)

    def write_rejects(self, division: str, file: Location) -> int:
        """Write a division's rejects, or for "" those of no known store, and count them."""
        return write_rejects(self.rejects, division, to_date(self.end_day), file)


def split_by_store(
    source: Source,
    first_day: int,
    end_day: int,
    divisions: Sequence[str],
    scratch: Location,
    workers: Workers,
    settings: Settings,
) -> Split:
    """Split the days from `first_day` up to `end_day`. The caller removes `scratch` afterwards."""
    folder = scratch / f"split-{uuid.uuid4().hex[:12]}"
    scope = Scope(source.chain, range(first_day, end_day), tuple(divisions), folder, settings)

    read = read_lines(source.transactions, scope, workers)
    lines = read.intake
    findings = lines.tally.findings
    days = lines.tally.days.union(*(survey.skipped_days for survey in lines.surveys))
    check_dates(scope, days, lines.tally.rejects, findings)
    listed = Intake([], RowCounts(), [], 0, {})
    if source.store_items is not None:
        listed = take_in(source.store_items, STORE_ITEMS, sift_store_items, scope, workers)
    stores = group_lines(read, listed, workers)
    (folder / "spills").remove()

    listed.tally.rejects.add(stores.clashes)
    findings.add(listed.tally.findings)
    warn_of_rows(scope, lines.tally, listed.tally.rejects, findings)
    for kind, message in stores.twins.warnings(_names(lines), lines.tally.file_days, first_day):
        findings.warn(kind, message)
    layout = _with_layout(settings.input, lines, stores, findings)
    stores.patterns.warn(stores.daily_lines, first_day, layout, findings)
    if layout.rows_are == "week_totals":
        stores.daily_lines = {name: rows_by_day(rows) for name, rows in stores.daily_lines.items()}
    if layout.rows_are != settings.input.rows_are:  # the settings' digest would not show it
        stores.fingerprints = {s: f"{mark} totals" for s, mark in stores.fingerprints.items()}
    notes = ["sales are negative"] * (read.scope.settings.input.sales_are == "negative")
    notes += ["cells are day totals"] * (layout.rows_are != settings.input.rows_are)
    notes += describe_exclusions(lines.tally.meanings)
    detected = {name: "; ".join([form, *notes]) for name, form in lines.detected.items()}
    shares = rejected_shares(scope, lines.tally)
    refused = refusals(scope, shares, lines.tally.rejects, listed.tally.rejects, stores.daily_lines)
    surveys = lines.surveys + listed.surveys
    return Split(
        scratch=folder,
        first_day=max(first_day, min(days)),
        end_day=end_day,
        counts=_account(lines, listed, stores.counts),
        warnings=findings.messages(),
        files=source.files | {survey.file.name: survey.fingerprint for survey in surveys},
        detected=source.detected | detected | listed.detected,
        store_fingerprints=stores.fingerprints,
        daily_lines=stores.daily_lines,
        rejected_share=shares,
        refused=refused,
        unlisted=lines.tally.unlisted,
        rejects=Rejects(lines.tally.rejects.parts + listed.tally.rejects.parts),
        rows_are=layout.rows_are,
    )


def _with_layout(
    settings: InputSettings, lines: Intake, stores: Regrouped, findings: Findings
) -> InputSettings:
    """With days or items across, a pair's only cell of a day is a total by construction."""
    layouts = [survey.header.across for survey in lines.surveys if survey.header]
    if not layouts or not all(layouts):
        return settings
    if (clashes := stores.patterns.clashes) and all(a and a.column == "date" for a in layouts):
        findings.warn(
            "rows across",
            f"{clashes:,} cells of the transactions are for a store, item and day that another "
            "cell has too. They were added up. If some rows hold money or stock, remove them.",
        )
    if settings.states("rows_are") or clashes:
        return settings
    return settings.model_copy(update={"rows_are": "day_totals"})


def _names(intake: Intake) -> list[str]:
    return [survey.file.name for survey in intake.surveys]


def _account(lines: Intake, listed: Intake, by_store: Counter[str]) -> dict[str, int]:
    skipped = sum(survey.skipped_rows for survey in lines.surveys)
    counts = lines.tally.counts + by_store
    counts.update(
        read=skipped + lines.copied_rows,
        outside=skipped,
        duplicate=lines.copied_rows,
        excluded=sum(counts[name] for name in _EXCLUSIONS),
        store_items_read=listed.tally.counts["read"] + listed.copied_rows,
        store_items_rejected=listed.tally.rejects.counts.total(),
    )
    return {name: int(counts[name]) for name in ("read", *FATES, *_DETAILS)}
