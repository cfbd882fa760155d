import os
from contextlib import ExitStack
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import invopt
from invopt.domain.settings.load import Settings
from invopt.ingest.source import open_source
from invopt.pipeline.stages.split import split_week
from invopt.pipeline.weekly import plan_and_publish
from invopt.publishing.activity import started_run
from invopt.publishing.output import Output
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from tests.chains import week
from tests.flows.hosts import linked_hosts
from tests.running import eventually, s3_environment

UPLOAD = """
import sys, fsspec, distributed
with distributed.Client(sys.argv[2], timeout=180) as client:
    client.wait_for_workers(2, timeout=180)
s3 = fsspec.filesystem("s3")
s3.mkdir("chain")
s3.put(sys.argv[1], "chain/data", recursive=True)
"""
DOWNLOAD = "import sys, fsspec; fsspec.filesystem('s3').get('chain/out', sys.argv[1], True)"


def run_in_one_process(data, out):
    def stage(function, *arguments):
        return function(*arguments)

    stage.seconds = {}
    folder, settings = Location.of(data), Settings()
    source = open_source(folder, settings, week(0))
    with started_run(Output.create(Location.of(out)), week(0)) as run:
        split = split_week(source, run, source.chain.divisions, settings, InProcess())
        plan_and_publish(stage, split, folder, InProcess())


@pytest.mark.slow
def test_three_hosts_that_lose_a_worker_give_the_result_of_one_process(data, out, tmp_path):
    cut, copy = tmp_path / "cut", tmp_path / "copy"
    with linked_hosts(3) as (hub, *workers), ExitStack() as stack:
        run_in_one_process(data, out)  # first, so that the workers find the kernels compiled
        scheduler = f"tcp://{hub.address}:8786"
        env = {name: None for name in os.environ if name.lower().endswith("_proxy")}
        env |= {"PREFECT_API_URL": None, "CUT": cut, **s3_environment(hub.address, 9000)}

        def start(host, name, *arguments):
            (folder := tmp_path / name).mkdir()
            return stack.enter_context(
                host.start(*arguments, folder=folder, env=env | {"TMPDIR": folder})
            )

        def log(name):
            return (tmp_path / name / "ip.log").read_text()

        quiet = ("--dashboard-address", "127.0.0.1:0", "--no-dashboard")
        start(hub, "s3", "moto_server", "-H", hub.address, "-p", 9000)
        start(hub, "scheduler", "dask", "scheduler", "--host", hub.address, *quiet)
        for host in workers:
            options = ("--nthreads", 1, "--preload", Path(__file__).with_name("cut_off.py"), *quiet)
            start(host, host.address, "dask", "worker", scheduler, "--host", host.address, *options)
        eventually(lambda: "Running on" in log("s3"), "moto did not start")
        done = hub.run("python", "-c", UPLOAD, data, scheduler, env=env)
        assert done.returncode == 0, done.stderr

        places = ("--data", "s3://chain/data", "--out", "s3://chain/out", "--scheduler", scheduler)
        flow = start(hub, "flow", "invopt", "run", "--as-of", week(0), *places)
        eventually(lambda: flow.poll() is not None or (cut.exists() and cut.read_text()), "no job")
        assert flow.poll() is None, log("flow")
        [lost] = [at for at, host in enumerate(workers) if host.address == cut.read_text()]
        hub.ip(f"link set port{lost} nomaster")  # packets vanish, and neither end is told
        cut.write_text("done")

        assert flow.wait(timeout=600) == 0, log("flow")
        done = hub.run("python", "-c", DOWNLOAD, copy, env=env)
        assert done.returncode == 0, done.stderr

    assert len(invopt.read(out, "policies")) == 16
    for table in ("policies", "unpacking_stores", "unpacking"):
        assert_frame_equal(invopt.read(copy, table), invopt.read(out, table), check_exact=True)
