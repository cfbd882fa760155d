"""Prefect for the command line: silent, and with a temporary server unless one is configured."""

import atexit
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from invopt.runtime.errors import InvoptError

from ..quick_start import importing
from ..terminal import waiting
from .proxies import exempt_loopback
from .temporary_server import temporary_server

if TYPE_CHECKING:
    from prefect.client.orchestration import SyncPrefectClient

_QUIET = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",  # a server still gets the whole log
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
}


@contextmanager
def quiet_prefect(meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Enter this before anything imports Prefect, which reads its log settings only then.

    Args:
        meanwhile: Called while the server starts. It may import Prefect.
    """
    for name, value in _QUIET.items():
        os.environ.setdefault(name, value)
    exempt_loopback()
    # The server outlives this block, because Prefect sends its last logs and events at exit.
    server = ExitStack()
    atexit.register(server.close)
    # A profile may name a server too, but only Prefect can tell, a second from now.
    named = os.environ.get("PREFECT_API_URL")
    await_url = None if named else server.enter_context(temporary_server())
    with importing():
        meanwhile()
        from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

    if url := get_current_settings().api.url:
        server.close()
        _check_server(url)
    else:
        with waiting("Starting a temporary Prefect server"):
            url = (await_url or server.enter_context(temporary_server()))()
    with temporary_settings({PREFECT_API_URL: url}):
        with _client():  # fails here in a few words, or else in the flow with a traceback
            pass
        yield


def _client() -> "SyncPrefectClient":
    from prefect import get_client

    try:
        return get_client(sync_client=True)
    except (ImportError, ValueError) as error:  # a proxy of a kind that the client cannot use
        raise InvoptError(
            f"Cannot make a Prefect client: {error} Check HTTP_PROXY, HTTPS_PROXY and ALL_PROXY, "
            "or set no_proxy to * for this command."
        ) from error


def _check_server(url: str) -> None:
    logging.getLogger("prefect.client").setLevel(logging.CRITICAL)
    with _client() as client:
        error = client.api_healthcheck()
    if error:
        raise InvoptError(
            f"The Prefect server at {url} does not answer ({error}). Start it, or unset "
            "PREFECT_API_URL to run with a temporary one."
        )
