import os
import re
import shutil
import time
from contextlib import contextmanager
from datetime import UTC, date, datetime

import pytest
import yaml
from prefect import get_client
from prefect.client.base import PrefectHttpxSyncClient
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.client.schemas.filters import ArtifactFilter, ArtifactFilterFlowRunId
from prefect.states import Scheduled
from prefect.workers.process import ProcessWorker

import invopt
from invopt.domain.settings.load import load_settings
from invopt.storage.location import Location
from invopt.synthetic.chain import generate
from tests.chains import week, write_tables
from tests.conftest import needed
from tests.flows.results import dates
from tests.running import BIN, ROOT, background, command, free_port, wait_for_port

PAGE = (ROOT / "docs" / "deployment.md").read_text()
COMMANDS = PAGE.partition("## The weekly schedule")[2].split("```")[1]
LEASES = "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE"


@pytest.mark.slow
def test_the_page_works_as_pasted_and_its_first_run_is_in_shadow(out, tmp_path):
    needed(shutil.which("curl"), "no curl on PATH")
    data = tmp_path / "data"
    generate(Location.of(data), stores=2, items=30, as_of=date.today())
    (data / "invopt.toml").write_text("[cluster]\nworkers = 1")
    shutil.copytree(ROOT / "deploy", tmp_path / "deploy")
    (tmp_path / "conf").mkdir()
    (tmp_path / "conf" / "rollout.toml").write_text("start = 2100-01-04")
    script = COMMANDS.replace("4200", str(free_port()))
    script = script.replace("/srv/data", str(data)).replace("/srv/out", str(out))
    env = {
        "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
        "PREFECT_HOME": tmp_path / "home",
        "PREFECT_SERVER_UI_ENABLED": "false",
        "PREFECT_WORKER_QUERY_SECONDS": 1,
        # A closed port, where the server's look-up of worker types ends before it leaves.
        "https_proxy": f"http://127.0.0.1:{free_port()}",
        "no_proxy": "127.0.0.1",
    }
    with background(shutil.which("bash"), "-ec", script, folder=tmp_path, env=env) as shell:
        assert shell.wait(timeout=600) == 0, (tmp_path / "bash.log").read_text()
    assert len(invopt.read(out, "policies"))
    assert not list(out.glob("exports/*/*"))


@contextmanager
def server_of_the_page(folder):
    port = free_port()
    env = dict(re.findall(rf"({LEASES})=(\S+)", COMMANDS))
    env |= {"PREFECT_HOME": folder, "PREFECT_API_URL": None}
    arguments = ("server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui")
    with (
        background("prefect", *arguments, folder=folder, env=env) as server,
        # It names its version, and the server keeps no lease for a client that does not.
        PrefectHttpxSyncClient(base_url=f"http://127.0.0.1:{port}/api", timeout=120) as api,
    ):

        def post(path, **body):
            reply = api.post(path, json=body)
            return reply.content and reply.json()

        wait_for_port(port, server)
        yield post


@pytest.mark.slow
def test_a_run_keeps_its_slot_through_a_restart_of_the_server_and_then_frees_it(tmp_path):
    def enter(run, state):
        return post(f"/flow_runs/{run}/set_state", state={"type": state})["state"]

    with server_of_the_page(tmp_path) as post:
        flow = post("/flows/", name="toy")["id"]
        deployment = post("/deployments/", name="toy", flow_id=flow, concurrency_limit=1)["id"]
        first, second = (post(f"/deployments/{deployment}/create_flow_run")["id"] for _ in range(2))
        enter(first, "PENDING")
        lease = enter(first, "RUNNING")["state_details"]["deployment_concurrency_lease_id"]
    with server_of_the_page(tmp_path) as post:
        post(f"/v2/concurrency_limits/leases/{lease}/renew", lease_duration=300)
        assert enter(second, "PENDING")["name"] == "AwaitingConcurrencySlot"
        enter(first, "COMPLETED")
        assert enter(second, "PENDING")["type"] == "PENDING"


