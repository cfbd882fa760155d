import re

import pytest

from docs.reference.generate import (
    FINDINGS,
    OUTPUT_TABLES,
    SECTIONS,
    all_commands,
    expand,
    findings_page,
)
from invopt.publishing.scores import SCORES
from invopt.publishing.tables import TABLES
from tests.running import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", expand(page.read_text("utf-8")), re.M)
    return [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_every_setting_has_a_meaning():
    for heading, section in SECTIONS.items():
        assert section.__doc__, heading
        assert [key for key, field in section.model_fields.items() if not field.description] == []


def test_every_command_and_flag_has_a_meaning():
    for name, command in all_commands():
        assert command.help, name
        assert [flag.name for flag in command.params if not flag.help] == [], name


def test_the_reference_has_every_published_table():
    published = {name: table.schema for name, table in TABLES.items()} | {"scores": SCORES}
    assert {name: table.schema for name, table in OUTPUT_TABLES.items()} == published


def test_the_page_of_findings_is_current():
    assert FINDINGS.read_text("utf-8") == findings_page(), "python -m docs.reference.generate"


def test_the_reference_gives_defaults_and_limits():
    page = expand("<!-- generated: settings -->")
    assert "| `history_days` | `220` | integer, at least 28, at most 1,100 | The window" in page
    assert '| `date_order` | unset | `"mdy"` or `"dmy"` or `"ymd"` |' in page
    assert "| `start` | required | date |" in page
    assert r"| `--layout store\|day\|csv` |" in expand("<!-- generated: commands -->")


def test_the_recipes_name_real_files_and_what_is_in_them():
    page = (ROOT / "docs" / "extending.md").read_text("utf-8")
    for step in re.split(r"\n(?=\d\. )|\n\n", page):
        words = set(re.findall(r"`([^`]+)`", step)) - {"display_units"}  # the page's own invention
        files = {word for word in words if "/" in word}
        source = "".join((ROOT / file).read_text("utf-8") for file in files)
        if files:
            assert [name for name in words - files if not re.search(rf"\b{name}\b", source)] == []
