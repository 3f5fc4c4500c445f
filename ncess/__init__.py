"""An event-sourced state engine for AEMO's reserve and demand response contracts.

AEMO is Australia's energy market operator, and pays providers to keep megawatts ready. A store is a
database that keeps what happened under each contract as events, and every figure is worked out by
replaying them. Start with `Store`:

    with ncess.Store.open("ncess.db") as store:
        print(store.status("PEAK-01").render())  # PEAK-01 is a contract's name

The names in `__all__` are the whole public API. `ncess.events` is the only public submodule. All
the others are private, as are the packages `ncess_domain` and `projections`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ncess._version import __version__ as __version__

if TYPE_CHECKING:
    from ncess import events as events
    from ncess.api import Store as Store
    from ncess.intake.meter.layout import MeterLayout as MeterLayout
    from ncess.queries.catalogue import list_reports as list_reports
    from ncess.queries.following import FollowedRecord as FollowedRecord
    from ncess.queries.forms import describe_forms as describe_forms
    from ncess.queries.forms import write_form as write_form
    from ncess.queries.inspection import inspect_file as inspect_file
    from ncess.queries.reference import describe_events as describe_events
    from ncess.queries.reference import event_schema as event_schema
    from ncess.queries.tender import screen_tender as screen_tender
    from ncess.results import Document as Document
    from ncess.results import Receipt as Receipt
    from ncess.results import Report as Report
    from ncess_domain.faults import Damaged as Damaged
    from ncess_domain.faults import Fault as Fault
    from ncess_domain.faults import NotFound as NotFound
    from ncess_domain.faults import Refusal as Refusal
else:
    # Each name is imported on first use, so that a command pays only for what it needs. The
    # imports above show the same names to editors and type checkers.
    _MODULE_BY_NAME = {
        "Store": "ncess.api",
        "MeterLayout": "ncess.intake.meter.layout",
        "list_reports": "ncess.queries.catalogue",
        "inspect_file": "ncess.queries.inspection",
        "screen_tender": "ncess.queries.tender",
        "describe_events": "ncess.queries.reference",
        "event_schema": "ncess.queries.reference",
        "describe_forms": "ncess.queries.forms",
        "write_form": "ncess.queries.forms",
        "FollowedRecord": "ncess.queries.following",
        "Document": "ncess.results",
        "Receipt": "ncess.results",
        "Report": "ncess.results",
        "Damaged": "ncess_domain.faults",
        "Fault": "ncess_domain.faults",
        "NotFound": "ncess_domain.faults",
        "Refusal": "ncess_domain.faults",
    }
    __all__ = ["__version__", "events", *_MODULE_BY_NAME]

    def __getattr__(name: str) -> object:
        """Import a public name from its module. Python calls this for `ncess.Store` and so on."""
        if name == "events":
            return import_module("ncess.events")
        if name not in _MODULE_BY_NAME:
            raise AttributeError(f"module 'ncess' has no attribute {name!r}")
        return getattr(import_module(_MODULE_BY_NAME[name]), name)
