"""Listen, prepare what is slow the first time, and serve until interrupted."""

import errno
import gc
import logging
import socket
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress

import numpy as np
import uvicorn

from invopt.domain.items import find_items
from invopt.reporting.web.access import Access
from invopt.reporting.web.app import ROUTES, make_app, respond
from invopt.reporting.web.item_index import ItemIndex
from invopt.reporting.web.snapshot import NotFound, Snapshot
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

_LOOK_SECONDS = 15  # between looks for a new week, so that it is indexed before anyone asks
_log = logging.getLogger(__name__)


def serve(out: Location, access: Access, port: int, announce: Callable[[str], None]) -> None:
    """Serve the pages until interrupted.

    Args:
        out: The results folder, which is only read.
        access: The address to listen on, and whom to answer.
        port: The TCP port; 0 takes a free one.
        announce: Gets a line at the start, and one with the address once pages are quick.
    """
    snapshot = Snapshot.take(out)
    with _bound(access.address, port) as listener, closing(ItemIndex()) as index:
        announce("Preparing the pages. The first time, compiling may take some minutes.")
        warm_up(snapshot, index)
        gc.freeze()  # or each full collection would go through all that Numba has loaded
        threading.Thread(target=_follow, args=(snapshot, index), daemon=True).start()
        config = uvicorn.Config(
            make_app(out, access, index),
            log_level="warning",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            ws="none",
        )
        config.load()
        host = f"[{access.address}]" if ":" in access.address else access.address
        announce(f"Serving {out} at http://{host}:{listener.getsockname()[1]}/ until Ctrl-C.")
        uvicorn.Server(config).run([listener])


def _bound(address: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        return socket.create_server((address, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InvoptError(
                f"Port {port} is in use, perhaps by another `invopt serve`. Stop that, or choose "
                "another with --port."
            ) from None
        raise InvoptError(
            f"Cannot listen on {address}, port {port}: {error.strerror}. Check --host and --port."
        ) from None


def _follow(prepared: Snapshot, index: ItemIndex) -> None:
    """Prepare the pages of each new week, for as long as the process lives."""
    while True:
        time.sleep(_LOOK_SECONDS)
        try:
            snapshot = Snapshot.take(prepared.out)
            if snapshot.published != prepared.published:
                warm_up(snapshot, index)
                prepared = snapshot
        except Exception as error:  # the storage may come back
            _log.warning("%s could not be read: %s", prepared.out, error)


def warm_up(snapshot: Snapshot, index: ItemIndex) -> None:
    """Make a page of each kind, which loads the templates, the manifests and the kernels."""
    index.ready(snapshot, None)
    store_id, division = next(iter(snapshot.homes.items()), ("", ""))
    item_ids = [""]
    with suppress(Exception):  # the store's own page meets the same fault, and logs it
        item_ids = _item_of_each_kind(snapshot, store_id) or item_ids
    for route in ROUTES.values():
        for item_id in item_ids if "item_id" in route.arguments else [""]:
            given = {"store_id": store_id, "item_id": item_id}
            given["division"] = division if route.indexed else ""  # or else the whole chain
            try:
                with suppress(NotFound):
                    respond(route, snapshot, index, given)
            except Exception as error:  # the other pages may still work, and this one will say so
                _log.warning("A page could not be prepared: %s", error)


def _item_of_each_kind(snapshot: Snapshot, store_id: str) -> list[str]:
    """Owed, lost and perishable items each have their own kernels."""
    basis = snapshot.store_basis(store_id)
    item = find_items(basis.policies, basis.items)
    item = item[(item >= 0) & (basis.policies["demand_per_day"].to_numpy() > 0)]
    kind = basis.items.lost(basis.settings.policy.unmet_demand) * 1 + basis.items.perishable
    return basis.items.item_id[item[np.unique(kind[item], return_index=True)[1]]].tolist()
