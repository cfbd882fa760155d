import tomllib

from tests.running import ROOT


def test_a_wheel_holds_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [
        ".".join([name, *file.parent.relative_to(ROOT / folder).parts])
        for name, folder in (("invopt", "invopt"), ("invopt_flows", "flows"))
        for file in (ROOT / folder).rglob("__init__.py")
    ]
    assert sorted(listed) == sorted(found)