@pytest.mark.slow
def test_deployed_flows_run_on_a_worker(prefect_server, scheduler, tables, out, tmp_path):
    data = write_tables(tmp_path / "data", tables, f"[cluster]\nscheduler = '{scheduler}'")
    with get_client(sync_client=True) as client:
        # Through the client, because the command makes the server look for metadata outside.
        client.create_work_pool(
            WorkPoolCreate(
                name="invopt",
                type="process",
                base_job_template=ProcessWorker.get_default_base_job_template(),
            )
        )
        arguments = ("--no-prompt", "deploy", "--all", "--prefect-file", "deploy/prefect.yaml")
        done = command(
            "prefect", *arguments, env={"INVOPT_DATA": data, "INVOPT_OUT": out}, cwd=ROOT
        )
        assert done.returncode == 0, done.stdout + done.stderr
        weekly, backfill, watch = (
            client.read_deployment_by_name(f"invopt-{name}/{name}")
            for name in ("weekly", "backfill", "watch")
        )
        assert weekly.global_concurrency_limit.limit == 1
        assert weekly.schedules[0].schedule.timezone == weekly.parameters["time_zone"]
        for deployment in (weekly, watch):  # so that the real clock starts nothing meanwhile
            client.update_deployment_schedule(
                deployment.id, deployment.schedules[0].id, active=False
            )

        def finished(deployment, **options):
            run = client.create_flow_run_from_deployment(deployment.id, **options)
            deadline = time.monotonic() + 300
            while not (run := client.read_flow_run(run.id)).state.is_final():
                assert time.monotonic() < deadline, run.state
                time.sleep(0.3)
            return run

        polling = {"PREFECT_WORKER_QUERY_SECONDS": 1}
        with background(
            "prefect", "worker", "start", "--pool", "invopt", folder=tmp_path, env=polling
        ):
            # Long overdue, and 22:00 on Monday in New York although Tuesday in UTC.
            run = finished(
                weekly, state=Scheduled(scheduled_time=datetime(2026, 1, 13, 3, tzinfo=UTC))
            )
            assert run.state.is_completed(), run.state.message
            assert dates(out) == {"001": str(week(1)), "002": str(week(1))}
            of_run = ArtifactFilter(flow_run_id=ArtifactFilterFlowRunId(any_=[run.id]))
            [artifact] = client.read_artifacts(artifact_filter=of_run)
            assert "Stock value" in artifact.data
            assert "report.html" in artifact.data

            days = {"from_date": str(week(0)), "to_date": str(week(0))}
            assert finished(backfill, parameters=days).state.is_completed()
            assert len(invopt.read(out, "policies", week(0))) == 16
            assert "absolute path" in finished(watch, parameters={"out": "out"}).state.message
            alarm = finished(watch).state
            assert alarm.is_failed()
            assert "Division 001 is stale" in alarm.message


def test_compose_opens_no_port_beyond_localhost():
    services = yaml.safe_load((ROOT / "deploy" / "compose.yaml").read_text())["services"]
    ports = [port for service in services.values() for port in service.get("ports", ())]
    assert ports == ["127.0.0.1:4200:4200"]
    assert all(set(service.get("depends_on", ())) <= set(services) for service in services.values())


def test_compose_keeps_the_leases_on_a_volume():
    compose = yaml.safe_load((ROOT / "deploy" / "compose.yaml").read_text())
    server = compose["services"]["prefect-server"]
    assert server["environment"][LEASES].endswith(".filesystem")
    [(volume, folder)] = [entry.split(":") for entry in server["volumes"]]
    assert volume in compose["volumes"] and folder == "/home/invopt/.prefect"


def test_the_image_copies_files_that_exist():
    lines = (ROOT / "deploy" / "Dockerfile").read_text().splitlines()
    sources = [name for line in lines if line.startswith("COPY") for name in line.split()[1:-1]]
    allowed = (ROOT / "deploy" / "Dockerfile.dockerignore").read_text().split()
    assert sources
    assert all((ROOT / name).exists() and f"!{name}" in allowed for name in sources)


def test_the_kubernetes_cluster_is_private_and_of_this_version():
    cluster, _ = yaml.safe_load_all((ROOT / "deploy" / "dask-cluster.yaml").read_text())
    service = cluster["spec"]["scheduler"]["service"]
    assert service["type"] == "ClusterIP"
    assert service["selector"]["dask.org/cluster-name"] == cluster["metadata"]["name"]
    [worker] = cluster["spec"]["worker"]["spec"]["containers"]
    assert worker["image"] == f"invopt:{invopt.__version__}"


def test_the_example_settings_load_and_the_laptop_ones_are_the_defaults():
    assert load_settings(ROOT / "conf" / "laptop.toml") == load_settings()
    assert load_settings(ROOT / "conf" / "cluster.toml").cluster.scheduler
