import pytest

from tests.exports import Importer


@pytest.fixture
def take(tmp_path):
    return Importer(tmp_path)
