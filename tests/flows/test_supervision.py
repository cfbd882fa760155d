import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import dask
import pytest
from distributed import Client, LocalCluster

from invopt.domain.settings.load import load_settings
from invopt.runtime.errors import InvoptError
from invopt.runtime.workers import Failure
from invopt.storage.location import Location
from invopt_flows.backfill import backfill
from invopt_flows.backtest import backtest
from invopt_flows.cluster import dask_workers, local_size, supervision
from invopt_flows.watch import watch
from invopt_flows.weekly import weekly
from tests.flows.toy_jobs import misbehave
from tests.running import ROOT, dask_cluster, dask_scheduler, dask_worker, eventually

GIB = 1 << 30
STALL_MINUTES = 0.15  # long enough for a restarted worker to join on a loaded machine


@pytest.fixture
def workers_on(tmp_path, monkeypatch):
    monkeypatch.setattr(supervision, "POLL_SECONDS", 0.7)
    monkeypatch.setattr(supervision, "KILL_SECONDS", 5)

    def connect(address, **cluster):
        folder = Location.of(tmp_path)
        return dask_workers(load_settings({"cluster": cluster}), address, folder, folder)

    return connect


@contextmanager
def one_worker(folder, *options, env=None):
    env = {"PYTHONPATH": ROOT, **(env or {})}
    with dask_cluster(folder, workers=1, worker_options=options, env=env) as address:
        yield address


@pytest.mark.parametrize(
    ("wanted", "cores", "memory", "workers", "limit"),
    [
        (None, 16, 8, 4, 2),
        (None, 2, 24, 2, 12),
        (None, 8, 1, 1, 1),
        (None, 64, 32, 28, 2),
        (16, 16, 8, 16, 2),
    ],
)
def test_a_local_cluster_fits_the_memory(wanted, cores, memory, workers, limit):
    assert local_size(wanted, cores, memory * GIB) == (workers, limit * GIB)


def test_every_flow_has_a_time_limit():
    assert all(flow.timeout_seconds for flow in (weekly, backfill, backtest, watch))


@pytest.mark.slow
def test_a_local_worker_is_never_paused(workers_on):
    with workers_on(None, workers=1) as workers:
        found = workers.supervisor.client.run(
            lambda dask_worker: dask_worker.memory_manager.memory_pause_fraction
        )
    assert list(found.values()) == [False]


@pytest.mark.slow
def test_a_paused_worker_is_restarted(workers_on, tmp_path, capsys):
    with (
        one_worker(tmp_path, "--memory-limit", "600MiB") as address,
        workers_on(address) as workers,
    ):
        for job in ("leak", "next"):
            assert workers.map("Toys", misbehave, tmp_path, [job]) == [job]
    assert "paused at the memory limit" in capsys.readouterr().err


@pytest.mark.slow
def test_workers_with_too_little_memory_are_named(workers_on, tmp_path, monkeypatch):
    monkeypatch.setattr(supervision, "PAUSED_RESTARTS", 1)
    with (
        one_worker(tmp_path, "--memory-limit", "600MiB") as address,
        workers_on(address) as workers,
        pytest.raises(InvoptError, match="paused at its memory limit"),
    ):
        workers.attempt("Toys", misbehave, tmp_path, ["leak"] * 8)


@pytest.mark.slow
def test_a_stalled_job_is_tried_again_and_then_fails(workers_on, tmp_path):
    with (
        one_worker(tmp_path) as address,
        workers_on(address, stall_minutes=STALL_MINUTES) as workers,
    ):
        assert workers.map("Toys", misbehave, tmp_path, ["freeze once"]) == ["freeze once"]
        plain, hung = workers.attempt("Toys", misbehave, tmp_path, ["plain", "hang"])
        assert plain == "plain"
        assert isinstance(hung, Failure) and "stall_minutes" in hung.reason
        assert workers.map("Toys", misbehave, tmp_path, ["plain"]) == ["plain"]


@pytest.mark.slow
def test_a_stalled_worker_without_a_nanny_is_closed(workers_on, tmp_path):
    with one_worker(tmp_path, "--no-nanny") as address:
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=180)
        with (
            workers_on(address, stall_minutes=0.02, wait_seconds=5) as workers,
            pytest.raises(ConnectionError, match="has no workers"),
        ):
            workers.attempt("Toys", misbehave, tmp_path, ["hang"])


@pytest.mark.slow
@pytest.mark.parametrize("end", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_lost_scheduler_ends_the_stage(workers_on, tmp_path, end):
    with (
        dask_scheduler(tmp_path) as (address, process),
        dask_worker(tmp_path, address, 1, env={"PYTHONPATH": ROOT}),
        ThreadPoolExecutor() as pool,
    ):
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=180)
        started = pool.submit(eventually, (tmp_path / "hang").exists, "the job did not start")
        started.add_done_callback(lambda _: process.send_signal(end))
        with workers_on(address, wait_seconds=10) as workers:
            for _ in ("during a stage", "before the next"):
                with pytest.raises(InvoptError, match="scheduler has stopped"):
                    workers.attempt("Toys", misbehave, tmp_path, ["hang"])


@pytest.mark.slow
def test_an_adaptive_cluster_starts_from_no_workers(workers_on, tmp_path):
    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"temporary-directory": str(tmp_path)}),
        LocalCluster(n_workers=0, threads_per_worker=1, host="127.0.0.1", **loopback) as cluster,
    ):
        address = cluster.scheduler_address
        with (
            pytest.raises(InvoptError, match="has no workers"),
            workers_on(address, wait_seconds=2),
        ):
            pass
        cluster.adapt(minimum=0, maximum=1)
        with workers_on(address) as workers:
            assert workers.map("Toys", misbehave, tmp_path, ["plain"]) == ["plain"]
