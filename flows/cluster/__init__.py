"""A Dask cluster to work on: a local one, or a running one that is checked first."""

import asyncio
import logging
import tempfile
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security
from distributed.comm import connect
from distributed.system import MEMORY_LIMIT

from invopt import __version__
from invopt.domain.settings.load import Settings
from invopt.domain.settings.operations import ClusterSettings
from invopt.runtime.errors import InvoptError
from invopt.storage.location import Location

from ..quick_start import WORKER_ENVIRONMENT
from ..terminal import waiting
from .fan_out import DaskWorkers
from .supervision import NoWorkers, Supervisor

_DASK = {
    "distributed.admin.large-graph-warning-threshold": "200MB",
    "distributed.admin.tick.limit": "1h",  # compiling a kernel blocks a worker for a while
    "distributed.worker.profile.enabled": False,
}
# Our jobs leave Dask nothing to spill, so a worker that it paused would never resume.
_LOCAL_DASK = {
    **{f"distributed.worker.memory.{step}": False for step in ("target", "spill", "pause")},
    **{f"distributed.nanny.pre-spawn-environ.{k}": v for k, v in WORKER_ENVIRONMENT.items()},
    # At Dask's own pace, these looks at a healthy cluster take 7% of a core.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.client.scheduler-info-interval": "1m",
    "distributed.deploy.cluster-repr-interval": "1m",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.memory.monitor-interval": "500ms",
}

# From docs/performance.md: a worker peaks at about half a GiB.
_WORKER_BYTES = 1 << 30
_RESERVED_BYTES = 4 << 30  # for the flow, the scheduler, the Prefect server and the system
_LEAST_LIMIT_BYTES = 2 << 30  # room for an unusually large job, however many workers there are


@contextmanager
def dask_workers(
    settings: Settings, scheduler: str | None, data: Location, scratch: Location
) -> Iterator[DaskWorkers]:
    """Use the scheduler given, else the one in the settings, else a local cluster.

    Args:
        settings: Only `[cluster]` is read.
        scheduler: A running scheduler's address, such as tcp://host:8786.
        data, scratch: A running cluster's workers must be able to read the first and write the
            second.
    """
    cluster = settings.cluster
    address = scheduler or cluster.scheduler
    with dask.config.set(_DASK), ExitStack() as stack:
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        with waiting("Starting workers"):
            if address:
                client = _connect(address, cluster)
                stack.callback(_disconnect, client)
                _check_workers(Supervisor(client, cluster), data, scratch)
            else:
                client = stack.enter_context(_local_client(cluster))
        yield DaskWorkers(Supervisor(client, cluster))


def local_size(wanted: int | None, cores: int, memory_bytes: int) -> tuple[int, int]:
    """Return the number of workers, and the bytes at which one is ended and replaced."""
    workers = wanted or max(1, min(cores, (memory_bytes - _RESERVED_BYTES) // _WORKER_BYTES))
    return workers, min(memory_bytes, max(memory_bytes // workers, _LEAST_LIMIT_BYTES))


@contextmanager
def _local_client(settings: ClusterSettings) -> Iterator[Client]:
    workers, limit_bytes = local_size(settings.workers, CPU_COUNT, MEMORY_LIMIT)
    with (
        dask.config.set(_LOCAL_DASK),
        tempfile.TemporaryDirectory(prefix="invopt-dask-", ignore_cleanup_errors=True) as folder,
        LocalCluster(
            n_workers=workers,
            memory_limit=limit_bytes,
            threads_per_worker=1,  # a job that kills its process then takes no other with it
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=folder,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def _connect(address: str, settings: ClusterSettings) -> Client:
    files = {
        "tls_ca_file": settings.tls_ca_file,
        "tls_client_cert": settings.tls_cert_file,
        "tls_client_key": settings.tls_key_file,
    }
    given = {name: file for name, file in files.items() if file}
    try:
        # Security falls back on Dask's own configuration for whatever is not given.
        security = Security(require_encryption=True, **given) if given else Security()
        # A Client that fails to connect cannot be closed, and prints a traceback at exit.
        with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already runs a loop
            thread.submit(asyncio.run, _knock(address, security, settings.wait_seconds)).result()
        return Client(
            address, security=security, timeout=settings.wait_seconds, set_as_default=False
        )
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InvoptError(
            f"Cannot reach the Dask scheduler at {address}: {error}. Check that it runs, its "
            "address and, for tls://, the three tls_ files under [cluster]."
        ) from error


async def _knock(address: str, security: Security, seconds: float) -> None:
    await (await connect(address, seconds, **security.get_connection_args("client"))).close()


def _disconnect(client: Client) -> None:
    with suppress(OSError):  # a scheduler that is gone must not hide the run's own error
        client.close()


def _check_workers(supervisor: Supervisor, data: Location, scratch: Location) -> None:
    client = supervisor.client
    try:
        # A job, because an adaptive cluster starts no worker until it has one.
        list(supervisor.outcomes([client.submit(int, pure=False)]))
    except NoWorkers as error:
        raise InvoptError(str(error)) from None
    probe = scratch / f"probe-{uuid.uuid4().hex}"
    probe.write_bytes(b"", durable=False)
    data = scratch if data.is_database else data  # workers read only its copy
    version, data_url, probe_url = __version__, data.url, probe.url
    seen = [child.name for child in data.children()]

    # Nested, so that it travels by value and also runs on a worker that lacks invopt.
    def fault() -> str | None:
        try:
            import invopt

            if invopt.__version__ != version:
                return f"has invopt {invopt.__version__}, not {version}. Install the same version"
            from invopt.storage.location import Location
        except ImportError as error:
            return f"cannot import invopt ({error}). Install version {version} there"
        try:
            source, mark = Location(data_url), Location(probe_url)
            if not set(seen) <= {child.name for child in source.children()}:
                return f"cannot see the data at {source}. Mount it there, or use a URL"
            if not mark.exists():
                return f"cannot see the output at {mark.parent}. Mount it there, or use a URL"
            (mark.parent / f"{mark.name}-reply").write_bytes(b"", durable=False)
        except Exception as error:
            return f"cannot use the data or the output ({error}). Check its rights and credentials"
        return None

    # A worker that has frozen or left gives no answer. The stages cope with such a one.
    answers = supervisor.ask_workers(
        lambda worker: client.run(fault, workers=[worker]).get(worker),
        supervisor.ask(client.nthreads),
    )
    faults = sorted(f"Worker {worker} {found}." for worker, found in answers.items() if found)
    if faults:
        raise InvoptError("\n".join(faults))
