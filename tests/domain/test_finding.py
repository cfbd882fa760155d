import pickle
from datetime import date

import numpy as np
import pytest
from pydantic import BaseModel

from invopt.domain.findings import finding
from invopt.domain.findings.finding import Finding, Template


@pytest.fixture(autouse=True)
def templates(monkeypatch):
    catalogue = {
        "old": Template(
            "t", "{rows:,} have no due_on by {day}.", "Give it.", "{rows:,} lack a date."
        ),
        "store": Template("t", "Store {store}: {cause}"),
    }
    monkeypatch.setattr(finding, "catalogue", lambda: catalogue)


def nested():
    return Finding("store", store="{x}", cause=Finding("old", rows=np.int64(1200), day=date.min))


def test_each_reader_gets_a_wording_and_users_text_is_not_a_template():
    assert nested() == "Store {x}: 1,200 have no due_on by 0001-01-01. Give it."
    assert nested().plain == "Store {x}: 1,200 lack a date."


def test_a_stored_finding_outlives_its_template(monkeypatch):
    class Stored(BaseModel):
        findings: list[Finding]

    before = nested()
    text, sent = Stored(findings=[before, "bare"]).model_dump_json(), pickle.dumps(before)
    monkeypatch.setattr(finding, "catalogue", dict)
    after, bare = Stored.model_validate_json(text).findings
    for copy in (after, pickle.loads(sent)):
        assert (copy, copy.code, copy.plain) == (before, "store", before.plain)
        assert copy.parameters["cause"]["parameters"] == {"rows": 1200, "day": "0001-01-01"}
    assert (bare, bare.code, bare.plain) == ("bare", "uncoded", "bare")
