"""Prefect for the command line: silent, and with a temporary server unless one is configured."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from invopt.runtime.errors import InvoptError

from .temporary_server import temporary_server
from .terminal import waiting

_QUIET = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",  # a server still gets the whole log
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
}


@contextmanager
def quiet_prefect() -> Iterator[None]:
    """Enter this before anything imports Prefect, which reads its log settings only then."""
    for name, value in _QUIET.items():
        os.environ.setdefault(name, value)
    from prefect.settings import get_current_settings

    if url := get_current_settings().api.url:
        _check_server(url)
        yield
    else:
        with _own_server():
            yield


def _check_server(url: str) -> None:
    from prefect import get_client

    logging.getLogger("prefect.client").setLevel(logging.CRITICAL)
    with get_client(sync_client=True) as client:
        error = client.api_healthcheck()
    if error:
        raise InvoptError(
            f"The Prefect server at {url} does not answer ({error}). Start it, or unset "
            "PREFECT_API_URL to run with a temporary one."
        )


@contextmanager
def _own_server() -> Iterator[None]:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with ExitStack() as stack:
        with waiting("Starting a temporary Prefect server"):
            url = stack.enter_context(temporary_server())
        stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
        # Emptied while the server is up, or they would keep trying to reach it at exit.
        stack.callback(EventsWorker.drain_all)
        stack.callback(APILogWorker.drain_all)
        yield
