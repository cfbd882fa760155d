import shutil
import subprocess
from contextlib import contextmanager

import fsspec
import pandas as pd
import pytest
from distributed import Client
from pandas.testing import assert_frame_equal

import invopt
from invopt.storage.location import Location
from tests.chains import week, write_tables
from tests.conftest import needed
from tests.flows.results import current
from tests.running import background, dask_cluster, free_port, s3_environment, wait_for_port


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    """A bucket on a moto server. Yields the environment that leads other processes to it."""
    port, folder = free_port(), tmp_path_factory.mktemp("moto")
    env = s3_environment("127.0.0.1", port)
    with (
        background("moto_server", "-H", "127.0.0.1", "-p", port, folder=folder) as server,
        pytest.MonkeyPatch.context() as patch,
    ):
        wait_for_port(port, server)
        for name, value in env.items():
            patch.setenv(name, value)
        fsspec.filesystem("s3").mkdir("chain")
        yield env


@pytest.mark.slow
def test_data_and_output_on_s3(s3, run_week, cli, data, out, tmp_path):
    fsspec.filesystem("s3").put(str(data), "chain/data", recursive=True)
    with dask_cluster(tmp_path, workers=2, env=s3) as address:
        for number in (0, 1):
            run_week("s3://chain/data", "s3://chain/out", week(number), scheduler=address)
            run_week(data, out, week(number))
    assert_frame_equal(invopt.read("s3://chain/out", "policies"), current(out))
    published = pd.read_parquet("chain/out/current/unpacking", filesystem=fsspec.filesystem("s3"))
    assert_frame_equal(published, current(out, "unpacking"))
    assert Location("s3://chain/out/scratch").children() == []
    for arguments in (
        ("status", "--as-of", week(1)),
        ("acknowledge", "--latest"),
        ("rollback", "--division", "001"),
        ("prune", "--keep-weeks", 0),
    ):
        assert cli(*arguments, "--out", "s3://chain/out")[0] == 0
    assert set(invopt.read("s3://chain/out", "policies").as_of) == {week(0), week(1)}


def test_an_exclusive_write_on_s3_fails_if_the_file_exists(s3):
    file = Location("s3://chain/entry")
    file.write_bytes(b"first", exclusive=True)
    with pytest.raises(FileExistsError):
        file.write_bytes(b"second", exclusive=True)
    assert file.read_bytes() == b"first"


@contextmanager
def changed_on_one_worker(scheduler, change, undo):
    with Client(scheduler, set_as_default=False) as client:
        client.wait_for_workers(2)
        worker = min(client.nthreads())
        client.run(exec, change, {}, workers=[worker])
        try:
            yield worker
        finally:
            client.run(exec, undo, {}, workers=[worker])


def test_a_worker_of_another_version_is_reported_before_any_work(run_week, scheduler, data, out):
    assign = "import invopt; invopt.__version__ = {!r}".format
    with (
        changed_on_one_worker(scheduler, assign("0.0.1"), assign(invopt.__version__)) as worker,
        pytest.raises(invopt.InvoptError, match=f"Worker {worker} has invopt 0.0.1"),
    ):
        run_week(data, out, week(0))
    assert not (out / "runs").exists()


@pytest.mark.parametrize("private", ["data", "output"])
def test_a_worker_that_cannot_see_the_files_is_reported(run_week, data, out, private):
    # fsspec's memory file system exists in this process alone.
    fsspec.filesystem("memory").put(str(data), "/data", recursive=True)
    places = ("memory://data", out) if private == "data" else (data, "memory://out")
    with pytest.raises(invopt.InvoptError, match=f"cannot see the {private} at memory://"):
        run_week(*places, week(0))
    assert not (out / "runs").exists()


def test_a_scheduler_that_does_not_answer_is_named(run_week, tables, data, out):
    address = f"tcp://127.0.0.1:{free_port()}"
    write_tables(data, tables, "[cluster]\nwait_seconds = 0.5")
    with pytest.raises(invopt.InvoptError, match=f"Cannot reach the Dask scheduler at {address}"):
        run_week(data, out, week(0), scheduler=address)


@pytest.mark.slow
def test_a_cluster_with_tls(run_week, tables, data, out, tmp_path):
    openssl = needed(shutil.which("openssl"), "no openssl on PATH")
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=localhost"
    subprocess.run([openssl, *request.split(), "-out", cert, "-keyout", key], check=True)
    options = ("--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key)
    files = {"tls_ca_file": cert, "tls_cert_file": cert, "tls_key_file": key}
    with dask_cluster(tmp_path, workers=1, options=options, protocol="tls") as address:
        write_tables(data, tables, "[cluster]\nwait_seconds = 2")
        with pytest.raises(invopt.InvoptError, match="tls_ files"):
            run_week(data, out, week(0), scheduler=address)
        lines = [f"{name} = '{file}'" for name, file in files.items()]
        write_tables(data, tables, "\n".join(["[cluster]", f"scheduler = '{address}'", *lines]))
        run_week(data, out, week(0), scheduler=None)
    assert len(current(out)) == 16
