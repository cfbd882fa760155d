import os
from pathlib import Path
from urllib.parse import unquote

import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem
from fsspec.utils import infer_storage_options
from hypothesis import given
from hypothesis import strategies as st

from invopt.runtime.errors import InvoptError
from invopt.storage import disk
from invopt.storage.location import Location, file_name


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


def test_the_host_and_port_of_a_url_reach_its_file_system():
    class Hosted(MemoryFileSystem):
        protocol = "hosted"

        @classmethod
        def _strip_protocol(cls, url):
            return infer_storage_options(url)["path"]

        @staticmethod
        def _get_kwargs_from_urls(url):
            return {key: infer_storage_options(url)[key] for key in ("host", "port")}

    fsspec.register_implementation("hosted", Hosted, clobber=True)
    file = Location.of("hosted://127.0.0.1:2222/out") / "file"
    assert file.fs.storage_options.items() >= {"host": "127.0.0.1", "port": 2222}.items()
    assert file.path == "/out/file"


@pytest.mark.parametrize("exclusive", [False, True])
def test_a_durable_write_flushes_every_folder_that_gained_a_name(tmp_path, monkeypatch, exclusive):
    file, flushed = tmp_path / "new" / "file", []
    monkeypatch.setattr(
        os, "fsync", lambda on: flushed.append((os.fstat(on).st_ino, file.exists()))
    )
    Location.of(file).write_bytes(b"", exclusive=exclusive)
    itself, *folders = (path.stat().st_ino for path in (file, file.parent, tmp_path))
    assert flushed == [(itself, False), *((folder, True) for folder in folders)]


def test_a_file_that_windows_reports_as_open_is_awaited_and_then_named(tmp_path, monkeypatch):
    file, replace, refusals = Location.of(tmp_path / "file"), Path.replace, [1, 2]

    def refusing(draft, target):
        if refusals and refusals.pop():
            raise PermissionError("Access is denied")
        replace(draft, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(disk, "WINDOWS", True)
    monkeypatch.setattr(disk, "IN_USE_DELAYS_SECONDS", [0, 0])
    file.write_bytes(b"first")
    refusals += [1, 2, 3]
    with pytest.raises(PermissionError, match="file: open in another program"):
        file.write_bytes(b"second")
    assert file.read_bytes() == b"first"
    assert file.parent.children() == [file]
