"""Follows docs/tutorial.md as a reader would.

A csv or toml block is the file that the text last named. An sh block is run, and each line of the
text block after it must be in what it printed. A failure shows that output, to renew the page from.
"""

import os
import re
import shutil

import pytest

from tests.conftest import needed
from tests.running import BIN, ROOT, command

PAGE = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
BLOCKS = re.findall(r"(.*?)^```(\w+)\n(.*?)^```$", PAGE, re.DOTALL | re.MULTILINE)


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(tmp_path):
    bash = needed(shutil.which("bash"), "no bash on PATH")
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    env = {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    printed = ""
    for prose, language, block in BLOCKS:
        if language == "sh":
            done = command(bash, "-ec", block, env=env, cwd=tmp_path)
            assert done.returncode == 0, done.stdout + done.stderr
            printed = done.stdout
        elif language == "text":
            lines = [line.strip() for line in printed.splitlines()]
            assert [line for line in block.splitlines() if line not in lines] == [], printed
            if "order_on" in block:  # the page says that nothing else is ordered
                assert printed.endswith(block)
        else:
            (tmp_path / re.findall(r"`(shop/\S+)`", prose)[-1]).write_text(block, "utf-8")

    explanation = (tmp_path / "drops.html").read_text("utf-8")
    assert "up to 6 days away" in explanation
    assert round(float(re.search(r"expects ([\d.]+) units a week", explanation)[1])) == 13
    assert (tmp_path / "score.html").exists()
