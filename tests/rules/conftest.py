import pytest
from rules.kit import Deal


@pytest.fixture
def deal(store, tmp_path):
    """A contract that is yet to be signed."""
    return Deal(store, tmp_path)


@pytest.fixture
def signed(deal):
    """5 MW from 1 October 2025, with 8 intervals a day from 17:30 that earn $250 each."""
    return deal.sign()
