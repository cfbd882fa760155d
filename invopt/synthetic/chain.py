"""Write a seeded synthetic pharmacy chain of any size, a few stores at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import IO, Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from invopt.domain.days import to_date, to_day
from invopt.domain.stores import Store
from invopt.ingest.parse.weekdays import read_weekdays
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import InProcess, Workers
from invopt.storage.location import Location
from invopt.synthetic.calendar import ChainCalendar
from invopt.synthetic.catalogue import catalogue_for
from invopt.synthetic.features import Features
from invopt.synthetic.folder import SCRATCH, clear_folder, record_folder
from invopt.synthetic.fresh import fresh_items, fresh_promotions, fresh_tables
from invopt.synthetic.prescriptions import choose_assortment, store_id, store_items, transactions
from invopt.synthetic.shelf import store_tables

Layout = Literal["store", "day", "csv"]

_DCS = ("East", "Central", "West")
_SCHEDULES = ("Mon Wed Fri", "Tue Thu Sat", "Mon Thu", "Tue Fri")
_EVERY_DAY = "Mon Tue Wed Thu Fri Sat Sun"
_EVENTS_AHEAD_DAYS = 182
_PAIR_DAYS_PER_BATCH = 25 * 2_000 * 220  # about 1.25 million lines in memory


@dataclass(frozen=True)
class _Request:
    to: Location
    calendar: ChainCalendar
    items: int
    seed: int
    days: range
    layout: Layout
    batches: list[range]  # of store numbers

    def spill(self, batch: range) -> Location:
        return self.to / SCRATCH / f"{batch.start}.arrow"


def generate(
    to: Location,
    *,
    stores: int,
    items: int,
    as_of: date,
    seed: int = 0,
    days: int = 220,
    layout: Layout = "store",
    divisions: int = 18,
    features: Features | None = None,
    workers: Workers | None = None,
) -> int:
    """Write the input tables, ending the day before `as_of`, and return the count of lines.

    Args:
        to: A new or empty folder, or one that this has written before.
        stores, items: The number of stores, and of the drugs that each carries.
        as_of, days: The lines cover so many days before this date.
        seed: The same one gives the same chain.
        layout: One Parquet file of lines a store, one a day, or one unsorted CSV file. The last
            two take a second pass, and meanwhile hold a compressed copy inside the folder.
        divisions: The most that the stores are dealt into.
        features: What the chain has beyond steady demand; by default nothing.
        workers: They write groups of stores; by default this process does.
    """
    for flag, value, least, most in (
        ("--stores", stores, 1, 99_999),
        ("--items", items, 1, 100_000),
        ("--days", days, 1, 3_660),
        ("--seed", seed, 0, 2**63 - 1),
        ("--as-of: the year", as_of.year, 1990, 2199),
    ):
        if not least <= value <= most:
            raise InvoptError(f"{flag} must be from {least} to {most}, not {value}.")
    clear_folder(to)
    workers = workers or InProcess()
    features = features or Features()
    numbers = range(1, stores + 1)
    step = max(1, min(25, _PAIR_DAYS_PER_BATCH // (items * days)))
    request = _Request(
        to=to,
        calendar=ChainCalendar(catalogue_for(items, seed), features, seed),
        items=items,
        seed=seed,
        days=range(to_day(as_of) - days, to_day(as_of)),
        layout=layout,
        batches=[numbers[start : start + step] for start in range(0, stores, step)],
    )
    lines = sum(workers.map("Writing groups of stores", _write_batch, request, request.batches))
    if layout == "day":
        weeks = [range(start, min(start + 7, days)) for start in range(0, days, 7)]
        workers.map("Writing weeks", _write_days, request, weeks)
    elif layout == "csv":
        _write_unsorted(request)
    (to / SCRATCH).remove()
    known = range(request.days.start, request.days.stop + _EVENTS_AHEAD_DAYS)
    catalogue, events = request.calendar.items_table(), request.calendar.events_table(known)
    if features.fresh:
        catalogue = _joined(catalogue, fresh_items())
        events = _joined(events, fresh_promotions(seed, known))
    _write_csv(to / "items.csv", catalogue.sort_by("item_id"))
    if features.promotions or features.holidays or features.fresh:
        _write_csv(to / "events.csv", events)
    rows = [_store_row(number, request.calendar, divisions) for number in numbers]
    _write_csv(to / "stores.csv", pa.Table.from_pylist(rows))
    asked = {"stores": stores, "items": items, "as_of": str(as_of), "days": days, "seed": seed}
    record_folder(to, asked | {name: value for name, value in vars(features).items() if value})
    return lines


def _joined(drugs: pa.Table, fresh: pa.Table) -> pa.Table:
    """A column that only one of them has is blank in the other's rows."""
    return pa.concat_tables([drugs, fresh], promote_options="permissive")


