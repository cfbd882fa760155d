"""S3 as moto imitates it, behind a gate that adds the refusals which moto never makes."""

import threading
import uuid

import fsspec
import pytest
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug import Request, Response
from werkzeug.serving import make_server

from invopt.publishing import ledger
from invopt.publishing.output import Output
from invopt.publishing.record import Record
from invopt.runtime.errors import InvoptError
from invopt.storage import remote
from invopt.storage.location import Location


def refusal(status, code):
    return Response(f"<Error><Code>{code}</Code><Message>{code}</Message></Error>", status)


@pytest.fixture
def rules():
    """Functions that may answer a request in moto's place."""
    return []


@pytest.fixture
def bucket(rules, monkeypatch):
    moto = DomainDispatcherApplication(create_backend_app)

    @Request.application
    def gate(request):
        for rule in rules:
            if answer := rule(request):
                request.get_data()
                return answer
        return moto

    server = make_server("127.0.0.1", 0, gate, threaded=True)
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    options = {"endpoint_url": f"http://127.0.0.1:{server.port}", "key": "test", "secret": "test"}
    try:
        monkeypatch.setitem(fsspec.config.conf, "s3", options)
        monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        monkeypatch.setattr(remote, "CONFLICT_DELAYS_SECONDS", [0, 0])
        monkeypatch.setattr(ledger, "UNSEEN_DELAYS_SECONDS", [0, 0])
        place = Location.of(f"s3://{uuid.uuid4().hex}")
        place.fs.mkdir(place.path)
        yield place
    finally:
        server.shutdown()


def test_a_refused_delete_is_an_error(bucket, rules):
    def no_deleting(request):
        if "delete" in request.args:  # S3 lists the refused keys in a reply of status 200
            return Response("<DeleteResult><Error><Code>AccessDenied</Code></Error></DeleteResult>")
        return refusal(403, "AccessDenied") if request.method == "DELETE" else None

    file = bucket / "folder" / "file"
    file.write_bytes(b"kept")
    rules.append(no_deleting)
    for place in (file, file.parent):
        with pytest.raises(PermissionError, match=f"{place}: not allowed to delete"):
            place.remove()


def test_a_mistyped_bucket_is_named_and_not_made(bucket):
    with pytest.raises(InvoptError, match=r"s3://mistyped/out.*no such bucket"):
        Output.create(Location.of("s3://mistyped/out"))
    assert not Location.of("s3://mistyped").exists()
    with pytest.raises(InvoptError, match="Check the bucket's name"):
        Output.create(Location.of("s3://two words/out"))


def test_rights_to_a_prefix_are_enough(bucket, rules):
    def only_the_prefix(request):
        key = request.path.removeprefix(f"/{bucket.name}").lstrip("/")
        allowed = (key or request.args.get("prefix", "")).startswith("team/out/")
        return None if allowed or "delete" in request.args else refusal(403, "AccessDenied")

    rules.append(only_the_prefix)
    out = bucket / "team" / "out"
    for _ in range(2):
        output = Output.create(out)
    output.ledger("divisions", "001").update(Record.retire)
    assert output.records("divisions")["001"].retired
    (out / "ledger").remove()
    assert [child.name for child in out.children()] == ["invopt.json"]
    with pytest.raises(PermissionError, match="team/other: not allowed to list"):
        Output.create(bucket / "team" / "other")


@pytest.mark.parametrize(
    ("status", "code", "lasting"),
    [(409, "ConditionalRequestConflict", OSError), (412, "PreconditionFailed", InvoptError)],
)
def test_a_ledger_outlasts_a_lost_race_but_does_not_try_for_ever(
    bucket, rules, status, code, lasting
):
    losses = [refusal(status, code)] * 2
    rules.append(lambda request: losses.pop() if losses and request.method == "PUT" else None)
    ledger.Ledger(bucket / "first", Record).update(Record.retire)
    assert ledger.Ledger(bucket / "first", Record).read().retired
    losses += [refusal(status, code)] * 50
    with pytest.raises(lasting):
        ledger.Ledger(bucket / "second", Record).update(Record.retire)
