"""What file systems, Spark, Hadoop, Excel and calendars do that a reader might not expect."""

import os
import tempfile
import zipfile
import zoneinfo
from contextlib import contextmanager
from datetime import UTC, date, datetime
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from invopt.domain.days import to_date, to_day
from invopt.domain.settings.calendar import CalendarSettings
from invopt.domain.settings.input import InputSettings
from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.clock import local_moments
from invopt.ingest.records.holidays import holiday_events
from invopt.ingest.sources.files import list_files
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location
from tests.ingest.partition.folders import HEADER, Ingested, ago, steady, write


@contextmanager
def not_as_root():
    if os.geteuid():
        yield
        return
    os.seteuid(65534)
    try:
        yield
    finally:
        os.seteuid(0)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")
def test_a_folder_that_cannot_be_listed_fails_the_run():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write(folder, {"a/part.csv": HEADER, "b/c/part.csv": HEADER, "_temporary/x.csv": ""})
        folder.chmod(0o755)
        (folder / "_temporary").chmod(0)
        place = Location.of(folder)
        assert place.entries()  # all that is needed is now imported
        with not_as_root():
            assert len(list_files(place, ReadNotes())) == 2
        (folder / "b" / "c").chmod(0)
        with not_as_root(), pytest.raises(InvoptError, match="b/c: not allowed"):
            list_files(place, ReadNotes())


def test_hadoops_markers_are_no_input(tmp_path):
    markers = dict.fromkeys(["transactions_$folder$", "transactions/year_$folder$"], "")
    found = Ingested(tmp_path, {"transactions/year/a.csv": HEADER + steady(220)} | markers)
    assert (found.counts["used"], found.warnings) == (440, "")


@pytest.mark.parametrize("int96", [False, True])
@pytest.mark.parametrize(("hour", "days_ago"), [(2, 4), (0, 3)])
def test_instants_move_to_the_chains_clock_and_midnights_stay(tmp_path, int96, hour, days_ago):
    moment = datetime.fromisoformat(ago(3)).replace(hour=hour, tzinfo=UTC)
    rows = pa.table({"date": [moment], "store_id": ["S1"], "item_id": ["A"], "quantity": [1]})
    write(tmp_path / "data", {"transactions/a.csv": HEADER + steady()})
    options = {"use_deprecated_int96_timestamps": int96, "store_schema": False}
    pq.write_table(rows, tmp_path / "data" / "transactions" / "b.parquet", **options)
    assert Ingested(tmp_path, {}, time_zone="America/Chicago").lines() == [(ago(days_ago), 1)]


def test_one_true_time_does_not_move_the_dates_beside_it():
    day = 86_400_000
    moved = on_clock([day, 2 * day, 3 * day + 1], "Etc/GMT+5")
    assert (moved // day).tolist() == [1, 2, 2]


def on_clock(instants, zone):
    times = pa.array(instants, pa.timestamp("ms", "UTC"))
    return local_moments(times, "file", InputSettings(time_zone=zone), ReadNotes())


@pytest.mark.parametrize("zone", ["US/Eastern", "Australia/Lord_Howe", "Asia/Kathmandu"])
def test_the_clock_agrees_with_pythons_at_any_instant(zone):
    instants = np.arange(1_767_225_600, 1_798_761_600, 1_117) * 1000
    wanted = [
        datetime.fromtimestamp(ms / 1000, zoneinfo.ZoneInfo(zone)).replace(tzinfo=UTC).timestamp()
        for ms in instants
    ]
    assert (on_clock(instants, zone) / 1000).tolist() == wanted


def test_a_zone_that_the_system_lacks_is_taken_from_python(tmp_path):
    (tmp_path / "Only_Here").write_bytes(files("tzdata.zoneinfo").joinpath("EST").read_bytes())
    zoneinfo.reset_tzpath([tmp_path])
    try:
        assert on_clock([6 * 3_600_000], "Only_Here").tolist() == [3_600_000]
    finally:
        zoneinfo.reset_tzpath()


def test_a_strict_workbook_is_named_as_such(tmp_path):
    pd.DataFrame({"item_id": ["A"]}).to_excel(tmp_path / "usual.xlsx")
    write(tmp_path / "data", {"transactions.csv": HEADER + steady()})
    usual, strict = (
        b"schemas.openxmlformats.org/officeDocument/2006",
        b"purl.oclc.org/ooxml/officeDocument",
    )
    with (
        zipfile.ZipFile(tmp_path / "usual.xlsx") as source,
        zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as book,
    ):
        for name in source.namelist():
            book.writestr(name, source.read(name).replace(usual, strict))
    with pytest.raises(InvoptError, match=r"Strict Open XML.*Save it as"):
        Ingested(tmp_path, {"items.xlsx": (tmp_path / "strict.xlsx").read_bytes()})


@pytest.mark.parametrize(
    ("country", "day", "told"),
    [
        ("GB", date(2026, 4, 6), True),  # Easter Monday
        ("GB", date(2026, 8, 31), True),
        ("CA", date(2026, 10, 12), True),  # Thanksgiving
        ("CH", date(2026, 4, 3), True),  # Good Friday
        ("US", date(2026, 4, 5), False),  # Easter
        ("FR", date(2026, 4, 5), False),
    ],
)
def test_a_country_without_a_subdivision_has_its_major_holidays(country, day, told):
    notes, year = ReadNotes(), range(to_day(date(2026, 1, 1)), to_day(date(2027, 1, 1)))
    events = holiday_events(CalendarSettings(country=country), year, notes)
    assert day in map(to_date, events.first_day)
    assert any("calendar.subdivision" in note for note in notes.messages()) == told