def _store_row(number: int, calendar: ChainCalendar, divisions: int = 1) -> dict[str, Any]:
    random = np.random.default_rng([calendar.seed, number, 2])
    division = (number - 1) % divisions
    schedule = _SCHEDULES[random.integers(len(_SCHEDULES))]
    return {
        "store_id": store_id(number),
        "division": f"{division + 1:03d}",
        "dc": _DCS[division % len(_DCS)],
        "delivery_days": _EVERY_DAY if calendar.features.fresh else schedule,
        "lead_time_days": 1 + int(random.random() < 0.3),
    }


def _write_batch(request: _Request, batch: range) -> int:
    calendar, catalogue, seed = request.calendar, request.calendar.catalogue, request.seed
    settings, lines = [], []
    for number in batch:
        assortment = choose_assortment(catalogue, request.items, seed, number)
        row = _store_row(number, calendar)  # for its deliveries only
        row["delivery_days"] = read_weekdays(row["delivery_days"])
        store = Store(**row)
        tables = {"store_items": store_items(catalogue, assortment, number)}
        if calendar.features.alter_lines:
            tables |= store_tables(calendar, assortment, store, tables["store_items"], request.days)
        else:
            tables["transactions"] = transactions(catalogue, assortment, seed, number, request.days)
        if calendar.features.fresh:
            for table, rows in fresh_tables(calendar, store, request.days).items():
                tables[table] = _joined(tables[table], rows)
            tables["transactions"] = tables["transactions"].sort_by("date")
        settings.append(tables.pop("store_items"))
        lines.append(tables.pop("transactions"))
        for table, rows in tables.items():
            _write_parquet(request, table, store_id(number), rows)
    name = f"{store_id(batch[0])}-{store_id(batch[-1])}"
    _write_parquet(request, "store_items", name, pa.concat_tables(settings))
    if request.layout == "store":
        for number, table in zip(batch, lines, strict=True):
            _write_parquet(request, "transactions", store_id(number), table)
    else:
        _spill(request, batch, pa.concat_tables(lines).combine_chunks())
    return sum(map(len, lines))


def _spill(request: _Request, batch: range, lines: pa.Table) -> None:
    """Set the lines aside in as many parts as there are days: by day, or at random for the CSV."""
    parts = len(request.days)
    if request.layout == "day":
        part = lines["date"].cast(pa.int32()).to_numpy() - request.days.start
    else:
        part = np.random.default_rng([request.seed, batch.start, 3]).integers(0, parts, len(lines))
    order = np.argsort(part.astype(np.int16), kind="stable")
    bounds = np.searchsorted(part[order], np.arange(parts + 1))
    columns = [column.combine_chunks() for column in lines.take(order).columns]
    ordered = pa.record_batch(columns, schema=lines.schema)
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with (
        request.spill(batch).writing(durable=False) as file,
        pa.ipc.new_file(file, lines.schema, options=options) as writer,
    ):
        for start, end in pairwise(bounds):
            writer.write_batch(ordered[start:end])


def _spilled_parts(request: _Request, parts: range) -> Iterator[pa.Table]:
    pieces = []
    for batch in request.batches:
        with request.spill(batch).open() as file:
            reader = pa.ipc.open_file(file)
            pieces.append([reader.get_batch(part) for part in parts])
    for part in zip(*pieces, strict=True):
        yield pa.Table.from_batches(part).combine_chunks()


def _write_days(request: _Request, parts: range) -> None:
    for part, lines in zip(parts, _spilled_parts(request, parts), strict=True):
        _write_parquet(request, "transactions", str(to_date(request.days[part])), lines)


def _write_unsorted(request: _Request) -> None:
    random = np.random.default_rng([request.seed, 0, 3])
    target = request.to / "transactions.csv"
    with target.writing(staging=request.to / SCRATCH, durable=False) as file:
        for part in range(len(request.days)):
            (lines,) = _spilled_parts(request, range(part, part + 1))
            _append_csv(file, lines.take(random.permutation(len(lines))), header=part == 0)


def _write_parquet(request: _Request, table: str, name: str, rows: pa.Table) -> None:
    target = request.to / table / f"{name}.parquet"
    repeating = [column for column in rows.column_names if column != "transaction_id"]
    with target.writing(staging=request.to / SCRATCH, durable=False) as file:
        # Without the stored Arrow schema, readers see ids as plain text.
        pq.write_table(rows, file, use_dictionary=repeating, store_schema=False)


def _write_csv(target: Location, rows: pa.Table) -> None:
    with target.writing() as file:
        # Arrow 26 writes stray memory for an empty first chunk.
        _append_csv(file, rows.combine_chunks(), header=True)


def _append_csv(file: IO[bytes], rows: pa.Table, *, header: bool) -> None:
    if header:
        file.write((",".join(rows.column_names) + "\n").encode())
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none", batch_size=2**16)
    pyarrow.csv.write_csv(rows, file, options)
