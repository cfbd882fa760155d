import pytest

from invopt.domain.settings.load import Settings
from invopt.ingest.source import open_source
from invopt.publishing.output import Output
from invopt.publishing.record import Record
from invopt.publishing.spellings import refuse_shared_files
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location
from tests.chains import make_tables


def chain_with(**columns):
    tables = make_tables(divisions=1)
    return open_source(tables | {"stores": tables["stores"].assign(**columns)}, Settings()).chain


def ignore_case(folder):
    """Make the one file that is asked for answer to both spellings, if the disk does not."""
    if not (folder / "INVOPT.JSON").exists():
        (folder / "INVOPT.JSON").symlink_to("invopt.json")


@pytest.mark.parametrize("column", ["division", "dc"])
def test_ids_that_differ_in_case_are_refused_only_where_they_would_share_files(tmp_path, column):
    output, chain = Output.create(Location.of(tmp_path)), chain_with(**{column: ["East", "east"]})
    if not (tmp_path / "INVOPT.JSON").exists():
        refuse_shared_files(output, chain)
    ignore_case(tmp_path)
    with pytest.raises(InvoptError, match=f"{column}s 'East' and 'east' would share their files"):
        refuse_shared_files(output, chain)


def test_a_new_spelling_of_a_published_id_is_refused(tmp_path):
    output = Output.create(Location.of(tmp_path))
    ignore_case(tmp_path)
    output.ledger("divisions", "east").update(Record.retire)
    refuse_shared_files(output, chain_with(division="east"))
    with pytest.raises(InvoptError, match="write 'east' if they are the same"):
        refuse_shared_files(output, chain_with(division="East"))
