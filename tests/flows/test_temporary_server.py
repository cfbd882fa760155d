import os
import sys
from urllib.request import getproxies

import httpx
import prefect
import pytest

from invopt_flows.runtime.proxies import exempt_loopback
from invopt_flows.runtime.temporary_server import temporary_server
from tests.running import command, free_port


@pytest.mark.slow
def test_a_damaged_kept_database_is_made_again_and_no_run_leaks_into_it(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    kept = tmp_path / "invopt" / f"prefect-{prefect.__version__}.db"
    kept.parent.mkdir()
    kept.write_text("cut off")
    versions = []
    for _ in range(2):
        with temporary_server() as url, httpx.Client(base_url=url(), trust_env=False) as client:
            assert client.post("/flows/count").json() == 0
            assert client.post("/flows/", json={"name": "one"}).status_code == 201
        versions.append(kept.stat().st_mtime_ns)
    assert kept.read_bytes().startswith(b"SQLite")
    assert versions[0] == versions[1]


def run_command(tmp_path, body, env):
    """Run a line of code as one more command of `invopt`."""
    script = f"""
import time
from invopt_flows import cli, runtime

@cli.app.command()
def toy():
    with runtime.quiet_prefect():
        from prefect import flow
        from invopt_flows.stages import Stages
        {body}

cli.main()
"""
    unset = {name: None for name in os.environ if name.lower().endswith("_proxy")}
    env = {**unset, "PREFECT_API_URL": None, **env}
    return command(sys.executable, "-c", script, "toy", env=env, cwd=tmp_path)


@pytest.mark.slow
def test_a_proxy_is_not_asked_for_the_temporary_server(tmp_path):
    proxy = f"http://127.0.0.1:{free_port()}"
    body = "print(flow(lambda: Stages()(abs, -7), name='toy')())"
    done = run_command(tmp_path, body, {"HTTP_PROXY": proxy, "ALL_PROXY": proxy})
    assert (done.returncode, done.stdout.strip()) == (0, "7"), done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.slow
def test_a_proxy_of_an_unknown_kind_is_named(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    env = {"ALL_PROXY": f"odd://{address}", "PREFECT_API_URL": f"http://{address}/api"}
    done = run_command(tmp_path, "pass", env)
    assert done.returncode == 1
    assert "ALL_PROXY" in done.stderr and "Traceback" not in done.stderr


def test_other_hosts_keep_their_proxy_or_their_exemption(monkeypatch):
    monkeypatch.setattr(os, "environ", {"HTTPS_PROXY": "http://127.0.0.1:9", "NO_PROXY": "own"})
    exempt_loopback()
    assert getproxies() == {"https": "http://127.0.0.1:9", "no": "own,127.0.0.1,localhost"}


@pytest.mark.slow
def test_a_flow_that_hangs_ends_at_its_time_limit(tmp_path):
    body = "flow(lambda: Stages()(time.sleep, 900), name='toy', timeout_seconds=5)()"
    done = run_command(tmp_path, body, {})
    assert done.returncode == 1
    assert "reached its time limit" in done.stderr and "Traceback" not in done.stderr
