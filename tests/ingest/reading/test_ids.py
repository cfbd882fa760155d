import pyarrow as pa
import pytest

from invopt.ingest.notes import ReadNotes
from invopt.ingest.parse.ids import Matcher, standard_ndcs
from invopt.runtime.errors import InvoptError
from tests.ingest.partition.folders import HEADER, STORES, Ingested, ago

NDCS = ["00002143380", "50090012345", "60505257908"]


def test_the_three_hyphenated_forms_become_eleven_digits():
    written = ["0002-1433-80", "50090-123-45", "60505-2579-8", "COMPOUND-1"]
    assert standard_ndcs(written, "items", ReadNotes()) == [*NDCS, "COMPOUND-1"]


@pytest.mark.parametrize(
    ("text", "position"),
    [
        ("0002-1433-80", 0),
        ("00002-1433-80", 0),
        ("0002143380", 0),
        ("2143380", 0),
        ("5009012345", 1),
        ("6050525798", 2),
        ("60505257908.0", 2),
    ],
)
def test_an_ndc_finds_the_one_item_that_fits(text, position):
    assert Matcher(NDCS, "items", ndc=True).find(text, "item_id", ReadNotes()) == (position, "")


@pytest.mark.parametrize(
    ("ids", "ndc", "text", "cause"),
    [
        (["50090012345", "50090123405"], True, "5009012345", "fits more than one"),
        (NDCS, True, "4.58E+10", "scientific notation"),
        (NDCS, False, "0002-1433-80", 'input.item_ids = "ndc"'),
        (NDCS, False, "5009012345", 'input.item_ids = "ndc"'),
        (["0123", "00123"], False, "123", "lost zeros"),
        (["85123A"], False, "85123a", "case, punctuation"),
    ],
)
def test_a_failed_match_names_its_cause(ids, ndc, text, cause):
    position, reason = Matcher(ids, "items", ndc=ndc).find(text, "item_id", ReadNotes())
    assert position == -1
    assert cause in reason


def test_ten_digits_in_the_item_table_are_not_guessed_at():
    ids = standard_ndcs(["5009012345"], "items", ReadNotes())
    assert ids == ["5009012345"]
    assert Matcher(ids, "items", ndc=True).find("50090-123-45", "item_id", ReadNotes()) == (0, "")


def numeric_lines(item):
    return pa.table({"date": [ago(1)], "store_id": [7], "item_id": [item], "quantity": [1]})


def test_ids_typed_as_numbers_find_their_text(tmp_path):
    files = {
        "transactions.parquet": numeric_lines(123.0),
        "stores.csv": STORES + "007,001,Mon,1\n",
        "items.csv": "item_id,unit_cost,pack_size\n00123,1,1\n",
    }
    found = Ingested(tmp_path, files)
    assert found.lines("00123", "007") == [(ago(1), 1)]
    assert "leading zeros" in found.warnings


def test_a_number_cannot_choose_between_7_and_007(tmp_path):
    stores = {"stores.csv": STORES + "007,001,Mon,1\n7,001,Mon,1\n"}
    typed = Ingested(tmp_path / "typed", {"transactions.parquet": numeric_lines("A"), **stores})
    assert "fits more than one" in typed.rejects("")[0][2]
    text = Ingested(tmp_path / "text", {"transactions.csv": f"{HEADER}{ago(1)},7,A,1\n", **stores})
    assert (text.lines("A", "7"), text.lines("A", "007")) == ([(ago(1), 1)], [])


def test_a_rounded_id_in_the_item_table_is_an_error(tmp_path):
    files = {"transactions.csv": HEADER, "items.csv": "NDC,Cost,Pack Size\n4.58E+10,1,1\n"}
    with pytest.raises(InvoptError, match=r"items\.csv, row 2: .*scientific notation"):
        Ingested(tmp_path, files)
