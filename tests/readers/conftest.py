import pytest

from tests.rigs.documents import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
