"""The rules for other addresses are tested as rules: nothing here listens beyond loopback."""

import re
import signal
import socket
import sys

import httpx
import pytest

from invopt.reporting.web.access import SECRET_VARIABLE, Access
from invopt.runtime.errors import InvoptError
from tests.running import background, eventually

SECRET = "a long and sécret phrase: 1"


@pytest.mark.parametrize(
    ("address", "names", "secret", "message"),
    [
        ("192.0.2.1", [], None, "needs a secret"),
        ("0.0.0.0", ["stock.example"], None, "needs a secret"),
        ("127.0.0.1", ["stock.example"], None, "needs a secret"),
        ("::", [], SECRET, "needs --allow-host"),
        ("192.0.2.1", [], "", "too short"),
        ("stock.example", [], SECRET, "give an IP address"),
        ("127.0.0.1", ["*"], SECRET, "give one host name"),
    ],
)
def test_it_refuses_to_be_reached_from_elsewhere_unguarded(address, names, secret, message):
    with pytest.raises(InvoptError, match=message):
        Access.of(address, names, secret)


def test_another_address_is_known_by_itself_and_by_its_names():
    access = Access.of("192.0.2.1", ["Stock.Example"], SECRET)
    assert access.knows("192.0.2.1:80") and access.knows("stock.example.")
    assert not access.knows("192.0.2.10") and SECRET not in repr(access)


def test_only_known_host_names_are_answered(serve, tmp_path):
    client = serve(tmp_path)
    for host in ("localhost", "LOCALHOST:1", "127.0.0.1:8350", "[::1]:8350"):
        assert client.get("/", headers={"Host": host}).status_code == 200
    for host in ("other.example", "localhost.example", "localhost:1@x", "127.0.0.1.example", ""):
        headers = {"Host": host, "X-Forwarded-Host": "localhost"}
        assert client.get("/", headers=headers).status_code == 400


def test_with_a_secret_every_address_asks_for_it(serve, tmp_path):
    client = serve(tmp_path, Access.of("127.0.0.1", ["stock.example"], SECRET))
    for page in ("/", "/store.csv", "/nothing"):
        response = client.get(page)
        assert response.status_code == 401 and "Basic" in response.headers["www-authenticate"]
    for wrong in (("a", SECRET[:-1]), (SECRET, ""), ("", "")):
        assert client.get("/", auth=wrong).status_code == 401
    for header in (b"Basic", b"Basic ???", b"Basic \xff"):
        assert client.get("/", headers={"Authorization": header}).status_code == 401
    assert client.get("/", auth=("a", SECRET), headers={"Host": "stock.example"}).status_code == 200


def test_it_only_reads_and_has_no_other_pages(site):
    for method in ("POST", "PUT", "DELETE"):
        assert site.request(method, "/").status_code == 405
    for page in ("/docs", "/redoc", "/openapi.json", "/invopt.json", "/%2E%2E/out/invopt.json"):
        assert site.get(page).status_code == 404
    assert "frame-ancestors 'none'" in site.head("/").headers["content-security-policy"]


def test_mistakes_get_one_message(cli, published, tmp_path, monkeypatch):
    monkeypatch.delenv(SECRET_VARIABLE, raising=False)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for arguments, message in (
            (("--out", published), f"Port {port} is in use"),
            (("--out", tmp_path / "typo"), "no invopt results here"),
            (("--out", published, "--allow-host", "stock.example"), "needs a secret"),
            (("--out", published, "--secret-file", tmp_path / "none"), "No such file"),
        ):
            code, printed = cli("serve", "--port", port, *arguments)
            assert code == 1 and message in printed


@pytest.mark.slow
def test_the_command_serves_on_loopback_keeps_its_secret_and_stops(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "secret").write_text(SECRET + "\n", "utf-8")
    arguments = (
        "-m",
        "invopt_flows",
        "serve",
        "--out",
        "out",
        "--port",
        0,
        "--secret-file",
        "secret",
    )
    with background(sys.executable, *arguments, folder=tmp_path) as server:
        [log] = tmp_path.glob("*.log")
        found = eventually(
            lambda: server.poll() or re.search(r"http://\S+", log.read_text()), "slow"
        )
        assert found[0].startswith("http://127.0.0.1:")
        assert httpx.get(found[0], trust_env=False, timeout=60).status_code == 401
        assert httpx.get(found[0], auth=("me", SECRET), trust_env=False, timeout=60).is_success
        server.send_signal(signal.SIGINT)
        assert server.wait(60) == 0
    assert len(log.read_text().splitlines()) == 2 and SECRET not in log.read_text()
