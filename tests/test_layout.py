import ast
import re
import tomllib
from collections import Counter

from tests.running import ROOT

SOURCE = [*(ROOT / "invopt").rglob("*.py"), *(ROOT / "flows").rglob("*.py")]


def test_a_wheel_holds_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [
        ".".join([name, *file.parent.relative_to(ROOT / folder).parts])
        for name, folder in (("invopt", "invopt"), ("invopt_flows", "flows"))
        for file in (ROOT / folder).rglob("__init__.py")
    ]
    assert sorted(listed) == sorted(found)


def test_no_folder_has_more_than_16_modules():
    modules = Counter(file.parent for file in SOURCE)
    assert {folder: count for folder, count in modules.items() if count > 16} == {}


def test_a_function_that_another_package_imports_documents_its_arguments():
    trees = {
        file.relative_to(ROOT).with_suffix("").parts: ast.parse(file.read_text("utf-8"))
        for file in SOURCE
    }
    imported = {
        (source, name.name)
        for module, tree in trees.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and not node.level
        if (source := tuple(node.module.split("."))) in trees and source[:2] != module[:2]
        for name in node.names
    }
    functions = [
        node
        for module, tree in trees.items()
        for node in tree.body
        if isinstance(node, ast.FunctionDef) and (module, node.name) in imported
    ]
    missing = [
        (function.name, argument.arg)
        for function in functions
        for argument in ast.walk(function.args)
        if isinstance(argument, ast.arg)
        for section in [(ast.get_docstring(function) or "").partition("Args:")[2]]
        if not re.search(rf"^[ *\w,]*\b{argument.arg}\b[ \w,]*:", section, re.M)
    ]
    assert functions and missing == []
