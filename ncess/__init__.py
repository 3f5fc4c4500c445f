"""An event-sourced state engine for AEMO's reserve and demand response contracts.

The names in `__all__` are the whole public API. Every module but `ncess.events` is private, here
and in `ncess_domain` and `projections`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ncess._version import __version__ as __version__

if TYPE_CHECKING:
    from ncess import events as events
    from ncess.api import Store as Store
    from ncess.intake.meter.layout import MeterLayout as MeterLayout
    from ncess.queries.catalogue import list_reports as list_reports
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
    # Imported on first use, so that the command line pays only for what a command needs.
    _HOMES = {
        "Store": "ncess.api",
        "MeterLayout": "ncess.intake.meter.layout",
        "list_reports": "ncess.queries.catalogue",
        "inspect_file": "ncess.queries.inspection",
        "screen_tender": "ncess.queries.tender",
        **dict.fromkeys(("describe_events", "event_schema"), "ncess.queries.reference"),
        **dict.fromkeys(("Document", "Receipt", "Report"), "ncess.results"),
        **dict.fromkeys(("Damaged", "Fault", "NotFound", "Refusal"), "ncess_domain.faults"),
    }
    __all__ = ["__version__", "events", *_HOMES]

    def __getattr__(name: str) -> object:
        if name == "events":
            return import_module("ncess.events")
        if name not in _HOMES:
            raise AttributeError(f"module 'ncess' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)
