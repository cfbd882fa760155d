from datetime import date

import fsspec
import pytest
from moto.server import ThreadedMotoServer

from invopt.domain.days import to_day
from invopt.domain.settings.load import Settings
from invopt.ingest.partition.split import split_by_store
from invopt.ingest.source import open_source
from invopt.ingest.sources import records
from invopt.runtime.workers import InProcess
from invopt.storage.location import Location
from invopt.synthetic.chain import generate

AS_OF = date(2026, 1, 5)


@pytest.fixture
def bucket(monkeypatch):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    options = {"endpoint_url": endpoint, "key": "test", "secret": "test"}
    monkeypatch.setitem(fsspec.config.conf, "s3", options)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    place = Location.of("s3://ingest")
    place.fs.mkdir(place.path)
    yield place
    server.stop()


@pytest.mark.slow
def test_data_and_scratch_on_s3_give_the_same_split_as_on_disk(bucket, tmp_path, monkeypatch):
    monkeypatch.setattr(records, "BLOCK_BYTES", 1 << 16)
    end, found = to_day(AS_OF), []
    for root, layout in ((Location.of(tmp_path), "store"), (bucket, "store"), (bucket, "csv")):
        generate(root / layout, stores=2, items=100, as_of=AS_OF, layout=layout)
        source = open_source(root / layout, Settings())
        chain = source.chain
        split = split_by_store(
            source, end - 220, end, chain.divisions, root / "scratch", InProcess(), Settings()
        )
        lines = split.history(chain.stores[1], chain.items, end, 220).lines
        found.append((split.counts, split.store_fingerprints, sorted(lines.quantity)))
    assert found[0][0]["used"] > 0
    assert found[1] == found[2] == found[0]
