"""Real processes for the tests: the command line, and servers on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
ON_LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")


def environment(changes):
    """This process's environment with the changes; None removes a variable."""
    merged = {**os.environ, "COLUMNS": "200", **(changes or {})}
    return {name: str(value) for name, value in merged.items() if value is not None}


def s3_environment(host, port):
    """What leads a process to a moto server, and to nothing else."""
    return {
        "AWS_ENDPOINT_URL": f"http://{host}:{port}",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }


def command(program, *arguments, env=None, cwd=None):
    return subprocess.run(
        [BIN / program, *map(str, arguments)],
        env=environment(env),
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=500,
        check=False,
    )


@contextmanager
def background(program, *arguments, folder, env=None):
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / f"{Path(program).name}.log").open("a") as log:
        process = subprocess.Popen(
            [BIN / program, *map(str, arguments)],
            env=environment(env),
            cwd=folder,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition, failure):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline, failure
        time.sleep(0.2)
    return found


def wait_for_port(port, process):
    def listening():
        assert process.poll() is None, "the server has exited"
        with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
            return True

    eventually(listening, "the server did not start")


@contextmanager
def dask_scheduler(folder, options=(), protocol="tcp"):
    """Start `dask scheduler`. Yield its address and its process."""
    port = free_port()
    arguments = ("--port", port, *ON_LOOPBACK, "--protocol", protocol, *options)
    with background("dask", "scheduler", *arguments, folder=folder / "scheduler") as process:
        wait_for_port(port, process)
        yield f"{protocol}://127.0.0.1:{port}", process


def dask_worker(folder, address, workers, options=(), env=None):
    sizes = ("--nworkers", workers, "--nthreads", 1, "--memory-limit", 0)
    arguments = (address, *sizes, *ON_LOOPBACK, "--protocol", address.partition(":")[0], *options)
    return background("dask", "worker", *arguments, folder=folder / "workers", env=env)


@contextmanager
def dask_cluster(folder, workers, options=(), worker_options=(), env=None, protocol="tcp"):
    """Start `dask scheduler` and `dask worker`, each in a folder of its own. Yield the address."""
    with (
        dask_scheduler(folder, options, protocol) as (address, _),
        dask_worker(folder, address, workers, (*options, *worker_options), env),
    ):
        yield address
