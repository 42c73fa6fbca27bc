import pytest

from tests.rigs.documents import Desk


@pytest.fixture
def files(shared):
    """The public downloads that match some patterns."""
    return lambda *patterns: [path for pattern in patterns for path in (shared / "data/markets").glob(pattern)]


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
