"""Writes to a local disk that are whole or absent, even after a power cut."""

import errno
import os
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

WINDOWS = sys.platform == "win32"
# Enough for a reader or a virus scanner to let go of a file, but not for an open spreadsheet.
IN_USE_DELAYS_SECONDS = [0.05, 0.2, 0.75, 2.0, 5.0]


@contextmanager
def drafting(target: Path, staging: Path, durable: bool, exclusive: bool) -> Iterator[IO[bytes]]:
    """Yield a file in `staging` that becomes `target` when the block ends without an error."""
    draft = staging / f".{uuid.uuid4().hex}.tmp"
    new_folders = [folder for folder in target.parents if not folder.exists()]
    target.parent.mkdir(parents=True, exist_ok=True)
    staging.mkdir(parents=True, exist_ok=True)
    try:
        with draft.open("wb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        if not exclusive:
            when_free(target, lambda: draft.replace(target))
        elif WINDOWS:  # there a rename never replaces, and not every disk has links
            when_free(target, lambda: draft.rename(target))
        else:
            os.link(draft, target)
    finally:
        draft.unlink(missing_ok=True)
    if durable:
        # A name is kept in its folder: unflushed, a ledger entry could outlive the file it names.
        for named in (target, *new_folders):
            _flush_folder(named.parent)


def when_free(target: Path, change: Callable[[], object]) -> None:
    """Replace or delete `target`, which Windows refuses while any program has it open."""
    for delay in (*IN_USE_DELAYS_SECONDS, None):
        try:
            change()
            return
        except PermissionError as error:
            if not WINDOWS:
                raise
            if delay is None:
                raise PermissionError(
                    f"{target}: open in another program, or read-only. Close it there and repeat."
                ) from error
            time.sleep(delay)


def _flush_folder(folder: Path) -> None:
    # Windows opens no folder, and nor does any system without the right to list it.
    with suppress(PermissionError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EBADF):  # some network disks
                raise
        finally:
            os.close(handle)
