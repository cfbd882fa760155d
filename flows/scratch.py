"""Working files of a command that publishes no run."""

import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager

from invopt.storage.location import Location


@contextmanager
def scratch_folder(results: Location | None) -> Iterator[Location]:
    """Beside the results if there are any, where workers on other machines can reach it."""
    with tempfile.TemporaryDirectory(prefix="invopt-") as local:
        scratch = (results or Location.of(local)) / f".scratch-{uuid.uuid4().hex[:12]}"
        try:
            scratch.make_folder()
            yield scratch
        finally:
            scratch.remove()
