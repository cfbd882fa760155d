"""Keeps requests to this machine away from a proxy, which could not pass them on."""

import os
from urllib.request import getproxies

_LOOPBACK = ("127.0.0.1", "localhost")


def exempt_loopback() -> None:
    """Add this machine to the hosts that are reached directly. All others keep their proxy."""
    proxies = getproxies()
    exempt = [host.strip() for host in proxies.pop("no", "").split(",") if host.strip()]
    if not proxies or exempt == ["*"]:
        return
    # On macOS and Windows, any such variable hides the proxies of the system's own settings.
    for scheme, url in proxies.items():
        os.environ.setdefault(f"{scheme}_proxy", url)
    os.environ["no_proxy"] = ",".join(dict.fromkeys([*exempt, *_LOOPBACK]))
