"""An event-sourced state engine for AEMO's reserve and demand response contracts.

The names in `__all__` are the whole public API. Every module, here and in `ncess_domain` and
`projections`, is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ncess._version import __version__

if TYPE_CHECKING:
    from ncess.api import Store
    from ncess.intake.meter.layout import MeterLayout
    from ncess.results import Receipt, Report
    from ncess_domain.faults import Damaged, Fault, NotFound, Refusal

__all__ = [
    "Damaged",
    "Fault",
    "MeterLayout",
    "NotFound",
    "Receipt",
    "Refusal",
    "Report",
    "Store",
    "__version__",
]

# Imported on first use, so that the command line pays only for what a command needs.
_HOMES = {
    "Damaged": "ncess_domain.faults",
    "Fault": "ncess_domain.faults",
    "MeterLayout": "ncess.intake.meter.layout",
    "NotFound": "ncess_domain.faults",
    "Receipt": "ncess.results",
    "Refusal": "ncess_domain.faults",
    "Report": "ncess.results",
    "Store": "ncess.api",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'ncess' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)
