import pytest
from meter.kit import Site


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)
