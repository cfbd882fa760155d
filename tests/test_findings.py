"""The catalogue of findings against the source that uses it."""

import ast
import re
from collections import defaultdict
from functools import cache
from string import Formatter

import pytest

from invopt.domain.findings.finding import Finding, catalogue
from invopt.domain.settings.load import Settings
from invopt.publishing.manifest import StoreSummary
from tests.running import ROOT


@cache
def modules():
    files = sorted([*(ROOT / "invopt").rglob("*.py"), *(ROOT / "flows").rglob("*.py")])
    return {file.relative_to(ROOT): ast.parse(file.read_text("utf-8")) for file in files}


@cache
def literals():
    nodes = (node for module in modules().values() for node in ast.walk(module))
    return {node.value for node in nodes if isinstance(node, ast.Constant)}


def codes_of(node, function):
    """The codes that an expression can give, as far as its function shows."""
    match node:
        case ast.Constant():
            return {node.value}
        case ast.IfExp():
            return codes_of(node.body, function) | codes_of(node.orelse, function)
        case ast.JoinedStr():
            form = "".join(p.value if isinstance(p, ast.Constant) else r"\w+" for p in node.values)
            return {code for code in catalogue().keys() - literals() if re.fullmatch(form, code)}
        case ast.Name():
            return {
                code
                for step in ast.walk(function)
                if isinstance(step, ast.Assign) and ast.unparse(step.targets[0]) == node.id
                for code in codes_of(step.value, function)
            }
    return set()


@cache
def uses():
    """The place, the code and the keywords of each `Finding(...)`. A `**` is the keyword None."""
    return [
        (f"{file}:{call.lineno}:{call.col_offset}", code, {given.arg for given in call.keywords})
        for file, module in modules().items()
        for top in module.body
        for function in (top.body if isinstance(top, ast.ClassDef) else [top])
        for call in ast.walk(function)
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "Finding" and call.args
        for code in codes_of(call.args[0], function)
    ]


def parameters(template):
    wordings = (template.text, template.remedy, template.plain or "")
    fields = (field for wording in wordings for _, field, _, _ in Formatter().parse(wording))
    return {re.match(r"\w+", field)[0] for field in fields if field}


def test_every_code_in_the_source_is_in_the_catalogue_with_its_parameters():
    assert [(place, code) for place, code, _ in uses() if code not in catalogue()] == []
    needed = defaultdict(set)  # a call may choose among codes, such as a singular and a plural
    for place, code, _ in uses():
        needed[place] |= parameters(catalogue()[code])
    wrong = [
        (place, code)
        for place, code, given in uses()
        if (given - {None} - needed[place] if None in given else given != needed[place])
    ]
    assert wrong == []


def test_every_code_in_the_catalogue_is_used():
    assert catalogue().keys() - literals() - {code for _, code, _ in uses()} == set()


def test_plain_wordings_name_no_setting_column_or_command():
    sections = "|".join(Settings.model_fields)
    technical = re.compile(rf"`|[a-z]_[a-z]|--[a-z]|\b({sections})\.[a-z]|\[({sections})\b")
    plain = {
        code: "".join(words for words, *_ in Formatter().parse(template.plain or template.text))
        for code, template in catalogue().items()
    }
    assert {code: words for code, words in plain.items() if technical.search(words)} == {}


@pytest.mark.parametrize(("keys", "code"), [({"findings"}, "feed_stopped"), (set(), "uncoded")])
def test_a_stored_finding_is_a_string_and_its_code_is_beside_it(keys, code):
    fault = Finding("feed_stopped", day="2026-01-05")
    stored = StoreSummary(dc="D1", planned_in=None, fault=fault).model_dump(mode="json")
    assert type(stored["fault"]) is str
    again = StoreSummary.model_validate(
        {k: stored[k] for k in {"dc", "planned_in", "fault"} | keys}
    )
    assert (again.fault, again.fault.code) == (fault, code)
