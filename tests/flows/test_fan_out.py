import operator
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client

import invopt
from invopt.domain.settings.operations import ClusterSettings
from invopt.runtime.workers import Failure
from invopt_flows.cluster.fan_out import DaskWorkers
from invopt_flows.cluster.supervision import Supervisor


class OneWay:
    """Arrives as something that cannot be pickled, like an object that a job is busy changing."""

    def __reduce__(self):
        return threading.Lock, ()


def test_what_the_jobs_share_is_never_pickled_again(scheduler):
    with ThreadPoolExecutor() as pool, Client(scheduler, set_as_default=False) as client:
        client.wait_for_workers(2)
        work = pool.submit(
            DaskWorkers(Supervisor(client, ClusterSettings())).map,
            "",
            operator.is_,
            OneWay(),
            range(200),
        )
        assert work.result(timeout=120) == [False] * 200  # the fault is a wait without end


def test_a_worker_of_another_version_that_joined_late_ends_the_stage(scheduler, monkeypatch):
    theirs = invopt.__version__
    monkeypatch.setattr(invopt, "__version__", "0.0.1")
    with (
        Client(scheduler, set_as_default=False) as client,
        pytest.raises(invopt.InvoptError, match=f"Worker .* has invopt {theirs}, not 0.0.1"),
    ):
        DaskWorkers(Supervisor(client, ClusterSettings())).attempt("", operator.add, 1, [2])


def test_in_a_batch_of_jobs_only_the_one_that_raises_fails(scheduler):
    with Client(scheduler, set_as_default=False) as client:
        client.wait_for_workers(2)
        workers = DaskWorkers(Supervisor(client, ClusterSettings()))
        jobs = range(-300, 303)
        found = workers.attempt("", operator.truediv, 1, jobs)
        assert found.pop(300) == Failure("ZeroDivisionError: division by zero")
        assert found == [1 / job for job in jobs if job]
        with pytest.raises(ZeroDivisionError):
            workers.map("", operator.truediv, 1, jobs)
