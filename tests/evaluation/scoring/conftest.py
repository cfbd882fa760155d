import shutil

import pytest

from tests.chains import make_tables
from tests.weeks import run_stages


@pytest.fixture(scope="session")
def tables():
    return make_tables()


@pytest.fixture(scope="session")
def published(tmp_path_factory, tables):
    """Weeks 0 to 3 are exported, and the weekly stage has scored the first three. Read it only."""
    out = tmp_path_factory.mktemp("scoring") / "out"
    for number in range(4):
        run_stages(out, tables, number, score=True)
    return out


@pytest.fixture
def out(tmp_path, published):
    return shutil.copytree(published, tmp_path / "out")
