"""Defines the events that record an import of meter readings or temperatures.

Only `ncess import` makes these events. An event summarises its readings, which are stored apart in
blocks: compressed pieces that are named by their SHA-256 digests. A point is a connection point,
where a meter is, and a channel is one series of readings there. SCADA is a power plant's telemetry,
which gives its MW at the end of each interval. Each kind of reading has one event type for new
readings, and one for readings that replace stored ("held") ones. The base class `Import` is an
event that refers to blocks.

`about(description, default)` declares a pydantic field. `from_field` does the same for the field
that users write as `from`, a Python keyword. Docstrings and descriptions are printed as help.
"""

from collections.abc import Iterator
from typing import Annotated

from annotated_types import Ge

from ncess_domain.events.base import Import, about, from_field
from ncess_domain.values import Instant, Kind, Text

# `Kind` gives the name that help shows for a field's type. An `Instant` is a date with a time.
Digest = Annotated[str, Kind("SHA-256")]
LayoutText = Annotated[str, Kind("text")]  # unlike Text, it has no limit on its length
Total = Annotated[int, Ge(0), Kind("whole number")]


class ReadingsImport(Import):
    """This base holds what every import says. The readings themselves are in its blocks."""

    from_: Instant = from_field("The start of its first reading")
    until: Instant = about("The end of its last reading")
    readings: Total = about("How many readings it holds")
    point_count: Total = about("How many points they belong to")
    files: tuple[Text, ...] = about("The names of the files that it came from")
    file_digests: tuple[Digest, ...] = about("Those files' digests, so that a repeat is known")
    index: Digest = about("The block that says which days and channels it covers")
    blocks: tuple[Digest, ...] = about("The blocks that hold its readings, a day in each")
    # A layout says how a table (a CSV file or spreadsheet) was read, such as its columns and units.
    # `layouts` and `net_of` default to None, because None is left out when an event is serialised.
    # A default of () would be written, and would change the stored form of events that lack these
    # fields.
    layouts: tuple[LayoutText, ...] | None = about("How its files were read, in JSON", None)
    # A table's channels may be stored as one net value: energy exported less energy imported. Each
    # text here records how many channels were added up for one point over one span of time, so that
    # a later table which leaves a channel out can be noticed.
    net_of: tuple[Text, ...] | None = about(
        "Where a table's channels were added into one value: how many, from, until, and the point",
        None,
    )

    def block_digests(self) -> Iterator[str]:
        """Yield the digest of the index block, and then that of each block of readings."""
        yield self.index
        yield from self.blocks


class MeterDataReceived(ReadingsImport):
    """Meter readings that weren't held before. `ncess import meter` records it."""


class MeterDataRevised(ReadingsImport):
    """Meter readings that replace ones held. `ncess import meter` records it."""


class EndValuesReceived(ReadingsImport):
    """End-of-interval SCADA values that weren't held before. `ncess import meter` records it."""


class EndValuesRevised(ReadingsImport):
    """End-of-interval SCADA values that replace ones held. `ncess import meter` records it."""


class TemperaturesReceived(ReadingsImport):
    """Site temperatures that weren't held before. `ncess import temperature` records it."""


class TemperaturesRevised(ReadingsImport):
    """Site temperatures that replace ones held. `ncess import temperature` records it."""
