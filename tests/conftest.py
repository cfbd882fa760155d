import atexit
import os
import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import settings

from tests.running import ROOT, background, dask_cluster, free_port, wait_for_port

# Set before Prefect is imported, so that no test can reach a developer's own server or profile.
PREFECT_HOME = tempfile.TemporaryDirectory(prefix="invopt-tests-", ignore_cleanup_errors=True)
for name in [name for name in os.environ if name.startswith("PREFECT_")]:
    del os.environ[name]
os.environ |= {
    "PREFECT_HOME": PREFECT_HOME.name,
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "DO_NOT_TRACK": "1",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
}

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def needed(found, reason):
    """Skip a test whose material is absent; in CI, where all is provided, fail it."""
    if not found:
        (pytest.fail if os.environ.get("INVOPT_TESTS_NEED_ALL") else pytest.skip)(reason)
    return found


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    needed(folder.is_dir(), "no folder of real data and reference figures beside the checkout")
    return folder


@pytest.fixture(scope="session")
def chromium():
    return needed(shutil.which("chromium") or shutil.which("google-chrome"), "no Chromium on PATH")


@pytest.fixture(scope="session")
def libreoffice():
    return needed(shutil.which("soffice"), "no LibreOffice on PATH")


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """A real Prefect server, which flows in this process and its children then use."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    port, folder = free_port(), tmp_path_factory.mktemp("prefect")
    url = f"http://127.0.0.1:{port}/api"
    arguments = ("server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui")
    # It outlives the session, because Prefect sends its last logs and events at exit.
    running = ExitStack()
    atexit.register(running.close)
    server = running.enter_context(
        background("prefect", *arguments, folder=folder, env={"PREFECT_HOME": folder})
    )
    with (
        temporary_settings({PREFECT_API_URL: url}),
        pytest.MonkeyPatch.context() as patch,
    ):
        wait_for_port(port, server)
        patch.setenv("PREFECT_API_URL", url)
        yield url


@pytest.fixture(scope="session")
def faults_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("faults")


@pytest.fixture(scope="session")
def scheduler(tmp_path_factory, faults_folder):
    """The address of a real Dask cluster of two workers."""
    with dask_cluster(
        tmp_path_factory.mktemp("dask"),
        workers=2,
        worker_options=("--preload", ROOT / "tests" / "worker_faults.py"),
        env={"FAULTS": faults_folder},
    ) as address:
        yield address


@pytest.fixture(scope="session")
def run_week(prefect_server, scheduler):
    """`run_week(data, out, as_of, **parameters)` runs the weekly flow and returns the run id."""
    from invopt_flows.weekly import weekly

    def run(data, out, as_of, **parameters):
        return weekly(str(data), str(out), as_of, **{"scheduler": scheduler, **parameters})

    return run


@pytest.fixture
def cli(monkeypatch, capsys):
    """`cli("status", "--out", out)` runs a command in this process and returns (code, output)."""
    from invopt_flows.cli import main

    def run(*arguments):
        capsys.readouterr()
        monkeypatch.setattr("sys.argv", ["invopt", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        return stop.value.code, printed.out + printed.err

    return run
