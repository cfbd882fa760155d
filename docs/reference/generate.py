"""A Sphinx extension that writes the rest of a page from its `<!-- generated: NAME -->` on.

Run as `python -m docs.reference.generate`, it renews findings.md, which is committed whole.
"""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import typer
from pydantic.fields import FieldInfo

from invopt.dc.unpacking.schema import UNPACKING_STORES_TABLE, UNPACKING_TABLE
from invopt.dc.warehouse import schema as warehouse
from invopt.domain.findings.finding import catalogue
from invopt.domain.settings.load import Settings
from invopt.domain.settings.section import Section
from invopt.ingest.partition.schema import REJECTS_TABLE
from invopt.planning.counts.schema import COUNTS_TABLE
from invopt.planning.orders.schema import ORDERS_TABLE
from invopt.planning.perishables.schema import DAILY_POLICIES_TABLE
from invopt.planning.policies.schema import POLICIES_TABLE
from invopt.publishing.exports.rollout import RolloutPlan
from invopt.publishing.scores import SCORES_TABLE
from invopt_flows.cli import app

README = Path(__file__).parents[2] / "README.md"
FINDINGS = Path(__file__).with_name("findings.md")
FINDINGS_OPENING = """\
# Findings

Each warning, note, alarm and reason for a hold has a code. A run's report gives it in brackets,
under "For the operator". The [manifest](../output.md#findings) and `invopt status --json` give it
under `findings`. Words in braces are filled in. A finding without a remedy is a part of others,
or has a cause within it whose remedy applies.

`python -m docs.reference.generate` renews this page from `invopt/domain/findings/`."""
SECTIONS: dict[str, type[Section]] = {
    **{f"`[{name}]`": type(values) for name, values in Settings()},
    "Rollout plan": RolloutPlan,
}
OUTPUT_TABLES = {
    "policies": POLICIES_TABLE,
    "daily_policies": DAILY_POLICIES_TABLE,
    "orders": ORDERS_TABLE,
    "counts": COUNTS_TABLE,
    "scores": SCORES_TABLE,
    "rejects": REJECTS_TABLE,
    "unpacking_stores": UNPACKING_STORES_TABLE,
    "unpacking": UNPACKING_TABLE,
    "warehouse_plan": warehouse.WAREHOUSE_PLAN_TABLE,
    "warehouse_levels": warehouse.WAREHOUSE_LEVELS_TABLE,
    "warehouse_orders": warehouse.WAREHOUSE_ORDERS_TABLE,
}

_TYPES = {"boolean": "true or false", "string": "text", "array": "list", "object": "table"}
_LIMITS = {
    "minimum": "at least {:,}",
    "exclusiveMinimum": "above {:,}",
    "maximum": "at most {:,}",
    "exclusiveMaximum": "below {:,}",
    "maxLength": "at most {} characters",
}


def setup(sphinx: Any) -> None:
    def fill(_: Any, page: str, source: list[str]) -> None:
        source[0] = expand(source[0])

    sphinx.connect("source-read", fill)


def expand(page: str) -> str:
    """What follows the mark is for those who read the page without building it."""
    makers = {"home": home, "settings": settings, "commands": commands, "tables": tables}
    return re.sub(
        r"<!-- generated: (\w+) -->.*",
        lambda mark: "\n\n".join(makers[mark[1]]()) + "\n",
        page,
        flags=re.DOTALL,
    )


def home() -> Iterator[str]:
    """The README, and a group in the menu for each item of its list of pages."""
    text = README.read_text("utf-8").replace("](docs/", "](")
    yield text
    for group, links in re.findall(r"^- \*\*(.+?):\*\*(.*(?:\n  .*)*)", text, re.MULTILINE):
        pages = re.findall(r"\]\((\S+)\.md\)", links)
        yield "\n".join(["```{toctree}", ":hidden:", f":caption: {group}", *pages, "```"])


def settings() -> Iterator[str]:
    for heading, section in SECTIONS.items():
        described = section.model_json_schema()
        yield f"## {heading}\n\n{described['description']}"
        yield _table(
            ("Key", "Default", "Values", "Meaning"),
            (
                (
                    f"`{key}`",
                    _default(section.model_fields[key]),
                    _values(form),
                    form["description"],
                )
                for key, form in described["properties"].items()
            ),
        )


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    if isinstance(default, tuple) and default:
        return ", ".join(f"`{json.dumps(value)}`" for value in default)
    return "unset" if default is None else f"`{json.dumps(default)}`"


def _values(described: dict[str, Any]) -> str:
    """In words, from a key's JSON schema. Where that has two forms, the second is null."""
    form = described.get("anyOf", [described])[0]
    if "enum" in form:
        return " or ".join(f'`"{value}"`' for value in form["enum"])
    limits = [words.format(form[limit]) for limit, words in _LIMITS.items() if limit in form]
    return ", ".join([form.get("format") or _TYPES.get(form["type"], form["type"]), *limits])


def all_commands(group: Any = None, name: str = "invopt") -> Iterator[tuple[str, Any]]:
    for word, command in (group or typer.main.get_command(app)).commands.items():
        if hasattr(command, "commands"):
            yield from all_commands(command, f"{name} {word}")
        else:
            yield f"{name} {word}", command


def commands() -> Iterator[str]:
    for name, command in all_commands():
        yield f"## {name}\n\n{command.help}"
        yield _table(("Flag", "Meaning"), map(_flag, command.params))


def _flag(flag: Any) -> tuple[str, str]:
    value = "" if flag.is_flag else f" {flag.metavar or 'N'}"
    meaning = flag.help or ""
    if flag.required:
        meaning += " Required."
    elif flag.default is not None and not flag.is_flag:
        meaning += f" Default: `{flag.default}`."
    return f"`{flag.opts[0]}{value}`", meaning


def tables() -> Iterator[str]:
    for name, table in OUTPUT_TABLES.items():
        yield f"## `{name}`\n\n{table.meaning}"
        yield _table(
            ("Column", "Type", "Meaning"),
            (
                (f"`{column}`", str(kind).removesuffix("[day]") + " or null" * nullable, meaning)
                for column, kind, meaning, nullable in table.columns
            ),
        )


def findings_page() -> str:
    parts = [FINDINGS_OPENING]
    for topic, entries in groupby(catalogue().items(), key=lambda entry: entry[1].topic):
        rows = [(f"`{code}`", _wording(one.text), _wording(one.remedy)) for code, one in entries]
        parts.append(f"## {topic.replace('_', ' ').capitalize()}")
        parts.append(_table(("Code", "Text", "Remedy"), rows))
    return "\n\n".join(parts) + "\n"


def _wording(template: str) -> str:
    """Without the parameters' formats, and with what Markdown would misread escaped."""
    names = re.sub(r"\{(\w+)[^{}]*\}", r"{\1}", template)
    parts = re.sub(r"(\{\w+\}) \1", r"\1", names).split("`")  # a date is a day and then a month
    parts[::2] = [re.sub(r"[\\*<\[\]]", r"\\\g<0>", part) for part in parts[::2]]
    return "`".join(parts)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        escaped = (" ".join(cell.split()).replace("|", r"\|") for cell in cells)
        return f"| {' | '.join(escaped)} |"

    return "\n".join(map(line, [headings, ["---"] * len(headings), *rows]))


if __name__ == "__main__":
    FINDINGS.write_text(findings_page(), "utf-8")
