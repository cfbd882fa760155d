"""Input from SQLite, and from a real PostgreSQL server."""

import socket
import sqlite3
import subprocess
import sys
import threading
import warnings
from contextlib import closing, contextmanager, suppress
from datetime import timedelta

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from adbc_driver_postgresql import dbapi
from pandas.testing import assert_frame_equal

import invopt
from invopt.domain.days import to_day
from invopt.domain.settings.load import load_settings
from invopt.ingest.partition.snapshots import with_files
from invopt.ingest.source import open_source
from invopt.ingest.sources.database.extract import Extract
from invopt.storage.location import Location
from tests.chains import make_tables, week, with_shelves, write_tables
from tests.conftest import needed
from tests.postgres import PASSWORD, postgres_server, programs

ZONE = {"input": {"time_zone": "America/Chicago"}}


@pytest.fixture(scope="module")
def server():
    needed(programs(), "no PostgreSQL server is installed")
    with postgres_server() as url:
        yield url


class Postgres:
    def __init__(self, url):
        self.url = url
        self.run("DROP SCHEMA public CASCADE", "CREATE SCHEMA public")

    def run(self, *statements):
        with dbapi.connect(self.url, autocommit=True) as connection, connection.cursor() as cursor:
            for statement in statements:
                cursor.execute(statement)

    def load(self, tables):
        with dbapi.connect(self.url, autocommit=True) as connection, connection.cursor() as cursor:
            for name, rows in tables.items():
                cursor.adbc_ingest(name, pa.Table.from_pandas(rows, preserve_index=False))


class Sqlite:
    def __init__(self, file):
        self.file, self.url = file, f"sqlite:///{file}"
        self.run("PRAGMA journal_mode = WAL")

    def run(self, *statements):
        """In another process: two copies of SQLite in one do not see each other's locks."""
        script = "import sqlite3, sys; sqlite3.connect(sys.argv[1]).executescript(sys.argv[2])"
        subprocess.run([sys.executable, "-c", script, self.file, ";".join(statements)], check=True)

    def load(self, tables):
        with closing(sqlite3.connect(self.file)) as connection:
            for name, rows in tables.items():
                dates = rows.columns.intersection(["date", "first_day", "last_day"])
                rows.astype(dict.fromkeys(dates, str)).to_sql(name, connection, index=False)


@pytest.fixture
def postgres(server, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    return Postgres(server)


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path):
    if request.param == "sqlite":
        return Sqlite(tmp_path / "a chain?.db")
    return request.getfixturevalue("postgres")


@pytest.fixture
def tables():
    return with_shelves(make_tables())


