"""Who is answered: requests under a known host name and, if there is a secret, with it."""

import base64
import hashlib
import hmac
import ipaddress
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from invopt.runtime.errors import InvoptError

SECRET_VARIABLE = "INVOPT_SERVE_SECRET"
SHORTEST_SECRET = 16  # characters; nothing limits the number of guesses
_LOOPBACK_NAMES = frozenset({"localhost", "127.0.0.1", "::1"})
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?", re.ASCII)


@dataclass(frozen=True)
class Access:
    address: str = "127.0.0.1"  # to listen on
    names: frozenset[str] = _LOOPBACK_NAMES
    secret: str | None = field(default=None, repr=False)

    @classmethod
    def of(cls, address: str, names: Sequence[str], secret: str | None) -> "Access":
        """Refuses to be reachable from elsewhere, directly or through a proxy, without a secret.

        Args:
            address: An IP address of this machine to listen on, or "localhost".
            names: The host names that people will type, besides loopback's and the address.
            secret: The password that every request must bring, or None for no password.
        """
        try:
            listening = ipaddress.ip_address("127.0.0.1" if address == "localhost" else address)
        except ValueError:
            raise InvoptError(
                f"--host {address}: give an IP address of this machine. Names go in --allow-host."
            ) from None
        known = {_checked_name(name) for name in names}
        if listening.is_unspecified and not known:
            raise InvoptError(
                f"--host {address} needs --allow-host, with the name that people will type."
            )
        if secret is None and (not listening.is_loopback or known - _LOOPBACK_NAMES):
            raise InvoptError(
                "Serving beyond this machine needs a secret. Put it in the environment variable "
                f"{SECRET_VARIABLE}, or in a file that --secret-file names."
            )
        if secret is not None and len(secret) < SHORTEST_SECRET:
            raise InvoptError(f"The secret is too short. Use {SHORTEST_SECRET} characters or more.")
        own = set() if listening.is_unspecified else {str(listening)}
        return cls(str(listening), _LOOPBACK_NAMES | known | own, secret)

    def knows(self, host: str) -> bool:
        """Checking the Host header keeps out web sites that point their name at this machine."""
        return _name_in(host) in self.names

    def admits(self, authorization: str) -> bool:
        """By HTTP Basic authentication, with any user name and the secret as the password."""
        if self.secret is None:
            return True
        scheme, _, credentials = authorization.partition(" ")
        try:
            password = base64.b64decode(credentials, validate=True).partition(b":")[2]
        except ValueError:
            return False
        # Digests are of one length, so that not even the secret's length shows in the time taken.
        given, wanted = (hashlib.sha256(text).digest() for text in (password, self.secret.encode()))
        return hmac.compare_digest(given, wanted) and scheme.lower() == "basic"


def _name_in(host: str) -> str | None:
    found = _HOST.fullmatch(host.lower())
    return (found[1] or found[2].removesuffix(".")) if found else None


def _checked_name(host: str) -> str:
    if name := _name_in(host):
        return name
    raise InvoptError(f"--allow-host {host}: give one host name, such as stock.example.com.")
