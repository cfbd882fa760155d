"""Which runs are at work, so that pruning leaves them alone."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, timedelta

from filelock import FileLock, Timeout

from invopt.publishing.output import Output
from invopt.publishing.run import Run
from invopt.storage.location import Location

# An object store has no lock that dies with its process, so there age has to tell.
LONGEST_RUN = timedelta(days=2)


@contextmanager
def started_run(output: Output, as_of: date) -> Iterator[Run]:
    """Yield a new run that counts as active, and clear its scratch files afterwards.

    Args:
        output, as_of: The results to write to, and the first day of the run's plan.
    """
    output.mark_format()
    run = Run.new(output.out, as_of)
    try:
        with (run.scratch / "lock").locked():
            (run.scratch / "started").write_bytes(b"", durable=False)
            yield run
    finally:
        # What cannot be removed now is pruned later, and must not hide the run's own error.
        with suppress(OSError):
            run.scratch.remove()


def is_active(run: Run) -> bool:
    """Whether a process is still at work on the run.

    Args:
        run: One with a scratch folder, which holds its lock.
    """
    if not run.out.is_local:
        return datetime.now(UTC) - run.started_at < LONGEST_RUN
    try:
        with FileLock((run.scratch / "lock").url, blocking=False):
            return False
    except Timeout:
        return True


def runs_in(output: Output, folder: Location) -> list[Run]:
    """The runs that have a folder here. Whatever else people put there is not ours to touch.

    Args:
        output, folder: The results, and their `runs` or `scratch` folder.
    """
    runs = []
    for child in folder.children():
        run = output.run(child.name)
        with suppress(ValueError, IndexError):
            if run.as_of and run.started_at:
                runs.append(run)
    return runs
