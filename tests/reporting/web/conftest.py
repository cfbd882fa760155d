import shutil
import socket
import threading
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime, time

import httpx
import pytest
import uvicorn

from invopt.publishing.exports.rollout import RolloutPlan, adopt_plan
from invopt.publishing.output import Output
from invopt.reporting.web import snapshot
from invopt.reporting.web.access import Access
from invopt.reporting.web.app import make_app
from invopt.reporting.web.item_index import ItemIndex
from invopt.storage.location import Location
from tests.chains import week
from tests.reporting.pages.conftest import browser  # noqa: F401
from tests.reporting.web.chain import DIVISION, SETTINGS, SHADOW, first_week, second_week
from tests.weeks import run_stages


@pytest.fixture(scope="package")
def published(tmp_path_factory):
    """Two weeks, with the first division live and the second in shadow."""
    out = tmp_path_factory.mktemp("web") / "out"
    plan = RolloutPlan(start=week(0), wave_size=1, weeks_between_waves=9, divisions=(DIVISION,))
    adopt_plan(Output.create(Location.of(out)), plan, [DIVISION, SHADOW])
    run_stages(out, first_week(), 0, settings=SETTINGS)
    run_stages(out, second_week(), 1, settings=SETTINGS, report=True)
    return out


@pytest.fixture
def copy(published, tmp_path):
    return shutil.copytree(published, tmp_path / "out")


@pytest.fixture(autouse=True)
def today(monkeypatch):
    """`today(date)` sets the server's clock, which starts in the second week."""

    def set_to(when):
        class Clock(datetime):
            @staticmethod
            def now(zone):
                return datetime.combine(when, time(12), UTC)

        monkeypatch.setattr(snapshot, "datetime", Clock)

    set_to(week(1))
    monkeypatch.setattr(
        "invopt.reporting.web.app._INDEX_WAIT_SECONDS", 60
    )  # however busy the machine is
    return set_to


@contextmanager
def running(app):
    """A real server on loopback, in a thread so that it shares the loaded kernels."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(uvicorn.Config(app, log_level="critical", ws="none"))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        root = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        try:
            with httpx.Client(base_url=root, timeout=600, trust_env=False) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture
def serve():
    """`serve(out)` returns a client of a server for that folder."""
    with ExitStack() as servers:

        def start(out, access=None, wrap=lambda app: app):
            index = servers.enter_context(closing(ItemIndex()))
            app = make_app(Location.of(out), access or Access(), index)
            return servers.enter_context(running(wrap(app)))

        yield start


@pytest.fixture
def site(serve, published):
    return serve(published)
