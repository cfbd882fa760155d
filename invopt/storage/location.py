"""A file or folder, on disk or behind an fsspec URL, with writes that are whole or absent."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote, unquote

import fsspec
from filelock import FileLock

from invopt.runtime.errors import InvoptError
from invopt.storage import disk, remote

_DATABASE = re.compile(r"(sqlite3?|postgres(?:ql)?)(?:\+\w+)?://(.*)", re.I | re.S)
_OTHER_DATABASE = re.compile(
    r"^(jdbc:|(mysql|mariadb|mssql|sqlserver|oracle|snowflake|redshift|db2)[\w+]*://)|"
    r"^[^/]*\b(password|pwd) ?=",
    re.I,
)
_PASSWORD = re.compile(r"^[^/@]*:[^?]*@|^[^/@]*:(?!\d+[/?,]).*@", re.I | re.S)


def _database_url(text: str) -> str:
    """In one spelling, and with an absolute path. As in SQLAlchemy, that has four slashes."""
    [(kind, rest)] = _DATABASE.findall(text)
    if kind.lower().startswith("sqlite"):
        return f"sqlite:///{Path(rest.removeprefix('/')).expanduser().resolve().as_posix()}"
    if _PASSWORD.search(rest) or "password=" in unquote(rest).lower():
        raise InvoptError(
            "The database's URL holds a password, which would reach logs and manifests. Take it "
            "out, and put it in the environment variable PGPASSWORD or in the file ~/.pgpass."
        )
    return f"postgresql://{rest}"


def file_name(identifier: str) -> str:
    """Spell any id as one harmless path segment; `urllib.parse.unquote` reverses it.

    Args:
        identifier: A store's, division's or dc's id, which may hold any character.
    """
    name = quote(identifier, safe="").replace(".", "%2E")
    # Parquet readers skip files whose names start with an underscore.
    return "%5F" + name[1:] if name.startswith("_") else name


@dataclass(frozen=True, order=True)
class Location:
    """An absolute path or a URL, so that it means the same on every worker."""

    url: str

    @classmethod
    def of(cls, place: "str | os.PathLike[str] | Location") -> "Location":
        """Make a path absolute, or keep a URL.

        Args:
            place: A path, which may be relative or start with ~, or an fsspec URL.
        """
        if isinstance(place, Location):
            return place
        text = os.fspath(place).removeprefix("file://")
        if _DATABASE.match(text):
            return cls(_database_url(text))
        if _OTHER_DATABASE.search(text):  # which may hold a password, and so is not repeated
            raise InvoptError(
                "Of databases, only sqlite:///chain.db and postgresql://user@host/name are read, "
                "and only in these forms. A password belongs in PGPASSWORD."
            )
        if "://" in text:
            return cls(text.rstrip("/"))
        return cls(Path(text).expanduser().resolve().as_posix())

    def __truediv__(self, name: str) -> "Location":
        return Location(f"{self.url.rstrip('/')}/{name}")

    def __str__(self) -> str:
        return self.url

    @property
    def name(self) -> str:
        return self.url.rpartition("/")[2]

    @property
    def parent(self) -> "Location":
        return Location(self.url.rpartition("/")[0] or "/")

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    @property
    def is_database(self) -> bool:
        """Then it is only a name, and none of the methods for files apply."""
        return bool(_DATABASE.match(self.url))

    @property
    def fs(self) -> fsspec.AbstractFileSystem:
        return fsspec.filesystem("file") if self.is_local else self._resolve()[0]

    @property
    def path(self) -> str:
        """The location as `fs` spells it."""
        return self.url if self.is_local else self._resolve()[1]

    @property
    def _protocol(self) -> str:
        return self.url.partition("://")[0]

    def _resolve(self) -> tuple[fsspec.AbstractFileSystem, str]:
        try:
            # Other processes write here too, so a remembered listing would be wrong.
            return fsspec.url_to_fs(self.url, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            raise InvoptError(
                f"{self}: cannot open {self._protocol}:// addresses ({error}). Check the spelling "
                "and install that protocol's fsspec package; for S3, install invopt's `s3` extra."
            ) from error

    def _explained(self, action: str) -> AbstractContextManager[None]:
        return nullcontext() if self.is_local else remote.explained(self.url, action)

    def exists(self) -> bool:
        try:
            with self._explained("read"):
                return self.fs.exists(self.path)
        except PermissionError:
            # With rights to the prefix out/ alone, S3 refuses to say whether a key out exists.
            with suppress(PermissionError):
                return self in self.parent.children()
            return self.is_folder()

    def is_folder(self) -> bool:
        with self._explained("list"):
            return self.fs.isdir(self.path)

    def size(self) -> int:
        return self.fs.size(self.path)

    def children(self) -> "list[Location]":
        """What the folder holds, in order of name; nothing if it does not exist."""
        try:
            with self._explained("list"):
                paths = self.fs.ls(self.path, detail=False)
        except (FileNotFoundError, NotADirectoryError):
            return []
        paths = {path.rstrip("/") for path in paths} - {self.path}
        return sorted(self / path.rpartition("/")[2] for path in paths)

    def entries(self) -> dict[str, dict[str, Any]]:
        """fsspec's details of what the folder holds, by name. Unlike its `find`, this raises for a
        folder that cannot be listed."""
        with self._explained("list"):
            listed = {entry["name"].rstrip("/"): entry for entry in self.fs.ls(self.path, True)}
        listed.pop(self.path, None)
        return {path.rpartition("/")[2]: entry for path, entry in listed.items()}

    def open(self) -> IO[bytes]:
        with self._explained("read"):
            return Path(self.url).open("rb") if self.is_local else self.fs.open(self.path, "rb")

    def read_bytes(self) -> bytes:
        with self._explained("read"):
            return Path(self.url).read_bytes() if self.is_local else self.fs.cat_file(self.path)

    def read_range(self, start: int, end: int) -> bytes:
        """Read part of the file.

        Args:
            start, end: The offsets of the first byte and of the one after the last.
        """
        if not self.is_local:
            with self._explained("read"):
                return self.fs.cat_file(self.path, start=start, end=end)
        with Path(self.url).open("rb") as file:
            file.seek(start)
            return file.read(end - start)

    def make_folder(self) -> None:
        if self._protocol not in remote.BUCKET_PROTOCOLS:
            self.fs.makedirs(self.path, exist_ok=True)

    @contextmanager
    def writing(
        self, *, staging: "Location | None" = None, durable: bool = True, exclusive: bool = False
    ) -> Iterator[IO[bytes]]:
        """Yield a file that appears here, whole, when the block ends without an error.

        Args:
            staging: On disk, the folder in which the bytes wait; by default this file's own.
            durable: False skips the flush to disk, for scratch files.
            exclusive: Raise FileExistsError if the file exists, even when two writers race.
        """
        with (
            disk.drafting(Path(self.url), Path((staging or self.parent).url), durable, exclusive)
            if self.is_local
            else self._uploading(exclusive)
        ) as file:
            yield file

    @contextmanager
    def _uploading(self, exclusive: bool) -> Iterator[IO[bytes]]:
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder) / "upload"
            with draft.open("wb") as file:
                yield file
            with self._explained("write"):
                self.parent.make_folder()
                remote.upload(self.fs, str(draft), self.path, exclusive)

    def write_bytes(self, data: bytes, *, durable: bool = True, exclusive: bool = False) -> None:
        """Write the file whole, or not at all.

        Args:
            data: All of its content.
            durable, exclusive: As for `writing`.
        """
        with self.writing(durable=durable, exclusive=exclusive) as file:
            file.write(data)

    def remove(self) -> None:
        """Delete the file, or the folder with all it holds, if it is there."""
        with suppress(FileNotFoundError), self._explained("delete"):
            if not self.is_local:
                remote.delete(self.fs, self.path)
            elif self.is_folder():
                disk.when_free(Path(self.url), lambda: shutil.rmtree(self.url))
            else:
                disk.when_free(Path(self.url), Path(self.url).unlink)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold a lock that dies with its process. Object stores have none, so there it is void."""
        with FileLock(self.url) if self.is_local else nullcontext():
            yield
