"""A finding, as a director and as an operator read it on a page."""

from collections.abc import Iterator
from typing import Any

from markupsafe import Markup

from invopt.domain.findings.finding import Finding

_LONGEST = 1000  # characters, so that a report of thousands of findings stays small


def for_director(finding: Finding | str) -> str:
    """What was found, without the remedy or the names of settings, columns and commands."""
    return Finding.stored(finding).plain


def for_operator(finding: Finding | str) -> Markup:
    """All of it, with what stands between backticks as code, and then the codes to look up."""
    message = finding if len(finding) <= _LONGEST else f"{finding[:_LONGEST]}..."
    parts = message.split("`")
    if len(parts) % 2 == 0:  # one is part of an id or a name
        parts = [message]
    if codes := [code for code in _codes(Finding.stored(finding).as_json()) if code != "uncoded"]:
        parts[-1:] = [f"{parts[-1]} (", ", ".join(dict.fromkeys(codes)), ")"]
    code = Markup("<code>{}</code>")
    return Markup().join(code.format(part) if at % 2 else part for at, part in enumerate(parts))


def _codes(finding: dict[str, Any]) -> Iterator[str]:
    """Its own, and those of the causes in it."""
    yield finding["code"]
    for value in finding["parameters"].values():
        if isinstance(value, dict) and "code" in value:
            yield from _codes(value)
