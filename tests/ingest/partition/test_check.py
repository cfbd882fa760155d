from typer.testing import CliRunner

from invopt_flows.cli import app
from tests.ingest.partition.folders import ITEMS, STORES, ago, steady, write


def check(folder, rows, *flags):
    lines = "Fill Date,Store #,NDC,Qty,Patient\n" + (rows + steady()).replace("\n", ",Jo Doe\n")
    files = {"transactions.csv": lines.replace(",", ";"), "stores.csv": STORES, "items.csv": ITEMS}
    write(folder, files)
    return CliRunner().invoke(app, ["check", "--data", str(folder), *flags])


def test_check_shows_what_was_detected_and_rejected(tmp_path):
    result = check(tmp_path, f"{ago(1)},S1,Z,1\n", "--as-of", ago(0))
    assert result.exit_code == 0
    assert "semicolons; reads date from 'Fill Date', store_id from 'Store #'" in result.output
    assert "transactions.csv, row 2: item_id 'Z' is not in items" in result.output
    assert "Jo Doe" not in result.output


def test_without_a_date_old_data_are_checked_as_of_their_end(tmp_path):
    assert f"can be planned as of {ago(0)}" in check(tmp_path, "").output


def test_check_fails_where_a_division_would_not_be_published(tmp_path):
    result = check(tmp_path, f"{ago(1)},S1,Z,1\n" * 9, "--as-of", ago(0))
    assert "Division 001 would not be published" in str(result.exception)
