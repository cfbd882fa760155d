"""The terminal. Markup is off, so that an id such as `[red]` prints as it is."""

import io
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich import progress
from rich.console import Console
from rich.table import Table

from invopt.runtime.cache import busy_since

# A name that the terminal's encoding lacks must not fail a run that has already published.
if isinstance(sys.stdout, io.TextIOWrapper):
    sys.stdout.reconfigure(errors="backslashreplace")

console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
errors = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

_LOGGED_STEPS = 10
_LOG_STEPS_FROM = 50  # jobs
_LOOK_SECONDS = 0.7  # a kernel that is busy at two looks is being compiled, not just loaded


@contextmanager
def _telling_of_kernels() -> Iterator[None]:
    """Name each kernel that a process of this machine compiles meanwhile."""
    started, done = time.time() - 1, threading.Event()

    def tell() -> None:
        before: set[str] = set()
        told: set[str] = set()
        while not done.wait(_LOOK_SECONDS):
            busy = busy_since(started)
            for module in sorted(busy & before - told):
                errors.print(f"Compiling {module}; it is kept for later runs")
                told.add(module)
            before = busy

    teller = threading.Thread(target=tell, daemon=True)
    teller.start()
    try:
        yield
    finally:
        done.set()
        teller.join()


@contextmanager
def waiting(label: str) -> Iterator[None]:
    with _telling_of_kernels(), errors.status(label):
        yield


@contextmanager
def counting(label: str, total: int) -> Iterator[Callable[[], None]]:
    """Yield a function to call as each job ends. It moves a bar or prints a few log lines."""
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    bar = progress.Progress(
        *columns, console=errors, transient=True, disable=not errors.is_terminal
    )
    task = bar.add_task(label, total=total)
    step = total if total < _LOG_STEPS_FROM else -(-total // _LOGGED_STEPS)

    def advance() -> None:
        bar.advance(task)
        done = int(bar.tasks[0].completed)
        if bar.disable and (done % step == 0 or done == total):
            errors.print(f"{label}: {done:,} of {total:,}")

    with _telling_of_kernels(), bar:
        yield advance


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]], *, labels: int) -> None:
    """Print rows whose first `labels` cells are text and whose others are numbers."""
    table = Table(box=None, pad_edge=False)
    for at, heading in enumerate(headings):
        table.add_column(heading, justify="left" if at < labels else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console.print(table)
