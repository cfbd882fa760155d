"""A store's pages: its work list, its whole range, their CSV files, and one of its items."""

import codecs
import io

import pyarrow as pa
from fastapi import Response
from pyarrow import csv

from invopt.domain.findings.finding import Finding
from invopt.reporting.pages.explain.changes import StoreWeeks
from invopt.reporting.pages.explain.page import explain_page
from invopt.reporting.pages.explain.pair import PublishedPair
from invopt.reporting.web.cautions import store_cautions
from invopt.reporting.web.navigation import Caution, Link, Navigation, trail_to, url
from invopt.reporting.web.rendering import render
from invopt.reporting.web.snapshot import NotFound, Snapshot
from invopt.reporting.web.views.search import matcher
from invopt.reporting.web.views.work_list import EXPIRY_DAYS, FRESH_EXPIRY_DAYS, LISTS, WorkList
from invopt.runtime.errors import InvoptError
from invopt.storage.location import file_name
from invopt.storage.spreadsheets import as_text

_OLD_LEVELS = Caution("Carried over", Finding("shown_item_carried_over"), "today")


def store_page(snapshot: Snapshot, store_id: str) -> str:
    division, cautions = _standing(snapshot, store_id)
    weeks = StoreWeeks.read(snapshot, store_id)
    return render(
        "store.html",
        Navigation(trail=trail_to(division), cautions=cautions),
        currency=weeks.now.settings.report.currency,
        store_id=store_id,
        division=division,
        as_of=snapshot.published[division].as_of,
        today=snapshot.today,
        since=weeks.since,
        lists=WorkList(weeks).lists(),
        soon=f"within {EXPIRY_DAYS} days of the plan, or {FRESH_EXPIRY_DAYS} days if fresh",
    )


def range_page(snapshot: Snapshot, store_id: str, query: str) -> str:
    division, cautions = _standing(snapshot, store_id)
    rows = WorkList(StoreWeeks(snapshot.store_basis(store_id), None)).everything().rows
    matches = matcher(query)
    return render(
        "range.html",
        Navigation(trail=trail_to(division, store_id), cautions=cautions),
        store_id=store_id,
        as_of=snapshot.published[division].as_of,
        query=query,
        rows=[row for row in rows if matches(row["item_id"], row["name"])],
    )


def store_csv(snapshot: Snapshot, store_id: str, name: str) -> Response:
    """One list or, without a name, all. A list that cannot be made has a row that says so."""
    if name not in ("", "everything", *LISTS):
        raise NotFound(f"A store has no list “{name}”.")
    division, cautions = _standing(snapshot, store_id)
    work = WorkList(StoreWeeks.read(snapshot, store_id))
    shared = {"as_of": snapshot.published[division].as_of, "store_id": store_id}
    caution = "; ".join(caution.label for caution in cautions)
    rows = [
        {**shared, "list": tasks.title, "caution": caution, **row}
        for tasks in ([getattr(work, name)()] if name else work.lists().values())
        for row in (tasks.rows if tasks.possible else [{"why": tasks.gap and tasks.gap.plain}])
    ]
    first = [*shared, "list", "caution", "item_id", "name"]
    names = dict.fromkeys([*first, *(column for row in rows for column in row)])
    names.pop("has_policy", None)
    columns = [pa.array([_rounded(row.get(column)) for row in rows]) for column in names]
    file = io.BytesIO()
    csv.write_csv(as_text(pa.table(columns, names=list(names))), file)
    content = codecs.BOM_UTF8 + file.getvalue()  # without the mark, Excel garbles other scripts
    saved_as = f"store-{file_name(store_id)}-{name or 'work-list'}-{shared['as_of']}.csv"
    # Browsers decode percent signs in a name.
    disposition = f'attachment; filename="{saved_as.replace("%", "_")}"'
    return Response(content, 200, {"Content-Disposition": disposition}, "text/csv")


def _rounded(cell: object) -> object:
    return round(cell, 4) if isinstance(cell, float) else cell


def pair_page(snapshot: Snapshot, store_id: str, item_id: str) -> str:
    division, cautions = _standing(snapshot, store_id)
    weeks = StoreWeeks.read(snapshot, store_id)
    elsewhere = Link("This item in all stores", url("item", id=item_id))
    try:
        pair = PublishedPair.find(weeks.now, item_id, weeks.before)
    except InvoptError as error:
        known = [elsewhere] * (item_id in weeks.now.items.item_id)
        raise NotFound(str(error), *known, trail_to(division, store_id)[-1]) from None
    if pair.row["status"] == "carried_over" and all(c.label != _OLD_LEVELS.label for c in cautions):
        cautions = [*cautions, _OLD_LEVELS]
    navigation = Navigation("", trail_to(division, store_id), [elsewhere], cautions)
    return explain_page(pair, navigation=navigation)


def _standing(snapshot: Snapshot, store_id: str) -> tuple[str, list[Caution]]:
    division = snapshot.division_of(store_id)
    return division, store_cautions(snapshot, division)[store_id]
