from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from invopt.files.storage import Location, file_name
from invopt.runtime.errors import InvoptError


@given(st.text(min_size=1))
def test_any_id_becomes_one_visible_file_name_and_back(identifier):
    name = file_name(identifier)
    assert not set(name) & set("/\\.*?[:")
    assert not name.startswith("_")
    assert unquote(name) == identifier


@pytest.mark.parametrize("prefix", ["", "memory://"])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, prefix):
    file = Location.of(f"{prefix}{tmp_path}") / "file"
    file.write_bytes(b"old")
    with pytest.raises(OSError, match="full"), file.writing() as stream:
        stream.write(b"half")
        raise OSError("full")
    with pytest.raises(FileExistsError):
        file.write_bytes(b"new", exclusive=True)
    assert file.read_bytes() == b"old"
    assert file.parent.children() == [file]


def test_an_unknown_protocol_is_named():
    with pytest.raises(InvoptError, match="cannot open s4://"):
        Location.of("s4://bucket").exists()
