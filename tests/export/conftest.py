import pytest
from store.conftest import _no_ambient_server, postgres  # noqa: F401
from support import run_ncess

import ncess
from ncess.workflows.export.tables import ONLY_IF_ASKED

AS_AT = "2026-04-30"


@pytest.fixture(params=["tables.db", "tables"])
def target(request, tmp_path):
    """Each kind of target in turn, where there is none yet."""
    return tmp_path / request.param


@pytest.fixture(scope="session")
def demo_store(tmp_path_factory):
    """The demo, with both kinds of export of every report beside it."""
    folder = tmp_path_factory.mktemp("exported")
    run_ncess("demo", folder)
    with ncess.Store.open(folder / "ncess.db") as store:
        for name in ("tables.db", "tables"):
            store.export(folder / name, with_=ONLY_IF_ASKED, as_at=AS_AT)
        yield store, folder, AS_AT
