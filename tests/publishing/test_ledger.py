from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from invopt.publishing.ledger import Ledger
from invopt.publishing.record import Publication, Record
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location


def test_racing_writers_lose_no_update(tmp_path):
    ledger = Ledger(Location.of(tmp_path), Record)

    def publish(day):
        publication = Publication(as_of=date(2026, 1, day), run_id=str(day), tables={})
        ledger.update(lambda record: record.add(publication))

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(publish, range(31, 0, -1)))
    assert [known.as_of.day for known in ledger.read().publications] == list(range(1, 32))
    assert ledger.read().visible().run_id == "31"
    assert ledger.read().visible(date(2026, 1, 9)).run_id == "9"


def test_a_damaged_entry_is_named(tmp_path):
    (tmp_path / "00000001.json").write_text("{")
    with pytest.raises(InvoptError, match=r"00000001\.json: damaged"):
        Ledger(Location.of(tmp_path), Record).read()
