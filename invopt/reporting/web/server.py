"""Listen, prepare what is slow the first time, and serve until interrupted."""

import errno
import gc
import logging
import socket
import threading
import time
from collections.abc import Callable
from contextlib import closing

import numpy as np
import uvicorn

from invopt.domain.items import find_items
from invopt.reporting.web.access import Access
from invopt.reporting.web.app import make_app
from invopt.reporting.web.item_index import ItemIndex
from invopt.reporting.web.snapshot import Snapshot
from invopt.reporting.web.views import alarms, item, overview, results, search, store_pages
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

_LOOK_SECONDS = 15  # between looks for a new week, so that it is indexed before anyone asks
_log = logging.getLogger(__name__)


def serve(out: Location, access: Access, port: int, announce: Callable[[str], None]) -> None:
    """`announce` gets a line at the start, and one with the address once pages are quick."""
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
    indexes = index.ready(snapshot, None)

    def attempt(view: Callable[..., object], *arguments: object) -> None:
        try:
            view(snapshot, *arguments)
        except Exception as error:  # the other pages may still work, and this one will say so
            _log.warning("A page could not be prepared: %s", error)

    def of_a_store(snapshot: Snapshot, store_id: str) -> None:
        store_pages.store_page(snapshot, store_id)
        store_pages.store_csv(snapshot, store_id, "orders")
        store_pages.range_page(snapshot, store_id, "")
        for item_id in _item_of_each_kind(snapshot, store_id):
            store_pages.pair_page(snapshot, store_id, item_id)
            item.item_page(snapshot, indexes, item_id, "")

    for view in (overview.chain_page, overview.rollout_page, alarms.alarms_page):
        attempt(view)
    for searching in (search.search_page, results.scores, results.frontier):
        attempt(searching, "")
    if store_id := next(iter(snapshot.homes), None):
        attempt(overview.division_page, indexes, snapshot.homes[store_id])
        attempt(of_a_store, store_id)


def _item_of_each_kind(snapshot: Snapshot, store_id: str) -> list[str]:
    """Owed, lost and perishable items each have their own kernels."""
    basis = snapshot.store_basis(store_id)
    item = find_items(basis.policies, basis.items)
    item = item[(item >= 0) & (basis.policies["demand_per_day"].to_numpy() > 0)]
    kind = basis.items.lost(basis.settings.policy.unmet_demand) * 1 + basis.items.perishable
    return basis.items.item_id[item[np.unique(kind[item], return_index=True)[1]]].tolist()
