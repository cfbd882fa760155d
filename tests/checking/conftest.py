import pytest

from tests.chains import make_tables


@pytest.fixture
def tables():
    return make_tables()


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
