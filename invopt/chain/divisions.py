"""The choice of divisions that many commands offer."""

from collections.abc import Iterable

from invopt.runtime.errors import InvoptError


def choose_divisions(wanted: Iterable[str] | None, known: Iterable[str]) -> list[str]:
    """Return the wanted divisions in order of id, or all if none is named."""
    known = sorted(known)
    chosen = sorted(set(wanted or known))
    for division in chosen:
        if division not in known:
            raise InvoptError(f"No division {division!r}. The divisions are {', '.join(known)}.")
    return chosen
