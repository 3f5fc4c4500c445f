"""Offers the codes that forms cite. They are defined and explained in `ncess_domain.codes`."""

from ncess_domain.codes import (
    Act,
    Cause,
    Caveat,
    Cited,
    Clock,
    Duty,
    Ground,
    Reduction,
    Rule,
    Topic,
)

__all__ = [
    "Act",
    "Cause",
    "Caveat",
    "Cited",
    "Clock",
    "Duty",
    "Ground",
    "Reduction",
    "Rule",
    "Topic",
]
