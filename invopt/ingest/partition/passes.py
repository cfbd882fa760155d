"""The passes over the transactions. Only what the first pass finds calls for another."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from invopt.domain.days import month_start, next_month
from invopt.domain.findings.finding import Finding
from invopt.domain.settings.input import InputSettings
from invopt.ingest.clean.intake import Intake, take_in
from invopt.ingest.clean.ledgers import (
    check_labels,
    check_signs,
    types_show_a_ledger,
    types_show_a_till,
)
from invopt.ingest.clean.transactions import clean_transactions
from invopt.ingest.headers import plain
from invopt.ingest.partition.grouping.duplicates import RepeatRule
from invopt.ingest.partition.grouping.regroup import Grouping, Regrouped
from invopt.ingest.partition.scope import Scope
from invopt.ingest.sources.layouts.detection import OF_THE_EXPORT, OpenSpec
from invopt.ingest.table import Origin, headers_of
from invopt.ingest.tables.transactions import TRANSACTIONS, rival_titles
from invopt.runtime.workers import Workers

_FEWEST_MONTHS = 4  # so many dates do not fall on one day of the month by chance


@dataclass(frozen=True)
class LinesRead:
    origin: Origin
    scope: Scope  # with the sign of sales and the kind of rows that the first pass has shown
    intake: Intake


def read_lines(origin: Origin, scope: Scope, workers: Workers) -> LinesRead:
    def read(scope: Scope) -> Intake:
        return take_in(origin, lines_spec(scope), clean_transactions, scope, workers, scope.window)

    intake = read(scope)
    if not scope.settings.input.states("rows_are") and (totals := _totals_shown(intake)):
        scope = scope.with_input(rows_are=totals)
        intake = read(scope)
    if types_show_a_ledger(intake.tally.meanings, scope.settings.input):
        scope = scope.with_input(sales_are="negative")
        intake = read(scope)
    elif finding := types_show_a_till(intake.tally.meanings, scope.settings.input):
        scope = replace(scope, is_till=True)
        intake = read(scope)
        intake.tally.notes.warn("till", finding)
    settings = scope.settings.input
    check_signs(intake.tally.meanings, settings, intake.tally.notes)
    check_labels(intake.tally.meanings, settings, intake.tally.notes)
    _warn_of_rivals(intake, settings)
    intake.tally.words.warn(TRANSACTIONS.name, intake.tally.notes)
    return LinesRead(origin, scope, intake)


def group_lines(lines: LinesRead, listed: Intake, workers: Workers) -> Regrouped:
    """Write the partitions. Other columns are read only if some rows are alike without them."""
    scope = lines.scope
    tally = lines.intake.tally
    stated = scope.settings.input.repeated_rows_are
    rule = RepeatRule(are_sales=stated == "sales")
    grouping = Grouping(scope, tally.spills, listed.tally.spills, listed.names, rule)
    stores = grouping.run(workers)
    if stores.repeats.counts["identical"] and (titles := _other_titles(lines.intake)):
        grouping.lines.remove()
        spec = replace(lines_spec(scope), compared=partial(_is_among, titles))
        apart = replace(scope, scratch=scope.scratch / "spills" / "compared", older=range(0))
        again = take_in(lines.origin, spec, clean_transactions, apart, workers, scope.window)
        grouping = replace(grouping, lines=again.tally.spills)
        stores = grouping.run(workers)
    if stated is None:
        rule, guess = stores.repeats.verdict(scope.window.start)
        if guess:
            tally.notes.warn("repeats", guess)
        if rule.are_sales:
            stores = replace(grouping, rule=rule).run(workers)
    if stated != "sales" and (doubled := stores.repeats.doubled_days(scope.window.start)):
        tally.notes.warn("doubled days", doubled)
    grouping.lines.remove()  # at once, to leave room for the spills of the stock
    stores.overlaps.warn(lines.intake.names, tally.file_days, tally.notes)
    return stores


def lines_spec(scope: Scope) -> OpenSpec:
    implied = scope.only_store
    if scope.settings.input.each_row_is_one_unit:
        implied["quantity"] = "1"
    return OpenSpec(
        TRANSACTIONS.name,
        TRANSACTIONS.columns,
        implied=implied,
        measure="quantity",
        items=scope.item_matcher,
    )


def _totals_shown(intake: Intake) -> str | None:
    """Most rows name a week or a month, or all fall on one day of each month."""
    tally = intake.tally
    for totals, rows in tally.notes.periods.most_common(1):
        if 2 * rows > tally.file_rows.total() - tally.passed_rows.total():
            return totals
    days = np.array(sorted(tally.days), np.int64)
    same_day = any(
        np.ptp(days - edge(days)) == 0 for edge in (month_start, next_month) if len(days)
    )
    return "month_totals" if len(days) >= _FEWEST_MONTHS and same_day else None


def _warn_of_rivals(intake: Intake, settings: InputSettings) -> None:
    for file, header in headers_of(intake.surveys).items():
        for column, title in rival_titles(header):
            if column not in settings.columns.get(TRANSACTIONS.name, {}):
                about = {"file": file, "column": column, "title": header.title(column)}
                finding = Finding("rival_sale_column", **about, rival=title)
                intake.tally.notes.warn(f"rival {column}", finding)


def _other_titles(intake: Intake) -> frozenset[str]:
    """Only columns that every file with ids has can show that two rows differ."""
    headers = (survey.header for survey in intake.surveys)
    unread = [
        frozenset(plain(title) for _, title in header.unread())
        for header in headers
        if header and "transaction_id" in header.positions
    ]
    common = frozenset.intersection(*unread) if unread else frozenset()
    return frozenset(title for title in common if not OF_THE_EXPORT.fullmatch(title))


def _is_among(titles: frozenset[str], title: str) -> bool:
    return plain(title) in titles
