import pytest
from handover.kit import CONTRACTS, STORIES
from support import Clock

import ncess


@pytest.fixture(scope="session")
def place(tmp_path_factory):
    return tmp_path_factory.mktemp("handover")


@pytest.fixture(scope="session")
def stocked(place):
    """A store of every story. Tests only read it."""
    with ncess.Store.create(place / "stocked.db", clock=Clock()) as store:
        for story in STORIES:
            story(store, place)
        yield store


@pytest.fixture(scope="session")
def packs(stocked, place):
    """Each contract's folder, and some other views."""
    views = {
        "RUNNING": ("PEAK", {"as_at": "2025-10-20 18:10"}),
        "ASSUMED": (
            "PEAK",
            {"assume": {"price-divisor": "all-intervals", "rrmse-denominator": "literal"}},
        ),
        "BESS-TERM": ("BESS", {"assume": {"offset-days": "term"}}),
        "SIGNED": ("PEAK", {"as_at": "2025-06-02", "known_at": "v1"}),
        "REGISTERED": ("GEN", {"as_at": "2025-09-01"}),
        "SCALED": ("GEN", {"assume": {"above-45": "scaled"}}),
        **{name: (name, {}) for name in CONTRACTS},
    }
    return {
        name: stocked.pack(contract, place / name, **times).parent
        for name, (contract, times) in views.items()
    }
