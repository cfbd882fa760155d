"""The errors that a user can cure, and the means to word them."""

from collections.abc import Iterable
from difflib import get_close_matches


class InvoptError(Exception):
    """A fault in the input, the settings or the request.

    The message names the place, the cause and the cure. The command line prints it without a
    traceback, and flows never retry it.
    """


def suggest(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the nearest known word, or nothing if none is near.

    Args:
        word: What the user wrote.
        known: What would have been accepted there.
    """
    nearest = get_close_matches(word, list(known), n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""
