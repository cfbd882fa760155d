"""Imports take most of a small run's time. Here they are made once, and shared with the workers."""

import ctypes
import gc
import multiprocessing.forkserver
import os
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from multiprocessing.connection import arbitrary_address  # type: ignore[attr-defined]
from typing import Any

_WORKERS_NEED = (
    "distributed",
    "invopt.pipeline.stages.publish",
    "invopt.pipeline.stages.plan_dcs",
    "invopt.pipeline.stages.export",
    "invopt.pipeline.stages.score",
)
# The libraries read these on import. Dask sets the first three for a worker that it starts afresh.
_ENVIRONMENT = {
    **dict.fromkeys(["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1"),
    "ARROW_DEFAULT_MEMORY_POOL": "system",  # one pool of free memory for Arrow and NumPy
}
# glibc's names and numbers for the free bytes that a process keeps, and for the largest array that
# it takes from those. Fresh pages for every array cost a worker a fifth of its time.
MALLOC_BYTES = {("MALLOC_TRIM_THRESHOLD_", -1): 128 << 20, ("MALLOC_MMAP_THRESHOLD_", -3): 32 << 20}


@contextmanager
def importing() -> Iterator[None]:
    """Imports leave little garbage, and looking for it takes a quarter of their time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def prepare_workers() -> None:
    """Import what workers need, and keep a copy of this process from which to fork them.

    The copy is multiprocessing's fork server. Forking is safe only on Linux, and only before any
    thread has started. Otherwise nothing happens here, and each worker imports for itself.
    """
    server: Any = getattr(multiprocessing.forkserver, "_forkserver", None)
    is_unused = getattr(server, "_forkserver_pid", 0) is None
    if sys.platform != "linux" or threading.active_count() > 1 or not is_unused:
        return
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    for module in _WORKERS_NEED:
        import_module(module)
    import dask

    gc.freeze()
    address = arbitrary_address("AF_UNIX")  # in a folder that only this user can enter
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen()
        watched, held = os.pipe()  # the copy ends when this process does
        if not (pid := os.fork()):
            os.close(held)
            _serve(listener.fileno(), watched)
    os.close(watched)
    server._forkserver_address, server._forkserver_alive_fd = address, held
    server._forkserver_pid = pid
    dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"})


def _serve(listener: int, watched: int) -> None:
    try:
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()  # or each worker would, for its first kernel
        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            for (_, option), size in MALLOC_BYTES.items():
                mallopt(option, size)
        gc.freeze()
        gc.enable()
        multiprocessing.forkserver.main(listener, watched, [])
    finally:
        os._exit(0)  # never back into the command
