"""How a flow ends: one summary for the terminal, the Prefect log and the Prefect UI."""

import re
from dataclasses import dataclass, field

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from invopt.domain.findings.finding import Finding

from ..faults import AttentionNeeded
from ..terminal import console

LINES_SHOWN = 12  # of notes, and of things that need attention; the report has them all


@dataclass
class Summary:
    title: str
    facts: list[tuple[str, str]] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)
    attention: list[Finding] = field(default_factory=list)


def announce(name: str, summary: Summary) -> None:
    """Show the summary everywhere, then fail the flow if anything needs attention."""
    notes, attention = _first(summary.notes), _first(summary.attention)
    console.print(f"\n{summary.title}", style="bold")
    width = max((len(label) for label, _ in summary.facts), default=0)
    for label, value in summary.facts:
        console.print(f"  {label:<{width}}  " + value.replace("\n", "\n" + " " * (width + 4)))
    for note in notes:
        console.print(f"Note: {note}", style="yellow")
    for line in attention:
        console.print(f"ATTENTION: {line}", style="bold red")
        get_run_logger().error("%s", line)

    markdown = [f"# {_escape(summary.title)}", ""]
    markdown += [f"- **Attention:** {_escape(line)}" for line in attention]
    markdown += [f"- **{_escape(label)}:** {_escape(value)}" for label, value in summary.facts]
    markdown += [f"- Note: {_escape(note)}" for note in notes]
    create_markdown_artifact("\n".join(markdown), key=f"invopt-{name}")
    if attention:
        raise AttentionNeeded(" ".join(attention))


def _first(lines: list[Finding]) -> list[str]:
    more = len(lines) - LINES_SHOWN
    return [*lines[:LINES_SHOWN], *[f"And {more:,} more."] * (more > 0)]


def _escape(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>&|!~])", r"\\\1", text.replace("\n", "; "))