def planned(data, config=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return invopt.plan(data, week(0), config=config)


def assert_same_plan(found, wanted):
    assert len(wanted.policies) and len(wanted.orders)
    for name, rows in vars(wanted).items():
        assert_frame_equal(getattr(found, name), rows, check_exact=True)


def fetched(url, folder, divisions=("001", "002"), config=None):
    settings, end = load_settings(config), to_day(week(0))
    source = open_source(Location.of(url), settings)
    source = with_files(
        source, range(end - 220, end), end, divisions, Location.of(folder), settings
    )
    return {
        name: pq.read_table(file.location.path).to_pandas() for name, file in source.origins.items()
    }


def test_a_database_gives_the_plan_of_its_files(database, tables, tmp_path):
    database.load(tables)
    assert_same_plan(planned(database.url), planned(write_tables(tmp_path / "data", tables)))


def test_numeric_timestamptz_and_nulls(postgres, tables):
    postgres.load(tables)
    postgres.run(
        "ALTER TABLE transactions ALTER quantity TYPE numeric(12, 3), ALTER date TYPE timestamptz "
        "USING (CAST(date AS date) + time '22:30') AT TIME ZONE 'America/Chicago'",
        "ALTER TABLE stock ALTER on_hand TYPE numeric, ALTER store_id TYPE integer USING "
        "CAST(store_id AS integer), ADD expires_on date DEFAULT 'infinity', ADD reserved numeric",
        "ALTER TABLE items ALTER unit_cost TYPE money USING CAST(unit_cost AS numeric), ALTER "
        "item_id TYPE char(9)",
        "ALTER TABLE stores ALTER lead_time_days TYPE interval USING lead_time_days * interval '1 "
        "day'",
    )
    assert_same_plan(planned(postgres.url, ZONE), planned(tables, ZONE))


def test_a_query_beside_files(database, tables, tmp_path):
    stock = tables["stock"].rename(columns={"on_hand": 'Qty "Left"'})
    database.load({"Inventory": stock})
    folder = write_tables(
        tmp_path / "data", tables | {"stock": tables["stock"].assign(on_hand=999)}
    )
    query = 'SELECT date, store_id, item_id, "Qty ""Left""" AS on_hand FROM "Inventory"; -- all'
    config = {"database": {"url": database.url, "queries": {"stock": query}}}
    assert_same_plan(planned(folder, config), planned(tables))


def test_the_database_leaves_out_other_days_divisions_and_people(database, tables, tmp_path):
    odd_id = "2'); DROP TABLE stores; --"
    tables = {name: rows.replace({"store_id": {"22": odd_id}}) for name, rows in tables.items()}
    lines = tables["transactions"].assign(date=lambda rows: pd.to_datetime(rows.date))
    first = lines.iloc[:1]
    strays = [
        first.assign(store_id="unknown"),
        first.assign(store_id=None),
        first.assign(date=pd.Timestamp(2001, 1, 1)),
    ]
    lines = pd.concat([lines, *strays]).assign(patient_name="Jo Doe", transaction_id="7", till="3")
    database.load(tables | {"transactions": lines})
    rows = fetched(database.url, tmp_path, ["001"])["transactions"]
    assert set(rows.store_id.fillna("")) == {"11", "12", "unknown", ""}
    days = pd.to_datetime(rows.date).dt.date
    assert (
        days.min().year > 2001
        and days.max() < week(0) + timedelta(days=7) < lines.date.max().date()
    )
    assert rows.patient_name.isna().all() and "Doe" not in rows.to_csv()


def test_all_tables_are_of_one_moment(database, tables, tmp_path, monkeypatch):
    database.load(tables)
    to_file = Extract.to_file

    def and_change(*arguments):
        file = to_file(*arguments)
        database.run("UPDATE stock SET on_hand = 777")
        return file

    monkeypatch.setattr(Extract, "to_file", and_change)
    assert set(fetched(database.url, tmp_path)["stock"].on_hand.astype(float)) == {0}


@pytest.mark.parametrize(
    ("queries", "message"),
    [
        ({"stock": "SELECT * FROM absent"}, r"stock \(query\) could not be read.*absent"),
        ({"stock": "DELETE FROM stock RETURNING *"}, r"stock \(query\) could not be read"),
        ({"stock": "SELECT date FROM stock"}, "no column store_id, item_id, on_hand"),
        ({"stok": "SELECT 1"}, "Did you mean 'stock'"),
    ],
)
def test_a_bad_query_is_named_and_changes_nothing(database, tables, tmp_path, queries, message):
    database.load(tables)
    with pytest.raises(invopt.InvoptError, match=message):
        planned(database.url, {"database": {"queries": queries}})
    assert len(fetched(database.url, tmp_path)["stock"])


def test_what_the_user_cannot_see_is_named(postgres, tables):
    postgres.load(tables | {"open_order": tables["stock"]})
    postgres.run(
        "DROP SCHEMA IF EXISTS hidden CASCADE",
        "DROP ROLE IF EXISTS clerk",
        f"CREATE ROLE clerk LOGIN PASSWORD '{PASSWORD}'",
        "CREATE SCHEMA hidden CREATE TABLE deliveries (x int)",
        "ALTER TABLE transactions ADD patient_name text, ADD status text",
        "ALTER TABLE stock ENABLE ROW LEVEL SECURITY",
        "GRANT USAGE ON SCHEMA public TO clerk",
        "GRANT SELECT ON stores, items, store_items, stock, events TO clerk",
        "GRANT SELECT (date, store_id, item_id, quantity) ON transactions TO clerk",
    )
    with pytest.warns(UserWarning) as caught:
        assert len(invopt.optimize(postgres.url.replace("planner", "clerk"), week(0))) == 16
    postgres.run("DROP SCHEMA hidden CASCADE")
    told = " ".join(str(warning.message) for warning in caught)
    for part in (
        "hidden.deliveries is not",
        "open_order is not",
        "stock has row",
        "transactions: status.",
    ):
        assert part in told


def test_text_that_is_not_unicode(tables, tmp_path):
    database = Sqlite(tmp_path / "chain.db")
    database.load(tables | {"items": tables["items"].assign(name="")})
    database.run("UPDATE items SET name = CAST(x'436166e9' AS text)")
    assert set(open_source(Location.of(database.url), load_settings()).chain.items.name) == {"Café"}


def test_old_data_say_where_they_end(database, tables, cli):
    database.load(tables)
    code, printed = cli("check", "--data", database.url, "--as-of", "2040-01-01")
    assert (
        code == 1
        and f"end on {pd.to_datetime(tables['transactions'].date).max().date()}" in printed
    )


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:hunter2@db/x",
        "postgres://me:a/hunter2@db:5432/x",
        "postgresql://db/x?password=hunter2",
        "mysql://me:hunter2@db/x",
        "host=db password=hunter2",
    ],
)
def test_a_password_in_the_url_is_refused_and_not_repeated(url, cli, tmp_path):
    (tmp_path / "invopt.toml").write_text(f'[database]\nurl = "{url}"')
    for data in (url, tmp_path):
        code, printed = cli("check", "--data", data)
        assert code == 1 and "PGPASSWORD" in printed and "hunter2" not in printed


