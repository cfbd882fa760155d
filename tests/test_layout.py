import re
import tomllib
from collections import Counter

from tests.running import ROOT


def test_no_two_classes_of_the_library_share_a_name():
    names = Counter(
        name
        for file in (ROOT / "invopt").rglob("*.py")
        for name in re.findall(r"^class (\w+)", file.read_text(), re.M)
    )
    assert [name for name, times in names.items() if times > 1] == []


def test_a_wheel_holds_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [
        ".".join([name, *file.parent.relative_to(ROOT / folder).parts])
        for name, folder in (("invopt", "invopt"), ("invopt_flows", "flows"))
        for file in (ROOT / folder).rglob("__init__.py")
    ]
    assert sorted(listed) == sorted(found)
