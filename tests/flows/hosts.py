"""Hosts for a test: network namespaces that are linked to each other and to nothing else."""

import shutil
import subprocess
import uuid
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import pytest

from tests.conftest import needed
from tests.running import BIN, background, command


@dataclass(frozen=True)
class Host:
    namespace: str
    address: str

    def ip(self, arguments):
        subprocess.run(["ip", "-n", self.namespace, *arguments.split()], check=True, timeout=60)

    def start(self, program, *arguments, **options):
        return background(*self._inside(program), *arguments, **options)

    def run(self, program, *arguments, **options):
        return command(*self._inside(program), *arguments, **options)

    def _inside(self, program):
        return shutil.which("ip"), "netns", "exec", self.namespace, BIN / program


@contextmanager
def linked_hosts(count):
    """Yield the hosts. The first holds the bridge, and each other reaches it through its eth0."""
    needed(shutil.which("ip"), "no `ip` command on PATH")
    tag = uuid.uuid4().hex[:8]
    hosts = [Host(f"invopt-{tag}-{at}", f"10.77.0.{at + 1}") for at in range(count)]
    with ExitStack() as stack:
        for host in hosts:
            made = subprocess.run(
                ["ip", "netns", "add", host.namespace], capture_output=True, text=True, timeout=60
            )
            if made.returncode:
                pytest.skip(f"network namespaces are not allowed here: {made.stderr.strip()}")
            stack.callback(subprocess.run, ["ip", "netns", "delete", host.namespace], timeout=60)
            host.ip("link set lo up")
        hub = hosts[0]
        hub.ip("link add eth0 type bridge")
        for at, host in enumerate(hosts[1:]):
            hub.ip(f"link add port{at} type veth peer name eth0 netns {host.namespace}")
            hub.ip(f"link set port{at} master eth0 up")
        for host in hosts:
            host.ip(f"address add {host.address}/24 dev eth0")
            host.ip("link set eth0 up")
        yield hosts