def test_a_wrong_password_or_a_missing_file(postgres, monkeypatch, tmp_path):
    monkeypatch.setenv("PGPASSWORD", "hunter2")
    with pytest.raises(invopt.InvoptError, match="password authentication failed") as error:
        planned(postgres.url)
    assert "hunter2" not in str(error.value)
    with pytest.raises(invopt.InvoptError, match="no such file"):
        planned(f"sqlite:///{tmp_path}/absent.db")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_run_keeps_no_password(postgres, tables, run_week, tmp_path):
    from prefect import get_client

    postgres.load(tables)
    run_week(postgres.url, tmp_path / "out", week(0))
    assert_frame_equal(invopt.read(tmp_path / "out", "policies"), planned(tables).policies)
    kept = [file.read_bytes() for file in (tmp_path / "out").rglob("*") if file.is_file()]
    with get_client(sync_client=True) as client:
        kept += [run.model_dump_json().encode() for run in client.read_flow_runs()]
    assert any(postgres.url.encode() in content for content in kept)
    assert not any(PASSWORD.encode() in content for content in kept)


@contextmanager
def link_that_breaks(url, after_bytes):
    """Yield the URL of a relay that drops a connection once the server has sent so much on it."""
    port = int(url.rpartition(":")[2].partition("/")[0])

    def relay(source, target, left):
        with suppress(OSError):
            while left > 0 and (chunk := source.recv(1 << 16)):
                target.sendall(chunk[:left])
                left -= len(chunk)
        for end in (source, target):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        source.close()

    def serve():
        with suppress(OSError):
            while client := listener.accept()[0]:
                server = socket.create_connection(("127.0.0.1", port))
                for way in ((client, server, 1 << 40), (server, client, after_bytes)):
                    threading.Thread(target=relay, args=way, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield url.replace(f":{port}/", f":{listener.getsockname()[1]}/")


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["link", "server"])
def test_a_connection_lost_midway_publishes_nothing(postgres, tables, run_week, tmp_path, fault):
    postgres.load(tables)
    end = "CASE WHEN n < 150 THEN true ELSE pg_terminate_backend(pg_backend_pid()) END"
    postgres.run(
        "ALTER TABLE transactions RENAME TO sales",
        "CREATE VIEW transactions AS SELECT sales.* FROM generate_series(1, 200) AS n, LATERAL "
        f"(SELECT * FROM sales WHERE {end if fault == 'server' else 'n > 0'} OFFSET 0) AS sales",
    )
    with (
        link_that_breaks(postgres.url, 10_000_000 if fault == "link" else 1 << 40) as url,
        pytest.raises(invopt.InvoptError, match=r"transactions \(database\) could not be read"),
    ):
        run_week(url, tmp_path / "out", week(0))
    assert not (tmp_path / "out" / "current").exists()
